"""What a face needs to know of tables: a workbook's sheets, what a join matched, and two versions."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bridge.api.inspect import Inspection
from bridge.errors import listing, spans
from bridge.options.table import Shape
from bridge.stocks import names
from bridge.stocks.shape.draft import Draft
from bridge.stocks.shape.years import year_columns
from bridge.tables.reader import WORKBOOK_MARKS, read_bytes

_FEWEST_SHARED, _SHARE_ALIKE = 5, 0.6


def sheets_of(path: Path) -> list[str]:
    """The sheets of a workbook that has been read. Any other file has none."""
    from python_calamine import CalamineError, CalamineWorkbook

    if not read_bytes(path).startswith(WORKBOOK_MARKS):
        return []
    try:
        with path.open("rb") as file:
            return list(CalamineWorkbook.from_filelike(file).sheet_names)
    except CalamineError:
        return []


@dataclass(frozen=True)
class SideColumns:
    """The columns of a second table, by what they could serve as in a join."""

    years: list[str]
    numbers: list[str]
    labels: list[str]
    stock: str | None  # The one of the labels that names stocks, if a year has several rows.

    @classmethod
    def of(cls, table: pd.DataFrame) -> "SideColumns":
        draft = Draft(table, Shape())
        years, numbers = year_columns(draft), draft.free_numbers
        labels = [name for name in draft.free if name not in numbers]
        repeats = bool(years) and table[years[0]].duplicated().any()
        stock = next(iter(names.saying(labels, names.STOCK) or labels), None) if repeats else None
        return cls(years, [name for name in numbers if name not in years[:1]], labels, stock)


def what_matched(found: Inspection, column: str) -> str:
    """For how many of the runs a joined column has a value, and whether the forecast has one."""
    having, lacking, ready, stocks = 0, [], 0, list(found._stocks.values())
    for series in stocks:
        own = [
            name for name in series.rows.columns if name == column or name.startswith(f"{column}_")
        ]
        has_value = series.rows.complete(own[:1]) if own else np.zeros(len(series.rows), bool)
        has_run = ~np.isnan(series.values)
        having += int((has_run & has_value).sum())
        lacking += series.rows.labels[has_run & ~has_value].tolist()
        ready += int(has_value[series.rows.labels == series.year].any())
    said = f"{column} has a value for {having} of the {having + len(lacking)} runs"
    said += f", and none for {spans(lacking)}." if lacking else "."
    years = listing(sorted({series.year for series in stocks if series.year}))
    if ready == len(stocks):
        return f"{said} It has one for {years} too."
    some = f" for {len(stocks) - ready} of the stocks" if ready else ""
    return f"{said} It has none for {years}{some}, so it cannot help that forecast. A lag may mend that."


@dataclass(frozen=True)
class Versions:
    """Two tables' runs, side by side. Each has the columns `stock`, `year` and `run`."""

    shared: int
    revised: list[int]
    added: list[int]
    dropped: list[int]

    @classmethod
    def of(cls, old: pd.DataFrame, new: pd.DataFrame) -> "Versions":
        # A lone stock is named for its file.
        keys = (
            ["year"] if old["stock"].nunique() == new["stock"].nunique() == 1 else ["stock", "year"]
        )
        both = old.merge(new, on=keys, how="outer", suffixes=("_old", "_new"))
        has_old, has_new = both["run_old"].notna(), both["run_new"].notna()
        differs = has_old & has_new & ~np.isclose(both["run_old"], both["run_new"], rtol=1e-9)
        years: Mapping[str, pd.Series[bool]] = {
            "revised": differs,
            "added": ~has_old,
            "dropped": ~has_new,
        }
        return cls(
            int((has_old & has_new).sum()), *(list(both["year"][one]) for one in years.values())
        )

    @property
    def is_same_stock(self) -> bool:
        alike = self.shared - len(self.revised)
        return alike >= max(_FEWEST_SHARED, _SHARE_ALIKE * self.shared)

    def __str__(self) -> str:
        said = [
            f"{words} {spans(years)}."
            for words, years in (
                ("It adds the runs of", self.added),
                ("It revises the runs of", self.revised),
                ("It no longer has the runs of", self.dropped),
            )
            if years
        ]
        return " ".join(said) or "Its past runs are the same."
