"""Scores of forecasts, as plain functions of the long table. docs/reference/scores.md defines each."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bridge.arrays import Floats, Ints

METRICS = (
    *("mre", "mae", "mpe", "mape", "median_ape", "max_ape", "rmse", "mase", "r2"),
    *("log_skill", "log_sse", "log_mape", "log_median_ape", "coverage", "interval_score", "crps"),
)
COUNTS = ("n", "n_percent", "n_log", "n_mase")
INPUTS = ("point", "lower", "upper", "observed", "previous", "uncorrected", "crps")


def score(rows: Mapping[str, Floats], level: float) -> dict[str, float]:
    """Every metric for one model's forecasts. Errors are forecast minus observed."""
    point, observed = rows["point"], rows["observed"]
    error = point - observed
    percent = 100 * error[observed > 0] / observed[observed > 0]
    positive = (observed > 0) & (point > 0)
    logs = np.log(observed[positive])
    log_error = np.log(point[positive]) - logs
    above_one = (observed > 1) & (rows["uncorrected"] > 0)
    log_percent = 100 * np.abs(
        np.log(rows["uncorrected"][above_one]) / np.log(observed[above_one]) - 1
    )
    change = np.abs(observed - rows["previous"])
    paired = ~np.isnan(change)
    outside = np.maximum(rows["lower"] - observed, 0) + np.maximum(observed - rows["upper"], 0)
    centred = [values - _mean(values) for values in (point, observed)]
    return {
        "n": len(error),
        "mre": _mean(error),
        "mae": _mean(np.abs(error)),
        "mpe": _mean(percent),
        "mape": _mean(np.abs(percent)),
        "median_ape": _median(np.abs(percent)),
        "max_ape": float(np.abs(percent).max()) if len(percent) else np.nan,
        "rmse": _mean(error**2) ** 0.5,
        "mase": _ratio(np.abs(error[paired]).sum(), change[paired].sum()),
        "r2": _ratio((centred[0] @ centred[1]) ** 2, np.prod([c @ c for c in centred])),
        "log_skill": 1 - _ratio(log_error @ log_error, np.sum((logs - _mean(logs)) ** 2)),
        "log_sse": float(log_error @ log_error) if len(logs) else np.nan,
        "log_mape": _mean(log_percent),
        "log_median_ape": _median(log_percent),
        "coverage": 100 * _mean(outside == 0),
        "interval_score": _mean(rows["upper"] - rows["lower"] + 2 / (1 - level) * outside),
        "crps": _mean(rows["crps"]),
        "n_percent": len(percent),
        "n_log": len(logs),
        "n_mase": int(paired.sum()),
    }


def _mean(values: Any) -> float:
    return float(values.mean()) if len(values) else np.nan


def _median(values: Floats) -> float:
    return float(np.median(values)) if len(values) else np.nan


def _ratio(top: Any, bottom: Any) -> float:
    return float(top / bottom) if bottom > 0 else np.nan


def groups(table: pd.DataFrame, keys: Sequence[str]) -> Iterator[tuple[tuple[Any, ...], Ints]]:
    """Each group's key and row positions, in the order in which the groups first appear."""
    found = table.groupby(list(keys), sort=False).indices if len(table) else {}
    for key, positions in sorted(found.items(), key=lambda item: item[1][0]):
        yield (key if isinstance(key, tuple) else (key,)), np.asarray(positions)


def metrics_table(
    validation: pd.DataFrame, level: float, keys: Sequence[str] = ("stock", "model", "scheme")
) -> pd.DataFrame:
    """A row for each group, scored on the years in which it made a forecast."""
    columns = {name: validation.reindex(columns=[name])[name].to_numpy(float) for name in INPUTS}
    scored = ~np.isnan(columns["point"] + columns["observed"])
    records = []
    for key, rows in groups(validation, keys):
        kept = rows[scored[rows]]
        found = score({name: values[kept] for name, values in columns.items()}, level)
        records.append(
            {**dict(zip(keys, key, strict=True)), **found, "n_failed": len(rows) - len(kept)}
        )
    return pd.DataFrame(records, columns=[*keys, "n", *METRICS, *COUNTS[1:], "n_failed"])


def coverage_table(validation: pd.DataFrame) -> pd.DataFrame:
    """Nominal against actual coverage, pooled over stocks, from where each run fell."""
    scored = validation.dropna(subset="pit")
    distance = np.abs(2 * scored["pit"].to_numpy() - 1)
    return pd.DataFrame(
        [
            (*key, nominal, 100 * np.mean(distance[rows] <= nominal / 100), len(rows))
            for key, rows in groups(scored, ("model", "scheme"))
            for nominal in (50, 80, 90, 95)
        ],
        columns=["model", "scheme", "nominal", "actual", "n"],
    )
