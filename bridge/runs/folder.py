"""The run folder. A save removes only files that an earlier save wrote, and nobody has changed."""

import datetime
import json
import logging
import math
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bridge import scratch
from bridge.errors import BridgeError, listing
from bridge.runs import swap
from bridge.tables.downloads import sha256
from bridge.tables.reader import parse_table, read_bytes

RUN_FORMAT = 1
RECORD = "run.json"
KEPT = "kept"  # The folder for files that the user changed, and that a later save displaced.

logger = logging.getLogger("bridge")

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
            f"{folder} is not a run folder: it has no {record}.\nName the folder that a forecast wrote."
        )
    try:
        found = json.loads(read_bytes(path))
        version, files = found["format"], [os.fspath(name) for name in found["files"]]
    except (ValueError, KeyError, TypeError):
        raise BridgeError(f"{path} is damaged, or is not a run's.\nMake the run again.") from None
    if version != RUN_FORMAT:
        raise BridgeError(
            f"{path} is in format {version!r}, and this version reads format {RUN_FORMAT}.\n"
            "Upgrade salmon-bridge."
        )
    if not all(map(swap.is_inside, files)):
        raise BridgeError(f"{path} lists a file outside its folder.\nMake the run again.")
    return dict(found)


def read_folder(folder: Path) -> tuple[dict[str, Any], dict[str, bytes]]:
    """A run's record and files. After an interrupted save, they are the earlier run's."""
    with suppress(OSError):  # The folder may be read-only.
        swap.recover(folder)
    record, displaced = read_record(folder), swap.displaced(folder)
    needed = [f"{name}.arrow" for name in record.get("tables", ())]
    places = {name: displaced.get(name, folder / name) for name in record["files"]}
    files = {n: read_bytes(path) for n, path in places.items() if n in needed or path.is_file()}
    return {**record, "checksums": _checksums(folder, record, RECORD)}, files


def _checksums(folder: Path, found: Mapping[str, Any], record: str) -> dict[str, str | None]:
    """Of each file as it was written, or None where that is not known."""
    if isinstance(found.get("checksums"), Mapping):
        return {name: found["checksums"].get(name) for name in found["files"]}
    # The first releases recorded only the inputs' checksums. A table's CSV can be made again, and
    # a file that only programs write is taken as unchanged if it is no newer than the record.
    known = {one["stored"]: one["sha256"] for one in found.get("inputs", ())}
    saved = (folder / record).stat().st_mtime + 2
    for name in found["files"]:
        path = folder / name
        if name not in known and path.suffix in (".arrow", ".rds", ".lock"):
            with suppress(OSError, BridgeError):
                content = path.read_bytes()
                if path.stat().st_mtime <= saved:
                    known[name] = sha256(content)
                if path.suffix == ".arrow":
                    known[f"{path.stem}.csv"] = sha256(csv_bytes(parse_table(content, name)))
    return {name: known.get(name) for name in found["files"]}


def earlier_record(folder: Path, record: str = RECORD) -> dict[str, Any] | None:
    """The record of the run that a folder holds. Any other folder must be new or empty."""
    if not folder.exists():
        return None
    if not folder.is_dir():
        raise BridgeError(f"{folder} is a file.\nName a new folder.")
    held = sorted(path.name for path in folder.iterdir() if not _is_litter(path.name))
    if not held:
        return None
    try:
        return read_record(folder, record)
    except BridgeError:
        raise BridgeError(
            f"{folder} holds files that are not a run's ({listing(held, most=3)}).\n"
            "Name a new or empty folder."
        ) from None


def _is_litter(name: str) -> bool:
    return name.casefold() in _LITTER or name.startswith(("._", swap.STAGING))


def check_writable(folder: Path, record: str = RECORD) -> None:
    """Refuse now a folder that `write_folder` would refuse after the work."""
    with _writing(folder):
        swap.recover(folder.resolve().parent)
        swap.recover(folder)
        earlier_record(folder, record)
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        scratch.new_folder(swap.STAGING, nearest).rmdir()


