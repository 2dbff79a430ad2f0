"""Goals and harvest, against closed forms in plain R."""

import numpy as np
import pandas as pd
import pytest

import bridge
from tests.support import COUNTS, broods, by_age, creek, invoke, notes, on_creek, plain_r, same

LINE = "log(adults) ~ smolts"
RULE = [[0, 0], [1000, 0.1], [2000, 0.5]]
# The run is log-t: Q(p) = exp(m + s qt(p)), and P(R ≥ x) = 1 − pt((log x − m) / s).
LOG_T = """
fit_to <- function(n) {
  fit <- lm(log(adults) ~ smolts, d[1:n, ]); p <- predict(fit, d[n + 1, ], se.fit = TRUE)
  m <- p$fit[[1]]; s <- sqrt(p$se.fit^2 + p$residual.scale^2); df <- p$df
  list(point = exp(m), Q = function(p) exp(m + s * qt(p, df)), above = function(x) 1 - pt((log(x) - m) / s, df))
}
rate <- function(run) approx(c(0, 1000, 2000), c(0, 0.1, 0.5), run, rule = 2)$y
f <- fit_to(24)
"""


@pytest.mark.r
@pytest.mark.parametrize(
    ("settings", "low", "middle", "risk", "catch"),
    [
        ({"goal": 700}, 700, 700, 0.2, "0"),
        ({"goal": [600, 1000], "risk": 0.125, "harvest": 300}, 600, 800, 0.125, "300"),
        ({"goal": 700, "rule": RULE}, 700, 700, 0.2, "f$point * rate(f$point)"),
        ({"goal": 2500}, 2500, 2500, 0.2, "0"),
    ],
)
def test_the_harvest_figures(settings, low, middle, risk, catch):
    run = on_creek([LINE], management=settings)
    (found,) = run.tables["harvest"].to_dict("records")
    expected = plain_r(
        f"""{LOG_T}
        out("surplus", pmax(c(f$point, f$Q(c(0.1, 0.9))) - {middle}, 0))
        out("safe", max(f$Q({risk}) - {low}, 0))
        out("catch", {catch})
        out("chance", 100 * f$above({low} + c({catch}, 0)))""",
        d=creek(),
    )
    same([found[f"surplus{end}"] for end in ("", "_lower", "_upper")], expected["surplus"], 1e-9)
    assert found["safe_harvest"] == pytest.approx(expected["safe"][0], rel=2e-4)
    assert np.nan_to_num(found["harvest"]) == pytest.approx(expected["catch"][0], rel=1e-9)
    chances = [found["chance_goal"], found["chance_unfished"]]
    assert chances == pytest.approx(expected["chance"], abs=0.02)
    assert (found["goal"], found["year"]) == (middle, 2024)


@pytest.mark.r
def test_the_picture_and_the_record_of_the_advice():
    run = on_creek([LINE], hindcast_from=2012, management={"goal": 900, "rule": RULE})
    curve, record = run.tables["harvest_chances"], run.tables["harvest_record"]
    expected = plain_r(
        f"""{LOG_T}
        out("chance", 100 * f$above(900 + curve$harvest))
        past <- lapply(12:23, fit_to); came <- d$adults[13:24]
        out("surplus", pmin(sapply(past, function(f) max(f$point - 900, 0)), came))
        out("safe_harvest", pmin(sapply(past, function(f) max(f$Q(0.2) - 900, 0)), came))
        out("rule", pmin(sapply(past, function(f) f$point * rate(f$point)), came))
        out("came", came)""",
        d=creek(),
        curve=curve,
    )
    assert list(curve["chance_goal"]) == pytest.approx(expected["chance"], abs=0.02)
    for policy in ("surplus", "safe_harvest", "rule"):
        own, left = record[record["policy"] == policy], expected["came"] - expected[policy]
        assert list(own["year"]) == list(range(2012, 2024))
        same(own["harvest"], expected[policy], 2e-4)
        same(own["forgone"], np.maximum(left - 900, 0), 2e-4)
        assert list(own["goal_met"]) == list(left >= 900)
        assert 0 < own["goal_met"].sum() < 12


def test_the_record_sees_no_later_year():
    def record(table):
        run = on_creek([LINE, "mean(3)"], table, 2010, management={"goal": 900})
        return run.tables["harvest_record"].query("year < 2018")

    changed = creek()
    changed.loc[changed["year"].between(2018, 2023), "adults"] = [9000, 10, 7000, 20, 5000, 30]
    pd.testing.assert_frame_equal(record(changed), record(creek()))


