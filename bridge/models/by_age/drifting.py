"""Sibling regressions whose intercept or slope drifts."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from bridge.arrays import Floats, Ints
from bridge.core.distribution import Distribution, log_student, student
from bridge.core.history import History
from bridge.core.protocol import Fitted, Model, forecast
from bridge.errors import BridgeError, ModelError, TooFewYears
from bridge.formula import rcode
from bridge.formula.formula import Formula, check_values, parse_formula
from bridge.models import gls
from bridge.models.simple import needed_value

Form = Literal["fixed", "drifting", "absent"]

_ROWS = rcode.Code("rows")
_FIRST_VARIANCE = 10.0  # Of the first intercept about its least-squares value, as in ForecastR.
_FEWEST_PAIRS = 5
_TYPICAL_RETURN = 10_000


def _sibling(history: History) -> Floats:
    sibling = history.known.numbers("sibling")
    needed_value(history.rows, "sibling")
    if not np.nanmax(sibling) > np.nanmin(sibling):
        raise ModelError("The younger age never varies.")
    return sibling


def _pairs(x: Floats, history: History) -> Ints:
    rows = np.flatnonzero(~np.isnan(x + history.values))
    if len(rows) < _FEWEST_PAIRS:
        raise TooFewYears(f"Too few years: it needs {_FEWEST_PAIRS}, and has {len(rows)}.")
    return rows


@dataclass(frozen=True)
class DriftingSibling(Model):
    """R[age, t] = a[t] + b R[age − 1, t − 1] + ε, where a[t] = a[t−1] + v[t]"""

    def columns(self) -> tuple[str, ...]:
        return ("sibling",)

    def fit(self, history: History) -> Fitted:
        sibling = _sibling(history)
        x = np.column_stack([np.ones(len(sibling)), sibling / np.nanmax(sibling)])
        line, at = gls.random_walk(x, history.values), history.at
        made = Distribution(
            float(line.mean[at]),
            lambda p: line.mean[at] + line.sd[at] * student(line.df, p),
            "mean",
        ).not_negative()
        about = {"engine": "native", "errors": "random walk", "parameter": line.parameter}
        return Fitted(made, about, past=line.mean)

    def r_code(self, history: History) -> str:
        ratio = forecast(self, history).about["parameter"]
        return rcode.call("drifting_sibling", _ROWS, history.target, ratio)


@dataclass(frozen=True)
class AnchoredSibling(DriftingSibling):
    """The same by maximum likelihood, with the first intercept tied to the least-squares one.

    The first year is left out of the likelihood. The forecast uses the mean of the last few
    smoothed intercepts.
    """

    intercept_years: int = 5

    def __post_init__(self) -> None:
        if self.intercept_years < 1:
            raise BridgeError("intercept_years is below 1.\nForecastR uses 5.")

    @property
    def precision(self) -> float:
        """The optimiser stops when the log likelihood, of about 200, changes by 2e-9 of itself.

        That fixes the estimates to about the square root of 4e-7. Where it stops within that depends
        on the processor's rounding.
        """
        return 1e-3

    def fit(self, history: History) -> Fitted:
        sibling = _sibling(history)
        rows = _pairs(sibling, history)
        x, y = sibling[rows], history.values[rows]
        first = np.polyfit(x, y, 1)[1]
        time = np.minimum.outer(rows - rows[0], rows - rows[0])
        slope, error_sd, walk_sd = _most_likely(x, y - first, time)
        walk = _FIRST_VARIANCE + walk_sd**2 * time
        gain = np.linalg.solve(walk + error_sd**2 * np.eye(len(y)), walk)
        intercepts = first + (y - first - slope * x) @ gain
        new = sibling[history.at]
        point = float(intercepts[-self.intercept_years :].mean() + slope * new)
        # The error in the mean intercept, the walk since, the slope's error, and the year's own.
        weights = gain[:, -self.intercept_years :].mean(axis=1)
        covariance = walk + error_sd**2 * np.eye(len(y))
        ahead = _FIRST_VARIANCE + walk_sd**2 * abs(history.at - rows[0])
        variance = ahead - 2 * weights @ walk[-1] + weights @ covariance @ weights + error_sd**2
        variance += (new - weights @ x) ** 2 / (x @ np.linalg.solve(covariance, x))
        df = len(y) - 3
        sd = np.sqrt(variance * len(y) / df)
        made = Distribution(point, lambda p: point + sd * student(df, p), "mean").not_negative()
        past = np.full(len(sibling), np.nan)
        past[rows] = intercepts + slope * x
        about = {"engine": "native", "errors": "random walk", "method": "ML"}
        return Fitted(made, about | {"parameters": [slope, error_sd, walk_sd]}, past=past)

    def r_code(self, history: History) -> str:
        parameters: Any = forecast(self, history).about["parameters"]
        return rcode.call(
            "anchored_sibling", _ROWS, history.target, *parameters, self.intercept_years
        )


def _most_likely(x: Floats, y: Floats, time: Ints) -> tuple[float, float, float]:
    """The slope, and the standard deviations of the error and of the walk's step."""
    from scipy.linalg import solve_triangular
    from scipy.optimize import minimize

    size, data, diagonal = max(float(y.std()), 1e-6), np.column_stack([x, y]), np.eye(len(y))

    def profile(logs: Floats) -> tuple[float, float]:
        error, walk = size**2 * np.exp(2 * logs)
        root = np.linalg.cholesky(_FIRST_VARIANCE + walk * time + error * diagonal)
        white_x, white_y = solve_triangular(root, data, lower=True, check_finite=False)[1:].T
        slope = white_x @ white_y / (white_x @ white_x)
        squares = np.sum((white_y - slope * white_x) ** 2)
        return float(np.log(np.diag(root)[1:]).sum() + squares / 2), float(slope)

    # The likelihood often has two peaks: a still intercept, and one that follows every year.
    peaks = [
        minimize(lambda logs: profile(logs)[0], np.array(start), bounds=[(-8, 3), (-12, 3)])
        for start in ([-0.5, -10.0], [-0.5, -1.5])
    ]
    best = min(peaks, key=lambda peak: peak.fun).x
    error_sd, walk_sd = (size * np.exp(best)).tolist()
    return profile(best)[1], error_sd, walk_sd


