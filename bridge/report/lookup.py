"""A run's record and tables, with the look-ups and the number formats that every report shares."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bridge.options.faces import Face, worded
from bridge.stocks.series import Cohort

HINDSIGHT = " (chosen in hindsight)"  # After a search's name.

_NO_ROWS = pd.DataFrame()
_MESSAGES = {"notes": "note", "columns": "why", "reading": "text", "forecast": "status"}

DECIMALS = {
    **dict.fromkeys(
        ("coverage", "pooled_coverage", "pooled_mpe", "first_rmse", "actual", "chance"), 0
    ),
    **dict.fromkeys(("mape", "mpe", "log_mape", "mean_rank_mae", "aicc", "delta_aicc"), 1),
    **dict.fromkeys(
        ("log_skill", "mase", "median_mase", "mae_ratio", "weight", "r", "adjusted_r2"), 2
    ),
}


def _decimals(value: float, digits: int = 4) -> int:
    """The decimal places that show `digits` significant digits, and at least the whole part."""
    return max(digits - 1 - int(np.floor(np.log10(abs(value)))), 0)


def number(value: Any, digits: int = 4) -> str:
    """About `digits` significant digits, with thousands separators and no needless exponent."""
    if not isinstance(value, int | float | np.number) or isinstance(value, bool):
        return "" if pd.isna(value) else str(value)
    value = float(value)
    if not np.isfinite(value):
        return "–" if np.isnan(value) else "∞"
    if value == round(value) and abs(value) < 1e15:
        return f"{value:,.0f}"
    if not 1e-4 <= abs(value) < 1e15:
        return f"{value:.{min(digits, 3)}g}"
    return f"{value:,.{_decimals(value, digits)}f}"


def percent(chance: float) -> str:
    return "under 1%" if chance < 0.5 else "over 99%" if chance > 99.5 else f"{chance:.0f}%"


def cell(column: str, value: Any, digits: int = 4) -> str:
    """A table's cell. Scores have fixed decimals, so that they line up."""
    if column in ("year", "row"):
        return "" if pd.isna(value) else f"{value:.0f}"
    if column in ("notes", "change") and pd.isna(value):
        return ""
    if column == "change" and isinstance(value, float):
        return f"{value:+,.10g}" if value else "0"
    if column in DECIMALS and isinstance(value, float) and np.isfinite(value):
        return f"{value:,.{DECIMALS[column]}f}"
    if column == "rank" and isinstance(value, float) and np.isfinite(value):
        return f"{value:g}"
    return number(value, digits)


@dataclass(frozen=True, eq=False)
class RunTables:
    record: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]

    def worded(self, face: Face) -> "RunTables":
        """The same run, with the remedies in its messages as that face words them."""
        tables = dict(self.tables)
        for name, column in _MESSAGES.items():
            if name in tables and len(table := tables[name]):
                texts = [worded(text, face) for text in table[column]]
                tables[name] = table.assign(**{column: texts})
        return RunTables(self.record, tables)

    @cached_property
    def stocks(self) -> list[str]:
        return list(self.tables["forecast"]["stock"].unique())

    @property
    def study(self) -> Mapping[str, Any]:
        return dict(self.record["study"])

    @property
    def rank_by(self) -> list[str]:
        return list(self.study.get("validation", {}).get("rank_by", ("mae", "mape", "crps")))

    @property
    def percent(self) -> str:
        return f"{100 * self.record['level']:g}%"

    @property
    def cohort(self) -> Cohort | None:
        """Set if each forecast is of a cohort's whole return, and not of one year's run."""
        return Cohort(kind) if (kind := self.record.get("cohort")) else None

    def year_name(self, year: object) -> str:
        """`2025`, or `brood 2021` if the run's years are cohorts."""
        return f"{self.cohort.noun} {year}" if self.cohort else str(year)

    @property
    def units(self) -> str:
        return str(self.record["units"])

    @cached_property
    def _found(self) -> dict[Hashable, Any]:
        return {}

    def _values(self, name: str, column: str) -> Any:
        if (name, column) not in self._found:
            self._found[name, column] = self.tables[name][column].to_numpy(object, na_value=np.nan)
        return self._found[name, column]

    def _positions(self, name: str, stock: str) -> Any:
        if name not in self._found:
            self._found[name] = self.tables[name].groupby("stock").indices
        return self._found[name].get(stock, np.arange(0))

    def rows(self, name: str, stock: str | None = None, **equal: object) -> pd.DataFrame:
        """The rows of a table that match. It is empty if the run has no such table."""
        table = self.tables.get(name)
        if table is None or not len(table):
            return _NO_ROWS if table is None else table
        at = np.arange(len(table))
        if stock is not None and "stock" in table.columns and name != "prepared":
            at = self._positions(name, stock)
        for column, value in equal.items():
            at = at[self._values(name, column)[at] == value]
        return table if len(at) == len(table) else table.take(at)

    def selected(self, stock: str) -> dict[str, Any] | None:
        """The forecast that the run puts forward for a stock."""
        rows = self.rows("forecast", stock, selected=True)
        return {str(k): v for k, v in rows.iloc[0].items()} if len(rows) else None

    @cached_property
    def scheme(self) -> str:
        return "hindcast" if len(self.rows("validation", scheme="hindcast")) else "loo"

    def ages(self, stock: str, model: str | None) -> pd.DataFrame:
        """The ages that are forecast to return, rounded no finer than the largest is shown."""
        rows = self.rows("forecast_by_age", stock, model=model)
        if not len(rows) or not (largest := rows["point"].max()) > 0:
            return rows.iloc[:0]
        decimals = dict.fromkeys(("point", "lower", "upper"), _decimals(largest))
        return rows[rows["point"] > 0].round(decimals)

    @staticmethod
    def rounded(table: pd.DataFrame) -> pd.DataFrame:
        """A table of fish, rounded no finer than its largest number is shown."""
        largest = table.max().max()
        return table.round(_decimals(largest)) if 0 < largest < np.inf else table

    def ranked(self, stock: str) -> pd.DataFrame:
        """Each model's forecast beside its scores, best first."""
        scores = self.rows("metrics", stock, scheme=self.scheme).drop(columns="rank")
        table = self.rows("forecast", stock).merge(scores, on=["stock", "model"], how="left")
        return table.sort_values("rank", kind="stable")

    def best_with(self, name: str, stock: str, **equal: object) -> str | None:
        """The model put forward if it has rows in a table, or else the best ranked that has."""
        having = set(self.rows(name, stock, **equal).get("model", ()))
        order = self.rows("forecast", stock).sort_values(
            ["selected", "rank"], ascending=[False, True]
        )
        return next((str(model) for model in order["model"] if model in having), None)

    def searches(self, stock: str) -> list[tuple[str, str]]:
        """Each hindcast search, with the model that holds its final choice fixed."""
        scored = set(self.rows("metrics", stock, scheme="hindcast")["model"])
        return [
            (model, model + HINDSIGHT) for model in sorted(scored) if model + HINDSIGHT in scored
        ]

    def first_useful_days(self) -> dict[str, str | None]:
        """For each model, the day from which it beats the pre-season forecast for good."""
        found = {}
        for model, rows in self.rows("skill_by_day").groupby("model", sort=False):
            if rows["beats_preseason"].any():
                lasting = rows["beats_preseason"][::-1].cummin()[::-1].astype(bool)
                found[str(model)] = str(rows["day"][lasting].iloc[0]) if lasting.any() else None
        return found
