"""A report's table as a Word table that can be edited."""

from typing import Any

from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Emu

from bridge.report.blocks import Table
from bridge.report.word_styles import clean, element

_LINE_LETTERS = 112  # Of a table's text, across the page.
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
    return [width / sum(widths) for width in widths]


def add_table(document: Any, block: Table, page_width: int) -> None:
    lines, numeric = [block.headings, *block.rows], block.numeric
    table = document.add_table(0, len(numeric))
    table.autofit = False
    borders = element("w:tblBorders")
    for side in ("top", "bottom", "insideH"):
        borders.append(element(f"w:{side}", val="single", sz=4, color="B8C2CC"))
    table._tbl.tblPr.insert_element_before(borders, "w:shd", "w:tblLayout", "w:tblLook")
    for column, share in zip(table.columns, _shares(lines, numeric), strict=True):
        column.width = Emu(int(share * page_width))
    style = document.styles["Table Text"].style_id  # Looking a style up by its name is slow.

    def add_row(texts: list[str], keeps_with_next: bool) -> Any:
        row = table.add_row()
        row._tr.get_or_add_trPr().append(element("w:cantSplit"))
        for cell, text, is_number in zip(row.cells, texts, numeric, strict=True):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = style
            if text:
                paragraph.add_run(clean(text))
            if is_number:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            if keeps_with_next:
                paragraph.paragraph_format.keep_with_next = True
        return row

    heading = add_row(lines[0], True)
    heading._tr.trPr.append(element("w:tblHeader"))
    for words in (run for cell in heading.cells for run in cell.paragraphs[0].runs):
        words.bold = True
    for at, (texts, under) in enumerate(zip(lines[1:], block.under, strict=True), start=2):
        is_kept = at < len(lines) <= _MOST_KEPT_TOGETHER
        row = add_row(texts, is_kept or bool(under))
        if under:
            below = add_row([""] * len(numeric), is_kept)
            paragraph = below.cells[1].merge(below.cells[-1]).paragraphs[0]
            paragraph.add_run(clean(under)).italic = True
            paragraph.alignment = WD_ALIGN_PARAGRAPH.LEFT
            _no_line(row, "bottom")
            _no_line(below, "top")


def _no_line(row: Any, side: str) -> None:
    for cell in row._tr.tc_lst:
        borders = element("w:tcBorders")
        borders.append(element(f"w:{side}", val="nil"))
        cell.get_or_add_tcPr().append(borders)
