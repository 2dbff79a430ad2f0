"""List and download the ocean indices."""

import datetime
from functools import partial

import pandas as pd

from bridge.ocean import indices as ocean
from bridge.ocean.seasons import last_month
from bridge.options.editions import LATEST
from bridge.tables import downloads


def list_indices() -> pd.DataFrame:
    rows = []
    for name, index in ocean.INDICES.items():
        for version in index.versions:
            path = downloads.local_copy(ocean.locate(name, version)[0])
            saved = datetime.date.fromtimestamp(path.stat().st_mtime) if path else "no"
            rows.append(
                (
                    name,
                    version,
                    str(saved),
                    str(ocean.delay_of(name, version, LATEST)),
                    index.title,
                )
            )
    return pd.DataFrame(rows, columns=["index", "version", "downloaded", "published", "title"])


def download_index(name: str, version: str | None, refresh: bool) -> str:
    source, reader = ocean.locate(name, version)
    read = partial(ocean.read, source, reader)
    data = downloads.fetch(source, refresh, read)
    return (
        f"{name}: {source.file}, to {last_month(read(data))}, sha256 {downloads.sha256(data)[:12]}"
    )
