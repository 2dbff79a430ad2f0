"""Find the cells that a forecast leans on, and that are far outside their column's history.

Such a cell is usually a slip of the keyboard or of units. Few models can tell, so this looks at the
table and not at the fits.
"""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from bridge.arrays import Floats
from bridge.notes import Kind, Note
from bridge.stocks.series import Series
from bridge.tables import columns as cols

_FEWEST_YEARS = 5
_DEVIATIONS = 2.0  # Beyond the nearest earlier value.
_TIMES = 5.0


def is_far_outside(value: float, past: Floats) -> bool:
    """Two standard deviations past the earlier range, or five times past it.

    Where all values are positive, the deviations are those of their logs.
    """
    low, high = past.min(), past.max()
    if len(past) < _FEWEST_YEARS or low <= value <= high:
        return False
    if low >= 0 and value > _TIMES * high > 0:
        return True
    # A series that has come near zero before may do so again.
    if low > 0 and value < low / _TIMES and low > np.median(past) / 100:
        return True
    if low > 0 and value > 0:
        value, past = np.log(value), np.log(past)
    beyond = max(value - past.max(), past.min() - value)
    return bool(np.ptp(past) > 0 and beyond > _DEVIATIONS * past.std(ddof=1))


def _cells(series: Series, year: int, used: Collection[str]) -> Iterator[tuple[str, int]]:
    """The column and year of the last run, of each brood's parents, and of the covariates."""
    last = year - series.horizon
    yield series.target, last
    yield from ((age.column, last) for age in series.ages if _is_common(series, age.column, last))
    if series.spawners and series.ages:
        yield from ((series.spawners, year - age.total) for age in series.ages)
    for name in (*series.covariates, *used):
        for column in (name, *(f"{name}_{age.label}" for age in series.ages)):
            if column != series.time:
                yield column, last if column in series.outcomes else year


def _is_common(series: Series, column: str, last: int) -> bool:
    """A rare age comes and goes, and has no usual range."""
    runs = series.rows.take((series.rows.labels < last) & ~np.isnan(series.values))
    return len(runs) > 0 and bool(np.mean(runs.numbers(column) > 0) >= 0.9)


def _line_of(
    value: float, series: Series, column: str, year: int, table: pd.DataFrame
) -> int | None:
    """The file's row that holds a value. One that was added up, made or joined has none."""
    # The ages have columns of their own, whatever the file's layout was.
    cells = table.select_dtypes("number") if series.ages else table.filter([column])
    lines = cols.row_numbers(table)[cells.eq(value).any(axis=1).to_numpy(bool)].tolist()
    usual = (series.rows.lines or {}).get(year)
    if usual in lines:
        return usual
    return int(lines[0]) if len(set(lines)) == 1 else None


def outlier_notes(
    series: Series, year: int, used: Collection[str], table: pd.DataFrame
) -> Iterator[Note]:
    """`used` are the columns that the models name, and `table` is the file as it was read."""
    rows = series.rows
    for column, when in dict.fromkeys(_cells(series, year, used)):
        if column not in rows.columns or rows[column].dtype != float or column in rows.dates:
            continue
        value, values = series.observed(when, column), rows[column]
        others = (rows.labels < year) & (rows.labels != when) & np.isfinite(values)
        if np.isnan(value) or not others.any() or not is_far_outside(value, values[others]):
            continue
        line = _line_of(value, series, column, when, table)
        place = f"{rows.source}, row {line}: " if line else ""
        labels = [age.label for age in series.ages if age.column == column]
        name = f"the return at age {labels[0]}" if labels else column
        low, high = values[others].min(), values[others].max()
        yield Note(
            Kind.OUTLIER,
            f"Check this value. {place}{name} is {value:,.10g} in {when}, far outside its other "
            f"years ({low:,.10g} to {high:,.10g}). If it is a slip, correct it. If it is right, "
            "the forecast is less sure than its interval says.",
            series.stock,
        )
