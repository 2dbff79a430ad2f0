"""The total over stocks, with an interval that allows for their errors moving together."""

import numpy as np
import pandas as pd

from bridge.core.distribution import Distribution, correlated_sum, from_grid, log_errors
from bridge.evaluation.loop import StockResult
from bridge.evaluation.metrics import groups

_COLUMNS = ["year", "model", "scheme", "stocks", "point", "lower", "upper", "observed"]


def total_table(table: pd.DataFrame, results: list[StockResult], level: float) -> pd.DataFrame:
    """A row for each model and year in which every stock has a forecast."""
    records = []
    for (model,), positions in groups(table[table["scheme"] != "loo"], ["model"]):
        rows = table[table["scheme"] != "loo"].iloc[positions]
        sums = rows.groupby(["scheme", "year"], sort=False)[["point", "observed"]].sum(
            min_count=len(results)
        )
        for (scheme, year), point, observed in zip(
            sums.index, sums["point"], sums["observed"], strict=True
        ):
            if not np.isnan(point):
                bounds = (
                    _bounds(rows, results, model, level) if scheme == "forecast" else (np.nan,) * 2
                )
                records.append((year, model, scheme, len(results), point, *bounds, observed))
    return pd.DataFrame(records, columns=_COLUMNS)


def _bounds(
    rows: pd.DataFrame, results: list[StockResult], model: str, level: float
) -> tuple[float, float]:
    past = rows[rows["scheme"] == "hindcast"]
    observed, point = (
        past.pivot(index="year", columns="stock", values=name)
        .reindex(columns=[result.stock for result in results])
        .to_numpy(float)
        for name in ("observed", "point")
    )
    scale = np.fmax.reduce(observed, axis=0, initial=1e-9)
    parts = [Distribution(np.nan, from_grid(result.finals[model].grid)) for result in results]
    total = correlated_sum(parts, lambda: log_errors(observed / scale, point / scale, 1e-3))
    return Distribution(np.nan, total).bounds(level)
