"""Every figure of a forecast, and of a total, comes from one distribution."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import bridge
from bridge.core.centring import centred
from bridge.core.distribution import Distribution, Tabulated, mixture, sum_grid
from bridge.core.history import History
from bridge.evaluation import outcomes
from bridge.evaluation.choice import Choice, Reason
from bridge.evaluation.outcomes import Forecast, StockResult
from bridge.evaluation.totals import stock_totals
from bridge.runs.check import Inconsistent, check_run
from tests.support import broods, by_age, on_creek

P = np.linspace(0.001, 0.999, 999)


def lognormal(median, sd):
    return Distribution(median, lambda p: median * np.exp(sd * special.ndtri(p)))


@pytest.mark.parametrize("weight", [0.5, 0.7, 0.97])
def test_an_average_of_far_apart_members_becomes_the_median(weight):
    parts, weights = [lognormal(100, 0.2), lognormal(3000, 0.2)], np.array([weight, 1 - weight])
    made = Distribution(weights @ [100, 3000], mixture(parts, weights))
    moved = centred(made)
    assert moved.quantile(np.array([0.5]))[0] == moved.point == made.point
    assert (np.diff(moved.quantile(P)) >= 0).all()
    if weight < 0.9:
        assert moved.bounds(0.8) == pytest.approx(made.bounds(0.8))


def test_a_stored_distribution_gives_any_quantile():
    kept = Tabulated.of(lognormal(500, 0.6), np.array([0.1])).distribution()
    np.testing.assert_allclose(kept.quantile(P), 500 * np.exp(0.6 * special.ndtri(P)), rtol=1e-4)
    assert kept.bounds(0.8)[0] == pytest.approx(500 * np.exp(-0.6 * 1.2815515655446), rel=1e-12)


def test_the_total_is_the_median_of_a_plain_simulation():
    results, choices = [], {}
    for stock in map(str, range(20)):
        row = Forecast(stock, 2025, "m", 1000, scheme="forecast")
        kept = Tabulated.of(lognormal(1000, 0.8), np.array([0.5]))
        results.append(StockResult(stock, [row], tabulated={("m", "forecast", 2025): kept}))
        choices[stock] = [Choice(row, kept.distribution(), Reason.ONLY)]
    [total] = stock_totals(results, choices)
    rng = np.random.default_rng(1)  # With no past errors, the stocks' correlation is 0.3.
    scores = 0.3**0.5 * rng.normal(size=(100_000, 1)) + 0.7**0.5 * rng.normal(size=(100_000, 20))
    expected = np.quantile((1000 * np.exp(0.8 * scores)).sum(axis=1), [0.5, 0.1, 0.9])
    made = total.distribution
    np.testing.assert_allclose([made.point, *made.bounds(0.8)], expected, rtol=0.03)
    assert total.sum_of_stocks == 20_000


def test_a_tail_with_no_end_stays_in_the_sum():
    endless = Distribution(1, lambda p: np.where(p < 0.7, 2 * p, np.inf))
    grid = sum_grid([endless, lognormal(10, 0)], np.eye(2), mirrored=True)
    assert grid[len(grid) // 2] == pytest.approx(11, abs=0.02) and grid[-40] == np.inf


@pytest.fixture(scope="module")
def many_stocks():
    runs = np.random.default_rng(3).lognormal(8, 0.7, 20 * 16).round()
    stocks = np.repeat([f"S{n}" for n in range(20)], 16)
    return pd.DataFrame({"stock": stocks, "year": [*range(2009, 2025)] * 20, "run": runs})


def test_the_total_is_hindcast_as_it_is_forecast(many_stocks):
    options = {"models": ["mean(3)", "last_year"], "hindcast_from": 2016, "jobs": 1}
    options["settings"] = {"validation": {"schemes": ["hindcast"]}}
    now, then = (bridge.forecast(many_stocks, year=year, **options) for year in (2025, 2023))
    total, figures = now.tables["total"], ["point", "lower", "upper"]
    assert ((total["lower"] < total["point"]) & (total["point"] < total["upper"])).all()
    np.testing.assert_allclose(
        total.query("year == 2023")[figures], then.tables["total"].query("year == 2023")[figures]
    )
    [row] = total.query("selected and scheme == 'forecast'").itertuples()
    assert row.model == "put forward"
    assert row.sum_of_stocks == pytest.approx(now.forecast.query("selected")["point"].sum())
    assert f"{row.point:,.0f} fish" in str(now)
    assert f"sum of the stocks' forecasts, {row.sum_of_stocks:,.0f}, because" in str(now)


def test_a_corrected_forecast_is_called_a_mean_and_gives_its_median():
    run = on_creek({"m": {"formula": "log(adults) ~ sst", "bias": "lognormal"}})
    median = on_creek(["log(adults) ~ sst"]).forecast["point"].item()
    assert "the mean forecast" in str(run) and f"above {median:,.0f} as below" in str(run)


@pytest.fixture(scope="module")
def tables():
    settings = {"categories": {"weak": 0, "strong": 4e5}}
    return by_age(broods(), ["last_year", "mean(3)"], hindcast_from=2022, settings=settings).tables


@pytest.mark.parametrize(
    ("name", "column", "factor", "said"),
    [
        ("forecast", "point", 1.001, "a median is not the 50% quantile"),
        ("forecast", "upper", 1.001, "the upper bound is not its quantile"),
        ("validation", "lower", 1000, "validation has its bounds out of order"),
        ("validation", "lower", -1, "fewer than zero fish"),
        ("total", "point", 0.01, "total has a point outside its bounds"),
        ("forecast_by_age", "point", 1.001, "the ages do not add up in forecast"),
        ("categories", "chance", 0.9, "chances do not add up"),
    ],
)
def test_the_check_finds_a_number_that_disagrees(name, column, factor, said, tables):
    check_run(tables, [], 0.8)
    spoilt = tables[name].assign(**{column: tables[name][column] * factor})
    with pytest.raises(Inconsistent, match=said):
        check_run({**tables, name: spoilt}, [], 0.8)


def test_a_run_that_saw_its_own_year_is_not_made(monkeypatch):
    monkeypatch.setattr(History, "_without_outcomes", lambda self, rows, names: rows)
    monkeypatch.setattr("bridge.reuse.kept.most_bytes", 0)
    with pytest.raises(Inconsistent, match="(?s)saw a later run.*fault in salmon-bridge"):
        on_creek(["mean(7)"])


def test_a_run_whose_median_is_off_is_not_made(monkeypatch):
    monkeypatch.setattr(outcomes, "centred", lambda made: made)
    monkeypatch.setattr("bridge.reuse.kept.most_bytes", 0)
    with pytest.raises(Inconsistent, match="a median is not the 50% quantile"):
        on_creek(["ensemble(lag(3), geometric_mean(7))"])
