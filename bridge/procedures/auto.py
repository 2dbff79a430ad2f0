"""The default model: members that suit the table, weighed for each age by their recent errors.

One rule serves every stock. docs/auto.md says how its constants were chosen.
"""

import re
from dataclasses import dataclass

import numpy as np

from bridge.arrays import Floats
from bridge.errors import BridgeError, ModelError, listing
from bridge.models import rcode
from bridge.models.covariates import average_forecast
from bridge.models.discounted import Discounted, Predictors
from bridge.models.distribution import Distribution, Member, log_student
from bridge.models.history import FEWEST_TRAINING_YEARS, History
from bridge.models.protocol import Fitted, Model

_LEVEL = Discounted({}, 1, 0.65)


def _with_ages(parents: float) -> dict[str, Discounted]:
    everything = {"sibling": 0.45, "lag 1": 0.1, "parents": parents - 0.05, "cycle": 0.0}
    everything |= {"same smolt year": 0.05, "second sibling": 0.05}
    return {
        "recent level": _LEVEL,
        "sibling, recent years": Discounted({"sibling": 0.55}, 6, 0.75),
        "sibling, square roots": Discounted({"sibling": 0.6}, 5, 0.95, 0.75, root=True),
        "sibling and parents": Discounted({"sibling": 0.55, "parents": parents}, 5, 0.95, 0.7),
        "all predictors": Discounted(everything, 12, 0.9),
        "all predictors, drifting": Discounted(everything, 12, 0.95, 0.6),
    }


# Spawners say more about a brood than its parents' whole run does, much of which was caught.
WITH_SPAWNERS, WITH_AGES = _with_ages(0.3), _with_ages(0.1)
WITHOUT_AGES = {
    "recent level": _LEVEL,
    "last year": Discounted({"lag 1": 1.0}, 100, 0.9),
    "last year, toward the level": Discounted({"lag 1": 0.4}, 8, 0.85),
    "last five years": Discounted(
        {"lag 1": 0.3, "lag 2": 0, "lag 3": 0, "lag 4": 0.15, "lag 5": 0.1}, 20, 0.9
    ),
    "two- and four-year cycle": Discounted({"lag 2": 0.1, "lag 4": 0.4}, 3, 0.9),
}
_COVARIATES = "covariates"

_ERROR_DISCOUNT = 0.9
_PRIOR_YEARS = 2.0  # Weights are shrunk toward equal as if by this many years of equal errors.
_YOUNG_FISH = re.compile(r"smolt|juvenile|fry|outmigrant", re.IGNORECASE)


def _regressions(history: History) -> dict[str, Discounted]:
    return WITHOUT_AGES if not history.ages else WITH_SPAWNERS if history.spawners else WITH_AGES


@dataclass(frozen=True, eq=False)
class _Members:
    """One fold's member forecasts, with a row for each member and a column for each age."""

    names: tuple[str, ...]
    fish: Floats
    offset: float
    variance: Floats  # Of each age's log.
    used: dict[str, bool]  # Each covariate, and whether it is logged.
    chances: Floats


