"""The run folder. It appears whole or not at all, and replaces only an earlier run's own files."""

import json
import math
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from bridge.errors import BridgeError, listing
from bridge.tables.reader import read_bytes

RUN_FORMAT = 1
RECORD = "run.json"

_FORMULA_START = r"^(['=+\-@\t\r])"


def csv_bytes(table: pd.DataFrame) -> bytes:
    """CSV in which text that a spreadsheet would run as a formula starts with an apostrophe."""

    def defuse(values: Any) -> Any:
        return values.astype("string").str.replace(_FORMULA_START, r"'\1", regex=True)

    texts = [name for name in table.columns if not pd.api.types.is_numeric_dtype(table[name])]
    safe = table.assign(**{name: defuse(table[name]) for name in texts})
    return safe.to_csv(
        index=False, header=list(defuse(table.columns)), lineterminator="\n"
    ).encode()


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
    if not any(folder.iterdir()):
        return []
    try:
        own = {record, *read_record(folder, record)["files"]}
    except BridgeError:
        held = listing(sorted(path.name for path in folder.iterdir()), most=3)
        raise BridgeError(
            f"{folder} holds files that are not a run's ({held}).\nName a new or empty folder with --out."
        ) from None
    found = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return [name for path in found if (name := path.relative_to(folder).as_posix()) not in own]


def write_folder(folder: Path, files: Mapping[str, bytes], record: str = RECORD) -> None:
    """Write beside `folder`, then swap. Files that the user added to an earlier run stay."""
    foreign = foreign_files(folder, record)
    if clashes := [name for name in foreign if name in files]:
        raise BridgeError(
            f"{folder} has your own {listing(clashes)}, which this run would replace.\n"
            "Move it, or name another folder with --out."
        )
    folder = folder.resolve()
    with _writing(folder):
        folder.parent.mkdir(parents=True, exist_ok=True)
        work = Path(tempfile.mkdtemp(prefix=f".{folder.name}-", dir=folder.parent))
        new, old = work / "new", work / "old"
        inside = Path.cwd().is_relative_to(folder)
        try:
            for name in (*foreign, *files):
                (new / name).parent.mkdir(parents=True, exist_ok=True)
                if name in files:
                    (new / name).write_bytes(files[name])
                else:
                    shutil.copy2(folder / name, new / name, follow_symlinks=False)
            if inside:  # Swapping would pull the working folder away from the user's shell.
                _replace_files(new, folder, record)
                return
            if folder.exists():
                folder.rename(old)
            new.rename(folder)
        finally:
            if old.exists() and not folder.exists():
                old.rename(folder)
            shutil.rmtree(work, ignore_errors=True)


def _replace_files(new: Path, folder: Path, record: str) -> None:
    for name in read_record(folder, record)["files"] if (folder / record).exists() else ():
        (folder / name).unlink(missing_ok=True)
    shutil.copytree(new, folder, dirs_exist_ok=True, copy_function=os.replace)


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BridgeError(
            f"Cannot write {folder}: {error.strerror}.\nClose any of its files, or name another folder."
        ) from None
