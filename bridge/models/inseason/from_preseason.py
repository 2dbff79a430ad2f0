"""The in-season default: start from the pre-season forecast, and move as the counts earn it.

Each member regresses the pre-season forecast's log error on how far the counts stand from that
forecast. The first member has no terms at all. Members are weighed by their marginal likelihood
in this river's earlier seasons on this day, so early, uninformative counts get little say.
"""

from dataclasses import dataclass

import numpy as np

from bridge.arrays import Floats
from bridge.core.distribution import Distribution, Member, around, log_student, mixture
from bridge.core.history import History
from bridge.core.protocol import Fitted, Model, forecast
from bridge.errors import TooFewYears
from bridge.formula import rcode
from bridge.models.simple import needed_value
from bridge.notes import Kind, Note

_FEWEST_SEASONS = 4
# A season ten years old counts for about a third of last year's: fisheries and gear change.
_DISCOUNT = 0.9
_RAISED = Note(Kind.FIT, "The forecast is raised to the fish already counted.")
_SMOOTHINGS = np.array([0.2, 0.5, 1.0])
_MEMBERS = {
    "pre-season forecast": (),
    "count so far": ("count",),
    "last five days": ("recent",),
    "count so far and last five days": ("count", "recent"),
}


def smoothed_level(logs: Floats) -> Floats:
    """For each year, from earlier years alone: the mean of three exponential smoothings."""
    forecasts, levels = np.full(len(logs), np.nan), None
    for year, value in enumerate(logs):
        if levels is not None:
            forecasts[year] = levels.mean()
        if not np.isnan(value):
            levels = (
                np.full(3, value) if levels is None else levels + _SMOOTHINGS * (value - levels)
            )
    return forecasts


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
class Update(Model):
    counts_are_fish: bool = True

    def fit(self, history: History) -> Fitted:
        known, at, prior = history.known, history.at, _preseason(history)
        error = np.log(np.where(history.values > 0, history.values, np.nan)) - prior
        use = ~np.isnan(error + known["count"])
        if use.sum() < _FEWEST_SEASONS:
            raise TooFewYears(f"Too few years: it needs {_FEWEST_SEASONS + 1} earlier seasons.")
        weights = _DISCOUNT ** np.abs(known.labels[use] - history.year)
        signals = {}
        for name in ("count", "recent"):
            # A tenth of the usual count is added, so that a near-empty day is not a huge signal.
            if (usual := float(known[name][use].mean())) > 0:
                signals[name] = np.log(known[name] + 0.1 * usual) - prior
        parts, evidence = {}, []
        for label, names in _MEMBERS.items():
            if set(names) <= set(signals) and use.sum() >= _FEWEST_SEASONS + len(names):
                x = np.column_stack([signals[name] for name in names] or [np.empty((len(use), 0))])
                centre, sd, df, likelihood = _regress(x[use], error[use], weights, x[at])
                point = float(np.exp(prior[at] + centre))
                parts[label] = Distribution(point, log_student(point, sd, df))
                evidence.append(likelihood)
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
        return Fitted(made.at_least(floor, _RAISED), {"engine": "native"})

    def r_code(self, history: History) -> str:
        members = forecast(self, history).distribution.members
        return rcode.call(
            "inseason_update",
            _rows_code(history),
            rcode.call("list", *(list(_MEMBERS[member.name]) for member in members)),
            [member.weight for member in members],
            at_least_count=self.counts_are_fish,
        )


def _regress(
    x: Floats, y: Floats, weights: Floats, new: Floats
) -> tuple[float, float, float, float]:
    """Weighted regression under Zellner's unit-information prior.

    Returns the prediction, its spread and df, and the log Bayes factor against no change at all.
    """
    n = weights.sum() ** 2 / (weights @ weights)
    weights = weights * n / weights.sum()
    total = max(float(weights @ y**2), 1e-300)
    if not x.shape[1]:
        return 0.0, np.sqrt(total / n), n, 0.0
    design, row = np.column_stack([np.ones(len(y)), x]), np.append(1.0, new)
    inverse = np.linalg.pinv(design.T @ (design * weights[:, None]))
    moments, shrink = design.T @ (weights * y), n / (n + 1)
    left = max(total - shrink * float(moments @ inverse @ moments), 1e-300)
    spread = np.sqrt(left / n * (1 + shrink * row @ inverse @ row))
    factor = -design.shape[1] / 2 * np.log1p(n) - n / 2 * np.log(left / total)
    return float(shrink * row @ inverse @ moments), float(spread), float(n), float(factor)
