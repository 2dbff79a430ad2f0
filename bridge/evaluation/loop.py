"""The one validation loop. Every model, stock and scheme goes through it."""

import gc
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bridge import progress
from bridge.arrays import Floats
from bridge.core.distribution import Member
from bridge.core.history import Archive, Fold, History
from bridge.core.protocol import Cause, Fitted, Model, RegressionFit, forecast, planned
from bridge.errors import BridgeError
from bridge.evaluation.folds import Plan
from bridge.evaluation.parallel import run_jobs
from bridge.notes import Kind, Note
from bridge.tables.rows import Rows

AGE_COLUMNS = (
    "stock",
    "year",
    "model",
    "age",
    "point",
    "lower",
    "upper",
    "scheme",
    "observed",
    "previous",
)

# Below this many forecasts, starting more processes costs more than it saves.
_WORTH_SHARING = 1500
_WILD = 100


class Forecast(NamedTuple):
    """A row of the long table."""

    stock: str
    year: int
    model: str
    point: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    scheme: str = ""
    observed: float = np.nan
    status: str = "ok"  # Or the reason that there is no forecast.
    previous: float = np.nan  # The latest run known at the time, for MASE.
    uncorrected: float = np.nan
    pit: float = np.nan  # The forecast's probability of a smaller run than the one that came.
    crps: float = np.nan
    note: str = ""
    horizon: int = 1


@dataclass(frozen=True)
class Final:
    """One model's fit for the forecast year, in a form that can cross between processes."""

    about: Mapping[str, object]
    centre: str
    interval: str
    grid: Floats
    members: tuple[Member, ...]
    causes: tuple[Cause, ...]
    r_code: str | None
    regression: RegressionFit | None
    inner: Mapping[str, "Final"]  # An ensemble's members that the study does not list themselves.


