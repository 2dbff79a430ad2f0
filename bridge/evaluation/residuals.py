"""Whether a model's residuals are independent from year to year."""

import numpy as np
import pandas as pd

from bridge.arrays import Floats, Ints

# statsmodels is slow to import, so it is loaded only by the runs that have a regression.


def durbin_watson(residuals: Floats) -> float:
    from statsmodels.stats import stattools

    return float(stattools.durbin_watson(residuals)) if residuals.any() else np.nan


def autocorrelation(values: Floats, lags: int) -> Floats:
    """The ACF at lags 1 to `lags`, as R's `acf` gives it. NaN marks a year with no value."""
    from statsmodels.tsa.stattools import acovf

    covariances = acovf(values, fft=False, missing="conservative", nlag=lags)
    return np.asarray(covariances[1:] / max(covariances[0], 1e-300))


def correlogram(residuals: Floats, years: Ints) -> pd.DataFrame:
    """The ACF and PACF, with the bound that independent residuals keep within 95% of the time."""
    from statsmodels.tsa.stattools import levinson_durbin

    by_year = np.full(years[-1] - years[0] + 1, np.nan)
    by_year[years - years[0]] = residuals
    lags = max(min(10, len(residuals) // 3), 1)
    acf = autocorrelation(by_year, lags)
    pacf = levinson_durbin(np.append(1.0, acf), lags, isacov=True)[2][1:]
    bound = 1.959964 / np.sqrt(len(residuals))
    return pd.DataFrame({"lag": np.arange(1, lags + 1), "acf": acf, "pacf": pacf, "bound": bound})
