"""Find and read a study file. `options/` declares its keys."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bridge.errors import BridgeError, listing
from bridge.resources import bundled_studies
from bridge.tables.delimited import decode
from bridge.tables.reader import read_bytes


def find_study(name: str | Path) -> Path:
    path, bundled = Path(name), bundled_studies()
    if path.is_file() or path.suffix:
        return path
    if str(name) in bundled:
        return bundled[str(name)]
    raise BridgeError(
        f"{name} is neither a file nor a bundled study.\nThe bundled studies are {listing(bundled, most=20)}."
    )


def read_study_file(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path), path.name)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        fix = "Correct that line."
        if re.search(r'^\s*file\s*=\s*"[^"\n]*\\[^\\"]', text, re.MULTILINE):
            fix += " In a Windows path, use forward slashes, or single quotes around it."
        raise BridgeError(f"{path.name} is not valid TOML: {error}.\n{fix}") from None


def merged(given: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`given` with the changes that are not None, section by section."""
    result = dict(given)
    for key, value in changes.items():
        if (
            isinstance(value, Mapping)
            and key != "models"
            and isinstance(result.get(key, {}), Mapping)
        ):
            if inner := merged(result.get(key, {}), value):
                result[key] = inner
        elif value is not None:
            result[key] = value
    return result
