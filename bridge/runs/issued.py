"""Issued runs. One is never replaced: the next run to its folder moves it whole to `issued/YEAR/`."""

import datetime
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bridge.errors import BridgeError
from bridge.runs import folder as store
from bridge.tables.reader import parse_table, read_bytes

ISSUED = "issued"  # Both the subfolder, and the record's key for the time of issue.


def is_same_run(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """The first releases gave a run no `id`, so its time of making must serve."""
    return all(one.get(key) == other.get(key) for key in ("id", "created"))


def issued_record(folder: Path) -> dict[str, Any] | None:
    """The record of the run at the top of a folder, if that run has been issued."""
    record = store.earlier_record(folder)
    return record if record and record.get(ISSUED) else None


def issued_in(folder: Path) -> list[Path]:
    """The issued runs that a folder holds, in the order of their issue."""
    places = [path.parent for path in (folder / ISSUED).glob(f"*/{store.RECORD}")]
    if (folder / store.RECORD).is_file():
        places.append(folder)
    times = {place: _time_of_issue(place) for place in places}
    return sorted(filter(times.get, places), key=lambda place: str(times[place]))


def _time_of_issue(place: Path) -> str | None:
    try:
        time: str | None = store.read_record(place).get(ISSUED)
    except BridgeError:
        # A damaged one is listed, so that the new run says that it is left out, and goes on.
        return "unknown" if place.parent.name == ISSUED else None
    return time


def forecast_year(folder: Path) -> int:
    """The year that most of a stored run's stocks are forecast for."""
    forecast = parse_table(read_bytes(folder / "forecast.arrow"), "forecast.arrow")
    return int(forecast["year"].mode().max())


def place_for(folder: Path) -> str:
    """Where the issued run at the top of a folder is to be kept. A second for one year is 2025-2."""
    return store.free_place(folder, f"{ISSUED}/{forecast_year(folder)}")


def mark(folder: Path) -> str:
    """Mark a stored run as issued, and give the time of its issue. Only its record changes."""
    with store.changing_record(folder) as save:
        record = json.loads(read_bytes(folder / store.RECORD))
        if not record.get(ISSUED):
            if "forecast.arrow" not in record["files"]:
                raise BridgeError(f"{folder} holds no forecast.\nName the folder of a run.")
            record[ISSUED] = datetime.datetime.now().astimezone().isoformat(timespec="milliseconds")
            save(record)
    return str(record[ISSUED])
