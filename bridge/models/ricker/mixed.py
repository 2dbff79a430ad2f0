"""The multi-stock Ricker model of Mueter et al. (2002), fitted by R's nlme."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bridge.arrays import Floats
from bridge.core.history import History
from bridge.core.protocol import Fitted, forecast
from bridge.errors import BridgeError, ModelError, TooFewYears
from bridge.models import gls
from bridge.models.ricker.broods import Broods
from bridge.models.ricker.variants import RickerSST
from bridge.notes import fit_notes
from bridge.r.tasks import Task
from bridge.tables.rows import Rows

_FEWEST_STOCKS = 3


@dataclass(frozen=True, kw_only=True)
class MixedRicker(RickerSST):
    """log(R/S) = α + a[i] − b[i] S + (γ + g[i]) SST + ε, with AR(1) errors within each stock i"""

    errors = "mixed effects"

    def _task(self, history: History) -> tuple[Task, list[str]]:
        """One fit for each year serves every stock."""

        def stack(histories: list[History]) -> tuple[Task, list[str]]:
            parts: list[Floats] = []
            names: list[str] = []
            for one in histories:
                try:
                    broods = Broods.of(one, self.hindsight)
                    y, sst = broods.productivity, self.covariate(broods)
                except BridgeError:
                    continue
                known = ~np.isnan(y + sst)
                if known.sum() >= max(self.fewest_broods, 5):
                    spawners = broods.spawners / broods.spawners[known].mean()
                    columns = [np.full(len(y), len(names)), one.known.labels, y, spawners, sst]
                    parts.append(np.array(columns, dtype=float)[:, known])
                    names.append(one.stock)
            if len(names) < _FEWEST_STOCKS:
                raise ModelError(
                    f"It needs {_FEWEST_STOCKS} stocks with spawners, SST and enough broods, and "
                    f"has {len(names)}."
                )
            table = dict(
                zip(("stock", "brood", "y", "spawners", "sst"), np.hstack(parts), strict=True)
            )
            rows = Rows(table, np.arange(len(table["y"])))
            return Task("mixed_ricker", train=rows, cost=len(rows) // 5), names

        return history.across_stocks(self, stack)

    @property
    def uses_r(self) -> bool:
        return True

    def requests(self, history: History) -> Iterable[Task]:
        return [self._task(history)[0]]

    def line(self, x: Floats, y: Floats, broods: Broods) -> gls.Line:
        history = broods.history
        task, names = self._task(history)
        if history.stock not in names:
            raise TooFewYears(
                f"Too few years: it needs {max(self.fewest_broods, 5)} complete broods with SST "
                "before this year."
            )
        result, i = history.r.solve([task])[0].check(), names.index(history.stock)
        beta = np.array([result.array("a")[i], -result.array("b")[i], result.array("gamma")[i]])
        phi, residuals = result.number("phi"), y - x @ beta
        carried, last = gls.carry(np.flatnonzero(~np.isnan(residuals)), len(y), phi)
        error = residuals[last]
        variance = float(np.nanmean((residuals - carried * error) ** 2))
        df = int(np.sum(~np.isnan(residuals))) - 2
        spread = variance * (1 - carried**2) / (1 - phi**2) * (1 + 2 / df)
        return gls.Line(beta, variance, df, x @ beta + carried * error, np.sqrt(spread), phi)

    def fit(self, history: History) -> Fitted:
        fitted = super().fit(history)
        warnings = history.r.solve(self.requests(history))[0].warnings
        about = {**fitted.about, "engine": "nlme", "method": "REML"}
        return replace(fitted, about=about, notes=fitted.notes + fit_notes(*warnings))

    def r_arguments(self, history: History) -> dict[str, object]:
        """The stock's coefficients are written out, since the fit needs every other stock."""
        about: dict[str, Any] = dict(forecast(self, history).about)
        coefficients = [about["a"], -about["b"], about["effect"]]
        return super().r_arguments(history) | {"coefficients": coefficients}
