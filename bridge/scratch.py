"""Scratch folders that name their owner, so that those of a killed process can be found."""

import os
import platform
import secrets
import tempfile
import zlib
from contextlib import suppress
from pathlib import Path

# A folder may be shared with other machines, whose processes cannot be seen from here.
_MACHINE = f"{zlib.crc32(platform.node().encode()):08x}"


def new_folder(prefix: str, parent: Path | None = None) -> Path:
    """On Windows, `tempfile.mkdtemp` tries for hours in a folder that it may not write in."""
    name = f"{prefix}{_MACHINE}-{os.getpid()}-{secrets.token_hex(6)}"
    folder = Path(parent or tempfile.gettempdir(), name)
    folder.mkdir(mode=0o700)
    return folder


def abandoned_folders(prefix: str, parent: Path | None = None) -> list[Path]:
    """Those made by `new_folder` whose process has ended."""
    start, owners = f"{prefix}{_MACHINE}-", {}
    with suppress(OSError), os.scandir(parent or tempfile.gettempdir()) as entries:
        for entry in entries:
            owner = entry.name.removeprefix(start).partition("-")[0]
            if entry.name.startswith(start) and owner.isdecimal() and not entry.is_symlink():
                owners[Path(entry.path)] = int(owner)
    return [path for path, owner in owners.items() if not _is_running(owner)]


def _is_running(process: int) -> bool:
    if process == os.getpid():
        return True
    import psutil

    try:
        return bool(psutil.Process(process).status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False
    except psutil.Error:
        return True
