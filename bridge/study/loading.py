"""From a study's settings and files to the stocks and models that the loop runs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from bridge.data import columns as cols
from bridge.data import forecastr
from bridge.data.broods import BroodLayout, read_broods
from bridge.data.joins import by_year, extend, with_columns
from bridge.data.prepare import STEPS, Step, apply_once
from bridge.data.seasons import expand_names
from bridge.data.series import Series, Stocks, read_yearly
from bridge.errors import BridgeError, choose, listing
from bridge.models.compute import Compute
from bridge.models.history import Archive
from bridge.models.protocol import Model
from bridge.models.simple import Outside
from bridge.models.syntax import names, parse
from bridge.procedures.auto import Auto
from bridge.procedures.candidates import numeric_columns
from bridge.procedures.search import Search
from bridge.r import pool
from bridge.r.batches import Session
from bridge.study.catalog import Context
from bridge.study.inputs import Inputs
from bridge.study.options import build
from bridge.study.predictors import Predictors
from bridge.study.settings import Data, Join, Pink, Study
from bridge.study.specs import build_models

_PINK_LIFE = 2


@dataclass
class Loaded:
    archive: Archive
    models: dict[str, Model]
    year: int | None
    notes: list[str] = field(default_factory=list)
    refused: dict[str, str] = field(default_factory=dict)


def study_name(study: Study) -> str:
    return study.name or Path(study.data.file).stem


def load(study: Study, inputs: Inputs, r: Session) -> Loaded:
    data, year, name = study.data, study.forecast.year, study_name(study)
    frame = inputs.table(data, text=[*data.age, *filter(None, [data.stock])])
    specs = study.models or {"auto": "auto"}
    predictors: tuple[str, ...] = ()
    if data.time is None and data.brood_year is None and forecastr.is_forecastr(frame):
        data, predictors = (
            _forecastr_columns(frame, data),
            tuple(forecastr.filled_columns(frame, "Pred_")),
        )
        name = study.name or forecastr.first_value(frame, "Stock_Name") or name
        written = forecastr.first_value(frame, "Forecasting_Year") or ""
        year = year or (int(written) if written.isdecimal() else None)
    steps = [_step(options) for options in study.prepare]
    written_by_steps = [column for step in steps for column in step.writes]
    has_ages = bool(data.age or data.wide or data.brood_year)
    if not (data.time or data.brood_year) or not (data.target or (has_ages and not data.age)):
        raise BridgeError(
            f"{cols.source_of(frame)}: say which columns hold the year and the run, with --time and "
            f"--target.\nIts columns are {listing(frame.columns, most=20)}."
        )

    if data.target and data.target not in written_by_steps and (data.age or not has_ages):
        cols.find_column(frame, data.target)

    def make_models(offered: list[str] | None = None) -> dict[str, Model]:
        target = data.target or "returns"
        target = cols.match_column(frame.columns, target) or target
        covariates = expand_names(
            tuple((offered or ()) if data.covariates is None else data.covariates)
        )
        return build_models(specs, Context(target, inputs, r, has_ages, covariates, predictors))

    # Formulas decide how columns are spelt, and the target's spelling goes into some models.
    frame = cols.respell(
        frame, [*_formula_names(specs.values()), *(n for s in steps for n in s.reads)]
    )
    frame = cols.respell(frame, read := _columns_read(make_models(), study, steps))
    models = make_models()
    if any(model.uses_r for model in models.values()):
        pool.warm_up(1)
    if data.target in written_by_steps and data.target not in frame.columns:
        frame = frame.assign(**{str(data.target): np.nan})
    stocks = _read_stocks(frame, data, name, has_ages, read)
    joins = [_read_join(join, inputs) for join in study.join]
    ocean = Predictors(study.indices, inputs)
    required = {
        n for m in models.values() for n in (m.always if isinstance(m, Search) else m.columns())
    }
    per_fold: tuple[Step, ...] = ()
    for stock, series in list(stocks.series.items()):
        try:
            last = max(
                year or 0, int(series.observed_years.max(initial=series.rows.labels[-1] - 1)) + 1
            )
            series = extend(series, min(last, int(series.rows.labels[-1]) + 20))
            for join, parts in zip(study.join, joins, strict=True):
                series = _join(series, join, parts)
            series = replace(
                series,
                outcomes=series.outcomes | {cols.find_column(frame, c) for c in data.outcomes},
            )
            known = series.observed_years
            ahead = year or int(known[-1] + 1 if len(known) else series.rows.labels[-1])
            stocks.series[stock], per_fold = apply_once(
                ocean.add(series, ahead, read, required), steps
            )
        except BridgeError as error:
            if len(stocks.series) == 1:
                raise
            del stocks.series[stock]
            stocks.refused[stock] = str(error)
    if data.covariates is None and not has_ages:
        given = [
            n
            for m in models.values()
            if isinstance(getattr(m, "model", None), Outside)
            for n in m.columns()
        ]
        offered, doubtful = _offered_covariates(stocks.series.values(), year, given)
        models = make_models(offered)
        if doubtful and any(isinstance(getattr(m, "model", None), Auto) for m in models.values()):
            stocks.notes.append(
                f"auto takes {listing(offered)} to be known before each run. If any is not, list "
                "those that are as covariates in a study file."
            )
    models = {
        label: replace(
            model, candidates=tuple(c for c in model.candidates if c not in ocean.too_late)
        )
        if isinstance(model, Search)
        else model
        for label, model in models.items()
    }
    check_columns(models, stocks.series.values(), written_by_steps)
    archive = Archive(
        {s: replace(one, region=_pink_region(one, study.pink)) for s, one in stocks.series.items()},
        steps=per_fold,
        companions=_read_pinks(study.pink, inputs) if study.pink else None,
        r=r,
        seed=study.forecast.seed,
        keep_fits=study.forecast.save_fits,
    )
    return Loaded(archive, models, year, stocks.notes + ocean.notes, stocks.refused)


def _offered_covariates(
    stocks: Iterable[Series], year: int | None, given: list[str]
) -> tuple[list[str], bool]:
    """The columns that are filled in for a year with no run yet, and so are known before a run.

    When an earlier year is forecast from a table that has no such row, nothing shows which those
    are. Then all are offered, and the second value is true.
    """
    offered: dict[str, None] = {}
    doubtful = False
    for series in stocks:
        rows = series.rows
        names = numeric_columns(rows, [series.time, *series.outcomes, *given])
        ahead = rows.take(rows.labels > series.observed_years.max(initial=0))
        filled = [name for name in names if ahead.complete([name]).any()]
        if (
            not filled
            and names
            and year is not None
            and year <= series.observed_years.max(initial=0)
        ):
            filled, doubtful = names, True
        offered |= dict.fromkeys(filled)
    return list(offered), doubtful


def _forecastr_columns(frame: pd.DataFrame, data: Data) -> Data:
    return data.model_copy(
        update={
            "time": "Run_Year",
            "target": data.target or forecastr.abundance_column(frame),
            "age": ["Age_Class"] * forecastr.has_ages(frame),
            "covariates": data.covariates or forecastr.filled_columns(frame, "Cov_"),
        }
    )


def _step(options: Mapping[str, object]) -> Step:
    steps: dict[str, type[Step]] = {**STEPS, Compute.name: Compute}
    kind = choose(str(options.get("step")), list(steps), "a prepare step")
    try:
        return build(steps[kind], {key: value for key, value in options.items() if key != "step"})
    except BridgeError as error:
        raise BridgeError(f"The {kind} step: {error}") from None


def _formula_names(specs: Iterable[object]) -> list[str]:
    found: list[str] = []
    for spec in specs:
        for text in (
            (spec.get("formula"), spec.get("response")) if isinstance(spec, Mapping) else (spec,)
        ):
            if isinstance(text, str) and ("~" in text or isinstance(spec, Mapping)):
                found += names(parse(text))
    return found


def _columns_read(models: Mapping[str, Model], study: Study, steps: list[Step]) -> list[str]:
    read = [name for m in models.values() for name in (*m.columns(), *m.optional_columns())]
    read += [name for step in steps for name in step.reads]
    if study.screen:
        read += [
            *names(parse(study.screen.response)),
            *expand_names(tuple(study.screen.candidates)),
        ]
    return read + list(expand_names(tuple(study.data.covariates or ())))


def _read_stocks(
    frame: pd.DataFrame, data: Data, name: str, has_ages: bool, read: list[str]
) -> Stocks:
    def column(role: str | None) -> str | None:
        return cols.find_column(frame, role) if role else None

    time, brood_year, stock = column(data.time), column(data.brood_year), column(data.stock)
    spawners = column(data.spawners) or cols.match_column(frame.columns, "spawners")
    if spawners and not data.spawners and not frame[spawners].notna().any():
        spawners = None
    if data.add_years:
        shifted = str(time or brood_year)
        frame = frame.assign(**{shifted: cols.years(frame, shifted) + data.add_years})
    if data.first_year is not None:
        first = data.first_year
        stocks = cols.labels(frame, stock) if stock else [name] * len(frame)
        starts = [first if isinstance(first, int) else first.get(one, 0) for one in stocks]
        frame = frame[cols.years(frame, str(time or brood_year)) >= starts]
    if not has_ages:
        target = str(column(data.target))
        if target == time:
            raise BridgeError(f"{target} is both the time and the target.\nName two columns.")
        spawners = None if spawners == target else spawners
        return read_yearly(
            frame,
            time=str(time),
            target=target,
            name=name,
            stock=stock,
            spawners=spawners,
            region=column(data.region),
        )
    target = data.target or "returns"
    target = (
        cols.find_column(frame, target)
        if data.age
        else cols.match_column(frame.columns, target) or target
    )
    ages = [cols.find_column(frame, one) for one in data.age]
    layout = BroodLayout(
        target,
        time,
        brood_year,
        ages,
        data.age_notation,
        stock,
        None if spawners == target else spawners,
        column(data.region),
        dict.fromkeys(read),
    )
    return read_broods(frame, layout, name)


def _read_join(join: Join, inputs: Inputs) -> Mapping[str | None, pd.DataFrame]:
    """The joined table's rows for each stock, or under None if they serve all stocks."""
    frame = inputs.table(join, text=list(filter(None, [join.stock])))
    if join.stock is None:
        return {None: frame}
    stocks = cols.labels(frame, cols.find_column(frame, join.stock))
    if join.names:
        table = inputs.table(join.names)
        ids, labels = (
            cols.labels(table, cols.find_column(table, c)) for c in (join.names.id, join.names.name)
        )
        name_of = dict(zip(ids, labels, strict=True))
        stocks = [name_of.get(one, one) for one in stocks]
    parts: dict[str | None, pd.DataFrame] = {
        str(s): part for s, part in frame.groupby(np.array(stocks))
    }
    return {None: frame.iloc[:0], **parts}


