"""In-season models of the run from the counts so far, after Watanabe (2016)."""

from dataclasses import dataclass

import numpy as np

from bridge.core.distribution import Distribution, around
from bridge.core.history import History
from bridge.core.protocol import Fitted, Model
from bridge.errors import ModelError, spans
from bridge.formula import rcode
from bridge.models.regression.model import Regression
from bridge.models.simple import needed_value
from bridge.notes import Kind, Note
from bridge.tables.rows import Rows


@dataclass(frozen=True, kw_only=True)
class OnLogCount(Regression):
    """A curve in the log of one count. Seasons in which that count is zero have no log."""

    column: str

    def training_rows(self, history: History) -> tuple[Rows, tuple[Note, ...]]:
        known = history.known
        zero = known.numbers(self.column) == 0
        if zero[history.at]:
            raise ModelError(
                f"{self.column} is 0 so far, which has no log.\nWait for fish, or use auto."
            )
        if not zero.any():
            return super().training_rows(history)
        runs = np.where(zero, np.nan, history.values)
        train, notes = super().training_rows(
            history.with_rows(known.assign({history.target: runs}))
        )
        text = f"Left out of the fit: {spans(known.labels[zero])}, where {self.column} is 0."
        return train, (*notes, Note(Kind.LEFT_OUT, text))

    def fit_code(self) -> str:
        positive = f"train <- train[which(train[[{rcode.literal(self.column)}]] > 0), ]"
        return rcode.block(positive, super().fit_code())


@dataclass(frozen=True)
class Timing(Model):
    """R = the count so far ÷ the mean share of earlier runs that had been counted by this day"""

    column: str = "count"

    def columns(self) -> tuple[str, ...]:
        return (self.column,)

    def fit(self, history: History) -> Fitted:
        counts = history.known.numbers(self.column)
        shares = counts / np.where(history.values > 0, history.values, np.nan)
        if not np.nansum(shares) > 0:
            raise ModelError("No earlier season had counted any fish by this day.")
        share = float(np.nanmean(shares))
        point = needed_value(history.rows, self.column) / share
        spread = around(point, history.values, counts / share, used_df=1)
        made = Distribution(point, spread, interval="past errors")
        return Fitted(made, {"engine": "native", "share": share})

    def r_code(self, history: History) -> str:
        column, target = rcode.name(self.column), rcode.name(history.target)
        return f"new${column} / mean(train${column} / train${target}, na.rm = TRUE)"
