"""Cells that are a number or a year to the eye, but not yet to the parser.

Each is rewritten before the table is looked for, so that no row is taken for a note because of how
its year is written. Each change is kept, to be reported if the cell turns out to be in the table.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from bridge.tables.cells import Cell, holds_number, is_number
from bridge.tables.dates import month_number
from bridge.tables.marks import year_in
from bridge.tables.sheet.grid import Address, Grid

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: 0x20}
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_YEAR = re.compile(r"(?<!\d)(?:18|19|20)\d\d(?!\d)")
_BRACKETS = re.compile(r"\[([^\[\]]+)\]\W{0,3}")
_PARENTHESES = re.compile(r"\((\d{4})\)\W{0,3}")
_JAPANESE_YEAR = re.compile(r"(昭和|平成|令和)?(\d{1,4}|元)年度?")
_ERAS = {"昭和": 1925, "平成": 1988, "令和": 2018}  # The year before each era's first.
_END_OF_PERIOD = r"(?:\d\d?\W+)?([^\W\d]{3,9}|\d\d?)\W+(?:\d\d?\W+)?((?:18|19|20)\d\d)"
_PERIOD = re.compile(rf"\[?{_END_OF_PERIOD}\s*(?:-|–|—|to|through)\s*{_END_OF_PERIOD}\]?\W{{0,3}}")
_NO_OBSERVATION = re.compile(
    r"forecast|fcst|predict|project|outlook|pre-?season|expect|goal|total|mean|av[eg]|median"
    r"|since|from|after|before|post|present|change|\bvs\b|rank|%",
    re.IGNORECASE,
)
_LONGEST = 60
_SAMPLE_ROWS = 400

PROVISIONAL = "in brackets, which often mark a provisional figure"
PERIOD = "as a period, named for the year that holds most of it"
RAISED = "with a raised footnote mark"
RESPELT = ""


@dataclass(frozen=True)
class Mend:
    written: str
    read: str
    how: str


def mend(grid: Grid) -> tuple[Grid, dict[Address, Mend]]:
    rows = list(grid.rows)
    mends: dict[Address, Mend] = {}

    def put(i: int, at: int, change: Mend) -> None:
        rows[i] = [*rows[i][:at], change.read, *rows[i][at + 1 :]]
        mends[grid.numbers[i], at] = change

    position = {number: i for i, number in enumerate(grid.numbers)}
    for (number, at), (text, mark) in grid.flaws.raised.items():
        if number in position and at < len(rows[position[number]]) and text[-1:].isdigit():
            written = text + mark.translate(_SUPERSCRIPTS)
            put(position[number], at, Mend(written, text if is_number(text) else written, RAISED))
    distinct = {cell for row in rows for cell in row if isinstance(cell, str)}
    anywhere = {cell: change for cell in distinct if (change := _mended(cell))}
    for i, row in enumerate(rows) if anywhere else ():
        for at, cell in enumerate(row):
            if isinstance(cell, str) and cell in anywhere:
                put(i, at, anywhere[cell])
    for at in _year_columns(rows):
        for i, change in _mended_years(rows, at).items():
            put(i, at, change)
    return replace(grid, rows=rows), mends


def _mended(cell: str) -> Mend | None:
    """The changes that are right wherever the cell stands."""
    if len(cell) > _LONGEST or (cell.isascii() and not cell.startswith("[")):
        return None
    text = cell.translate(_FULL_WIDTH).strip()
    if (match := _BRACKETS.fullmatch(text)) and holds_number(match[1].strip()):
        # R prints a matrix with [1,] before each row.
        return Mend(cell, match[1].strip(), PROVISIONAL) if match[1][-1] != "," else None
    if match := _JAPANESE_YEAR.fullmatch(text):
        year = _ERAS.get(match[1], 0) + (1 if match[2] == "元" else int(match[2]))
        return Mend(cell, str(year), RESPELT) if year_in(year) else None
    if text != cell and re.search("[０-９]", cell):
        return Mend(cell, text, RESPELT)
    return None


def _period(cell: Cell) -> tuple[int, int, bool] | None:
    """A period's first and last years, and whether most of its months are in the last."""
    match = _PERIOD.fullmatch(cell) if isinstance(cell, str) and len(cell) <= _LONGEST else None
    if not match:
        return None
    opens, closes = month_number(match[1]), month_number(match[3])
    if not opens or not closes or int(match[4]) - int(match[2]) not in (0, 1):
        return None
    return int(match[2]), int(match[4]), closes >= 13 - opens


def _year_columns(rows: Sequence[Sequence[Cell]]) -> list[int]:
    """The columns in which most cells are years or periods."""
    filled, years = Counter[int](), Counter[int]()
    is_year: dict[Cell, bool] = {}
    for row in rows[:_SAMPLE_ROWS]:
        for at, cell in enumerate(row):
            if cell != "":
                if cell not in is_year:
                    is_year[cell] = bool(year_in(cell) or _period(cell))
                filled[at] += 1
                years[at] += is_year[cell]
    return [at for at, count in years.items() if count >= max(3, filled[at] / 2)]


def _mended_years(rows: Sequence[Sequence[Cell]], at: int) -> dict[int, Mend]:
    """By row, the cells of a column of years that hold a year and something more."""
    cells = {i: row[at] for i, row in enumerate(rows) if at < len(row) and row[at] != ""}
    years = {cell: year_in(cell) for cell in set(cells.values())}
    periods = {cell: found for cell in years if not years[cell] and (found := _period(cell))}
    # All periods are named alike, so that two of them never fall on one year.
    by_end = sum(is_late for *_, is_late in periods.values()) >= len(periods) / 2
    changes, previous = {}, None
    for i, cell in cells.items():
        year, text = years[cell], str(cell)
        if cell in periods:
            year = periods[cell][by_end]
            how = f"{PERIOD}, and {PROVISIONAL}" if text.startswith("[") else PERIOD
            changes[i] = Mend(text, str(year), how)
        elif not year and (match := _PARENTHESES.fullmatch(text)):
            year = int(match[1])
            changes[i] = Mend(text, match[1], PROVISIONAL)
        elif not year and previous and (year := _next_year(text, previous, rows[i])):
            changes[i] = Mend(text, str(year), "with words beside the year")
        previous = year or previous
    return changes


def _next_year(text: str, previous: int, row: Sequence[Cell]) -> int | None:
    """The year in `2024 to date`, if it carries on the column and its row has numbers."""
    years = _YEAR.findall(text)
    if len(years) != 1 or len(text) > _LONGEST or _NO_OBSERVATION.search(text):
        return None
    if re.search(r"\d\s?[-–/]\s?\d\d\b", text[text.index(years[0]) :][:9]):
        return None  # A span of years, as over an average.
    return (
        int(years[0]) if abs(int(years[0]) - previous) == 1 and any(map(is_number, row)) else None
    )
