"""How each face of the product words a remedy. Python's wording is `str(remedy)` itself."""

import json
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from bridge.errors import Remedy
from bridge.options.registry import KEYS

Face = Callable[[Remedy], str]


def worded(text: str, face: Face) -> str:
    return Remedy.replace_all(text, face)


def as_texts(value: Any) -> list[str]:
    """A value as the texts that would be typed for it, one for each use of its flag."""
    if isinstance(value, Mapping):
        return [f"{name}={text}" for name, one in value.items() for text in as_texts(one)]
    if isinstance(value, list | tuple):
        return [text for one in value for text in as_texts(one)]
    return [str(value)]


def flag_of(option: str) -> str:
    return KEYS[option].flag if option in KEYS else option.replace("_", "-")


def command_words(remedy: Remedy) -> list[str]:
    flag = flag_of(remedy.option)
    if remedy.value is None or remedy.value is True:
        return [f"--{flag}"]
    if remedy.value is False:
        return [f"--no-{flag}"]
    return [word for text in as_texts(remedy.value) for word in (f"--{flag}", text)]


def for_command(flags: Collection[str]) -> Face:
    """A command names its own flag, or else the key of a study file."""

    def word(remedy: Remedy) -> str:
        option = KEYS.get(remedy.option)
        is_key = option is None or option.section is not None
        if is_key and f"--{flag_of(remedy.option)}" not in flags:
            return f"{for_study(remedy)} in a study file"
        # Double quotation marks serve in the shells of every system.
        return " ".join(
            text if re.fullmatch(r"[\w.,=:/+-]+", text) else f'"{text}"'
            for text in command_words(remedy)
        )

    return word


def toml_value(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{toml_value(key)} = {toml_value(inner)}" for key, inner in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False)


def for_study(remedy: Remedy) -> str:
    option, value = KEYS.get(remedy.option), remedy.value
    key = option.key if option else remedy.option
    place = f" under [{option.section}]" if option and option.section else ""
    if value is None:
        return f"the key {key}{place}"
    if option and option.about.convert:
        value = option.about.convert(value)
    return f"{key} = {toml_value(value)}{place}"


def _r_value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"list({', '.join(f'{_r_value(k)} = {_r_value(v)}' for k, v in value.items())})"
    if isinstance(value, list | tuple):
        items = [_r_value(one) for one in value]
        return items[0] if len(items) == 1 else f"c({', '.join(items)})"
    return str(value).upper() if isinstance(value, bool) else json.dumps(value, ensure_ascii=False)


def for_r(remedy: Remedy) -> str:
    if remedy.value is None:
        return f"`{remedy.option}`"
    return f"`{remedy.option} = {_r_value(remedy.value)}`"


def for_app(remedy: Remedy) -> str:
    option = KEYS.get(remedy.option)
    label = option.label if option else remedy.option.replace("_", " ").capitalize()
    if remedy.value is None or remedy.value is True:
        return f"“{label}”"
    return f"“{label}: {'no' if remedy.value is False else ', '.join(as_texts(remedy.value))}”"
