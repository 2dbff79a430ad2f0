"""Whether a model's residuals are independent from year to year."""

import numpy as np
import pandas as pd

from bridge.arrays import Floats, Ints

# statsmodels has these three, but takes longer to import than a whole run takes to fit.


def durbin_watson(residuals: Floats) -> float:
    if not residuals.any():
        return np.nan
    return float(np.sum(np.diff(residuals) ** 2) / np.sum(residuals**2))


def autocorrelation(values: Floats, lags: int) -> Floats:
    """The ACF at lags 1 to `lags`, as R's `acf` gives it. NaN marks a year with no value."""
    centred = np.nan_to_num(values - np.nanmean(values))
    products = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)])
    return np.asarray(products / max(centred @ centred, 1e-300))


def _partial_autocorrelation(acf: Floats) -> Floats:
    """By the Durbin–Levinson recursion."""
    partial, slopes, variance = np.empty(len(acf)), np.empty(0), 1.0
    for lag in range(len(acf)):
        partial[lag] = last = (acf[lag] - slopes @ acf[:lag][::-1]) / variance
        slopes, variance = np.append(slopes - last * slopes[::-1], last), variance * (1 - last**2)
    return partial


def correlogram(residuals: Floats, years: Ints) -> pd.DataFrame:
    """The ACF and PACF, with the bound that independent residuals keep within 95% of the time."""
    by_year = np.full(years[-1] - years[0] + 1, np.nan)
    by_year[years - years[0]] = residuals
    lags = max(min(10, len(residuals) // 3), 1)
    acf = autocorrelation(by_year, lags)
    pacf = _partial_autocorrelation(acf)
    bound = 1.959964 / np.sqrt(len(residuals))
    return pd.DataFrame({"lag": np.arange(1, lags + 1), "acf": acf, "pacf": pacf, "bound": bound})
