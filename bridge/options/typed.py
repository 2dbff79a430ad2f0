"""Values as people type them, turned into what a study holds."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bridge.errors import BridgeError, Remedy

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_IN_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([,_\s]\d{3})+(\.\d+)?")


def number(text: str) -> float | None:
    """450000, 450,000 or 4.5e5. A comma that does not mark thousands makes it no number."""
    text = text.strip()
    if _IN_THOUSANDS.fullmatch(text):
        text = re.sub(r"[,_\s]", "", text)
    return float(text) if _PLAIN.fullmatch(text) else None


def pairs(texts: Iterable[str] | None, option: str) -> list[tuple[str, str]]:
    """Each `NAME=VALUE`, as its name and its value."""
    found = []
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise BridgeError(f"{Remedy(option, text)} has no '='.\nWrite it as NAME=VALUE.")
        found.append((name.strip(), value.strip()))
    return found


def conditions(given: Any) -> Any:
    """`COL=VALUE` texts as one condition, in which a column's values are alternatives."""
    texts = [given] if isinstance(given, str) else given
    if isinstance(texts, Mapping) or not all(isinstance(text, str) for text in texts):
        return given
    condition: dict[str, list[str]] = {}
    for name, value in pairs(texts, "where"):
        condition.setdefault(name, []).append(value)
    return [condition] if condition else None


def table(given: Any) -> Any:
    """A file or a DataFrame as a table's keys. Its path is from here, and not from the study."""
    if isinstance(given, str | os.PathLike):
        return {"file": str(Path(given).resolve())}
    return given if isinstance(given, Mapping) else {"file": given}


def number_or_table(given: Any) -> Any:
    if hasattr(given, "__float__") and not hasattr(given, "columns"):
        return float(given)
    if isinstance(given, str) and not Path(given).is_file():
        if (value := number(given)) is not None:
            return value
        if re.fullmatch(r"[\d.,\s]+", given):
            raise BridgeError(f"{given!r} is not a number.\nWrite it as 450000 or 450,000.")
    return table(given)