def write_folder(
    folder: Path, files: Mapping[str, bytes], record: str = RECORD, retire_to: str | None = None
) -> None:
    """Save `files`, of which `record` lists the others, in one step.

    With `retire_to`, the earlier run moves whole to that new subfolder in the same step.
    """
    files = dict(files)
    listed = json.loads(files.pop(record))
    # A stored run that is saved again brings the checksums of the files that it carries over.
    fresh = {name: sha256(content) for name, content in files.items()}
    sealed = json_text(listed | {"checksums": fresh | listed.get("checksums", {})}).encode()
    check_writable(folder, record)
    with _writing(folder):
        if not folder.exists():
            _create(folder.resolve(), {**files, record: sealed})
            return
        with swap.sole_writer(folder):
            earlier = earlier_record(folder, record)
            own = _checksums(folder, earlier, record) if earlier else {}
            own = {name: one for name, one in own.items() if _is_present(folder, name)}
            _refuse_clashes(folder, files, list(own))
            if retire_to and earlier:
                _refuse_clashes(folder, [retire_to], [])
                files[f"{retire_to}/{record}"] = (folder / record).read_bytes()
                places = {name: f"{retire_to}/{name}" for name in own}
                swap.swap(folder, places, files, (record, sealed))
            else:
                _replace(folder, own, files, (record, sealed))


def _create(folder: Path, files: Mapping[str, bytes]) -> None:
    """A new folder is written beside its place, so that it appears whole or not at all."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    work = scratch.new_folder(swap.STAGING, folder.parent)
    try:
        swap.write_files(work / "new", files)
        (work / "new").rename(folder)
    finally:
        shutil.rmtree(work, ignore_errors=True)


def _is_present(folder: Path, name: str) -> bool:
    """A link or a folder that has taken a file's place is the user's."""
    return (folder / name).is_file() and not swap.is_linked(folder, name)


def _refuse_clashes(folder: Path, names: Iterable[str], own: list[str]) -> None:
    def is_own(name: str) -> bool:  # Some systems ignore case.
        alike = (one for one in own if one.casefold() == name.casefold())
        return any((folder / one).samefile(folder / name) for one in alike)

    def is_taken(name: str) -> bool:
        return swap.is_linked(folder, name) or ((folder / name).exists() and not is_own(name))

    if clashes := list(filter(is_taken, names)):
        raise BridgeError(
            f"{folder} has your own {listing(clashes)}, which this run would replace.\n"
            "Move it, or name another folder."
        )


def _replace(
    folder: Path,
    own: Mapping[str, str | None],
    files: Mapping[str, bytes],
    record: tuple[str, bytes],
) -> None:
    coming, kept = dict(files), free_place(folder, f"{KEPT}/{datetime.date.today()}")
    leaving: dict[str, str | None] = {}
    for name, checksum in own.items():
        content = (folder / name).read_bytes()
        if content == files.get(name):
            del coming[name]
        else:
            leaving[name] = None if sha256(content) == checksum else f"{kept}/{name}"
    swap.swap(folder, leaving, coming, record)
    for name, place in leaving.items():
        if place:
            has = "has" if own[name] else "may have"
            logger.warning(f"{name} {has} been edited, so it is kept as {folder / place}")


def free_place(folder: Path, wanted: str) -> str:
    """That name within a folder, or if it is taken, the same with -2, -3 and so on."""
    place, number = wanted, 1
    while os.path.lexists(folder / place):
        number += 1
        place = f"{wanted}-{number}"
    return place


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        name = Path(os.fsdecode(error.filename or "")).name
        which = f" ({name})" if name and (folder / name).is_file() else ""
        raise BridgeError(
            f"Cannot write {folder}: {error.strerror}{which}.\n"
            "Close any of its files, or name another folder."
        ) from None


@contextmanager
def changing_record(folder: Path) -> Iterator[Callable[[Mapping[str, Any]], None]]:
    """Hold a run's folder, and give a function that replaces its record and nothing else."""
    with _writing(folder), swap.sole_writer(folder):
        yield lambda record: swap.swap(folder, {}, {}, (RECORD, json_text(record).encode()))
