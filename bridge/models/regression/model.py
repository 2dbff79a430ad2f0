"""A formula as a forecast model: a linear model, a GLM or a GAM."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bridge.arrays import Floats
from bridge.core.distribution import Distribution
from bridge.core.history import History
from bridge.core.protocol import Fitted, RegressionFit
from bridge.engines.estimate import Estimate
from bridge.engines.spec import Spec
from bridge.errors import BridgeError
from bridge.formula.formula import check_forecast_rows, usable_rows
from bridge.formula.response import invert
from bridge.models.regression.retransform import Retransformed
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

    def check(self, target: str) -> None:
        self.check_response(invert(self.spec.parsed.left, target))
        if target in self.spec.parsed.predictors:
            raise BridgeError(
                f"{self.formula!r} predicts {target} from itself.\n"
                "Use an earlier year's run, made by a lag step."
            )

    def _needed(self, target: str) -> tuple[str, ...]:
        """The columns that the forecast row must have. Its weight may be unknown."""
        return tuple(name for name in self.spec.parsed.variables if name != target)

    def _rows(self, history: History) -> tuple[Rows, Rows | None, tuple[str, ...]]:
        """The rows to fit, the forecast row if it can be predicted, and warnings."""
        formula = self.spec.parsed
        train, warnings = usable_rows(formula, history.train, self.spec.columns)
        if not len(train):
            return train, None, warnings
        try:
            check_forecast_rows(formula, train, history.rows, self._needed(history.target))
        except BridgeError:
            return train, None, warnings
        return train, history.rows, warnings

    @property
    def uses_r(self) -> bool:
        return self.spec.chosen_engine != "native"

    def requests(self, history: History) -> Iterable[Task]:
        train, new, _ = self._rows(history)
        task = self.spec.task(train, new, self.wanted(history))
        return [task] if task and len(train) > 1 else []

    def estimate(self, train: Rows, new: Rows | None, history: History) -> Estimate:
        return self.spec.estimate(train, new, self.wanted(history), history.r)

    def fit_code(self) -> str:
        return self.spec.r_call()

    def fit(self, history: History) -> Fitted:
        formula = self.spec.parsed
        response = invert(formula.left, history.target)
        train, new, warnings = self._rows(history)
        estimate = self.estimate(train, new, history)

        def predict(rows: Rows) -> Distribution:
            notes = check_forecast_rows(formula, train, rows, self._needed(history.target))
            made = estimate if rows is new else self.estimate(train, rows, history)
            return self.distribution(made, response, rows, history).noting(*notes)

        def past() -> Floats:
            fitted = np.full(len(history.known), np.nan)
            fitted[train.labels - history.known.labels[0]] = response.to_fish(
                estimate.fitted, train
            )
            return fitted

        own_rows = len(estimate.fitted) == len(train)
        return Fitted(
            predict,
            describe(estimate, self.formula) | {"bias": self.bias},
            warnings + self.spec.warnings + estimate.warnings,
            lambda: self.recipe(self.fit_code(), response),
            past if own_rows else None,
            RegressionFit(self.spec, estimate, train) if own_rows else None,
        )
