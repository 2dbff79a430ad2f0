"""One stock's forecast as the memo's parts see it, and how its numbers are rounded."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bridge.report.lookup import RunTables
from bridge.stocks.lines import comparable_years, is_own_line

Row = dict[Any, Any]

_FIGURES = 3
_YEARS_AVERAGED, _YEARS_RANKED = 10, 30


@dataclass(frozen=True)
class Rounding:
    """To three figures of the forecast, so that the numbers beside it add up as they are printed."""

    forecast: float
    is_whole: bool  # Whether the table counts single fish, and not thousands or tonnes.

    @classmethod
    def of(cls, forecast: float, past_runs: "pd.Series[float]") -> "Rounding":
        return cls(forecast, bool(past_runs.max() >= 1000 or (past_runs % 1 == 0).all()))

    def _decimals(self, value: float) -> int:
        def place(number: float, figures: int) -> int:
            return figures - 1 - math.floor(math.log10(abs(number))) if number else 0

        # A number far below the forecast still keeps two figures of its own.
        decimals = max(place(self.forecast, _FIGURES), place(value, _FIGURES - 1))
        return min(decimals, 0 if self.is_whole else place(self.forecast, _FIGURES) + 1)

    def rounded(self, value: float, how: Callable[[float], int] = round) -> float:
        scale = 10.0 ** self._decimals(value)
        return how(round(value * scale, 6)) / scale

    def __call__(self, value: float, how: Callable[[float], int] = round) -> str:
        if not np.isfinite(value):
            return "–"
        return f"{self.rounded(value, how):,.{max(self._decimals(value), 0)}f}"

    def down(self, value: float) -> str:
        """For a catch that is offered as safe."""
        return self(value, math.floor)

    def between(self, lower: float, upper: float) -> str:
        return "" if np.isnan(lower) else f"{self(lower)}–{self(upper)}"


def as_given(value: float) -> str:
    """A goal or a planned catch is the user's own number, and is not rounded."""
    return f"{value:,.10g}"


@dataclass(frozen=True, eq=False)
class StockForecast:
    run: RunTables
    stock: str
    row: Row  # The forecast that is put forward.

    @classmethod
    def of(cls, run: RunTables, stock: str) -> "StockForecast | None":
        row = run.selected(stock)
        return cls(run, stock, row) if row else None

    @property
    def year(self) -> int:
        return int(self.row["year"])

    @property
    def point(self) -> float:
        return float(self.row["point"])

    @cached_property
    def past(self) -> "pd.Series[float]":
        """Every earlier run, by its year."""
        runs = self.run.rows("history", self.stock).set_index("year")["observed"]
        return runs[runs.index < self.year]

    @cached_property
    def _line(self) -> tuple[Any, Any, int, str, bool]:
        runs = self.past.reindex(range(int(self.past.index.min()), self.year))
        is_pink = self.run.study.get("indices", {}).get("life_history") == "pink"
        return runs.index.to_numpy(), runs.to_numpy(), self.year, self.stock, is_pink

    @cached_property
    def has_own_line(self) -> bool:
        return is_own_line(*self._line)

    @cached_property
    def comparable(self) -> "pd.Series[float]":
        """The earlier runs that this one is fairly set against: for pink salmon, its own line's."""
        return self.past.reindex(self._line[0][comparable_years(*self._line)])

    @property
    def averaged(self) -> "pd.Series[float]":
        """Those of the last ten years that have runs."""
        years = self.comparable.index
        return self.comparable.reindex(years[years > years.max() - _YEARS_AVERAGED])

    @property
    def ranked(self) -> "pd.Series[float]":
        return self.comparable.tail(_YEARS_RANKED)

    @cached_property
    def fish(self) -> Rounding:
        return Rounding.of(self.point, self.past)

    def rows(self, name: str, **equal: object) -> list[Row]:
        return self.run.records(name, self.stock, **equal)

    @cached_property
    def advice(self) -> Row | None:
        return next(iter(self.rows("harvest")), None)
