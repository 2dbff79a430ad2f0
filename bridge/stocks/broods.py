"""Brood tables, long or wide, by brood year or return year, read into yearly rows."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bridge.arrays import Floats, Ints
from bridge.errors import BridgeError, listing
from bridge.stocks.age_structure import run_totals
from bridge.stocks.ages import Age, looks_like_age, parse_ages
from bridge.stocks.series import Series, Stocks, by_stock, describe_gaps, yearly_rows
from bridge.tables import columns as cols

_BROOD_YEAR = re.compile(r"brood[ ._]?(year|yr)", re.IGNORECASE)
_TOTAL_TOLERANCE = 0.01  # Published ages and totals are rounded separately.


@dataclass(frozen=True)
class BroodLayout:
    """Which columns hold what. With no `age`, the table is wide: a column for each age."""

    target: str
    time: str | None = None  # The return year.
    brood_year: str | None = None
    age: Sequence[str] = ()  # One column of ages, or freshwater and ocean ages in two.
    notation: str | None = None
    stock: str | None = None
    spawners: str | None = None
    region: str | None = None
    covariates: Collection[str] = ()


@dataclass(frozen=True)
class _Cells:
    """One entry for each return year and age. `row` is its position in the table."""

    ages: list[Age]
    age: Ints
    year: Ints
    fish: Floats
    row: Ints

    @property
    def brood(self) -> Ints:
        return np.asarray(self.year - np.array([age.total for age in self.ages])[self.age])


def read_broods(frame: pd.DataFrame, layout: BroodLayout, name: str) -> Stocks:
    def read(stock: str, part: pd.DataFrame, notes: list[str]) -> Series:
        cells = _long(part, layout) if layout.age else _wide(part, layout, notes)
        return _to_series(stock, part, cells, layout, notes)

    return by_stock(frame, layout.stock, name, read)


def _age_labels(part: pd.DataFrame, layout: BroodLayout) -> list[str]:
    columns = [cols.labels(part, column) for column in layout.age]
    as_numbers = len(columns) == 1 and pd.api.types.is_float_dtype(part[layout.age[0]])
    if as_numbers and any("." in label for label in columns[0]):
        return [label if "." in label else f"{label}.0" for label in columns[0]]
    return [".".join(parts) for parts in zip(*columns, strict=True)]


def _long(part: pd.DataFrame, layout: BroodLayout) -> _Cells:
    labels = np.array(_age_labels(part, layout))
    is_total = np.char.lower(labels) == "total"
    notation = layout.notation or ("european" if len(layout.age) == 2 else None)
    for label in dict.fromkeys(labels[~is_total].tolist()):
        if not looks_like_age(label):
            parse_ages([label], notation, cols.place(part, np.flatnonzero(labels == label)))
    parsed = parse_ages(dict.fromkeys(labels[~is_total].tolist()), notation, cols.source_of(part))
    ages = _in_order(parsed.values())
    rows = np.flatnonzero(~is_total)
    body = part.iloc[rows]
    age = np.array([ages.index(parsed[label]) for label in labels[rows]], dtype=int)
    totals = np.array([one.total for one in ages], dtype=int)[age]
    brood_column = layout.brood_year or next(filter(_BROOD_YEAR.fullmatch, part.columns), None)
    if layout.time is None:
        year = cols.years(body, str(brood_column)) + totals
    else:
        year = cols.years(body, layout.time)
        if brood_column == layout.time:
            raise BridgeError(
                f"{cols.source_of(part)}: with ages, the time column is the return year, and "
                f"{layout.time} is the brood year.\nName it with --brood-year instead."
            )
        if brood_column:
            cols.refuse(
                body,
                np.abs(cols.numbers(body, brood_column) + totals - year) > 0,
                f"{brood_column} plus the total age is not {layout.time}.\n"
                "Correct whichever is wrong, or check --age-notation.",
            )
    cols.refuse(
        body,
        pd.DataFrame({"year": year, "age": age}).duplicated(keep=False).to_numpy(),
        "the same stock, year and age are repeated.\nKeep one row for each.",
    )
    cells = _Cells(ages, age, year, cols.fish(body, layout.target), rows)
    if is_total.any() and layout.time:
        given = part[is_total]
        sums = pd.Series(cells.fish).groupby(year).sum().reindex(cols.years(given, layout.time))
        _check_totals(given, cols.fish(given, layout.target), sums.to_numpy(), len(ages))
    return cells


def _wide(part: pd.DataFrame, layout: BroodLayout, notes: list[str]) -> _Cells:
    parsed = parse_ages(filter(looks_like_age, part.columns), layout.notation, cols.source_of(part))
    by = layout.brood_year or layout.time
    assert by is not None
    row_year = cols.years(part, by)
    cols.refuse(
        part,
        pd.Series(row_year).duplicated(keep=False).to_numpy(),
        f"the same stock and {by} are repeated.\nKeep one row for each, or choose with --where.",
    )
    ages = _in_order(parsed.values())
    column_of = {age: column for column, age in parsed.items()}
    if len(column_of) < len(parsed):
        raise BridgeError(f"{cols.source_of(part)}: two columns are the same age.\nRemove one.")
    fish = np.column_stack([cols.fish(part, column_of[age]) for age in ages])
    if layout.target in part.columns:
        sums = np.where(np.isnan(fish).all(axis=1), np.nan, np.nansum(fish, axis=1))
        _check_totals(part, cols.fish(part, layout.target), sums, len(ages))
    year = row_year[:, None] + np.array([a.total * bool(layout.brood_year) for a in ages])
    padding = (fish == 0) & (year > year[fish > 0].max(initial=0))
    if layout.brood_year and padding.any():
        fish[padding] = np.nan
        notes.append(
            f"{cols.place(part, np.flatnonzero(padding.any(axis=1)))}: zeros for ages that have "
            "not yet returned are read as unknown."
        )
    row, age = np.indices(fish.shape)
    return _Cells(ages, age.ravel(), year.ravel(), fish.ravel(), row.ravel())


def _in_order(ages: Collection[Age]) -> list[Age]:
    if not ages:
        raise BridgeError(
            "The table has no age classes.\nName the age column with --age, or give each age a "
            "column of its own, such as R1.2 or age4."
        )
    return sorted(set(ages), key=lambda age: (age.freshwater or 0, age.total))


def _check_totals(part: pd.DataFrame, given: Floats, sums: Floats, ages: int) -> None:
    rounding = ages / 2 * np.all(given[~np.isnan(given)] % 1 == 0)
    wrong = np.abs(given - sums) > np.maximum(_TOTAL_TOLERANCE * given, rounding)
    if wrong.any():
        at = int(np.argmax(wrong))
        cols.refuse(
            part,
            wrong,
            f"the total is not the sum of its ages ({given[at]:,.0f} against {sums[at]:,.0f}).\n"
            "Correct it, or leave the total out.",
        )


def _to_series(
    stock: str, part: pd.DataFrame, cells: _Cells, layout: BroodLayout, notes: list[str]
) -> Series:
    used = [i for i in range(len(cells.ages)) if not np.isnan(cells.fish[cells.age == i]).all()]
    if not used:
        raise BridgeError(f"{cols.source_of(part)}: {stock} has no fish of any age.")
    first = int(cells.brood.min() if layout.spawners else cells.year.min())
    years = np.arange(first, int(cells.year.max()) + 2)

    def by_age(values: Floats) -> Floats:
        grid = np.full((len(years), len(cells.ages)), np.nan)
        grid[cells.year - first, cells.age] = values
        return grid

    ages = [cells.ages[i] for i in used]
    fish = by_age(cells.fish)[:, used]
    columns = {age.column: fish[:, i] for i, age in enumerate(ages)}
    columns[layout.target] = run_totals(fish)
    outcomes = set(columns)
    if layout.spawners:
        columns[layout.spawners] = _spawners(part, cells, layout, years)
        outcomes.add(layout.spawners)
    for name in layout.covariates:
        if name in part.columns and name not in (*columns, layout.time, *layout.age):
            columns |= _covariate(name, by_age(cols.numbers(part, name)[cells.row]), cells.ages)
    lines = np.zeros(len(years), dtype=int)
    lines[cells.year[::-1] - first] = cols.row_numbers(part)[cells.row[::-1]]
    time = layout.time or "year"
    rows = yearly_rows(part, time, years, columns, lines)
    region = cols.labels(part, layout.region)[0] if layout.region else ""
    series = Series(
        stock, time, layout.target, rows, frozenset(outcomes), tuple(ages), layout.spawners, region
    )
    notes += describe_gaps(series)
    blank = np.isnan(fish[~np.isnan(series.values)]).any(axis=0) & (np.nansum(fish, axis=0) > 0)
    if blank.any() and not layout.stock:
        rare = listing(age.label for age, gap in zip(ages, blank, strict=True) if gap)
        notes.append(
            f"{rows.source}: where the rare age {rare} is blank, it adds nothing to the run."
        )
    return series


def _spawners(part: pd.DataFrame, cells: _Cells, layout: BroodLayout, years: Ints) -> Floats:
    """Escapement by the year of spawning. A long table may give it by brood or by return year."""
    assert layout.spawners is not None
    values = pd.Series(cols.fish(part, layout.spawners)[cells.row])
    keys = [cells.brood, cells.year] if layout.age or layout.brood_year else [cells.year]
    for key in keys if layout.brood_year else keys[::-1]:
        if (values.groupby(key).nunique() <= 1).all():
            return values.groupby(key).first().reindex(years).to_numpy(dtype=float)
    clash = values.groupby(cells.brood).transform("nunique").to_numpy() > 1
    raise BridgeError(
        f"{cols.place(part, cells.row[clash])}: {layout.spawners} differs within a brood.\n"
        "Give one value for each brood year, or one for each return year."
    )


def _covariate(name: str, grid: Floats, ages: list[Age]) -> dict[str, Floats]:
    """One column if all ages share each year's value, and otherwise `name_age` for each age."""
    lowest, highest = np.fmin.reduce(grid, axis=1), np.fmax.reduce(grid, axis=1)
    if not (lowest < highest).any():
        return {name: lowest}
    for i, age in enumerate(ages):
        if sibling := age.sibling(ages):
            # A brood's value, such as its smolts, is known before its older fish have a row.
            before, after = grid[:-1, ages.index(sibling)], grid[1:, i]
            if np.sum(before == after) >= 0.9 * np.sum(~np.isnan(before + after)):
                grid[1:, i] = np.where(np.isnan(after), before, after)
    return {f"{name}_{age.label}": grid[:, i] for i, age in enumerate(ages)}
