"""Every model on every shape of table: bounds in order, no care for units, and no look-ahead.

The tables are read with no help, so the reader's guesses are under test too. Each run also checks
itself. The models that call R are in test_every_model.py, but for a test of their units here.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import bridge

FIRST, LAST, CUT = 2004, 2023, 2022  # The years from CUT on are the later ones.
AGES = {"age3": 0.15, "age4": 0.55, "age5": 0.3}
FIGURES = ["point", "lower", "upper"]

ANY_TABLE = [
    *("auto", "last_year", "lag(2)", "mean(3)", "geometric_mean(3)", "ricker", "ricker_ar1"),
    *("ricker_kalman", "ensemble(last_year, ricker, weights = stacked)"),
    "least_correlated_pair(last_year, mean(3), lag(2))",
]
YEARLY = [
    *("rate(smolts)", "outside(official)", "blend(official)", "ricker_sst(sst)", "run ~ smolts"),
    *("log(run) ~ log(smolts) + sst", "subsets(covariates = c(smolts, sst))"),
]
BY_AGE = [
    *("sibling", "sibling_hybrid", "sibling_significant", "sibling_linear", "sibling_kalman"),
    *(
        "sibling_pooled",
        "sibling_pooled_log",
        "sibling_dynamic(years = 3)",
        "best_by_age(years = 3)",
    ),
]
IN_SEASON = ["auto", "preseason", "timing", "line", "ensemble(auto, timing)"]
SHAPES = ["yearly", "stocks", "pink", "long", "wide", "brood", "daily"]


def truth(seed, unit, later):
    """Runs by age. `later` changes all that came from CUT on."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"year": range(FIRST, LAST + 2), "sst": rng.normal(size=LAST - FIRST + 2)})
    size = rng.lognormal(9, 0.5, len(table))
    fish = pd.DataFrame({"smolts": 20 * size, "official": size, "spawners": 5000.0})
    fish = fish.assign(**{age: share * size for age, share in AGES.items()})
    fish *= rng.lognormal(0, 0.3, fish.shape)
    if later:
        fish.loc[table["year"] >= CUT, list(AGES)] *= [4, 0.2, 6]
        fish.loc[table["year"] > CUT, ["smolts", "official", "spawners"]] *= 3
        table.loc[table["year"] > CUT, "sst"] += 3
    return table.join(fish * unit)


def filed(shape, seed, unit, later):
    table = truth(seed, unit, later)
    table.loc[table["year"] > LAST, list(AGES)] = np.nan
    table["run"] = table[list(AGES)].sum(axis=1, min_count=1)
    if shape == "stocks":
        return pd.concat(
            [filed("yearly", seed + n, unit, later).assign(stock=f"S{n}") for n in range(2)]
        )
    if shape in ("yearly", "pink"):
        if shape == "pink":
            table.loc[table["year"] % 2 == 0, ["run", "smolts", "official", "spawners"]] /= 40
        return table.drop(columns=list(AGES))
    table = table[table["year"] <= LAST]
    if shape == "daily":
        days = pd.DataFrame({"day": range(20)}).merge(table[["year", "run"]], how="cross")
        days["date"] = pd.to_datetime(days["year"].astype(str) + "-06-20")
        days["date"] += pd.to_timedelta(days["day"], "D")
        share = np.random.default_rng(seed).uniform(0.02, 0.08, len(days))
        return days.assign(count=days["run"] * share)[["date", "count"]].sort_values("date")
    if shape == "wide":
        return table[["year", *AGES, "spawners"]]
    long = table.melt(["year", "spawners"], list(AGES), "age", "returns")
    long["age"] = long["age"].str[-1].astype(int)
    if shape == "long":
        return long
    long["brood_year"] = long["year"] - long["age"]
    broods = long.pivot(index="brood_year", columns="age", values="returns").add_prefix("age")
    return broods.join(table.set_index("year")["spawners"], how="right").reset_index(
        names="brood_year"
    )


