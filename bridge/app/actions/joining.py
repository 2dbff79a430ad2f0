"""A second table, joined to the runs by year."""

import copy
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bridge.api.editing.studies import check_study
from bridge.api.editing.tables import SideColumns
from bridge.app import files
from bridge.app.workspace import Workspace
from bridge.errors import BridgeError, Question


def wanted(join: Mapping[str, Any]) -> dict[str, str]:
    """Each joined column's name in the study, with its name in its own table."""
    columns = join["columns"]
    if isinstance(columns, Mapping):
        return dict(columns)
    return {name: name for name in ([columns] if isinstance(columns, str) else columns)}


def _named(space: Workspace, columns: list[str], but: int | None = None) -> Any:
    """A column takes another name only if the study has one of its own name already."""
    taken = set(map(str, () if space.table is None else space.table.columns))
    for at, join in enumerate(space.study.get("join", ())):
        taken |= set() if at == but else set(wanted(join))
    names = {}
    for column in columns:
        name = column
        while name in taken:
            name += "_joined"
        names[name] = column
    return columns if list(names) == columns else names


def _add(space: Workspace, source: dict[str, Any], folder: Path) -> None:
    found = SideColumns.of(files.table_of(source, folder))
    if not (found.years and found.numbers):
        raise BridgeError(
            f"{source['file']} cannot be joined, since it needs a column of years and one of numbers.\n"
            "Give it a row for each year."
        )
    join = {**source, "time": found.years[0], "columns": _named(space, found.numbers)}
    if found.stock:
        join["stock"] = found.stock
    space.study.setdefault("join", []).append(join)
    space.folder = folder
    space.changed()


def add(space: Workspace, path: Path) -> None:
    name = path.name
    while (space.folder / name).exists():
        name = f"joined-{name}"
    folder = space.folder_with({name: path})
    try:
        _add(space, {"file": name}, folder)
    except Question as question:
        if not question.answers:
            raise
        # The join's own form shows what was taken, and has the other sheets.
        _add(space, {"file": name, **question.answers[0].settings}, folder)


def add_sheet(space: Workspace, sheet: str, _: object) -> None:
    _add(space, {"file": space.study["data"]["file"], "sheet": sheet}, space.folder)


def change(space: Workspace, number: str, form: Mapping[str, Any]) -> None:
    at, study = int(number), copy.deepcopy(space.study)
    join = study["join"][at]
    if form.get("sheet", join.get("sheet")) != join.get("sheet"):
        _add(space, {"file": join["file"], "sheet": form["sheet"]}, space.folder)
        remove(space, number, None)
        return
    if not form.get("columns"):
        raise BridgeError("No column is ticked.\nTick one, or remove the join.")
    if not (lag := str(form["lag"]).strip() or "0").isdecimal():
        raise BridgeError(f"The lag is {lag!r}.\nGive a number of years, such as 0, 1 or 2.")
    if form["columns"] != list(wanted(join).values()):
        join["columns"] = _named(space, form["columns"], but=at)
    for key, value in {"time": form["time"], "lag": int(lag), "stock": form.get("stock")}.items():
        join.pop(key, None)
        if value:
            join[key] = value
    check_study(study, "The join")
    space.study = study
    space.read()


def remove(space: Workspace, number: str, _: object) -> None:
    del space.study["join"][int(number)]
    space.changed()
