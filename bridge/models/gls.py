"""Least squares with independent, AR(1) or random-walk errors, in years that may have gaps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bridge.arrays import Floats, Ints


@dataclass(frozen=True)
class Line:
    """A fit, with its prediction for every row, whether the row was fitted or not."""

    coefficients: Floats
    variance: float  # Of one year's new error.
    df: int
    mean: Floats
    sd: Floats
    parameter: float = np.nan  # The AR(1) coefficient, or the walk's variance ÷ the error's.


def _solve(x: Floats, y: Floats) -> tuple[Floats, float, Floats]:
    """Coefficients, the residual sum of squares, and the inverse of X'X."""
    inverse = np.linalg.inv(x.T @ x)
    beta = inverse @ (x.T @ y)
    residuals = y - x @ beta
    return beta, max(float(residuals @ residuals), 1e-300), inverse


def _leverage(x: Floats, inverse: Floats) -> Floats:
    return np.asarray(((x @ inverse) * x).sum(axis=1))


def _minimise(loss: Callable[[float], float], grid: Floats) -> float:
    """The best point of a grid, refined between its neighbours."""
    from scipy.optimize import minimize_scalar

    best = int(np.argmin([loss(value) for value in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return float(minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-6}).x)


def _known(x: Floats, y: Floats) -> Ints:
    return np.flatnonzero(~np.isnan(y + x.sum(axis=1)))


def ordinary(x: Floats, y: Floats) -> Line:
    rows = _known(x, y)
    beta, rss, inverse = _solve(x[rows], y[rows])
    df = len(rows) - x.shape[1]
    return Line(beta, rss / df, df, x @ beta, np.sqrt(rss / df * (1 + _leverage(x, inverse))))


def carry(rows: Ints, size: int, phi: float) -> tuple[Floats, Ints]:
    """For each of `size` years: the share of an AR(1) error that reaches it, and from which row."""
    before = np.searchsorted(rows, np.arange(size)) - 1
    last = rows[np.maximum(before, 0)]
    return np.where(before >= 0, phi ** np.maximum(np.arange(size) - last, 1), 0.0), last


def autoregressive(x: Floats, y: Floats) -> Line:
    """Errors e[t] = φ e[t−1] + v[t], by exact maximum likelihood, as R's `arima` fits them."""
    rows = _known(x, y)
    data, gaps = np.column_stack([x[rows], y[rows]]), np.diff(rows)

    def whiten(phi: float) -> tuple[Floats, float]:
        carried = np.concatenate([[0.0], phi**gaps])
        variances = (1 - carried**2) / (1 - phi**2)
        white = data.copy()
        white[1:] -= carried[1:, None] * data[:-1]
        return white / np.sqrt(variances)[:, None], float(np.log(variances).sum())

    def loss(phi: float) -> float:
        white, log_determinant = whiten(phi)
        return float(len(rows) * np.log(_solve(white[:, :-1], white[:, -1])[1]) + log_determinant)

    phi = _minimise(loss, np.linspace(-0.98, 0.98, 7))
    white, _ = whiten(phi)
    beta, rss, inverse = _solve(white[:, :-1], white[:, -1])
    df = len(rows) - x.shape[1] - 1
    carried, last = carry(rows, len(y), phi)
    spread = (1 - carried**2) / (1 - phi**2) + _leverage(x - carried[:, None] * x[last], inverse)
    mean = x @ beta + carried * (y - x @ beta)[last]
    return Line(beta, rss / len(rows), df, mean, np.sqrt(rss / df * spread), phi)


def random_walk(x: Floats, y: Floats, loading: Floats | None = None) -> Line:
    """An intercept a[t] = a[t−1] + v[t], with the variances by restricted maximum likelihood.

    This is the Kalman filter with a diffuse start, written as one regression. Beyond the last
    fitted year the prediction uses the filtered intercept. With `loading`, it is that column's
    slope that walks.
    """
    rows = _known(x, y)
    time = np.maximum(np.arange(len(y)) - rows[0], 0).astype(float)
    shared = np.minimum.outer(time, time[rows])
    if loading is not None:
        shared, time = shared * np.outer(loading, loading[rows]), time * loading**2
    size = 1.0 if loading is None else float(np.mean(loading[rows] ** 2))
    sizes, axes = np.linalg.eigh(shared[rows])
    x_turned, y_turned = axes.T @ x[rows], axes.T @ y[rows]
    df = len(rows) - x.shape[1]

    def solve(log_ratio: float) -> tuple[Floats, float, Floats, Floats]:
        variances = 1 + np.exp(log_ratio) * sizes
        root = np.sqrt(variances)
        return *_solve(x_turned / root[:, None], y_turned / root), variances

    def loss(log_ratio: float) -> float:
        _, rss, inverse, variances = solve(log_ratio)
        return float(df * np.log(rss) + np.log(variances).sum() - np.linalg.slogdet(inverse)[1])

    log_ratio = _minimise(loss, np.linspace(-12, 4, 7) - np.log(size))
    beta, rss, inverse, variances = solve(log_ratio)
    ratio = float(np.exp(log_ratio))
    covariance = ratio * shared @ axes
    gain = covariance / variances
    spread = 1 + ratio * time - (gain * covariance).sum(axis=1)
    spread += _leverage(x - gain @ x_turned, inverse)
    mean = x @ beta + gain @ (y_turned - x_turned @ beta)
    return Line(beta, rss / df, df - 1, mean, np.sqrt(rss / df * spread), ratio)
