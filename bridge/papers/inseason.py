"""Watanabe (2016): twelve in-season splines against a sibling forecast, on stand-in data."""

from collections.abc import Iterator
from itertools import product

import pandas as pd

from bridge.papers.compare import Row, compare, run
from bridge.tables import downloads
from bridge.tables.reader import parse_table

_STAND_IN = (
    "Stand-in data: the paper's Honshu chum counts are not public, so this is Bristol Bay sockeye, "
    "2000–2022. The paper shows its own sums only in a figure."
)
_FIRST_SEASON, _FIRST_HINDCAST, _LAST = 1990, 2000, 2022
_DAYS = ("06-20", "06-30", "07-10")  # The three thirds of a month that lead up to half the run.
_PREDICTORS = {
    "period_catch": "the period's catch",
    "count_catch": "cumulative catch",
    "period": "the period's return",
    "count": "cumulative return",
}


def _table(file: str) -> pd.DataFrame:
    return parse_table(downloads.fetch(downloads.pinned(file)), file)


def daily_counts() -> pd.DataFrame:
    """Catch and escapement by day, summed over the bay's districts."""
    raw = _table("inseason/bristol_bay_catch_escapement_daily.csv")
    raw = raw[raw["year"] >= _FIRST_SEASON]
    date = pd.to_datetime((1000 * raw["year"] + raw["jdate"]).astype(str), format="%Y%j").rename(
        "date"
    )
    sums = raw.groupby([date, "list.type"])["number"].sum().unstack(fill_value=0).reset_index()
    sums.attrs = {}
    return sums


def _sibling_error() -> float:
    returns = _table("broods/ovando/2022.csv")
    returns = (
        returns[returns["retYr"] >= _FIRST_SEASON]
        .groupby(["retYr", "fwAge", "oAge"])["ret"]
        .sum()
        .reset_index()
    )
    returns.attrs = {}
    settings = {
        "data": {"time": "retYr", "target": "ret", "age": ["fwAge", "oAge"]},
        "validation": {"hindcast_from": _FIRST_HINDCAST},
        "models": {"sibling": "sibling_significant"},
    }
    return float(run(returns, settings).metrics["log_sse"].iloc[0])


def rows() -> Iterator[Row]:
    counts = daily_counts()
    errors: dict[tuple[str, str], float] = {}
    for day in _DAYS:
        season = {"date": "date", "count": ["catch", "escapement"], "through": day}
        settings = {
            "inseason": {**season, "period": "third", "every_day": False},
            "forecast": {"year": _LAST},
            "validation": {"hindcast_from": _FIRST_HINDCAST},
            "models": {column: f"spline({column})" for column in _PREDICTORS},
        }
        metrics = run(counts, settings).metrics
        errors |= {
            (model, day): sse
            for model, sse in zip(metrics["model"], metrics["log_sse"], strict=True)
        }
    numbered = dict(enumerate(product(_PREDICTORS, _DAYS), start=1))
    for number, (column, day) in numbered.items():
        label = f"Model {number}, {_PREDICTORS[column]} to {day}: sum of squared log errors"
        yield compare(label, "", errors[column, day], _STAND_IN)
    sibling = _sibling_error()
    yield compare("Model 13, pre-season sibling: sum of squared log errors", "", sibling, _STAND_IN)
    best = min(numbered, key=lambda number: errors[numbered[number]])
    yield compare("The best in-season model", "3", best)._replace(note=_STAND_IN)
    beats = "yes" if errors[numbered[best]] < sibling else "no"
    yield compare("It beats the sibling model", "yes", beats)._replace(note=_STAND_IN)
