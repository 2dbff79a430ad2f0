"""What must hold of every run, whatever its data and models. A breach is a fault of ours."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from bridge.errors import BridgeError, listing
from bridge.evaluation.outcomes import StockResult

_TOLERANCE = 1e-8
_KEYS = ("stock", "model", "scheme", "year", "age")
_WITH_BOUNDS = (
    "forecast",
    "validation",
    "forecast_by_age",
    "validation_by_age",
    "total",
    "choices",
)

Tables = Mapping[str, pd.DataFrame]
Breaches = Iterator[tuple[str, pd.DataFrame]]  # What is wrong, and the rows of which it is true.


class Inconsistent(BridgeError):
    """A run's own numbers contradict each other."""

    exit_code = 70  # The usual code for a fault in the program itself.


def check_run(
    tables: Tables, results: Sequence[StockResult], level: float, one_distribution: bool = True
) -> None:
    """Without `one_distribution`, as in the first two editions, a point may miss its median."""
    tables = {name: table for name, table in tables.items() if len(table)}
    checks = [_bounds(tables), _quantiles(tables, level), _sums(tables), _choices(tables)]
    checks.append(_harvest(tables))
    checks += [_look_ahead(results), _medians(tables) if one_distribution else iter(())]
    found = [f"{what} ({_first(rows)})" for check in checks for what, rows in check if len(rows)]
    if found:
        raise Inconsistent(
            f"The run failed its own check, so nothing was written: {listing(found)}.\n"
            "This is a fault in salmon-bridge, and not in your data. Please report it, with the "
            "table and the settings."
        )


def _first(rows: pd.DataFrame) -> str:
    return ", ".join(str(rows[key].iloc[0]) for key in _KEYS if key in rows)


def _above(one: "pd.Series[float]", other: "pd.Series[float]") -> "pd.Series[bool]":
    return one > other + _TOLERANCE * other.abs()


def _differ(one: "pd.Series[float]", other: "pd.Series[float]") -> "pd.Series[bool]":
    return _above(one, other) | _above(other, one)


def _bounds(tables: Tables) -> Breaches:
    for name in (name for name in _WITH_BOUNDS if name in tables):
        rows = tables[name]
        negative = (rows["point"] < 0) | (rows["lower"] < 0)
        yield f"{name} has fewer than zero fish", rows[negative]
        yield f"{name} has its bounds out of order", rows[_above(rows["lower"], rows["upper"])]


def _final_quantiles(tables: Tables) -> pd.DataFrame:
    """Each quantile of a whole run, beside its forecast."""
    rows = tables["quantiles"]
    return rows[rows["age"] == "total"].merge(tables["forecast"], on=["stock", "year", "model"])


def _quantiles(tables: Tables, level: float) -> Breaches:
    if "quantiles" not in tables:
        return
    rows = tables["quantiles"]
    before = rows.groupby(["stock", "model", "age"])["value"].shift()
    yield "the quantiles fall", rows[_above(before, rows["value"])]
    rows = _final_quantiles(tables)
    for bound, p in (("lower", (1 - level) / 2), ("upper", (1 + level) / 2)):
        wrong = (np.abs(rows["quantile"] - p) < 1e-12) & _differ(rows["value"], rows[bound])
        yield f"the {bound} bound is not its quantile", rows[wrong]


def _medians(tables: Tables) -> Breaches:
    forecast = tables["forecast"]
    # Only a mean can lie outside an interval, as it does when the distribution is very skewed.
    medians = [("forecast", forecast[forecast["centre"] == "median"])]
    if "validation" in tables:
        past = tables["validation"]
        medians.append(("validation", past[past["centre"] == "median"]))
    if "total" in tables:
        medians.append(("total", tables["total"]))
    for name, rows in medians:
        inside = rows["point"].notna() & rows[["lower", "upper"]].notna().all(axis=1)
        inside &= ~_above(rows["lower"], rows["point"]) & ~_above(rows["point"], rows["upper"])
        yield f"{name} has a point outside its bounds", rows[rows["point"].notna() & ~inside]
    if "quantiles" in tables:
        rows = _final_quantiles(tables)
        rows = rows[(rows["quantile"] == 0.5) & (rows["centre"] == "median")]
        yield "a median is not the 50% quantile", rows[_differ(rows["value"], rows["point"])]


def _sums(tables: Tables) -> Breaches:
    for name, more in (("forecast", []), ("validation", ["scheme"])):
        if f"{name}_by_age" in tables:
            keys = ["stock", "year", "model", *more]
            sums = tables[f"{name}_by_age"].groupby(keys)["point"].sum().rename("sum")
            rows = tables[name].join(sums, on=keys)
            yield f"the ages do not add up in {name}", rows[_differ(rows["sum"], rows["point"])]
    if "categories" in tables:
        rows = tables["categories"]
        yield "a chance is not a percentage", rows[~rows["chance"].between(-1e-6, 100 + 1e-6)]
        ranges = rows[rows["kind"] == "range"].groupby(["stock", "model"], as_index=False)
        sums_of = ranges.agg(chance=("chance", "sum"))
        yield "the ranges' chances do not add up", sums_of[(sums_of["chance"] - 100).abs() > 1e-6]


def _choices(tables: Tables) -> Breaches:
    forecast = tables["forecast"]
    made = forecast[forecast["point"].notna()]
    yield "two models are put forward", made[made["selected"]].loc[lambda t: t.duplicated("stock")]
    yield (
        "a model with no forecast is put forward",
        forecast[forecast["selected"] & forecast["point"].isna()],
    )


def _harvest(tables: Tables) -> Breaches:
    if "harvest" in tables:
        forecast = tables["forecast"]
        rows = tables["harvest"].merge(forecast[forecast["selected"]], on=["stock", "year"])
        for surplus, run in (
            ("surplus", "point"),
            ("surplus_lower", "lower"),
            ("surplus_upper", "upper"),
        ):
            expected = rows[run].where(rows[run] > rows["goal"], rows["goal"])
            yield (
                f"the {surplus} is not the run less the goal",
                rows[_differ(rows[surplus] + rows["goal"], expected)],
            )
        yield (
            "a catch raises the chance of the goal",
            rows[_above(rows["chance_goal"], rows["chance_unfished"])],
        )
    if "harvest_record" in tables:
        rows = tables["harvest_record"].merge(tables["choices"], on=["stock", "year"])
        taken_and_left = rows["harvest"] + rows["escapement"]
        yield (
            "catch and escapement do not add up to the run",
            rows[_differ(taken_and_left, rows["observed"])],
        )


def _look_ahead(results: Sequence[StockResult]) -> Breaches:
    rows = [
        (result.stock, scheme, year)
        for result in results
        for (scheme, year), latest in result.latest_runs.items()
        if latest > year - result.rows[-1].horizon
    ]
    yield "a forecast saw a later run", pd.DataFrame(rows, columns=["stock", "scheme", "year"])
