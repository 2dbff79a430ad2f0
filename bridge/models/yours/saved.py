"""A fit from an .rds or .RData file, used as it is or refitted in each fold."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bridge.core.history import History
from bridge.core.protocol import Fitted
from bridge.engines.estimate import Estimate
from bridge.engines.sizes import check_sizes
from bridge.errors import BridgeError, ModelError, RStopped, listing
from bridge.formula import rcode
from bridge.formula.expressions import can_evaluate, evaluate_numbers
from bridge.formula.response import invert
from bridge.formula.syntax import Call, Node, names, parse
from bridge.models.regression.model import Regression
from bridge.notes import Note, fit_notes
from bridge.r.batches import Session
from bridge.r.tasks import Result, Task
from bridge.tables.rows import Rows

_SAME_SCALE = "Put the table and the model's data on one scale, and save the model again."


def describe_saved(asked: Mapping[str, str], table: Rows | None, r: Session) -> dict[str, Any]:
    """The settings that come from the file itself, once it has been checked against the table."""
    file = Path(asked["file"])
    found = r.solve([Task("describe_saved", asked, table)])[0]
    if found.complaint:
        raise BridgeError(f"{file.name}: {found.complaint}")
    try:
        found.check()
    except ModelError as error:
        raise BridgeError(f"{file.name}: {error}") from None
    made = dict(zip(found.texts("made_names"), found.texts("made"), strict=True))
    for name, code in made.items():
        is_stated = code == asked.get("response") or code.startswith("factor(")
        if table and name in table.columns and not is_stated:
            raise BridgeError(
                f"{file.name} was fitted on another scale than {table.source}: its {name} is the "
                f"table's {code}.\n{_SAME_SCALE}"
            )
    ranges = zip(
        found.texts("variables"), found.array("lowest"), found.array("highest"), strict=True
    )
    return {
        "file": str(file),
        "formula": found.text("formula"),
        "engine": "gam" if found.text("engine") == "gam" else "mgcv",
        "arguments": tuple(("weights", rcode.name(column)) for column in found.texts("uses")),
        "call": found.text("call"),
        "made": tuple(made.items()),
        "ranges": tuple(one for one in ranges if not set(names(_parsed(one[0]))) & set(made)),
        "remarks": tuple(_remarks(found, asked, table is not None)),
        "trained_on": tuple(found.array("response").tolist()),
    }


def _parsed(variable: str) -> Node:
    node = parse(variable if "(" in variable else rcode.name(variable))
    return node.args[0] if isinstance(node, Call) and node.function == "offset" else node


def _remarks(found: Result, asked: Mapping[str, str], was_compared: bool) -> Iterator[str]:
    for name, code in zip(found.texts("made_names"), found.texts("made"), strict=True):
        if code != asked.get("response"):
            yield f"The saved fit's {name} is taken as {code}, as its values show."
    if untraced := found.texts("untraced"):
        yield f"The saved fit's {listing(untraced)} has other values than the table gives. Check why."
    if "refit" not in asked:
        return
    if "filter" in found:
        yield f"As in the saved fit, only the rows where {found.text('filter')} are fitted."
    if found.number("lost_filter"):
        yield "The saved fit's data were filtered in a way that the table cannot repeat. All rows are fitted."
    if found.number("own_weights"):
        yield "No column gives the saved fit's weights, so only the years that it weighted are fitted."
    if was_compared and not found.number("found_rows"):
        yield "The saved fit's runs are not this table's. Only its formula and settings are used."
    if found.number("revised") > 0:
        yield f"{found.number('revised'):.0f} of the saved fit's values are not the table's."


@dataclass(frozen=True, kw_only=True)
class Saved(Regression):
    file: str
    object: str | None = None
    refit: bool = True
    response: str | None = None  # What the left side is, if its values do not show it.
    # For a frozen model: its last training year, if its data are not this table's.
    trained_through: int | None = None
    call: str = ""
    made: tuple[tuple[str, str], ...] = ()  # The columns that its script made, as R code.
    ranges: tuple[tuple[str, float, float], ...] = ()  # Of its variables, in its own rows.
    remarks: tuple[str, ...] = ()
    trained_on: tuple[float, ...] = ()

    def _made_predictors(self, target: str) -> dict[str, str]:
        return {name: code for name, code in self.made if target not in names(parse(code))}

    def task(self, train: Rows, history: History) -> Task:
        options = self.wanted(history).options()
        if self.refit:
            return Task("refit_saved", options | {"call": self.call}, train, history.rows)
        options |= {"file": self.file} | ({"object": self.object} if self.object else {})
        options |= {f"made_{n}": code for n, code in self._made_predictors(history.target).items()}
        return Task("frozen", options, None, history.rows)

    def _check_scales(self, history: History) -> None:
        """Where the fit's rows are not the table's, their ranges must at least overlap."""
        for variable, lowest, highest in self.ranges:
            node = _parsed(variable)
            used = set(names(node))
            if history.time in used or not can_evaluate(node) or not used <= set(self.columns()):
                continue
            values = evaluate_numbers(node, history.known)
            values = values[np.isfinite(values)]
            if len(values) > 2 and (values.min() > highest or values.max() < lowest):
                raise BridgeError(
                    f"{Path(self.file).name} was fitted on another scale than the table: its "
                    f"{variable} runs from {lowest:.4g} to {highest:.4g}, and the table's from "
                    f"{values.min():.4g} to {values.max():.4g}.\n{_SAME_SCALE}"
                )

    def estimate(self, train: Rows, history: History) -> Estimate:
        try:
            return Estimate.from_r(history.r.solve([self.task(train, history)])[0])
        except RStopped:
            if self.refit:
                check_sizes(self.spec.parsed, self.spec.chosen_engine, train)
            raise

    def r_code(self, history: History) -> str:
        response = invert(self.spec.parsed.left, history.target)
        if self.refit:
            call = re.sub(r"^gam::gam\(", "backfit(", self.call)
            return self.forecast_code(re.sub(r"^mgcv::gamm\(", "mixed_gam(", call), response)
        load = rcode.call("saved_model", f"inputs/{Path(self.file).name}", self.object)
        made = self._made_predictors(history.target)
        columns = "".join(f", {rcode.name(name)} = {code}" for name, code in made.items())
        new = f"transform(new{columns})" if made else "new"
        return self.forecast_code(load, response, f"predict_mean(fit, {new})")

    def fit(self, history: History) -> Fitted:
        notes: tuple[Note, ...] = fit_notes(*self.remarks)
        if history.final:
            self._check_scales(history)
        if not self.refit and not self._predates(history):
            unproven = "The frozen model was trained on this year or later ones"
            if self.trained_through is None:
                unproven += ", or on data that are not in the table"
            if not history.final:
                raise ModelError(
                    f"{unproven}, so this would not be a hindcast.\n"
                    "Set refit = true, or give its last training year as trained_through."
                )
            notes += fit_notes(f"{unproven}.")
        fitted = super().fit(history)
        about = {**fitted.about, "file": Path(self.file).name, "refit": self.refit}
        regression = fitted.regression and replace(fitted.regression, spec=None)
        return replace(fitted, about=about, notes=fitted.notes + notes, regression=regression)

    def _predates(self, history: History) -> bool:
        """Whether every response that the model was trained on is that of an earlier year."""
        if self.trained_through is not None:
            return self.trained_through <= history.year - history.horizon
        earlier = history.train.take(history.train.labels < history.year)
        known = evaluate_numbers(invert(self.spec.parsed.left, history.target).left, earlier)
        trained, seen = (Counter(f"{y:.10g}" for y in ys) for ys in (self.trained_on, known))
        return trained <= seen
