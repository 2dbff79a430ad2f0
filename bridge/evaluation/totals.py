"""The total over stocks, with an interval that allows for their errors moving together."""

from collections import Counter
from collections.abc import Collection

import numpy as np
import pandas as pd

from bridge.core.distribution import Distribution, correlated_sum, from_grid, log_errors
from bridge.errors import listing
from bridge.evaluation.loop import long_table
from bridge.evaluation.metrics import groups
from bridge.evaluation.outcomes import StockResult
from bridge.notes import Kind, Note

_COLUMNS = ["year", "model", "scheme", "stocks", "point", "lower", "upper", "observed"]


def stocks_in_total(
    results: list[StockResult], aggregates: Collection[str]
) -> tuple[list[StockResult], list[Note]]:
    """The stocks that are forecast for the usual year, and a note on those that are not."""
    parts = [result for result in results if result.stock not in aggregates]
    years = Counter(result.rows[-1].year for result in parts)
    usual = max(years, key=lambda year: (years[year], year), default=0)
    kept = [result for result in parts if result.rows[-1].year == usual]
    others = [f"{one.stock} ({one.rows[-1].year})" for one in parts if one.rows[-1].year != usual]
    if not others:
        return kept, []
    if len(kept) > 1:
        text = f"The total for {usual} leaves out the stocks that are forecast for another year: "
    else:
        text = f"There is no total for {usual}, since other stocks are forecast for another year: "
    return kept, [Note(Kind.READING, f"{text}{listing(others, most=30)}.")]


def total_table(results: list[StockResult], level: float) -> pd.DataFrame:
    """A row for each model and year in which every stock has a forecast."""
    if len(results) < 2:
        return pd.DataFrame(columns=_COLUMNS)
    table, records = long_table(results), []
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
