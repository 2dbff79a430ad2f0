"""Fit one formula to one table, with no forecast and no validation."""

import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bridge.arrays import Floats
from bridge.engines.estimate import Wanted
from bridge.engines.spec import ARGUMENTS, Spec
from bridge.errors import BridgeError, ModelError, choose
from bridge.formula.formula import check_forecast_rows, usable_rows
from bridge.r.batches import Session
from bridge.report.text import fit_summary
from bridge.study.catalog import r_arguments
from bridge.tables.columns import respell, source_of
from bridge.tables.reader import read_table
from bridge.tables.rows import Rows

logger = logging.getLogger("bridge")

Table = pd.DataFrame | str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted formula. Values are on the scale of its left side.

    `tables` holds `parametric`, `smooths`, `k_check`, `concurvity` and `partial_effects`, as the
    model has them. `predicted` and `se` are None unless rows were given to predict.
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

    def __str__(self) -> str:
        return fit_summary(vars(self))


def _rows(table: Table, columns: tuple[str, ...]) -> Rows:
    frame = respell(table if isinstance(table, pd.DataFrame) else read_table(table), columns)
    if frame.empty:
        raise BridgeError(f"{source_of(frame)} has no rows.\nAdd the data.")
    return Rows.from_frame(frame)


def fit(
    table: Table,
    formula: str,
    *,
    engine: str | None = None,
    family: str | None = None,
    method: str | None = None,
    predict: Table | None = None,
    arguments: Mapping[str, Any] | None = None,
) -> Fit:
    """Fit a formula as R would.

    Args:
        table: A DataFrame or a file.
        formula: In R's syntax, such as "log(adults) ~ smolts + s(upwelling, k = 4)".
        engine: "mgcv", "gam" or "native". By default native, unless the model needs mgcv.
        family: As in R, such as "Gamma(link = log)".
        method: mgcv's method, such as "REML".
        predict: Rows to predict.
        arguments: Other arguments of `mgcv::gam`. Text is R code: `{"weights": "n", "gamma": 1.4}`.
    """
    given = {choose(k, ARGUMENTS, "an argument of gam"): v for k, v in (arguments or {}).items()}
    spec, r = Spec(formula, engine, family, method, r_arguments(given)), Session(1)
    rows = _rows(table, spec.columns)
    train, notes = usable_rows(spec.parsed, rows, spec.columns)
    new = None if predict is None else _rows(predict, spec.columns)
    if new is not None and len(train):
        notes += check_forecast_rows(spec.parsed, train, new, spec.parsed.predictors)
    try:
        found = spec.estimate(train, new, Wanted(details=True), r)
    except ModelError as error:
        raise BridgeError(f"{rows.source}, {formula}: {error}") from None
    warnings = (*(note.text for note in notes), *spec.warnings, *found.warnings)
    for warning in warnings:
        logger.warning(f"{formula}: {warning}")

    def by_row(values: Floats, count: int) -> Floats:
        """A family with several linear predictors gives a column for each."""
        return values.reshape(-1, count).T if len(values) > count else np.array(values)

    return Fit(
        formula,
        found.engine,
        found.family,
        found.link,
        found.method,
        found.coefficients,
        by_row(found.fitted, len(train)),
        float(found.edf),
        found.aic,
        found.deviance,
        found.score,
        None if new is None else by_row(found.predicted, len(new)),
        None if new is None else by_row(found.se, len(new)),
        found.tables,
        warnings,
        r.runtime,
    )
