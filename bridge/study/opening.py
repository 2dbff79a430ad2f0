"""Make a study from what a caller gives: a study file, a bundled study or a bare table."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from bridge.options.study import STUDY_FORMAT, Study
from bridge.study.inputs import Inputs
from bridge.study.study_file import find_study, merged, read_study_file

TableOrStudy = pd.DataFrame | str | os.PathLike[str]
Settings = Mapping[str, Any]

UNNAMED = "stock"  # The name of a study on a DataFrame that came from no file.
_FRAME = "table.arrow"


def open_study(source: TableOrStudy, *changes: Settings | None) -> tuple[Study, Inputs]:
    """A study file, a bundled study or a bare table, with changes to its settings."""
    given: dict[str, Any]
    frames: dict[str, pd.DataFrame] = {}
    folder, label, borrowed = Path(), "The settings", UNNAMED
    if isinstance(source, pd.DataFrame):
        name = borrowed = Path(source.attrs.get("source", UNNAMED)).stem
        given, frames = (
            {"format": STUDY_FORMAT, "name": name, "data": {"file": _FRAME}},
            {_FRAME: source},
        )
    elif (path := find_study(os.fspath(source))).suffix.lower() == ".toml":
        given, folder, label = read_study_file(path), path.parent, path.name
        if "name" not in given:
            given["name"] = borrowed = path.stem
    else:
        given = {"format": STUDY_FORMAT, "data": {"file": str(path)}}
    for change in changes:
        given = merged(given, change or {})
    functions = _lift_functions(given)
    study = Study.of(_lift_frames(given, frames), label)
    inputs = Inputs(folder, frames, None, functions)
    inputs.borrowed_name = borrowed
    return study, inputs


def _lift_functions(given: dict[str, Any]) -> dict[str, Callable[..., object]]:
    """Let a Python function stand for a model, or for a model's `function`."""
    functions: dict[str, Callable[..., object]] = {}
    if not isinstance(given.get("models"), Mapping):
        return functions
    given["models"] = models = dict(given["models"])
    for name, spec in models.items():
        options = dict(spec) if isinstance(spec, Mapping) else {"function": spec}
        if callable(options.get("function")):
            file = f"function-{len(functions) + 1}.pickle"
            functions[file] = options.pop("function")
            models[name] = options | {"type": "python", "file": file}
    return functions


def _lift_frames(value: Any, frames: dict[str, pd.DataFrame]) -> Any:
    """Let a DataFrame or a Path stand wherever the settings name a file."""
    if isinstance(value, pd.DataFrame):
        frames[name := f"table-{len(frames) + 1}.arrow"] = value
        return name
    if isinstance(value, Mapping):
        return {key: _lift_frames(inner, frames) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_lift_frames(inner, frames) for inner in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value
