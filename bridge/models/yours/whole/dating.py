"""Say which year each row of a table belongs to, for the purpose of cutting it.

A cut drops a table's last years. The table's own end shows how much of a year is known at a
forecast's date, so a row counts with the next year if the table has not yet reached its like: the
months after the last one reported, or an age that has yet to return.
"""

import datetime
import re

import numpy as np
import pandas as pd

from bridge.arrays import Floats
from bridge.options.table import Shape
from bridge.stocks import names
from bridge.stocks.shape.draft import Draft
from bridge.stocks.shape.years import year_columns
from bridge.tables.dates import looks_like_day, read_date

_WEEK = 7 / 366
_OLDEST_AGE = 8
# A year within a label, as in 2020-21, 2020-07, BY2020 or Jul 2020.
_YEAR_IN_LABEL = re.compile(r"\D{0,10}((?:18|19|20)\d\d)(?:[-/_ ]\w{1,4}|\D{0,3})")


def _date_time(cell: object, order: str) -> float:
    """A date as a year and its fraction, or NaN."""
    text = cell.isoformat()[:10] if isinstance(cell, datetime.date) else str(cell).strip()
    date = read_date(text.removesuffix(".0"), order)
    return date.year + (date.timetuple().tm_yday - 0.5) / 366 if date else np.nan


def _label_time(cell: object) -> float:
    found = _YEAR_IN_LABEL.fullmatch(str(cell).strip())
    return float(found[1]) if found else np.nan


def dated_columns(frame: pd.DataFrame) -> dict[str, Floats]:
    """The columns of dates, and of labels that hold a year, each as years and their fractions."""
    draft, found = Draft(frame, Shape()), {}
    for name in frame.columns:
        cells = frame[name].dropna().unique()
        is_date = pd.api.types.is_datetime64_any_dtype(frame[name])
        # A count of five digits can also be read as a spreadsheet's date.
        is_count = not is_date and draft.holds_numbers(name) and not names.says(name, "dates?")
        if is_count or not len(cells):
            continue
        readings = [{cell: _date_time(cell, order) for cell in cells} for order in ("mdy", "dmy")]
        readings.append({cell: _label_time(cell) for cell in cells})
        best = min(readings, key=lambda times: np.isnan(list(times.values())).sum())
        if np.isnan(list(best.values())).mean() < 0.1:
            found[name] = np.array([best.get(cell, np.nan) for cell in frame[name]])
    return found


def year_named_columns(frame: pd.DataFrame) -> list[str]:
    """The columns of years. Besides those of a table of runs, one may hold a single year, or few."""
    draft = Draft(frame, Shape())
    found = year_columns(draft)
    for name in names.saying(draft.free_numbers, names.YEAR):
        values = draft.numbers(name)
        values = values[~np.isnan(values)]
        if name not in found and len(values) and np.all((values > 1800) & (values < 2200)):
            found.append(name)
    return found


def years_down(frame: pd.DataFrame, column: str) -> Floats:
    """A column of years, in which a blank repeats the year above it."""
    years = pd.Series(Draft(frame, Shape()).numbers(column)).ffill().to_numpy(dtype=float)
    if np.nanmax(years) < 100:  # Written with two digits.
        return np.asarray(
            years + np.where(years > datetime.date.today().year % 100 + 2, 1900, 2000)
        )
    return years


def seasons(times: Floats, is_under_way: bool = False) -> Floats:
    """Years that end where the table does, or in the break that follows a finished season."""
    known = np.unique(times[~np.isnan(times)])
    last = known[-1]
    # How far each row lies after the last row's day of the year.
    after = np.sort(np.append((known - last) % 1, 1.0))
    gaps = np.diff(after)
    rest_of_season = after[np.argmax(gaps)]
    earlier = known[((known - last) % 1 > _WEEK) & ((known - last) % 1 <= rest_of_season)]
    went_on = len(np.unique(np.floor(earlier - last)))
    has_break = gaps.max() > 8 * _WEEK
    is_over = has_break and not is_under_way and went_on < max(np.floor(last - known[0]), 1)
    end = last + (rest_of_season + gaps.max() / 2 if is_over else 0.5 / 366)
    return np.asarray(np.floor(last) - np.floor(end - times))


def _days_into_year(draft: Draft) -> Floats | None:
    def column(pattern: str) -> Floats | None:
        found = [n for n in draft.free_numbers if re.fullmatch(pattern, names.words(n))]
        return draft.numbers(found[0]) if found else None

    month, day = (
        column("month|mon|mo|mm"),
        column("day|dd|doy|day of year|jday|julian( day| date)?"),
    )
    if day is not None:
        return day if month is None else (month - 1) * 30.5 + day
    week = column("(stat )?(week|wk)|statweek")
    return None if week is None else np.minimum(week * 7 - 3, 365)


def _lags_by_group(draft: Draft, years: Floats) -> Floats:
    """For each row, the years by which its month, age or series ends before the table does."""
    frame = draft.frame
    ages = names.saying(frame.columns, "ages?")
    ages = [name for name in ages if frame[name].nunique() <= min(20, len(frame) / 4)]
    labels = [
        name
        for name in frame.columns
        if not draft.holds_numbers(name) or names.words(name) in ("month", "mon", "mo", "mm")
        if frame[name].nunique() <= len(frame) / 4
        if not any(looks_like_day(str(cell)) for cell in frame[name].dropna()[:1])
    ]
    if not ages + labels or len(np.unique(years)) == len(years):
        return np.zeros(len(years))
    keys = [frame[name].astype(str).to_numpy() for name in dict.fromkeys(ages + labels)]
    groups = pd.Series(years).groupby(keys)
    ends = groups.transform("max").to_numpy()
    is_regular = groups.transform("nunique").to_numpy() >= 0.8 * (
        ends - groups.transform("min") + 1
    )
    lags = np.nanmax(years) - ends
    return np.asarray(np.where(is_regular & (lags <= (_OLDEST_AGE if ages else 1)), lags, 0))


def row_years(frame: pd.DataFrame, forecast_year: int | None = None) -> Floats | None:
    """Each row's year, or None if the table has neither years nor dates."""
    draft, columns = Draft(frame, Shape()), year_named_columns(frame)
    dated = next(iter(dated_columns(frame).values()), None)
    years = years_down(frame, columns[0]) if columns else None
    if years is not None and len(np.unique(years)) == len(years):
        return years
    times = dated if dated is not None and np.any(dated % 1 > 0) else None
    if times is None and years is not None and (days := _days_into_year(draft)) is not None:
        times = years + (days - 0.5) / 366
    if times is not None:
        times = pd.Series(times).ffill().to_numpy()
        return seasons(times, bool(forecast_year and np.nanmax(times) >= forecast_year))
    years = dated if years is None else years
    return None if years is None else years + _lags_by_group(draft, years)
