"""Predictors by name: `PDO.MJJ` is May to July of the year of ocean entry; `PDO.MJJ4`, four of them."""

import calendar
import datetime
import re
from dataclasses import dataclass

import numpy as np

from bridge.arrays import Floats, Ints
from bridge.errors import BridgeError
from bridge.ocean.files import INITIALS, Monthly
from bridge.ocean.indices import INDICES, Delay

# Each season's first and last month, counted from January of the year of ocean entry as 0.
# A season belongs to the year that holds most of it. D and J are the winter after entry.
SEASONS = {f"D{INITIALS}J"[i : i + 3]: (i - 1, i + 1) for i in range(12)}
SEASONS |= {"D": (11, 11), "J": (12, 12)}
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_WINDOWS = {**SEASONS, **{name: (i, i) for i, name in enumerate(_MONTHS)}, "": (2, 5)}
_NAME = re.compile(rf"({'|'.join(INDICES)})(?:\.([A-Za-z]+))?([1-9]\d?)?")


@dataclass(frozen=True)
class Predictor:
    name: str
    index: str
    season: str
    years: int

    @classmethod
    def parse(cls, name: str) -> "Predictor | None":
        match = _NAME.fullmatch(name)
        if match is None:
            return None
        index, season, years = match[1], match[2] or "", match[3]
        if season not in _WINDOWS or (index == "SPR") != (season == ""):
            example = "SPR" if index == "SPR" else f"{index}.MJJ, {index}.J or {index}.MJJ4"
            raise BridgeError(f"{name} names no season of {index}.\nWrite it as {example}.")
        return cls(name, index, season, int(years or 1))

    def _months(self, span: int) -> range:
        """The months under which its values are filed.

        An index of two- or three-month means gives one value: MEI.OND is October–November, MEI.D
        is November–December, and ONI.D is the season centred on December.
        """
        first, last = _WINDOWS[self.season]
        if span == 1:
            return range(first, last + 1)
        filed = first + (span - 1 if last > first else (span - 1) // 2)
        return range(filed, filed + 1)

    def values(self, index: Monthly, entry_years: Ints) -> Floats:
        """A mean with any month missing is a gap, never a shorter mean."""
        if index.seasons and self.season not in index.seasons:
            raise BridgeError(
                f"This version of {self.index} has no single months, so {self.name} cannot be "
                f"made.\nUse a season, such as {self.index}.OND."
            )

        def one_year(year: int) -> float:
            if index.seasons:
                return index.seasons[self.season].get(year, np.nan)
            months = self._months(index.span)
            return sum(index.values.get(12 * year + m, np.nan) for m in months) / len(months)

        return np.array(
            [
                sum(one_year(y - back) for back in range(self.years)) / self.years
                for y in entry_years.tolist()
            ]
        )

    def published(self, entry_year: int, delay: Delay) -> datetime.date:
        last = self._months({"MEI": 2, "ONI": 3}.get(self.index, 1))[-1]
        year, month = divmod(12 * entry_year + last, 12)
        month = 11 if delay.yearly else month
        end = datetime.date(year, month + 1, calendar.monthrange(year, month + 1)[1])
        return end + datetime.timedelta(delay.days)


def expand_names(patterns: tuple[str, ...]) -> tuple[str, ...]:
    """`PDO.*` stands for every season of the index, and `PDO.*4` for their four-year means."""
    names = []
    for pattern in patterns:
        index, star, years = pattern.partition(".*")
        if star and index in INDICES:
            names += [f"{index}.{season}{years}" for season in SEASONS]
        else:
            names.append(pattern)
    return tuple(dict.fromkeys(names))


def last_month(index: Monthly) -> str:
    filed = [12 * max(by_year) + _WINDOWS[s][1] for s, by_year in index.seasons.items() if by_year]
    year, month = divmod(max(index.values or filed), 12)
    return f"{_MONTHS[month]} {year}"
