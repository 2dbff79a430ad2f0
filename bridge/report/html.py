"""report.html: one file that needs no network."""

import base64
import html
from collections.abc import Iterator, Sequence
from pathlib import Path

import jinja2

from bridge import progress
from bridge.report.blocks import Block, Details, Figure, Heading
from bridge.report.content import content
from bridge.report.figures import style
from bridge.report.figures.catalog import draw
from bridge.report.figures.margins import arranged
from bridge.report.lookup import RunTables

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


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
    _TEMPLATES.get_template("report.html")


def render(run: RunTables) -> str:
    blocks, images = content(run), {}
    figures = list(_figures(blocks))
    with progress.track("Drawing the report", len(figures)) as advance:
        for block in figures:
            if drawn := draw(run, block.name, block.stock):
                svg = base64.b64encode(style.to_bytes(arranged(drawn), "svg")).decode()
                images[block] = f"data:image/svg+xml;base64,{svg}"
            advance(1)
    return _TEMPLATES.get_template("report.html").render(
        title=run.record["name"],
        blocks=blocks,
        images=images,
        sections=[block for block in blocks if isinstance(block, Heading) and block.anchor],
        kind=lambda block: type(block).__name__,
    )


def render_for_notebook(run: RunTables) -> str:
    """The report in a frame of its own, so that its styles leave the notebook's alone."""
    return (
        f'<iframe srcdoc="{html.escape(render(run))}" title="Forecast report" '
        'style="width:100%;height:640px;border:0;background:white"></iframe>'
    )
