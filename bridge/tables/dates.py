"""Dates as people write them."""

import datetime
import re

import pandas as pd

from bridge.errors import BridgeError, Question, choose
from bridge.tables import columns as cols

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"[T ]\d{1,2}:\d\d.*")
_SPREADSHEET_DAY_0 = datetime.date(1899, 12, 30)
_ORDERS = ("dmy", "mdy")


def _read(text: str, order: str) -> datetime.date | None:
    text = _TIME.sub("", text)
    if re.fullmatch(r"\d{5}", text):
        return _SPREADSHEET_DAY_0 + datetime.timedelta(int(text))
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    digits = re.findall(r"\d+", text)
    named = [
        _MONTHS.index(w[:3]) + 1 for w in re.findall(r"[a-z]{3,}", text.lower()) if w[:3] in _MONTHS
    ]
    if len(digits) + len(named) != 3 or len(named) > 1 or max(map(len, digits)) > 4:
        return None
    year_first = len(digits[0]) == 4
    written, rest = (digits[0], digits[1:]) if year_first else (digits[-1], digits[:-1])
    parts = named + [int(part) for part in rest]
    month, day = parts if named or year_first or order == "mdy" else parts[::-1]
    year = int(written)
    if len(written) <= 2:  # No count is dated more than a year ahead.
        year += 2000 if 2000 + year <= datetime.date.today().year + 1 else 1900
    try:
        return datetime.date(year, month, day) if year > 1000 else None
    except ValueError:
        return None


def dates(frame: pd.DataFrame, name: str, order: str | None = None) -> list[datetime.date]:
    """A column of dates. `03/04/2020` is read as the rest of the column requires, or by `order`."""
    texts = cols.labels(frame, name)
    orders = [choose(order, _ORDERS, "a date order")] if order else _ORDERS
    readings = [{text: _read(text, one) for text in set(texts)} for one in orders]
    readings.sort(key=lambda reading: sum(date is None for date in reading.values()))
    best = readings[0]
    for at, text in enumerate(texts):
        if best[text] is None:
            raise BridgeError(
                f"{cols.place(frame, [at])}: {name} is {text[:40]!r}, which is not a date.\n"
                "Write it with its year, as in 2020-07-05."
            )
    if None not in readings[-1].values() and readings[-1] != best:
        at = next(i for i, text in enumerate(texts) if readings[-1][text] != best[text])
        raise Question(
            f"{cols.place(frame, [at])}: {name} is {texts[at]!r}, which may be {best[texts[at]]} "
            f"or {readings[-1][texts[at]]}.\nName the order: --dates dmy or --dates mdy."
        )
    return [date for text in texts if (date := best[text])]
