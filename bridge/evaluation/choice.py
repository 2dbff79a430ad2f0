"""Which model is put forward: for the forecast, and by the same rule for each hindcast year.

The first in rank owes part of its lead to luck, and on real stocks it then does worse than `auto`.
So `auto` stays unless the mean of |auto's error| − |another's error| is over two standard errors.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from bridge.arrays import Floats, Mask
from bridge.core.distribution import Distribution
from bridge.evaluation.metrics import INPUTS, score
from bridge.evaluation.outcomes import Forecast, StockResult
from bridge.evaluation.ranks import LEAST_SHARE, places

_STANDARD_ERRORS = 2
_FEWEST_PAIRS = 5  # With fewer years, a standard error says little.
_COLUMNS = ["stock", "year", "model", "point", "lower", "upper", "observed"]


class Reason(StrEnum):
    ONLY = "only model"
    NAMED = "named"
    AUTO = "auto kept"
    BEAT_AUTO = "beat auto"
    RANK = "rank"


class Choice(NamedTuple):
    """What is put forward for one stock and year."""

    row: Forecast
    distribution: Distribution
    reason: Reason


@dataclass(frozen=True)
class Rule:
    models: Sequence[str]  # Those that may be put forward. A tie goes to the earlier.
    use: str | None
    auto: str | None  # The model that stays unless it is clearly beaten.
    rank_by: Sequence[str]
    level: float
    scaled: bool = False
    own_years: bool = False


class _TrackRecords:
    """One stock's past forecasts, as arrays with a row for each model and a column for each year."""

    def __init__(self, rows: Sequence[Forecast], rule: Rule) -> None:
        self._rule = rule
        self.years = np.unique([row.year for row in rows]).astype(int)
        self._values = {n: np.full((len(rule.models), len(self.years)), np.nan) for n in INPUTS}
        at = (
            np.array([rule.models.index(row.model) for row in rows], dtype=int),
            np.searchsorted(self.years, [row.year for row in rows]),
        )
        for name, values in self._values.items():
            values[at] = [getattr(row, name) for row in rows]
        self._misses = np.abs(self._values["point"] - self._values["observed"])

    def first_in_rank(self, names: Sequence[str], known: Mask) -> str:
        rule, scored = self._rule, ~np.isnan(self._misses) & known
        counts = scored.sum(axis=1)
        if not rule.own_years:
            is_ranked = (counts > 0) & (counts >= LEAST_SHARE * counts.max())
            scored = np.outer(is_ranked, scored[is_ranked].all(axis=0))
        ranked = np.flatnonzero(scored.any(axis=1)).tolist()
        if not ranked:
            return names[0]
        scores = [
            score({name: values[m, scored[m]] for name, values in self._values.items()}, rule.level)
            for m in ranked
        ]
        columns = {name: np.array([one[name] for one in scores]) for name in scores[0]}
        sums = sum(places(columns, name, rule.level, rule.scaled) for name in rule.rank_by)
        standing = {rule.models[m]: one for m, one in zip(ranked, np.ravel(sums), strict=True)}
        return min(names, key=lambda name: standing.get(name, np.inf))

    def has_beaten(self, name: str, other: str, known: Mask) -> bool:
        ours, theirs = (self._misses[self._rule.models.index(one), known] for one in (name, other))
        both = ~np.isnan(ours + theirs)
        if both.sum() < _FEWEST_PAIRS:
            return False
        gains: Floats = (theirs - ours)[both]
        error = gains.std(ddof=1) / np.sqrt(len(gains))
        rounding = 1e-9 * np.nanmax(self._values["observed"][:, known])
        return bool(gains.mean() > _STANDARD_ERRORS * error + rounding)


def _choose(
    names: Sequence[str], wild: Collection[str], past: _TrackRecords, known: Mask, rule: Rule
) -> tuple[str, Reason]:
    """`names` are the models that have a forecast, and `known` marks the years whose run is in."""
    if len(rule.models) == 1:
        return names[0], Reason.ONLY
    if rule.use is not None and rule.use in names:
        return rule.use, Reason.NAMED
    names = [name for name in names if name not in wild] or names
    if rule.auto is None or rule.auto not in names:
        return past.first_in_rank(names, known), Reason.RANK
    if better := [name for name in names if past.has_beaten(name, rule.auto, known)]:
        return past.first_in_rank(better, known), Reason.BEAT_AUTO
    return rule.auto, Reason.AUTO


def put_forward(results: Sequence[StockResult], rule: Rule) -> dict[str, list[Choice]]:
    """Each stock's choice for every hindcast year, and last, for the forecast if it has one."""
    rows = {one.stock: [r for r in one.rows if r.model in rule.models] for one in results}
    has_hindcasts = any(
        row.scheme == "hindcast" and row.status == "ok" and row.year < own[-1].year
        for own in rows.values()
        for row in own
    )
    judged_on = "hindcast" if has_hindcasts else "loo"
    choices: dict[str, list[Choice]] = {}
    for result in results:
        own = rows[result.stock]
        past = _TrackRecords([row for row in own if row.scheme == judged_on], rule)
        folds: dict[tuple[str, int], dict[str, Forecast]] = {}
        for row in own:
            if row.scheme != "loo" and row.status == "ok":
                folds.setdefault((row.scheme, row.year), {})[row.model] = row
        choices[result.stock] = []
        for (scheme, year), made in folds.items():
            known = past.years <= year - own[-1].horizon
            known &= scheme == "forecast" or judged_on == "hindcast"
            wild = [name for name in made if (name, scheme, year) in result.wild]
            name, reason = _choose(list(made), wild, past, known, rule)
            choice = Choice(made[name], result.distribution(made[name]), reason)
            choices[result.stock].append(choice)
    return choices


def choices_table(choices: Mapping[str, Sequence[Choice]]) -> pd.DataFrame:
    """What would have been put forward in each past year."""
    rows = [one.row for own in choices.values() for one in own if one.row.scheme == "hindcast"]
    return pd.DataFrame(rows, columns=list(Forecast._fields))[_COLUMNS]
