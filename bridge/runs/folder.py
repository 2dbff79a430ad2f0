"""The run folder. It appears whole or not at all, and replaces only an earlier run's own files."""

import json
import math
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from bridge import scratch
from bridge.errors import BridgeError, listing
from bridge.tables.reader import read_bytes

RUN_FORMAT = 1
RECORD = "run.json"

_STAGING = ".salmon-bridge-"
# What file managers leave in any folder that has been looked at.
_LITTER = (".ds_store", "thumbs.db", "desktop.ini", ".localized", ".directory")
_FORMULA_STARTS = tuple("'=+-@\t\r")


def csv_bytes(table: pd.DataFrame) -> bytes:
    """CSV in which text that a spreadsheet would run as a formula starts with an apostrophe."""

    def defuse(text: str) -> str:
        return f"'{text}" if text.startswith(_FORMULA_STARTS) else text

    changed = {}
    for name, values in table.items():
        is_text = not pd.api.types.is_numeric_dtype(values)
        if is_text and any(str(one).startswith(_FORMULA_STARTS) for one in values.unique()):
            changed[str(name)] = values.astype("string").map(defuse, na_action="ignore")
    safe = table.assign(**changed) if changed else table
    header = [defuse(str(name)) for name in table.columns]
    return safe.to_csv(index=False, header=header, lineterminator="\n").encode()


def json_text(value: Any) -> str:
    """Strict JSON, in which a number that is not finite is null."""

    def plain(item: Any) -> Any:
        if isinstance(item, Mapping):
            return {str(key): plain(inner) for key, inner in item.items()}
        if isinstance(item, np.ndarray | np.generic):
            return plain(item.tolist())
        if isinstance(item, list | tuple):
            return [plain(inner) for inner in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return (
        json.dumps(plain(value), indent=1, ensure_ascii=False, allow_nan=False, default=str) + "\n"
    )


def read_record(folder: Path, record: str = RECORD) -> dict[str, Any]:
    path = folder / record
    if not path.is_file():
        raise BridgeError(
            f"{folder} is not a run folder: it has no {record}.\nName the folder that --out made."
        )
    try:
        found = json.loads(read_bytes(path))
        version, files = found["format"], [PurePosixPath(name) for name in found["files"]]
    except (ValueError, KeyError, TypeError):
        raise BridgeError(f"{path} is damaged, or is not a run's.\nMake the run again.") from None
    if version != RUN_FORMAT:
        raise BridgeError(
            f"{path} is in format {version!r}, and this version reads format {RUN_FORMAT}.\n"
            "Upgrade salmon-bridge."
        )
    if any(file.is_absolute() or ".." in file.parts or "\\" in str(file) for file in files):
        raise BridgeError(f"{path} lists a file outside its folder.\nMake the run again.")
    return dict(found)


def foreign_files(folder: Path, record: str = RECORD) -> list[str]:
    """The user's own files in an earlier run's folder. Any other folder must be empty."""
    if not folder.exists():
        return []
    if not folder.is_dir():
        raise BridgeError(f"{folder} is a file.\nName a new folder with --out.")
    held = sorted(path.name for path in folder.iterdir() if not _is_litter(path.name))
    if not held:
        return []
    try:
        own = {record, *read_record(folder, record)["files"]}
    except BridgeError:
        raise BridgeError(
            f"{folder} holds files that are not a run's ({listing(held, most=3)}).\n"
            "Name a new or empty folder with --out."
        ) from None
    found = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    names = (path.relative_to(folder).as_posix() for path in found)
    return [name for name in names if name not in own and not name.startswith(_STAGING)]


def _is_litter(name: str) -> bool:
    return name.casefold() in _LITTER or name.startswith(("._", _STAGING))


def check_writable(folder: Path) -> None:
    """Refuse now a folder that `write_folder` would refuse after the work."""
    with _writing(folder):
        _clear_abandoned(folder.resolve())
        foreign_files(folder)
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        scratch.new_folder(_STAGING, nearest).rmdir()


def write_folder(folder: Path, files: Mapping[str, bytes], record: str = RECORD) -> None:
    """Write beside `folder`, then swap. Files that the user added to an earlier run stay."""
    with _writing(folder):
        _clear_abandoned(folder.resolve())
        foreign = foreign_files(folder, record)
        if clashes := [name for name in foreign if name in files]:
            raise BridgeError(
                f"{folder} has your own {listing(clashes)}, which this run would replace.\n"
                "Move it, or name another folder with --out."
            )
        folder = folder.resolve()
        work = _staging_folder(folder)
        new, old = work / "new", work / "old" / folder.name
        try:
            for name, content in files.items():
                (new / name).parent.mkdir(parents=True, exist_ok=True)
                (new / name).write_bytes(content)
            if work.parent == folder:
                _replace_files(new, folder, record)
                return
            for name in foreign:
                (new / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(folder / name, new / name, follow_symlinks=False)
            if folder.exists():
                old.parent.mkdir()
                folder.rename(old)
            new.rename(folder)
        finally:
            _clear(work)


def _staging_folder(folder: Path) -> Path:
    """Beside the folder, or inside one that cannot be swapped for another."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    # Swapping would pull the working folder away from the user's shell.
    if not Path.cwd().is_relative_to(folder) and not os.path.ismount(folder):
        try:
            return scratch.new_folder(_STAGING, folder.parent)
        except OSError:
            if not folder.exists():
                raise
    return scratch.new_folder(_STAGING, folder)


def _clear(work: Path) -> None:
    """Remove a staging folder. An earlier run that was moved aside and not replaced is put back."""
    for old in work.glob("old/*"):
        if not (work.parent / old.name).exists():
            old.rename(work.parent / old.name)
    shutil.rmtree(work, ignore_errors=True)


def _clear_abandoned(folder: Path) -> None:
    for parent in (folder.parent, folder):
        for work in scratch.abandoned_folders(_STAGING, parent):
            _clear(work)


def _replace_files(new: Path, folder: Path, record: str) -> None:
    for name in read_record(folder, record)["files"] if (folder / record).exists() else ():
        (folder / name).unlink(missing_ok=True)
    # The record goes first, so that the next run can replace a folder that was left half filled.
    (new / record).replace(folder / record)
    for path in [path for path in new.rglob("*") if path.is_file()]:
        (folder / path.relative_to(new)).parent.mkdir(parents=True, exist_ok=True)
        path.replace(folder / path.relative_to(new))


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BridgeError(
            f"Cannot write {folder}: {error.strerror}.\nClose any of its files, or name another folder."
        ) from None
