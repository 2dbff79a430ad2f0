"""GCV scores of thousands of `k = 3` additive models at once, used only to order them.

A thin plate smooth with k = 3 is a linear column and one penalised column. With the linear
columns projected out, each model is a small ridge problem in its penalised columns. Along one
smoothing parameter the residual sum of squares is quadratic and the edf linear, so GCV has a
closed-form minimum there, and a few sweeps over the parameters find the optimum.
"""

import numpy as np

from bridge.arrays import Floats, Ints

_SWEEPS = 6
_MODELS_AT_ONCE = 8192


def penalised_column(x: Floats) -> Floats:
    """Σ δj |x − xj|³, with δ in the span of the three leading eigenvectors and orthogonal to 1, x."""
    knots, position = np.unique((x - x.mean()) / x.std(), return_inverse=True)
    cubes = np.abs(knots[:, None] - knots) ** 3
    sizes, vectors = np.linalg.eigh(cubes)
    leading = vectors[:, np.argsort(-np.abs(sizes))[:3]]
    delta = leading @ np.cross(leading.sum(axis=0), knots @ leading)
    return np.asarray((cubes @ delta)[position])


def gcv_scores(y: Floats, candidates: Floats, subsets: Ints) -> Floats:
    """The lowest GCV found for each row of `subsets`, which holds columns of `candidates`."""
    count = candidates.shape[1]
    curved = np.column_stack([penalised_column(x) for x in candidates.T])
    columns = np.column_stack([candidates, curved, y])
    columns = columns - columns.mean(axis=0)
    columns[:, :-1] /= np.linalg.norm(columns[:, :-1], axis=0)
    gram = columns.T @ columns
    scores = []
    for start in range(0, len(subsets), _MODELS_AT_ONCE):
        some = subsets[start : start + _MODELS_AT_ONCE].T
        which = np.vstack([some, some + count, np.full(some.shape[1], 2 * count)])
        with np.errstate(divide="ignore", invalid="ignore"):
            scores.append(_solve(gram[which[:, None], which], len(y)))
    joined = np.concatenate(scores)
    return np.where(np.isnan(joined), np.inf, joined)


def _solve(gram: Floats, n: int) -> Floats:
    """`gram` is over the linear columns, the penalised ones and y, with models on its last axis."""
    size = (len(gram) - 1) // 2
    for _ in range(size):
        pivot = np.where(gram[0, 0] > 1e-12, gram[0, 0], np.inf)
        gram = gram[1:, 1:] - gram[1:, :1] * (gram[:1, 1:] / pivot)
    # GCV can have two minima, so start once from straight lines and once from free curves.
    found = [
        _descend(gram[:-1, :-1], gram[:-1, -1], gram[-1, -1], n, free) for free in (False, True)
    ]
    return np.asarray(np.fmin(*found))


def _descend(a: Floats, b: Floats, total: Floats, n: int, start_free: bool) -> Floats:
    size = len(b)
    inverse = np.zeros_like(a)  # (A + Λ)⁻¹, which is zero while every penalty is infinite.
    gcv = np.full(len(total), np.inf)
    for sweep in range(-start_free, _SWEEPS):
        for j in range(size):
            if sweep > -start_free:  # Take smooth j out: its penalty becomes infinite.
                own = np.where(inverse[j, j] > 0, inverse[j, j], np.inf)
                inverse -= inverse[:, j, None] * (inverse[j] / own)
                inverse[j] = inverse[:, j] = 0.0  # Exactly, or the next removal divides by noise.
            # Putting it back adds t·uu' to the inverse, for t from 0 (a line) to `limit` (free).
            u = -np.einsum("ikn,kn->in", inverse, a[j])
            u[j] = 1.0
            au = np.einsum("ikn,kn->in", a, u)
            limit = np.where(au[j] > 1e-12, 1 / au[j], 0.0)
            t = limit
            if sweep >= 0:
                beta = np.einsum("ikn,kn->in", inverse, b)
                c, w = _dot(u, b), _dot(u, au)
                rss = total - _dot(beta, 2 * b - np.einsum("ikn,kn->in", a, beta))
                p, q = c * (_dot(beta, au) - c), c * c * w
                df = n - 1 - size - np.einsum("ikn,ikn->n", inverse, a)
                turning = np.nan_to_num(-(p * df + w * rss) / (q * df + p * w))
                tried = np.array([0 * limit, np.clip(turning, 0, limit), limit])
                values = n * (rss + tried * (2 * p + q * tried)) / (df - w * tried) ** 2
                gcv = values.min(axis=0)
                t = np.where(values[1] == gcv, tried[1], np.where(values[0] == gcv, 0.0, limit))
            inverse += u[:, None] * (t * u)
    return gcv


def _dot(x: Floats, y: Floats) -> Floats:
    return np.asarray(np.einsum("in,in->n", x, y))
