"""Any declared option as a control, and a message's remedy as a button."""

import copy
import json
from typing import Any, get_origin

from bridge.api.editing.studies import KEYS, OPTIONS, Group, Option, check_study
from bridge.app.actions import own_code
from bridge.app.workspace import Workspace
from bridge.errors import BridgeError
from bridge.options.faces import as_texts

SEPARATOR = ";"  # Between a list's values. A column's name may hold a comma.
# These have a control of their own elsewhere on the page, or need a file.
_ELSEWHERE = ("through", "totals", "preseason", "hindcast_from", "save_fits")
_GROUPS = (Group.FILE, Group.COLUMNS, Group.AGES, Group.KNOWN, Group.DAYS, Group.SEASON)
CONTROLS = {
    name: one
    for name, one in OPTIONS.items()
    if name not in _ELSEWHERE
    and (one.about.group in (*_GROUPS, Group.TESTING, Group.R) or name in ("species", "ocean"))
}


def is_list(option: Option) -> bool:
    return get_origin(option.types[0]) is list


def value_of(space: Workspace, option: Option) -> Any:
    return space.study.get(str(option.section), {}).get(option.key)


def text_of(space: Workspace, option: Option) -> str:
    value = value_of(space, option)
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{SEPARATOR} ".join(as_texts(value))


def _store(space: Workspace, values: dict[str, Any]) -> None:
    """Change the study only if it stays valid. None takes an option out."""
    study = copy.deepcopy(space.study)
    for name, value in values.items():
        option = KEYS[name]
        section = study.setdefault(option.section, {}) if option.section else study
        section.pop(option.key, None)
        if value is not None:
            section[option.key] = option.about.convert(value) if option.about.convert else value
    check_study(study, "That setting")
    space.study = study


def set_option(space: Workspace, name: str, typed: str) -> None:
    option, text = CONTROLS[name], typed.strip()
    value: Any = text or None
    if text and option.types == [bool]:
        value = text == "true"
    elif text and is_list(option):
        value = [one.strip() for one in text.split(SEPARATOR) if one.strip()]
    elif text and option.types[0] is int and text.isdecimal():
        value = int(text)
    _store(space, {name: value})
    space.read()


def can_apply(space: Workspace, option: str) -> bool:
    is_key = option in KEYS and KEYS[option].section is not None
    return is_key or own_code.takes(space, option)


def apply_remedies(space: Workspace, remedies: str, _: object) -> None:
    """`remedies` is JSON, with each option's value. One for a list is added to it."""
    given: dict[str, Any] = json.loads(remedies)
    if of_script := {name: one for name, one in given.items() if own_code.takes(space, name)}:
        own_code.answer(space, of_script)
        given = {name: one for name, one in given.items() if name not in of_script}
    for name, value in given.items():
        if not can_apply(space, name):
            raise BridgeError(f"{name} cannot be set here.\nSet it in the study file.")
        option = KEYS[name]
        if is_list(option) and name != "where" and value != "none":
            added = value if isinstance(value, list) else [value]
            given[name] = list(dict.fromkeys([*as_texts(value_of(space, option) or []), *added]))
    if given:
        _store(space, given)
        space.errors.pop("run", None)
        space.changed()
