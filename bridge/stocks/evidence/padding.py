"""Zeros that stand for runs still to come, as an empty sum in a spreadsheet does."""

from itertools import groupby

import numpy as np

from bridge.arrays import Floats, Ints, Mask
from bridge.errors import Remedy

KEEP_ZEROS = f"If no fish came, add {Remedy('keep_zeros', True)}."
_MAY_DWINDLE = 20  # A run of fewer fish than this may well be followed by none.


def padded_years(years: Ints, runs: Floats) -> Mask:
    """Which entries are zeros that end the record, unlike anything before them."""
    if not (runs > 0).any():
        return np.zeros(len(runs), dtype=bool)
    last = years[runs > 0].max()
    trailing: Mask = (years > last) & (runs == 0)
    if not trailing.any():
        return trailing
    known = (years <= last) & ~np.isnan(runs)
    totals = [runs[known & (years == year)].sum() for year in np.unique(years[known])]
    stretches = [len(list(same)) for is_zero, same in groupby(t == 0 for t in totals) if is_zero]
    has_died_before = bool(stretches) and len(set(years[trailing])) <= max(stretches) + 1
    dwindled = totals[-1] < _MAY_DWINDLE and bool(np.all(runs[known] % 1 == 0))
    if has_died_before or dwindled:
        return np.zeros(len(runs), dtype=bool)
    return trailing
