"""What the steps share in turning a workspace into HTML."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup

import bridge
from bridge.options.faces import for_app, worded
from bridge.report import html
from bridge.report.blocks import Block
from bridge.report.lookup import RunTables
from bridge.report.review import content

_TEMPLATES = html.templates(Path(__file__).parent / "templates")
_TEMPLATES.filters["worded"] = lambda text: worded(str(text), for_app)


def fill(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(f"{template}.html").render(values)


def shown(run: RunTables, blocks: Iterator[Block] | list[Block]) -> Markup:
    return Markup(html.render_blocks(run, content.filled(blocks)))


def cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def tables(run: bridge.Run) -> RunTables:
    return RunTables(run.record, run.tables).worded(for_app)
