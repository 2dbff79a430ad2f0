"""Call a user's Python function, and the process in which those from files run."""

import os
import random
import runpy
import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from bridge.r.processes import end_with_parent

_opened: list[str] = []


@runtime_checkable
class _Fit(Protocol):
    formula: str
    engine: str

    def predict(self, new: pd.DataFrame) -> Any: ...


@dataclass(frozen=True)
class Predicted:
    """What a returned `bridge.Fit` predicts, on the scale of its left side."""

    formula: str
    values: Any


@cache
def executor() -> Any:
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(1, initializer=_start, initargs=(os.getpid(),), timeout=10)


def discard_executor() -> None:
    executor().shutdown(wait=True, kill_workers=True)
    executor.cache_clear()


def _start(parent: int) -> None:
    end_with_parent(parent)

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and isinstance(arguments[0], str | os.PathLike):
            is_reading = not arguments[2] & (os.O_WRONLY | os.O_RDWR)
            if is_reading:
                _opened.append(os.fspath(arguments[0]))

    sys.addaudithook(note)


def seeded_call(
    function: Callable[..., object], train: pd.DataFrame, new: pd.DataFrame, seed: int
) -> object:
    random.seed(seed)
    np.random.seed(seed)
    answer = function(train, new)
    return Predicted(answer.formula, answer.predict(new)) if isinstance(answer, _Fit) else answer


def described(error: BaseException, file: str) -> str:
    """Python's own message, with the line of the user's file."""
    lines = [
        one.lineno for one in traceback.extract_tb(error.__traceback__) if one.filename == file
    ]
    place = f"line {lines[-1]}: " if lines else ""
    return f"Python stopped: {place}{type(error).__name__}: {error}"


def call(
    file: str, folder: str, name: str, train: pd.DataFrame, new: pd.DataFrame, seed: int
) -> tuple[object, str, list[str]]:
    """The answer, any error, and the files that were read in the script's folder.

    The file and the modules beside it are run afresh, so that no fold can see another's rows.
    """
    os.chdir(folder)
    sys.path.insert(0, folder)
    sys.dont_write_bytecode = True
    before, answer, error = set(sys.modules), None, ""
    _opened.clear()
    try:
        with redirect_stdout(sys.stderr):
            defined = runpy.run_path(file)
            if callable(defined.get(name)):
                answer = seeded_call(defined[name], train, new, seed)
            else:
                error = f"the file defines no function {name}."
    except (Exception, SystemExit) as failure:
        error = described(failure, file)
    sys.path.remove(folder)
    for module in set(sys.modules) - before:
        source = getattr(sys.modules[module], "__file__", None)
        if source and _own_file(source, folder):
            _opened.append(source)
            del sys.modules[module]
    read = {own for path in list(_opened) if path != file and (own := _own_file(path, folder))}
    # This process lives on, and Windows lets nobody move a folder that a process stands in.
    os.chdir(Path(folder).anchor)
    return answer, error, sorted(read)


def _own_file(path: str, folder: str) -> str | None:
    """The path within the script's folder, unless it is Python's own or an installed package's."""
    full = Path(folder, path).resolve()
    is_installed = full.is_relative_to(sys.prefix) or full.is_relative_to(Path(__file__).parents[2])
    if (
        is_installed
        or full.suffix == ".pyc"
        or not full.is_relative_to(folder)
        or not full.is_file()
    ):
        return None
    return full.relative_to(folder).as_posix()
