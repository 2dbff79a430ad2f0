"""report.html: one file that needs no network."""

import base64
import html
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure as Drawing

from bridge import progress
from bridge.report.blocks import Block, Details, Figure, Heading
from bridge.report.figures import style
from bridge.report.figures.catalog import has_picture, picture
from bridge.report.figures.margins import arranged
from bridge.report.lookup import RunTables
from bridge.report.page import page

STYLE_SHEET = Path(__file__).parent / "templates" / "report.css"


def templates(folder: Path) -> jinja2.Environment:
    """The templates of a folder, which escape users' text and refuse an unknown name."""
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


_TEMPLATES = templates(Path(__file__).parent / "templates")
_TEMPLATES.globals["kind"] = lambda block: type(block).__name__


def _figures(blocks: Sequence[Block]) -> Iterator[Figure]:
    for block in blocks:
        if isinstance(block, Figure):
            yield block
        elif isinstance(block, Details):
            yield from _figures(block.blocks)


def warm_up() -> None:
    """Load the fonts and the template, which the first report of a process would wait for."""
    with style.styled():
        style.to_bytes(arranged(style.panels(1)[0]), "svg")
    for name in ("report.html", "blocks.html"):
        _TEMPLATES.get_template(name)


def _address(content: bytes, kind: str) -> str:
    media = "svg+xml" if kind == "svg" else kind
    return f"data:image/{media};base64,{base64.b64encode(content).decode()}"


def image_address(figure: Drawing) -> str:
    return _address(style.to_bytes(arranged(figure), "svg"), "svg")


def _images(run: RunTables, blocks: Sequence[Block]) -> dict[Figure, str]:
    figures, images = list(_figures(blocks)), {}
    with progress.track("Drawing the report", len(figures)) as advance:
        for block in figures:
            # A picture that the Word report has needed is not drawn a second time.
            kind = "png" if has_picture(run, block.name, block.stock, "png") else "svg"
            if drawn := picture(run, block.name, block.stock, kind):
                images[block] = _address(drawn, kind)
            advance(1)
    return images


def render_blocks(run: RunTables, blocks: Sequence[Block]) -> str:
    """Some blocks, as a piece of another page."""
    show: Any = _TEMPLATES.get_template("blocks.html").module.__dict__["show"]
    images = _images(run, blocks)
    return "".join(show(block, images) for block in blocks)


def render(run: RunTables) -> str:
    blocks = page(run)
    return _TEMPLATES.get_template("report.html").render(
        title=run.record["name"],
        blocks=blocks,
        images=_images(run, blocks),
        sections=[block for block in blocks if isinstance(block, Heading) and block.anchor],
    )


def render_for_notebook(run: RunTables) -> str:
    """The report in a frame of its own, so that its styles leave the notebook's alone."""
    return (
        f'<iframe srcdoc="{html.escape(render(run))}" title="Forecast report" '
        'style="width:100%;height:640px;border:0;background:white"></iframe>'
    )
