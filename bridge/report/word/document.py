"""report.docx: the memo for managers, and then its short appendices."""

import io
from collections import Counter
from itertools import zip_longest
from typing import Any

from docx.shared import Inches, Pt

from bridge import progress
from bridge.report.blocks import Block, Bullets, Figure, Heading, Paragraph, Table
from bridge.report.figures.catalog import picture
from bridge.report.lookup import RunTables
from bridge.report.memo.appendices import appendices
from bridge.report.memo.content import memo
from bridge.report.word.styles import add_field, clean, empty_document
from bridge.report.word.tables import add_table

_PICTURE_WIDTH = Inches(5.8)


class _Writer:
    def __init__(self, run: RunTables, document: Any) -> None:
        self._run, self._document = run, document
        # Looking a style up by its name is slow.
        self._styles = {style.name: style.style_id for style in document.styles}
        self._numbers: Counter[str] = Counter()
        self.is_memo = True  # The memo's few tables and pictures need no numbers.
        section = document.sections[-1]
        margins = (section.left_margin or Inches(1)) + (section.right_margin or Inches(1))
        self._width = (section.page_width or Inches(8.5)) - margins

    def paragraph(self, text: str, style: str | None = None) -> Any:
        made = self._document.add_paragraph(clean(text))
        if style:
            made._p.style = self._styles[style]
        return made

    def write(self, block: Block, following: Block | None) -> None:
        match block:
            case Heading():
                style = f"Heading {block.level - 1}" if block.level > 1 else "Title"
                made = self.paragraph(block.text, style)
                made.paragraph_format.page_break_before = block.starts_page or None
            case Paragraph():
                self._words(block, following)
            case Bullets():
                self._bullets(block)
            case Table():
                self._table(block)
            case Figure():
                self._figure(block)

    def _words(self, block: Paragraph, following: Block | None) -> None:
        made = self.paragraph("", "Small Print" if block.aside else None)
        if block.lead:
            made.add_run(clean(f"{block.lead} ")).bold = True
        made.add_run(clean(block.text)).italic = block.is_equation or None
        if block.is_equation:
            made.paragraph_format.left_indent = Inches(0.4)
        if block.is_tight:
            is_last = not (isinstance(following, Paragraph) and following.is_tight)
            made.paragraph_format.space_after = Pt(10 if is_last else 0)
        if isinstance(following, Table):
            made.paragraph_format.keep_with_next = True

    def _bullets(self, block: Bullets) -> None:
        if block.caution:
            lead = self.paragraph("")
            lead.add_run("Take care").bold = lead.paragraph_format.keep_with_next = True
        # A style that an agency's file lacked has no bullet of its own.
        has_bullet = self._document.styles["List Bullet"].element.xpath("w:pPr/w:numPr")
        for line in block.items:
            self.paragraph(line if has_bullet else f"• {line}", "List Bullet")

    def _caption(self, kind: str, text: str) -> Any:
        if self.is_memo:
            return self.paragraph(text, "Caption")
        self._numbers[kind] += 1
        caption = self.paragraph(f"{kind} ", "Caption")
        add_field(caption, f"SEQ {kind} \\* ARABIC", str(self._numbers[kind]))
        caption.add_run(clean(f". {text}"))
        return caption

    def _figure(self, block: Figure) -> None:
        if not (drawn := picture(self._run, block.name, block.stock, "png")):
            return
        holder = self.paragraph("")
        holder.paragraph_format.keep_with_next, holder.paragraph_format.space_after = True, Pt(0)
        holder.paragraph_format.line_spacing = 1  # A fixed spacing would crop the picture.
        width = min(_PICTURE_WIDTH, self._width)
        shape = holder.add_run().add_picture(io.BytesIO(drawn), width=width)
        shape._inline.docPr.set("descr", clean(block.caption))
        self._caption("Figure", block.caption)

    def _table(self, block: Table) -> None:
        if not self.is_memo:
            self._caption("Table", block.caption).paragraph_format.keep_with_next = True
        add_table(self._document, block, self._width, self._styles["Table Text"])
        gap = self.paragraph("").paragraph_format
        gap.space_after, gap.line_spacing = Pt(0), Pt(6)


def word_report(run: RunTables, template: tuple[str, bytes] | None = None) -> bytes:
    document = empty_document(template)
    about, author = document.core_properties, run.study.get("report", {}).get("author", "")
    about.title, about.author = (clean(text)[:255] for text in (run.record["name"], author))
    about.comments = ""
    writer, parts = _Writer(run, document), (memo(run), appendices(run))
    with progress.track("Writing the Word report", sum(map(len, parts))) as advance:
        for blocks in parts:
            for block, following in zip_longest(blocks, blocks[1:]):
                writer.write(block, following)
                advance(1)
            writer.is_memo = False
    document.save(buffer := io.BytesIO())
    return buffer.getvalue()
