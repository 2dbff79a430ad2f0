"""Whether a model's residuals are independent from year to year."""

import numpy as np
import pandas as pd

from bridge.arrays import Floats, Ints


def durbin_watson(residuals: Floats) -> float:
    total = float(residuals @ residuals)
    return float(np.sum(np.diff(residuals) ** 2)) / total if total > 0 else np.nan


def autocorrelation(values: Floats, lags: int) -> Floats:
    """The ACF at lags 1 to `lags`, as R's `acf` gives it. NaN marks a year with no value."""
    centred = np.nan_to_num(values - np.nanmean(values))
    products = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)])
    return np.asarray(products / max(float(centred @ centred), 1e-300))


def correlogram(residuals: Floats, years: Ints) -> pd.DataFrame:
    """The ACF and PACF, with the bound that independent residuals keep within 95% of the time."""
    by_year = np.full(years[-1] - years[0] + 1, np.nan)
    by_year[years - years[0]] = residuals
    lags = max(min(10, len(residuals) // 3), 1)
    acf = autocorrelation(by_year, lags)
    apart = np.abs(np.subtract.outer(np.arange(lags), np.arange(lags)))
    matrix = np.concatenate([[1.0], acf])[apart]
    pacf = [np.linalg.solve(matrix[:k, :k], acf[:k])[-1] for k in range(1, lags + 1)]
    bound = 1.959964 / np.sqrt(len(residuals))
    return pd.DataFrame({"lag": np.arange(1, lags + 1), "acf": acf, "pacf": pacf, "bound": bound})
