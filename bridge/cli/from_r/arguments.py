"""An R function's `...`, sorted into options and the rest of a study.

R has no list of its own: any option or study key is an argument as soon as it is declared.
"""

from collections.abc import Collection, Mapping
from typing import Any, get_origin

from bridge.errors import BridgeError, Remedy, suggest
from bridge.options.registry import KEYS, OPTIONS, Option
from bridge.options.study import Study
from bridge.study.study_file import merged

# The first three are the functions' own to set, and the others mean nothing outside [screen].
_NOT_ARGUMENTS = ("format", "file", "models", "response", "candidates")

ARGUMENTS = {name: one for name, one in KEYS.items() if name not in _NOT_ARGUMENTS}
SECTIONS = [name for name in Study.model_fields if name not in (*_NOT_ARGUMENTS, "data")]
_AS_FLAGS = {one.flag.replace("-", "_"): name for name, one in OPTIONS.items()} | {
    "model": "models"
}


def sort_arguments(given: Mapping[str, Any], own: Collection[str] = ()) -> dict[str, Any]:
    """Keyword arguments for one of our functions. Those named in `own` pass as they are."""
    options: dict[str, Any] = {}
    settings: dict[str, Any] = {}
    for name, value in _by_their_names(given).items():
        if name == "settings":
            if not isinstance(value, Mapping):
                raise BridgeError(
                    "`settings` is not a named list.\n"
                    "Write it as `settings = list(validation = list(window = 20))`."
                )
            settings = merged(settings, value)
        elif name in SECTIONS and (isinstance(value, Mapping) or name not in (*own, *ARGUMENTS)):
            settings = merged(settings, {name: value})
        elif name in own:
            options[name] = value
        elif name in OPTIONS:
            options[name] = _without_idle_names(OPTIONS[name], value)
        elif name in ARGUMENTS:
            key = ARGUMENTS[name]
            part = {key.key: _without_idle_names(key, value)}
            settings = merged(settings, {key.section: part} if key.section else part)
        else:
            known = dict.fromkeys([*own, *ARGUMENTS, *SECTIONS, "settings"])
            near = suggest(name, known, "arguments").replace("'", "`")
            advice = near if near.startswith("Did") else "?salmon_options lists them."
            raise BridgeError(f"`{name}` is not an argument.\n{advice}")
    return options | {"settings": settings}


def _by_their_names(given: Mapping[str, Any]) -> dict[str, Any]:
    """An argument may also be spelt as its flag is: `covariate`, or `no_report = TRUE`."""
    named: dict[str, Any] = {}
    for spelt, value in given.items():
        name = spelt.replace("-", "_")
        if name.startswith("no_") and name.removeprefix("no_") in OPTIONS:
            if value is not True:
                continue
            name, value = name.removeprefix("no_"), False
        name = _AS_FLAGS.get(name, name)
        if name in named:
            raise BridgeError(f"{Remedy(name)} is given twice.\nGive its values together, in c().")
        named[name] = value
    return named


def _without_idle_names(option: Option, value: Any) -> Any:
    """R's values often carry names by accident, as what `sapply` returns does."""
    is_plain = all(
        one in (str, int, float, bool) or get_origin(one) is list for one in option.types
    )
    if not isinstance(value, Mapping) or not is_plain or option.about.convert:
        return value
    values = list(value.values())
    return values[0] if len(values) == 1 else values
