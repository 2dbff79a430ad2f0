"""What a workbook shows on screen that its cells' values leave out.

The library that reads the values gives an error cell and a formula with no saved value as blanks,
runs a superscript into the number before it, and does not say which rows are hidden.
"""

import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from bridge.tables.sheet.grid import FORMULA, Flaws, column_position

# A sheet's XML can be tens of megabytes, in which these few things are found without parsing it.
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row\b(?=[^>]*\bhidden="(?:1|true)")[^>]*\br="(\d+)"')
_HIDDEN_COLUMNS = re.compile(rb'<(?:\w+:)?col\b[^>]*\bhidden="(?:1|true)"[^>]*>')
_CELL = re.compile(rb'<(?:\w+:)?c\b([^>]*\br="([A-Z]+)(\d+)"[^>]*)(?<!/)>(.*?)</(?:\w+:)?c>', re.S)
_VALUE = re.compile(rb"<(?:\w+:)?v\b[^>/]*>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f\b")
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si\b(?:[^>]*/>|.*?</(?:\w+:)?si>)", re.S)
_RUN = re.compile(rb"<(?:\w+:)?r>(.*?)<(?:\w+:)?t\b[^>]*>([^<]*)", re.S)
_MEANS_MISSING = "#N/A"
_MOST_REPEATS = 5000


def find_flaws(data: bytes, title: str) -> Flaws:
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return _of_xls(data, title)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" in archive.namelist():
            return _of_xlsx(archive, title)
        if "content.xml" in archive.namelist():
            return _of_ods(archive.read("content.xml"), title)
    return Flaws()


def _split_raised(runs: list[tuple[str, bool]]) -> tuple[str, str] | None:
    """The text before a superscript, and the rest. `runs` say of each piece whether it is raised."""
    first = next((i for i, (text, is_raised) in enumerate(runs) if is_raised and text.strip()), 0)
    before, after = ("".join(text for text, _ in part) for part in (runs[:first], runs[first:]))
    return (before.strip(), after.strip()) if first else None


def _attribute(element: ElementTree.Element, name: str) -> str:
    return next((v for key, v in element.attrib.items() if key.rpartition("}")[2] == name), "")


def _sheet_xml(archive: zipfile.ZipFile, title: str) -> bytes:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    link = next(_attribute(s, "id") for s in book.iterfind(".//{*}sheet") if s.get("name") == title)
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(one.get("Target", "") for one in links if one.get("Id") == link)
    return archive.read(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))


def _raised_xml(text: bytes) -> tuple[str, str] | None:
    if b"superscript" not in text:
        return None
    runs = [(html.unescape(t.decode()), b"superscript" in style) for style, t in _RUN.findall(text)]
    return _split_raised(runs)


def _of_xlsx(archive: zipfile.ZipFile, title: str) -> Flaws:
    sheet, flaws = _sheet_xml(archive, title), Flaws()
    if b"hidden=" in sheet:
        flaws.hidden_rows = set(map(int, _HIDDEN_ROW.findall(sheet)))
        for tag in _HIDDEN_COLUMNS.findall(sheet):
            ends = [int(end) for end in re.findall(rb'\b(?:min|max)="(\d+)"', tag)]
            flaws.hidden_columns.update(range(min(ends, default=1) - 1, max(ends, default=0)))
    name = "xl/sharedStrings.xml"
    texts = archive.read(name) if name in archive.namelist() else b""
    shared = list(map(_raised_xml, _SHARED_TEXT.findall(texts))) if b"superscript" in texts else []
    if not (any(shared) or b"superscript" in sheet or b't="e"' in sheet or _FORMULA.search(sheet)):
        return flaws
    for attributes, letters, number, content in _CELL.findall(sheet):
        value, raised, lacking = _VALUE.search(content), None, ""
        if b't="e"' in attributes and value:
            lacking = value[1].decode()
        elif b't="s"' in attributes and value and shared:
            raised = shared[int(value[1])]
        elif b't="inlineStr"' in attributes:
            raised = _raised_xml(content)
        elif not value and b't="str"' not in attributes and _FORMULA.search(content):
            lacking = FORMULA  # A formula whose result is empty text has the type "str".
        if raised:
            flaws.raised[int(number), column_position(letters.decode())] = raised
        if lacking and lacking != _MEANS_MISSING:
            flaws.valueless[int(number), column_position(letters.decode())] = lacking
    return flaws


