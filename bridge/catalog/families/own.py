"""The models that are the user's own. `catalog/yours.py` makes them from their files."""

from collections.abc import Callable, Mapping
from pathlib import PureWindowsPath
from typing import Any

from bridge.catalog import yours
from bridge.catalog.context import Context, Options
from bridge.catalog.entry import Description, Entry, as_list
from bridge.core.protocol import Model
from bridge.errors import listing


def _entry(make: Callable[[Options, Context], Model], what: str, *arguments: str) -> Entry:
    def describe(options: Mapping[str, Any]) -> Description:
        files = [PureWindowsPath(file).name for file in as_list(options.get("file"))]
        files = [file for file in files if not file.endswith(".pickle")]
        return Description(f"{what}, in {listing(files)}." if files else f"{what}.")

    return Entry(
        lambda making: make(making.options, making.context),
        describe,
        arguments,
        columns=("columns",),
        code=("response",),
        is_users_code=True,
    )


ENTRIES = {
    "saved": _entry(yours.saved, "A model that was fitted and saved in R", "file"),
    "script": _entry(yours.script, "Your own R script", "file", "function"),
    "python": _entry(yours.python, "Your own Python function", "file", "function"),
}
