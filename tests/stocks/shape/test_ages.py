"""Tables by age, in the ways that agencies head them."""

import numpy as np
import pandas as pd
import pytest

from tests.stocks.shape.made_up import (
    assert_reads,
    brood_table,
    forecast,
    grid,
    history,
    long_table,
    return_table,
    runs,
    write,
)
from tests.support import exported, invoke, notes

AGES = ["age3", "age4", "age5"]
HEADINGS = [
    ["AgeClass_1.1", "AgeClass_1.2", "AgeClass_1.3"],
    ["returns_age3", "returns_age4", "returns_age5"],
    ["age3_river", "age4_river", "age5_river"],
    ["R1_1", "R1_2", "R1_3"],
    ["age3", "age4", "age5+"],
    ["Age 3", "Age 4", "Age 5 a/"],
    ["jacks", "age4", "age5"],
    ["1.10", "1.20", "1.30"],
    ["1,1", "1,2", "1,3"],
    ["3_2", "4_2", "5_2"],
    ["3-year-olds", "4-year-olds", "5-year-olds"],
]


@pytest.mark.parametrize("headings", HEADINGS, ids=lambda names: names[-1])
def test_every_age_is_found(headings, tmp_path):
    table = brood_table().rename(columns=dict(zip(AGES, headings, strict=True)))
    assert_reads(forecast(write(tmp_path / "t.csv", table)), runs())


def test_the_staircase_marks_a_brood_table_whose_year_is_called_year(tmp_path):
    path = write(tmp_path / "t.csv", brood_table().rename(columns={"brood_year": "year"}))
    assert_reads(forecast(path), runs())
    assert invoke("init", path, "--out", tmp_path / "t.toml").returncode == 0
    assert_reads(forecast(tmp_path / "t.toml"), runs())


def test_init_takes_a_brood_tables_escapement_as_its_spawners(tmp_path):
    path = write(tmp_path / "t.csv", brood_table().rename(columns={"spawners": "escapement"}))
    invoke("init", path, "--out", tmp_path / "t.toml")
    assert 'spawners = "escapement"' in (tmp_path / "t.toml").read_text()
    assert_reads(forecast(tmp_path / "t.toml"), runs())


@pytest.mark.parametrize(
    ("header", "merge"),
    [
        ([["Brood", "", "Age", "Age", "Age"], ["Year", "Spawners", 3, 4, 5]], []),
        (
            [["Brood Year", "Spawners", "Age", "", ""], ["", "", 3, 4, 5]],
            ["A1:A2", "B1:B2", "C1:E1"],
        ),
        (
            [
                ["", "", "Returns", "", ""],
                ["Brood", "", "Age", "Age", "Age"],
                ["Year", "Spawners", 3, 4, 5],
            ],
            ["C1:E1"],
        ),
    ],
)
def test_a_header_on_several_rows(header, merge, tmp_path):
    path = write(tmp_path / "t.xlsx", [*header, *grid(brood_table())[1:]], merge)
    assert_reads(forecast(path), runs())
    assert_reads(forecast(path, brood_year="Brood Year"), runs())


def test_the_year_may_be_the_last_column(tmp_path):
    unreturned = pd.DataFrame({"brood_year": [2022], "spawners": [12000]})
    table = pd.concat([brood_table(), unreturned], ignore_index=True)
    run = forecast(write(tmp_path / "t.csv", table[table.columns[::-1]]), "ricker")
    assert_reads(run, runs())
    assert run.forecast["point"][0] == forecast(table, "ricker").forecast["point"][0]


def test_a_total_beside_a_plus_group(tmp_path):
    table = brood_table().assign(Total=lambda t: t[AGES].sum(axis=1))
    run = forecast(write(tmp_path / "t.csv", table.rename(columns={"age5": "age5+"})))
    assert_reads(run, runs())


