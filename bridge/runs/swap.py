"""Change several of a folder's files as one step, which a failure or a kill undoes.

The new files and a journal of the moves are first written into a hidden folder. The moves are then
made one by one. The last of them replaces the folder's record, and until it is made, the earlier
files are the ones that count. No other entry of the folder is read, moved or copied.
"""

import json
import os
import shutil
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from bridge import scratch
from bridge.errors import BridgeError
from bridge.tables.downloads import sha256

STAGING = ".salmon-bridge-"
_WORK = f"{STAGING}swap"  # Only one can exist, so it also keeps a second writer out.
_NEW, _OLD, _JOURNAL = f"{_WORK}/new", f"{_WORK}/old", f"{_WORK}/journal.json"
_PATIENCE = 5.0  # Seconds to wait for another writer.
# Another machine's process cannot be seen from here, but no save takes this many seconds.
_LONGEST_SAVE = 600

_one_thread = threading.RLock()


class _Move(NamedTuple):
    source: str
    destination: str
    checksum: str = ""  # Only a new file has one.


def is_inside(name: str) -> bool:
    path = PurePosixPath(name)
    has_drive = os.name == "nt" and ":" in name
    return not (path.is_absolute() or ".." in path.parts or "\\" in name or has_drive)


def is_linked(folder: Path, name: str) -> bool:
    """Whether a file is a link, or is reached through one."""
    return (folder / name).resolve() != folder.resolve() / name


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Hold the folder for one `swap`, and undo that unless it finishes."""
    with _one_thread:
        work = scratch.new_folder(STAGING, folder)
        try:
            (work / work.name).mkdir()  # Its name says whose it is, once `work` has been renamed.
            _take_turn(folder, work)
            yield
        finally:
            shutil.rmtree(work, ignore_errors=True)
            if (folder / _WORK / work.name).exists():
                _finish(folder)


def _take_turn(folder: Path, work: Path) -> None:
    deadline = time.monotonic() + _PATIENCE
    while True:
        recover(folder)
        try:
            work.rename(folder / _WORK)
            return
        except OSError:
            if time.monotonic() < deadline:
                time.sleep(0.05)
            elif (folder / _WORK).exists():
                raise BridgeError(
                    f"Another run is being saved to {folder}.\nTry again, or name another folder."
                ) from None
            else:
                raise


def swap(
    folder: Path,
    leaving: Mapping[str, str | None],
    coming: Mapping[str, bytes],
    record: tuple[str, bytes],
) -> None:
    """`leaving` gives each file's new name, or None to remove it. Call it as the `sole_writer`."""
    files = {**coming, record[0]: record[1]}
    write_files(folder / _NEW, files)
    for name in files:
        with suppress(OSError):
            shutil.copymode(folder / name, folder / _NEW / name)
    moves = [_Move(name, place or f"{_OLD}/{name}") for name, place in leaving.items()]
    moves += [_Move(f"{_NEW}/{name}", name, sha256(content)) for name, content in files.items()]
    draft = folder / f"{_JOURNAL}.draft"
    draft.write_text(json.dumps(moves), "utf-8")
    draft.replace(folder / _JOURNAL)
    for move in moves:
        _rename(folder / move.source, folder / move.destination)
    _remove_emptied(folder, list(leaving))


def _rename(source: Path, destination: Path) -> None:
    destination.parent.mkdir(parents=True, exist_ok=True)
    source.replace(destination)


def _remove_emptied(folder: Path, names: Sequence[str]) -> None:
    for name in names:
        with suppress(OSError):
            for parent in PurePosixPath(name).parents[:-1]:
                (folder / parent).rmdir()


def _unfinished_moves(folder: Path) -> list[_Move]:
    """The moves of a swap that has begun, and has not yet replaced the record."""
    try:
        moves = [_Move(*move) for move in json.loads((folder / _JOURNAL).read_text("utf-8"))]
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError):
        return []
    # A folder may have come from someone else, so its journal is not trusted.
    names = [str(name) for move in moves for name in move[:2]]
    if not all(is_inside(name) and not is_linked(folder, str(Path(name).parent)) for name in names):
        return []
    return moves if moves and (folder / moves[-1].source).exists() else []


def displaced(folder: Path) -> dict[str, Path]:
    """Where the earlier files are that an unfinished swap has moved."""
    return {
        move.source: folder / move.destination
        for move in _unfinished_moves(folder)
        if not move.checksum and os.path.lexists(folder / move.destination)
    }


def _finish(folder: Path) -> None:
    """Undo an unfinished swap, and remove its folder. This too may be interrupted and repeated."""
    moves = _unfinished_moves(folder)
    for move in reversed(moves):
        source, destination = folder / move.source, folder / move.destination
        if not move.checksum:
            if os.path.lexists(destination):
                _make_way(source)
                _rename(destination, source)
        elif not source.exists():
            if destination.is_file() and sha256(destination.read_bytes()) == move.checksum:
                _rename(destination, source)
            else:
                _make_way(destination)
                source.touch()  # So that a second undoing leaves the file that is put back there.
    (folder / _JOURNAL).unlink(missing_ok=True)
    _remove_emptied(folder, [move.destination for move in moves])
    done = scratch.new_folder(STAGING, folder)
    (folder / _WORK).rename(done / "done")
    shutil.rmtree(done, ignore_errors=True)


def _make_way(path: Path) -> None:
    """Rename a file that the user has saved since the swap was interrupted."""
    place = path
    while os.path.lexists(place):
        place = place.with_stem(f"{place.stem} (yours)")
    if place != path:
        path.rename(place)


def recover(folder: Path) -> None:
    """Undo and clear away what a killed process left in a folder."""
    with _one_thread:
        work = folder / _WORK
        if work.is_dir() and not work.is_symlink() and _is_abandoned(work):
            _finish(folder)
        for staging in scratch.abandoned_folders(STAGING, folder):
            # The first releases moved a whole run aside into its staging folder.
            for old in staging.glob("old/*"):
                if not (folder / old.name).exists():
                    old.rename(folder / old.name)
            shutil.rmtree(staging, ignore_errors=True)


def _is_abandoned(work: Path) -> bool:
    # This process's threads take turns, so a swap of its own that is found here has ended.
    is_ours = any(work.glob(f"{STAGING}*-{os.getpid()}-*"))
    is_stale = time.time() - work.stat().st_mtime > _LONGEST_SAVE
    return is_ours or is_stale or bool(scratch.abandoned_folders(STAGING, work))
