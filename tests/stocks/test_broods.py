import re

import numpy as np
import pandas as pd
import pytest

import bridge
from bridge.stocks.ages import parse_ages
from tests.support import SHARED, broods, by_age, notes

FOLDER = SHARED / "data" / "broods"


@pytest.fixture
def alder():
    return (
        broods()
        .query("stock == 'Alder Creek'")
        .drop(columns=["stock", "sst"])
        .reset_index(drop=True)
    )


@pytest.mark.parametrize(
    ("labels", "notation", "expected"),
    [
        (["3", "age4", "recruits.5"], None, [("3", 3, None), ("4", 4, None), ("5", 5, None)]),
        (["R1.2", "2.0", "1.10"], None, [("1.2", 4, 1), ("2.0", 3, 2), ("1.1", 3, 1)]),
        (["4_2", "5_3"], None, [("4_2", 4, 1), ("5_3", 5, 2)]),
        (["42", "53"], "gilbert-rich", [("4_2", 4, 1), ("5_3", 5, 2)]),
        # No salmon spends five winters in fresh water, or goes to sea after it has returned.
        (["4.2", "5.2"], None, [("4_2", 4, 1), ("5_2", 5, 1)]),
        (["42", "52"], None, [("4_2", 4, 1), ("5_2", 5, 1)]),
        (["1_2", "1_3"], None, [("1.2", 4, 1), ("1.3", 5, 1)]),
    ],
)
def test_notations(labels, notation, expected):
    ages = parse_ages(labels, notation, "t.csv").values()
    assert [(age.label, age.total, age.freshwater) for age in ages] == expected


@pytest.mark.parametrize("labels", [["32", "42"], ["3.2", "4.2"], ["2.2", "3.2"], ["4", "1.2"]])
def test_an_ambiguous_notation_is_asked_about(labels):
    with pytest.raises(bridge.BridgeError, match="`age_notation="):
        parse_ages(labels, None, "t.csv")


def test_ages_in_a_file_are_labels(alder, tmp_path):
    alder.replace({"age": {"1.2": "1.20", "1.3": "2.0"}}).to_csv(tmp_path / "t.csv", index=False)
    run = bridge.forecast(
        tmp_path / "t.csv", time="year", target="returns", age="age", models="last_year"
    )
    assert set(run.tables["forecast_by_age"]["age"]) == {"1.1", "1.2", "2.0"}


def test_four_layouts_give_one_forecast(alder):
    alder["brood"] = alder["year"] - alder["age"].str[-1].astype(int) - 2
    spawners = alder.groupby("year")["spawners"].first()
    long = alder.assign(spawners=alder["brood"].map(spawners))
    by_brood = (
        long.pivot(index="brood", columns="age", values="returns")
        .add_prefix("R")
        .assign(spawners=spawners)
    )
    by_return = (
        alder.pivot(index="year", columns="age", values="returns")
        .add_prefix("R")
        .assign(spawners=spawners)
    )
    padded = by_brood.copy()
    padded.iloc[-2:, :3] = padded.iloc[-2:, :3].fillna(0)  # Not yet returned, but typed as 0.
    layouts = [
        (long.drop(columns="year"), {"brood_year": "brood", "age": "age", "target": "returns"}),
        (by_brood.reset_index(), {"brood_year": "brood"}),
        (padded.reset_index(), {"brood_year": "brood"}),
        (by_return.reset_index(), {"time": "year", "wide": True}),
    ]
    models = ["sibling", "last_year"]
    expected = by_age(alder.drop(columns="brood"), [*models, "ricker"], year=2024).forecast["point"]
    for table, data in layouts:
        run = bridge.forecast(table, models=[*models, "ricker"], year=2024, settings={"data": data})
        np.testing.assert_allclose(run.forecast["point"], expected, rtol=1e-12)
        assert (
            bridge.forecast(table, models=models, settings={"data": data}).forecast["year"][0]
            == 2025
        )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda t: t.assign(brood_year=t.year - t.age.str[-1].astype(int) - 2 + (t.index == 7)),
            "row 9: brood_year plus the total age is not year",
        ),
        (
            lambda t: t.assign(returns=t.returns.mask(t.index == 7, -5)),
            "row 9: returns is negative",
        ),
        (
            lambda t: t.assign(age=t.age.mask(t.index == 7, "1.1")),
            "rows 8–9: the same year and age",
        ),
        (
            lambda t: t.assign(age=t.age.mask(t.index == 7, "jack")),
            "row 9: 'jack' is not an age class",
        ),
        (
            lambda t: pd.concat([t, t[:1].assign(age="Total")]),
            "row 122: the total is not the sum of its ages",
        ),
    ],
)
def test_bad_rows_are_named(alder, change, message, tmp_path):
    change(alder).to_csv(tmp_path / "t.csv", index=False)
    with pytest.raises(bridge.BridgeError, match=re.escape(f"t.csv, {message}")):
        bridge.forecast(tmp_path / "t.csv", time="year", target="returns", age="age")


