"""report.html: one file that needs no network."""

import base64
import html
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure as Drawing

from bridge import progress
from bridge.options.faces import for_study
from bridge.report.blocks import Block, Details, Figure, Heading
from bridge.report.content import content
from bridge.report.figures import style
from bridge.report.figures.catalog import draw
from bridge.report.figures.margins import arranged
from bridge.report.lookup import RunTables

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


def image_address(figure: Drawing) -> str:
    svg = base64.b64encode(style.to_bytes(arranged(figure), "svg")).decode()
    return f"data:image/svg+xml;base64,{svg}"


def _images(run: RunTables, blocks: Sequence[Block]) -> dict[Figure, str]:
    figures, images = list(_figures(blocks)), {}
    with progress.track("Drawing the report", len(figures)) as advance:
        for block in figures:
            if drawn := draw(run, block.name, block.stock):
                images[block] = image_address(drawn)
            advance(1)
    return images


def render_blocks(run: RunTables, blocks: Sequence[Block]) -> str:
    """Some blocks, as a piece of another page."""
    show: Any = _TEMPLATES.get_template("blocks.html").module.__dict__["show"]
    images = _images(run, blocks)
    return "".join(show(block, images) for block in blocks)


def render(run: RunTables) -> str:
    run = run.worded(for_study)
    blocks = content(run)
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
