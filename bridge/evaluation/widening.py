"""A second interval for a model whose own has held too few of the past runs."""

import numpy as np
import pandas as pd

from bridge.core.distribution import around

_FEWEST_HINDCASTS = 5
_COLUMNS = ["stock", "year", "model", "n", "held", "lower", "upper"]


def calibrated_table(chosen: pd.DataFrame, hindcasts: pd.DataFrame, level: float) -> pd.DataFrame:
    """For each forecast put forward that has under-covered, the interval that its errors call for.

    It is a t interval on the log errors of the earlier hindcasts, and never narrower than the
    model's own on either side.
    """
    scored = hindcasts.dropna(subset=["point", "observed"])
    rows = scored.groupby(["stock", "model"]).indices
    records = []
    for now in chosen.to_dict("records"):
        past = scored.iloc[rows.get((now["stock"], now["model"]), [])]
        past = past[past["year"] < now["year"]]
        held = int(past["observed"].between(past["lower"], past["upper"]).sum())
        if len(past) < _FEWEST_HINDCASTS or held >= np.floor(level * len(past) + 1e-9):
            continue
        spread = around(now["point"], past["observed"].to_numpy(), past["point"].to_numpy())
        lower, upper = spread(np.array([1 - level, 1 + level]) / 2)
        bounds = min(lower, now["lower"]), max(upper, now["upper"])
        records.append((now["stock"], now["year"], now["model"], len(past), held, *bounds))
    return pd.DataFrame(records, columns=_COLUMNS)
