"""A GAM as a scikit-learn estimator. Without scikit-learn it still fits and predicts."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from bridge.api.fit import fit
from bridge.arrays import Floats
from bridge.errors import BridgeError
from bridge.formula import rcode
from bridge.formula.formula import parse_formula
from bridge.formula.response import invert
from bridge.formula.syntax import names
from bridge.tables.rows import Rows

try:
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.exceptions import NotFittedError
except ImportError:
    BaseEstimator, RegressorMixin = type("BaseEstimator", (), {}), type("RegressorMixin", (), {})
    NotFittedError = BridgeError


class GAM(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """A GAM fitted by mgcv, with scikit-learn's `fit` and `predict`.

    Args:
        formula: In R's syntax, as "s(sst, k = 4) + smolts" or "log(y) ~ s(sst)". An array's
            columns are x0, x1 and so on. By default, a smooth of each column of numbers.
        k: The basis size in that default formula.
        family, method, engine, arguments, factors: As for `bridge.fit`.

    Attributes:
        fit_: The `bridge.Fit`. `predict` undoes the left side, so it is on the scale of y.

    Examples:
        >>> queets = bridge.read_table("queets.csv")
        >>> model = bridge.GAM("log(y) ~ smolts + s(UpwellAMJ, k = 4)")
        >>> model = model.fit(queets[:23], queets["adults"][:23])
        >>> round(model.predict(queets[23:])[0])
        18195
    """

    def __init__(
        self,
        formula: str | None = None,
        *,
        k: int = 4,
        family: str | None = None,
        method: str | None = None,
        engine: str = "mgcv",
        arguments: Mapping[str, Any] | None = None,
        factors: Sequence[str] = (),
    ) -> None:
        self.formula, self.k, self.family, self.method = formula, k, family, method
        self.engine, self.arguments, self.factors = engine, arguments, factors

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the formula to the predictors `X` and the response `y`. Returns the estimator."""
        table = _table(X)
        formula = self.formula or " + ".join(self._term(table, name) for name in table.columns)
        if "~" not in formula or formula.lstrip().startswith("~"):
            formula = f"{'.y.' if 'y' in table.columns else 'y'} ~ {formula.lstrip('~ ')}"
        left = names(parse_formula(formula).left)
        self.response_ = next((name for name in left if name not in table.columns), None)
        if self.response_ is None:
            raise BridgeError(f"X holds the left side of {formula}.\nGive the response as y alone.")
        self.n_features_in_ = table.shape[1]
        self._columns = list(table.columns)
        if isinstance(X, pd.DataFrame):
            self.feature_names_in_ = np.array(self._columns, dtype=object)
        table[self.response_] = np.ravel(y)
        arguments = dict(self.arguments or {})
        if sample_weight is not None:
            table["sample.weight"], arguments["weights"] = np.ravel(sample_weight), "sample.weight"
        self.fit_ = fit(
            table,
            formula,
            engine=self.engine,
            family=self.family,
            method=self.method,
            arguments=arguments,
            factors=self.factors,
        )
        return self

    def _term(self, table: pd.DataFrame, name: str) -> str:
        is_number = pd.api.types.is_numeric_dtype(table[name]) and name not in self.factors
        if is_number and table[name].nunique() > self.k:
            return f"s({rcode.name(name)}, k = {self.k})"
        return rcode.name(name)

    def predict(self, X: Any) -> Floats:
        """Predict the rows of `X`, on the scale of `y`."""
        if not hasattr(self, "fit_"):
            raise NotFittedError("This GAM is not fitted yet. Call fit first.")
        table = _table(X)
        if not isinstance(X, pd.DataFrame):
            if table.shape[1] != self.n_features_in_:
                raise ValueError(f"X has {table.shape[1]} columns, and not {self.n_features_in_}.")
            table.columns = pd.Index(self._columns)
        response = invert(parse_formula(self.fit_.formula).left, str(self.response_))
        return np.asarray(response.to_fish(self.fit_.predict(table), Rows.from_frame(table)))


def _table(X: Any) -> pd.DataFrame:
    table = pd.DataFrame(X).reset_index(drop=True).infer_objects()
    return table.rename(columns=lambda name: name if isinstance(name, str) else f"x{name}")
