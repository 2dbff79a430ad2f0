"""A function in a user's R script as a model."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bridge.core.history import History
from bridge.core.protocol import Fitted, RegressionFit
from bridge.engines.estimate import Estimate
from bridge.errors import BridgeError, ModelError
from bridge.formula import rcode
from bridge.formula.expressions import evaluate_numbers
from bridge.formula.formula import parse_formula
from bridge.formula.response import Response, invert
from bridge.formula.syntax import deparse, names, parse
from bridge.models.regression.model import describe
from bridge.models.regression.retransform import Retransformed
from bridge.models.yours.answers import from_answer
from bridge.models.yours.script_files import ScriptFile, files_read
from bridge.notes import Kind, Note, fit_notes
from bridge.r.tasks import Result, Task


@dataclass(frozen=True)
class Script(Retransformed):
    """`function(train, new)` returns a fitted model, or a data frame of forecasts."""

    script: ScriptFile
    data_name: str  # The study's own file, which the function has no need to read.
    function: str
    # What a returned model predicts, if the script made that column itself: "log(adults)".
    response: str | None = None
    level: float = 0.8  # Of the `lower` and `upper` that a returned data frame may have.

    @property
    def uses_r(self) -> bool:
        return True

    @property
    def takes_candidates(self) -> bool:
        return True

    def requests(self, history: History) -> Iterable[Task]:
        options = {"function": self.function, "target": history.target}
        options |= self.script.options() | self.wanted(history).options()
        if not self.script.kept:
            options["in_place"] = "1"
        return [Task("script", options, history.train, history.rows, isolated=True)]

    def _run(self, history: History) -> Result:
        result = history.r.solve(self.requests(history))[0]
        self.script.keep(files_read(result), history.r)
        return result.check()

    def _response(self, result: Result, history: History) -> Response:
        target = history.target
        left = parse(self.response) if self.response else parse_formula(result.text("formula")).left
        advice = f'Say what it is, as in response = "log({target})".'
        try:
            response = invert(left, target)
        except BridgeError:
            raise ModelError(
                f"The left side {deparse(left)} cannot be turned back into {target}.\n{advice}"
            ) from None
        if not self.response and set(names(left)) <= set(history.train.columns):
            own, fitted_to = (
                evaluate_numbers(response.left, history.train),
                result.array("response"),
            )
            if np.isclose(fitted_to[:, None], own, rtol=1e-8).any(axis=1).mean() < 0.5:
                raise ModelError(f"The fit's {deparse(left)} is not the table's.\n{advice}")
        return response

    def fit(self, history: History) -> Fitted:
        try:
            return self._fit(history)
        except ModelError as error:
            raise error.within(f"{self.script.name}, {self.function}()") from None

    def _fit(self, history: History) -> Fitted:
        result = self._run(history)
        about = {"engine": "R script", "file": self.script.name, "function": self.function}
        notes = fit_notes(*result.warnings)
        if any(file.opened and file.name == self.data_name for file in files_read(result)):
            notes += fit_notes(
                f"The script reads {self.data_name} itself, later years and all, so its hindcasts "
                "may look ahead. Use only its arguments, or adopt the whole script."
            )
        if "formula" not in result:
            return Fitted(from_answer(result.array("forecast"), self.level, history), about, notes)
        estimate, response = Estimate.from_r(result), self._response(result, history)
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
        call = rcode.call(
            "your_scripts()$forecast_by_function",
            self.script.exported,
            self.function,
            history.run_seed,
            *map(rcode.Code, ("train", "new")),
            history.target,
        )
        if "formula" not in result:
            return f"max({call}, 0)"
        response = self._response(result, history)
        return self.forecast_code(call, response, "fit$predicted", "fit$variance")
