"""Rows of a table as plain arrays.

A coast-wide hindcast slices tables tens of thousands of times, which is too slow in pandas.
"""

import hashlib
import pickle
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bridge.arrays import Floats, Ints, Mask
from bridge.errors import BridgeError
from bridge.tables import columns as cols
from bridge.tables.cells import ISO_DATE

# Floats, objects (text or logicals, with None for a blank), or a pandas Categorical.
Column = Any


@dataclass(frozen=True, eq=False)
class Rows:
    """Named columns, with a label for each row: its year, or else its number in the file."""

    columns: Mapping[str, Column]
    labels: Ints
    source: str = "The table"
    # The file's row number for each year. None where the labels are row numbers themselves.
    lines: Mapping[int, int] | None = field(default=None, repr=False)
    # Columns that are blank in the forecast year on purpose, each with the reason.
    hidden: Mapping[str, str] = field(default_factory=dict, repr=False)
    # The columns whose numbers are days since 1970, as R's dates are.
    dates: frozenset[str] = frozenset()

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> "Rows":
        arrays = {str(name): to_column(frame[name]) for name in frame.columns}
        return cls(
            arrays, cols.row_numbers(frame), cols.source_of(frame), dates=date_columns(frame)
        )

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, name: str) -> Column:
        if name not in self.columns:
            raise cols.unknown_column(self.source, name, self.columns)
        return self.columns[name]

    def numbers(self, name: str) -> Floats:
        """A column that must hold numbers."""
        values = self[name]
        if values.dtype == float:
            return values  # type: ignore[no-any-return]
        if fault := cols.first_fault(name, values):
            raise fault[1].within(self.place(fault[0]))
        return np.array([np.nan if pd.isna(value) else float(value) for value in values])

    def take(self, which: Mask | Ints | slice) -> "Rows":
        taken = {name: values[which] for name, values in self.columns.items()}
        return Rows(taken, self.labels[which], self.source, self.lines, self.hidden, self.dates)

    def assign(self, columns: Mapping[str, Column]) -> "Rows":
        return replace(self, columns={**self.columns, **columns})

    def complete(self, names: Iterable[str]) -> Mask:
        """Which rows have a value in all of these columns."""
        filled = np.ones(len(self), dtype=bool)
        for name in names:
            values = self[name]
            filled &= ~(np.isnan(values) if values.dtype == float else pd.isna(values))
        return filled

    def place(self, position: int) -> str:
        label = int(self.labels[position])
        line = label if self.lines is None else self.lines.get(label)
        return self.source if line is None else f"{self.source}, row {line}"

    def when(self, position: int) -> str:
        """` in 1991`, where rows are years."""
        return "" if self.lines is None else f" in {self.labels[position]}"

    def blank_error(self, name: str, position: int) -> BridgeError:
        """What to say when a row to be predicted lacks a value."""
        if name in self.hidden:
            return BridgeError(
                f"{self.source}: the forecast needs {name}, which is not known before the run. "
                f"{self.hidden[name]}\nUse an earlier year's value, made by a lag step."
            )
        fix = "Fill it in, on a row for that year with the run left blank."
        if self.lines is None:
            fix = "Fill it in, or remove the row."
        return BridgeError(
            f"{self.place(position)}: {name} is blank{self.when(position)}, and the forecast "
            f"needs it.\n{fix}"
        )

    def frame(self) -> pd.DataFrame:
        return with_dates(pd.DataFrame(dict(self.columns), index=range(len(self))), self.dates)

    @cached_property
    def digest(self) -> bytes:
        """Equal for rows with equal content, so that a fit to them is made once."""
        digest = hashlib.blake2b(digest_size=16)
        for name, values in self.columns.items():
            levels = list(values.categories) if isinstance(values, pd.Categorical) else None
            digest.update(repr((name, levels, name in self.dates)).encode())
            digest.update(values.tobytes() if values.dtype == float else pickle.dumps(list(values)))
        return digest.digest()


def as_times(values: "pd.Series[Any]", repeats: bool = False) -> "pd.Series[Any] | None":
    """A column of dates or times, or None. Dates written as text that repeat may be a factor."""
    if pd.api.types.is_datetime64_any_dtype(values):
        return values
    if pd.api.types.is_numeric_dtype(values) or isinstance(values.dtype, pd.CategoricalDtype):
        return None
    filled = values.dropna()
    if filled.empty or not ISO_DATE.fullmatch(str(filled.iloc[0])):
        return None
    times = pd.to_datetime(values.astype(str), format="%Y-%m-%d", errors="coerce")
    return times if times.count() == len(filled) and (repeats or filled.is_unique) else None


def _are_days(times: "pd.Series[Any]") -> bool:
    return bool((times.dropna().dt.normalize() == times.dropna()).all())


def date_columns(frame: pd.DataFrame) -> frozenset[str]:
    others = [
        name for name, kind in frame.dtypes.items() if not pd.api.types.is_numeric_dtype(kind)
    ]
    found = {str(name): as_times(frame[name]) for name in others}
    return frozenset(n for n, times in found.items() if times is not None and _are_days(times))


def with_dates(frame: pd.DataFrame, dates: Iterable[str]) -> pd.DataFrame:
    named = [name for name in dates if name in frame.columns]
    if not named:
        return frame
    return frame.assign(**{name: pd.to_datetime(frame[name], unit="D") for name in named})


def to_column(values: "pd.Series[Any]") -> Column:
    if (times := as_times(values)) is not None:  # R counts a date in days, and a time in seconds.
        if _are_days(times):
            return (times.dt.tz_localize(None) - pd.Timestamp(0)).dt.days.to_numpy(dtype=float)
        since = pd.to_datetime(times, utc=True) - pd.Timestamp(0, tz="UTC")
        return since.dt.total_seconds().to_numpy(dtype=float)
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.array
    if pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values):
        return values.to_numpy(dtype=float, na_value=np.nan)
    blank = values.isna()
    cells = [None if gap else value for value, gap in zip(values.tolist(), blank, strict=True)]
    kinds = {type(cell) for cell in cells if cell is not None}
    if kinds <= {int, float}:
        return np.array(cells, dtype=float)
    if kinds != {bool}:
        cells = [None if cell is None else str(cell) for cell in cells]
    return np.array(cells, dtype=object)


def spread(values: Column, positions: Ints, size: int) -> Column:
    """A column of `size` blanks with `values` at `positions`."""
    if isinstance(values, pd.Categorical):
        source = np.full(size, -1)
        source[positions] = np.arange(len(positions))
        return values.take(source, allow_fill=True)
    result = np.full(size, np.nan if values.dtype == float else None, dtype=values.dtype)
    result[positions] = values
    return result
