"""Whole studies, from the file to the tables: nothing learned after the forecast date may matter.

Each seed draws a table's shape, its stocks, prepare steps, wrappers, schemes and `--year`. The study
is run twice, the second time with every later outcome, and every later year's covariate, changed.
"""

import numpy as np
import pandas as pd
import pytest

import bridge

FIRST, LAST = 1998, 2020
AGES = (3, 4, 5)
# What tells the reader how the forecast turned out. It is meant to move.
AFTERWARDS = ["observed"]
DECIDED = ("forecast", "forecast_by_age", "validation", "ranks", "members", "total", "search")


def _pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def _truth(rng, stocks):
    """A row for each stock and return year, through the year after the last run."""
    table = pd.DataFrame(
        [(stock, year) for stock in "ABC"[:stocks] for year in range(FIRST, LAST + 2)],
        columns=["stock", "year"],
    )
    n = len(table)
    table["pdo"], table["smolts"] = rng.normal(size=n), rng.lognormal(11, 0.5, n)
    size = 0.05 * table["smolts"] * np.exp(0.3 * table["pdo"])
    for age, share in zip(AGES, (0.1, 0.5, 0.4), strict=True):
        table[f"age{age}"] = share * size * rng.lognormal(0, 0.3, n)
    table["rate"], table["effort"] = rng.uniform(0.2, 0.6, n), rng.uniform(20, 60, n)
    return table


def _changed(table, year, rng):
    table = table.copy()
    for name in ("age3", "age4", "age5", "rate", "effort", "pdo", "smolts"):
        later = table["year"] >= year + (name in ("pdo", "smolts"))
        factors = (
            rng.uniform(0.3, 1.5, len(table))
            if name == "rate"
            else rng.lognormal(0, 1.5, len(table))
        )
        table[name] = table[name] * np.where(later, factors, 1)
    return table


def _as_filed(truth, shape, open_row):
    """The table in one of the shapes that people keep, and the settings that read it."""
    table = truth.assign(run=truth[[f"age{age}" for age in AGES]].sum(axis=1))
    table["catch"] = table["run"] * table["rate"]
    table["spawners" if shape in ("long", "brood") else "escapement"] = (
        table["run"] - table["catch"]
    )
    table.loc[table["year"] > LAST, table.columns.drop(["stock", "year", "pdo", "smolts"])] = np.nan
    table = table if open_row else table[table["year"] <= LAST]
    if shape == "yearly":
        return table.drop(columns="rate"), {"time": "year", "target": "run"}, []
    if shape == "recruits":
        table = table[["stock", "year", "pdo", "smolts", "escapement", "rate", "effort"]]
        table = table.assign(rate=table["rate"].mask(table["year"] == FIRST + 3))
        steps = [
            {"step": "fill", "column": "rate", "using": "effort"},
            {"step": "recruits", "into": "run", "escapement": "escapement", "harvest_rate": "rate"},
        ]
        return (
            table.assign(run=table["escapement"] / (1 - table["rate"])),
            {"time": "year", "target": "run"},
            steps,
        )
    long = table.drop(columns="run").melt(
        ["stock", "year", "pdo", "spawners"], [f"age{a}" for a in AGES], "age", "run"
    )
    if shape == "long":
        return long, {"time": "year", "target": "run", "age": "age"}, []
    long["brood"] = long["year"] - long["age"].str[-1].astype(int)
    wide = long.pivot(index=["stock", "brood"], columns="age", values="run").reset_index()
    spawners = table[["stock", "year", "spawners"]].rename(columns={"year": "brood"})
    return wide.merge(spawners, how="left"), {"brood_year": "brood", "target": "run"}, []


def _draw_models(rng, shape):
    members = ["auto", "last_year", "mean(3)"]
    if shape in ("long", "brood"):
        members += ["sibling", "ricker"]
    else:
        members += ["log(run) ~ pdo", "log(run) ~ pdo + log(before)"]
    models = {"auto": "auto"}
    for name in ("first", "second"):
        models[name] = {"type": _pick(rng, *members[1:])}
        if interval := _pick(rng, None, "hindcast", "calibrated"):
            models[name]["interval"] = interval
    models["both"] = {
        "type": "ensemble",
        "members": [_pick(rng, "auto", "first"), "second"],
        "weights": _pick(rng, "equal", "inverse-variance", "stacked", "best"),
        "best": 1,
    }
    return models


