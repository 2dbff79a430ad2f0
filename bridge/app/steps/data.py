"""The first step: the table as it was read, and the means to correct that."""

import re
from contextlib import suppress
from typing import Any, Literal, get_args, get_origin

import pandas as pd

from bridge.api.editing.studies import Group, Option, chosen
from bridge.api.editing.tables import SideColumns, sheets_of, what_matched
from bridge.api.inspect import Inspection
from bridge.app import files
from bridge.app.actions import options
from bridge.app.actions.joining import wanted
from bridge.app.actions.reading import ROLES, role_of
from bridge.app.drawing import cell, fill
from bridge.app.saved import all_saved, home
from bridge.app.workspace import Workspace
from bridge.errors import BridgeError, listing
from bridge.report import html
from bridge.report.figures import forecasts
from bridge.report.review import words

_MOST_ROWS, _MOST_COLUMNS = 300, 40


def _role_words(found: Inspection | None, column: str, role: str) -> str:
    """Daily counts are read into years and covariates, but their user knows a date and a count."""
    if not (found and found._days):
        return role
    is_count = role == "target" or column in found.settings.get("inseason", {}).get("count", ())
    return "date" if role == "year" else "count" if is_count else role


def _roles(space: Workspace) -> list[dict[str, Any]]:
    found = space.inspection
    roles = found.tables["columns"] if found else pd.DataFrame(columns=["column", "role", "why"])
    choices = dict(ROLES)
    if found:
        has_age_columns = found.shape == "brood table" or (
            found.shape == "returns by age" and not found.settings["data"].get("age")
        )
        hidden = ["time"] if has_age_columns else ["return_year"]
        if found.settings["data"].get("age"):
            hidden = ["return_year"]
        hidden += (
            ["target", "part", "age", "spawners", "smolts", "brood_year", "entry_year"]
            if found._days
            else ["date", "count"]
        )
        choices = {key: label for key, label in choices.items() if key not in hidden}
    names = roles["column"].unique() if found or space.table is None else space.table.columns
    rows = []
    for name in map(str, names):
        own, said = roles[roles["column"] == name], role_of(space.study, name)
        is_made = space.table is not None and name not in space.table.columns
        rows.append(
            {
                "column": name,
                "role": listing(
                    (_role_words(found, name, role) for role in own["role"].unique()), "or"
                ),
                "why": " ".join(own["why"].unique()[:2]),
                "said": said,
                "can_change": not (is_made and set(own["role"]) == {"target"}),
                "choices": choices | ({said: ROLES[said]} if said else {}),
            }
        )
    return rows


def reading(space: Workspace) -> str:
    if not space.study:
        return ""
    found = space.inspection
    values: dict[str, Any] = {"said": [], "passed": [], "plot": ""}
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
    now, then = (files.without_empty_sections(one) for one in (space.study, space.as_opened))
    values["is_corrected"] = any(now.get(key) != then.get(key) for key in ("data", "inseason"))
    return fill("reading", space=space, roles=_roles(space), **values)


def the_table(space: Workspace) -> str:
    if space.table is None:
        return ""
    part = space.table.iloc[-_MOST_ROWS:, :_MOST_COLUMNS]
    cells = [[cell(value) for value in row] for row in part.itertuples(index=False)]
    return fill(
        "table", table={"names": list(part.columns), "rows": cells, "size": space.table.shape}
    )


def saved_work(space: Workspace) -> str:
    return fill("saved", space=space, saved=[one.summary() for one in all_saved()], home=home())


def waiting(space: Workspace) -> str:
    resembles = space.resembles.summary()["title"] if space.resembles else ""
    return fill("waiting", space=space, resembles=resembles)


def pins(space: Workspace) -> str:
    day, year = (
        space.study.get("inseason", {}).get("through"),
        space.study.get("forecast", {}).get("year"),
    )
    return fill("pins", day=day, year=year)


def prepare_steps(space: Workspace) -> str:
    return fill(
        "steps", steps=[words.prepare_step(step) for step in space.study.get("prepare", ())]
    )


def _sheets(space: Workspace, file: str) -> list[str]:
    return sheets_of(space.folder / file) if (space.folder / file).is_file() else []


def sheets(space: Workspace) -> str:
    data = space.study.get("data", {})
    every = _sheets(space, data["file"]) if data else []
    joined = [
        one.get("sheet") for one in space.study.get("join", ()) if one["file"] == data["file"]
    ]
    others = [sheet for sheet in every if sheet not in (data.get("sheet"), *joined)]
    is_asking = space.question and "sheet" not in data
    return (
        ""
        if len(every) < 2 or is_asking
        else fill("sheets", others=others, can_join=space.inspection)
    )


def joins(space: Workspace) -> str:
    shown = []
    for join in space.study.get("join", ()):
        one: dict[str, Any] = {"join": join, "found": None}
        with suppress(BridgeError):  # The reading says what is wrong with the file.
            found = one["found"] = SideColumns.of(files.table_of(join, space.folder))
            one |= {
                "sheets": _sheets(space, join["file"]),
                "years": dict.fromkeys([*found.years, join["time"]]),
                "labels": dict.fromkeys(filter(None, [*found.labels, join.get("stock")])),
                "taken": list(wanted(join).values()),
            }
        shown.append(one)
    return fill("joins", joins=shown)


def matched(space: Workspace) -> str:
    if not (found := space.inspection):
        return ""
    columns = [name for join in space.study.get("join", ()) for name in wanted(join)]
    return fill("matched", lines=[what_matched(found, name) for name in columns])


def _choices(option: Option) -> dict[str, str]:
    """The values of an option that has only a few, each with its words."""
    if option.types == [bool]:
        if option.field.default is False:
            return {"": "No", "true": "Yes"}
        return {"": "As the table shows", "true": "Yes", "false": "No"}
    values = get_args(option.types[0]) if get_origin(option.types[0]) is Literal else ()
    return {"": "Not given", **{one: one for one in values}} if values else {}


def controls(space: Workspace, of_table: bool) -> str:
    """A control for each declared option, so that every remedy which a message names has one."""
    groups: dict[str, list[dict[str, Any]]] = {}
    for option in chosen(*options.CONTROLS) if space.study else ():
        if (option.about.group is not Group.FORECAST) == of_table:
            text = re.sub(r" Repeat [^.]*\.", "", option.about.help)
            text += f" Put {options.SEPARATOR} between several." if options.is_list(option) else ""
            control: dict[str, Any] = {"name": option.name, "label": option.label, "help": text}
            control |= {"text": options.text_of(space, option), "choices": _choices(option)}
            groups.setdefault(str(option.about.group), []).append(control)
    return fill("controls", groups=groups)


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
    return found and (space.revision, found._days)
