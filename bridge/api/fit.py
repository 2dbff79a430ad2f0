"""Fit one formula to one table, with no forecast and no validation."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from bridge.arrays import Floats
from bridge.catalog.families.regressions import r_arguments
from bridge.engines.estimate import Estimate, Wanted
from bridge.engines.predictor import FitPredictor, by_row, table_rows
from bridge.engines.spec import ARGUMENTS, Spec
from bridge.errors import BridgeError, ModelError, choose
from bridge.formula.formula import check_forecast_rows, usable_rows
from bridge.r.batches import Session
from bridge.r.pin import Pin
from bridge.r.tasks import Task
from bridge.report.text import fit_summary
from bridge.tables.reader import read_bytes, read_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

logger = logging.getLogger("bridge")

Table = pd.DataFrame | str | os.PathLike[str]


def _frame(table: Table) -> pd.DataFrame:
    return table if isinstance(table, pd.DataFrame) else read_table(table)


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted formula. Values are on the scale of its left side.

    `tables` holds `parametric`, `smooths`, `k_check`, `concurvity`, `partial_effects` and
    `smooth_curves`, as the model has them. `predicted` and `se` are None unless rows were given
    to predict.

    Examples:
        >>> line = bridge.fit("queets.csv", "log(adults) ~ smolts")
        >>> line.covariance.shape
        (2, 2)
        >>> sorted(line.figures())
        ['effects', 'residuals']
    """

    formula: str
    engine: str
    family: str
    link: str
    method: str
    coefficients: Mapping[str, float]
    fitted: Floats
    edf: float
    aic: float
    deviance: float
    score: float
    predicted: Floats | None
    se: Floats | None
    tables: Mapping[str, pd.DataFrame]
    warnings: tuple[str, ...]
    versions: Mapping[str, str]
    _predictor: FitPredictor | None = field(default=None, repr=False)

    @property
    def _model(self) -> FitPredictor:
        if self._predictor is None:
            raise BridgeError(
                "This Fit holds no model.\nMake one with bridge.fit or bridge.load_fit."
            )
        return self._predictor

    @property
    def covariance(self) -> pd.DataFrame:
        """The coefficients' covariance, as R's `vcov` gives it."""
        names, values = list(self.coefficients), self._model.estimate.covariance
        if values.size != len(names) ** 2:
            raise BridgeError(f"The {self.engine} engine gives no covariance.\nUse mgcv.")
        return pd.DataFrame(values.reshape(len(names), -1), names, names)

    @property
    def smoothing_parameters(self) -> Mapping[str, float]:
        """mgcv's `sp`, by smooth."""
        return self._model.estimate.smoothing_parameters

    def predict(
        self,
        new: Table,
        *,
        type: Literal["response", "link", "terms", "lpmatrix"] = "response",
        se: bool = False,
        exclude: str | Sequence[str] = (),
    ) -> Any:
        """Predict new rows without refitting, as R's `predict` does. An offset always counts.

        Args:
            new: A DataFrame or a file.
            type: "response" and "link" give an array. "terms" gives a DataFrame with a column for
                each term, and "lpmatrix" one with a column for each coefficient.
            se: Return a pair: the prediction, and its standard errors in the same form.
            exclude: Terms to set to zero, such as "s(site)".
        """
        choose(type, ("response", "link", "terms", "lpmatrix"), "a type of prediction")
        if se and type == "lpmatrix":
            raise BridgeError(
                "The linear predictor matrix has no standard errors.\nUse covariance."
            )
        found = self._model.predict(
            _frame(new), type, [exclude] if isinstance(exclude, str) else list(exclude)
        )
        return found if se else found[0]

    def figures(self) -> "dict[str, Figure]":
        """`effects`, with each term of one covariate, and `residuals`."""
        from bridge.report.figures.fits import fit_figures

        return fit_figures(self.formula, self._model.estimate)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write R's own object as an .rds file. A native fit is saved as R's `lm` or `glm`."""
        data = self._model.rds()
        try:
            Path(path).write_bytes(data)
        except OSError as error:
            raise BridgeError(
                f"Cannot write {path}: {error.strerror}.\nName another file."
            ) from None

    def __str__(self) -> str:
        return fit_summary(vars(self))


def public_fields(found: Fit) -> dict[str, Any]:
    return {f.name: getattr(found, f.name) for f in fields(found) if f.repr}


def _as_fit(
    formula: str,
    model: FitPredictor,
    warnings: tuple[str, ...],
    r: Session,
    new_rows: int | None = None,
) -> Fit:
    found = model.estimate
    return Fit(
        formula,
        found.engine,
        found.family,
        found.link,
        found.method,
        found.coefficients,
        by_row(found.fitted, len(found.weights)),
        float(found.edf),
        found.aic,
        found.deviance,
        found.score,
        None if new_rows is None else by_row(found.predicted, new_rows),
        None if new_rows is None else by_row(found.se, new_rows),
        found.tables,
        warnings,
        r.runtime,
        model,
    )


def fit(
    table: Table,
    formula: str,
    *,
    engine: str | None = None,
    family: str | None = None,
    method: str | None = None,
    predict: Table | None = None,
    arguments: Mapping[str, Any] | None = None,
    factors: str | Sequence[str] = (),
    r: str | None = None,
    mgcv: str | None = None,
) -> Fit:
    """Fit a formula as R would.

    Args:
        table: A DataFrame or a file.
        formula: In R's syntax, such as "log(adults) ~ smolts + s(upwelling, k = 4)".
        engine: "mgcv", "bam", "gamm", "gam" or "native". By default native, unless the model
            needs mgcv.
        family: As in R, such as "Gamma(link = log)".
        method: mgcv's method, such as "REML".
        predict: Rows to predict.
        arguments: Other arguments of the engine's function. Text is R code:
            `{"weights": "n", "gamma": 1.4}`.
        factors: Columns of numbers that are the levels of a factor.
        r: The version of R to fit with, such as "3.6". It is installed if need be, and then fits
            linear models too.
        mgcv: The version of mgcv, such as "1.8-35".

    Examples:
        >>> queets = bridge.read_table("queets.csv")
        >>> gam = bridge.fit(queets[:23], "log(adults) ~ smolts + s(UpwellAMJ, k = 4)")
        >>> print(gam.predict(queets[23:]).round(2))  # The log of the run of 2002.
        [9.81]
    """
    given = {choose(k, ARGUMENTS, "an argument of gam"): v for k, v in (arguments or {}).items()}
    pin = Pin.parse(r, mgcv)
    engine = engine or ("mgcv" if pin else None)
    spec, session = Spec(formula, engine, family, method, r_arguments(given)), Session(1, pin=pin)
    frame, as_factors = _frame(table), (factors,) if isinstance(factors, str) else tuple(factors)
    if engine is None and any(f"{name}[,1]" in frame.columns for name in spec.columns):
        spec = replace(spec, engine="mgcv")  # Only R has matrix columns.
    rows = table_rows(frame, spec, as_factors)
    train, notes = usable_rows(spec.parsed, rows, spec.columns)
    new = None if predict is None else table_rows(_frame(predict), spec, as_factors, train)
    if new is not None and len(train):
        notes += check_forecast_rows(spec.parsed, train, new, spec.parsed.predictors)
    try:
        found = spec.estimate(train, new, Wanted(details=True, keep=True), session)
    except ModelError as error:
        raise BridgeError(f"{rows.source}, {formula}: {error}") from None
    warnings = (*(note.text for note in notes), *spec.warnings, *found.warnings)
    for warning in warnings:
        logger.warning(f"{formula}: {warning}")
    model = FitPredictor(spec, found, train, as_factors, pin=pin)
    return _as_fit(formula, model, warnings, session, None if new is None else len(new))


def load_fit(path: str | os.PathLike[str], *, object: str | None = None) -> Fit:
    """Open a gam, bam, gamm, glm or lm that R or `Fit.save` saved.

    Args:
        path: An .rds or .RData file. R reads it, so open only files that you trust.
        object: The model's name, if an .RData file holds several.

    Examples:
        >>> bridge.fit("queets.csv", "log(adults) ~ s(SLPAMJ, k = 3)").save("pressure.rds")
        >>> len(bridge.load_fit("pressure.rds").smoothing_parameters)
        1
    """
    path, r = Path(path), Session(1)
    options = {"rds": read_bytes(path).hex(), **Wanted(details=True, keep=True).options()}
    result = r.solve([Task("open_fit", options | ({"object": object} if object else {}))])[0]
    try:
        found = Estimate.from_r(result)
    except ModelError as error:
        raise BridgeError(f"{path.name}: {result.complaint or error}") from None
    model = FitPredictor(None, found, columns=tuple(result.texts("columns")))
    return _as_fit(result.text("formula"), model, found.warnings, r)
