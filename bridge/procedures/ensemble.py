"""Combine several models' forecasts. The interval comes from the mixture of theirs."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from bridge.arrays import Floats
from bridge.core.distribution import Distribution, Member, log_offset, mixture
from bridge.core.history import History
from bridge.core.protocol import Fitted, Model, forecast, past_points, planned
from bridge.errors import BridgeError, ModelError, TooFewYears
from bridge.formula import rcode
from bridge.notes import fit_notes
from bridge.procedures import weights as weighing
from bridge.r.tasks import Task
from bridge.stocks.ages import Age

_FEWEST_ERRORS = 3
_FEWEST_FOR_PAIRS = 5


@dataclass(frozen=True)
class Combination(Model):
    """A model made of named members, whose order does not matter."""

    members: tuple[tuple[str, Model], ...]

    def __post_init__(self) -> None:
        if not self.members:
            raise BridgeError("An ensemble has no members.\nList them under members.")
        object.__setattr__(self, "members", tuple(sorted(self.members, key=lambda pair: pair[0])))

    def parts(self) -> tuple[Model, ...]:
        return tuple(model for _, model in self.members)

    def in_hindsight(self, history: History) -> Model:
        fixed = tuple((name, model.in_hindsight(history)) for name, model in self.members)
        return replace(self, members=fixed)

    def r_code(self, history: History) -> str | None:
        return self._combined_code(history, lambda model: model.r_code(history))

    def age_r_code(self, history: History, age: Age) -> str | None:
        if forecast(self, history).about["scale"] == "log":
            return None
        return self._combined_code(history, lambda model: model.age_r_code(history, age))

    def _combined_code(
        self, history: History, code_of: Callable[[Model], str | None]
    ) -> str | None:
        fitted, models = forecast(self, history), dict(self.members)
        used = [member for member in fitted.distribution.members if member.weight > 0]
        codes = {member.name: code_of(models[member.name]) for member in used}
        if None in codes.values():
            return None
        return rcode.call(
            "combine",
            {name: rcode.Code(code) for name, code in codes.items()},
            [member.weight for member in used],
            on_logs=True if fitted.about["scale"] == "log" else None,
        )

    def judged_on(self, history: History) -> list[tuple[History, float]]:
        """The earlier years whose hindcasts decide the weights."""
        return []

    def requests(self, history: History) -> Iterable[Task]:
        histories = [history, *(earlier for earlier, _ in self.judged_on(history))]
        return [task for _, model in self.members for task in planned(model, histories)]

    def track_record(self, history: History) -> tuple[Floats, Floats]:
        """The members' earlier hindcasts, a column each, and the runs that came."""
        earlier = self.judged_on(history)
        points = np.column_stack([past_points(model, earlier) for _, model in self.members])
        return points, np.array([run for _, run in earlier])


def combine(
    fits: Mapping[str, Fitted], weights: Floats, scale: str, about: Mapping[str, object]
) -> Fitted:
    """The weighted mean of the members' points, on the natural or the log scale."""
    parts = [fitted.distribution for fitted in fits.values()]
    used = {name: float(w) for name, w in zip(fits, weights, strict=True) if w > 0}
    kept, shares = [fits[name].distribution for name in used], np.array(list(used.values()))
    points = np.array([part.point for part in kept])
    with np.errstate(divide="ignore"):
        point = float(np.exp(shares @ np.log(points)) if scale == "log" else shares @ points)
    ages = {}
    if all(part.ages for part in kept):
        by_age = {label: [part.ages[label] for part in kept] for label in kept[0].ages}
        to_total = point / max(float(shares @ points), 1e-300)
        ages = {
            label: Distribution(
                to_total * (shares @ [p.point for p in found]), mixture(found, shares)
            )
            for label, found in by_age.items()
        }
    made = Distribution(
        point,
        mixture(kept, shares),
        "mean" if scale != "log" and all(part.centre == "mean" for part in kept) else "median",
        "mixture",
        tuple(dict.fromkeys(note for part in kept for note in part.notes)),
        tuple(Member(n, float(w), p.point) for n, w, p in zip(fits, weights, parts, strict=True)),
        ages,
        is_corrected=scale != "log" and all(part.is_corrected for part in kept),
    )
    notes = tuple(dict.fromkeys(note for name in used for note in fits[name].notes))
    return Fitted(made, {"engine": "ensemble", "scale": scale, **about}, notes, members=fits)