def test_a_missing_year_is_named_and_not_filled(alder):
    run = by_age(alder[alder["year"] != 2010], "last_year")
    assert "after row 73: stock has no returns for 2010" in notes(run)
    assert 2010 not in set(run.validation["year"])
    assert "needs the run for 2010" in run.validation.set_index("year")["status"][2011]


def test_one_bad_or_short_stock_does_not_stop_the_others():
    table = broods()
    table.loc[5, "returns"] = -1
    table = table[(table["stock"] != "Birch Lake") | (table["year"] > 2019)]
    run = by_age(table, "last_year")
    assert run.forecast["stock"].tolist() == ["Cedar River"]
    assert "Alder Creek   Not forecast. The table, row 6: returns is negative" in notes(run)
    assert (
        "Birch Lake has returns for 5 years, which is too few.\nA forecast needs at least 8"
        in notes(run)
    )


@pytest.mark.shared
@pytest.mark.parametrize(
    ("file", "year", "last_run"),
    [
        ("SampleFile_WithoutAge.csv", 2017, 38648),
        ("SampleFile_WithAge_exclTotal.csv", 2018, None),
        ("SampleFile_WithAge__covariate_and_predictor_data.csv", 2016, None),
    ],
)
def test_forecastr_files_run_with_no_options(file, year, last_run):
    path = FOLDER / "forecastr" / file
    assert bridge.forecast(path).forecast[["year", "status"]].to_numpy().tolist() == [[year, "ok"]]
    raw = pd.read_csv(path).query(f"Run_Year == {year - 1}")
    expected = last_run or raw.filter(like="Average_").sum().sum()
    assert bridge.forecast(path, models="last_year").forecast["point"].item() == expected


@pytest.mark.r
@pytest.mark.shared
def test_forecastrs_models_all_run_on_its_file():
    path = FOLDER / "forecastr" / "SampleFile_WithAge__covariate_and_predictor_data.csv"
    run = bridge.forecast(path, models="forecastr", hindcast_from=2014)
    assert run.forecast["status"].tolist() == ["ok"] * 16
    assert run.tables["ranks_by_age"]["rank"].notna().sum() == 16


@pytest.mark.shared
@pytest.mark.parametrize(
    ("source", "data", "stocks"),
    [
        ("multistock/sockeye", {}, 50),
        ("multistock/chum", {}, 53),
        (
            FOLDER / "ovando" / "2022.csv",
            {
                "time": "retYr",
                "target": "ret",
                "stock": "System",
                "age": ["fwAge", "oAge"],
                "first_year": 1963,
            },
            9,
        ),
        (
            FOLDER / "dfo_compilation_2023" / "pink_data.csv",
            {"time": "brood.yr", "target": "recruits", "stock": "stock", "where": {"use": 1}},
            46,
        ),
    ],
)
def test_real_brood_tables_read(source, data, stocks):
    from bridge.r.batches import Session
    from bridge.study.loading.load import load
    from bridge.study.opening import open_study

    loaded = load(*open_study(source, {"data": data, "models": {"m": "last_year"}}), Session())
    assert (len(loaded.archive.stocks), loaded.refused) == (stocks, {})


@pytest.mark.shared
def test_every_file_among_the_broods_is_a_table():
    for path in FOLDER.glob("*/*.csv"):
        assert len(bridge.read_table(path)) == len(pd.read_csv(path).dropna(how="all")), path
    official = bridge.read_table(FOLDER / "ovando" / "preseasonForecast.dat")
    assert (len(official), list(official.columns[:3])) == (
        2705,
        ["Agency", "Forecaster", "ReturnYr"],
    )
