"""What web sites give as a download: a page or XML under the name .xls, and JSON."""

import json
import re
from html.parser import HTMLParser
from typing import Any

from bridge.errors import BridgeError
from bridge.tables.cells import Cell
from bridge.tables.limits import MAX_COLUMNS, check_size
from bridge.tables.sheet.grid import Flaws, Grid

_PAGE = re.compile(r"\s*<(?:!doctype|!--|\?xml|html|head|body|meta|table|div|style|workbook)", re.I)
_JSON = re.compile(r'\s*(?:\{\s*"|\[\s*[\[{])')
_ROWS, _CELLS = ("tr", "row"), ("td", "th", "cell")


def is_export(text: str) -> bool:
    return bool(_PAGE.match(text) or _JSON.match(text))


def read_export(text: str, name: str) -> Grid:
    if _JSON.match(text):
        return _read_json(text, name)
    page = _Page(name)
    page.feed(text)
    page.close()
    page.end_cell()
    if not page.rows:
        raise BridgeError(
            f"{name} is a web page with no table in it.\nDownload the data again, as CSV or xlsx."
        )
    return Grid(name, page.rows, range(1, len(page.rows) + 1), flaws=page.flaws)


class _Page(HTMLParser):
    """Lays out a page's tables one below another, as a spreadsheet program does when it opens one.

    Excel's XML of 2003 has the same form, with Row and Cell for tr and td.
    """

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.rows: list[list[Cell]] = []
        self.flaws = Flaws()
        self._text: str | None = None  # That of the open cell.
        self._raised_from: int | None = None
        self._span = (1, 1)
        self._covered: dict[int, int] = {}  # By column, the last row that a merged cell covers.
        self._is_aside = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.rpartition(":")[2]
        given = {key.rpartition(":")[2]: value or "" for key, value in attrs}

        def count(key: str, default: int = 0) -> int:
            return min(int(given[key]), MAX_COLUMNS) if given.get(key, "").isdecimal() else default

        if tag in ("table", *_ROWS, *_CELLS):
            self.end_cell()
        if tag == "table" and self.rows:
            self.rows.append([])
        elif tag in _ROWS:
            self.rows += [[] for _ in range(max(count("index") - len(self.rows), 1))]
        elif tag in _CELLS and self.rows:
            row = self.rows[-1]
            while self._covered.get(len(row), 0) >= len(self.rows) or len(row) < count("index") - 1:
                row.append("")
            check_size(self.name, rows=len(self.rows), columns=len(row))
            self._text, self._raised_from = "", None
            self._span = (
                count("rowspan", count("mergedown") + 1),
                count("colspan", count("mergeacross") + 1),
            )
        elif tag == "sup" and self._text is not None and self._raised_from is None:
            self._raised_from = len(self._text)
        elif tag in ("br", "p"):
            self.handle_data(" ")
        elif tag in ("script", "style", "comment"):
            self._is_aside = True

    def handle_endtag(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("table", *_ROWS, *_CELLS):
            self.end_cell()
        elif tag in ("script", "style", "comment"):
            self._is_aside = False

    def handle_data(self, data: str) -> None:
        if self._text is not None and not self._is_aside:
            self._text += data

    def end_cell(self) -> None:
        if self._text is None:
            return
        row, (down, across), text = self.rows[-1], self._span, self._text
        if self._raised_from:
            before, mark = text[: self._raised_from], text[self._raised_from :]
            self.flaws.raised[len(self.rows), len(row)] = (" ".join(before.split()), mark.strip())
        for at in range(len(row), len(row) + across):
            self._covered[at] = len(self.rows) + down - 1
        row += [" ".join(text.split()), *[""] * (across - 1)]
        self._text = None


def _read_json(text: str, name: str) -> Grid:
    """A list of records, a list of rows, or COLUMNS and DATA as ADF&G's fish counts have them."""
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise BridgeError(
            f"{name} is not valid JSON ({str(error)[:80]}).\nDownload it again, or save it as CSV."
        ) from None
    if isinstance(content, dict):
        parts = {key.casefold(): value for key, value in content.items()}
        content = parts.get("data")
        if "columns" in parts and isinstance(content, list):
            content = [parts["columns"], *content]
    if isinstance(content, list) and all(isinstance(record, dict) for record in content):
        names = list(dict.fromkeys(key for record in content for key in record))
        check_size(name, rows=len(content), columns=len(names))
        content = [names, *([record.get(key) for key in names] for record in content)]
    if not isinstance(content, list) or not all(isinstance(row, list) for row in content):
        raise BridgeError(f"{name} is JSON, but not a list of rows or records.\nSave it as CSV.")
    rows = [[_json_cell(value) for value in row] for row in content]
    return Grid(name, rows, range(1, len(rows) + 1))


def _json_cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300:
        return float(value)
    return "" if value is None else str(value).strip()
