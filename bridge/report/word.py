"""report.docx: a page for managers, then the methods, then the rest of what the web page shows."""

import io
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from docx.shared import Inches, Pt

from bridge import progress
from bridge.options.faces import for_study
from bridge.report.blocks import Block, Bullets, Card, Details, Figure, Heading, Paragraph, Table
from bridge.report.content import parts
from bridge.report.figures import style
from bridge.report.figures.catalog import draw
from bridge.report.figures.margins import arranged
from bridge.report.lookup import RunTables
from bridge.report.word_styles import add_field, clean, empty_document
from bridge.report.word_tables import add_table

_MOST_CAUTIONS = 3  # The summary must keep to one page, so the others follow it.


def _shortened(summary: list[Block], rest: list[Block]) -> Iterator[Block]:
    for block in summary:
        if isinstance(block, Bullets) and len(block.items) > _MOST_CAUTIONS + 1:
            shown, later = block.items[:_MOST_CAUTIONS], block.items[_MOST_CAUTIONS:]
            rest[:0] = [Heading("More to take care over"), Bullets(later)]
            yield replace(block, items=[*shown, f"{len(later)} more follow the methods."])
        else:
            yield block


def _in_order(run: RunTables) -> tuple[list[Block], list[Block], list[Block]]:
    made = parts(run)
    results = list(made.results)
    summary = list(_shortened(made.summary, results))
    return summary, made.methods, [Heading("Results and diagnostics"), *_demoted(results)]


def _demoted(blocks: Iterable[Block]) -> Iterator[Block]:
    for block in blocks:
        if isinstance(block, Details):
            yield Heading(block.title, level=4)
            yield from (one for one in block.blocks if not isinstance(one, Heading))
        elif isinstance(block, Heading):
            yield replace(block, level=block.level + 1)
        else:
            yield block


class _Writer:
    def __init__(self, run: RunTables, document: Any) -> None:
        self._run, self._document = run, document
        self._numbers: Counter[str] = Counter()
        self._keys: set[str] = set()
        section = document.sections[-1]
        margins = (section.left_margin or Inches(1)) + (section.right_margin or Inches(1))
        self._width = (section.page_width or Inches(8.5)) - margins

    def paragraph(self, text: str, name: str | None = None) -> Any:
        return self._document.add_paragraph(clean(text), name)

    def write(self, block: Block) -> None:
        match block:
            case Heading():
                self.paragraph(
                    block.text, f"Heading {block.level - 1}" if block.level > 1 else "Title"
                )
            case Paragraph():
                self.paragraph(block.text, "Small Print" if block.aside else None)
            case Bullets():
                self._bullets(block)
            case Card():
                self._card(block)
            case Table():
                self._table(block)
            case Figure():
                self._figure(block)

    def _bullets(self, block: Bullets) -> None:
        if block.caution:
            lead = self.paragraph("")
            lead.add_run("Take care").bold = lead.paragraph_format.keep_with_next = True
        # A style that an agency's file lacked has no bullet of its own.
        has_bullet = self._document.styles["List Bullet"].element.xpath("w:pPr/w:numPr")
        for line in block.items:
            self.paragraph(line if has_bullet else f"• {line}", "List Bullet")

    def _card(self, card: Card) -> None:
        category = f', in the "{card.category}" range' if card.category else ""
        self.paragraph(card.subject).paragraph_format.keep_with_next = True
        headline = self.paragraph(f"{card.value} {card.units}{category}", "Forecast Headline")
        headline.paragraph_format.keep_with_next = True
        if card.interval:
            self.paragraph("").add_run(f"{card.interval}.").bold = True
        for sentence in card.sentences:
            self.paragraph(sentence)

    def _caption(self, kind: str, text: str) -> Any:
        self._numbers[kind] += 1
        caption = self.paragraph(f"{kind} ", "Caption")
        add_field(caption, f"SEQ {kind} \\* ARABIC", str(self._numbers[kind]))
        caption.add_run(clean(f". {text}"))
        return caption

    def _figure(self, block: Figure) -> None:
        if not (drawn := draw(self._run, block.name, block.stock)):
            return
        width, height = drawn.get_size_inches()
        # The first two share the summary's one page.
        scale = min(
            0.72 if self._numbers["Figure"] < 2 else 0.88, self._width / Inches(width), 8 / height
        )
        picture = io.BytesIO(style.to_bytes(arranged(drawn), "png", dpi=180))
        holder = self.paragraph("")
        holder.paragraph_format.keep_with_next, holder.paragraph_format.space_after = True, Pt(0)
        holder.paragraph_format.line_spacing = 1  # A fixed spacing would crop the picture.
        shape = holder.add_run().add_picture(picture, width=Inches(scale * width))
        shape._inline.docPr.set("descr", clean(block.caption))
        self._caption("Figure", block.caption)

    def _table(self, block: Table) -> None:
        self._caption("Table", block.caption).paragraph_format.keep_with_next = True
        add_table(self._document, block, self._width)
        # A hundred stocks need not each explain the same scores.
        is_new = block.key not in self._keys or len(self._run.stocks) == 1
        self._keys.add(block.key)
        self.paragraph(block.key if is_new else "", "Small Print")


def word_report(run: RunTables, template: tuple[str, bytes] | None = None) -> bytes:
    run, document = run.worded(for_study), empty_document(template)
    about = document.core_properties
    about.title, about.author, about.comments = clean(run.record["name"])[:255], "", ""
    writer, sections = _Writer(run, document), _in_order(run)
    with progress.track("Writing the Word report", sum(map(len, sections))) as advance:
        for number, blocks in enumerate(sections):
            for at, block in enumerate(blocks):
                writer.write(block)
                if isinstance(block, Paragraph) and any(
                    isinstance(one, Table) for one in blocks[at + 1 : at + 2]
                ):
                    document.paragraphs[-1].paragraph_format.keep_with_next = True
                if number == 1 and at == 0:
                    document.paragraphs[-1].paragraph_format.page_break_before = True
                advance(1)
    document.save(buffer := io.BytesIO())
    return buffer.getvalue()