@dataclass
class StockResult:
    stock: str
    rows: list[Forecast] = field(default_factory=list)
    age_rows: list[tuple[Any, ...]] = field(default_factory=list)
    quantile_rows: list[tuple[Any, ...]] = field(default_factory=list)
    finals: dict[str, Final] = field(default_factory=dict)
    # The years in which each model gave each note on its fit, and had a forecast set to zero.
    notes: dict[tuple[str, Note], list[int]] = field(default_factory=lambda: defaultdict(list))
    below_zero: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    forecast_notes: dict[str, tuple[Note, ...]] = field(default_factory=dict)
    failures: dict[str, BridgeError] = field(default_factory=dict)  # Why a model has no forecast.
    failed_folds: dict[str, list[tuple[Fold, BridgeError]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    known: Rows | None = None  # The prepared rows that the forecast was made from.
    runtime: dict[str, str] = field(default_factory=dict)
    lock: set[str] = field(default_factory=set)
    files: dict[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Work:
    archive: Archive
    models: Mapping[str, Model]
    folds: Mapping[str, list[Fold]]
    level: float
    quantiles: tuple[float, ...]


def run_loop(
    archive: Archive,
    models: Mapping[str, Model],
    plan: Plan,
    scheduler: str | None = None,
) -> tuple[list[StockResult], dict[str, str]]:
    """A result for each stock that can be forecast, and the reason for each that cannot."""
    folds, refused = {}, {}
    for stock, series in archive.stocks.items():
        try:
            folds[stock] = plan.folds(series)
        except BridgeError as error:
            refused[stock] = str(error)
    if not folds:
        raise BridgeError(next(iter(refused.values())))
    work = Work(archive, models, folds, plan.level, plan.quantiles)
    forecasts = len(models) * sum(map(len, folds.values()))
    processes = min(archive.r.jobs, len(folds)) if forecasts >= _WORTH_SHARING else 1
    # On one machine, all stocks' R work goes first, so that fits which stocks share are made once.
    if not scheduler:
        _send_to_r(work, list(folds))
    jobs, results = archive.r.jobs, {}
    if processes > 1 or scheduler:
        archive.r.jobs = 1
    try:
        with progress.track("Stocks", len(folds)) as advance:
            for result in run_jobs(_run_stock, work, list(folds), processes, scheduler):
                results[result.stock] = result
                archive.r.runtime.update(result.runtime)
                archive.r.lock.update(result.lock)
                archive.r.files.update(result.files)
                advance(1)
    finally:
        archive.r.jobs = jobs
    return [results[stock] for stock in folds], refused


def _send_to_r(work: Work, stocks: list[str]) -> None:
    histories = [work.archive.history(s, fold) for s in stocks for fold in work.folds[s]]
    work.archive.r.solve(
        task for model in work.models.values() for task in planned(model, histories)
    )


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """A stock's fits all stay alive until it is done, so looking for garbage among them is waste."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _run_stock(work: Work, stock: str) -> StockResult:
    archive, folds = work.archive, work.folds[stock]
    _send_to_r(work, [stock])
    result = StockResult(stock)
    with (
        _collecting_seldom(),
        progress.track("Validating", len(folds) * len(work.models)) as advance,
    ):
        for fold in folds:
            history = archive.history(stock, fold)
            for name, model in work.models.items():
                _run_fold(work, result, name, model, history, fold)
                advance(1)
    if result.finals:
        result.known = archive.history(stock, folds[-1]).known
    result.runtime, result.files = dict(archive.r.runtime), dict(archive.r.files)
    result.lock = set(archive.r.lock)
    if len(work.folds) > 1:
        archive.release(stock)
    return result


def _run_fold(
    work: Work, result: StockResult, name: str, model: Model, history: History, fold: Fold
) -> None:
    series = work.archive.stocks[result.stock]
    head = (result.stock, fold.year, name)
    observed = series.observed(fold.year)
    previous = series.observed(fold.year - series.horizon)
    row = Forecast(
        *head, scheme=fold.scheme, observed=observed, previous=previous, horizon=series.horizon
    )
    try:
        fitted = forecast(model, history)
        made = fitted.distribution
        lower, upper = made.bounds(work.level)
    except BridgeError as error:
        result.rows.append(row._replace(status=" ".join(str(error).split())))
        kept = type(error)(str(error))  # Without its traceback, which holds the fold's fits.
        if history.final:
            result.failures[name] = kept
        else:
            result.failed_folds[name].append((fold, kept))
        return
    if history.final and (wild := _wildness(made.point, history)):
        made = made.noting(wild)
    if not np.isnan(observed):
        row = row._replace(pit=made.below(observed), crps=made.crps(observed))
    plain = made.point if made.uncorrected is None else made.uncorrected
    said = " ".join(note.text for note in made.notes)
    result.rows.append(
        row._replace(point=made.point, lower=lower, upper=upper, uncorrected=plain, note=said)
    )
    for age in (age for age in series.ages if age.label in made.ages):
        part = made.ages[age.label]
        seen = [series.observed(fold.year - back, age.column) for back in (0, series.horizon)]
        if part.point > 0 or seen[0] > 0 or history.final:
            bounds = part.bounds(work.level)
            result.age_rows.append((*head, age.label, part.point, *bounds, fold.scheme, *seen))
    for note in fitted.notes:
        result.notes[name, note].append(fold.year)
    if history.final:
        result.finals[name] = _final(fitted, model.r_code(history), work.models)
        result.forecast_notes[name] = made.notes
        for label, part in {"total": made, **made.ages}.items():
            values = part.quantile(np.array(work.quantiles, dtype=float)).tolist()
            pairs = zip(work.quantiles, values, strict=True)
            result.quantile_rows += [(*head, label, *pair) for pair in pairs]
    elif any(note.kind is Kind.BELOW_ZERO for note in made.notes):
        result.below_zero[name].append(fold.year)


def _wildness(point: float, history: History) -> Note | None:
    """A forecast far outside the record is nearly always a slip of units or of scale."""
    runs = history.train.numbers(history.target)
    if point > _WILD * runs.max() > 0:
        against = f"over {_WILD} times the largest run on record ({runs.max():,.6g})"
    elif point < runs.min() / _WILD:
        against = f"under 1/{_WILD} of the smallest run on record ({runs.min():,.6g})"
    else:
        return None
    text = f"Do not rely on this forecast: it is {against}. Check the model's units and scale."
    return Note(Kind.WILD, text)


def _final(fitted: Fitted, r_code: str | None, listed: Collection[str]) -> Final:
    made = fitted.distribution
    inner = {
        name: _final(member, None, listed)
        for name, member in fitted.members.items()
        if name not in listed
    }
    return Final(
        fitted.about,
        made.centre,
        made.interval,
        made.grid,
        made.members,
        fitted.causes,
        r_code,
        fitted.regression,
        inner,
    )


def long_table(results: list[StockResult]) -> pd.DataFrame:
    """Every forecast of every fold, the run's own among them under the scheme "forecast"."""
    return pd.DataFrame([row for result in results for row in result.rows])


def age_table(results: list[StockResult]) -> pd.DataFrame:
    rows = [row for result in results for row in result.age_rows]
    return pd.DataFrame(rows, columns=list(AGE_COLUMNS))
