"""Surrogate predictors: as autocorrelated and as related as the real ones, but unrelated to fish."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bridge.stocks.series import Series


def surrogate(
    series: Series, names: Sequence[str], last_year: int, seed: int, number: int
) -> Series:
    """Turn the Fourier phases of the named columns at random, all by the same angles.

    That keeps each column's spectrum, and the correlations between columns. Gaps stay gaps.
    """
    rows = series.rows.take(series.rows.labels <= last_year)
    rows = rows.take(rows.labels >= series.observed_years[0])
    values = np.column_stack([rows.numbers(name) for name in names])
    gaps = np.isnan(values)
    means = np.where(gaps, 0.0, values).sum(axis=0) / np.maximum((~gaps).sum(axis=0), 1)
    spectrum = np.fft.rfft(np.where(gaps, 0.0, values - means), axis=0)
    turns = np.exp(2j * np.pi * np.random.default_rng([seed, number]).random(len(spectrum)))
    if len(rows) % 2 == 0:
        turns[-1] = np.sign(turns[-1].real)
    made = np.fft.irfft(spectrum * turns[:, None], len(rows), axis=0) + means
    made[gaps] = np.nan
    columns = {name: made[:, i].copy() for i, name in enumerate(names)}
    return replace(series, stock=f"surrogate {number}", rows=rows.assign(columns))
