"""Choose a table's rows, and add columns from other tables to a stock's years."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bridge.arrays import Floats, Ints
from bridge.errors import BridgeError
from bridge.stocks.series import Series
from bridge.tables import columns as cols
from bridge.tables.rows import Rows, spread

Condition = Mapping[str, str | float | Sequence[str | float]]


def select_rows(frame: pd.DataFrame, conditions: Sequence[Condition]) -> pd.DataFrame:
    """The rows that meet all of any one condition. A list allows any of its values.

    Letter case does not count, so that `Wood` also takes the rows typed as `WOOD`.
    """
    if not conditions:
        return frame
    keep = np.zeros(len(frame), dtype=bool)
    for condition in conditions:
        meets = np.ones(len(frame), dtype=bool)
        for name, allowed in condition.items():
            values = allowed if isinstance(allowed, list | tuple) else [allowed]
            wanted = {_text(value) for value in values}
            meets &= np.array(
                [_text(cell) in wanted for cell in frame[cols.find_column(frame, name)]]
            )
        keep |= meets
    if not keep.any():
        raise BridgeError(
            f"{cols.source_of(frame)}: no row meets {list(conditions)}.\nCheck `where`."
        )
    return frame[keep]


def _text(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else " ".join(str(value).casefold().split())


def extend(series: Series, last_year: int) -> Series:
    """Blank rows up to `last_year`, so that columns made from other years can reach it."""
    rows = series.rows
    if rows.labels[-1] >= last_year:
        return series
    return replace(series, rows=lay_out(rows, series.time, int(rows.labels[0]), last_year))


def lay_out(rows: Rows, time: str, first: int, last: int) -> Rows:
    years = np.arange(first, last + 1)
    columns = {
        name: spread(values, rows.labels - first, len(years))
        for name, values in rows.columns.items()
    }
    return replace(rows, columns={**columns, time: years.astype(float)}, labels=years)


def by_year(frame: pd.DataFrame, time: str, column: str, years: Ints) -> Floats:
    """One column of another table, for these years."""
    own = cols.years(frame, time)
    repeated = pd.Series(own).duplicated(keep=False).to_numpy()
    cols.refuse(frame, repeated, f"the same {time} is repeated.\nKeep one row for each year.")
    return pd.Series(cols.numbers(frame, column), own).reindex(years).to_numpy(float)


def with_columns(series: Series, columns: Mapping[str, Floats]) -> Series:
    return replace(series, rows=series.rows.assign(columns))
