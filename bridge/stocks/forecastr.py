"""ForecastR's input file, which names its own columns."""

import pandas as pd

from bridge.errors import BridgeError
from bridge.tables import columns as cols

_MARKERS = ("Stock_Abundance", "Run_Year", "Age_Class")


def is_forecastr(frame: pd.DataFrame) -> bool:
    return all(cols.match_column(frame.columns, name) for name in _MARKERS)


def first_value(frame: pd.DataFrame, name: str) -> str | None:
    """One of the settings that stand on the first row only."""
    column = cols.match_column(frame.columns, name)
    filled = frame[frame[column].notna()] if column else frame.iloc[:0]
    return cols.labels(filled, column)[0] if column and len(filled) else None


def abundance_column(frame: pd.DataFrame) -> str:
    kind = first_value(frame, "Stock_Abundance")
    if kind is None:
        raise BridgeError(
            f"{cols.source_of(frame)}: Stock_Abundance is blank.\n"
            "On the first row, write Escapement, Terminal Run or Production."
        )
    return cols.find_column(frame, "Average_" + kind.replace(" ", "_"))


def has_ages(frame: pd.DataFrame) -> bool:
    ages = cols.labels(frame, cols.find_column(frame, "Age_Class"))
    return any(age.casefold() != "total" for age in ages)


def filled_columns(frame: pd.DataFrame, prefix: str) -> list[str]:
    """The `Cov_` or `Pred_` columns that hold anything."""
    named = [name for name in frame.columns if name.casefold().startswith(prefix.casefold())]
    return [name for name in named if frame[name].notna().any()]
