"""What the steps share in turning a workspace into HTML."""

import json
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup

import bridge
from bridge.app.actions import options
from bridge.app.workspace import Workspace
from bridge.errors import Remedy
from bridge.options.faces import for_app, worded
from bridge.report import html
from bridge.report.blocks import Block
from bridge.report.lookup import RunTables
from bridge.report.review.content import filled

_TEMPLATES = html.templates(Path(__file__).parent / "templates")


def fill(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(f"{template}.html").render(values)


def _buttons(space: Workspace, line: str) -> Iterable[dict[str, str]]:
    """A button for each remedy that a line advises. Those of one answer to a question go together."""
    remedies = Remedy.all_in(line)
    is_answer = line.startswith("  ")
    for group in [remedies] if is_answer and remedies else [[one] for one in remedies]:
        label = " and ".join(for_app(one).strip("“”") for one in group)
        if all(one.value is not None and options.can_apply(space, one.option) for one in group):
            given = json.dumps({one.option: one.value for one in group})
            yield {"label": label, "remedies": given}
        elif group[0].option in options.CONTROLS:
            yield {"label": f"{label}…", "control": f"option-{group[0].option}"}


def with_buttons(text: object, space: Workspace) -> Markup:
    """A message in the app's words, with each remedy as a control."""
    lines = []
    for line in str(text).splitlines():
        buttons = list(_buttons(space, line))
        if buttons and line.startswith("  "):
            line = Remedy.replace_all(line, lambda _: "").strip()  # The button says it.
            lines.append({"text": line, "buttons": buttons, "is_answer": True})
        else:
            lines.append({"text": worded(line, for_app), "buttons": buttons, "is_answer": False})
    return Markup(fill("message", lines=lines))


_TEMPLATES.filters["with_buttons"] = with_buttons
_TEMPLATES.filters["in_words"] = lambda remedy: for_app(remedy).strip("“”")


def shown(run: RunTables, blocks: Iterable[Block]) -> Markup:
    return Markup(html.render_blocks(run, filled(blocks)))


def cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.12g}" if isinstance(value, float) else str(value)


@lru_cache(maxsize=8)
def tables(run: bridge.Run) -> RunTables:
    return RunTables(run.record, run.tables).worded(for_app)
