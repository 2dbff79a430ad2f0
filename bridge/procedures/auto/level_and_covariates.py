"""A forecast of the total that averages over many small models instead of choosing among them.

In each, the log run is a wandering level plus short-lived errors, with or without a cycle. On top
of that come no covariate, one covariate, a little of every covariate, or both. A model is weighed
by its marginal likelihood, so a cycle that is not there, or a covariate that is noise, gets almost
no weight. Variances are relative to that of the errors, which is integrated out.
"""

import numpy as np

from bridge.arrays import Floats, Ints

_LEVEL_VARIANCES, _LEVEL_YEARS = (0.25, 1.0, 3.0), 8.0
_PERSISTENT_SHARE, _PERSISTENCE = 0.6, 0.5  # The part of the errors that is AR(1), and its phi.
# Each cycle's period in years, and its prior. Period 0 is no cycle.
_PERIODS = {0: 0.5, 2: 0.175, 3: 0.05, 4: 0.175, 5: 0.1}
_CYCLE_VARIANCE, _CYCLE_GENERATIONS = 2.0, 12.0
# The variance that all the covariates together explain, and its prior.
_SHARED = {0.0: 0.8, 1.0: 0.1, 4.0: 0.1}
_SINGLE_VARIANCE, _SINGLE_PRIOR = 2.0, 0.7
_SMOLT_SLOPE, _SMOLT_VARIANCE = 0.7, 0.3
_FLAT = 1e3  # The intercept's prior variance.


def _over_time(years: Ints) -> tuple[Floats, Floats]:
    """The covariance between years under each level and cycle, and the prior of each."""
    apart = np.abs(years[:, None] - years)
    errors = (1 - _PERSISTENT_SHARE) * (apart == 0) + _PERSISTENT_SHARE * _PERSISTENCE**apart
    level = np.exp(-apart / _LEVEL_YEARS)
    cycles = [
        (apart % period == 0) * np.exp(-apart / period / _CYCLE_GENERATIONS) if period else 0.0
        for period in _PERIODS
    ]
    covariances = [
        _FLAT + errors + variance * level + _CYCLE_VARIANCE * cycle
        for variance in _LEVEL_VARIANCES
        for cycle in cycles
    ]
    return np.array(covariances), np.tile([*_PERIODS.values()], len(_LEVEL_VARIANCES))


def average_forecast(
    y: Floats, years: Ints, x: Floats, smolts: Floats, memory: bool = True
) -> tuple[float, Floats]:
    """The log forecast, and each covariate's chance of being the one that matters.

    `y` is the log run in the known years. The other arrays have the forecast year as one more row.
    `smolts` has a column for each log count of young fish, which the run is expected to follow.
    Without `memory` the years are independent, and only the covariates can explain a long swing.
    """
    n = len(y)
    z = (x - x[:n].mean(axis=0)) / x[:n].std(axis=0)
    z[n] = np.clip(z[n], -3, 3)
    # Covariates that resemble each other divide their prior, so that twelve seasons of one index
    # do not outvote a thing that was measured once.
    shares = 1 / ((z[:n].T @ z[:n] / n) ** 2).sum(axis=0)
    shares /= shares.sum()
    smolts = (smolts - smolts[:n].mean(axis=0)) / max(smolts.shape[1], 1)
    offset = _SMOLT_SLOPE * smolts.sum(axis=1) + y.mean()
    y = y - offset[:n]

    covariances, priors = _over_time(years) if memory else (_FLAT + np.eye(n + 1)[None], np.ones(1))
    covariances += _SMOLT_VARIANCE * smolts @ smolts.T
    if len(shares):
        together = (z * shares) @ z.T
        covariances = np.concatenate([covariances + variance * together for variance in _SHARED])
        priors = np.outer([*_SHARED.values()], priors).ravel()
    past = covariances[:, :n, :n]
    solved = np.linalg.solve(past, np.column_stack([y, z[:n]])[None])
    ahead = (covariances[:, n:, :n] @ solved)[:, 0]

    # One more covariate is an update of rank one. Column 0 is the model without any.
    precision = 1 / _SINGLE_VARIANCE + (z[:n] * solved[..., 1:]).sum(axis=1)
    pull = solved[..., 0] @ z[:n]
    nothing = np.zeros(len(past))
    rss = (solved[..., 0] @ y)[:, None] - np.column_stack([nothing, pull**2 / precision])
    forecasts = ahead[:, :1] + np.column_stack([nothing, (z[n] - ahead[:, 1:]) * pull / precision])
    volume = np.linalg.slogdet(past)[1][:, None]
    volume = volume + np.column_stack([nothing, np.log(_SINGLE_VARIANCE * precision)])
    evidence = np.log(np.outer(priors, [1 - _SINGLE_PRIOR, *_SINGLE_PRIOR * shares]))
    evidence -= (volume + (n - 1) * np.log(np.maximum(rss, 1e-300))) / 2
    weights = np.exp(evidence - evidence.max())
    weights /= weights.sum()
    return float(offset[n] + np.sum(weights * forecasts)), weights[:, 1:].sum(axis=0)
