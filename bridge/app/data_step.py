"""The first step: the table as it was read, and the means to correct that."""

from typing import Any

import pandas as pd

from bridge.app import actions
from bridge.app.drawing import cell, fill
from bridge.app.workspace import Workspace
from bridge.errors import listing
from bridge.report import html
from bridge.report.figures import forecasts

_MOST_ROWS, _MOST_COLUMNS = 300, 40


def _roles(space: Workspace) -> list[dict[str, Any]]:
    found = space.inspection
    roles = found.tables["columns"] if found else pd.DataFrame(columns=["column", "role", "why"])
    choices = dict(actions.ROLES)
    if found:
        has_age_columns = found.shape == "brood table" or (
            found.shape == "returns by age" and not found.settings["data"].get("age")
        )
        hidden = ["time"] if has_age_columns else ["brood_year", "return_year"]
        if found.settings["data"].get("age"):
            hidden = ["return_year"]
        hidden += ["target", "age", "spawners", "smolts"] if found._days else ["date", "count"]
        choices = {key: label for key, label in choices.items() if key not in hidden}
    names = roles["column"].unique() if found or space.table is None else space.table.columns
    rows = []
    for name in map(str, names):
        own, said = roles[roles["column"] == name], actions.role_of(space.study, name)
        is_made = space.table is not None and name not in space.table.columns
        rows.append(
            {
                "column": name,
                "role": listing(own["role"].unique(), "or"),
                "why": " ".join(own["why"].unique()[:2]),
                "said": said,
                "can_change": not (is_made and set(own["role"]) == {"target"}),
                "choices": choices | ({said: actions.ROLES[said]} if said else {}),
            }
        )
    return rows


def reading(space: Workspace) -> str:
    if not space.study:
        return ""
    found, table = space.inspection, space.table
    values: dict[str, Any] = {"said": [], "passed": [], "plot": "", "table": None}
    if found:
        read = found.tables["reading"]
        is_passed, is_one = read["topic"] == "passed over", len(found.tables["stocks"]) == 1
        lines = zip(read["stock"][~is_passed], read["text"][~is_passed], strict=True)
        values["said"] = [
            text if is_one or not stock else f"{stock}: {text}" for stock, text in lines
        ]
        values["passed"] = [*found.tables["notes"]["note"].unique(), *read["text"][is_passed]]
        if len(found.tables["runs"]):
            drawn = forecasts.runs(found.tables["runs"], space.study.get("units", "fish"))
            values["plot"] = html.image_address(drawn)
    if table is not None:
        part = table.iloc[-_MOST_ROWS:, :_MOST_COLUMNS]
        cells = [[cell(value) for value in row] for row in part.itertuples(index=False)]
        values["table"] = {"names": list(part.columns), "rows": cells, "size": table.shape}
    return fill("reading", space=space, roles=_roles(space), **values)


def day_slider(space: Workspace, place: str) -> str:
    days = list(space.inspection._days) if space.inspection else []
    if not days or not space.inspection:
        return ""
    through = space.inspection.settings.get("inseason", {}).get("through")
    return fill(
        "day",
        place=place,
        days=days,
        through=through,
        at=days.index(through) if through in days else len(days) - 1,
    )


def day_slider_key(space: Workspace) -> object:
    """The slider is not drawn again while it moves. The page keeps its two copies in step."""
    found = space.inspection
    return found and (space.openings, found._days, "inseason" in found.settings)
