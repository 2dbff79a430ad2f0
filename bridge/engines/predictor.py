"""Predict from a finished fit, whichever engine made it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bridge.arrays import Floats
from bridge.engines.estimate import Estimate, Wanted
from bridge.engines.spec import Spec
from bridge.errors import BridgeError, ModelError, choose
from bridge.formula.formula import check_forecast_rows
from bridge.formula.syntax import Call, Name, walk
from bridge.r.batches import Session
from bridge.r.pin import Pin
from bridge.r.tasks import Result, Task
from bridge.tables import columns as cols
from bridge.tables.rows import Rows, as_times

logger = logging.getLogger("bridge")

_AS_NUMBER = ("as.numeric", "as.integer", "as.double")


def by_row(values: Floats, count: int) -> Floats:
    """A family with several linear predictors gives a column for each."""
    return values.reshape(-1, count).T if len(values) > count else np.array(values)


def table_rows(
    frame: pd.DataFrame, spec: Spec, factors: Sequence[str], like: Rows | None = None
) -> Rows:
    """A table as a formula's rows. Rows to predict are `like` the fitted ones."""
    frame = cols.with_factors(cols.respell(frame, spec.columns), factors)
    if frame.empty:
        raise BridgeError(f"{cols.source_of(frame)} has no rows.\nAdd the data.")
    calls = [node for node in walk(spec.parsed.right) if isinstance(node, Call)]
    counted = [call.args[0] for call in calls if call.function in _AS_NUMBER and call.args]
    dates = {node.text for node in counted if isinstance(node, Name)} | (
        like.dates if like else set()
    )
    for name in frame.columns:
        if name in dates and (times := as_times(frame[name], repeats=True)) is not None:
            frame = frame.assign(**{name: times})
        elif (
            like
            and name in like.columns
            and name in spec.columns
            and isinstance(like[name][0], str)
        ):
            frame = frame.assign(**{name: frame[name].astype("category")})
    for name in spec.columns:
        parts = [column for column in frame.columns if column.startswith(f"{name}[,")]
        if parts:  # R puts the matrix in this column's place. Until then it shows the blank rows.
            frame = frame.assign(**{name: frame[parts].mean(axis=1, skipna=False)})
    return Rows.from_frame(frame)


@dataclass(frozen=True, eq=False)
class FitPredictor:
    """A fit that was loaded from a file has no `spec` and no `train`, but lists its `columns`."""

    spec: Spec | None
    estimate: Estimate
    train: Rows | None = None
    factors: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    pin: Pin | None = None

    def _rows(self, frame: pd.DataFrame) -> Rows:
        if self.spec and self.train:
            new = table_rows(frame, self.spec, self.factors, self.train)
            formula = self.spec.parsed
            for note in check_forecast_rows(formula, self.train, new, formula.predictors):
                logger.warning(f"{self.spec.formula}: {note.text}")
            return new
        new = Rows.from_frame(cols.respell(frame, self.columns))
        for name in self.columns:
            if f"{name}[,1]" not in new.columns and not (filled := new.complete([name])).all():
                raise new.blank_error(name, int(np.argmin(filled)))
        return new

    def predict(self, frame: pd.DataFrame, kind: str, exclude: list[str]) -> tuple[Any, Any]:
        """The prediction and its standard errors."""
        effects = self.estimate.tables.get("partial_effects")
        if effects is not None:
            for term in exclude:
                choose(term, ["(Intercept)", *effects["term"].unique()], "a term of the model")
        new, linear = self._rows(frame), self.estimate.linear
        if linear is None:
            found = self._predict_in_r(new, kind, exclude)
            names = found.texts("columns")
            values, se = (found.array(key) for key in ("predicted", "se"))
        elif kind in ("response", "link"):
            return linear.predict(new, kind == "link", exclude)
        elif kind == "lpmatrix":
            names, values, se = (
                linear.design.names,
                linear.matrix(new, exclude).T.ravel(),
                np.empty(0),
            )
        else:
            terms = linear.terms(new)
            names = list(terms)
            values, se = (np.ravel([pair[i] for pair in terms.values()]) for i in (0, 1))
        if kind in ("response", "link"):
            return by_row(values, len(new)), by_row(se, len(new))

        def table(numbers: Floats) -> pd.DataFrame:
            cells = numbers.reshape(-1, len(new)).T if len(numbers) else np.nan
            whole = pd.DataFrame(cells, frame.index, names)
            return whole.drop(columns=exclude, errors="ignore") if kind == "terms" else whole

        return table(values), table(se)

    def _predict_in_r(self, new: Rows, kind: str, exclude: list[str]) -> Result:
        spec = self.spec
        terms = [spec.aliased(term) if spec and "`" in term else term for term in exclude]
        options = {"rds": self.estimate.rds.hex(), "type": kind, "exclude": "\n".join(terms)}
        task = Task("predict", options, None, spec.with_aliases(new) if spec else new)
        try:
            result = Session(1, pin=self.pin).solve([task])[0].check()
        except ModelError as error:
            raise BridgeError(f"{new.source}: {error}") from None
        for warning in result.warnings:
            logger.warning(warning)
        return spec.in_own_names(result) if spec else result

    def rds(self) -> bytes:
        if self.estimate.rds or self.spec is None:
            return self.estimate.rds
        options = {"call": str(self.spec.r_call()), **Wanted(keep=True).options()}
        try:
            return Estimate.from_r(
                Session(1).solve([Task("refit_saved", options, self.train)])[0]
            ).rds
        except ModelError as error:
            raise BridgeError(f"An .rds file is written by R. {error}") from None
