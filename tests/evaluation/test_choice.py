"""Which model is put forward, and the record that is quoted for it."""

import numpy as np
import pandas as pd
import pytest

import bridge
from tests.support import HINDCAST, creek, on_creek


def with_rival(noise, seed=1):
    """Noisy runs, and someone else's forecasts of them with so much log error."""
    rng = np.random.default_rng(seed)
    runs = rng.lognormal(8, 0.5, 25)
    table = pd.DataFrame({"year": range(2000, 2025), "adults": runs})
    table["official"] = runs * rng.lognormal(0, noise, 25)
    table.loc[24, "adults"] = np.nan
    return table


def t_of_gain(run, before):
    past = run.validation.query("year < @before")
    misses = (past["point"] - past["observed"]).abs().groupby(past["model"]).apply(np.array)
    gains = misses["auto"] - misses["outside(official)"]
    return gains.mean() / (gains.std(ddof=1) / len(gains) ** 0.5)


@pytest.mark.parametrize(("noise", "chosen"), [(0.4, "auto"), (0.02, "outside(official)")])
def test_auto_stays_unless_it_is_beaten_by_two_standard_errors(noise, chosen):
    run = on_creek(["outside(official)", "auto"], with_rival(noise), 2010)
    assert run.forecast.query("rank == 1")["model"].item() == "outside(official)"
    assert run.forecast.query("selected")["model"].item() == chosen
    assert (t_of_gain(run, 2024) > 2) == (chosen != "auto")
    said = "ranked first, but no model has beaten auto" if chosen == "auto" else "in place of auto"
    assert said in str(run)
    for row in run.tables["choices"].itertuples():
        assert (row.model != "auto") == (row.year >= 2015 and t_of_gain(run, row.year) > 2)


def test_the_study_and_the_second_edition_still_decide():
    models, table = ["auto", "outside(official)"], with_rival(0.4)
    for settings in ({"forecast": {"use": models[1]}}, {"edition": 2}):
        run = on_creek(models, table, 2010, **settings)
        assert run.forecast.query("selected")["model"].item() == models[1]


@pytest.mark.parametrize(
    "rules",
    [{}, {"rank_scale": "scaled", "rank_by": ["rmse", "coverage", "r2"]}, {"rank_years": "own"}],
)
def test_each_past_choice_is_what_a_run_of_that_year_ranked_first(rules):
    models = ["last_year", "mean(3)", "mean(8)", "log(adults) ~ sst", "rate(smolts)"]
    validation = {"schemes": ["hindcast"], **rules}
    run = on_creek(models, hindcast_from=2008, validation=validation)
    choices = run.tables["choices"].set_index("year")
    assert choices["model"].nunique() > 1
    for year in (2010, 2012, 2017):
        then = on_creek(models, None, 2008, validation=validation, forecast={"year": year}).forecast
        first = then.loc[then["rank"].idxmin()]
        columns = ["model", "point", "lower", "upper", "observed"]
        assert first["selected"] and list(choices.loc[year, columns]) == list(first[columns])
    missed = 100 * (choices["point"] / choices["observed"] - 1).abs().mean()
    assert f"would then have been chosen missed by {missed:.0f}% on average" in str(run)


def test_two_years_ahead_a_choice_does_not_know_last_years_error():
    def choices(table):
        run = on_creek(["last_year", "mean(5)"], table, 2018, forecast={"year": 2025})
        return run.tables["choices"].query("year <= 2019")["model"].tolist()

    for factor in (0.2, 5):
        table = creek().astype({"adults": float})
        table.loc[18, "adults"] *= factor
        assert choices(table) == ["last_year", "last_year"]


def test_a_stand_in_is_named_beside_the_number():
    table = pd.concat(
        [creek().assign(stock="Elk"), creek().assign(stock="Sixes")], ignore_index=True
    )
    table.loc[49, "sst"] = np.nan
    run = bridge.forecast(
        table,
        time="year",
        target="adults",
        stock="stock",
        models={"warm": "log(adults) ~ sst", "naive": "last_year"},
        hindcast_from=2021,
        settings=HINDCAST | {"forecast": {"use": "warm"}},
    )
    elk, sixes = (
        next(line for line in str(run).splitlines() if line.startswith(f"{stock} "))
        for stock in ("Elk", "Sixes")
    )
    assert "naive (no forecast from warm)" in sixes and "no forecast" not in elk
    assert run.tables["notes"].query("kind == 'stand-in'")["stock"].tolist() == ["Sixes"]
