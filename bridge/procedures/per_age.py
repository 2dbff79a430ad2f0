"""Forecast each age with its own model, named or chosen by earlier errors, and add them up."""

from abc import abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bridge.arrays import Floats
from bridge.core.age_sums import NO_FISH, add_ages
from bridge.core.distribution import Distribution, Member, mixture
from bridge.core.history import History
from bridge.core.protocol import Fitted, Model, forecast
from bridge.errors import BridgeError, ModelError, Remedy, listing
from bridge.formula import rcode
from bridge.notes import Note, fit_notes
from bridge.procedures.ensemble import Combination
from bridge.stocks.ages import Age

OTHERS = "others"
_FEWEST_ERRORS = 3


@dataclass(frozen=True)
class _PerAge(Combination):
    @property
    def is_by_age(self) -> bool:
        return True

    def judged_on(self, history: History) -> list[tuple[History, float]]:
        return history.earlier()

    @abstractmethod
    def weigh(self, age: Age, past: Floats, history: History) -> tuple[Floats, tuple[Note, ...]]:
        """Each member's weight for an age. `past` has their hindcasts of it, a column each."""

    def _hindcasts(self, history: History) -> Floats:
        """The members' earlier forecasts, by row of `known`, age and member."""
        past = np.full((*history.fish.shape, len(self.members)), np.nan)
        for earlier, _ in self.judged_on(history):
            if (row := earlier.year - int(history.known.labels[0])) >= 0:
                past[row] = np.column_stack([_points(model, earlier) for model in self.parts()])
        return past

    def _ages_of(self, name: str, history: History) -> dict[str, Distribution]:
        try:
            ages = forecast(dict(self.members)[name], history).distribution.ages
        except ModelError as error:
            raise error.within(f"Its member {name} failed") from None
        if not ages:
            raise ModelError(f"{name} forecasts only the total.\nGive it by_age = true.")
        return dict(ages)

    def fit(self, history: History) -> Fitted:
        if not history.ages:
            raise ModelError(
                f"It needs returns by age, and the table has none.\nUse {Remedy('age')}."
            )
        hindcasts, past = self._hindcasts(history), np.full(history.fish.shape, np.nan)
        parts, members = {}, []
        notes: list[Note] = []
        for i, age in enumerate(history.ages):
            if not age.counted:
                continue
            weights, said = self.weigh(age, hindcasts[:, i], history)
            used = np.flatnonzero(weights)
            names, shares = [self.members[k][0] for k in used], weights[used] / weights.sum()
            own = [self._ages_of(name, history).get(age.label, NO_FISH) for name in names]
            point = float(shares @ [one.point for one in own])
            parts[age.label] = (
                own[0] if len(own) == 1 else Distribution(point, mixture(own, shares))
            )
            past[:, i] = hindcasts[:, i, used] @ shares
            for name, share, one in zip(names, shares.tolist(), own, strict=True):
                members.append(Member(name, share, one.point, age.label))
                notes += forecast(dict(self.members)[name], history).notes
            notes += said
        total = add_ages(parts, past, history, tuple(members))
        return Fitted(total, {"engine": "ensemble"}, tuple(dict.fromkeys(notes)))

    def r_code(self, history: History) -> str | None:
        codes = [self.age_r_code(history, age) for age in history.ages if age.counted]
        return None if None in codes else rcode.call("sum", *codes)

    def age_r_code(self, history: History, age: Age) -> str | None:
        used = [m for m in forecast(self, history).distribution.members if m.age == age.label]
        codes = {m.name: dict(self.members)[m.name].age_r_code(history, age) for m in used}
        if None in codes.values():
            return None
        named = {name: rcode.Code(code) for name, code in codes.items()}
        return rcode.call("combine", named, [member.weight for member in used])


def _points(model: Model, history: History) -> Floats:
    """A model's forecast of each age, NaN where it has none."""

    def look() -> Floats:
        with suppress(BridgeError):
            if ages := forecast(model, history).distribution.ages:
                return np.array([ages.get(age.label, NO_FISH).point for age in history.ages])
        return np.full(len(history.ages), np.nan)

    return history.memo(("ages' points", model), look)


@dataclass(frozen=True)
class NamedByAge(_PerAge):
    ages: tuple[tuple[str, str], ...]  # An age's label, or "others", and its member's name.

    def weigh(self, age: Age, past: Floats, history: History) -> tuple[Floats, tuple[Note, ...]]:
        named, labels = dict(self.ages), [one.label for one in history.ages]
        if OTHERS not in named and age.label not in named:
            raise BridgeError(
                f"No model is named for age {age.label}.\n"
                f"Under ages, name one for each of {listing(labels, most=20)}, or one for others."
            )
        if unknown := [label for label in named if label not in (*labels, OTHERS)]:
            raise BridgeError(
                f"{history.stock} has no age {unknown[0]}.\nIts ages are {listing(labels, most=20)}."
            )
        chosen = named.get(age.label) or named[OTHERS]
        return np.array([float(name == chosen) for name, _ in self.members]), ()


@dataclass(frozen=True)
class BestByAge(_PerAge):
    metric: Literal["mae", "mape", "rmse"] = "mae"
    weights: Literal["best", "inverse-error"] = "best"
    years: int | None = None  # Judge on only this many recent years.

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.years is not None and self.years < _FEWEST_ERRORS:
            raise BridgeError(f"years is {self.years}.\nUse {_FEWEST_ERRORS} or more.")

    def judged_on(self, history: History) -> list[tuple[History, float]]:
        return history.earlier(self.years)

    def weigh(self, age: Age, past: Floats, history: History) -> tuple[Floats, tuple[Note, ...]]:
        i = history.ages.index(age)
        works = np.array([not np.isnan(_points(model, history)[i]) for model in self.parts()])
        if not works.any():
            self._ages_of(self.members[0][0], history)  # This raises its reason.
        failed = [name for (name, _), ok in zip(self.members, works, strict=True) if not ok]
        notes = fit_notes(
            f"These models make no forecast by age, and are left out: {listing(failed)}."
        )
        notes = notes if failed else ()
        fish = history.fish[:, i]
        shared = ~np.isnan(past[:, works].sum(axis=1) + fish)
        if self.metric == "mape":
            shared &= fish > 0
        if shared.sum() < _FEWEST_ERRORS:
            text = f"An age with fewer than {_FEWEST_ERRORS} earlier hindcasts gets equal weights."
            return works * 1.0, notes + fit_notes(text)
        errors = np.abs(past[shared] - fish[shared, None])
        if self.metric == "mape":
            errors /= fish[shared, None]
        scores = np.sqrt((errors**2).mean(axis=0)) if self.metric == "rmse" else errors.mean(axis=0)
        scores = np.where(works, scores, np.inf)
        if self.weights == "best":
            if history.defaults.free_of_units:  # Rounding error, which units change, breaks no tie.
                scores = np.where(scores <= scores.min() * (1 + 1e-10), 0.0, scores)
            return np.eye(len(scores))[np.argmin(scores)], notes
        return 1 / np.maximum(scores, 1e-12), notes
