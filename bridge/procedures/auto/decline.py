"""A member for a falling stock, which never pulls the forecast back to the long-run level.

Each age's log is a slope times its sibling's log, plus a level that wanders and may keep sliding. A
Kalman filter follows that level under several slopes and rates of change, which are then averaged
by their likelihood. Variances are relative to that of the yearly noise.
"""

import itertools

import numpy as np

from bridge.arrays import Floats
from bridge.procedures.auto.discounted import Predictors, within_reason

_SLOPES = (0.0, 0.25, 0.5, 0.75, 1.0)
_LEVEL_VARIANCES, _TREND_VARIANCES = (0.03, 0.2, 1.0), (0.01, 0.05)
_DAMPING = 0.9  # The share of a trend that is left a year later.
_MOST_YEARS, _FEWEST_PAIRS = 30, 3
_UNKNOWN = 1e6  # The variance of the level before the first year.


def how_clear_the_fall(runs: Floats) -> float:
    """From 0 to 1, as the last four runs lie a quarter to a whole yearly change below the last 20.

    A noisy or cyclic stock changes much from year to year, so it must fall further to count.
    """
    runs = runs[~np.isnan(runs)][-20:]
    if not runs.any():
        return 0.0
    logs = np.log(runs + 0.02 * runs.mean())
    yearly_change = max(float(np.sqrt(np.mean(np.diff(logs) ** 2))), 0.1)
    fall = (logs.mean() - logs[-4:].mean()) / yearly_change
    return float(np.clip((fall - 0.25) / 0.75, 0, 1))


def decline_forecast(predictors: Predictors) -> Floats:
    """Each age's forecast. Arrays have a row for each model and a column for each age."""
    offset = predictors.offset / 4  # The typical run lags behind a fall.
    y = np.log(predictors.fish + offset)[-_MOST_YEARS - 1 :]
    x = predictors.logs.get("sibling", 0 * y)[-_MOST_YEARS - 1 :]
    has_sibling = ~np.isnan(x[-1]) & ((~np.isnan(x + y)).sum(axis=0) >= _FEWEST_PAIRS)
    x = np.where(has_sibling, x, 0.0)
    slopes = _SLOPES if has_sibling.any() else (0.0,)
    grid = np.array([*itertools.product(slopes, _LEVEL_VARIANCES, _TREND_VARIANCES)])
    slope, level_step, trend_step = grid.T[..., None]

    level = trend = covariance = squares = volume = np.zeros((len(grid), y.shape[1]))
    level_variance, trend_variance = level + _UNKNOWN, level + trend_step / (1 - _DAMPING**2)
    seen = ~np.isnan(x + y)
    scored = seen & (seen.cumsum(axis=0) > 1)  # The first year only places the level.
    observed = np.nan_to_num(y[:, None] - slope * x[:, None])
    for year in range(len(y)):  # The last has no run, so it is only predicted.
        level, trend = level + trend, _DAMPING * trend
        level_variance = level_variance + 2 * covariance + trend_variance + level_step
        covariance = _DAMPING * (covariance + trend_variance)
        trend_variance = _DAMPING**2 * trend_variance + trend_step
        miss, spread = observed[year] - level, level_variance + 1
        squares = squares + scored[year] * miss**2 / spread
        volume = volume + scored[year] * np.log(spread)
        level_gain, trend_gain = (
            seen[year] * level_variance / spread,
            seen[year] * covariance / spread,
        )
        level, trend = level + level_gain * miss, trend + trend_gain * miss
        trend_variance = trend_variance - trend_gain * covariance
        level_variance, covariance = (
            level_variance * (1 - level_gain),
            covariance * (1 - level_gain),
        )

    years = scored.sum(axis=0)
    evidence = -(volume + years * np.log(squares + 1e-12)) / 2
    weights = np.exp(evidence - evidence.max(axis=0))
    weights /= weights.sum(axis=0)
    centre = (weights * (level + slope * x[-1])).sum(axis=0)
    variance = (weights * squares * spread).sum(axis=0) / np.maximum(years, 1)
    return within_reason(predictors.to_fish(centre, variance, offset), predictors.fish)
