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
from bridge.errors import TooFewYears
from bridge.formula import rcode
from bridge.notes import Kind, Note, fit_notes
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
        values = history.values[: max(history.at - history.horizon + 1, 0)]
        recent = values[np.flatnonzero(np.isnan(values)).max(initial=-1) + 1 :]
        if len(recent) < _FEWEST_YEARS:
            raise TooFewYears(f"Too few years: it needs the last {_FEWEST_YEARS} without a gap.")
        return recent

    def _task(self, history: History) -> Task:
        y = self._recent(history)
        kind, options, _ = self.call()
        rows = Rows({"y": np.log1p(y) if self.log else y}, np.arange(len(y)))
        return Task(kind, {**options, "ahead": str(history.horizon)}, rows, cost=5)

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
        ).not_negative()
        coefficients = dict(
            zip(result.texts("terms"), result.array("coefficients").tolist(), strict=True)
        )
        notes = fit_notes(*result.warnings)
        if years < np.count_nonzero(history.train.labels < history.year):
            notes += (Note(Kind.LEFT_OUT, "Fitted only to the years since the last gap."),)
        past, end = np.full(len(history.values), np.nan), history.at - history.horizon + 1
        past[end - years : end] = to_fish(result.array("fitted"))
        about = {"engine": "forecast", "method": result.text("method")}
        return Fitted(made, {**about, "coefficients": coefficients}, notes, past)

    def r_code(self, history: History) -> str:
        h = history.horizon
        lags = rcode.Code(f"{len(self._recent(history)) + h - 1}:{h}")
        y = rcode.call("years_before", rcode.Code("rows"), history.target, lags)
        ahead = f"forecast::forecast({self.call()[2]}, h = {h})$mean[{h}]"
        if self.log:
            return rcode.block(f"y <- log1p({y})", f"max(expm1({ahead}), 0)")
        return rcode.block(f"y <- {y}", f"max({ahead}, 0)")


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