def _of_xls(data: bytes, title: str) -> Flaws:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, on_demand=True, logfile=io.StringIO()
        )
        sheet = book.sheet_by_name(title)
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError, AssertionError, IndexError, UnicodeError):
        return Flaws(is_unknown=True)
    flaws = Flaws(
        hidden_rows={i + 1 for i, row in sheet.rowinfo_map.items() if row.hidden},
        hidden_columns={at for at, column in sheet.colinfo_map.items() if column.hidden},
    )
    for i in range(sheet.nrows):
        for at, kind in enumerate(sheet.row_types(i)):
            if kind == xlrd.XL_CELL_ERROR:
                error = xlrd.error_text_from_code.get(sheet.cell_value(i, at), "#ERROR")
                if error != _MEANS_MISSING:
                    flaws.valueless[i + 1, at] = error
    for (i, at), changes in sheet.rich_text_runlist_map.items():
        text = str(sheet.cell_value(i, at))
        starts = [start for start, font in changes if book.font_list[font].escapement == 1]
        if starts and starts[0]:
            flaws.raised[i + 1, at] = (text[: starts[0]].strip(), text[starts[0] :].strip())
    return flaws


def _repeated(
    elements: Iterator[ElementTree.Element], count: str
) -> Iterator[tuple[int, ElementTree.Element]]:
    """Each element with its position. ODS writes equal neighbours once, with their number."""
    position = 0
    for element in elements:
        times = int(_attribute(element, count) or 1)
        if times <= _MOST_REPEATS:  # More than that is the empty rest of the sheet.
            yield from ((position + i, element) for i in range(times))
        position += times


def _of_ods(content: bytes, title: str) -> Flaws:
    flaws = Flaws()
    if not re.search(rb'visibility="|text-position="|table:formula="', content):
        return flaws
    root = ElementTree.fromstring(content)
    raised_styles = {
        _attribute(style, "name")
        for style in root.iterfind(".//{*}style")
        if any(re.match(r"super|[1-9]", _attribute(one, "text-position")) for one in style)
    }
    table = next(t for t in root.iterfind(".//{*}table") if _attribute(t, "name") == title)
    columns = _repeated(table.iterfind(".//{*}table-column"), "number-columns-repeated")
    flaws.hidden_columns = {
        at for at, one in columns if _attribute(one, "visibility") == "collapse"
    }
    for i, row in _repeated(table.iterfind(".//{*}table-row"), "number-rows-repeated"):
        if _attribute(row, "visibility") in ("collapse", "filter"):
            flaws.hidden_rows.add(i + 1)
        for at, cell in _repeated(iter(row), "number-columns-repeated"):
            paragraph = cell.find("{*}p")
            if paragraph is None:
                if cell.attrib and _attribute(cell, "formula") and not _attribute(cell, "value"):
                    flaws.valueless[i + 1, at] = FORMULA
                continue
            if "error" in cell.attrib.values() and paragraph.text != _MEANS_MISSING:
                flaws.valueless[i + 1, at] = paragraph.text or "#ERROR"
            runs = [(paragraph.text or "", False)]
            for span in paragraph:
                is_raised = _attribute(span, "style-name") in raised_styles
                runs += [(span.text or "", is_raised), (span.tail or "", False)]
            if raised := _split_raised(runs):
                flaws.raised[i + 1, at] = raised
    return flaws
