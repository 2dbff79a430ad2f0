"""What a run adds for a search: its leaders, the skill they seem to have, and a test against chance."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bridge import progress
from bridge.core.history import Archive, Fold, History
from bridge.core.protocol import Model, planned
from bridge.errors import BridgeError
from bridge.evaluation.folds import Plan
from bridge.evaluation.loop import long_table, run_loop
from bridge.evaluation.metrics import metrics_table
from bridge.evaluation.parallel import run_jobs
from bridge.procedures.search.model import Search
from bridge.procedures.search.surrogates import surrogate
from bridge.r.batches import Session
from bridge.report.lookup import HINDSIGHT


def final_history(archive: Archive, stock: str, plan: Plan) -> History:
    return archive.history(
        stock, Fold(plan.forecast_year(archive.stocks[stock]), "forecast", plan.window)
    )


def with_hindsight(archive: Archive, models: dict[str, Model], plan: Plan) -> dict[str, Model]:
    """Beside each search, its final choice held fixed. That one's skill includes the choosing."""
    if len(archive.stocks) > 1 or not plan.schemes:
        return models
    (stock, series), extended = next(iter(archive.stocks.items())), {}
    for name, model in models.items():
        extended[name] = model
        if isinstance(model, Search):
            archive.r.solve(planned(model, [archive.history(stock, f) for f in plan.folds(series)]))
            history = final_history(archive, stock, plan)
            can_forecast = bool(model.leaders(history, model.average, True))
            extended[name + HINDSIGHT] = model.chosen(history, can_forecast)
    return extended


@dataclass(frozen=True)
class _Trial:
    archive: Archive
    stock: str
    search: Search
    plan: Plan


def chance_table(
    archive: Archive, stock: str, search: Search, plan: Plan, count: int, scheduler: str | None
) -> pd.DataFrame:
    """The real search's best GCV and nested skill, among those of searches on surrogates."""
    plan = replace(plan, schemes=tuple(scheme for scheme in plan.schemes if scheme == "hindcast"))
    trial, found = _Trial(archive, stock, search, plan), {}
    real = _score(archive, stock, search, plan)
    with progress.track("Surrogates", count) as advance:
        for number, pair in run_jobs(
            _try, trial, range(count), min(archive.r.jobs, count), scheduler
        ):
            found[number] = pair
            advance(1)
    scores = np.array([found[number] for number in range(count)])
    rows = []
    for i, (name, sign) in enumerate((("best_gcv", -1), ("nested_log_skill", 1))):
        if not np.isnan(real[i]):
            as_good = int(np.sum(sign * scores[:, i] >= sign * real[i]))
            rows.append(
                (name, real[i], np.nanmedian(scores[:, i]), count, (as_good + 1) / (count + 1))
            )
    return pd.DataFrame(
        rows, columns=["statistic", "real", "surrogate_median", "surrogates", "p_value"]
    )


def _try(trial: _Trial, number: int) -> tuple[int, tuple[float, float]]:
    """The required terms stay real, so the test is of what the search adds to them."""
    real, search = trial.archive, trial.search
    history = final_history(real, trial.stock, trial.plan)
    series = real.stocks[trial.stock]
    names = [
        n
        for n in search.candidate_names(history)
        if n not in search.always and n in series.rows.columns
    ]
    made = surrogate(series, names, history.year, real.seed, number)
    archive = Archive(
        {made.stock: made}, steps=real.steps, r=Session(1, real.r.time_limit), seed=real.seed
    )
    try:
        return number, _score(archive, made.stock, replace(search, top=1), trial.plan)
    except BridgeError as error:
        raise BridgeError(f"Surrogate {number}: {error}") from None


def _score(archive: Archive, stock: str, search: Search, plan: Plan) -> tuple[float, float]:
    skill = np.nan
    if plan.schemes:
        table = long_table(run_loop(archive, {"search": search}, plan)[0])
        skill = metrics_table(table[table["scheme"] == "hindcast"], plan.level)["log_skill"].iloc[0]
    return search.leaders(final_history(archive, stock, plan), 1, False)[0][1].score, skill
