"""Readers for the providers' own files of ocean indices.

Each gives values by month, counted as 12 × year + month − 1. A missing-value code becomes a gap.
"""

import calendar
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from bridge.errors import BridgeError
from bridge.tables import columns as cols
from bridge.tables.delimited import decode
from bridge.tables.reader import parse_table

INITIALS = "JFMAMJJASOND"

_MISSING_CODES = (-99999.0, -9999.0, -999.0, -999.9, -99.99, -99.9, 99.99)
_LEAST_SHARE_OF_DAYS = 0.9
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


@dataclass(frozen=True)
class Monthly:
    """`span` is how many months each value covers. A value is filed under the last of them."""

    values: dict[int, float]
    span: int = 1
    # Seasons that the provider has already averaged, by name and year.
    seasons: dict[str, dict[int, float]] = field(default_factory=dict)


def _lines(data: bytes, name: str) -> Iterator[list[str]]:
    """Each line's fields. In a file with commas, an empty field keeps its place."""
    for line in decode(data, name).splitlines():
        line = line.replace('"', "").strip()
        if line and not line.startswith("#"):
            # Fixed-width numbers can touch, as in -1.50-99.99.
            yield re.split(r"\s*[,;]\s*|\s+|(?<=\d)(?=-\d)", line)


def _number(text: str, name: str, row: list[str]) -> float:
    if text.upper() in ("", "NA", "NAN"):
        return np.nan
    if not re.fullmatch(_NUMBER, text):
        raise BridgeError(
            f"{name}: {text!r} is not a number, in the row that starts {' '.join(row[:3])!r}.\n"
            "Download the file again."
        )
    return np.nan if float(text) in _MISSING_CODES else float(text)


def _monthly(values: dict[int, float], name: str, span: int = 1) -> Monthly:
    known = {month: value for month, value in values.items() if not np.isnan(value)}
    if not known:
        raise BridgeError(f"{name} holds no values in the expected format.\nDownload it again.")
    return Monthly(known, span)


def year_by_month(data: bytes, name: str, station: str = "", span: int = 1) -> Monthly:
    """A year and up to twelve months to a line, among any prose: PDO, MEI, NPI, SST, upwelling."""
    prefix, values = station.split(), {}
    for row in _lines(data, name):
        if row[: len(prefix)] != prefix or len(row) < len(prefix) + 2:
            continue
        year, *months = row[len(prefix) :]
        is_range = len(months) == 1 and re.fullmatch(r"\d{4}", months[0])
        filled = sum(bool(re.fullmatch(rf"{_NUMBER}|NA|", text)) for text in months)
        is_data = filled > len(months) / 2 and not is_range
        if re.fullmatch(r"[12]\d{3}\**", year) and is_data:
            if any(months[12:]):
                raise BridgeError(
                    f"{name}: {year[:4]} has {len(months)} values, not twelve.\n"
                    "Use the provider's file as it came."
                )
            for month, text in enumerate(months[:12]):
                values[12 * int(year[:4]) + month] = _number(text, name, row)
    return _monthly(values, name, span)


def bimonthly(data: bytes, name: str) -> Monthly:
    """MEI, whose twelve columns run from December–January to November–December."""
    return year_by_month(data, name, span=2)


def year_month_value(data: bytes, name: str) -> Monthly:
    """NPGO."""
    rows = (row for row in _lines(data, name) if len(row) == 3 and re.fullmatch(_NUMBER, row[0]))
    values = {}
    for row in rows:
        year, month, value = (_number(text, name, row) for text in row)
        if 1000 < year < 3000 and 1 <= month <= 12:
            values[12 * int(year) + int(month) - 1] = value
    return _monthly(values, name)


def month_and_value(data: bytes, name: str) -> Monthly:
    """NCAR's NPI: a month written as 189901, and its value."""
    values = {}
    for row in _lines(data, name):
        if len(row) == 2 and re.fullmatch(r"[12]\d{3}(0[1-9]|1[0-2])", row[0]):
            values[12 * int(row[0][:4]) + int(row[0][4:]) - 1] = _number(row[1], name, row)
    return _monthly(values, name)


def pacea(data: bytes, name: str) -> Monthly:
    """A data frame of DFO's pacea package."""
    table = parse_table(data, name)
    year, month, value = (cols.numbers(table, one) for one in ("year", "month", "anomaly"))
    months = (12 * year + month - 1).astype(int).tolist()
    return _monthly(dict(zip(months, value.tolist(), strict=True)), name)


def running_seasons(data: bytes, name: str) -> Monthly:
    """ONI: a season, the year of its middle month, the temperature, and its anomaly."""
    values = {}
    for row in _lines(data, name):
        middle = f"D{INITIALS}J".find(row[0])
        if len(row) == 4 and len(row[0]) == 3 and middle >= 0 and row[1].isdecimal():
            values[12 * int(row[1]) + middle + 1] = _number(row[3], name, row)
    return _monthly(values, name, span=3)


def daily(data: bytes, name: str) -> Monthly:
    """Daily upwelling, averaged by month. A month with under 90% of its days is a gap."""
    days = defaultdict(list)
    for row in _lines(data, name):
        is_day = len(row) == 2 and re.fullmatch(r"[12]\d{3}(0[1-9]|1[0-2])\d\d", row[0])
        if is_day and not np.isnan(value := _number(row[1], name, row)):
            days[int(row[0][:4]), int(row[0][4:6])].append(value)
    means = {
        12 * year + month - 1: float(np.mean(values))
        for (year, month), values in days.items()
        if len(values) >= _LEAST_SHARE_OF_DAYS * calendar.monthrange(year, month)[1]
    }
    return _monthly(means, name)


def sea_level(data: bytes, name: str) -> Monthly:
    """PSMSL: a decimal year at mid-month, and the level in mm."""
    rows = (
        row for row in _lines(data, name) if len(row) > 1 and re.fullmatch(r"\d{4}\.\d+", row[0])
    )
    return _monthly({int(12 * float(row[0])): _number(row[1], name, row) for row in rows}, name)


def spring_transition(data: bytes, name: str) -> Monthly:
    """The day of the year by the method of Logerwell et al. (2003)."""
    return _seasonal(data, name, "Year", {"Logerwell et al.": ""})


def seasonal_table(data: bytes, name: str, prefix: str) -> Monthly:
    """Wainwright's table, which has a column for each index and season."""
    if prefix == "SPR":
        return _seasonal(data, name, "YEAR", {"SPR.TRN": ""})
    seasons = [f"D{INITIALS}J"[i : i + 3] for i in range(12)] + ["D", "J"]
    return _seasonal(data, name, "YEAR", {f"{prefix}_{season}": season for season in seasons})


def _seasonal(data: bytes, name: str, time: str, seasons: dict[str, str]) -> Monthly:
    table = parse_table(data, name)
    years = cols.years(table, cols.find_column(table, time)).tolist()
    found = {}
    for column, season in seasons.items():
        values = cols.numbers(table, cols.find_column(table, column))
        found[season] = {y: float(v) for y, v in zip(years, values, strict=True) if not np.isnan(v)}
    return Monthly({}, seasons=found)