def _join(series: Series, join: Join, parts: Mapping[str | None, pd.DataFrame]) -> Series:
    part = parts.get(series.stock, parts[None])
    wanted = (
        join.columns if isinstance(join.columns, dict) else {name: name for name in join.columns}
    )
    if taken := [name for name in wanted if name in series.rows.columns]:
        raise BridgeError(
            f"{cols.source_of(part)}: {series.rows.source} has a column {taken[0]} already.\n"
            f'Join it under another name: columns = {{ new_name = "{taken[0]}" }}'
        )
    time, years = cols.find_column(part, join.time), series.rows.labels
    return with_columns(
        series,
        {
            name: by_year(part, time, cols.find_column(part, own), years)
            for name, own in wanted.items()
        },
    )


def _pink_region(series: Series, pink: Pink | None) -> str:
    return pink.regions.get(series.region, series.region) if pink else series.region


def _read_pinks(pink: Pink, inputs: Inputs) -> dict[str, Series]:
    """Pink stocks by return year, which is when a brood's survival becomes known."""
    frame = inputs.table(pink)
    roles = (pink.brood_year, pink.recruits, pink.spawners, pink.stock, pink.region)
    time, target, spawners, stock, region = (cols.find_column(frame, name) for name in roles)
    frame = frame.assign(**{time: cols.years(frame, time) + _PINK_LIFE})
    stocks = read_yearly(
        frame, time=time, target=target, name="", stock=stock, spawners=spawners, region=region
    )
    if stocks.refused:
        raise BridgeError(next(iter(stocks.refused.values())))
    return stocks.series


def check_columns(
    models: Mapping[str, Model], stocks: Iterable[Series], made: Iterable[str] = ()
) -> None:
    """R would look for an unknown name outside the table, so it is refused here."""
    stocks = list(stocks)
    known = dict.fromkeys([*(name for series in stocks for name in series.rows.columns), *made])
    suffixes = {"", *(f"_{age.label}" for series in stocks for age in series.ages)}
    for model in models.values():
        for name in model.columns():
            if not any(name + suffix in known for suffix in suffixes):
                raise cols.unknown_column(stocks[0].rows.source, name, known)
