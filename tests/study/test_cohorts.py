"""Each age takes a covariate from its own brood year or year of ocean entry."""

import numpy as np
import pandas as pd
import pytest

import bridge
from tests.support import SHARED, by_age, exported, notes, plain_r

YEARS = np.arange(1980, 2024)
OCEAN = pd.DataFrame(np.random.default_rng(8).normal(size=(44, 2)), YEARS, ["flow", "sst"])
# Each age's total age, and the years from its ocean entry to its return.
AGES = {"1.2": (4, 2), "1.3": (5, 3), "2.2": (5, 2)}


def fish(year, age):
    total, at_sea = AGES[age]
    return 1000 * np.exp(0.5 * OCEAN["flow"][year - total] - 0.3 * OCEAN["sst"][year - at_sea])


def table():
    rows = [(year, age, fish(year, age)) for year in range(1990, 2024) for age in AGES]
    return pd.DataFrame(rows, columns=["year", "age", "returns"])


def join(**options):
    file = OCEAN.rename_axis("year").reset_index()
    return {"file": file, "time": "year", "columns": ["flow", "sst"], **options}


@pytest.mark.parametrize("source", ["join", "own columns", "join by stage"])
def test_each_age_gets_its_own_cohorts_value(source):
    rows, formula, joins = table(), "log(returns) ~ flow.brood + sst.entry", [join()]
    if source == "own columns":
        rows, joins = rows.join(OCEAN, on="year"), []
    elif source == "join by stage":
        formula = "log(returns) ~ flow + sst"
        joins = [join(columns=["flow"], by="brood"), join(columns=["sst"], by="entry")]
    run = by_age(rows, [formula], settings={"join": joins}, hindcast_from=2010)
    ages = run.tables["forecast_by_age"].set_index("age")["point"]
    assert ages.to_dict() == pytest.approx({age: fish(2024, age) for age in AGES})
    assert run.metrics["mape"].item() < 1e-8


def test_total_ages_do_not_say_when_fish_go_to_sea():
    rows = table().query("age != '2.2'").replace({"age": {"1.2": "4", "1.3": "5"}})
    formula, settings = "log(returns) ~ flow.brood + sst.entry", {"join": [join()]}
    with pytest.raises(bridge.BridgeError, match="freshwater_winters"):
        by_age(rows, [formula], settings=settings)
    run = by_age(rows, [formula], settings=settings | {"data": {"freshwater_winters": 1}})
    assert run.forecast["point"].item() == pytest.approx(fish(2024, "1.2") + fish(2024, "1.3"))


def test_a_jacks_first_summer_at_sea_is_not_known_before_its_run():
    jacks = pd.DataFrame({"year": range(1990, 2024), "age": "1.0"})
    jacks["returns"] = 500 * np.exp(OCEAN["sst"][jacks["year"]].to_numpy())
    run = by_age(
        pd.concat([table(), jacks]), ["log(returns) ~ sst.entry"], settings={"join": [join()]}
    )
    assert run.tables["members"].set_index("age")["member"]["1.0"] == "fallback"
    assert "Age 1.0 has no sst.entry" in notes(run)


@pytest.mark.shared
def test_an_ocean_index_in_the_year_of_entry():
    file = SHARED / "data" / "ocean" / "ersst.v5.pdo.dat"
    summer = pd.read_csv(file, sep=r"\s+", skiprows=1, index_col=0)[["May", "Jun", "Jul"]].mean(
        axis=1
    )
    rows = table().query("year < 2022")
    rows["returns"] = [
        1000 * np.exp(summer[y - AGES[a][1]])
        for y, a in zip(rows["year"], rows["age"], strict=True)
    ]
    settings = {"indices": {"version": "ersst-2023"}}
    run = by_age(rows, ["log(returns) ~ PDO.MJJ.entry"], settings=settings)
    assert run.forecast["point"].item() == pytest.approx(
        1000 * np.exp(summer[[2020, 2019, 2020]]).sum()
    )


@pytest.mark.r
@pytest.mark.shared
@pytest.mark.parametrize("column", ["fry", "fry.brood"])
def test_fry_by_brood_year(column, tmp_path):
    study = SHARED / "cases" / "agency-tables" / "07_fry_by_brood.toml"
    run = bridge.forecast(study, models=f"log(returns) ~ log({column})")
    # The table has no fry for the brood of age 3, which takes its recent mean.
    code = f"""out("run", mean(tail(na.omit(d$age3), 5)) + sum(sapply(4:5, function(age) {{
      d$y <- d[[paste0("age", age)]]
      exp(predict(lm(log(y) ~ log(fry), d), d[d$brood == {run.forecast["year"].item()} - age, ]))
    }})))"""
    expected = plain_r(code, d=pd.read_csv(study.with_suffix(".csv")))["run"][0]
    both, _ = exported(run, tmp_path)
    np.testing.assert_allclose(both[["point", "point_r"]], expected, rtol=1e-9)
    model = {"formula": f"log(returns) ~ log({column})", "by_age": {"same_gaps": False}}
    with_all_fry = bridge.forecast(study, models={"m": model})
    assert with_all_fry.metrics["mape"].item() == pytest.approx(13.0, abs=0.05)
