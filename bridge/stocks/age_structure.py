"""Arithmetic on a matrix of fish with a row for each return year and a column for each age."""

from collections.abc import Sequence

import numpy as np

from bridge.arrays import Floats, Mask
from bridge.stocks.ages import Age

MAIN_SHARE = 0.05


def by_brood(fish: Floats, ages: Sequence[Age]) -> Floats:
    """The same fish, with each row now the year in which they were spawned."""
    broods = np.full(fish.shape, np.nan)
    for i, age in enumerate(ages):
        broods[: max(len(fish) - age.total, 0), i] = fish[age.total :, i]
    return broods


def mean_shares(fish: Floats) -> Floats:
    """Each age's mean share of its row, over the rows that have any fish."""
    filled = np.where(np.isnan(fish), 0.0, fish)
    totals = filled.sum(axis=1, keepdims=True)
    some = totals[:, 0] > 0
    if not some.any():
        return np.zeros(fish.shape[1])
    return np.asarray((filled[some] / totals[some]).mean(axis=0))


def main_ages(fish: Floats) -> Mask:
    """The ages that average at least 5% of the fish, judged on the fullest rows."""
    known = (~np.isnan(fish)).sum(axis=1)
    usual = np.sort(known[known > 0])[np.count_nonzero(known) // 2] if known.any() else 0
    return mean_shares(fish[known >= usual]) >= MAIN_SHARE


def row_totals(fish: Floats, main: Mask) -> Floats:
    """Each row's sum. It is unknown while a main age is, whereas a blank rare age adds nothing."""
    blank = np.isnan(fish)
    unknown = blank[:, main].any(axis=1) | blank.all(axis=1)
    return np.where(unknown, np.nan, np.where(blank, 0.0, fish).sum(axis=1))


def counted(ages: Sequence[Age]) -> Mask:
    return np.array([age.counted for age in ages])


def run_totals(fish: Floats, ages: Sequence[Age]) -> Floats:
    if not all(age.counted for age in ages):
        fish = fish[:, counted(ages)]
    return row_totals(fish, main_ages(fish))
