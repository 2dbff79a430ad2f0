"""From a study's settings and files to the stocks and models that the loop runs."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from bridge.core.history import Archive
from bridge.core.protocol import Model
from bridge.errors import BridgeError, choose
from bridge.evaluation.folds import years_ahead
from bridge.formula.syntax import names, parse
from bridge.notes import Note
from bridge.ocean.seasons import Predictor, expand_names
from bridge.r import pool
from bridge.r.batches import Session
from bridge.stocks import forecastr, prepare, roles
from bridge.stocks.compute import Compute
from bridge.stocks.joins import extend
from bridge.stocks.prepare import STEPS, Step
from bridge.stocks.roles import ColumnRole
from bridge.stocks.series import Series, Stocks
from bridge.study import reading, side_tables
from bridge.study.catalog import Context
from bridge.study.inputs import Inputs
from bridge.study.options import build
from bridge.study.predictors import Predictors
from bridge.study.settings import Data, Study
from bridge.study.specs import build_models, suite_additions
from bridge.tables import columns as cols

_MOST_ADDED_YEARS = 20


@dataclass
class Loaded:
    archive: Archive
    models: dict[str, Model]
    year: int | None
    notes: list[Note] = field(default_factory=list)
    refused: dict[str, str] = field(default_factory=dict)
    roles: dict[str, list[ColumnRole]] = field(default_factory=dict)


def load(study: Study, inputs: Inputs, r: Session) -> Loaded:
    """Read the table, build the models, and settle each stock's columns."""
    frame = inputs.table(study.data, text=[*study.data.age, *filter(None, [study.data.stock])])
    predictors: tuple[str, ...] = ()
    if not (study.data.time or study.data.brood_year) and forecastr.is_forecastr(frame):
        study = reading.as_forecastr(study, frame)
        predictors = tuple(forecastr.filled_columns(frame, "Pred_"))
    data, specs = study.data, study.models or {"auto": "auto"}
    steps = [_step(options) for options in study.prepare]
    made = [column for step in steps for column in step.writes]
    if data.target in made and data.target not in frame.columns:
        frame = frame.assign(**{str(data.target): np.nan})
    reading.check_named(frame, data)

    # R matches names exactly, so the table's columns take the spelling that the study gives them.
    read = _columns_in_settings(study, steps)
    frame = cols.respell(frame, [*_formula_names(specs.values()), *read])
    target = cols.match_column(frame.columns, data.target or "returns") or data.target or "returns"
    listed = None if data.covariates is None else expand_names(tuple(data.covariates))
    context = Context(target, inputs, r, data.has_ages, listed, predictors)
    models = build_models(specs, context)
    if any(model.uses_r for model in models.values()):
        pool.warm_up(1)
    in_models = _columns_in_models(models.values())
    frame = cols.respell(frame, [target, *in_models])
    stocks = reading.read_stocks(frame, data, reading.study_name(study), [*in_models, *read])

    ocean = Predictors(study.indices, inputs)
    required = {name for model in models.values() for name in model.columns()}
    joins = [(join, side_tables.read_join(join, inputs)) for join in study.join]

    def joined(series: Series) -> Series:
        for join, parts in joins:
            series = side_tables.add_joined(series, join, parts)
        return replace(series, region=side_tables.pink_region(series, study.pink))

    def settle(series: Series) -> roles.Settled:
        prepare.check_target(series, steps)
        observed = series.observed_years
        if making := prepare.steps_behind(series.target, steps):
            rows = prepare.apply_all(joined(series).rows, making)
            observed = replace(series, rows=rows).observed_years
        open_year = int(observed.max(initial=0) or series.rows.labels[-1]) + 1
        year = study.forecast.year or open_year
        whole = joined(extend(series, min(max(year, open_year), open_year + _MOST_ADDED_YEARS)))
        whole = ocean.add(whole, year, [*in_models, *read], required)
        whole = replace(whole, horizon=years_ahead(observed, year))
        added = set(whole.rows.columns) - set(series.rows.columns)
        named = _named(data, listed, models.values(), [*frame.columns, *added, *made])
        return roles.settle(whole, named, steps, year, added)

    settled = _for_each_stock(stocks, settle)
    series = {stock: one.series for stock, one in settled.items()}
    check_columns(models, series.values(), [*made, *ocean.too_late])
    models |= suite_additions(
        specs, replace(context, covariates=_shared_covariates(series.values())), models
    )
    archive = Archive(
        series,
        steps={stock: one.steps for stock, one in settled.items()},
        companions=side_tables.read_pinks(study.pink, inputs) if study.pink else None,
        r=r,
        seed=study.forecast.seed,
        keep_fits=study.forecast.save_fits,
    )
    notes = [*stocks.notes, *ocean.notes, *(note for one in settled.values() for note in one.notes)]
    column_roles = {
        stock: _all_roles(reading.layout_roles(frame, data, stocks.series[stock]), one.roles)
        for stock, one in settled.items()
    }
    return Loaded(archive, models, study.forecast.year, notes, stocks.refused, column_roles)


