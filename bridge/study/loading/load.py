"""From a study's settings and files to the stocks and models that the loop runs."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from bridge.arrays import Floats
from bridge.catalog.building import build_models, suite_additions
from bridge.catalog.context import Context, StudyTable
from bridge.core.history import Archive
from bridge.core.protocol import Model
from bridge.errors import BridgeError
from bridge.evaluation.folds import years_ahead
from bridge.notes import Kind, Note
from bridge.ocean.seasons import Predictor, expand_names
from bridge.options.study import Study
from bridge.options.table import Data, Join
from bridge.r import pool
from bridge.r.batches import Session
from bridge.stocks import forecastr, prepare, roles
from bridge.stocks.joins import extend, with_columns
from bridge.stocks.lines import is_empty_line, line_name
from bridge.stocks.nesting import aggregates
from bridge.stocks.roles import ColumnRole
from bridge.stocks.series import Series, Stocks
from bridge.study.inputs import Inputs
from bridge.study.loading import cohorts, reading, side_tables
from bridge.study.loading.predictors import Predictors
from bridge.study.loading.shaping import Shaped, columns_in_settings, shape_table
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
    aggregates: set[str] = field(default_factory=set)  # Stocks that are sums of others.


def load(study: Study, inputs: Inputs, r: Session, will_fit: bool = True) -> Loaded:
    return load_shaped(shape_table(study, inputs), inputs, r, will_fit)


def load_shaped(shaped: Shaped, inputs: Inputs, r: Session, will_fit: bool = True) -> Loaded:
    """Build the models, read each stock's years, and settle its columns."""
    study, draft, steps = shaped.forecastr or shaped.study, shaped.draft, shaped.steps
    data, specs = study.data, study.models or {"auto": "auto"}
    predictors = tuple(forecastr.filled_columns(draft.frame, "Pred_")) if shaped.forecastr else ()
    made = [column for step in steps for column in step.writes]
    read = columns_in_settings(study, steps)
    listed = None if data.covariates is None else expand_names(tuple(data.covariates))
    for name in data.factors:
        if cols.find_column(draft.frame, name) in (draft.year, draft.run):
            raise BridgeError(
                f"{name} is the year or the run, and cannot be a factor.\nUse a copy."
            )
    draft.frame = cols.with_factors(draft.frame, data.factors)
    later = [*made, *(name for join in study.join for name in _joined_names(join))]
    table = StudyTable(data, draft, tuple(later))
    context = Context(
        draft.run,
        inputs,
        r,
        draft.has_ages,
        listed,
        predictors,
        table=table,
        ocean=study.indices.ocean,
        defaults=study.defaults,
    )
    models = build_models(specs, context)
    if will_fit and any(model.uses_r for model in models.values()):
        pool.warm_up(1, r.pin)
    in_models = _columns_in_models(models.values())
    settled_names = [*draft.roles, *filter(None, [draft.shape.spawners])]
    wanted = [*in_models, *cohorts.plain_names([*in_models, *read])]
    frame = draft.frame = cols.respell(draft.frame, [*settled_names, *wanted])
    stocks = reading.read_stocks(draft, data, reading.study_name(study), [*wanted, *read])

    ocean = Predictors(study.indices, inputs, study.defaults)
    required = {name for model in models.values() for name in model.columns()}
    joins = [(join, side_tables.read_join(join, inputs)) for join in study.join]

    def joined(series: Series) -> Series:
        for join, parts in joins:
            series = side_tables.add_joined(series, join, parts, data.freshwater_winters)
        return replace(series, region=side_tables.pink_region(series, study.pink))

    def at_stage(series: Series, year: int, column: str, stage: str) -> dict[str, Floats]:
        """The columns, one for each age, that a name such as `sst.entry` stands for."""
        own, name = cohorts.Cohorts(series, data.freshwater_winters), f"{column}.{stage}"
        for join, parts in joins:
            if column in join.columns:
                earlier = partial(side_tables.joined_values, series, join, parts, column)
                return own.spread(name, stage, earlier)
        if cohorts.per_age_columns([series], [column]):
            return own.by_cohort_already(column, stage)
        if column in series.rows.columns:
            return own.from_table(column, stage, column in (*series.outcomes, *data.outcomes))
        if predictor := Predictor.parse(column):
            return own.spread(name, stage, partial(ocean.earlier, predictor, series, year))
        raise cols.unknown_column(series.rows.source, column, series.rows.columns)

    def settle(series: Series) -> roles.Settled:
        prepare.check_target(series, steps)
        observed = series.observed_years
        if making := prepare.steps_behind(series.target, steps):
            rows = prepare.apply_all(joined(series).rows, making)
            observed = replace(series, rows=rows).observed_years
        open_year = int(observed.max(initial=0) or series.rows.labels[-1]) + 1
        year = study.forecast.year or open_year
        yearly = study.defaults.skips_empty_line and not series.ages and not study.forecast.year
        if yearly and is_empty_line(series.rows.labels, series.values, year):
            text = f"No {line_name(year)} year has had any fish, so the forecast is for {year + 1}."
            stocks.notes.append(Note(Kind.READING, text, series.stock))
            year += 1
        whole = joined(extend(series, min(max(year, open_year), open_year + _MOST_ADDED_YEARS)))
        whole = ocean.add(whole, year, [*in_models, *read], required)
        whole = replace(whole, horizon=years_ahead(observed, year))
        for name in dict.fromkeys([*in_models, *(listed or ())]):
            if (split := cohorts.split_stage(name)) and name not in frame.columns:
                whole = with_columns(whole, at_stage(whole, year, *split))
        for name in required.intersection(whole.rows.columns):
            if whole.rows[name].dtype == object and cols.is_mostly_numbers(whole.rows[name]):
                whole.rows.numbers(name)  # One odd cell, in any year, must not make a factor.
        added = set(whole.rows.columns) - set(series.rows.columns)
        named = _named(data, listed, models.values(), [*frame.columns, *added, *later])
        return roles.settle(whole, named, steps, year, added, study.defaults)

    settled = _for_each_stock(stocks, settle)
    series = {stock: one.series for stock, one in settled.items()}
    if study.indices.ocean:
        series = {s: ocean.with_ocean(one, data.freshwater_winters) for s, one in series.items()}
    check_columns(models, series.values(), [*made, *ocean.too_late])
    if by_cohort := cohorts.per_age_columns(series.values(), required):
        context = replace(context, cohort_columns=by_cohort)
        models = build_models(specs, context)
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
        defaults=study.defaults,
    )
    notes = [Note(Kind.READING, text) for text in (*draft.warnings, *inputs.warnings)]
    notes += [*stocks.notes, *ocean.notes, *(n for one in settled.values() for n in one.notes)]
    column_roles = {
        stock: reading.all_roles(draft, stocks.series[stock], one.roles)
        for stock, one in settled.items()
    }
    sums = aggregates(series, study.forecast.year)
    notes += [
        Note(Kind.READING, f"{why}, so it is left out of the total over stocks.")
        for why in sums.values()
    ]
    return Loaded(
        archive, models, study.forecast.year, notes, stocks.refused, column_roles, set(sums)
    )


def _joined_names(join: Join) -> list[str]:
    return [*join.columns, *(join.columns.values() if isinstance(join.columns, dict) else ())]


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

    in_models = _columns_in_models(models)
    outside = {name for model in models for name in model.outside_columns()}
    for name in covariates or ():
        if not cohorts.split_stage(name) and not Predictor.parse(name):
            spelt(name)
    return roles.Named(
        covariates=covariates,
        outcomes=tuple(map(spelt, data.outcomes)),
        smolts=tuple(map(spelt, data.smolts)),
        spawners=data.spawners is not None,
        in_models={*in_models, *cohorts.plain_names(in_models)} - outside,
        outside=outside,
        takes_covariates=any(model.takes_covariates for model in models),
        takes_candidates=any(model.takes_candidates for model in models),
    )


def _shared_covariates(stocks: Iterable[Series]) -> tuple[str, ...]:
    first, *others = (series.covariates for series in stocks)
    return tuple(name for name in first if all(name in other for other in others))


def _columns_in_models(models: Iterable[Model]) -> list[str]:
    return [
        name
        for model in models
        for name in (*model.columns(), *model.optional_columns(), *model.candidate_columns())
    ]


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
