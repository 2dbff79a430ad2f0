"""Next year's table, or today's counts: the same work goes on with a later file."""

import copy
from pathlib import Path
from typing import Any

from bridge.api.editing.studies import runs_scripts
from bridge.api.editing.tables import Versions, sheets_of
from bridge.api.inspect import Inspection
from bridge.app.files import Study
from bridge.app.workspace import Workspace
from bridge.errors import BridgeError, listing


def _without_pins(study: Study) -> tuple[Study, list[str]]:
    """A day or a year that was fixed for the old table would hide the new rows."""
    study, said = copy.deepcopy(study), []
    if day := study.get("inseason", {}).pop("through", None):
        said.append(f"The day is no longer fixed at {day}.")
    if year := study.get("forecast", {}).pop("year", None):
        said.append(f"The year to forecast is no longer fixed at {year}.")
    return study, said


def _name_for(space: Workspace, path: Path) -> str:
    """A script reads its table by name, so there the new file takes the old one's."""
    old = str(space.study["data"]["file"])
    is_alike = Path(old).suffix.lower() == path.suffix.lower()
    return old if is_alike and runs_scripts(space.study["models"]) else path.name


def _read_from(study: Study, name: str, path: Path) -> None:
    """A sheet that is joined from the same workbook follows it."""
    old, study["data"]["file"] = study["data"]["file"], name
    for join in study.get("join", ()):
        if join["file"] == old and join.get("sheet") in sheets_of(path):
            join["file"] = name


def _as_read(space: Workspace, path: Path) -> Inspection | None:
    study, name = _without_pins(space.study)[0], _name_for(space, path)
    _read_from(study, name, path)
    sections: dict[str, Any] = {key: one for key, one in study.items() if key != "models"}
    try:
        return space.inspect_with({name: path}, **sections)
    except BridgeError:
        return None


def _compared(old: Inspection | None, new: Inspection | None) -> Versions | None:
    if old and new and len(old.tables["runs"]) and len(new.tables["runs"]):
        return Versions.of(old.tables["runs"], new.tables["runs"])
    return None


def take_if_later(space: Workspace, path: Path) -> bool:
    """Take the file if most of its runs are those of the open table, or if it mends an unreadable one."""
    if not space.study:
        return False
    if space.inspection is None:
        is_later = path.name == Path(space.study["data"]["file"]).name
    else:
        versions = _compared(space.inspection, _as_read(space, path))
        is_later = bool(versions and versions.is_same_stock)
    if is_later:
        take(space, path)
    return is_later


def take(space: Workspace, path: Path) -> None:
    before, old, name = space.inspection, space.study["data"]["file"], _name_for(space, path)
    space.study, unpinned = _without_pins(space.study)
    space.folder = space.folder_with({name: path})
    for study in (space.study, space.as_opened):
        _read_from(study, name, path)
    space.as_opened = _without_pins(space.as_opened)[0]
    space.waiting = [one for one in space.waiting if one != path]
    space.changed()
    said = [f"{path.name} has taken the place of {old}, with the same models, goals and settings."]
    if versions := _compared(before, space.inspection):
        said.append(str(versions))
    if day := _day(space.inspection):
        said.append(f"Its counts go through {day}.")
    if others := {join["file"] for join in space.study.get("join", ())} - {name}:
        said.append(f"The joined columns still come from {listing(sorted(others))}.")
    if cells := space.study["data"].get("range"):
        said.append(f"Only the cells {cells} are read, so check that they hold any new row.")
    space.notices["opening"] = " ".join([*said, *unpinned])


def _day(found: Inspection | None) -> str | None:
    return found.settings.get("inseason", {}).get("through") if found else None


def follow_latest_day(space: Workspace) -> None:
    """A run records its day. If that is just the table's last, the study is not pinned to it."""
    season = space.study.get("inseason", {})
    if not (day := _day(space.inspection)) or "through" not in season:
        return
    unpinned = {key: one for key, one in season.items() if key != "through"}
    try:
        latest = _day(space.inspect_with(inseason=unpinned))
    except BridgeError:
        return
    if latest == day:
        space.study["inseason"], space.as_opened["inseason"] = unpinned, dict(unpinned)
        space.changed()
