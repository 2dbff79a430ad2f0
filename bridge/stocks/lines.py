"""Pink salmon return at age two, so a river's odd and even years are separate populations."""

import numpy as np

from bridge.arrays import Floats, Ints, Mask
from bridge.stocks.names import says

_FEWEST_YEARS = 5
_RECENT_YEARS = 20
_SMALL = 0.2  # Of the other line's median run.


def line_name(year: int) -> str:
    return "odd" if year % 2 else "even"


def is_empty_line(years: Ints, runs: Floats, year: int) -> bool:
    """Whether every fish so far has come in the line that `year` is not in."""
    with_fish = years[runs > 0]
    return len(with_fish) >= _FEWEST_YEARS and not ((with_fish - year) % 2 == 0).any()


def are_apart(runs: Floats) -> bool:
    """Whether alternate years differ so much that neither says anything of the other's size."""
    recent = runs[-_RECENT_YEARS:]
    lines = [line[~np.isnan(line)] for line in (recent[::2], recent[1::2])]
    small, large = sorted(lines, key=lambda line: np.median(line) if len(line) else 0.0)
    if len(large) < _FEWEST_YEARS or not len(small):
        return len(large) >= _FEWEST_YEARS
    is_small = np.median(small) < _SMALL * np.median(large)
    return bool(
        is_small and np.quantile(small, 0.9) < np.quantile(large, 0.1)
    )  # They rarely overlap.


def is_own_line(years: Ints, runs: Floats, year: int, stock: str, is_pink: bool) -> bool:
    """Whether the run of `year` is to be set against the odd or the even years alone."""
    earlier = years < year
    has_some = np.any(~np.isnan(runs[earlier & ((year - years) % 2 == 0)]))
    return bool(has_some and (is_pink or says(stock, "pinks?") or are_apart(runs[earlier])))


def comparable_years(years: Ints, runs: Floats, year: int, stock: str, is_pink: bool) -> Mask:
    """The earlier years whose runs that of `year` is fairly compared with."""
    alike = (years < year) & ~np.isnan(runs)
    if is_own_line(years, runs, year, stock, is_pink):
        alike &= (year - years) % 2 == 0
    return alike
