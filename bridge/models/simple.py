"""Models with nothing to estimate: an earlier run, a recent mean, a given forecast."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bridge.arrays import Floats
from bridge.core.age_sums import around_each
from bridge.core.distribution import Distribution, around
from bridge.core.history import History
from bridge.core.protocol import Fitted, Model
from bridge.errors import BridgeError, ModelError, TooFewYears, spans
from bridge.formula import rcode
from bridge.stocks.age_structure import counted
from bridge.stocks.ages import Age
from bridge.stocks.prepare import shift
from bridge.tables.rows import Rows

_ROWS = rcode.Code("rows")
_SIMPLE = {"engine": "native"}


def trailing_mean(values: Floats, lags: range) -> Floats:
    """For each year, the mean of the values these many years before. NaN if any is blank."""
    return np.asarray(sum(shift(values, lag) for lag in lags) / len(lags))


def _latest(years: int, history: History) -> range:
    """How far back the last `years` known runs lie."""
    return range(history.horizon, history.horizon + years)


def _r_range(lags: range) -> rcode.Code:
    return rcode.Code(f"{lags[0]}:{lags[-1]}")


def without_interval(point: float, history: History) -> Distribution:
    """A bare forecast. It borrows the spread of the latest run until it has errors of its own."""
    spread = around(max(point, 0.0), history.values, shift(history.values, history.horizon))
    return Distribution(point, spread, interval="borrowed").not_negative()


def needed_value(rows: Rows, column: str) -> float:
    """A covariate in the forecast year."""
    value = float(rows.numbers(column)[0])
    if np.isnan(value):
        raise rows.blank_error(column, 0)
    return value


def need_years(history: History, values: Floats, lags: range, what: str) -> None:
    missing = [history.year - k for k in lags if k > history.at or np.isnan(values[history.at - k])]
    if missing:
        raise TooFewYears(f"Too few years: it needs {what} for {spans(missing)}.")


def check_years(years: int) -> None:
    if not 1 <= years <= 200:
        raise BridgeError(f"A model cannot look back {years} years.\nUse a number from 1 to 200.")


def _from_rule(history: History, rule: Callable[[Floats], Floats], centre: str) -> Fitted:
    """The interval comes from the rule's own errors in other years."""
    past = rule(history.values)
    point, ages = float(past[history.at]), {}
    if history.ages:
        known = ~np.isnan(history.values)[:, None]
        fish = np.where(known, np.nan_to_num(history.fish[:, counted(history.ages)]), np.nan)
        by_age = rule(fish)
        shares = by_age[history.at]
        if not shares.sum() > 0:  # A geometric mean is 0 for every age that has missed a year.
            shares = np.nansum(fish, axis=0)
        points = shares * point / max(float(shares.sum()), 1e-300)
        ages = around_each(points, fish, by_age, [age.label for age in history.ages if age.counted])
    made = Distribution(
        point, around(point, history.values, past), centre, "past errors", ages=ages
    )
    return Fitted(made, _SIMPLE, past=past)


@dataclass(frozen=True)
class Lag(Model):
    """R[t] = R[t − years]. With years = 1, it is the latest known run, however far back."""

    years: int = 1

    def __post_init__(self) -> None:
        check_years(self.years)

    def _back(self, history: History) -> int:
        return history.horizon if self.years == 1 else self.years

    def fit(self, history: History) -> Fitted:
        back = self._back(history)
        need_years(history, history.values, range(back, back + 1), "the run")
        return _from_rule(history, lambda runs: shift(runs, back), "median")

    def r_code(self, history: History) -> str:
        return rcode.call("years_before", _ROWS, history.target, self._back(history))

    def age_r_code(self, history: History, age: Age) -> str:
        return rcode.call("mean_of_age", _ROWS, age.column, self._back(history))


@dataclass(frozen=True)
class RecentMean(Model):
    """R[t] = the mean of the last `years` known runs"""

    years: int = 4
    geometric: bool = False

    def __post_init__(self) -> None:
        check_years(self.years)

    def fit(self, history: History) -> Fitted:
        lags = _latest(self.years, history)
        need_years(history, history.values, lags, "the run")

        def rule(runs: Floats) -> Floats:
            if not self.geometric:
                return trailing_mean(runs, lags)
            with np.errstate(divide="ignore"):
                return np.exp(trailing_mean(np.log(runs), lags))

        return _from_rule(history, rule, "median" if self.geometric else "mean")

    def r_code(self, history: History) -> str:
        lags = _r_range(_latest(self.years, history))
        recent = rcode.call("years_before", _ROWS, history.target, lags)
        return f"exp(mean(log({recent})))" if self.geometric else rcode.call("mean", recent)

    def age_r_code(self, history: History, age: Age) -> str | None:
        lags = _r_range(_latest(self.years, history))
        return None if self.geometric else rcode.call("mean_of_age", _ROWS, age.column, lags)


@dataclass(frozen=True)
class Outside(Model):
    """Someone else's forecast, such as the official one, from a column."""

    column: str

    def columns(self) -> tuple[str, ...]:
        return (self.column,)

    def outside_columns(self) -> tuple[str, ...]:
        return (self.column,)

    @property
    def is_outside(self) -> bool:
        return True

    def fit(self, history: History) -> Fitted:
        given = history.known.numbers(self.column)
        if np.isnan(given[history.at]):
            raise ModelError(f"{self.column} gives no forecast for that year.")
        made = without_interval(float(given[history.at]), history)
        return Fitted(made, {"engine": "given"}, past=given)

    def r_code(self, history: History) -> str:
        return f"new[[{rcode.literal(self.column)}]]"
