"""Correct how the table is read: its columns' roles, its sheet, the last day, and prepare steps."""

import copy
from contextlib import suppress
from typing import Any

from bridge.api.editing.studies import OPTIONS
from bridge.app import next_version
from bridge.app.files import Study
from bridge.app.workspace import Workspace
from bridge.errors import BridgeError

PART = "part"  # It is no key of a study. The parts are joined by + in `target`.
_YEARS = ("time", "brood_year", "return_year", "entry_year")
_LISTS = ("count", "age", "covariates", "smolts", "outcomes", "ignore")
_KEYS = (*_YEARS, "date", "target", "count", "stock", "age", "spawners", *_LISTS[2:])
# Each role that a column can be given, with its words on the page.
ROLES = {key: OPTIONS[key].label for key in _KEYS} | {PART: "A part of the run, to add up"}


def _section(study: Study, role: str) -> dict[str, Any]:
    section: dict[str, Any] = study.setdefault(str(OPTIONS[role].section), {})
    return section


def _columns(value: Any, role: str) -> list[str]:
    if role == "target" and value:
        return [name.strip() for name in value.split(" + ")]
    return [] if value is None else list(value) if isinstance(value, list) else [value]


def role_of(study: Study, column: str) -> str:
    """The role that the study itself gives a column, if any."""
    said = {**study.get("data", {}), **study.get("inseason", {})}
    roles = [role for role in _KEYS if column in _columns(said.get(role), role)]
    if roles[-1:] == ["target"] and said["target"] != column:
        return PART
    return roles[-1] if roles else ""


def _write(study: Study, role: str, columns: list[str]) -> None:
    section = _section(study, role)
    section.pop(role, None)
    if columns or role == "covariates":  # An empty list says that no column is known early.
        section[role] = columns if role in _LISTS else " + ".join(columns)


def _found_covariates(space: Workspace) -> list[str] | None:
    """Those that the table itself shows, when the study lists none."""
    data = {key: one for key, one in space.study["data"].items() if key != "covariates"}
    with suppress(BridgeError):
        found = space.inspect_with(data=data)
        return (
            []
            if found._days
            else list(found.tables["columns"].query("role == 'covariate'")["column"].unique())
        )
    return None


def set_role(space: Workspace, column: str, role: str) -> None:
    study, had = space.study, role_of(space.study, column)
    if role in ("covariates", "smolts") and "covariates" not in study["data"]:
        # Naming one covariate makes a list of them all, so those that were found stay on it.
        study["data"]["covariates"] = _found_covariates(space) or []
    run = _columns(study["data"].get("target") or _run_as_read(space), "target")
    for other in _KEYS:
        named = _columns(_section(study, other).get(other), other)
        if column in named or (other in _YEARS and role in _YEARS):
            _write(study, other, [name for name in named if name != column and other not in _YEARS])
    if not role and had != role_of(space.as_opened, column):
        role = role_of(space.as_opened, column)
    if role == PART:
        _write(study, "target", [*(name for name in run if name != column), column])
    for key in {"smolts": ("covariates", "smolts"), PART: (), "": ()}.get(role, (role,)):
        others = _columns(_section(study, key).get(key), key) if key in _LISTS else []
        _write(study, key, [*others, column])
    if not role and "covariates" in study["data"]:
        _restore_covariate(space, column)
    space.changed()


def _run_as_read(space: Workspace) -> str | None:
    return space.inspection.settings["data"].get("target") if space.inspection else None


def _restore_covariate(space: Workspace, column: str) -> None:
    data, found = space.study["data"], _found_covariates(space)
    if found is None:
        return
    if column in found:
        data["covariates"].append(column)
    if set(data["covariates"]) == set(found):
        del data["covariates"]


def answer(space: Workspace, number: str, _: object) -> None:
    if space.question:
        chosen = space.question.answers[int(number)]
        space.study.setdefault(chosen.section, {}).update(copy.deepcopy(chosen.settings))
        space.changed()


def forget(space: Workspace, *_: object) -> None:
    for section in ("data", "inseason"):
        space.study.pop(section, None)
        if section in space.as_opened:
            space.study[section] = copy.deepcopy(space.as_opened[section])
    space.changed()


def use_sheet(space: Workspace, sheet: str, _: object) -> None:
    """What was said of the last sheet's columns does not hold for this one's."""
    space.study["data"] = {"file": space.study["data"]["file"], "sheet": sheet}
    space.study.pop("inseason", None)
    space.changed()


def _follows(space: Workspace) -> bool:
    """A run that is up to date follows the day and the year."""
    is_current = not space.is_stale or "run" in space.jobs
    return bool(space.run and is_current and "issue" not in space.jobs)


def set_day(space: Workspace, _: str, day: str) -> None:
    follows, revision = _follows(space), space.revision
    space.study.setdefault("inseason", {})["through"] = day
    space.read()
    opened = copy.deepcopy(space.as_opened)
    next_version.follow_latest_day(space)
    # The slider is where the user has put it, and must not be drawn again under their hand.
    space.as_opened, space.revision = opened, revision
    if follows and space.inspection:
        space.start_run()


def unpin(space: Workspace, key: str, _: object) -> None:
    follows = _follows(space)
    space.study.get("inseason" if key == "through" else "forecast", {}).pop(key, None)
    space.changed()
    if follows and space.inspection:
        space.start_run()


def remove_step(space: Workspace, number: str, _: object) -> None:
    del space.study["prepare"][int(number)]
    space.changed()
