"""Find the columns that were computed from the run, such as a return rate or recruits per spawner.

Such a column is not a part of the run, and yet it gives the run away.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np

from bridge.arrays import Floats
from bridge.stocks import names

_FEWEST_YEARS = 6
_ROUNDING = 0.02
_LARGE_PART = 0.3  # Jacks per smolt is a predictor, since jacks are a small class of their own.
_CLOSE = 0.8  # A correlation, on logs.
_RATE = r"rates?|survival|surv|sar|percent|pct|per|ratio|taux|r s|rps"
_SCALES = (1.0, 0.01, 0.001)


@dataclass(frozen=True)
class RateOfRun:
    """The rate, times `base` and `scale`, is the run or a part of it. No `base` means neither."""

    why: str
    base: str | None = None
    scale: float = 1.0


def find_rates(target: str, runs: Floats, columns: Mapping[str, Floats]) -> dict[str, RateOfRun]:
    counts = {name: values for name, values in columns.items() if not is_named_a_rate(name)}
    if not counts:
        return {}
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = runs / np.array(list(counts.values()))
        logs = np.log(ratios)
    found = {}
    for name, values in columns.items():
        others = list(counts)
        if not is_named_a_rate(name):
            if not np.any(values % 1 > 0):
                continue  # Whole numbers are counts. Smolts are also the run divided by the survival.
            # Without a name to go by, only a column that is often just such a ratio is looked at.
            is_near = (np.abs(ratios - values) < _ROUNDING * ratios) | (
                np.abs(logs - values) < _ROUNDING
            )
            others = list(compress(others, is_near.sum(axis=1) >= _FEWEST_YEARS / 2))
        bases = {other: counts[other] for other in others if other != name}
        if rate := next(_explanations(name, values, target, runs, bases), None):
            found[name] = rate
    return found


def is_named_a_rate(name: str) -> bool:
    return "%" in name or names.says(name, _RATE)


def _explanations(
    name: str, values: Floats, target: str, runs: Floats, bases: Mapping[str, Floats]
) -> Iterator[RateOfRun]:
    is_named = is_named_a_rate(name)
    for other, base in bases.items():
        known = (base > 0) & (runs > 0) & ~np.isnan(values)
        if known.sum() < _FEWEST_YEARS:
            continue
        own, ratio = values[known], runs[known] / base[known]
        if min(np.std(np.log(ratio)), np.std(np.log(runs[known]))) < 5 * _ROUNDING:
            continue
        if np.median(np.abs(own - np.log(ratio))) < _ROUNDING / 2:
            yield RateOfRun(f"It is the log of {target} over {other}.")
        if own.min() <= 0:
            continue
        for scale in _SCALES if is_named else (1.0,):
            share = own * scale / ratio
            if np.median(np.abs(share - 1)) < _ROUNDING and _follows(own, ratio):
                yield RateOfRun(f"It is {target} over {other}.", other, scale)
            elif is_named and np.median(np.abs(own * scale * ratio - 1)) < _ROUNDING:
                yield RateOfRun(f"It is {other} over {target}.")
            elif is_named and _is_large_part(share) and _follows(own, ratio):
                yield RateOfRun(f"Times {other}, it gives a part of {target}.", other, scale)


def _is_large_part(share: Floats) -> bool:
    return bool(np.mean(share <= 1 + _ROUNDING) >= 0.9 and np.median(share) >= _LARGE_PART)


def _follows(values: Floats, ratio: Floats) -> bool:
    return bool(np.ptp(values) > 0 and np.corrcoef(np.log(values), np.log(ratio))[0, 1] > _CLOSE)
