"""The in-season default: start from the pre-season forecast, and move as the counts earn it.

Each member regresses the pre-season forecast's log error on how far the counts stand from that
forecast. The first member has no terms at all. Members are weighed by their marginal likelihood
in this river's earlier seasons on this day, so early, uninformative counts get little say.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from bridge.arrays import Floats, Mask
from bridge.core.distribution import Distribution, Member, around, log_student, mixture
from bridge.core.history import History
from bridge.core.protocol import Fitted, Model, forecast
from bridge.errors import TooFewYears, spans
from bridge.formula import rcode
from bridge.models.simple import needed_value
from bridge.notes import Kind, Note

_FEWEST_SEASONS = 4
# A season ten years old counts for about a third of last year's: fisheries and gear change.
_DISCOUNT = 0.9
_RAISED = Note(Kind.FIT, "The forecast is raised to the fish already counted.")
_SMOOTHINGS = np.array([0.2, 0.5, 1.0])


def smoothed_level(logs: Floats) -> Floats:
    """For each year, from earlier years alone: the mean of three exponential smoothings."""
    known = ~np.isnan(logs)
    levels = np.append(np.nan, _smoother(int(known.sum())) @ logs[known])
    return np.asarray(levels[known.cumsum() - known])


@lru_cache(maxsize=4)
def _largest_smoother(size: int) -> Floats:
    back = np.subtract.outer(np.arange(size), np.arange(size))[..., None]
    weights = (back >= 0) * (1 - _SMOOTHINGS) ** np.abs(back)
    weights[:, 1:] *= _SMOOTHINGS  # The first value starts each level.
    return np.asarray(weights.mean(axis=2))


def _smoother(size: int) -> Floats:
    """A row for each year, with the weight of each value up to it. Folds share one matrix."""
    return _largest_smoother(128 * (size // 128 + 1))[:size, :size]


def _rows_code(history: History) -> rcode.Code:
    """Earlier seasons' pre-season forecasts are not used if this season has none."""
    if history.years_lacking("preseason"):
        return rcode.Code('rows[names(rows) != "preseason"]')
    return rcode.Code("rows")


def _preseason(history: History) -> Floats:
    """The log of the user's pre-season forecast, or where there is none, of one from past runs."""
    own = smoothed_level(np.log(np.where(history.values > 0, history.values, np.nan)))
    if "preseason" not in history.known.columns or history.years_lacking("preseason"):
        return own
    given = history.known.numbers("preseason")
    return np.where(given > 0, np.log(np.where(given > 0, given, 1.0)), own)


@dataclass(frozen=True)
class Preseason(Model):
    """The pre-season forecast alone."""

    def fit(self, history: History) -> Fitted:
        past = np.exp(_preseason(history))
        point = float(past[history.at])
        made = Distribution(point, around(point, history.values, past), interval="past errors")
        return Fitted(made, {"engine": "native"}, past=past)

    def r_code(self, history: History) -> str:
        return f"exp(preseason({_rows_code(history)})[nrow(rows)])"


@dataclass(frozen=True)
class _Member:
    signals: tuple[str, ...]
    prior: float = 1.0
    from_count: bool = False  # Whether it starts from the count, and forecasts what is to come.


_MEMBERS = {
    "pre-season forecast": _Member(()),
    "count so far": _Member(("count",)),
    "last five days": _Member(("recent",)),
    "count so far and last five days": _Member(("count", "recent")),
}
# This member joins once most of a season is usually in. Its errors, and so the forecast's, then
# shrink to nothing.
_MOSTLY_COUNTED = 0.9
_TO_COME = {"fish still to come": _Member(("pace",), from_count=True)}