@dataclass(frozen=True)
class DynamicSibling(Model):
    """log R[age, t] = a[t] + b[t] log R[age − 1, t − 1] + ε. One of a and b may walk.

    With no intercept or a drifting slope, the fit depends on what counts as one fish. So R is
    counted in a `unit`, by default the one that makes the age's geometric mean 10,000.
    """

    target: str
    intercept: Form = "fixed"
    slope: Form = "fixed"
    unit: float | None = None

    def __post_init__(self) -> None:
        if self.unit is not None and not self.unit > 0:
            raise BridgeError(f"unit is {self.unit}.\nUse 1 for a table that counts single fish.")
        if self.intercept == self.slope != "fixed":
            raise BridgeError(f"the intercept and slope are both {self.slope}.\nMake one fixed.")

    def columns(self) -> tuple[str, ...]:
        return () if self.slope == "absent" else ("sibling",)

    def formulas(self) -> tuple[Formula, ...]:
        right = "1" if self.slope == "absent" else "log(sibling)"
        return (parse_formula(f"log({rcode.name(self.target)}) ~ {right}"),)

    def _unit(self, history: History) -> float:
        if self.unit is not None or not history.defaults.free_of_units or not len(history.train):
            return self.unit or 1.0
        return float(np.exp(np.nanmean(np.log(history.values)))) / _TYPICAL_RETURN

    def fit(self, history: History) -> Fitted:
        check_values(self.formulas()[0], history.known, ())
        unit = self._unit(history)
        y, at = np.log(history.values / unit), history.at
        columns = [] if self.intercept == "absent" else [np.ones(len(y))]
        if self.slope != "absent":
            columns.append(np.log(_sibling(history) / unit))
        _pairs(columns[-1], history)
        x = np.column_stack(columns)
        if self.slope == "drifting":
            line = gls.random_walk(x, y, columns[-1])
        elif self.intercept == "drifting":
            line = gls.random_walk(x, y)
        else:
            line = gls.ordinary(x, y)
        past = unit * np.exp(np.minimum(line.mean, 50.0))
        made = Distribution(float(past[at]), log_student(past[at], line.sd[at], line.df))
        about = {"engine": "native", "parameter": float(np.nan_to_num(line.parameter))}
        return Fitted(made, about, past=past)

    def r_code(self, history: History) -> str:
        ratio = forecast(self, history).about["parameter"]
        form = (self.intercept, self.slope, ratio)
        return rcode.call("dynamic_sibling", _ROWS, self.target, *form, unit=self._unit(history))