def models_for(shape):
    if shape == "daily":
        return IN_SEASON
    return [*ANY_TABLE, *(BY_AGE if shape in ("long", "wide", "brood") else YEARLY)]


@cache
def forecasts(shape, unit=1, later=False):
    table = filed(shape, SHAPES.index(shape), unit, later).reset_index(drop=True)
    options = {"models": models_for(shape), "hindcast_from": CUT - 1, "jobs": 1}
    if shape == "daily":
        settings = {"inseason": {"every_day": False}}
        run = bridge.inseason(table, through="06-30", settings=settings, **options)
    else:
        said = {"return_year": "year"} if shape in ("wide", "long") else {}
        settings = {"validation": {"schemes": ["hindcast"]}, "data": {"spawners": "spawners"}}
        run = bridge.forecast(table, settings=settings, **said, **options)
    parts = [run.validation, run.forecast]
    parts += [
        run.tables[name].assign(model=name) for name in ("choices", "total") if name in run.tables
    ]
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("shape", SHAPES)
def test_every_model_forecasts_with_its_bounds_in_order(shape):
    rows = forecasts(shape)
    assert set(rows["model"]) >= set(models_for(shape)) and rows["point"].notna().all()
    assert ((rows["lower"] >= 0) & (rows["lower"] <= rows["point"])).all()
    assert (rows["point"] <= rows["upper"]).all()


def differing(one, other, tolerance):
    close = np.isclose(one[FIGURES], other[FIGURES], rtol=tolerance, atol=0).all(axis=1)
    return set(one["model"][~close])


@pytest.mark.parametrize("shape", SHAPES)
def test_a_table_in_other_units_gives_the_same_forecasts_scaled(shape):
    unit = (1e-6, 1e-3)[SHAPES.index(shape) % 2]
    scaled = forecasts(shape, unit).copy()
    scaled[FIGURES] /= unit
    assert differing(forecasts(shape), scaled, 1e-4) == set()


@pytest.mark.parametrize("shape", SHAPES)
def test_later_years_move_no_earlier_hindcast(shape):
    last = CUT - 1 if shape == "daily" else CUT  # A season's own counts are known in it.
    before, after = forecasts(shape), forecasts(shape, later=True)
    assert differing(*(rows.query("year > @CUT") for rows in (before, after)), 1e-3)
    assert differing(*(rows[rows["year"] <= last] for rows in (before, after)), 0) == set()


def late_zero(table):
    table.loc[table["year"] == CUT, "smolts"] = 0


def late_official_in_other_units(table):
    table.loc[table["year"] > 2012, "official"] /= 1000


def late_catch_mistyped(table):
    table.loc[table["year"] > 2012, "catch"] *= np.linspace(1.2, 3, 12)


@pytest.mark.parametrize("change", [late_zero, late_official_in_other_units, late_catch_mistyped])
def test_later_years_change_no_guess_at_a_columns_role(change):
    table = filed("yearly", 0, 1, False).drop(columns="spawners")
    table["catch"] = 0.4 * table["run"].fillna(5000)

    def first_hindcasts():
        settings = {"validation": {"schemes": ["hindcast"]}}
        run = bridge.forecast(table, target="run", hindcast_from=2011, settings=settings)
        return run.validation.query("year <= 2012")[FIGURES]

    before = first_hindcasts()
    change(table)
    pd.testing.assert_frame_equal(before, first_hindcasts(), check_exact=True)


@pytest.mark.r
def test_the_models_that_r_fits_scale_with_the_units():
    models = ["arima", "arima(log = TRUE)"]  # R's ets itself does not, as the manual says.
    models += ["log(run) ~ s(sst, k = 3)", "run ~ s(smolts, k = 3)"]
    options = {"models": models, "settings": {"validation": {"schemes": []}}}
    fish, millions = (
        bridge.forecast(filed("yearly", 0, unit, False), **options).forecast for unit in (1, 1e-6)
    )
    millions[FIGURES] *= 1e6
    assert differing(fish, millions, 1e-3) == set()
