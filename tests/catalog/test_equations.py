"""The equation that a report prints, worked out in plain R, gives the forecast beside it."""

import re

import numpy as np
import pandas as pd
import pytest

import bridge
from bridge.catalog.entries import EVERY_MODEL
from bridge.report.lookup import RunTables
from bridge.report.review.model_words import account_of
from tests.support import COUNTS, ROOT, broods, creek, plain_r

pytestmark = pytest.mark.r
NO_TESTS = {"validation": {"schemes": []}}


def in_r(equation):
    """The right side as R code, after a line that sets i."""
    right, _, span = equation.partition(" = ")[2].partition(", for i ")
    span = span.replace("over all years", "from 1").replace("from ", "(").replace(" to ", "):")
    code = f"i <- {span or 'seq_along(e)'}; {right}"
    for printed, written in {"×": "*", "−": "-", "σ²": "s2", "²": "^2", "γ": "g"}.items():
        code = code.replace(printed, written)
    return code


def check(run, setup, points, tolerance=1e-9, **tables):
    """`setup` has the R code that gives each model's letters their values."""
    tables_of_run = RunTables(run.record, run.tables)
    lines = [
        f'local({{ e <- 0; {letters}; {in_r(account_of(tables_of_run, name).equation)} }}) -> x; out("{name}", x)'
        for name, letters in setup.items()
    ]
    found = plain_r("\n".join(lines), **tables)
    assert {name: found[name][0] for name in setup} == pytest.approx(points, rel=tolerance)


def line(formula):
    return f"fit <- lm({formula}); a <- coef(fit)[1]; b <- coef(fit)[2]; e <- resid(fit); s2 <- sigma(fit)^2"


def points_of(table):
    return dict(zip(table["model"], table["point"], strict=True))


@pytest.mark.parametrize("horizon", [1, 2])
def test_models_of_a_yearly_table(horizon):
    table = creek().assign(official=np.linspace(900, 2000, 25))
    table.loc[25 - horizon :, "adults"] = None
    models = {
        "last": "last_year",
        "lag": "lag(3)",
        "mean": "mean",
        "mean7": "mean(7)",
        "geometric": "geometric_mean(5)",
        "geometric too": "mean(3, geometric = TRUE)",
        "rate": "rate(smolts)",
        "weighted": 'rate(smolts, average = "weighted")',
        "median": 'rate(smolts, 8, average = "median")',
        "all": {"type": "rate", "predictor": "smolts", "years": "all"},
        "outside": "outside(official)",
        "both": "ensemble(last, mean)",
        "on logs": 'ensemble(last, mean, scale = "log")',
    }
    run = bridge.forecast(table, target="adults", models=models, year=2024, settings=NO_TESTS)
    letters = (
        f"R <- d$adults; smolts <- d$smolts; official <- d$official; t <- 25; T <- {25 - horizon};"
        "F <- c(R[T], mean(R[T - 0:3]))"
    )
    check(run, dict.fromkeys(models, letters), points_of(run.forecast), d=table)


def test_the_weighted_rate_for_queets(queets):
    model = {"rate": 'rate(smolts, average = "weighted")'}
    run = bridge.forecast(queets, target="adults", models=model, settings=NO_TESTS)
    letters = "R <- d$adults; smolts <- d$smolts; t <- 24; T <- 23"
    check(run, {"rate": letters}, {"rate": 20980}, tolerance=3e-5, d=queets)
    assert round(run.forecast["point"][0]) == 20980


def test_ricker_and_a_regression_with_arima_errors(queets):
    models = {
        "ricker": "ricker",
        "median": 'ricker(bias = "none")',
        "sst": "ricker_sst(SSTAMJ)",
        "arima": {"type": "arima", "order": [0, 0, 0], "covariates": ["smolts", "SSTAMJ"]},
    }
    run = bridge.forecast(
        queets, target="adults", spawners="spawners", models=models, settings=NO_TESTS
    )
    ricker = "log(adults / spawners) ~ I(-spawners)"
    new = "S <- d$spawners[24]; SST <- d$SSTAMJ[24]"
    setup = {
        **dict.fromkeys(("ricker", "median"), f"{line(f'{ricker}, d')}; {new}"),
        "sst": f"{line(f'{ricker} + SSTAMJ, d')}; g <- coef(fit)[3]; {new}",
        # With no autoregression, the errors' forecast is 0 and the rest is least squares.
        "arima": f"{line('adults ~ smolts + SSTAMJ, d')}; b1 <- b; b2 <- coef(fit)[3]; t <- 24;"
        "e <- numeric(24); smolts <- d$smolts; SSTAMJ <- d$SSTAMJ",
    }
    check(run, setup, points_of(run.forecast), tolerance=1e-6, d=queets)


def test_sibling_regressions():
    table = (
        broods().query("stock == 'Alder Creek' and age in ('1.2', '1.3')").dropna(subset="returns")
    )
    wide = table.pivot(index="year", columns="age", values="returns")
    pairs = pd.DataFrame({"y": wide["1.3"], "x": wide["1.2"].shift()}).dropna()
    on_logs, plain = line("log(y) ~ log(x), d"), "b <- coef(lm(y ~ 0 + x, d))"
    setup = {
        "sibling": on_logs,
        "sibling(bias = 'none')": on_logs,
        "sibling(bias = 'smearing')": on_logs,
        "sibling(bias = 'lognormal-ml')": on_logs,
        "sibling_hybrid": on_logs,
        "sibling_significant": on_logs,
        "sibling_pooled_log": on_logs,
        "sibling_dynamic(slope = 'fixed')": on_logs,
        "sibling_dynamic(intercept = 'absent', unit = 5)": "u <- 5; b <- coef(lm(log(y / u) ~ 0 + log(x / u), d))",
        "sibling_linear": plain,
        "sibling_pooled": plain,
    }
    run = bridge.forecast(table, target="returns", models=list(setup), settings=NO_TESTS)
    new = f"sibling <- younger <- {wide['1.2'].iloc[-1]}"
    points = points_of(run.tables["forecast_by_age"].query("age == '1.3'"))
    check(run, {name: f"{code}; {new}" for name, code in setup.items()}, points, d=pairs)


def test_run_timing():
    run = bridge.inseason(COUNTS, count="catch", through="07-05", models="timing", every_day=False)
    days = pd.read_csv(COUNTS, parse_dates=["date"])
    days["so_far"] = days["catch"].where(days["date"].dt.strftime("%m-%d") <= "07-05", 0)
    seasons = days.groupby(days["date"].dt.year)[["catch", "so_far"]].sum()
    letters = "R <- d$catch; count <- d$so_far; t <- nrow(d); T <- t - 1"
    check(run, {"timing": letters}, points_of(run.forecast), d=seasons)


def test_every_model_has_a_sentence_and_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in (ROOT / "docs").rglob("*.md"))
    sentences = {name: entry.describe({}).what for name, entry in EVERY_MODEL.items()}
    for name, sentence in sentences.items():
        assert re.fullmatch(r"[A-Z].{15,}\.", sentence), name
        assert name == "formula" or f"`{name}" in manual, name
