"""From a study's settings and files to the stocks and models that the loop runs."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from bridge.core.history import Archive
from bridge.core.protocol import Model
from bridge.errors import BridgeError, choose, listing
from bridge.formula.syntax import names, parse
from bridge.models.simple import Outside
from bridge.ocean.seasons import expand_names
from bridge.procedures.auto.model import Auto
from bridge.procedures.calibrated import Wrapper
from bridge.procedures.search.candidates import numeric_columns
from bridge.procedures.search.model import Search
from bridge.r import pool
from bridge.r.batches import Session
from bridge.stocks import forecastr
from bridge.stocks.broods import BroodLayout, read_broods
from bridge.stocks.compute import Compute
from bridge.stocks.joins import extend
from bridge.stocks.prepare import STEPS, Step, apply_once
from bridge.stocks.series import Series, Stocks, read_yearly
from bridge.study import side_tables
from bridge.study.catalog import Context
from bridge.study.inputs import Inputs
from bridge.study.options import build
from bridge.study.predictors import Predictors
from bridge.study.settings import Data, Study
from bridge.study.specs import build_models
from bridge.tables import columns as cols


@dataclass
class Loaded:
    archive: Archive
    models: dict[str, Model]
    year: int | None
    notes: list[tuple[str, str]] = field(default_factory=list)
    refused: dict[str, str] = field(default_factory=dict)


def study_name(study: Study) -> str:
    return study.name or Path(study.data.file).stem


def load(study: Study, inputs: Inputs, r: Session) -> Loaded:
    data = study.data
    frame = inputs.table(data, text=[*data.age, *filter(None, [data.stock])])
    predictors: tuple[str, ...] = ()
    if data.time is None and data.brood_year is None and forecastr.is_forecastr(frame):
        study, predictors = (
            _as_forecastr(study, frame),
            tuple(forecastr.filled_columns(frame, "Pred_")),
        )
        data = study.data
    steps = [_step(options) for options in study.prepare]
    made = [column for step in steps for column in step.writes]
    if data.target in made and data.target not in frame.columns:
        frame = frame.assign(**{str(data.target): np.nan})
    _check_roles(frame, data)
    specs = study.models or {"auto": "auto"}

    def make_models(offered: Iterable[str] = ()) -> dict[str, Model]:
        target = data.target or "returns"
        target = cols.match_column(frame.columns, target) or target
        covariates = expand_names(tuple(offered if data.covariates is None else data.covariates))
        return build_models(
            specs, Context(target, inputs, r, data.has_ages, covariates, predictors)
        )

    # Formulas decide how columns are spelt, and the target's spelling goes into some models.
    frame = cols.respell(frame, _formula_names(specs.values()))
    frame = cols.respell(frame, read := _columns_read(make_models(), study, steps))
    models = make_models()
    if any(model.uses_r for model in models.values()):
        pool.warm_up(1)
    stocks = _read_stocks(frame, data, study_name(study), read)
    ocean = Predictors(study.indices, inputs)
    required = {
        n for m in models.values() for n in (m.always if isinstance(m, Search) else m.columns())
    }
    outcomes = {cols.find_column(frame, name) for name in data.outcomes}
    joins = [(join, side_tables.read_join(join, inputs)) for join in study.join]

    def complete(series: Series) -> tuple[Series, tuple[Step, ...]]:
        last = int(series.rows.labels[-1])
        year = study.forecast.year or int(series.observed_years.max(initial=0) or last) + 1
        series = extend(series, min(year, last + 20))
        for join, parts in joins:
            series = side_tables.add_joined(series, join, parts)
        region = side_tables.pink_region(series, study.pink)
        series = replace(series, outcomes=series.outcomes | outcomes, region=region)
        return apply_once(ocean.add(series, year, read, required), steps)

    per_fold = _for_each_stock(stocks, complete)
    if data.covariates is None and not data.has_ages:
        models = make_models(_offer_covariates(stocks, models, study.forecast.year))
    for name, model in models.items():
        if isinstance(model, Search):
            models[name] = replace(
                model, candidates=tuple(c for c in model.candidates if c not in ocean.too_late)
            )
    check_columns(models, stocks.series.values(), made)
    archive = Archive(
        stocks.series,
        steps=per_fold,
        companions=side_tables.read_pinks(study.pink, inputs) if study.pink else None,
        r=r,
        seed=study.forecast.seed,
        keep_fits=study.forecast.save_fits,
    )
    notes = stocks.notes + [("", note) for note in ocean.notes]
    return Loaded(archive, models, study.forecast.year, notes, stocks.refused)


def _check_roles(frame: pd.DataFrame, data: Data) -> None:
    wide = data.has_ages and not data.age
    if not (data.time or data.brood_year) or not (data.target or wide):
        raise BridgeError(
            f"{cols.source_of(frame)}: say which columns hold the year and the run, with --time "
            f"and --target.\nIts columns are {listing(frame.columns, most=20)}."
        )
    if not wide:
        cols.find_column(frame, str(data.target))


def _for_each_stock(
    stocks: Stocks, complete: Callable[[Series], tuple[Series, tuple[Step, ...]]]
) -> tuple[Step, ...]:
    """Complete each stock, setting aside any that fails. Returns the steps left for each fold."""
    per_fold: tuple[Step, ...] = ()
    for stock, series in list(stocks.series.items()):
        try:
            stocks.series[stock], per_fold = complete(series)
        except BridgeError as error:
            if len(stocks.series) == 1:
                raise
            del stocks.series[stock]
            stocks.refused[stock] = str(error)
    return per_fold


def _offer_covariates(stocks: Stocks, models: Mapping[str, Model], year: int | None) -> list[str]:
    """The columns that are filled in for a year with no run yet, and so are known before a run.

    When an earlier year is forecast from a table that has no such row, nothing shows which those
    are. Then all are offered, with a note. An outside forecast is never one of them.
    """
    inner = [model.model for model in models.values() if isinstance(model, Wrapper)]
    given = [model.column for model in inner if isinstance(model, Outside)]
    offered: dict[str, None] = {}
    doubtful = False
    for series in stocks.series.values():
        rows, last = series.rows, series.observed_years.max(initial=0)
        names = numeric_columns(rows, [series.time, *series.outcomes, *given])
        ahead = rows.take(rows.labels > last)
        filled = [name for name in names if ahead.complete([name]).any()]
        if names and not filled and year is not None and year <= last:
            filled, doubtful = names, True
        offered |= dict.fromkeys(filled)
    if doubtful and any(isinstance(model, Auto) for model in inner):
        note = (
            f"auto takes {listing(offered)} to be known before each run. If any is not, list "
            "those that are as covariates in a study file."
        )
        stocks.notes.append(("", note))
    return list(offered)


def _as_forecastr(study: Study, frame: pd.DataFrame) -> Study:
    """The study with what a ForecastR file says of itself filled in."""
    data = {
        "time": "Run_Year",
        "target": study.data.target or forecastr.abundance_column(frame),
        "age": ["Age_Class"] * forecastr.has_ages(frame),
        "covariates": study.data.covariates or forecastr.filled_columns(frame, "Cov_"),
    }
    written = forecastr.first_value(frame, "Forecasting_Year") or ""
    year = study.forecast.year or (int(written) if written.isdecimal() else None)
    return study.model_copy(
        update={
            "name": study.name or forecastr.first_value(frame, "Stock_Name"),
            "data": study.data.model_copy(update=data),
            "forecast": study.forecast.model_copy(update={"year": year}),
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


def _read_stocks(frame: pd.DataFrame, data: Data, name: str, read: list[str]) -> Stocks:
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
    if not data.has_ages:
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