@dataclass(frozen=True)
class Update(Model):
    counts_are_fish: bool = True
    follows_count: bool = True

    @property
    def is_auto(self) -> bool:
        return True

    @property
    def takes_covariates(self) -> bool:
        return True

    def _signals(self, history: History, prior: Floats, use: Mask) -> dict[str, Floats]:
        known, signals = history.known, {}
        for name in ("count", "recent"):
            # A tenth of the usual count is added, so that a near-empty day is not a huge signal.
            if (usual := float(known[name][use].mean())) > 0:
                signals[name] = np.log(known[name] + 0.1 * usual) - prior
        needed = use | (known.labels == history.year)
        is_late = np.median(known["count"][use] / history.values[use]) >= _MOSTLY_COUNTED
        if self.follows_count and is_late and (known["count"][needed] > 0).all():
            signals["pace"] = np.log1p(known["recent"] / np.where(needed, known["count"], np.nan))
        for name in history.covariates:
            values = history.available(name)
            seen = values[use & ~np.isnan(values)]
            if np.isnan(values[history.at]) or len(seen) < _FEWEST_SEASONS or not np.ptp(seen):
                continue
            values = np.where(np.isnan(values), seen.mean(), values)
            signals[f"value {name}"] = (values - seen.mean()) / seen.std()
            if values[needed].min() > 0:  # It may be a count of fish, as jacks are.
                signals[f"log {name}"] = np.log(np.where(needed, values, np.nan)) - prior
        return signals

    def _members(self, history: History) -> dict[str, _Member]:
        """The covariates' members together get no more prior weight than the others."""
        members = _MEMBERS | _TO_COME
        sets: list[tuple[str, ...]] = [
            (f"{form} {name}",) for name in history.covariates for form in ("value", "log")
        ]
        sets += [
            (*one, *other) for one, other in combinations(sets, 2) if _column(one) != _column(other)
        ]
        for extra in sets:
            for label, plain in (_MEMBERS | _TO_COME).items():
                words = " and ".join(name.removeprefix("value ") for name in extra)
                members[f"{label}, with {words}"] = _Member(
                    (*plain.signals, *extra), 1 / len(sets), plain.from_count
                )
        return members

    def fit(self, history: History) -> Fitted:
        known, at, prior = history.known, history.at, _preseason(history)
        logs = np.log(np.where(history.values > 0, history.values, np.nan))
        use = ~np.isnan(logs - prior + known["count"])
        if use.sum() < _FEWEST_SEASONS:
            raise TooFewYears(f"Too few years: it needs {_FEWEST_SEASONS + 1} earlier seasons.")
        weights = _DISCOUNT ** np.abs(known.labels[use] - history.year)
        signals = self._signals(history, prior, use)
        log_count = np.log(np.where(known["count"] > 0, known["count"], np.nan))
        parts, evidence = {}, []
        for label, member in self._members(history).items():
            names = member.signals
            if set(names) <= set(signals) and use.sum() >= _FEWEST_SEASONS + len(names):
                start = log_count if member.from_count else prior
                x = np.column_stack([signals[name] for name in names] or [np.empty((len(use), 0))])
                centre, sd, df, likelihood = _regress(x[use], (logs - start)[use], weights, x[at])
                point = float(np.exp(start[at] + centre))
                parts[label] = Distribution(point, log_student(point, sd, df))
                evidence.append(likelihood + np.log(member.prior))
        shares = np.exp(np.array(evidence) - max(evidence))
        shares /= shares.sum()
        made = Distribution(
            float(np.exp(shares @ np.log([part.point for part in parts.values()]))),
            mixture(list(parts.values()), shares),
            interval="mixture",
            members=tuple(
                Member(label, float(share), part.point)
                for (label, part), share in zip(parts.items(), shares, strict=True)
            ),
        )
        counted, seen = needed_value(history.rows, "count"), known["count"][use]
        if not seen.min() <= counted <= seen.max():
            text = (
                f"The count so far, {counted:.6g}, is outside the range of earlier seasons "
                f"({seen.min():.6g} to {seen.max():.6g})."
            )
            made = made.noting(Note(Kind.EXTRAPOLATION, text))
        floor = counted if self.counts_are_fish else 0.0
        notes = tuple(_covariate_notes(history, signals, use)) if history.final else ()
        return Fitted(made.at_least(floor, _RAISED), {"engine": "native"}, notes)

    def r_code(self, history: History) -> str:
        used, members = forecast(self, history).distribution.members, self._members(history)
        return rcode.call(
            "inseason_update",
            _rows_code(history),
            rcode.call("list", *(list(members[one.name].signals) for one in used)),
            [one.weight for one in used],
            at_least_count=self.counts_are_fish,
        )


def _column(signals: tuple[str, ...]) -> str:
    return signals[0].partition(" ")[2]


def _covariate_notes(history: History, signals: Collection[str], use: Mask) -> Iterator[Note]:
    for name in history.covariates:
        values = history.known.numbers(name)
        if np.isnan(values[history.at]):
            yield Note(Kind.LEFT_OUT, f"{name} is left out: it has no value for {history.year}.")
        elif f"value {name}" not in signals:
            yield Note(Kind.LEFT_OUT, f"{name} is left out: too few earlier seasons differ in it.")
        elif len(gaps := history.known.labels[use & np.isnan(values)]):
            yield Note(Kind.LEFT_OUT, f"{name} is blank for {spans(gaps)}, where its mean is used.")


def _regress(
    x: Floats, y: Floats, weights: Floats, new: Floats
) -> tuple[float, float, float, float]:
    """Weighted regression under Zellner's unit-information prior.

    Returns the prediction, its spread and df, and the log marginal likelihood.
    """
    n = weights.sum() ** 2 / (weights @ weights)
    weights = weights * n / weights.sum()
    total = max(float(weights @ y**2), 1e-300)
    if not x.shape[1]:
        return 0.0, np.sqrt(total / n), n, -n / 2 * np.log(total)
    design, row = np.column_stack([np.ones(len(y)), x]), np.append(1.0, new)
    inverse = np.linalg.pinv(design.T @ (design * weights[:, None]))
    moments, shrink = design.T @ (weights * y), n / (n + 1)
    left = max(total - shrink * float(moments @ inverse @ moments), 1e-300)
    spread = np.sqrt(left / n * (1 + shrink * row @ inverse @ row))
    factor = -design.shape[1] / 2 * np.log1p(n) - n / 2 * np.log(left)
    return float(shrink * row @ inverse @ moments), float(spread), float(n), float(factor)
