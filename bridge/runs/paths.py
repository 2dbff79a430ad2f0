"""A run that is handed on names its files, and holds no path of the machine that made it."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any

import pandas as pd


def _short_names(inputs: Sequence[Mapping[str, str]]) -> dict[str, str]:
    """For each file from outside the study's folder, its name among the run's stored inputs."""
    taken, names = {one["file"] for one in inputs}, {}
    for one in inputs:
        path = PureWindowsPath(one["file"])  # It understands both kinds of slash.
        if path.root or ".." in path.parts or one["file"].startswith(("~/", "~\\")):
            name = one["stored"].removeprefix("inputs/")
            short = one["stored"] if name in taken else name
            # In a model's text, as in script("C:\\work\\coho.R"), backslashes are doubled.
            names[one["file"]] = names[one["file"].replace("\\", "\\\\")] = short
    return names


def without_paths(
    record: dict[str, Any], tables: Mapping[str, pd.DataFrame]
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The record, and those of the tables that had to change. A model's name may hold a path."""
    names = _short_names(record["inputs"])
    if not names:
        return record, {}
    pattern = re.compile("|".join(map(re.escape, sorted(names, key=len, reverse=True))))

    def shorten(text: str) -> str:
        return pattern.sub(lambda found: names[found[0]], text)

    changed = {}
    for name, table in tables.items():
        columns = {
            str(column): values.map(lambda cell: _each_text(cell, shorten))
            for column, values in table.items()
            if not pd.api.types.is_numeric_dtype(values)
            and any(isinstance(cell, str) and pattern.search(cell) for cell in values.unique())
        }
        if columns:
            changed[name] = table.assign(**columns)
    return _each_text(record, shorten), changed


def _each_text(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, Mapping):
        return {_each_text(key, change): _each_text(one, change) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return [_each_text(one, change) for one in value]
    return change(value) if isinstance(value, str) else value
