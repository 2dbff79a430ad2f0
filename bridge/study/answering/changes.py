"""What differs from the last issued run: revised cells, new rows and changed settings."""

import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from bridge.stocks.series import Series

_ROUNDING = 1e-9
# These name a file or a day, or word the memo. They change every year, and change no method.
_ROUTINE = ("data.file", "name", "description", "report", "management.previous", "format")


class Differs(StrEnum):
    REVISED = "revised"  # A cell had another value, or has been filled or emptied since.
    NEW = "new"  # A cell that could not have been known then.
    SETTING = "setting"
    EFFECT = "effect"  # The last forecast, as issued and as the revisions alone would leave it.


class Change(NamedTuple):
    kind: str
    stock: str
    year: int | None
    column: str
    before: str
    after: str


def text_of(value: Any) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.12g}"
    if isinstance(value, list | Mapping | bool):
        return json.dumps(value, ensure_ascii=False)
    return "" if value is None else str(value)


def _differ(before: Any, after: Any) -> bool:
    if isinstance(before, float) and isinstance(after, float):
        return not np.isclose(before, after, _ROUNDING, 0, equal_nan=True)
    return text_of(before) != text_of(after)


def _was_known(then: Series, column: str, year: int) -> bool:
    """Whether a cell lies among those that the earlier forecast could draw on."""
    last = int(then.rows.labels[-1]) if then.year is None else then.year
    unknown_years = then.leads[column] if column in then.outcomes else 0
    return int(then.rows.labels[0]) <= year <= last - unknown_years


def _cell(series: Series, column: str, year: int) -> Any:
    at = year - int(series.rows.labels[0])
    return series.rows[column][at] if 0 <= at < len(series.rows) else np.nan


def _shared_columns(then: Series, now: Series, only: Collection[str] | None) -> dict[str, str]:
    """Each earlier column with its name today. The run and its ages are matched by what they are."""
    found = {name: name for name in then.rows.columns if name in now.rows.columns}
    found[then.target] = now.target
    today = {age.label: age.column for age in now.ages}
    found |= {age.column: today[age.label] for age in then.ages if age.label in today}
    return {a: b for a, b in found.items() if a != then.time and (only is None or a in only)}


def cell_changes(then: Series, now: Series, only: Collection[str] | None) -> Iterator[Change]:
    ages = {age.column: f"age {age.label}" for age in now.ages}
    columns = _shared_columns(then, now, only)
    for year in sorted({*then.rows.labels.tolist(), *now.rows.labels.tolist()}):
        for old, new in columns.items():
            before, after = _cell(then, old, year), _cell(now, new, year)
            if _differ(before, after):
                is_revised = _was_known(then, old, year) or text_of(before)
                kind = Differs.REVISED if is_revised else Differs.NEW
                name = ages.get(new, new)
                yield Change(str(kind), now.stock, year, name, text_of(before), text_of(after))


def revised(then: Series, now: Series, only: Collection[str] | None) -> Series:
    """The earlier rows with today's values in them, and no cell that was not known then."""
    columns = {}
    for old, new in _shared_columns(then, now, only).items():
        if then.rows[old].dtype == now.rows[new].dtype:
            values = columns[old] = then.rows[old].copy()
            for at, year in enumerate(then.rows.labels.tolist()):
                if _was_known(then, old, year):
                    values[at] = _cell(now, new, year)
    return replace(then, rows=then.rows.assign(columns))


def _flat(settings: Mapping[str, Any], within: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        name = f"{within}{key}"
        if name in _ROUTINE:
            continue
        if isinstance(value, Mapping):
            yield from _flat(value, f"{name}.")
        elif isinstance(value, list) and value and all(isinstance(v, Mapping) for v in value):
            yield from _flat({str(at): one for at, one in enumerate(value, 1)}, f"{name}.")
        elif key != "file":
            yield name, value


def setting_changes(then: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[Change]:
    before, after = dict(_flat(then)), dict(_flat(now))
    for key in {**before, **after}:
        if before.get(key) != after.get(key):
            old, new = text_of(before.get(key)), text_of(after.get(key))
            yield Change(str(Differs.SETTING), "", None, key, old, new)
