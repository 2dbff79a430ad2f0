"""The forecast of a search's best models."""

from dataclasses import dataclass, replace

import numpy as np

from bridge.core.history import History
from bridge.core.protocol import Fitted, RegressionFit, forecast
from bridge.formula import rcode
from bridge.formula.response import Response, invert
from bridge.procedures.ensemble import Combination, combine


@dataclass(frozen=True)
class Average(Combination):
    """The mean of regressions that share a left side, taken on that side's scale."""

    def _regressions(self, history: History) -> list[RegressionFit]:
        found = (forecast(model, history).regression for model in self.parts())
        return [regression for regression in found if regression]

    def _response(self, history: History) -> Response:
        return invert(self.formulas()[0].left, history.target)

    def fit(self, history: History) -> Fitted:
        fits = {name: forecast(model, history) for name, model in self.members}
        centre = np.mean([one.estimate.predicted for one in self._regressions(history)], axis=0)
        point = max(float(self._response(history).to_fish(centre, history.rows)[0]), 0.0)
        weights = np.full(len(fits), 1 / len(fits))
        fitted = combine(fits, weights, "natural", {"engine": "mgcv", "scale": "response"})
        return replace(fitted, distribution=replace(fitted.distribution, point=point), members={})

    def r_code(self, history: History) -> str:
        calls = [
            rcode.Code(f'predict({one.spec.r_call()}, new, type = "response")')
            for one in self._regressions(history)
            if one.spec
        ]
        return rcode.block(
            f".y <- mean({rcode.call('c', *calls)})",
            f"max(with(new, {self._response(history).code}), 0)",
        )
