"""Find the day of each row of a table of counts, however it is written."""

import datetime
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bridge.errors import listing
from bridge.stocks import names
from bridge.stocks.shape.draft import Draft
from bridge.stocks.shape.years import year_columns
from bridge.tables import columns as cols
from bridge.tables.dates import dates, looks_like_day, month_number, read_date

_DAY_OF_YEAR = r"doy|julian|jdate|jday|jd|yday|day of (the )?year|ordinal"
_WEEK = r"week|wk|statweek|sw"


@dataclass(frozen=True)
class DayColumns:
    """`form` is "date", "day" (as 26-Jun), "month and day", "day of the year" or "week"."""

    form: str
    day: str
    year: str | None = None
    month: str | None = None

    @property
    def names(self) -> list[str]:
        return [name for name in (self.year, self.month, self.day) if name]

    def __str__(self) -> str:
        return listing(self.names)


def find_day_columns(draft: Draft, given: str | None) -> DayColumns | None:
    frame = draft.frame
    if given and not (draft.days and not cols.match_column(frame.columns, given)):
        candidates = [cols.find_column(frame, given)]
    else:
        candidates = [draft.days] if draft.days else draft.free
    year = next(iter(year_columns(draft)), None)
    month = next(iter(names.saying(draft.free, r"month|mon|mo|mm", but="day|dd")), None)
    found = [
        one
        for name in candidates
        if (one := _form(draft, name, year, month, bool(given or draft.days)))
    ]
    order = ["date", "day", "month and day", "day of the year", "week"]
    found.sort(key=lambda one: (order.index(one.form), not names.says(one.day, _DAY_OF_YEAR)))
    if given and not found:
        return DayColumns("date", candidates[0])  # Reading it will name the cell at fault.
    return found[0] if found else None


def _form(
    draft: Draft, name: str, year: str | None, month: str | None, is_given: bool
) -> DayColumns | None:
    column = draft.frame[name].dropna()
    if name in (year, month) or column.empty:
        return None
    sample = cols.labels(column.iloc[:: max(len(column) // 50, 1)].to_frame(), name)
    is_named = is_given or names.says(name, f"date|day|dd|{_DAY_OF_YEAR}|{_WEEK}")
    are_numbers = all(re.fullmatch(r"\d+", cell) for cell in sample)
    if are_numbers and not is_named:
        return None
    whole = [date for cell in sample if (date := read_date(cell, "mdy") or read_date(cell, "dmy"))]
    if len(whole) > 0.8 * len(sample):
        # A spreadsheet gives a day that was typed as 26-Jun some year of its own.
        has_no_year = year and len({date.year for date in whole}) <= 2 < draft.frame[year].nunique()
        return DayColumns("day", name, year) if has_no_year else DayColumns("date", name)
    if year is None:
        return None
    if not are_numbers:
        return (
            DayColumns("day", name, year) if np.mean([*map(looks_like_day, sample)]) > 0.8 else None
        )
    largest = np.nanmax(draft.numbers(name))
    if names.says(name, _WEEK) and largest <= 54:
        return DayColumns("week", name, year)
    if month and largest <= 31:
        return DayColumns("month and day", name, year, month)
    return DayColumns("day of the year", name, year) if largest <= 366 else None


def read_days(draft: Draft, found: DayColumns, order: str | None) -> list[datetime.date]:
    frame = draft.frame
    if found.year is None:
        return dates(frame, found.day, order)
    years = cols.years(frame, found.year).tolist()
    cells = cols.labels(frame, found.day)
    if found.form in ("week", "day of the year"):
        numbers = cols.numbers(frame, found.day)
        cols.refuse(frame, ~(numbers >= 1), f"{found.day} is not a {found.form}.\nCorrect it.")
        pairs = zip(years, numbers.astype(int).tolist(), strict=True)
        if found.form == "week":
            days = [_in_year(week_end(max(years), week), year) for year, week in pairs]
        else:
            days = [datetime.date(year, 1, 1) + datetime.timedelta(day - 1) for year, day in pairs]
        return _past_new_year(days, years)
    if found.month:
        months = [month_number(cell) or cell for cell in cols.labels(frame, found.month)]
        texts = [f"{y}-{m}-{d}" for y, m, d in zip(years, months, cells, strict=True)]
    else:
        texts = [_with_year(cell, year) for cell, year in zip(cells, years, strict=True)]
    days = dates(frame.assign(**{found.day: texts}), found.day, order)
    return _past_new_year(days, years)


def _with_year(cell: str, year: int) -> str:
    if match := re.match(r"\d{4}(-\d\d-\d\d)", cell):
        return f"{year}{match[1]}"
    dated = re.fullmatch(r"(\w+\W+\w+)\W+\d{2,4}", cell)
    return f"{dated[1] if dated else cell}/{year}"


def week_end(year: int, week: int) -> datetime.date:
    """Statistical weeks run from Sunday to Saturday, and the first holds 1 January."""
    first = datetime.date(year, 1, 1)
    end = first + datetime.timedelta((5 - first.weekday()) % 7 + 7 * (week - 1))
    return min(end, datetime.date(year, 12, 31))


def _in_year(date: datetime.date, year: int) -> datetime.date:
    return datetime.date(year, date.month, 28 if (date.month, date.day) == (2, 29) else date.day)


def _past_new_year(days: list[datetime.date], years: list[int]) -> list[datetime.date]:
    """A season that is listed from autumn into winter ends in the year after its label."""
    moved = list(days)
    for positions in pd.Series(years).groupby(years).indices.values():
        months = [days[at].month for at in positions]
        wraps = [i for i in range(1, len(months)) if months[i] < months[i - 1]]
        if len(wraps) == 1 and months[wraps[0] - 1] == 12 and months[-1] < months[0]:
            for at in positions[wraps[0] :]:
                moved[at] = _in_year(days[at], days[at].year + 1)
    return moved
