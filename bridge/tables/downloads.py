"""Fetch real data files, and keep them so that later runs work offline."""

import csv
import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from bridge import progress
from bridge.errors import BridgeError, suggest
from bridge.resources import STUDIES
from bridge.tables.limits import check_size

Check = Callable[[bytes], object]  # Raises if the content is not what it should be.

TIMEOUT = 20.0
PAUSES = (0.5, 2.0)  # Before the second and third tries.


@dataclass(frozen=True)
class Download:
    file: str  # Its path within the cache.
    url: str
    sha256: str | None = None  # None for a provider's current file, which changes.
    credit: str = ""


@cache
def registry() -> dict[str, Download]:
    with (STUDIES / "sources.tsv").open(encoding="utf-8") as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        return {row["file"]: Download(**row) for row in rows}


def pinned(file: str) -> Download:
    if file not in registry():
        raise BridgeError(f"There is no source {file!r}. {suggest(file, registry(), 'sources')}")
    return registry()[file]


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def cache_folder() -> Path:
    if chosen := os.environ.get("SALMON_BRIDGE_CACHE"):
        return Path(chosen)
    usual = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return Path(usual or Path.home() / ".cache", "salmon-bridge")


def local_copy(source: Download) -> Path | None:
    """The file in `SALMON_BRIDGE_DATA`, or else in the cache."""
    folders = (os.environ.get("SALMON_BRIDGE_DATA"), cache_folder())
    return next((p for f in folders if f and (p := Path(f, source.file)).is_file()), None)


def fetch(source: Download, refresh: bool = False, check: Check = bool) -> bytes:
    """The file's content. The cache changes only once a download has passed every check."""
    if not refresh and (path := local_copy(source)):
        data = path.read_bytes()
        if source.sha256 not in (None, sha256(data)):
            raise BridgeError(
                f"{path} is not the pinned version: its checksum differs.\n"
                "Remove it, and it will be downloaded again."
            )
        return data
    mirror = os.environ.get("SALMON_BRIDGE_MIRROR")
    url = f"{mirror.rstrip('/')}/{source.file}" if mirror else source.url
    try:
        data = _download(url, source.file)
        if data[:1000].lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml", b"<head")):
            raise BridgeError("the server sent a web page, not the data")
        if source.sha256 not in (None, sha256(data)):
            raise BridgeError("its checksum is not the pinned one")
        check(data)
    except BridgeError as error:
        raise BridgeError(
            f"Could not download {source.file} from {url}: {str(error).splitlines()[0].rstrip('.')}.\n"
            f"The cache is as it was. Try again, or put the file at {cache_folder() / source.file}."
        ) from None
    _store(data, cache_folder() / source.file)
    return data


def _download(url: str, name: str) -> bytes:
    from http.client import HTTPException
    from urllib.error import HTTPError

    cause = ""
    for pause in (0.0, *PAUSES):
        time.sleep(pause)
        try:
            return _read(url, name)
        except HTTPError as error:
            cause = f"the server answered {error.code}"
            if error.code < 500 and error.code != 429:
                break
        except (OSError, HTTPException, ValueError) as error:
            cause = str(getattr(error, "reason", error))
    raise BridgeError(cause)


def _read(url: str, name: str) -> bytes:
    from urllib.request import Request, urlopen

    data = bytearray()
    with urlopen(Request(url, headers={"User-Agent": "salmon-bridge"}), timeout=TIMEOUT) as reply:
        size = int(reply.headers.get("Content-Length") or 0)
        with progress.track(f"Downloading {name}", size) as advance:
            while chunk := reply.read(1 << 16):
                data += chunk
                check_size(name, size=len(data))
                advance(len(chunk))
    if len(data) < size:
        raise OSError(f"it was cut short at {len(data):,} of {size:,} bytes")
    return bytes(data)


def _store(data: bytes, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            partial = Path(folder, path.name)
            partial.write_bytes(data)
            partial.replace(path)
    except OSError as error:
        raise BridgeError(
            f"Cannot write {path}: {error.strerror}.\nSet SALMON_BRIDGE_CACHE to another folder."
        ) from None
