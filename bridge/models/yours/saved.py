"""A gam, glm or lm from an .rds or .RData file, used as it is or refitted in each fold."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bridge.core.history import History
from bridge.core.protocol import Fitted
from bridge.engines.estimate import Estimate
from bridge.engines.sizes import check_sizes
from bridge.errors import BridgeError, ModelError, RStopped
from bridge.formula import rcode
from bridge.formula.expressions import evaluate_numbers
from bridge.models.regression.model import Regression
from bridge.notes import Note, fit_notes
from bridge.r.batches import Session
from bridge.r.tasks import Task
from bridge.tables.rows import Rows


@dataclass(frozen=True, kw_only=True)
class Saved(Regression):
    file: str
    object: str | None = None
    refit: bool = True
    # For a frozen model: its last training year, if its data are not this table's.
    trained_through: int | None = None
    call: str = ""
    trained_on: tuple[float, ...] = ()

    @staticmethod
    def inspect(file: Path, name: str | None, r: Session) -> dict[str, Any]:
        """The settings that come from the file itself."""
        options = {"file": str(file), **({"object": name} if name else {})}
        found = r.solve([Task("describe_saved", options)])[0]
        if found.complaint:
            raise BridgeError(f"{file.name}: {found.complaint}")
        try:
            found.check()
        except ModelError as error:
            raise BridgeError(f"{file.name}: {error}") from None
        return {
            "file": str(file),
            "formula": found.text("formula"),
            "engine": "gam" if found.text("engine") == "gam" else "mgcv",
            "arguments": tuple(("weights", rcode.name(column)) for column in found.texts("uses")),
            "call": found.text("call"),
            "trained_on": tuple(found.array("response").tolist()),
        }

    def task(self, train: Rows, history: History) -> Task:
        options = {"file": self.file, **self.wanted(history).options()}
        options |= {"object": self.object} if self.object else {}
        if self.refit:
            return Task("saved", {**options, "refit": "1"}, train, history.rows)
        return Task("saved", options, None, history.rows)

    def estimate(self, train: Rows, history: History) -> Estimate:
        try:
            return Estimate.from_r(history.r.solve([self.task(train, history)])[0])
        except RStopped:
            if self.refit:
                check_sizes(self.spec.parsed, self.spec.chosen_engine, train)
            raise

    def fit_code(self) -> str:
        if self.refit:
            return re.sub(r"^gam::gam\(", "backfit(", self.call)
        return rcode.call("saved_model", f"inputs/{Path(self.file).name}", self.object)

    def fit(self, history: History) -> Fitted:
        notes: tuple[Note, ...] = ()
        if not self.refit and not self._predates(history):
            unproven = "The frozen model was trained on this year or later ones"
            if self.trained_through is None:
                unproven += ", or on data that are not in the table"
            if not history.final:
                raise ModelError(
                    f"{unproven}, so this would not be a hindcast.\n"
                    "Set refit = true, or give its last training year as trained_through."
                )
            notes = fit_notes(f"{unproven}.")
        fitted = super().fit(history)
        about = {**fitted.about, "file": Path(self.file).name, "refit": self.refit}
        regression = fitted.regression and replace(fitted.regression, spec=None)
        return replace(fitted, about=about, notes=fitted.notes + notes, regression=regression)

    def _predates(self, history: History) -> bool:
        """Whether every response that the model was trained on is that of an earlier year."""
        if self.trained_through is not None:
            return self.trained_through <= history.year - history.horizon
        earlier = history.train.take(history.train.labels < history.year)
        known = evaluate_numbers(self.spec.parsed.left, earlier)
        trained, seen = (Counter(f"{y:.10g}" for y in ys) for ys in (self.trained_on, known))
        return trained <= seen