def test_each_stock_has_its_own(tmp_path):
    stocks = list(broods()["stock"].unique())
    first, second = stocks[:2]
    run = by_age(
        broods(),
        "last_year",
        goal=[f"{first}=10,000", f"{second}=2000:4000"],
        settings={
            "levels": {"record": {first: 9e5}, second: {"floor": 100}},
            "categories": {"weak": 0, "usual": "25%", "strong": "75%"},
        },
    )
    assert run.tables["harvest"][["stock", "goal"]].to_numpy().tolist() == [
        [first, 1e4],
        [second, 3e3],
    ]
    chances = run.tables["categories"]
    assert chances.query("kind == 'level'")[["stock", "name"]].to_numpy().tolist() == [
        [first, "record"],
        [second, "floor"],
    ]
    runs = broods().dropna(subset="returns").groupby(["stock", "year"])["returns"].sum()
    for stock in stocks:
        starts = chances.query("kind == 'range' and stock == @stock")["from"]
        assert list(starts) == pytest.approx([0, *runs[stock].quantile([0.25, 0.75])])
    assert "applied to each" not in notes(run)
    run.save(tmp_path, report=False)
    assert bridge.verify(tmp_path).ok


@pytest.mark.parametrize("settings", [{"management": {"goal": 5}}, {"levels": {"goal": 5}}])
def test_one_goal_for_several_stocks_is_pointed_out(settings):
    assert "applied to each of the 3 stocks" in notes(
        by_age(broods(), "last_year", settings=settings)
    )


def test_percentiles_of_pink_salmon_are_of_their_own_line():
    table = pd.DataFrame({"year": range(2000, 2024), "run": [100, 9000] * 12 + np.arange(24)})
    run = bridge.forecast(
        table, models="lag(2)", settings={"categories": {"low": 0, "high": "50%"}}
    )
    assert run.tables["categories"]["from"].iloc[-1] == 111


def test_in_season_the_catch_so_far_is_taken_off():
    line = {"through": "07-05", "models": "timing", "every_day": False, "goal": 100_000}
    run = bridge.inseason(COUNTS, count=["catch", "escapement"], **line)
    days = pd.read_csv(COUNTS).query("'2025' < date <= '2025-07-05'")
    (found,), point = run.tables["harvest"].to_dict("records"), run.forecast["point"][0]
    assert found["surplus"] == pytest.approx(point - 100_000)
    assert found["caught"] == days["catch"].sum() > 0
    to_come = point - days["catch"].sum() - days["escapement"].sum()
    assert found["remaining"] == pytest.approx(min(found["surplus"] - found["caught"], to_come))
    # Fish that have passed a weir cannot be caught, however small the goal.
    run = bridge.inseason(COUNTS, count="escapement", **line | {"goal": 1})
    left = run.forecast["point"][0] - days["escapement"].sum()
    assert run.tables["harvest"]["remaining"][0] == pytest.approx(left)


@pytest.mark.parametrize(
    ("typed", "section", "said"),
    [
        ("--goal=-500", "", "the goal is -500, which is negative"),
        ("--goal=9:3", "", "runs from 9 down to 3"),
        ("--goal=lots", "", "--goal lots is not a number"),
        ("--goal=Crek=5", "", "'Crek', which is not a stock in the table. Did you mean 'creek'?"),
        ("--risk=20", "", "the risk is 20.\nGive a chance between 0 and 1"),
        (
            "--seed=1",
            "[management]\nrule = [[0, 0], [9, 0.1], [5, 0.2]]",
            "do not rise: 5 follows 9",
        ),
        ("--seed=1", "[management]\nrule = [[0, 0], [9, 25]]", "a rate of 25"),
        (
            "--harvest=4",
            "[management]\nrule = [[0, 0.1]]",
            "both a planned catch and a harvest rule",
        ),
        ("--seed=1", "[levels.goal]\nElk = 4", "neither 'goal' nor 'Elk' is a stock"),
        ("--seed=1", "[categories]\nlow = 'few'", "low is 'few'"),
        ("--issued=officail", "", "officail"),
    ],
)
def test_a_wrong_goal_or_rule_is_refused(typed, section, said, tmp_path):
    creek().to_csv(tmp_path / "creek.csv", index=False)
    (study := tmp_path / "creek.toml").write_text(
        f'format = 1\n[data]\nfile = "creek.csv"\n{section}'
    )
    done = invoke("forecast", study, typed, "--out", tmp_path / "run")
    assert done.returncode == 2 and said in done.stderr
    assert not (tmp_path / "run").exists()