@dataclass(frozen=True)
class Ensemble(Combination):
    weights: Literal["equal", "inverse-error", "inverse-variance", "akaike", "stacked", "best"] = (
        "equal"
    )
    scale: Literal["natural", "log"] = "natural"  # For combining, and for judging past errors.
    best: int = 3  # How many members "best" keeps.
    years: int | None = None  # Judge on only this many recent years.

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.best < 1 or (self.years or 1) < 1:
            raise BridgeError("An ensemble's best and years must be 1 or more.")

    def judged_on(self, history: History) -> list[tuple[History, float]]:
        return [] if self.weights in ("equal", "akaike") else history.earlier(self.years)

    def fit(self, history: History) -> Fitted:
        fits = {}
        for name, model in self.members:
            try:
                fits[name] = forecast(model, history)
            except ModelError as error:
                raise error.within(f"Its member {name} failed") from None
        rule = self.weights
        weights: Floats = np.ones(len(fits))
        if rule == "akaike":
            weights = weighing.akaike(fits, history.target)
        elif rule != "equal":
            points, runs = self.track_record(history)
            shared = ~np.isnan(points).any(axis=1)
            points, runs = points[shared], runs[shared, None]
            if len(runs) < _FEWEST_ERRORS:
                rule = "equal"
            else:
                offset = log_offset(np.hstack([points, runs]).ravel())
                errors = (
                    np.log((points + offset) / (runs + offset))
                    if self.scale == "log"
                    else points - runs
                )
                weights = weighing.from_errors(errors, rule, self.best)
        fitted = combine(fits, weights / weights.sum(), self.scale, {"weights": rule})
        if rule == self.weights:
            return fitted
        too_early = f"With fewer than {_FEWEST_ERRORS} earlier hindcasts, the weights are equal."
        return replace(fitted, notes=fitted.notes + fit_notes(too_early))


@dataclass(frozen=True)
class LeastCorrelatedPair(Combination):
    """The mean of the two members whose errors are least correlated (Haeseker et al. 2008)."""

    hindsight: bool = False  # Choose on all years, as the paper did.

    def judged_on(self, history: History) -> list[tuple[History, float]]:
        return (history.hindsight() if self.hindsight else history).earlier()

    def fit(self, history: History) -> Fitted:
        points, runs = self.track_record(history)
        works = [not np.isnan(past_points(model, [(history, 0.0)])[0]) for _, model in self.members]
        correlation = _correlations((points - runs[:, None]) * np.where(works, 1.0, np.nan))
        if np.isnan(correlation).all():
            raise TooFewYears(
                f"Too few years: no two members share {_FEWEST_FOR_PAIRS} earlier hindcasts."
            )
        pair = np.unravel_index(np.nanargmin(correlation), correlation.shape)
        fits = {self.members[i][0]: forecast(self.members[i][1], history) for i in pair}
        about = {"pair": list(fits), "correlation": float(correlation[pair])}
        return combine(fits, np.full(2, 0.5), "natural", about)


def _correlations(errors: Floats) -> Floats:
    """Between columns, on the rows that each pair shares. Only the upper triangle is filled."""
    known = (~np.isnan(errors)).astype(float)
    x = np.nan_to_num(errors)
    with np.errstate(divide="ignore", invalid="ignore"):
        n, sums = known.T @ known, x.T @ known
        spread = (x**2).T @ known - sums**2 / n
        r = (x.T @ x - sums * sums.T / n) / np.sqrt(spread * spread.T)
    return np.where(np.triu(n >= _FEWEST_FOR_PAIRS, 1) & np.isfinite(r), r, np.nan)