def _draw_steps(rng, shape):
    if shape in ("long", "brood"):
        return []
    steps = [{"step": "lag", "into": "before", "column": "run", "years": 2}]
    optional = [
        {"step": "standardise", "columns": ["pdo"]},
        {"step": "detrend", "columns": ["pdo", "effort"]},
        {"step": "compute", "into": "made", "expression": "log(escapement) + pdo"},
        {"step": "fill", "column": "escapement", "using": "smolts"},
    ]
    return steps + [step for step in optional if rng.random() < 0.4]


def _assert_nothing_moved(first, second, year):
    assert not np.allclose(first.forecast["observed"], second.forecast["observed"])
    assert first.forecast["point"].notna().any()
    for name in DECIDED:
        before, after = (one.tables.get(name, pd.DataFrame()) for one in (first, second))
        if name == "validation":  # In season, the forecast year is scored too.
            before, after = (one[one["year"] < year] for one in (before, after))
        before, after = (one.drop(columns=AFTERWARDS, errors="ignore") for one in (before, after))
        pd.testing.assert_frame_equal(before, after, check_exact=True, obj=name)


@pytest.mark.parametrize("seed", range(24))
def test_before_the_season(seed, tmp_path):
    rng = np.random.default_rng(seed)
    shape, open_row = ("yearly", "recruits", "long", "brood")[seed % 4], rng.random() < 0.5
    truth, year = _truth(rng, _pick(rng, 1, 1, 2)), int(rng.integers(LAST - 4, LAST + 1))
    if gap := rng.random() < 0.25:  # With no run the year before, the forecast is two years ahead.
        truth.loc[truth["year"] == year - 1, [f"age{age}" for age in AGES]] = np.nan
    models, steps = _draw_models(rng, shape), _draw_steps(rng, shape)
    schemes = _pick(rng, ["hindcast"], ["loo"], ["hindcast", "loo"]) if steps else ["hindcast"]
    validation = {"schemes": schemes, "window": _pick(rng, None, None, 14)}
    runs = []
    for table in (truth, _changed(truth, year, rng)):
        filed, data, making = _as_filed(table, shape, open_row)
        if gap and "year" in filed:
            filed = filed[filed["year"] != year - 1]
        filed.to_csv(tmp_path / "t.csv", index=False)
        settings = {
            "data": {**data, "stock": "stock"},
            "prepare": making + steps,
            "validation": validation,
        }
        runs.append(
            bridge.forecast(tmp_path / "t.csv", models=models, year=year, settings=settings, jobs=1)
        )
    _assert_nothing_moved(*runs, year)


@pytest.mark.parametrize("seed", range(6))
def test_in_season(seed, tmp_path):
    rng = np.random.default_rng(seed)
    days = pd.concat(
        [pd.Series(pd.date_range(f"{y}-06-10", periods=40)) for y in range(2006, LAST + 1)]
    )
    size = rng.lognormal(8, 0.5, LAST - 2005).repeat(40)
    counts = (
        size * np.exp(-(((days.dt.day_of_year - 181) / 9) ** 2)) * rng.lognormal(0, 0.3, len(days))
    ).round()
    year, through = int(rng.integers(LAST - 2, LAST + 1)), _pick(rng, "06-22", "06-30", "07-06")
    models = ["auto", "preseason", "timing", "line", "ensemble(auto, timing, weights = stacked)"]
    runs = []
    for factor in (1, rng.lognormal(1.5, 1, len(days))):
        table = pd.DataFrame(
            {"date": days, "count": counts * np.where(days > f"{year}-{through}", factor, 1)}
        )
        table.to_csv(tmp_path / "t.csv", index=False)
        options = {"through": through, "year": year, "settings": {"inseason": {"every_day": False}}}
        runs.append(
            bridge.inseason(
                tmp_path / "t.csv", date="date", count="count", models=models, **options
            )
        )
    _assert_nothing_moved(*runs, year)
