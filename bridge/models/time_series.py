"""ARIMA and exponential smoothing, fitted by R's forecast package, as ForecastR fits them."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from bridge.arrays import Floats
from bridge.core.distribution import Distribution
from bridge.core.history import History
from bridge.core.protocol import Fitted, Model
from bridge.errors import ModelError
from bridge.formula import rcode
from bridge.models.regression.retransform import BELOW_ZERO
from bridge.r.tasks import Task
from bridge.tables.rows import Rows

_FEWEST_YEARS = 5


@dataclass(frozen=True, kw_only=True)
class _SeriesModel(Model):
    log: bool = False  # Fit log(run + 1), and report the median.

    @abstractmethod
    def call(self) -> tuple[str, dict[str, str], str]:
        """The R task's kind and options, and the same fit as R code on `y`."""

    def _recent(self, history: History) -> Floats:
        """The years since the last gap."""
        values = history.values[: history.at]
        recent = values[np.flatnonzero(np.isnan(values)).max(initial=-1) + 1 :]
        if len(recent) < _FEWEST_YEARS:
            raise ModelError(f"Too few years: it needs the last {_FEWEST_YEARS} without a gap.")
        return recent

    def _task(self, history: History) -> Task:
        y = self._recent(history)
        kind, options, _ = self.call()
        rows = Rows({"y": np.log1p(y) if self.log else y}, np.arange(len(y)))
        return Task(kind, options, rows, cost=5)

    @property
    def uses_r(self) -> bool:
        return True

    def requests(self, history: History) -> Iterable[Task]:
        return [self._task(history)]

    def fit(self, history: History) -> Fitted:
        result = history.r.solve([self._task(history)])[0].check()
        centre, sd, years = result.number("point"), result.number("sd"), len(self._recent(history))

        def to_fish(y: Floats) -> Floats:
            return np.expm1(y) if self.log else y

        made = Distribution(
            float(to_fish(np.array(centre))),
            lambda p: to_fish(centre + sd * special.ndtri(p)),
            "median" if self.log else "mean",
        ).at_least(0.0, BELOW_ZERO)
        y = rcode.call("years_before", rcode.Code("rows"), history.target, rcode.Code(f"{years}:1"))
        ahead = f"forecast::forecast({self.call()[2]}, h = 1)$mean[1]"
        recipe = rcode.block(
            f"y <- log1p({y})" if self.log else f"y <- {y}",
            f"max(expm1({ahead}), 0)" if self.log else f"max({ahead}, 0)",
        )
        coefficients = dict(
            zip(result.texts("terms"), result.array("coefficients").tolist(), strict=True)
        )
        cut = years < np.count_nonzero(history.train.labels < history.year)
        return Fitted(
            lambda _: made,
            {"engine": "forecast", "method": result.text("method"), "coefficients": coefficients},
            result.warnings + ("Fitted only to the years since the last gap.",) * bool(cut),
            lambda: recipe,
            lambda: np.concatenate(
                [
                    np.full(history.at - years, np.nan),
                    to_fish(result.array("fitted")),
                    np.full(len(history.values) - history.at, np.nan),
                ]
            ),
        )


@dataclass(frozen=True)
class Arima(_SeriesModel):
    """ARIMA(p, d, q). Without an order, `auto.arima` chooses one in each fold."""

    order: tuple[int, int, int] | None = None

    def call(self) -> tuple[str, dict[str, str], str]:
        if self.order is None:
            return "arima", {}, "forecast::auto.arima(y, allowmean = TRUE, allowdrift = FALSE)"
        options = {"order": " ".join(map(str, self.order))}
        return "arima", options, f"forecast::Arima(y, order = {rcode.literal(self.order)})"


@dataclass(frozen=True)
class Smoothing(_SeriesModel):
    """Exponential smoothing. `form` is that of `ets`: "ANN" is simple, and "ZZN" chooses."""

    form: str = "ZZN"

    def call(self) -> tuple[str, dict[str, str], str]:
        return (
            "smoothing",
            {"form": self.form},
            f"forecast::ets(y, model = {rcode.literal(self.form)})",
        )
