"""Write a table's file again, in its own format, with some rows dropped and some cells changed."""

import io
import re
from collections.abc import Callable, Iterator, Mapping, Set
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from bridge.errors import BridgeError
from bridge.tables import delimited
from bridge.tables.cells import holds_number
from bridge.tables.formats.exports import is_export
from bridge.tables.formats.workbooks import choose_sheet
from bridge.tables.reader import ARROW_STREAM, WORKBOOK_MARKS
from bridge.tables.sheet.grid import Grid
from bridge.tables.sheet.layout import Found, find_table

Finder = Callable[[Grid], Found]


@dataclass(frozen=True)
class Blank:
    """An unknown value, written as the same column writes one in the row `like`."""

    like: int | None = None


@dataclass(frozen=True)
class Changes:
    """Rows are positions in the table as it is read."""

    dropped: Set[int]
    cells: Mapping[tuple[int, str], float | Blank]


def rewrite(
    data: bytes,
    name: str,
    changes: Changes,
    sheet: str | None,
    encoding: str | None,
    find: Finder = find_table,
) -> bytes:
    """`find` must find the table just as it was found when the file was read."""
    if data.startswith((b"ARROW1", ARROW_STREAM, b"PAR1")):
        return _rewrite_arrow(data, changes)
    if data.startswith(WORKBOOK_MARKS):
        return _rewrite_workbook(data, name, changes, sheet, find)
    return _rewrite_text(data, name, changes, encoding, find)


def _summary_cells(grid: Grid, found: Found) -> Iterator[tuple[int, int]]:
    """An average under the table holds something of every year, so its numbers must go."""
    data = set(found.numbers)
    for number, row in zip(grid.numbers, grid.rows, strict=True):
        if number > found.numbers[0] and number not in data:
            yield from ((number, at) for at, cell in enumerate(row) if holds_number(cell))


def _fields(line: str, separator: str) -> list[re.Match[str]]:
    if separator == " ":
        return list(re.finditer(r'"[^"]*"|\S+', line))
    mark = re.escape(separator)
    return list(re.finditer(rf'(?:^|(?<={mark}))(?: *"(?:[^"]|"")*")?[^{mark}\r\n]*', line))


def _rewrite_text(
    data: bytes, name: str, changes: Changes, encoding: str | None, find: Finder
) -> bytes:
    encoding = delimited.encoding_of(data, encoding)
    if is_export(delimited.decode(data, name, encoding)):
        raise BridgeError(
            f"{name} cannot be written again without its later years.\nSave it as CSV or xlsx."
        )
    grid = delimited.read_grid(data, name, encoding)
    found, separator = find(grid), str(grid.separator)
    lines = re.findall(r"[^\r\n]*(?:\r+\n|\r|\n|$)", data.decode(encoding))
    # A record takes several lines if a quoted cell does.
    ends = [*grid.numbers[1:], len(lines) + 1]
    original = {
        n: "".join(lines[n - 1 : end - 1]) for n, end in zip(grid.numbers, ends, strict=True)
    }
    records = dict(original)
    uses_na = separator == " " or any("NA" in row for row in grid.rows)
    blank = "NA" if uses_na else ""

    def put(number: int, at: int, text: str) -> None:
        record = records[number]
        for field in _fields(record, separator)[at : at + 1]:
            records[number] = record[: field.start()] + text + record[field.end() :]

    for (row, column), value in changes.cells.items():
        at, text = found.positions[column], blank
        if not isinstance(value, Blank):
            text = f"{value:.15g}".replace(".", "," if separator == ";" else ".")
        elif value.like is not None:
            fields = _fields(original[found.numbers[value.like]], separator)
            text = fields[at][0] if at < len(fields) else ""
        put(found.numbers[row], at, text)
    for number, at in _summary_cells(grid, found):
        put(number, at, blank)
    for row in changes.dropped:
        del records[found.numbers[row]]
    return "".join(records.values()).encode(encoding)


def _rewrite_workbook(
    data: bytes, name: str, changes: Changes, sheet: str | None, find: Finder
) -> bytes:
    import openpyxl

    title, grid = choose_sheet(data, name, sheet)
    found, is_old = find(grid), not data.startswith(b"PK")
    if not is_old and b"[Content_Types].xml" not in data:
        raise BridgeError(
            f"{name} cannot be written again without its later years.\nSave it as xlsx."
        )
    # Formulas give way to their values: a formula's stored result would keep the later years.
    book = _as_xlsx(data) if is_old else openpyxl.load_workbook(io.BytesIO(data), data_only=True)
    cells = book[title]
    values: dict[tuple[int, int], Any] = dict.fromkeys(_summary_cells(grid, found))
    for (row, column), value in changes.cells.items():
        place = (found.numbers[row], found.positions[column])
        if not isinstance(value, Blank):
            values[place] = value
        elif value.like is None:
            values[place] = None
        else:
            values[place] = cells.cell(found.numbers[value.like], place[1] + 1).value
    for merged in list(cells.merged_cells.ranges):
        cells.unmerge_cells(str(merged))
    for (number, at), value in values.items():
        cells.cell(number, at + 1).value = value
    for row in sorted(changes.dropped, reverse=True):
        cells.delete_rows(found.numbers[row])
    buffer = io.BytesIO()
    (_as_xls(book) if is_old else book).save(buffer)
    return buffer.getvalue()


def _as_xlsx(data: bytes) -> Any:
    import openpyxl
    from python_calamine import CalamineWorkbook

    old, book = CalamineWorkbook.from_filelike(io.BytesIO(data)), openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for title in old.sheet_names:
        sheet = book.create_sheet(title)
        for row in old.get_sheet_by_name(title).to_python(skip_empty_area=False):
            sheet.append([None if cell == "" else cell for cell in row])
    return book


def _as_xls(book: Any) -> Any:
    import xlwt

    old, date = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for sheet in book.worksheets:
        cells = old.add_sheet(sheet.title)
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.value is not None):
            cells.write(
                cell.row - 1, cell.column - 1, cell.value, *([date] if cell.is_date else [])
            )
    return old


def _rewrite_arrow(data: bytes, changes: Changes) -> bytes:
    from pyarrow import parquet

    is_stream = data.startswith(ARROW_STREAM)
    if data.startswith(b"PAR1"):
        table = parquet.read_table(io.BytesIO(data))
    else:
        table = (pa.ipc.open_stream if is_stream else pa.ipc.open_file)(data).read_all()
    columns = table.to_pydict()
    for (row, column), value in changes.cells.items():
        columns[column][row] = None if isinstance(value, Blank) else value
    kept = [row for row in range(len(table)) if row not in changes.dropped]
    table, buffer = pa.table(columns, table.schema).take(kept), io.BytesIO()
    if data.startswith(b"PAR1"):
        parquet.write_table(table, buffer)
    else:
        with (pa.ipc.new_stream if is_stream else pa.ipc.new_file)(buffer, table.schema) as writer:
            writer.write_table(table)
    return buffer.getvalue()
