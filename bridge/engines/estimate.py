"""A fitted regression in one form, whichever engine fitted it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bridge.arrays import Floats
from bridge.engines.linear_fit import LinearFit
from bridge.r.tasks import Result


def _nothing() -> Floats:
    return np.empty(0)


@dataclass(frozen=True)
class Wanted:
    """What to work out besides the fit and its predictions."""

    seed: int | None = None  # Given for a forecast, which may need random draws.
    influence: bool = False
    details: bool = False
    keep: bool = False

    def options(self) -> dict[str, str]:
        flags = {"influence": self.influence, "details": self.details, "keep": self.keep}
        chosen = {name: "1" for name, wanted in flags.items() if wanted}
        return chosen if self.seed is None else {**chosen, "seed": str(self.seed)}


@dataclass(frozen=True, eq=False)
class Estimate:
    """Values are on the scale of the formula's left side."""

    engine: str
    family: str
    link: str
    method: str
    coefficients: Mapping[str, float]
    response: Floats
    fitted: Floats
    weights: Floats
    edf: float
    df_residual: float
    aic: float
    deviance: float
    score: float
    scale: float
    predicted: Floats = field(default_factory=_nothing)
    se: Floats = field(default_factory=_nothing)
    new_weight: float = 1.0  # NaN if the forecast row's prior weight is unknown.
    draws: Floats = field(default_factory=_nothing)  # Outcomes, unless the family is Gaussian.
    influence: Floats = field(default_factory=_nothing)  # d forecast / d response
    pearson: Floats = field(default_factory=_nothing)
    leverage: Floats = field(default_factory=_nothing)
    adjusted_r2: float = np.nan
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    rds: bytes = b""
    rows: Floats = field(
        default_factory=_nothing
    )  # Those fitted, from 1, if `subset` left out any.
    covariance: Floats = field(default_factory=_nothing)
    smoothing_parameters: Mapping[str, float] = field(default_factory=dict)
    linear: "LinearFit | None" = None  # A native fit, kept to predict from.

    @property
    def residuals(self) -> Floats:
        return self.response - self.fitted

    @property
    def is_linear(self) -> bool:
        return (self.family, self.link) == ("gaussian", "identity")

    @classmethod
    def from_r(cls, result: Result) -> "Estimate":
        result.check()
        scalars = ("edf", "df_residual", "aic", "deviance", "score", "scale", "adjusted_r2")
        arrays = ("response", "fitted", "weights", "predicted", "se", "draws", "influence")
        values: dict[str, Any] = {
            **{key: result.text(key) for key in ("engine", "family", "link", "method")},
            **{key: result.number(key) for key in (*scalars, "new_weight")},
            **{
                key: result.array(key)
                for key in (*arrays, "pearson", "leverage", "rows", "covariance")
            },
        }
        coefficients = zip(
            result.texts("terms"), result.array("coefficients").tolist(), strict=True
        )
        return cls(
            coefficients=dict(coefficients),
            tables={name: table for name, table in result.tables().items() if name != "read"},
            smoothing_parameters=dict(
                zip(result.texts("sp_names"), result.array("sp").tolist(), strict=False)
            ),
            warnings=result.warnings,
            rds=result.array("rds").astype(np.uint8).tobytes(),
            **values,
        )
