"""The loop, metrics and ranks."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bridge
from bridge.evaluation.comparison import across_stocks, mean_difference
from bridge.evaluation.metrics import metrics_table
from bridge.evaluation.ranks import ranks_table
from bridge.evaluation.screen import screen_table
from tests.support import HINDCAST, coho, notes, plain_r, same


def _rows(model, point, observed, years=None, stock="s"):
    point = np.array(point, dtype=float)
    years = years or range(len(point))
    return pd.DataFrame(
        {
            "stock": stock,
            "model": model,
            "scheme": "hindcast",
            "year": years,
            "point": point,
            "observed": observed,
            "lower": point - 15,
            "upper": point + 15,
        }
    )


def test_metrics_worked_by_arithmetic():
    rows = _rows("m", [110, 150, 400], [100, 200, 400]).assign(
        previous=[80, 100, 200], crps=[1, 2, 6]
    )
    log_errors = np.log([1.1, 0.75, 1])
    expected = {
        "n": 3,
        "mre": -40 / 3,
        "mae": 20,
        "mpe": -5,
        "mape": 35 / 3,
        "median_ape": 10,
        "max_ape": 25,
        "rmse": np.sqrt(2600 / 3),
        "mase": 60 / 320,
        "r2": stats.pearsonr(rows.point, rows.observed)[0] ** 2,
        "log_skill": 1 - log_errors @ log_errors / (2 * np.log(2) ** 2),
        "coverage": 200 / 3,
        "interval_score": 30 + 10 * 35 / 3,
        "crps": 3,
    }
    assert metrics_table(rows, 0.8).iloc[0][list(expected)].to_dict() == pytest.approx(expected)


def test_ties_share_a_rank():
    rows = pd.concat(
        [_rows("a", [90, 110], 100), _rows("b", [110, 90], 100), _rows("c", [100, 130], 100)]
    )
    ranks = ranks_table(rows, ["mae", "mre"], 0.8)
    assert ranks[["mae", "rank_sum", "rank"]].to_numpy().tolist() == [
        [1.5, 3, 1.5],
        [1.5, 3, 1.5],
        [3, 6, 3],
    ]
    assert ranks_table(rows, ["mae"], 0.8, scaled=True)["mae"].tolist() == [1, 1, 3]


def test_models_are_ranked_on_shared_years():
    rows = pd.concat([_rows("all", [101] * 5 + [200] * 5, 100), _rows("easy", [105] * 5, 100)])
    assert metrics_table(rows, 0.8)[["n", "mae"]].to_numpy().tolist() == [[10, 50.5], [5, 5]]
    assert ranks_table(rows, ["mae"], 0.8)[["n", "rank"]].to_numpy().tolist() == [[5, 1], [5, 2]]


def test_comparison_across_stocks():
    rows = pd.concat(
        [
            _rows(m, [p] * 2, 100, stock=s)
            for s, pair in {"x": (110, 130), "y": (80, 90), "z": (105, 150)}.items()
            for m, p in zip("ab", pair, strict=True)
        ]
    )
    table = across_stocks(rows, 0.8).set_index("model")
    assert table["pooled_mpe"].tolist() == pytest.approx([-5 / 3, 70 / 3])
    assert table["first_mae"].tolist() == pytest.approx([200 / 3, 100 / 3])


def test_a_difference_is_a_t_test_that_runs_of_luck_weaken():
    alternating = np.array([3.0, -1, 4, 0, 5, -2, 2, 1])
    test = stats.ttest_1samp(alternating, 0)
    assert mean_difference(alternating)[1:] == pytest.approx(
        (*test.confidence_interval(), test.pvalue)
    )
    assert mean_difference(np.sort(alternating))[3] > 2 * test.pvalue


@pytest.mark.r
def test_schemes_train_on_the_right_years(queets):
    expected = plain_r(
        """f <- function(i, rows) predict(lm(adults ~ smolts, d[rows, ]), d[i, ])
        out("loo", sapply(1:23, function(i) f(i, setdiff(1:23, i)))); out("expanding", sapply(15:23, function(i) f(i, 1:(i - 1))))
        out("sliding", sapply(15:23, function(i) f(i, i - 8:1)))""",
        d=queets,
    )
    both = coho(queets, "adults ~ smolts", hindcast_from=1993, settings={}).validation.groupby(
        "scheme"
    )["point"]
    same(both.get_group("loo"), expected["loo"], 1e-8)
    same(both.get_group("hindcast"), expected["expanding"], 1e-8)
    sliding = coho(
        queets,
        "adults ~ smolts",
        hindcast_from=1993,
        settings={"validation": {"window": 8, "schemes": ["hindcast"]}},
    )
    same(sliding.validation["point"], expected["sliding"], 1e-8)


def test_a_failed_fold_keeps_its_row_and_reason(queets):
    queets.loc[[15, 18], "smolts"] = None
    models = {
        "line": "adults ~ smolts",
        "both": {"type": "ensemble", "members": ["line", "last_year"]},
    }
    run = coho(queets, models, hindcast_from=1992)
    failed = run.validation.query("status != 'ok'")
    assert failed[["model", "year"]].to_numpy().tolist() == [
        ["line", 1994],
        ["both", 1994],
        ["line", 1997],
        ["both", 1997],
    ]
    assert failed["point"].isna().all() and failed["status"].str.contains("smolts is blank").all()
    assert run.metrics[["n", "n_failed"]].to_numpy().tolist() == [[8, 2]] * 2


def test_a_run_of_zero_gives_no_infinite_error(queets):
    queets.loc[20, "adults"] = 0
    run = coho(queets, ["mean(3)", "auto"])
    assert np.isfinite(run.metrics[["mape", "log_skill", "crps"]]).all(axis=None)
    assert (run.metrics["n_percent"] == run.metrics["n"] - 1).all()
    assert "1999 The run was 0" in notes(run)


def test_categories_and_levels(queets):
    settings = {**HINDCAST, "categories": {"poor": 0, "good": 12000}, "levels": {"goal": 5800}}
    run = coho(queets, "log(adults) ~ 1", settings=settings)
    logs = np.log(queets["adults"].dropna())
    law = stats.t(22, logs.mean(), logs.std() * np.sqrt(1 + 1 / 23))
    expected = [law.cdf(np.log(12000)), law.sf(np.log(12000)), law.sf(np.log(5800))]
    assert run.tables["categories"]["chance"].tolist() == pytest.approx(
        100 * np.array(expected), abs=0.02
    )
    assert run.forecast["category"].item() == "poor"


def test_an_outside_forecast_is_scored_and_compared(queets):
    official = pd.DataFrame({"year": range(1990, 2003), "theirs": 10000.0})
    settings = {**HINDCAST, "join": [{"file": official, "time": "year", "columns": ["theirs"]}]}
    run = coho(
        queets,
        {"official": "outside(theirs)", "auto": "auto"},
        hindcast_from=1993,
        settings=settings,
    )
    assert run.metrics["mae"][0] == pytest.approx((queets["adults"][14:23] - 10000).abs().mean())
    difference = run.tables["differences"].iloc[0]
    assert difference["against"] == "official" and difference["lower"] < 0 < difference["upper"]
    assert "theirs" not in run.record["models"][1]["covariates"]


@pytest.mark.r
def test_the_screen_allows_for_autocorrelation():
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.normal(size=(40, 3)).cumsum(axis=0), columns=["y", "a", "b"])
    expected = plain_r(
        """j <- 1:8; rho <- function(x) acf(x, 8, plot = FALSE)$acf[-1] * 40 / (40 - j)
        n <- sapply(d[-1], function(x) 1 / (1 / 40 + 2 / 40 * sum((40 - j) / 40 * rho(x) * rho(d$y)))); r <- cor(d)[1, -1]
        p <- 2 * pt(-abs(r) * sqrt((n - 2) / (1 - r^2)), n - 2); out("all", rbind(r, n, p, p.adjust(p, "holm")))""",
        d=table,
    )
    found = screen_table(table["y"].to_numpy(), {name: table[name].to_numpy() for name in "ab"})
    same(found[["r", "effective_n", "p_value", "p_adjusted"]], expected["all"], 1e-10)


def test_an_earlier_year_is_forecast_as_it_would_have_been(queets):
    cut = queets[queets["brood_year"] <= 1997].assign(
        adults=lambda t: t["adults"].mask(t["brood_year"] == 1997)
    )
    then, now = (
        coho(cut, ["auto", "ricker"], settings={}),
        coho(queets, ["auto", "ricker"], year=1997, settings={}),
    )
    pd.testing.assert_frame_equal(then.validation, now.validation)
    pd.testing.assert_frame_equal(
        then.forecast.drop(columns="observed"), now.forecast.drop(columns="observed")
    )
    with pytest.raises(bridge.BridgeError, match="no year to hindcast from 2050"):
        coho(queets, "ricker", hindcast_from=2050)
