"""Rank models on the years that they share."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from bridge.arrays import Floats
from bridge.evaluation.metrics import METRICS, groups, metrics_table

# "highest_coverage" prefers the most coverage, as Wang et al. (2009) did, not the nominal one.
RANK_METRICS = (*METRICS, "highest_coverage")

# A model that forecasts less than this share of the best-covered model's years is not ranked:
# it would leave the others too few years to be compared on.
LEAST_SHARE = 0.4


def shared_years(validation: pd.DataFrame, within: Sequence[str]) -> pd.DataFrame:
    """The rows of the models that can be ranked, in the years that all of them forecast."""
    scored = validation.dropna(subset=["point", "observed"])
    years = scored.groupby([*within, "model"])["year"].transform("size")
    scored = scored[
        years >= LEAST_SHARE * years.groupby([scored[k] for k in within]).transform("max")
    ]
    models = scored.groupby(list(within))["model"].transform("nunique")
    return scored[scored.groupby([*within, "year"])["model"].transform("size") == models]


def rank_metrics(
    metrics: pd.DataFrame,
    by: Sequence[str],
    level: float,
    within: Sequence[str],
    scaled: bool = False,
) -> pd.DataFrame:
    """A rank for each metric, ties averaged, and their sum. Scaled ranks run from 1 to n evenly."""
    table = metrics[[*within, "model", "n"]].copy()
    scores = {name: metrics[name].to_numpy(float) for name in METRICS if name in metrics}
    ranks = {name: np.full(len(metrics), np.nan) for name in by}
    for _, rows in groups(metrics, within):
        for name in by:
            own = {metric: values[rows] for metric, values in scores.items()}
            ranks[name][rows] = places(own, name, level, scaled)
    table = table.assign(**ranks)
    table["rank_sum"] = table[list(by)].sum(axis=1)
    table["rank"] = table["rank_sum"].groupby([metrics[key] for key in within]).rank()
    return table


def places(scores: Mapping[str, Floats], name: str, level: float, scaled: bool) -> Floats:
    """Each model's rank on one metric. A model that has no such score comes last."""
    if name in ("r2", "log_skill", "highest_coverage"):
        badness = -scores[name.removeprefix("highest_")]
    elif name == "coverage":
        badness = np.abs(scores[name] - 100 * level)
    else:
        badness = np.abs(scores[name])
    badness = np.array([float(f"{one:.11g}") for one in badness])  # Rounding error breaks no tie.
    if scaled:
        low, high = np.fmin.reduce(badness), np.fmax.reduce(badness)
        share = (badness - low) / (high - low) if high > low else np.zeros(len(badness))
        return np.asarray(1 + np.nan_to_num(share) * (len(badness) - 1))
    badness = np.where(np.isnan(badness), np.inf, badness)
    better, equal = badness < badness[:, None], badness == badness[:, None]
    return np.asarray(better.sum(axis=1) + (equal.sum(axis=1) + 1) / 2)


def ranks_table(
    validation: pd.DataFrame,
    by: Sequence[str],
    level: float,
    *,
    scaled: bool = False,
    own_years: bool = False,
    unranked: Collection[str] = (),
    within: Sequence[str] = ("stock", "scheme"),
) -> pd.DataFrame:
    rows = validation[~validation["model"].isin(unranked)]
    rows = rows.dropna(subset="point") if own_years else shared_years(rows, within)
    return rank_metrics(metrics_table(rows, level, (*within, "model")), by, level, within, scaled)


def ranks_over_ages(
    by_age: pd.DataFrame, by: Sequence[str], level: float, scaled: bool
) -> pd.DataFrame:
    """ForecastR's ranking: within each age, averaged over metrics, then summed over ages."""
    by = _without_crps(by)
    ranks = ranks_table(by_age, by, level, scaled=scaled, within=("stock", "scheme", "age"))
    ranks["rank_sum"] = ranks["rank_sum"] / len(by)
    keys = ["stock", "scheme", "model"]
    table = ranks.groupby(keys, sort=False).agg(ages=("age", "size"), rank_sum=("rank_sum", "sum"))
    complete = table["ages"] == table.groupby(keys[:2])["ages"].transform("max")
    table["rank"] = table["rank_sum"].where(complete, np.nan).groupby(keys[:2]).rank()
    return table.reset_index()


def scores_by_age(
    by_age: pd.DataFrame, by: Sequence[str], level: float, scaled: bool
) -> pd.DataFrame:
    """Each model's scores and rank within each age, and whether it wins that age."""
    within = ("stock", "scheme", "age")
    keys = [*within, "model"]
    ranks = ranks_table(by_age, _without_crps(by), level, scaled=scaled, within=within)
    table = metrics_table(by_age, level, keys).drop(columns=["crps", "n_failed"])
    table = table.merge(ranks[[*keys, "rank_sum", "rank"]], on=keys, how="left")
    first = table.dropna(subset="rank").sort_values(["rank", "mae"]).drop_duplicates(list(within))
    return table.assign(winner=table.index.isin(first.index))


def _without_crps(by: Sequence[str]) -> list[str]:
    """The ages' distributions are not kept for past years."""
    return [name for name in by if name != "crps"] or ["mae"]
