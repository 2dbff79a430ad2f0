"""A formula as a forecast model: a linear model, a GLM or a GAM."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bridge.core.history import History
from bridge.core.protocol import Fitted, RegressionFit
from bridge.engines.estimate import Estimate
from bridge.engines.spec import Spec
from bridge.errors import BridgeError, spans
from bridge.formula.formula import Formula, check_forecast_rows, usable_rows
from bridge.formula.response import invert
from bridge.models.regression.retransform import Retransformed
from bridge.notes import Kind, Note, fit_notes
from bridge.r.tasks import Task
from bridge.tables.rows import Rows


def describe(estimate: Estimate, formula: str) -> dict[str, object]:
    return {
        "formula": formula,
        "engine": estimate.engine,
        "family": estimate.family,
        "link": estimate.link,
        "method": estimate.method,
    }


@dataclass(frozen=True)
class Regression(Retransformed):
    formula: str
    engine: str | None = None
    family: str | None = None
    method: str | None = None
    arguments: tuple[tuple[str, str], ...] = ()

    @cached_property
    def spec(self) -> Spec:
        return Spec(self.formula, self.engine, self.family, self.method, self.arguments)

    def columns(self) -> tuple[str, ...]:
        return self.spec.columns

    def formulas(self) -> tuple[Formula, ...]:
        return (self.spec.parsed,)

    def check(self, target: str) -> None:
        self.check_response(invert(self.spec.parsed.left, target))
        if target in self.spec.parsed.predictors:
            raise BridgeError(
                f"{self.formula!r} predicts {target} from itself.\n"
                "Use an earlier year's run, made by a lag step."
            )

    def training_rows(self, history: History) -> tuple[Rows, tuple[Note, ...]]:
        return usable_rows(self.spec.parsed, history.train, self.spec.columns)

    def _check_forecast_row(self, train: Rows, history: History) -> tuple[Note, ...]:
        """The row must have all that the formula names. Its weight may be unknown."""
        if len(train) < 2:
            return ()  # The engine says that there are too few years.
        formula = self.spec.parsed
        needed = [name for name in formula.variables if name != history.target]
        return check_forecast_rows(formula, train, history.rows, needed)

    @property
    def uses_r(self) -> bool:
        return self.spec.chosen_engine.in_r

    def task(self, train: Rows, history: History) -> Task | None:
        return self.spec.task(train, history.rows, self.wanted(history))

    def requests(self, history: History) -> Iterable[Task]:
        train, _ = self.training_rows(history)
        self._check_forecast_row(train, history)
        task = self.task(train, history)
        return [task] if task and len(train) > 1 else []

    def estimate(self, train: Rows, history: History) -> Estimate:
        return self.spec.estimate(train, history.rows, self.wanted(history), history.r)

    def fit(self, history: History) -> Fitted:
        response = invert(self.spec.parsed.left, history.target)
        train, notes = self.training_rows(history)
        cautions = self._check_forecast_row(train, history)
        estimate = self.estimate(train, history)
        if len(estimate.rows):
            fitted_to = train.take(estimate.rows.astype(int) - 1)
            skipped = spans(np.setdiff1d(train.labels, fitted_to.labels))
            notes += (
                Note(Kind.LEFT_OUT, f"Left out of the fit by its subset or weights: {skipped}."),
            )
            train, cautions = fitted_to, self._check_forecast_row(fitted_to, history)
        made = self.distribution(estimate, response, history.rows, history).noting(*cautions)
        about = describe(estimate, self.formula) | {"bias": self.bias}
        notes += fit_notes(*self.spec.warnings, *estimate.warnings)
        if len(estimate.fitted) != len(train):  # A saved fit has rows of its own.
            return Fitted(made, about, notes)
        past = np.full(len(history.known), np.nan)
        past[train.labels - history.known.labels[0]] = response.to_fish(estimate.fitted, train)
        return Fitted(made, about, notes, past, RegressionFit(self.spec, estimate, train))

    def fit_code(self) -> str:
        return self.spec.r_call()

    def r_code(self, history: History) -> str:
        return self.forecast_code(self.fit_code(), invert(self.spec.parsed.left, history.target))
