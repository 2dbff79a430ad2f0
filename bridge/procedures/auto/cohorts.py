"""All of a stock's ages forecast at once, as a Gaussian process on their logs.

Two counts of fish are correlated through whatever they share: the stock's level, an age, a cohort,
a year of entering the sea, a year of return, or a place in a cycle. So each age is forecast from
every earlier count, and a few jacks count for less than a well-filled age.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bridge.arrays import Floats, Ints
from bridge.stocks.ages import Age

# A fit's cost grows with the cube of years times ages.
_MOST_YEARS, _MOST_AGES, _LEAST_SHARE = 30, 7, 0.002
_DISCOUNT = 0.93  # For the typical run, and each age's share and spread.
_FLAT = 30.0  # The prior variance of an age's mean.


@dataclass(frozen=True)
class Cohorts:
    """The standard deviation of each effect, in units of an age's own spread."""

    level: float
    age: float
    cohort: float
    smolt_year: float
    return_year: float
    cycle: float
    noise: float


@lru_cache(maxsize=64)
def _by_lag(sds: Cohorts, ages: tuple[tuple[int, int], ...], span: int) -> Floats:
    """Covariances by the years between two returns, from -span to span, and by their two ages."""
    total, freshwater = np.array(ages).T
    at_sea, period = total - freshwater, max(total[0], 1)  # The commonest age sets the cycle.
    lag = np.arange(-span, span + 1)[:, None, None]
    broods = np.abs(lag - (total[:, None] - total))
    smolts = np.abs(lag - (at_sea[:, None] - at_sea))
    cycle = (broods % period == 0) * np.exp(-broods / period / 25)
    within_age = _FLAT + sds.age**2 * np.exp(-smolts / 12) + sds.cycle**2 * cycle
    return np.asarray(
        sds.level**2 * np.exp(-smolts / 9) * (1 + smolts / 9)  # Smooth, so a trend carries on.
        + sds.cohort**2 * np.exp(-broods) * (freshwater[:, None] == freshwater)
        + sds.smolt_year**2 * np.exp(-smolts / 0.7)
        + sds.return_year**2 * np.exp(-np.abs(lag) / 1.5)
        + within_age * np.eye(len(ages))
    )


def _commonest(shares: Floats) -> Ints:
    """Positions, commonest first. Rounding keeps equal shares in the order of the ages."""
    order = np.argsort(-shares.round(9), kind="stable")[:_MOST_AGES]
    return order[shares[order] > _LEAST_SHARE]


def cohort_forecast(fish: Floats, runs: Floats, ages: Sequence[Age], sds: Cohorts) -> Floats:
    """Each age's forecast, or NaN for one too rare to fit. The last row is the forecast year."""
    from scipy.linalg import cho_factor, cho_solve

    forecasts = np.full(len(ages), np.nan)
    rows = np.flatnonzero(~np.isnan(runs))[-_MOST_YEARS:]
    years, runs, fish = rows - (len(runs) - 1), runs[rows], fish[rows]
    if not runs.any():
        return forecasts
    runs = runs + 1e-4 * runs.mean()
    weights = _DISCOUNT ** (years[-1] - years)
    weights /= weights.sum()
    shares = weights @ (fish / runs[:, None])
    kept = _commonest(shares)
    if not len(kept):
        return forecasts
    typical, shares, n = np.exp(weights @ np.log(runs)), shares[kept], len(rows)
    offsets = 0.15 * shares + 0.001
    padded = fish[:, kept] / typical + offsets
    logs = np.log(padded / (shares + offsets))
    # An age's spread is drawn halfway toward the stock's, and toward a usual one in a short series.
    spreads = np.sqrt((n * weights @ (logs - weights @ logs) ** 2 + 1.5) / (n + 3))
    spreads = np.sqrt(spreads * (shares @ spreads) / shares.sum())

    pairs = tuple((ages[i].total, ages[i].freshwater or 0) for i in kept)
    span = 64 * (1 - int(years[0]) // 64)  # Rounded up, so that a stock's folds share one table.
    table = _by_lag(sds, pairs, span)
    past = table[years[:, None] - years + span].transpose(0, 2, 1, 3).reshape(logs.size, -1)
    past[np.diag_indices(logs.size)] += sds.noise**2 * (1 + 0.015 / padded.ravel())
    factor = cho_factor(past.T, overwrite_a=True, check_finite=False)
    solved = cho_solve(factor, (logs / spreads).ravel(), check_finite=False).reshape(logs.shape)
    centres = spreads * np.einsum("yab,yb->a", table[span - years], solved)
    # The median of a sum of ages lies above the sum of their medians.
    centres += 0.25 * (1 - shares @ shares) * np.minimum(spreads**2, 2)
    forecasts[kept] = typical * (np.exp(centres) * (shares + offsets) - offsets)
    return forecasts
