"""The one validation loop. Every model, stock and scheme goes through it."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd

from bridge import meanwhile, progress
from bridge.core.history import Archive, Fold, History
from bridge.core.protocol import Model, forecast, planned
from bridge.errors import BridgeError
from bridge.evaluation.earlier import Earlier
from bridge.evaluation.folds import Plan
from bridge.evaluation.outcomes import Outcome, StockResult, fold_outcome
from bridge.evaluation.parallel import run_jobs
from bridge.garbage import collecting_seldom
from bridge.r import pool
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


@dataclass(frozen=True)
class Work:
    archive: Archive
    models: Mapping[str, Model]
    folds: Mapping[str, list[Fold]]
    plan: Plan
    done: Collection[tuple[str, str]]  # The stocks and models that an earlier run has covered.


@dataclass(frozen=True)
class _Made:
    """What comes back for one stock, from whichever process ran it."""

    stock: str
    outcomes: dict[str, list[Outcome]]  # By model, with one for each fold.
    known: Rows | None
    runtime: dict[str, str]
    lock: set[str]
    files: dict[str, bytes]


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
    earlier = Earlier(archive, plan, folds)
    earlier.recall({name: model for name, model in models.items() if not model.uses_r})
    work = Work(archive, models, folds, plan, set(earlier.found))
    # On one machine, all stocks' R work goes first, so that fits which stocks share are made once.
    if not scheduler:
        _send_to_r(work, list(folds))
        earlier.recall({name: model for name, model in models.items() if model.uses_r})
        work = replace(work, done=set(earlier.found))
    forecasts = sum(len(folds[s]) for s in folds for name in models if (s, name) not in work.done)
    processes = min(archive.r.jobs, len(folds)) if forecasts >= _WORTH_SHARING else 1
    jobs, results = archive.r.jobs, {}
    if processes > 1 or scheduler:
        archive.r.jobs = 1
        pool.retire_idle()  # The Python workers need their memory.
    try:
        with progress.track("Stocks", len(folds)) as advance:
            for made in run_jobs(_run_stock, work, list(folds), processes, scheduler):
                stock = made.stock
                for name, outcomes in made.outcomes.items():
                    earlier.keep(stock, name, outcomes)
                results[stock] = result = StockResult(stock)
                by_model = [
                    made.outcomes.get(name) or earlier.found[stock, name] for name in models
                ]
                for fold, *of_fold in zip(folds[stock], *by_model, strict=True):
                    for outcome in of_fold:
                        result.add(fold, outcome, models)
                result.known = made.known if result.finals else None
                archive.r.runtime.update(made.runtime)
                archive.r.lock.update(made.lock)
                archive.r.files.update(made.files)
                advance(1)
    finally:
        archive.r.jobs = jobs
    return [results[stock] for stock in folds], refused


def _send_to_r(work: Work, stocks: list[str]) -> None:
    histories = [work.archive.history(s, fold) for s in stocks for fold in work.folds[s]]
    tasks = [task for model in work.models.values() for task in planned(model, histories)]
    # Several stocks' fits would all be in memory at once, and may be made in other processes.
    with meanwhile.doing(_without_r(work, stocks[0], histories) if len(stocks) == 1 else ()):
        work.archive.r.solve(tasks)


def _without_r(work: Work, stock: str, histories: list[History]) -> Iterator[None]:
    for name, model in work.models.items():
        if model.is_repeatable and not model.uses_r and (stock, name) not in work.done:
            for history in histories:
                with suppress(BridgeError):
                    forecast(model, history)
                yield


def _run_stock(work: Work, stock: str) -> _Made:
    archive, folds, plan = work.archive, work.folds[stock], work.plan
    _send_to_r(work, [stock])
    models = {name: one for name, one in work.models.items() if (stock, name) not in work.done}
    outcomes: dict[str, list[Outcome]] = {name: [] for name in models}
    with collecting_seldom(), progress.track("Validating", len(folds) * len(models)) as advance:
        for fold in folds:
            place = (archive.stocks[stock], fold, archive.history(stock, fold))
            for name, model in models.items():
                outcomes[name].append(fold_outcome(name, model, *place, plan))
                advance(1)
    known = None
    with suppress(BridgeError):  # Then no model has a forecast.
        known = archive.history(stock, folds[-1]).known
    if len(work.folds) > 1:
        archive.release(stock)
    r = archive.r
    return _Made(stock, outcomes, known, dict(r.runtime), set(r.lock), dict(r.files))


def long_table(results: list[StockResult]) -> pd.DataFrame:
    """Every forecast of every fold, the run's own among them under the scheme "forecast"."""
    return pd.DataFrame([row for result in results for row in result.rows])


def age_table(results: list[StockResult]) -> pd.DataFrame:
    rows = [row for result in results for row in result.age_rows]
    return pd.DataFrame(rows, columns=list(AGE_COLUMNS))