def _for_each_stock(
    stocks: Stocks, settle: Callable[[Series], roles.Settled]
) -> dict[str, roles.Settled]:
    """A stock that fails is set aside, unless all do."""
    settled = {}
    for stock, series in stocks.series.items():
        try:
            settled[stock] = settle(series)
        except BridgeError as error:
            if not settled and stock == list(stocks.series)[-1]:
                raise
            stocks.refused[stock] = str(error)
    return settled


def _named(
    data: Data, covariates: tuple[str, ...] | None, models: Collection[Model], columns: list[str]
) -> roles.Named:
    def spelt(name: str) -> str:
        if found := cols.match_column(dict.fromkeys(columns), name):
            return found
        raise cols.unknown_column(Path(data.file).name, name, columns)

    outside = {name for model in models for name in model.outside_columns()}
    for name in covariates or ():
        if not Predictor.parse(name):
            spelt(name)
    return roles.Named(
        covariates=covariates,
        outcomes=tuple(map(spelt, data.outcomes)),
        smolts=tuple(map(spelt, data.smolts)),
        spawners=data.spawners is not None,
        in_models=set(_columns_in_models(models)) - outside,
        outside=outside,
        takes_covariates=any(model.takes_covariates for model in models),
        takes_candidates=any(model.takes_candidates for model in models),
    )


def _all_roles(layout: list[ColumnRole], settled: list[ColumnRole]) -> list[ColumnRole]:
    shaping = {one.column for one in layout}
    return layout + [one for one in settled if one.column not in shaping]


def _shared_covariates(stocks: Iterable[Series]) -> tuple[str, ...]:
    first, *others = (series.covariates for series in stocks)
    return tuple(name for name in first if all(name in other for other in others))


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


def _columns_in_models(models: Iterable[Model]) -> list[str]:
    return [
        name
        for model in models
        for name in (*model.columns(), *model.optional_columns(), *model.candidate_columns())
    ]


def _columns_in_settings(study: Study, steps: list[Step]) -> list[str]:
    read = [name for step in steps for name in step.reads]
    if study.screen:
        read += names(parse(study.screen.response))
        read += expand_names(tuple(study.screen.candidates))
    return [*read, *expand_names(tuple(study.data.covariates or ())), *study.data.smolts]


def check_columns(
    models: Mapping[str, Model], stocks: Iterable[Series], made: Iterable[str] = ()
) -> None:
    """R would look for an unknown name outside the table, so it is refused here."""
    stocks = list(stocks)
    known = dict.fromkeys([*(name for series in stocks for name in series.rows.columns), *made])
    suffixes = {"", *(f"_{age.label}" for series in stocks for age in series.ages)}
    for model in models.values():
        for name in (*model.columns(), *model.candidate_columns()):
            if not any(name + suffix in known for suffix in suffixes):
                raise cols.unknown_column(stocks[0].rows.source, name, known)
