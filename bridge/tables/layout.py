"""Find the table in a grid of cells: below titles and comments, above source notes."""

import logging
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from bridge.errors import BridgeError, spans
from bridge.tables.cells import Cell, is_missing, is_number, to_text
from bridge.tables.limits import check_size

logger = logging.getLogger("bridge")

_SAMPLE_ROWS = 200
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}")
_SUMMARY = re.compile(r"totals?|sum|mean|average", re.IGNORECASE)
_PROSE = re.compile(r"[#*†]|.*:|(source|notes?)\b|\S+\s+\S", re.IGNORECASE)


@dataclass(frozen=True)
class Grid:
    """A file's cells, with the number that each row has in the file."""

    name: str
    rows: Sequence[Sequence[Cell]]
    numbers: Sequence[int]
    separator: str | None = None


def find_table(grid: Grid) -> tuple[dict[str, Sequence[Cell]], list[int]]:
    """The table's columns by name, and the file's row number for each of its rows."""
    kept = [(n, row) for n, row in zip(grid.numbers, grid.rows, strict=True) if _filled(row)]
    if not kept:
        raise BridgeError(f"{grid.name} is empty.\nIt needs a row of column names, then the data.")
    check_size(grid.name, rows=len(kept), columns=max(len(row) for _, row in kept))
    numbers, rows = [n for n, _ in kept], [row for _, row in kept]
    sample = [row for row in rows[:_SAMPLE_ROWS] if not _is_comment(row)]
    counts = Counter(i for row in sample for i, cell in enumerate(row) if _is_value(cell))
    numeric = {i for i, count in counts.items() if count > max(counts.values()) / 2}
    top = _header_index(grid, rows, numbers, numeric)
    end = len(rows)
    while end > top + 2 and _is_note(rows[end - 1], numeric):
        end -= 1
    skipped = list(range(end, len(rows)))
    body: list[int] = []
    for i in range(top + 1, end):
        comment = _is_comment(rows[i]) and _is_note(rows[i], numeric)
        units = i == top + 1 and bool(numeric) and not any(map(_is_value, rows[i]))
        (skipped if comment or units or rows[i] == rows[top] else body).append(i)
    if skipped:
        logger.warning(f"{grid.name}, row {spans(numbers[i] for i in skipped)}: read as a note.")
    if not body:
        raise BridgeError(f"{grid.name} has column names but no rows.\nAdd the data below them.")
    data, data_numbers = [rows[i] for i in body], [numbers[i] for i in body]
    header = _names(rows[top], grid.separator)
    if grid.separator in (" ", "\t") and all(
        len(row) == len(header) + 1 and row[0] == str(i) for i, row in enumerate(data, 1)
    ):
        header.insert(0, "")  # R's write.table gives its row numbers no heading.
    _check_widths(grid, header, data, data_numbers)
    return _columns(grid.name, numbers[top], header, data), data_numbers


def _filled(row: Sequence[Cell]) -> int:
    return len(row) - row.count("")


def _first(row: Sequence[Cell]) -> Cell:
    return next(cell for cell in row if cell != "")


def _is_comment(row: Sequence[Cell]) -> bool:
    first = _first(row)
    return isinstance(first, str) and first.startswith("#") and not is_missing(first)


def _is_value(cell: Cell) -> bool:
    return is_number(cell) or bool(_DATE.match(to_text(cell)))


def _values(row: Sequence[Cell], numeric: set[int]) -> int:
    return sum(_is_value(row[i]) for i in numeric if i < len(row))


def _is_note(row: Sequence[Cell], numeric: set[int]) -> bool:
    if not numeric or (min(numeric) < len(row) and _is_value(row[min(numeric)])):
        return False
    if _SUMMARY.fullmatch(to_text(_first(row))) and min(numeric) == 0:
        return True
    words = " ".join(to_text(cell) for cell in row if cell != "")
    return bool(_PROSE.match(words)) and _values(row, numeric) <= len(numeric) / 2


def _header_index(
    grid: Grid, rows: list[Sequence[Cell]], numbers: list[int], numeric: set[int]
) -> int:
    """The row that names the columns of numbers, nearest above the first row of data."""
    usual_width = Counter(len(row) for row in rows[:_SAMPLE_ROWS]).most_common(1)[0][0]

    def names_columns(row: Sequence[Cell]) -> bool:
        if grid.separator == " ":
            fits = len(_names(row, " ")) in (usual_width, usual_width - 1)
        else:
            named = sum(i < len(row) and row[i] != "" for i in numeric)
            fits = named >= max(len(numeric) - 1, min(len(numeric), 1))
            fits = fits and _filled(row) >= min(2, len(numeric))
        return fits and not _is_value(_first(row))

    found = None
    for i, row in enumerate(rows[:_SAMPLE_ROWS]):
        is_data = _values(row, numeric) > len(numeric) / 2 and not _is_comment(row)
        if found is not None and (not numeric or _is_data_below(rows[found], row, is_data)):
            break
        if names_columns(row) and (found is None or _is_title(rows[found], row, numbers, found)):
            found = i
        elif is_data and _is_value(_first(row)) and _filled(row) > 1:
            break
    if found is None:
        raise BridgeError(
            f"{grid.name}: found no row of column names above the data.\n"
            "Give every column a name, in one row."
        )
    return found


def _is_data_below(header: Sequence[Cell], row: Sequence[Cell], is_data: bool) -> bool:
    """Whether `row` is data, and not a header of numbers (such as ages) under a short title."""
    return is_data and (_is_value(_first(row)) or _filled(row) <= _filled(header) + 1)


def _is_title(upper: Sequence[Cell], lower: Sequence[Cell], numbers: list[int], at: int) -> bool:
    """Whether the upper of two rows of words is a title, and not a header above its units."""
    return (
        _is_comment(upper)
        or _filled(upper) < _filled(lower)
        or numbers[at + 1] > numbers[at] + 1
        or to_text(_first(upper)).endswith(":")
    )


def _names(row: Sequence[Cell], separator: str | None) -> list[str]:
    names = [" ".join(to_text(cell).split()) for cell in row]
    # A header may be written as a comment.
    if separator in (" ", "\t") and names[0].startswith("#"):
        first = names[0].lstrip("# ")
        return [first, *names[1:]] if first or separator == "\t" else names[1:]
    return names


def _check_widths(
    grid: Grid, header: list[str], data: list[Sequence[Cell]], numbers: list[int]
) -> None:
    for number, row in zip(numbers, data, strict=True):
        if len(row) == len(header):
            continue
        if grid.separator == " ":
            fix = "Write NA for a blank, and put quotation marks around text with spaces."
        elif any(is_number(cell) for cell in row[len(header) :]):
            fix = f"Put quotation marks around any cell that holds {grid.separator!r}."
        else:
            continue
        raise BridgeError(
            f"{grid.name}, row {number}: {len(row)} cells under {len(header)} column names.\n{fix}"
        )


def _columns(
    name: str, header_number: int, header: list[str], data: list[Sequence[Cell]]
) -> dict[str, Sequence[Cell]]:
    columns: dict[str, Sequence[Cell]] = {}
    for i in range(max(len(header), *map(len, data))):
        cells = [row[i] if i < len(row) else "" for row in data]
        heading = header[i] if i < len(header) else ""
        if heading in columns:
            raise BridgeError(
                f"{name}, row {header_number}: two columns are named {heading!r}.\nRename one."
            )
        if heading or _filled(cells):
            columns[heading or f"unnamed_{i + 1}"] = cells
    return columns
