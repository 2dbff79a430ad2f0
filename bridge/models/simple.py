"""Models with nothing to estimate: an earlier run, a recent mean, a recent rate, a given forecast."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bridge.arrays import Floats
from bridge.core.age_sums import around_each
from bridge.core.distribution import Distribution, around, from_draws
from bridge.core.history import History
from bridge.core.protocol import Fitted, Model
from bridge.errors import BridgeError, ModelError, spans
from bridge.formula import rcode
from bridge.models.yours.script import without_interval
from bridge.stocks.prepare import shift
from bridge.tables.rows import Rows

_ROWS = rcode.Code("rows")
_SIMPLE = {"engine": "native"}


def trailing_mean(values: Floats, years: int) -> Floats:
    """For each year, the mean of the `years` before it. NaN if any of them is blank."""
    return np.asarray(sum(shift(values, lag) for lag in range(1, years + 1)) / years)


def needed_value(rows: Rows, column: str) -> float:
    """A covariate in the forecast year."""
    value = float(rows.numbers(column)[0])
    if np.isnan(value):
        raise BridgeError(
            f"{rows.place(0)}: {column} is blank{rows.when(0)}, and the forecast needs it.\n"
            "Fill it in, on a row for that year with the run left blank."
        )
    return value


def _need_years(history: History, values: Floats, lags: range, what: str) -> None:
    missing = [history.year - k for k in lags if k > history.at or np.isnan(values[history.at - k])]
    if missing:
        raise ModelError(f"Too few years: it needs {what} for {spans(missing)}.")


def _check_years(years: int) -> None:
    if not 1 <= years <= 200:
        raise BridgeError(f"A model cannot look back {years} years.\nUse a number from 1 to 200.")


def _from_rule(
    history: History, rule: Callable[[Floats], Floats], centre: str, recipe: rcode.Code
) -> Fitted:
    """The interval comes from the rule's own errors in other years."""
    past = rule(history.values)
    point, ages = float(past[history.at]), {}
    if history.ages:
        counted = ~np.isnan(history.values)[:, None]
        fish = np.where(counted, np.nan_to_num(history.fish), np.nan)
        by_age = rule(fish)
        points = by_age[history.at] * point / max(float(by_age[history.at].sum()), 1e-300)
        ages = around_each(points, fish, by_age, [age.label for age in history.ages])
    made = Distribution(
        point, around(point, history.values, past), centre, "past errors", ages=ages
    )
    return Fitted(lambda _: made, _SIMPLE, recipe=lambda: recipe, past=lambda: past)


@dataclass(frozen=True)
class Lag(Model):
    """R[t] = R[t − years]"""

    years: int = 1

    def __post_init__(self) -> None:
        _check_years(self.years)

    def fit(self, history: History) -> Fitted:
        _need_years(history, history.values, range(self.years, self.years + 1), "the run")
        recipe = rcode.call("years_before", _ROWS, history.target, self.years)
        return _from_rule(history, lambda runs: shift(runs, self.years), "median", recipe)


@dataclass(frozen=True)
class RecentMean(Model):
    """R[t] = the mean of R[t − years] … R[t − 1]"""

    years: int = 4
    geometric: bool = False

    def __post_init__(self) -> None:
        _check_years(self.years)

    def fit(self, history: History) -> Fitted:
        _need_years(history, history.values, range(1, self.years + 1), "the run")
        recent = rcode.call("years_before", _ROWS, history.target, rcode.Code(f"1:{self.years}"))

        def rule(runs: Floats) -> Floats:
            if not self.geometric:
                return trailing_mean(runs, self.years)
            with np.errstate(divide="ignore"):
                return np.exp(trailing_mean(np.log(runs), self.years))

        if not self.geometric:
            return _from_rule(history, rule, "mean", rcode.call("mean", recent))
        return _from_rule(history, rule, "median", rcode.Code(f"exp(mean(log({recent})))"))


@dataclass(frozen=True)
class Rate(Model):
    """R[t] = x[t] × the mean of R / x over the last `years` years, as with smolt survival."""

    predictor: str
    years: int = 5
    # "mean-bootstrap" leaves out process error, as Wang et al. (2009) did.
    interval: Literal["analytic", "mean-bootstrap"] = "analytic"

    def __post_init__(self) -> None:
        _check_years(self.years)

    def columns(self) -> tuple[str, ...]:
        return (self.predictor,)

    def fit(self, history: History) -> Fitted:
        known = history.known
        x = known.numbers(self.predictor)
        if (bad := (x <= 0) & ~np.isnan(history.values)).any():
            at = int(np.argmax(bad))
            raise BridgeError(
                f"{known.place(at)}: {self.predictor} is {x[at]:g}{known.when(at)}, so there is no "
                "rate.\nCorrect the value, or leave the cell blank to skip that year."
            )
        rates = history.values / x
        lags = range(1, self.years + 1)
        _need_years(history, rates, lags, f"the run and {self.predictor}")
        rate = trailing_mean(rates, self.years)
        recent = rates[history.at - self.years : history.at]

        def predict(rows: Rows) -> Distribution:
            size = max(needed_value(rows, self.predictor), 0.0)
            point = float(rate[history.at] * size)
            if self.interval == "analytic":
                return Distribution(
                    point, around(point, history.values, rate * x), "mean", "past errors"
                )
            draws = np.random.default_rng(history.seed).choice(recent, (2000, self.years))
            return Distribution(point, from_draws(draws.mean(axis=1) * size), "mean", self.interval)

        recipe = rcode.call("recent_rate", _ROWS, history.target, self.predictor, self.years)
        return Fitted(predict, _SIMPLE, recipe=lambda: recipe, past=lambda: rate * x)


@dataclass(frozen=True)
class Outside(Model):
    """Someone else's forecast, such as the official one, from a column."""

    column: str

    def columns(self) -> tuple[str, ...]:
        return (self.column,)

    def fit(self, history: History) -> Fitted:
        given = history.known.numbers(self.column)

        def predict(rows: Rows) -> Distribution:
            point = float(rows.numbers(self.column)[0])
            if np.isnan(point):
                raise ModelError(f"{self.column} gives no forecast for that year.")
            return without_interval(point, history)

        recipe = f"new[[{rcode.literal(self.column)}]]"
        return Fitted(predict, {"engine": "given"}, recipe=lambda: recipe, past=lambda: given)
