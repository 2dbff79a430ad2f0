"""Stocks that are sums of other stocks, and must not be counted twice in a total."""

from collections.abc import Mapping

import numpy as np

from bridge.errors import listing
from bridge.stocks import names
from bridge.stocks.evidence.parts import summands
from bridge.stocks.series import Series

_MOST_TESTED = 12  # A sum is larger than its parts, so only the largest stocks are tested.


def aggregates(stocks: Mapping[str, Series], before: int | None) -> dict[str, str]:
    """Each such stock, with the evidence. Only runs `before` the forecast year are looked at."""
    if len(stocks) < 2:
        return {}
    years = np.unique(np.concatenate([series.observed_years for series in stocks.values()]))
    years = years[years < before] if before else years
    runs = {name: np.full(len(years), np.nan) for name in stocks}
    for name, series in stocks.items():
        at = years - series.rows.labels[0]
        inside = (at >= 0) & (at < len(series.rows))
        runs[name][inside] = series.values[at[inside]]
    found = {}
    for name in sorted(runs, key=lambda one: -np.nansum(runs[one]))[:_MOST_TESTED]:
        others = {other: values for other, values in runs.items() if other != name}
        if parts := summands(runs[name], others):
            found[name] = f"{name} is the sum of {listing(parts)}"
    for name in stocks:
        if names.means_total(name):
            found.setdefault(name, f"{name} is named as a total")
    return found
