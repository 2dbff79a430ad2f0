"""A function in a user's R script as a model."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import special

from bridge.arrays import Floats
from bridge.core.distribution import Distribution, around
from bridge.core.history import History
from bridge.core.protocol import Fitted, RegressionFit
from bridge.engines.estimate import Estimate
from bridge.errors import BridgeError, ModelError, listing
from bridge.formula import rcode
from bridge.formula.formula import parse_formula
from bridge.formula.response import invert
from bridge.formula.syntax import parse
from bridge.models.regression.model import describe
from bridge.models.regression.retransform import BELOW_ZERO, Retransformed
from bridge.r.tasks import Result, Task
from bridge.stocks.prepare import shift
from bridge.tables.rows import Rows

_POINT_COLUMNS = ("point", "forecast", "fit")


def without_interval(point: float, history: History) -> Distribution:
    """A bare forecast. It borrows the spread of last year's run until it has errors of its own."""
    spread = around(max(point, 0.0), history.values, shift(history.values, 1))
    return Distribution(point, spread, interval="borrowed").at_least(0.0, BELOW_ZERO)


@dataclass(frozen=True)
class Script(Retransformed):
    """`function(train, new)` returns a fitted gam, glm or lm, or a data frame of forecasts."""

    file: str
    function: str
    # What a returned model predicts, if the script made that column itself: "log(adults)".
    response: str | None = None
    level: float = 0.8  # Of the `lower` and `upper` that a returned data frame may have.

    def _task(self, history: History, rows: Rows) -> Task:
        options = {"file": self.file, "function": self.function, **self.wanted(history).options()}
        return Task("script", options, history.train, rows, isolated=True)

    @property
    def uses_r(self) -> bool:
        return True

    def requests(self, history: History) -> Iterable[Task]:
        return [self._task(history, history.rows)]

    def _run(self, history: History, rows: Rows) -> Result:
        try:
            return history.r.solve([self._task(history, rows)])[0].check()
        except ModelError as error:
            raise ModelError(f"{Path(self.file).name}, {self.function}(): {error}") from None

    def fit(self, history: History) -> Fitted:
        result = self._run(history, history.rows)
        name = Path(self.file).name
        about: dict[str, object] = {"engine": "R script", "file": name, "function": self.function}
        call = rcode.call(
            "run_script",
            f"inputs/{name}",
            self.function,
            history.run_seed,
            rcode.Code("train"),
            rcode.Code("new"),
        )
        if "formula" not in result:
            column = self._point_column(result, history.target)
            return Fitted(
                lambda rows: self._from_table(self._run(history, rows), column, history),
                about,
                result.warnings,
                lambda: f"max({call}[[{rcode.literal(column)}]], 0)",
            )
        estimate, formula = Estimate.from_r(result), result.text("formula")
        left = parse(self.response) if self.response else parse_formula(formula).left
        try:
            response = invert(left, history.target)
        except BridgeError as error:
            raise ModelError(
                f"{name}, {self.function}(): {str(error).splitlines()[0]}\n"
                f'Say what it is, as in response = "log({history.target})".'
            ) from None
        self.check_response(response)
        own_rows = len(estimate.fitted) == len(history.train)
        dropped = len(history.train) - len(estimate.fitted)
        return Fitted(
            lambda rows: self.distribution(
                Estimate.from_r(self._run(history, rows)), response, rows, history
            ),
            about | describe(estimate, formula),
            estimate.warnings + ("The script's model left out some years.",) * (dropped > 0),
            lambda: self.recipe(call, response),
            regression=RegressionFit(None, estimate, history.train) if own_rows else None,
        )

    def _point_column(self, result: Result, target: str) -> str:
        numeric = list(result.tables().get("forecast", ()))
        named = [name for name in (*_POINT_COLUMNS, target) if name in numeric]
        if not named and len(numeric) != 1:
            raise ModelError(
                f"{Path(self.file).name}, {self.function}(): it returned the columns "
                f"{listing(result.texts('columns'))}.\nName the forecast's column point."
            )
        return str((named or numeric)[0])

    def _from_table(self, result: Result, column: str, history: History) -> Distribution:
        point = result.number(f"forecast${column}")
        lower, upper = result.number("forecast$lower"), result.number("forecast$upper")
        if not np.isfinite(point):
            raise ModelError(f"{Path(self.file).name}, {self.function}(): it returned no number.")
        if np.isnan(lower + upper):
            return without_interval(point, history)
        if not lower <= point <= upper:
            raise ModelError(
                f"{Path(self.file).name}, {self.function}(): {point:g} is not between its bounds, "
                f"{lower:g} and {upper:g}.\nCheck the order of lower and upper."
            )

        def quantile(p: Floats) -> Floats:
            """Each half is lognormal through its bound, or normal if the lower is not positive."""
            z = special.ndtri(p) / special.ndtri((1 + self.level) / 2)
            bound = np.where(z < 0, lower, upper)
            if lower > 0:
                return np.asarray(point * (bound / point) ** np.abs(z))
            return np.asarray(point + (bound - point) * np.abs(z))

        return Distribution(point, quantile, interval="script").at_least(0.0, BELOW_ZERO)
