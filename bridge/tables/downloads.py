"""Fetch real data files, and keep them so that later runs work offline."""

import csv
import hashlib
import io
import logging
import os
import re
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import urljoin

from bridge import progress
from bridge.cache import NAME, cache_folder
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
    page: str | None = None  # For a file that moves: the provider's page that links to it.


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


def _folders() -> list[Path]:
    """Where a copy may be, in the order of looking."""
    given = os.environ.get("SALMON_BRIDGE_DATA")
    folders = [Path(given), cache_folder()] if given else [cache_folder()]
    if not os.environ.get("SALMON_BRIDGE_CACHE"):  # Version 0.1.0 used this one on macOS too.
        folders.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", NAME))
    return folders


def local_copy(source: Download) -> Path | None:
    """The file in `SALMON_BRIDGE_DATA`, or else in the cache."""
    return next((path for f in _folders() if (path := f / source.file).is_file()), None)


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
    url = f"{mirror.rstrip('/')}/{source.file}" if mirror else _address(source)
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


def _address(source: Download) -> str:
    """Where the provider's page says that the file is now, or else where it last was."""
    if source.page is None:
        return source.url
    name = PurePosixPath(source.url)
    # A file that is uploaded again may get a number after its name.
    link = rf"""href=["']([^"'<>\s]*/{re.escape(name.stem)}(?:_\d+)?{re.escape(name.suffix)})["']"""
    try:
        links = re.findall(link, _download(source.page, name.name).decode(errors="replace"))
        cause = f"it has no link to {name.name}"
    except BridgeError as error:
        links, cause = [], str(error)
    site = urljoin(source.page, "/")
    addresses = [urljoin(source.page, one) for one in links]
    if on_site := [address for address in addresses if address.startswith(site)]:
        return max(on_site)  # The folders are named by date.
    logging.getLogger("bridge").warning(
        f"{source.page} did not give the newest {name.name}: {cause}. Its last known address is "
        "tried, which may lack the latest years."
    )
    return source.url


class _Sink(io.BytesIO):
    """Takes a download's bytes, up to the reader's limit."""

    def __init__(self, name: str, advance: Callable[[int], None]) -> None:
        super().__init__()
        self._name, self._advance = name, advance

    def write(self, chunk: Any) -> int:
        check_size(self._name, size=self.tell() + len(chunk))
        self._advance(len(chunk))
        return super().write(chunk)


def _download(url: str, name: str) -> bytes:
    import pooch
    import requests

    get = pooch.HTTPDownloader(chunk_size=1 << 16, timeout=TIMEOUT, headers={"User-Agent": NAME})
    cause = ""
    for pause in (0.0, *PAUSES):
        time.sleep(pause)
        try:
            with progress.track(f"Downloading {name}", 0) as advance:
                get(url, sink := _Sink(name, advance), None)
            return sink.getvalue()
        except requests.HTTPError as error:
            status = error.response.status_code if error.response is not None else 0
            cause = f"the server answered {status}"
            if status < 500 and status != 429:
                break
        except requests.exceptions.ChunkedEncodingError:
            cause = "it was cut short"
        except requests.Timeout:
            cause = "it timed out"
        except requests.ConnectionError:
            cause = "the server cannot be reached"
        except requests.RequestException as error:
            cause = str(error)
    raise BridgeError(cause)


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
