"""A return rate, such as smolt survival, times this year's predictor."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from bridge.arrays import Floats, Ints
from bridge.core.distribution import Distribution, around, from_draws
from bridge.core.history import History
from bridge.core.protocol import Fitted, Model
from bridge.errors import BridgeError, TooFewYears
from bridge.formula import rcode
from bridge.models.simple import check_years, need_years, needed_value


@dataclass(frozen=True)
class Rate(Model):
    """R[t] = x[t] × the average of R / x over the last `years` years."""

    predictor: str
    years: int | Literal["all"] = 5
    # "mean-bootstrap" leaves out process error, as Wang et al. (2009) did.
    interval: Literal["analytic", "mean-bootstrap"] = "analytic"
    # "weighted" is ΣR / Σx, which one small x cannot inflate.
    average: Literal["mean", "median", "weighted"] = "mean"

    def __post_init__(self) -> None:
        if self.years != "all":
            check_years(self.years)

    def columns(self) -> tuple[str, ...]:
        return (self.predictor,)

    def _predictor(self, history: History) -> Floats:
        known = history.known
        x = known.numbers(self.predictor)
        if (bad := (x <= 0) & ~np.isnan(history.values)).any():
            at = int(np.argmax(bad))
            raise BridgeError(
                f"{known.place(at)}: {self.predictor} is {x[at]:g}{known.when(at)}, so there is no "
                "rate.\nCorrect the value, or leave the cell blank to skip that year."
            )
        return x

    def _rows_for(self, at: int, history: History) -> Ints:
        """The rows whose rates make the forecast for a row. There are none if too few are known."""
        end = max(at - history.horizon + 1, 0)
        rates = history.values[:end] + history.known.numbers(self.predictor)[:end]
        known = np.flatnonzero(~np.isnan(rates))
        if self.years == "all":
            return known
        recent = known[known >= end - self.years]
        return recent if len(recent) == self.years else recent[:0]

    def _average(self, runs: Floats, x: Floats) -> Floats:
        """Along the last axis."""
        if self.average == "weighted":
            return np.asarray(runs.sum(axis=-1) / x.sum(axis=-1))
        return np.asarray((np.median if self.average == "median" else np.mean)(runs / x, axis=-1))

    def fit(self, history: History) -> Fitted:
        runs, x, what = history.values, self._predictor(history), f"the run and {self.predictor}"
        if self.years != "all":
            need_years(
                history, runs / x, range(history.horizon, history.horizon + self.years), what
            )
        used = [self._rows_for(at, history) for at in range(len(runs))]
        if not len(recent := used[history.at]):
            raise TooFewYears(f"Too few years: no earlier year has {what}.")
        rate = np.array([self._average(runs[i], x[i]) if len(i) else np.nan for i in used])
        size = max(needed_value(history.rows, self.predictor), 0.0)
        point = float(rate[history.at] * size)
        if self.interval == "analytic":
            made = Distribution(point, around(point, runs, rate * x), "mean", "past errors")
        else:
            drawn = np.random.default_rng(history.seed).choice(recent, (2000, len(recent)))
            draws = self._average(runs[drawn], x[drawn]) * size
            made = Distribution(point, from_draws(draws), "mean", self.interval)
        return Fitted(made, {"engine": "native"}, past=rate * x)

    def r_code(self, history: History) -> str:
        lags = history.at - self._rows_for(history.at, history)
        return rcode.call(
            "mean_rate",
            rcode.Code("rows"),
            history.target,
            self.predictor,
            rcode.Code(f"{lags.min()}:{lags.max()}"),
            average=None if self.average == "mean" else self.average,
        )
