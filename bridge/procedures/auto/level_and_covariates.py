"""A forecast of the total that averages over many small models instead of choosing among them.

In each, the log run is a wandering level plus short-lived errors, with or without a cycle. On top
of that come no covariate, a few covariates, a little of every covariate, or both. A model is weighed
by its marginal likelihood, so a cycle that is not there, or a covariate that is noise, gets almost
no weight. Variances are relative to that of the errors, which is integrated out.

The sets of covariates are each one alone, then the likeliest with each other one, and so on.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bridge.arrays import Floats, Ints

_PERSISTENT_SHARE, _PERSISTENCE = 0.6, 0.5  # The part of the errors that is AR(1), and its phi.
# Each cycle's period in years, and its prior. Period 0 is no cycle.
_PERIODS = {0: 0.5, 2: 0.175, 3: 0.05, 4: 0.175, 5: 0.1}
_CYCLE_VARIANCE, _CYCLE_GENERATIONS = 2.0, 12.0
# The variance that all the covariates together explain, and its prior.
_SHARED = {0.0: 0.8, 1.0: 0.1, 4.0: 0.1}
_SINGLE_VARIANCE, _SINGLE_PRIOR = 2.0, 0.7
_SMOLT_SLOPE, _SMOLT_VARIANCE = 0.7, 0.3
_FLAT = 1e3  # The intercept's prior variance.


@dataclass(frozen=True)
class Averaging:
    level_variances: tuple[float, ...] = (0.25, 1.0, 3.0)
    level_years: float = 8.0  # How long the level takes to forget itself.
    ageing: float = 1.0  # A year's errors have this times the variance of the next year's.
    most_covariates: int = 1
    # The share of the usual offset that is added before taking logs. A large one would bend the
    # line on which a run follows its jacks or smolts.
    offset_share: float = 1.0


PLAIN = Averaging()


@lru_cache(maxsize=32)
def _over_time(years: tuple[int, ...], settings: Averaging) -> tuple[Floats, Floats]:
    """The covariance between years under each level and cycle, and the prior of each."""
    apart = np.abs(np.subtract.outer(years, years))
    errors = (1 - _PERSISTENT_SHARE) * (apart == 0) + _PERSISTENT_SHARE * _PERSISTENCE**apart
    errors += np.diag(settings.ageing ** apart[-1] - 1.0)
    level = np.exp(-apart / settings.level_years)
    cycles = [
        (apart % period == 0) * np.exp(-apart / period / _CYCLE_GENERATIONS) if period else 0.0
        for period in _PERIODS
    ]
    covariances = [
        _FLAT + errors + variance * level + _CYCLE_VARIANCE * cycle
        for variance in settings.level_variances
        for cycle in cycles
    ]
    return np.array(covariances), np.tile([*_PERIODS.values()], len(settings.level_variances))


def average_forecast(
    y: Floats,
    years: Ints,
    x: Floats,
    smolts: Floats,
    memory: bool = True,
    settings: Averaging = PLAIN,
) -> tuple[float, Floats]:
    """The log forecast, and each covariate's chance of being among those that matter.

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

    if memory:
        covariances, priors = _over_time(tuple((years - years[0]).tolist()), settings)
    else:
        covariances, priors = _FLAT + np.eye(n + 1)[None], np.ones(1)
    covariances = covariances + _SMOLT_VARIANCE * smolts @ smolts.T
    if len(shares):
        together = (z * shares) @ z.T
        covariances = np.concatenate([covariances + variance * together for variance in _SHARED])
        priors = np.outer([*_SHARED.values()], priors).ravel()
    columns = np.column_stack([np.append(y, 0.0), z])
    centre, chances = _over_sets(covariances, priors, columns, shares, settings.most_covariates)
    return float(offset[n] + centre), chances


def _solve_each(covariances: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """One Cholesky factor gives both the solution and the log determinant."""
    from scipy.linalg.lapack import dposv

    solved, diagonals = [], []
    for covariance in covariances:
        root, solution, failure = dposv(covariance, columns, lower=True)
        if failure:
            raise np.linalg.LinAlgError
        solved.append(solution)
        diagonals.append(root.diagonal())
    return np.array(solved), 2 * np.log(diagonals).sum(axis=1)


def _over_sets(
    covariances: Floats, priors: Floats, columns: Floats, shares: Floats, most: int
) -> tuple[float, Floats]:
    """Average over the covariances, and over sets of the covariates that follow y in `columns`.

    One more covariate is an update of rank one, so each covariance is solved only once.
    """
    n = len(columns) - 1
    solved, log_determinants = _solve_each(covariances[:, :n, :n], columns[:n])
    # For each covariance and column: its product with y, with itself, and its surprise this year.
    pull, square = solved[..., 0] @ columns[:n], (columns[:n] * solved).sum(axis=1)
    news = columns[n] - (covariances[:, n:, :n] @ solved)[:, 0]
    base = (np.log(priors) - log_determinants / 2)[:, None]

    def fit(rss: Floats) -> Floats:
        return np.asarray(-(n - 1) * np.log(np.maximum(rss, 1e-300)) / 2)

    evidence = [base + np.log(1 - _SINGLE_PRIOR) + fit(pull[:, :1])]
    forecasts, sets = [-news[:, :1]], [np.zeros((1, len(shares)), dtype=bool)]
    base += np.log(_SINGLE_PRIOR)
    chosen = np.zeros(len(shares), dtype=bool)
    updates: list[Floats] = []
    for size in range(1, min(most, len(shares)) + 1):
        free = np.flatnonzero(~chosen)
        precision, gain = 1 / _SINGLE_VARIANCE + square[:, free + 1], pull[:, free + 1]
        # A set can be reached in as many ways as it has covariates.
        prior = size * shares[free] / shares[free].sum()
        bases = base + np.log(prior) - np.log(_SINGLE_VARIANCE * precision) / 2
        evidence.append(bases + fit(pull[:, :1] - gain**2 / precision))
        forecasts.append(news[:, free + 1] * gain / precision - news[:, :1])
        sets.append(chosen | np.eye(len(shares), dtype=bool)[free])

        best = int(np.exp(evidence[-1] - evidence[-1].max()).sum(axis=0).argmax())
        at, root = free[best] + 1, np.sqrt(precision[:, [best]])
        update = (solved[..., at] @ columns[:n] - sum(u * u[:, [at]] for u in updates)) / root
        pull, square = pull - update * update[:, :1], square - update**2
        news = news - update * news[:, [at]] / root
        base, chosen = bases[:, [best]], sets[-1][best]
        updates.append(update)

    weights = np.hstack(evidence)
    weights = np.exp(weights - weights.max())
    weights /= weights.sum()
    return float(np.sum(weights * np.hstack(forecasts))), weights.sum(axis=0) @ np.vstack(sets)
