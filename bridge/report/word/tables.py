"""A report's table as a Word table that can be edited."""

from typing import Any
from xml.sax.saxutils import escape, quoteattr

from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Emu

from bridge.report.blocks import Table
from bridge.report.word.styles import clean, element

_LINE_LETTERS = 112  # Of a table's text, across the page.
_RIGHT = '<w:jc w:val="right"/>'
_LONGEST_WORD = 20  # A longer one may be broken.
_MOST_KEPT_TOGETHER = 15  # A longer table may break across pages.


def _shares(lines: list[list[str]], numeric: list[bool]) -> list[float]:
    """Each column's share of the width. Numbers never wrap, so long text gives way."""
    needs, spare = [], []
    for at, is_number in enumerate(numeric):
        heading = max(map(len, lines[0][at].split() or [""]))
        longest = max((len(line[at]) for line in lines[1:]), default=0)
        word = max((len(one) for line in lines[1:] for one in line[at].split()), default=0)
        least = 2.5 + 1.2 * max(heading, min(word, _LONGEST_WORD))
        needs.append(max(least, 2.5 + min(longest, 60)))
        spare.append(0 if is_number else needs[-1] - least)
    cut = min(max(sum(needs) - _LINE_LETTERS, 0) / max(sum(spare), 1), 1)
    widths = [need - cut * one for need, one in zip(needs, spare, strict=True)]
    # A table of a few short columns is not stretched across the page.
    filled = min((sum(widths) + 6 * len(widths)) / _LINE_LETTERS, 1)
    return [filled * width / sum(widths) for width in widths]


def _row(
    texts: list[str],
    numeric: list[bool],
    widths: list[int],
    style: str,
    is_heading: bool,
    is_kept: bool,
) -> str:
    """A row as Word's XML, which is many times quicker to write whole than cell by cell."""
    keep = "<w:keepNext/>" if is_kept else ""
    bold = "<w:rPr><w:b/></w:rPr>" if is_heading or texts[0] == "Total" else ""
    cells = [
        f'<w:tc><w:tcPr><w:tcW w:type="dxa" w:w="{width}"/></w:tcPr><w:p>'
        f"<w:pPr><w:pStyle w:val={quoteattr(style)}/>{keep}{_RIGHT if is_number else ''}</w:pPr>"
        f'<w:r>{bold}<w:t xml:space="preserve">{escape(clean(text))}</w:t></w:r></w:p></w:tc>'
        for text, is_number, width in zip(texts, numeric, widths, strict=True)
    ]
    repeats = "<w:tblHeader/>" if is_heading else ""
    return f"<w:tr {nsdecls('w')}><w:trPr><w:cantSplit/>{repeats}</w:trPr>{''.join(cells)}</w:tr>"


def add_table(document: Any, block: Table, page_width: int, style: str) -> None:
    """`style` is the id of the style for its text."""
    lines, numeric = [block.headings, *block.rows], block.numeric
    table = document.add_table(0, len(numeric))
    table.autofit = False
    borders = element("w:tblBorders")
    for side in ("top", "bottom", "insideH"):
        borders.append(element(f"w:{side}", val="single", sz=4, color="B8C2CC"))
    table._tbl.tblPr.insert_element_before(borders, "w:shd", "w:tblLayout", "w:tblLook")
    widths = [Emu(int(share * page_width)) for share in _shares(lines, numeric)]
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    twips = [width.twips for width in widths]
    for at, texts in enumerate(lines, start=1):
        is_kept = at == 1 or at < len(lines) <= _MOST_KEPT_TOGETHER
        table._tbl.append(parse_xml(_row(texts, numeric, twips, style, at == 1, is_kept)))
