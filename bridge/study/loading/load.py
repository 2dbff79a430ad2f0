"""From a study's settings and files to the stocks and models that the loop runs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from bridge.catalog.building import build_models, expand_suites
from bridge.catalog.context import Context, StudyTable
from bridge.catalog.spec import ModelSpec
from bridge.core.history import Archive
from bridge.core.protocol import Model
from bridge.errors import BridgeError
from bridge.notes import Kind, Note
from bridge.ocean.seasons import expand_names
from bridge.options.study import Study
from bridge.r import pool
from bridge.r.batches import Session
from bridge.stocks import forecastr
from bridge.stocks.nesting import aggregates
from bridge.stocks.roles import ColumnRole
from bridge.stocks.series import Series, Stocks
from bridge.study.inputs import Inputs
from bridge.study.loading import cohorts, reading, side_tables
from bridge.study.loading.settling import Settler, columns_in_models, later_columns
from bridge.study.loading.shaping import Shaped, columns_in_settings, shape_table
from bridge.tables import columns as cols


@dataclass
class Loaded:
    archive: Archive
    specs: dict[str, ModelSpec]
    models: dict[str, Model]
    year: int | None
    notes: list[Note] = field(default_factory=list)
    refused: dict[str, str] = field(default_factory=dict)
    roles: dict[str, list[ColumnRole]] = field(default_factory=dict)
    predictors: tuple[str, ...] = ()  # A ForecastR file's columns for return rates.
    aggregates: set[str] = field(default_factory=set)  # Stocks that are sums of others.


def load(study: Study, inputs: Inputs, r: Session, will_fit: bool = True) -> Loaded:
    return load_shaped(shape_table(study, inputs), inputs, r, will_fit)


def load_shaped(shaped: Shaped, inputs: Inputs, r: Session, will_fit: bool = True) -> Loaded:
    """Read each stock's years, settle its columns' roles, and build the models that suit them."""
    study, draft = shaped.forecastr or shaped.study, shaped.draft
    _make_factors(shaped, study)
    context = _context(shaped, study, inputs, r)
    # The models are built a first time here, since they say which columns must be read.
    models = build_models(expand_suites(shaped.specs, context), context)
    if will_fit and any(model.uses_r for model in models.values()):
        pool.warm_up(1, r.pin)

    stocks = _read(shaped, study, models.values())

    settler = Settler(study, shaped, inputs, list(models.values()))
    settled = settler.each_stock(stocks)
    series = {stock: one.series for stock, one in settled.items()}
    made = [column for step in shaped.steps for column in step.writes]
    check_columns(models, series.values(), [*made, *settler.ocean.too_late])

    specs, models = _build(shaped.specs, models, context, list(series.values()))
    archive = Archive(
        series,
        steps={stock: one.steps for stock, one in settled.items()},
        companions=side_tables.read_pinks(study.pink, inputs) if study.pink else None,
        r=r,
        seed=study.forecast.seed,
        keep_fits=study.forecast.save_fits,
        defaults=study.defaults,
    )
    sums = aggregates(series, study.forecast.year)
    notes = [Note(Kind.READING, text) for text in (*draft.warnings, *inputs.warnings)]
    notes += [*stocks.notes, *settler.notes, *(n for one in settled.values() for n in one.notes)]
    notes += [
        Note(Kind.READING, f"{why}, so it is left out of the total over stocks.")
        for why in sums.values()
    ]
    roles = {
        stock: reading.all_roles(draft, stocks.series[stock], one.roles)
        for stock, one in settled.items()
    }
    year = study.forecast.year
    return Loaded(
        archive, specs, models, year, notes, stocks.refused, roles, context.predictors, set(sums)
    )


def _make_factors(shaped: Shaped, study: Study) -> None:
    draft = shaped.draft
    for name in study.data.factors:
        if cols.find_column(draft.frame, name) in (draft.year, draft.run):
            raise BridgeError(
                f"{name} is the year or the run, and cannot be a factor.\n"
                "Copy it into another column, and make that the factor."
            )
    draft.frame = cols.with_factors(draft.frame, study.data.factors)


def _context(shaped: Shaped, study: Study, inputs: Inputs, r: Session) -> Context:
    data, draft = study.data, shaped.draft
    return Context(
        draft.run,
        inputs,
        r,
        draft.has_ages,
        None if data.covariates is None else expand_names(tuple(data.covariates)),
        tuple(forecastr.filled_columns(draft.frame, "Pred_")) if shaped.forecastr else (),
        table=StudyTable(data, draft, tuple(later_columns(study, shaped.steps))),
        ocean=study.indices.ocean,
        defaults=study.defaults,
    )


def _read(shaped: Shaped, study: Study, models: Iterable[Model]) -> Stocks:
    draft, in_models = shaped.draft, columns_in_models(models)
    in_settings = columns_in_settings(study, shaped.steps)
    wanted = [*in_models, *cohorts.plain_names([*in_models, *in_settings])]
    # Columns that already have a role keep their spelling, since the shape refers to them by it.
    have_roles = [*draft.roles, *filter(None, [draft.shape.spawners])]
    draft.frame = cols.respell(draft.frame, [*have_roles, *wanted])
    name = reading.study_name(study)
    return reading.read_stocks(draft, study.data, name, [*wanted, *in_settings])


def _build(
    given: Mapping[str, ModelSpec], models: dict[str, Model], context: Context, stocks: list[Series]
) -> tuple[dict[str, ModelSpec], dict[str, Model]]:
    """The models again, with what the settled columns change: ages' own columns, and covariates."""
    specs = expand_suites(given, context)
    required = {name for model in models.values() for name in model.columns()}
    if of_each_age := cohorts.per_age_columns(stocks, required):
        context = replace(context, cohort_columns=of_each_age)
        models = build_models(specs, context)
    shared = tuple(n for n in stocks[0].covariates if all(n in one.covariates for one in stocks))
    context = replace(context, covariates=shared)
    added = {name: one for name, one in expand_suites(given, context).items() if name not in specs}
    return specs | added, models | build_models(added, context)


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
