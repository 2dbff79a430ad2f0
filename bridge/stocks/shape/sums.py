"""Sums across a row's columns, as evidence of what the columns are."""

from collections.abc import Sequence

import numpy as np

from bridge.arrays import Floats
from bridge.stocks.shape.draft import Draft


def sum_of(draft: Draft, columns: Sequence[str]) -> Floats:
    """Each row's sum, in which a blank adds nothing. It is blank if all are."""
    values = np.column_stack([draft.numbers(name) for name in columns])
    return np.where(np.isnan(values).all(axis=1), np.nan, np.nansum(values, axis=1))


def share_unit(draft: Draft, columns: Sequence[str]) -> float | None:
    """1 or 100, if that is what most rows of these columns add up to."""
    sums = sum_of(draft, columns)
    sums = sums[sums > 0]
    for unit in (1.0, 100.0):
        if len(columns) > 1 and len(sums) and np.mean(np.abs(sums / unit - 1) <= 0.025) >= 0.7:
            return unit
    return None
