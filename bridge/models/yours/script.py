"""A function in a user's R script as a model."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import special

from bridge.arrays import Floats
from bridge.core.distribution import Distribution
from bridge.core.history import History
from bridge.core.protocol import Fitted, RegressionFit
from bridge.engines.estimate import Estimate
from bridge.errors import (
    BridgeError,
    ModelError,
    listing,
)
from bridge.formula import rcode
from bridge.formula.formula import parse_formula
from bridge.formula.response import Response, invert
from bridge.formula.syntax import deparse, parse
from bridge.models.regression.model import describe
from bridge.models.regression.retransform import Retransformed
from bridge.models.simple import without_interval
from bridge.notes import Kind, Note, fit_notes
from bridge.r.tasks import Result, Task

_POINT_COLUMNS = ("point", "forecast", "fit")


@dataclass(frozen=True)
class Script(Retransformed):
    """`function(train, new)` returns a fitted gam, glm or lm, or a data frame of forecasts."""

    file: str
    function: str
    # What a returned model predicts, if the script made that column itself: "log(adults)".
    response: str | None = None
    level: float = 0.8  # Of the `lower` and `upper` that a returned data frame may have.

    @property
    def _name(self) -> str:
        return f"{Path(self.file).name}, {self.function}()"

    @property
    def uses_r(self) -> bool:
        return True

    @property
    def takes_candidates(self) -> bool:
        return True

    def requests(self, history: History) -> Iterable[Task]:
        options = {"file": self.file, "function": self.function, **self.wanted(history).options()}
        return [Task("script", options, history.train, history.rows, isolated=True)]

    def _run(self, history: History) -> Result:
        try:
            return history.r.solve(self.requests(history))[0].check()
        except ModelError as error:
            raise error.within(self._name) from None

    def _response(self, result: Result, target: str) -> Response:
        left = parse(self.response) if self.response else parse_formula(result.text("formula")).left
        try:
            return invert(left, target)
        except BridgeError:
            raise ModelError(
                f"{self._name}: The left side {deparse(left)} cannot be turned back into {target}.\n"
                f'Say what it is, as in response = "log({target})".'
            ) from None

    def fit(self, history: History) -> Fitted:
        result = self._run(history)
        about = {"engine": "R script", "file": Path(self.file).name, "function": self.function}
        notes = fit_notes(*result.warnings)
        if "formula" not in result:
            column = self._point_column(result, history.target)
            return Fitted(self._from_table(result, column, history), about, notes)
        estimate, response = Estimate.from_r(result), self._response(result, history.target)
        self.check_response(response)
        regression = None
        if len(estimate.fitted) == len(history.train):
            regression = RegressionFit(None, estimate, history.train)
        elif len(estimate.fitted) < len(history.train):
            notes += (Note(Kind.LEFT_OUT, "The script's model left out some years."),)
        return Fitted(
            self.distribution(estimate, response, history.rows, history),
            about | describe(estimate, result.text("formula")),
            notes,
            regression=regression,
        )

    def r_code(self, history: History) -> str:
        result = self._run(history)
        file, rows = f"inputs/{Path(self.file).name}", map(rcode.Code, ("train", "new"))
        call = rcode.call("run_script", file, self.function, history.run_seed, *rows)
        if "formula" in result:
            return self.forecast_code(call, self._response(result, history.target))
        return f"max({call}[[{rcode.literal(self._point_column(result, history.target))}]], 0)"

    def _point_column(self, result: Result, target: str) -> str:
        numeric = list(result.tables().get("forecast", ()))
        named = [name for name in (*_POINT_COLUMNS, target) if name in numeric]
        if not named and len(numeric) != 1:
            raise ModelError(
                f"{self._name}: it returned the columns "
                f"{listing(result.texts('columns'))}.\nName the forecast's column point."
            )
        return str((named or numeric)[0])

    def _from_table(self, result: Result, column: str, history: History) -> Distribution:
        point = result.number(f"forecast${column}")
        lower, upper = result.number("forecast$lower"), result.number("forecast$upper")
        if not np.isfinite(point):
            raise ModelError(f"{self._name}: it returned no number.")
        if np.isnan(lower + upper):
            return without_interval(point, history)
        if not lower <= point <= upper:
            raise ModelError(
                f"{self._name}: {point:g} is not between its bounds, "
                f"{lower:g} and {upper:g}.\nCheck the order of lower and upper."
            )

        def quantile(p: Floats) -> Floats:
            """Each half is lognormal through its bound, or normal if the lower is not positive."""
            z = special.ndtri(p) / special.ndtri((1 + self.level) / 2)
            bound = np.where(z < 0, lower, upper)
            if lower > 0:
                return np.asarray(point * (bound / point) ** np.abs(z))
            return np.asarray(point + (bound - point) * np.abs(z))

        return Distribution(point, quantile, interval="script").not_negative()
