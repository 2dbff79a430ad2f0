"""Write a table's file again, in its own format, with some rows dropped and some cells changed."""

import datetime
import io
import numbers
import re
import zipfile
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby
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

_DAY_0 = datetime.date(1899, 12, 30)
_FULL_YEAR = r"(?<!\d)(?:18|19|20)\d\d(?=\d{4}(?!\d)|(?!\d))"  # Also that of 20200705.
_SHORT_YEAR = r"(?<![\d:])\d\d?(?=\W*$| +\d+:)"


@dataclass(frozen=True)
class Blank:
    """An unknown value, written as the same column writes one in the row `like`."""

    like: int | None = None


@dataclass(frozen=True)
class Later:
    """The cell's own year or date, some years later."""

    years: int


NewCell = float | Blank | Later


@dataclass(frozen=True)
class Changes:
    """Rows are positions in the table as it is read."""

    dropped: Set[int] = frozenset()
    cells: Mapping[tuple[int, str], NewCell] = field(default_factory=dict)
    # These two are for a table whose years run across, in a text file or a workbook.
    dropped_columns: Set[str] = frozenset()
    later_headings: Mapping[str, int] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.dropped or self.cells or self.dropped_columns or self.later_headings)

    @property
    def key(self) -> Hashable:
        """Equal for equal changes."""
        cells, headings = frozenset(self.cells.items()), frozenset(self.later_headings.items())
        return frozenset(self.dropped), cells, frozenset(self.dropped_columns), headings

    def __or__(self, other: "Changes") -> "Changes":
        """Where both change a cell, the second holds."""
        return Changes(
            self.dropped | other.dropped,
            {**self.cells, **other.cells},
            self.dropped_columns | other.dropped_columns,
            {**self.later_headings, **other.later_headings},
        )


def _later_date(date: datetime.date, years: int) -> datetime.date:
    is_leap_day = (date.month, date.day) == (2, 29) and years % 4
    return date.replace(year=date.year + years, day=28 if is_leap_day else date.day)


def _later_text(text: str, years: int) -> str:
    if serial := re.fullmatch(r"\W*(\d{5})(\.\d*)?\W*", text):  # A spreadsheet's count of days.
        date = _DAY_0 + datetime.timedelta(int(serial[1]))
        return text.replace(serial[1], str((_later_date(date, years) - _DAY_0).days), 1)
    if re.search(_FULL_YEAR, text):
        return re.sub(_FULL_YEAR, lambda year: str(int(year[0]) + years), text)
    return re.sub(_SHORT_YEAR, lambda year: f"{(int(year[0]) + years) % 100:02d}", text, count=1)


def new_value(old: Any, new: NewCell) -> Any:
    """What a cell that has a type, unlike a text file's, is changed to."""
    if not isinstance(new, Later):
        return None if isinstance(new, Blank) else new
    if isinstance(old, datetime.date):
        return _later_date(old, new.years)
    if isinstance(old, numbers.Real):
        moved = float(_later_text(f"{float(old):.15g}", new.years))
        return moved if moved % 1 else int(moved)
    return old and _later_text(str(old), new.years)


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
        return rewrite_sheets(data, name, [(sheet, changes, find)])
    return _rewrite_text(data, name, changes, encoding, find)


def _summary_cells(grid: Grid, found: Found) -> Iterator[tuple[int, int]]:
    """An average under or beside the table holds something of every year, so it must go."""
    data, columns = set(found.numbers), set(found.positions.values())
    for number, row in zip(grid.numbers, grid.rows, strict=True):
        for at, cell in enumerate(row if number >= found.numbers[0] else ()):
            if (number not in data or at not in columns) and holds_number(cell):
                yield number, at


def _later_headings(grid: Grid, found: Found, changes: Changes) -> Iterator[tuple[int, int, Later]]:
    for number, row in zip(grid.numbers, grid.rows, strict=True):
        for column, years in changes.later_headings.items() if number < found.numbers[0] else ():
            at = found.positions[column]
            if at < len(row) and re.search(_FULL_YEAR, str(row[at])):
                yield number, at, Later(years)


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
    blank, decimal = "NA" if uses_na else "", "," if separator == ";" else "."

    def put(number: int, at: int, text: str) -> None:
        record = records[number]
        for old in _fields(record, separator)[at : at + 1]:
            records[number] = record[: old.start()] + text + record[old.end() :]

    def written(number: int, at: int) -> str:
        return "".join(old[0] for old in _fields(original[number], separator)[at : at + 1])

    for (row, column), value in changes.cells.items():
        at, text = found.positions[column], blank
        if isinstance(value, Later):
            text = _later_text(written(found.numbers[row], at), value.years)
        elif not isinstance(value, Blank):
            text = f"{value:.15g}".replace(".", decimal)
        elif value.like is not None:
            text = written(found.numbers[value.like], at)
        put(found.numbers[row], at, text)
    for number, at, later in _later_headings(grid, found, changes):
        put(number, at, _later_text(written(number, at), later.years))
    for number, at in _summary_cells(grid, found):
        put(number, at, blank)
    for row in changes.dropped:
        del records[found.numbers[row]]
    for at in sorted((found.positions[name] for name in changes.dropped_columns), reverse=True):
        for number, record in records.items():
            for old in _fields(record, separator)[at : at + 1]:
                start, end = (old.start() - 1, old.end()) if at else (0, old.end() + 1)
                records[number] = record[:start] + record[end:]
    return "".join(records.values()).encode(encoding)


