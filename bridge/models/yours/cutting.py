"""What a data file held before an earlier year's run.

The file's own end shows what is known at a forecast's date: how many rows it has past the last
run, and which of their cells are blank. A cut moves that same end back by some years.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bridge.arrays import Floats, Mask
from bridge.errors import BridgeError
from bridge.models.yours.data_file import DataFile
from bridge.options.table import Shape
from bridge.stocks import names
from bridge.stocks.age_rows import row_ages
from bridge.stocks.roles import Role
from bridge.stocks.shape.draft import Draft
from bridge.stocks.shape.years import year_columns
from bridge.tables import columns as cols
from bridge.tables.rewriting import Blank, Changes

_DISCONTINUED = 8  # A column that has been blank for longer is not merely late.


def _numbers(frame: pd.DataFrame) -> dict[str, Floats]:
    draft = Draft(frame, Shape())
    return {name: draft.numbers(name) for name in draft.free_numbers}


def holds_most_of(values: Floats, wanted: Floats) -> bool:
    """Whether some numbers include nearly all of `wanted`, in any power of ten or as logs."""

    def digits(numbers: Floats) -> Floats:
        numbers = numbers[np.isfinite(numbers) & (numbers > 0)]
        return np.asarray(np.round(np.log10(numbers) % 1, 9) % 1)

    sought = np.unique(digits(wanted))
    with np.errstate(over="ignore"):
        forms = (values, np.exp(values), np.expm1(values), 10**values, values**2)
    return len(sought) >= 3 and any(np.isin(sought, digits(one)).mean() >= 0.75 for one in forms)


@dataclass(frozen=True, eq=False)
class Cutter:
    file: DataFile
    years: Floats  # Of each row.
    keys: Collection[str]  # The columns that say which row this is.
    # The columns that come with the run, each with the years from the row's year to that run.
    delays: Mapping[str, int]
    runs: Collection[str]  # Those among them that hold the fish.

    @cached_property
    def numbers(self) -> dict[str, Floats]:
        return {n: values for n, values in _numbers(self.file.frame).items() if n not in self.keys}

    def changes(
        self,
        year: int,
        open_year: int,
        outcomes: Collection[str] = (),
        keep_row: bool = False,
        window: int | None = None,
    ) -> Changes:
        """`keep_row` gives the year its row, although the file has none for its `open_year`."""
        frame, years = self.file.frame, self.years
        is_kept = years >= (year - window if window else -np.inf)
        if year == open_year:
            return Changes(
                set(np.flatnonzero(years < year - window).tolist()) if window else set(), {}
            )
        reach = int(np.nanmax(years)) - open_year
        is_kept &= years <= year + (max(reach, 0) if keep_row else reach)
        delays = {cols.match_column(frame.columns, n): 0 for n in outcomes} | dict(self.delays)
        cells: dict[tuple[int, str], float | Blank] = {}
        for name in (name for name in frame.columns if name not in self.keys):
            filled = frame[name].notna().to_numpy()
            last = np.nanmax(years[filled], initial=0)
            lag = open_year - last if last < np.nanmax(years) else -np.inf
            lag = 1 if lag > _DISCONTINUED else lag
            if name in delays:
                lag = 1 + delays[name] if name in self.runs else max(lag, 1 + delays[name])
            for row in np.flatnonzero(is_kept & filled & (years > year - lag)).tolist():
                cells[row, name] = self._blank(name, years[row] + open_year - year)
        return Changes(set(np.flatnonzero(~is_kept & ~np.isnan(years)).tolist()), cells)

    def _blank(self, name: str, year: float) -> Blank:
        """A blank like the one that the file itself has in that year."""
        column = self.file.frame[name]
        is_blank = column.isna().to_numpy() | (self.numbers.get(name, np.ones(len(column))) == 0)
        return Blank(next(iter(np.flatnonzero(is_blank & (self.years == year)).tolist()), None))

    def runs_from(self, year: int) -> list[Floats]:
        """For each column of fish, the values that came in this year or later and at no other time."""
        found = []
        for name in self.runs:
            values, later = (
                self.numbers.get(name, self.years * np.nan),
                self.years + self.delays[name] >= year,
            )
            found.append(np.setdiff1d(values[later], values[~later]))
        return found

    def disturbed(self, rows: Mask, columns: Collection[str] | None = None) -> Changes:
        """Other numbers in place of those in these rows."""
        cells: dict[tuple[int, str], float | Blank] = {}
        for name, values in self.numbers.items():
            known = values[~np.isnan(values)]
            if len(np.unique(known)) < 4 or (columns is not None and name not in columns):
                continue  # So few values may be codes.
            for row in np.flatnonzero(rows & ~np.isnan(values) & (values != 0)).tolist():
                # Toward a far end of the column's range, so that a rate stays a rate.
                end = known.max() if values[row] < np.median(known) else known.min()
                moved = values[row] + (end - values[row]) * (0.5 + 0.1 * (row % 4))
                cells[row, name] = moved if np.any(known % 1) else round(moved)
        return Changes(set(), cells)


def _years(frame: pd.DataFrame, column: str) -> Floats:
    return pd.Series(Draft(frame, Shape()).numbers(column)).ffill().to_numpy(dtype=float)


def table_cutter(file: DataFile, draft: Draft) -> Cutter:
    frame, shape = file.frame, draft.shape

    def own(names: Collection[str | None]) -> list[str]:
        return [
            found for name in names if name and (found := cols.match_column(frame.columns, name))
        ]

    year = own([draft.year])
    if not year or not set(draft.numbers(draft.year)) <= set(_years(frame, year[0])):
        raise BridgeError(
            f"{file.name} cannot be cut at earlier years for a whole script, since it has no column "
            "of years written in full.\nWrite the script as a function of (train, new)."
        )
    years, is_by_brood = _years(frame, year[0]), bool(shape.brood_year and not shape.time)
    runs = dict.fromkeys(own([draft.run, *draft.parts, *draft.age_of]), 0)
    delays = dict.fromkeys(own([shape.spawners] if draft.has_ages else []), 0)
    if is_by_brood and shape.age:
        ages = row_ages(frame, own(shape.age), shape.age_notation)
        years = years + [age.total if age else np.inf for age in ages]
        delays = {}
    elif is_by_brood:
        # A brood's total is partial, and so tells of later years, until its last age is in.
        totals = [n for n, role in draft.roles.items() if role.role in (Role.OUTCOME, Role.TARGET)]
        totals += names.saying(draft.free, f"{names.RECRUITS}|{names.TOTAL}|returns?")
        delays |= dict.fromkeys(own(totals), max(age.total for age in draft.age_of.values()))
        runs = {found: age.total for name, age in draft.age_of.items() for found in own([name])}
    keys = own([draft.year, shape.stock, *shape.age, *year_columns(draft)])
    return Cutter(file, years, keys, delays | runs, list(runs))


def side_cutter(file: DataFile, main: Cutter) -> Cutter:
    """Another table by the same years. A column that repeats the runs comes with them."""
    found = year_columns(Draft(file.frame, Shape()))
    if not found:
        raise BridgeError(f"{file.name} has no column of years to cut it by.\nAdd one.")
    runs = [
        name
        for name, values in _numbers(file.frame).items()
        if name not in found and any(holds_most_of(values, own[-8:]) for own in _in_order(main))
    ]
    return Cutter(file, _years(file.frame, found[0]), found, dict.fromkeys(runs, 0), runs)


def _in_order(cutter: Cutter) -> list[Floats]:
    columns = [
        cutter.numbers[name][np.argsort(cutter.years)]
        for name in cutter.runs
        if name in cutter.numbers
    ]
    return [values[values > 0] for values in columns]
