"""An empty Word document with the styles that the report uses: an agency's own, or ours."""

import io
import re
import zipfile
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Pt, RGBColor
from docx.styles import BabelFish

from bridge.errors import BridgeError
from bridge.tables.limits import check_size

_BLUE, _SOFT = RGBColor(0x00, 0x5A, 0x8F), RGBColor(0x52, 0x60, 0x6D)
# Each style's size in points, whether it is bold, its colour, and the points before and after it.
_STYLES = {
    "Title": (18, True, _BLUE, 0, 6),
    "Heading 1": (15, True, _BLUE, 16, 4),
    "Heading 2": (12, True, _BLUE, 12, 3),
    "Heading 3": (10.5, True, _BLUE, 8, 2),
    "Caption": (9, False, _SOFT, 4, 6),
    "List Bullet": (10.5, False, None, 0, 2),
    "Small Print": (9, False, _SOFT, 3, 6),
    "Table Text": (9, False, None, 1, 1),
}


_CORE_PROPERTIES = re.compile(rb"http://[\w./]+/relationships/metadata/core-properties")
# The elements that hold lengths. In any other, a decimal may be text, such as a list's "1.1".
_WORD_TAG = re.compile(
    rb"<w:(?:pgMar|pgSz|cols?|ind|spacing|tab|sz|szCs|defaultTabStop|gridCol|tblW|tcW|tblInd"
    rb"|trHeight|top|bottom|left|right|start|end)\s[^<>]*>"
)
_DECIMAL = re.compile(rb"""(w:\w+)=["'](-?\d+\.\d+(?:[eE]-?\d+)?)["']""")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def clean(text: str) -> str:
    """Without the control characters that a document cannot hold."""
    return _NOT_XML.sub(" ", text)


def element(tag: str, **attributes: object) -> Any:
    return OxmlElement(tag, {qn(f"w:{name}"): str(value) for name, value in attributes.items()})


def add_field(paragraph: Any, instruction: str, shown: str) -> None:
    """Text that Word keeps up to date, such as a page's or a figure's number."""
    field = element("w:fldSimple", instr=instruction)
    field.append(paragraph.add_run(shown)._r)
    paragraph._p.append(field)


def _set(style: Any, name: str) -> None:
    size, style.font.bold, colour, before, after = _STYLES[name]
    style.font.size, style.font.color.rgb = Pt(size), colour
    spacing = style.paragraph_format
    spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1
    if name.startswith("Heading"):
        spacing.keep_with_next = True


def _ours() -> Any:
    document: Any = docx.Document()
    normal, section = document.styles["Normal"], document.sections[0]
    normal.font.name, normal.font.size = "Calibri", Pt(10.5)
    normal.paragraph_format.space_after, normal.paragraph_format.line_spacing = Pt(4), 1
    section.left_margin = section.right_margin = Inches(1)
    section.top_margin = section.bottom_margin = Inches(0.85)
    for name in _STYLES:
        if name in document.styles:
            _set(document.styles[name], name)
    footer = section.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    add_field(footer, "PAGE", "1")
    return document


def _as_word_writes(member: str, part: bytes) -> bytes:
    """Mend what other programs write differently, and python-docx does not expect."""
    if member == "[Content_Types].xml":  # A .dotx differs from a .docx only in this label.
        return part.replace(b"template.main+xml", b"document.main+xml")
    if member == "_rels/.rels":  # LibreOffice has a name of its own for this relationship.
        return _CORE_PROPERTIES.sub(RELATIONSHIP_TYPE.CORE_PROPERTIES.encode(), part)
    if member.startswith("word/") and member.endswith(".xml"):
        return _WORD_TAG.sub(lambda tag: _DECIMAL.sub(_rounded, tag[0]), part)
    return part


def _rounded(measure: re.Match[bytes]) -> bytes:
    """Google Docs writes decimals for lengths that must be whole numbers."""
    return b'%s="%d"' % (measure[1], round(float(measure[2])))


def _name_as_word_does(styles: Any) -> None:
    """Word stores "heading 1" and shows "Heading 1". Others store either, or their own case."""
    ours = {name.casefold(): name for name in _STYLES}
    for style in styles:
        if name := ours.get((style.name or "").casefold()):
            style.element.name_val = BabelFish.ui2internal(name)


def _theirs(content: bytes, name: str) -> Any:
    """Its styles, margins, headers and footers, without its text."""
    try:
        with (
            zipfile.ZipFile(io.BytesIO(content)) as given,
            zipfile.ZipFile(copy := io.BytesIO(), "w") as made,
        ):
            check_size(name, size=sum(member.file_size for member in given.infolist()))
            for member in given.namelist():
                made.writestr(member, _as_word_writes(member, given.read(member)))
        document: Any = docx.Document(copy)
        if not document.sections:
            document.element.body.get_or_add_sectPr()
        last = document.sections[-1]
        _ = last.page_width, last.left_margin, last.right_margin  # Reading them checks them.
        _name_as_word_does(document.styles)
    except (zipfile.BadZipFile, KeyError, ValueError, SyntaxError):
        raise BridgeError(
            f"{name} is not a Word file that can give its styles.\nSave it as .docx or .dotx."
        ) from None
    body, section = document.element.body, document.sections[-1]
    # A last section may borrow its header and footer from one that is about to go.
    for earlier in reversed(document.sections[:-1]):
        for tag in ("w:headerReference", "w:footerReference"):
            if not section._sectPr.findall(qn(tag)):
                section._sectPr[:0] = earlier._sectPr.findall(qn(tag))
    for child in [child for child in body if child.tag != qn("w:sectPr")]:
        body.remove(child)
    for key, link in list(document.part.rels.items()):
        if link.reltype.rpartition("/")[2] in ("image", "hyperlink", "chart", "comments"):
            del document.part.rels[key]
    return document


def empty_document(template: tuple[str, bytes] | None = None) -> Any:
    """`template` is the name and content of an agency's own Word file."""
    document = _theirs(template[1], template[0]) if template else _ours()
    styles = document.styles
    for name in _STYLES:
        if name not in styles:
            is_ours = name in ("Small Print", "Table Text")
            style = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=not is_ours)
            # A template in another language may use the same id for a style of another name.
            while sum(one.style_id == style.style_id for one in styles) > 1:
                style.style_id += "x"
            style.base_style = styles.default(WD_STYLE_TYPE.PARAGRAPH)
            _set(style, name)
            if name.startswith("Heading"):
                style.element.get_or_add_pPr().append(
                    element("w:outlineLvl", val=int(name[-1]) - 1)
                )
    return document
