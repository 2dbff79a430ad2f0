"""Rules that weigh an ensemble's members. The weights need not sum to one."""

from collections.abc import Mapping

import numpy as np

from bridge.arrays import Floats
from bridge.core.protocol import Fitted
from bridge.errors import ModelError
from bridge.formula.response import invert


def from_errors(errors: Floats, rule: str, best: int) -> Floats:
    """`errors` has a row for each earlier year and a column for each member, on one scale."""
    errors = errors / max(float(np.abs(errors).mean()), 1e-300)
    squared: Floats = np.maximum(np.mean(errors**2, axis=0), 1e-24)
    if rule == "inverse-error":
        return np.asarray(1 / np.maximum(np.abs(errors).mean(axis=0), 1e-12))
    if rule == "inverse-variance":
        return 1 / squared
    if rule == "best":
        return (np.argsort(np.argsort(squared, kind="stable")) < best).astype(float)
    return _stacked(errors)


def _stacked(errors: Floats) -> Floats:
    """The non-negative weights, summing to one, that would have given the least squared error."""
    from scipy.optimize import nnls

    # For any sum of weights, the best direction is the same, so one extra row fixes the sum.
    system = np.vstack([errors, np.ones(errors.shape[1])])
    return np.asarray(nnls(system, np.append(np.zeros(len(errors)), 1.0))[0])


def akaike(fits: Mapping[str, Fitted], target: str) -> Floats:
    """exp(−ΔAIC / 2), after the Jacobian has put every likelihood on the scale of fish."""
    scores, years = [], set()
    for name, fitted in fits.items():
        regression = fitted.regression
        if regression is None or regression.spec is None or np.isnan(regression.estimate.aic):
            raise ModelError(
                f"Akaike weights need an AIC, and {name} has none.\nUse other weights."
            )
        response, y = invert(regression.spec.parsed.left, target), regression.estimate.response
        step = 1e-6 * np.maximum(np.abs(y), 1e-3)
        low, high = (response.to_fish(y + side * step, regression.train) for side in (-1, 1))
        scores.append(regression.estimate.aic + 2 * np.log(np.abs(high - low) / (2 * step)).sum())
        years.add(tuple(regression.train.labels))
    if len(years) > 1:
        raise ModelError(
            "Akaike weights need members fitted to the same years.\n"
            "Fill in the blank covariates, or use other weights."
        )
    return np.asarray(np.exp(-(np.array(scores) - min(scores)) / 2))