def test_total_age_with_freshwater_age():
    table = long_table().rename(columns={"age": "total_age"}).assign(fw_age=2)
    older = table[table["total_age"] > 3].assign(fw_age=3, fish=100)
    for options in ({}, {"time": "year", "age": ["total_age", "fw_age"], "target": "fish"}):
        run = forecast(pd.concat([table, older], ignore_index=True), **options)
        assert_reads(run, runs() + 200)
        assert set(run.tables["forecast_by_age"]["age"]) == {"3_2", "4_2", "5_2", "4_3", "5_3"}


def test_forecastr_rows_of_one_total_age_are_added(tmp_path):
    long = long_table()
    long = pd.concat([long, long[long["age"] == 5].assign(fish=100)]).sort_values(["year", "age"])
    about = {"Stock_Name": "Test Creek", "Stock_Species": "sockeye"}
    about |= {"Stock_Abundance": "Terminal Run", "Forecasting_Year": 2025}
    table = pd.DataFrame([about]).reindex(range(len(long)))
    table["Run_Year"], table["Brood_Year"] = long["year"].array, (long["year"] - long["age"]).array
    table["Age_Class"], table["Average_Terminal_Run"] = long["age"].array, long["fish"].array
    run = forecast(write(tmp_path / "t.csv", table))
    assert_reads(run, runs() + 100)
    assert "are added together" in notes(run)


def test_zeros_that_pad_a_long_brood_table():
    table = brood_table().drop(columns="spawners").fillna(0)
    table = table.melt("brood_year", var_name="age", value_name="fish")
    assert_reads(forecast(table), runs())


@pytest.mark.parametrize("unit", [1, 100])
@pytest.mark.parametrize("options", [{}, {"time": "year", "wide": True, "target": "run"}])
def test_a_run_times_its_ages_shares(unit, options):
    table = return_table().assign(run=runs().array)
    fish = table[AGES].iloc[-1].to_numpy()
    table[AGES] = (table[AGES].div(table["run"], axis=0)).round(3) * unit
    run = forecast(table, **options)
    assert_reads(run, runs())
    by_age = run.tables["forecast_by_age"].sort_values("age")["point"]
    np.testing.assert_allclose(by_age, fish, atol=0.001 * fish.sum())


def test_catch_and_escapement_by_age_in_a_brood_table():
    table = brood_table()
    for name in AGES:
        table[f"catch_{name}"] = (table[name] / 3).round()
        table[f"esc_{name}"] = table.pop(name) - table[f"catch_{name}"]
    assert_reads(forecast(table), runs())


def test_age_columns_choose_between_two_sets():
    table = brood_table()
    for name in AGES:
        table[f"hatchery_{name}"] = table[name] * 2
        table[f"wild_{name}"] = table.pop(name)
    assert_reads(forecast(table, age_columns=["wild_*"]), runs())
    assert_reads(forecast(table, age_columns=[f"hatchery_{name}" for name in AGES]), runs() * 2)


def test_jacks_are_named_and_may_be_left_out_of_the_run():
    table = return_table().rename(columns={"age3": "jacks"})
    assert '`not_counted="3"`' in notes(forecast(table))
    adults = table.set_index("year")[["age4", "age5"]].sum(axis=1)
    for run in (forecast(table, not_counted=[3]), forecast(table.assign(total=adults.array))):
        assert_reads(run, adults)
        assert run.forecast["point"][0] == pytest.approx(adults[2024])


@pytest.mark.r
def test_jacks_that_do_not_count_still_inform(tmp_path):
    table = return_table()
    run = forecast(table, ["sibling", "last_year"], not_counted=[3])
    more_jacks = table.assign(age3=table["age3"].mask(table["year"] == 2024, table["age3"] * 2))
    other = forecast(more_jacks, ["sibling", "last_year"], not_counted=[3])
    assert history(other).equals(history(run))
    points, others = (one.forecast.set_index("model")["point"] for one in (run, other))
    assert others["sibling"] > points["sibling"]
    assert others["last_year"] == points["last_year"]
    both, _ = exported(run, tmp_path / "r")
    np.testing.assert_allclose(both["point_r"], both["point"], rtol=1e-9)