@dataclass(frozen=True)
class Auto(Model):
    covariates: tuple[str, ...] | None = None

    def optional_columns(self) -> tuple[str, ...]:
        return self.covariates or ()

    def _members(self, history: History) -> _Members:
        return history.memo(("members", self), lambda: self._fit_members(history))

    def _fit_members(self, history: History) -> _Members:
        until = slice(history.at + 1)  # In a leave-one-out fold too, only earlier years are used.
        runs = history.values[until]
        if np.count_nonzero(runs >= 0) < FEWEST_TRAINING_YEARS or not np.nansum(runs) > 0:
            raise ModelError(
                f"Too few years: it needs {FEWEST_TRAINING_YEARS} earlier runs, not all zero."
            )
        fish = history.fish[until] if history.ages else runs[:, None]
        spawners = history.known.numbers(history.spawners)[until] if history.spawners else None
        predictors = Predictors.of(fish, runs, history.ages, spawners)
        members = _regressions(history)
        fitted = [predictors.forecast(member) for member in members.values()]
        names, forecasts = tuple(members), np.array([one for one, _ in fitted])
        variance = np.mean(
            [v for (_, v), m in zip(fitted, members.values(), strict=True) if not m.root], axis=0
        )
        used, chances = self._usable_covariates(history), np.empty(0)
        if used:
            rows = np.append(np.flatnonzero(runs >= 0), history.at)
            x = np.column_stack([history.known[name][rows] for name in used])
            x[:, list(used.values())] = np.log(x[:, list(used.values())])
            young = np.array(
                [logged and bool(_YOUNG_FISH.search(name)) for name, logged in used.items()]
            )
            y = np.log(runs[rows[:-1]] + predictors.offset)
            centre, found = average_forecast(y, rows, x[:, ~young], x[:, young])
            chances = np.ones(len(used))
            chances[~young] = found
            shares = forecasts.mean(axis=0) / max(forecasts.mean(axis=0).sum(), 1e-300)
            total = max(float(np.exp(centre)) - predictors.offset, 0.0)
            names, forecasts = (*names, _COVARIATES), np.vstack([forecasts, total * shares])
        return _Members(names, forecasts, predictors.offset, variance, used, chances)

    def _usable_covariates(self, history: History) -> dict[str, bool]:
        """Those that vary and have no gap. A count, which spans a wide range, is logged."""
        rows = np.append(np.flatnonzero(history.values[: history.at] >= 0), history.at)
        usable = {}
        for name in self.covariates or ():
            if name in history.known.columns:
                values = history.known.numbers(name)[rows]
                if not np.isnan(values).any() and np.ptp(values[:-1]) > 0:
                    counts = bool(_YOUNG_FISH.search(name)) or name == history.spawners
                    usable[name] = counts and bool(values.min() > 0)
        return usable

    def _errors(self, history: History, names: tuple[str, ...]) -> tuple[Floats, float]:
        """Each member's discounted squared log errors by age, and the years that they amount to."""
        squares, years = np.zeros((len(names), max(len(history.ages), 1))), 0.0
        for earlier, run in history.earlier(40):
            try:
                then = self._members(earlier)
            except BridgeError:
                continue
            at = earlier.year - int(history.known.labels[0])
            if at < 0:
                continue
            fish = np.nan_to_num(history.fish[at]) if history.ages else run
            errors = np.log((then.fish + then.offset) / (fish + then.offset)) ** 2
            if len(errors) < len(names):  # No covariate was usable then, so it is given the mean.
                errors = np.vstack([errors, errors.mean(axis=0)])
            weight = _ERROR_DISCOUNT ** (history.year - 1 - earlier.year)
            squares, years = squares + weight * errors[: len(names)], years + weight
        return squares, years

    def fit(self, history: History) -> Fitted:
        members = self._members(history)
        squares, years = self._errors(history, members.names)
        weights = (squares + _PRIOR_YEARS * squares.mean(axis=0) / max(years, 1e-9) + 1e-12) ** -2.0
        if members.used and not history.ages:
            weights[-1] *= len(weights) - 1  # The covariates start level with the rest together.
        weights /= weights.sum(axis=0)
        by_age = (weights * members.fish).sum(axis=0)
        point, offset = float(by_age.sum()), members.offset
        shares = by_age / point if point > 0 else np.full(len(by_age), 1 / len(by_age))
        # In-sample variances run low. This spread is only the start for a calibrated interval.
        sds = 1.2 * np.sqrt(members.variance)
        listed = [
            Member(name, float(w @ shares), float(fish.sum()))
            for name, w, fish in zip(members.names, weights, members.fish, strict=True)
        ]
        listed += [
            Member(name, float(weights[m, a]), float(members.fish[m, a]), age.label)
            for a, age in enumerate(history.ages if history.final else ())
            for m, name in enumerate(members.names)
            if by_age[a] > 0
        ]
        made = Distribution(
            point,
            log_student(point, float(shares @ sds), 8, offset),
            members=tuple(listed),
            ages={
                age.label: Distribution(float(fish), log_student(fish, sd, 8, offset))
                for age, fish, sd in zip(history.ages, by_age, sds, strict=False)
            },
        )
        unused = [name for name in self.covariates or () if name not in members.used]
        left_out = (
            f"Left out, having a gap, no variation or a value for each age: {listing(unused)}."
        )
        about = {
            "engine": "native",
            "covariates": dict(zip(members.used, members.chances.tolist(), strict=True)),
        }
        return Fitted(
            lambda _: made,
            about,
            (left_out,) * bool(unused and history.final),
            lambda: _recipe(history, members, weights),
        )


def _recipe(history: History, members: _Members, weights: Floats) -> str:
    settings = [
        rcode.call(
            "list",
            slopes=dict(m.slopes) or None,
            strength=m.strength,
            discount=m.discount,
            drift=m.drift,
            root=m.root,
        )
        for m in _regressions(history).values()
    ]
    young = [name for name, logged in members.used.items() if logged and _YOUNG_FISH.search(name)]
    return rcode.call(
        "auto",
        rcode.Code("rows"),
        history.target,
        members=rcode.call("list", *settings),
        weights=rcode.call("rbind", *weights.tolist()),
        ages={age.column: age.total for age in history.ages} or None,
        smolt_ages=[age.freshwater or 0 for age in history.ages] or None,
        spawners=history.spawners if history.ages else None,
        covariates=dict(members.used) or None,
        smolts=young or None,
    )
