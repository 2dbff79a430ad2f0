"""A sibling regression whose intercept drifts."""

from dataclasses import dataclass

import numpy as np

from bridge.core.distribution import Distribution, student
from bridge.core.history import History
from bridge.core.protocol import Fitted, Model, forecast
from bridge.errors import ModelError
from bridge.formula import rcode
from bridge.models import gls


@dataclass(frozen=True)
class DriftingSibling(Model):
    """R[age, t] = a[t] + b R[age − 1, t − 1] + ε, where a[t] = a[t−1] + v[t]"""

    def columns(self) -> tuple[str, ...]:
        return ("sibling",)

    def fit(self, history: History) -> Fitted:
        sibling = history.known.numbers("sibling")
        if not np.nanmax(sibling) > np.nanmin(sibling):
            raise ModelError("The younger age never varies.")
        x = np.column_stack([np.ones(len(sibling)), sibling / np.nanmax(sibling)])
        line, at = gls.random_walk(x, history.values), history.at
        made = Distribution(
            float(line.mean[at]),
            lambda p: line.mean[at] + line.sd[at] * student(line.df, p),
            "mean",
        ).not_negative()
        about = {"engine": "native", "errors": "random walk", "parameter": line.parameter}
        return Fitted(made, about, past=line.mean)

    def r_code(self, history: History) -> str:
        ratio = forecast(self, history).about["parameter"]
        return rcode.call("drifting_sibling", rcode.Code("rows"), history.target, ratio)