def sheet_title(data: bytes, name: str, sheet: str | None) -> str | None:
    """The title of the sheet that `sheet` picks, if the file is a workbook."""
    return choose_sheet(data, name, sheet)[0] if data.startswith(WORKBOOK_MARKS) else sheet


def sheets_with_numbers(data: bytes) -> list[str]:
    """The titles of a workbook's sheets that hold a number, or none if it cannot be read."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {title: book.get_sheet_by_name(title).to_python() for title in book.sheet_names}
    except CalamineError:
        return []
    return [
        title
        for title, rows in sheets.items()
        if any(holds_number(str(cell)) for row in rows for cell in row)
    ]


def _open_workbook(data: bytes, name: str) -> Any:
    """Formulas give way to their values: a formula's stored result would keep the later years."""
    import openpyxl

    if not data.startswith(b"PK"):
        return _as_xlsx(data)
    if b"[Content_Types].xml" not in data:
        raise BridgeError(
            f"{name} cannot be written again without its later years.\nSave it as xlsx."
        )
    # openpyxl keeps the named ranges that a script may read by. But it takes many times as long
    # over a styled workbook, and refuses flaws that R passes over, as openxlsx's absent drawings.
    with suppress(KeyError, TypeError, ValueError, IndexError):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            contents = archive.read("xl/workbook.xml")
        if re.search(rb'<definedName [^>]*name="(?!_xl)', contents):
            return openpyxl.load_workbook(io.BytesIO(data), data_only=True)
    return _as_xlsx(data)


def rewrite_sheets(
    data: bytes,
    name: str,
    sheets: Sequence[tuple[str | None, Changes, Finder]],
    emptied: Collection[str] = (),
) -> bytes:
    """A workbook with some sheets changed, and others left without a cell."""
    book = _open_workbook(data, name)
    for sheet, changes, find in sheets:
        title, grid = choose_sheet(data, name, sheet)
        _change_sheet(book[title], grid, find(grid), changes)
    for title in emptied:
        at = book.sheetnames.index(title)
        book.remove(book[title])
        book.create_sheet(title, at)
    buffer = io.BytesIO()
    (book if data.startswith(b"PK") else _as_xls(book)).save(buffer)
    return _without_times(buffer.getvalue()) if data.startswith(b"PK") else buffer.getvalue()


def _without_times(workbook: bytes) -> bytes:
    """The same changes must give the same bytes, so that a script is run on them only once."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(buffer, "w") as new:
        for member in old.namelist():
            content = old.read(member)
            if member == "docProps/core.xml":
                content = re.sub(rb"\d{4}-\d\d-\d\dT[\d:.]+Z", b"2000-01-01T00:00:00Z", content)
            new.writestr(zipfile.ZipInfo(member), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _change_sheet(cells: Any, grid: Grid, found: Found, changes: Changes) -> None:
    values: dict[tuple[int, int], Any] = dict.fromkeys(_summary_cells(grid, found))
    for (row, column), value in changes.cells.items():
        number, at = found.numbers[row], found.positions[column]
        if isinstance(value, Blank) and value.like is not None:
            values[number, at] = cells.cell(found.numbers[value.like], at + 1).value
        else:
            values[number, at] = new_value(cells.cell(number, at + 1).value, value)
    for number, at, later in _later_headings(grid, found, changes):
        values[number, at] = new_value(cells.cell(number, at + 1).value, later)
    for merged in list(cells.merged_cells.ranges):
        cells.unmerge_cells(str(merged))
    for (number, at), value in values.items():
        cells.cell(number, at + 1).value = value
    # Each deletion moves every row below it, so neighbouring rows go together.
    dropped = sorted((found.numbers[row] for row in changes.dropped), reverse=True)
    for _, together in groupby(enumerate(dropped), key=sum):
        rows = [number for _, number in together]
        cells.delete_rows(rows[-1], len(rows))
    for at in sorted((found.positions[name] for name in changes.dropped_columns), reverse=True):
        cells.delete_cols(at + 1)


def _as_xlsx(data: bytes) -> Any:
    import openpyxl
    from python_calamine import CalamineWorkbook

    old, book = CalamineWorkbook.from_filelike(io.BytesIO(data)), openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for title in old.sheet_names:
        sheet = book.create_sheet(title)
        for row in old.get_sheet_by_name(title).to_python(skip_empty_area=False):
            sheet.append([None if cell == "" else cell for cell in row])
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"):
            cell.data_type = "s"  # It is text that starts with an equals sign.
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
        columns[column][row] = new_value(columns[column][row], value)
    kept = [row for row in range(len(table)) if row not in changes.dropped]
    table, buffer = pa.table(columns, table.schema).take(kept), io.BytesIO()
    if data.startswith(b"PAR1"):
        parquet.write_table(table, buffer)
    else:
        with (pa.ipc.new_stream if is_stream else pa.ipc.new_file)(buffer, table.schema) as writer:
            writer.write_table(table)
    return buffer.getvalue()
