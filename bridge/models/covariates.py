"""A forecast from many weak covariates, which averages over them instead of choosing.

The log run has AR(1) errors, with older years noisier. On top of that come no covariate, one
covariate, a little of every covariate, or both. Each such model is weighed by its marginal
likelihood, so covariates that are noise get almost no weight.
"""

import numpy as np

from bridge.arrays import Floats, Ints

_PERSISTENCE = (0.0, 0.4, 0.7, 0.9)
_DISCOUNT = 0.93
# The variance that all the covariates together explain, relative to the errors', and its prior.
_SHARED = {0.0: 0.8, 1.0: 0.1, 4.0: 0.1}
_SINGLE_VARIANCE, _SINGLE_PRIOR = 2.0, 0.7
_SMOLT_SLOPE, _SMOLT_VARIANCE = 0.7, 0.3
_FLAT = 1e4  # The intercept's prior variance.


def average_forecast(y: Floats, years: Ints, x: Floats, smolts: Floats) -> tuple[float, Floats]:
    """The log forecast, and each covariate's chance of being the one that matters.

    `y` is the log run in the known years. The other arrays have the forecast year as one more row.
    `smolts` has a column for each log count of young fish, which the run is expected to follow.
    """
    n, count = len(y), x.shape[1]
    z = (x - x[:n].mean(axis=0)) / x[:n].std(axis=0)
    z[n] = np.clip(z[n], -3, 3)
    smolts = (smolts - smolts[:n].mean(axis=0)) / max(smolts.shape[1], 1)
    offset = _SMOLT_SLOPE * smolts.sum(axis=1) + y.mean()
    y = y - offset[:n]
    noise = _DISCOUNT ** ((years - years[-1]) / 2)
    apart = np.abs(years[:, None] - years)
    evidence, forecasts = [], []
    for phi in _PERSISTENCE:
        errors = (
            _FLAT
            + _SMOLT_VARIANCE * smolts @ smolts.T
            + phi**apart / (1 - phi**2) * np.outer(noise, noise)
        )
        for variance, prior in _SHARED.items():
            covariance = errors + variance * z @ z.T / max(count, 1)
            solved = np.linalg.solve(covariance[:n, :n], np.column_stack([y, z[:n]]))
            rss = max(float(y @ solved[:, 0]), 1e-300)
            centre = covariance[n, :n] @ solved[:, 0]
            precision = 1 / _SINGLE_VARIANCE + (z[:n] * solved[:, 1:]).sum(axis=0)
            pull = z[:n].T @ solved[:, 0]
            singles = (
                np.log(_SINGLE_PRIOR / max(count, 1)) - np.log(_SINGLE_VARIANCE * precision) / 2
            )
            singles -= (n - 1) / 2 * np.log(np.maximum(rss - pull**2 / precision, 1e-300))
            none = np.log(1 - _SINGLE_PRIOR) - (n - 1) / 2 * np.log(rss)
            common = np.log(prior) - np.linalg.slogdet(covariance[:n, :n])[1] / 2
            evidence.append(common + np.append(none, singles))
            moves = (z[n] - covariance[n, :n] @ solved[:, 1:]) * pull / precision
            forecasts.append(centre + np.append(0.0, moves))
    weights = np.exp(np.array(evidence) - np.max(evidence))
    weights /= weights.sum()
    return float(offset[n] + np.sum(weights * forecasts)), weights[:, 1:].sum(axis=0)
