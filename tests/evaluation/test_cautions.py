"""A caution is given when it is true, and not otherwise."""

import numpy as np
import pandas as pd
import pytest

import bridge
from bridge.evaluation.widening import calibrated_table
from tests.support import broods, by_age, creek, invoke, notes, on_creek


def outliers(run):
    return run.tables["notes"].query("kind == 'outlier'")["note"].tolist()


@pytest.mark.parametrize("model", ["auto", "last_year", "rate(smolts)", "log(adults) ~ sst"])
@pytest.mark.parametrize(
    ("column", "at", "factor"), [("smolts", 24, 100), ("adults", 23, 100), ("adults", 23, 0.01)]
)
def test_a_slip_is_named_beside_the_forecast(model, column, at, factor, tmp_path):
    table = creek().astype({column: float})
    table.loc[at, column] *= factor
    table.to_csv(tmp_path / "creek.csv", index=False)
    run = on_creek([model], tmp_path / "creek.csv", 2023)
    [note] = outliers(run)
    assert f"creek.csv, row {at + 2}: {column} is {table[column][at]:,.10g} in {2000 + at}" in note
    assert note in str(run).partition("\n\n")[0]


def test_a_slip_in_one_age_of_one_stock_names_its_own_row(tmp_path):
    table = broods()
    assert not outliers(by_age(table, "last_year", hindcast_from=2024))
    at = table.query("stock == 'Birch Lake' and year == 2024 and age == '1.3'").index[0]
    table.loc[at, "returns"] *= 100
    table.to_csv(tmp_path / "t.csv", index=False)
    run = bridge.forecast(tmp_path / "t.csv", models="last_year", hindcast_from=2024)
    assert f"Birch Lake: Check this value. t.csv, row {at + 2}: the return at age 1.3" in str(run)


@pytest.mark.parametrize("years", [8, 13, 20, 35])
def test_a_sound_interval_is_seldom_called_too_narrow_and_a_bad_one_is(years):
    def flagged(sd):
        rng, stocks = np.random.default_rng(years), np.arange(400)
        now = {"model": "m", "point": 1.0, "lower": np.exp(-1.2816), "upper": np.exp(1.2816)}
        past = pd.DataFrame({"stock": stocks.repeat(years), "year": 0, **now})
        past["observed"] = rng.lognormal(0, sd, len(past))
        return calibrated_table(pd.DataFrame({"stock": stocks, "year": 1, **now})[:n], past, 0.8)

    n = 400
    assert len(flagged(1)) <= 0.07 * n  # 5%, and two standard errors of this simulation.
    n = 30
    assert len(flagged(4)) >= 0.7 * n


def test_an_interval_from_past_errors_is_not_offered_again():
    wobble = 0.02 * 1.3 ** np.arange(20) * (-1) ** np.arange(20)
    table = pd.DataFrame({"year": range(2004, 2024), "adults": 1000 * np.exp(wobble / 3)})
    run = on_creek(["last_year"], table, 2010)
    (now,), (wider,) = run.forecast.itertuples(), run.tables["calibrated"].itertuples()
    assert wider.lower < 0.9 * now.lower and wider.upper > 1.1 * now.upper


@pytest.mark.parametrize("model", ["auto", "mean(3)", "log(adults) ~ 1"])
def test_a_constant_series_gets_no_caution(model):
    said = str(on_creek([model], pd.DataFrame({"year": range(2000, 2022), "adults": 1000.1}), 2010))
    assert "held the run 12 times" in said and "too " not in said


def test_a_model_with_hindcasts_is_not_called_unvalidated():
    def from_earlier_years(train, new):
        if train["year"].max() > new["year"].max():
            raise ValueError("It cannot look back.")
        return train["adults"].mean()

    run = bridge.forecast(creek(), target="adults", models=from_earlier_years, hindcast_from=2011)
    assert "Not validated" not in notes(run)
    assert "scored on 13 hindcasts, but has no leave-one-out test" in notes(run)


def test_steelhead_are_taken_and_atlantic_salmon_get_no_pacific_slope():
    plain, steelhead, atlantic = (
        on_creek(["auto"], indices=indices)
        for indices in (
            {},
            {"life_history": "steelhead"},
            {"life_history": "atlantic", "ocean": "north"},
        )
    )
    assert len({run.forecast["point"].item() for run in (plain, steelhead, atlantic)}) == 1
    assert "no slope for Atlantic salmon" in notes(atlantic)


@pytest.mark.parametrize(
    "line", [["inspect"], ["forecast", "--no-report"], ["forecast", "--year", 1990]]
)
def test_an_escape_in_a_name_does_not_reach_the_terminal(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = pd.concat([creek().assign(stock=name) for name in ("A\x1b]0;red\x07", "B")])
    table[["stock", "year", "adults"]].query("year > 2012").to_csv("t.csv", index=False)
    done = invoke(*line, "t.csv")
    said = done.stdout + done.stderr
    assert "\x1b" not in said and "A\\x1b]0;red\\x07" in said
