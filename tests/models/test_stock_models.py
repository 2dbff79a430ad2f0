"""Simple, Ricker, sibling and time-series models, against R, closed forms and known parameters."""

import numpy as np
import pandas as pd
import pytest

import bridge
from bridge.models import gls
from tests.support import broods, by_age, coho, notes, plain_r, same

NO_VALIDATION = {"validation": {"schemes": []}}


def test_simple_models(queets):
    runs, smolts = queets["adults"].to_numpy(), queets["smolts"].to_numpy()
    expected = {
        "last_year": 10234,
        "lag(4)": 29359,
        "mean(3)": (16132 + 13337 + 10234) / 3,
        "geometric_mean(2)": np.sqrt(13337 * 10234),
        "rate(smolts)": np.mean(runs[18:23] / smolts[18:23]) * 384103,
    }
    assert coho(queets, list(expected)).forecast["point"].tolist() == pytest.approx(
        list(expected.values())
    )


@pytest.mark.r
def test_ricker_variants_against_r(queets):
    queets.loc[10, "adults"] = None  # A gap, which the AR(1) errors must step over.
    expected = plain_r(
        """y <- log(d$adults / d$spawners)[1:23]; s <- d$spawners / 1e4; back <- function(m, v) 13833 * exp(m + v / 2)
        fit <- lm(y ~ s[1:23]); out("ricker", back(sum(coef(fit) * c(1, s[24])), sigma(fit)^2))
        fit <- arima(y, c(1, 0, 0), xreg = s[1:23], method = "ML", optim.control = list(reltol = 1e-14))
        out("ar1", c(back(predict(fit, newxreg = s[24])$pred, fit$sigma2), coef(fit)[1]))""",
        d=queets,
    )
    run = coho(queets, ["ricker", "ricker_ar1"], settings=NO_VALIDATION)
    same(run.forecast["point"][0], expected["ricker"], 1e-10)
    np.testing.assert_allclose(
        [run.forecast["point"][1], run.record["models"][1]["parameter"]], expected["ar1"], rtol=1e-4
    )


def _walk(years, seed=2):
    rng = np.random.default_rng(seed)
    x = np.column_stack([np.ones(years), rng.uniform(0, 2, years)])
    return x, 1.5 + rng.normal(0, 0.2, years).cumsum() - 0.7 * x[:, 1] + rng.normal(0, 0.4, years)


@pytest.mark.r
def test_the_random_walk_is_rs_kalman_filter():
    x, y = _walk(60)
    line = gls.random_walk(x, np.append(y[:-1], np.nan))
    expected = plain_r(
        f"""z <- d$y[1:59] - ({line.coefficients[1]}) * d$x[1:59]
        model <- list(T = matrix(1), Z = 1, h = 1, V = matrix({line.parameter}), a = 0, P = matrix(1e7), Pn = matrix(1e7))
        out("level", KalmanRun(z, model)$states[59])
        # Differences of a walk with noise are MA(1), whose likelihood is the restricted one.
        fit <- arima(d$y[1:59], c(0, 1, 1), xreg = d$x[1:59], optim.control = list(reltol = 1e-14))
        out("ratio", -(1 + coef(fit)[1])^2 / coef(fit)[1])""",
        d=pd.DataFrame({"x": x[:, 1], "y": y}),
    )
    same(line.mean[-1] - line.coefficients[1] * x[-1, 1], expected["level"], 1e-6)
    same(line.parameter, expected["ratio"], 0.1)  # arima does not count the slope as estimated.


def test_known_parameters_are_recovered():
    x, y = _walk(600)
    walk = gls.random_walk(x, y)
    assert (walk.coefficients[1], walk.variance, walk.parameter) == pytest.approx(
        (-0.7, 0.16, 0.25), rel=0.25
    )
    errors = np.random.default_rng(1).normal(0, 0.4, 600)
    for i in range(1, 600):
        errors[i] += 0.6 * errors[i - 1]
    line = gls.autoregressive(x, x @ [1.5, -0.7] + errors)
    assert (*line.coefficients, line.variance, line.parameter) == pytest.approx(
        (1.5, -0.7, 0.16, 0.6), rel=0.12
    )


@pytest.mark.r
def test_the_mixed_model_is_nlmes_and_recovers_its_parameters():
    rng, parts = np.random.default_rng(4), []
    for i in range(8):
        spawners, sst, errors = (
            rng.uniform(200, 2000, 41),
            rng.normal(size=41),
            rng.normal(0, 0.3, 41),
        )
        for t in range(1, 41):
            errors[t] += 0.5 * errors[t - 1]
        y = rng.normal(1.5, 0.3) - 0.0007 * spawners + rng.normal(-0.3, 0.1) * sst + errors
        parts.append(
            pd.DataFrame(
                {
                    "stock": f"s{i}",
                    "year": range(1980, 2021),
                    "spawners": spawners,
                    "sst": sst,
                    "run": spawners * np.exp(y),
                }
            )
        )
    table = pd.concat(parts)
    run = bridge.forecast(
        table,
        time="year",
        target="run",
        stock="stock",
        year=2020,
        models={"m": {"type": "ricker_mixed", "bias": "none"}},
        settings=NO_VALIDATION,
    )
    fits = pd.DataFrame(run.record["models"])
    assert fits[["a", "b", "effect", "parameter"]].mean().tolist() == pytest.approx(
        [1.5, 0.0007, -0.3, 0.5], rel=0.25
    )
    expected = plain_r(
        """library(nlme); d$y <- log(d$run / d$spawners); past <- d[d$year < 2020, ]; new <- d[d$year == 2020, ]
        fit <- lme(y ~ sst + spawners:stock, past, list(stock = pdDiag(~sst)), corAR1(form = ~ year | stock))
        phi <- coef(fit$modelStruct$corStruct, unconstrained = FALSE)
        out("p", new$spawners * exp(predict(fit, new) + phi * resid(fit)[past$year == 2019]))""",
        d=table,
    )
    np.testing.assert_allclose(run.forecast["point"], expected["p"], rtol=1e-3)  # Two optimisers.


@pytest.mark.r
def test_arima_and_smoothing_are_the_forecast_packages(queets):
    expected = plain_r(
        """library(forecast); y <- d$adults[1:23]
        for (fit in list(auto.arima(y, allowdrift = FALSE), Arima(y, c(1, 0, 1)), ets(y, "ZZN"))) {
          f <- forecast(fit, h = 1, level = 80); out(paste(f$method), c(f$mean, f$lower, f$upper)) }""",
        d=queets,
    )
    run = coho(queets, ["arima", "arima(c(1, 0, 1))", "smoothing"], settings=NO_VALIDATION)
    assert [entry["method"] for entry in run.record["models"]] == list(expected)
    same(run.forecast[["point", "lower", "upper"]], np.concatenate(list(expected.values())), 1e-10)


@pytest.mark.r
def test_arima_and_smoothing_recover_known_parameters():
    shocks = np.random.default_rng(6).normal(0, 50, 450)
    series = {
        "arima(c(1, 0, 0))": ("ar1", np.convolve(shocks, 0.6 ** np.arange(50))[:450]),
        "smoothing(ANN)": ("alpha", 0.6 * np.append(0, shocks.cumsum()[:-1]) + shocks),
    }
    for model, (name, values) in series.items():
        run = coho(
            pd.DataFrame({"brood_year": range(1550, 2000), "adults": 9000 + values}),
            model,
            settings=NO_VALIDATION,
        )
        assert run.record["models"][0]["coefficients"][name] == pytest.approx(0.6, abs=0.1)


@pytest.fixture
def alder():
    return broods().query("stock == 'Alder Creek'").drop(columns="stock")


@pytest.mark.r
def test_sibling_models_against_r(alder):
    wide = alder.pivot(index="year", columns="age", values="returns").add_prefix("a").reset_index()
    expected = plain_r(
        """n <- nrow(d); lag <- function(x, k) c(rep(NA, k), x)[1:(n + 1)]
        t <- data.frame(y = c(d$a1.3, NA), s = lag(d$a1.2, 1), p = lag(d$a1.2, 1) + lag(d$a1.1, 2)); new <- t[n + 1, ]
        corrected <- function(fit) exp(predict(fit, new) + sigma(fit)^2 / 2)
        out("old", c(corrected(lm(log(y) ~ log(s), t)), predict(lm(y ~ 0 + s, t), new), predict(lm(y ~ 0 + p, t), new),
          corrected(lm(log(y) ~ log(p), t)), exp(predict(lm(log(y) ~ log(s), t), new))))
        out("young", c(rep(mean(tail(d$a1.1, 5)), 4), exp(mean(log(tail(d$a1.1, 5))))))""",
        d=wide,
    )
    models = [
        "sibling",
        "sibling_linear",
        "sibling_pooled",
        "sibling_pooled_log",
        "sibling_significant",
    ]
    ages = by_age(alder, models, settings=NO_VALIDATION).tables["forecast_by_age"]
    same(ages.query("age == '1.3'")["point"], expected["old"], 1e-8)
    same(ages.query("age == '1.1'")["point"], expected["young"], 1e-10)


def test_weak_siblings_fall_back(alder):
    oldest = alder["age"] == "1.3"
    alder.loc[oldest, "returns"] = np.tile([100, 100, 90000, 90000], 10)
    ages = by_age(alder, ["sibling_hybrid", "sibling_significant"], settings=NO_VALIDATION).tables[
        "forecast_by_age"
    ]
    assert ages.query("age == '1.3'")["point"].tolist() == pytest.approx(
        [100, (100**2 * 90000**3) ** 0.2]
    )


@pytest.mark.parametrize("model", ["sibling", "sibling_hybrid", "ricker", "auto", "mean(4)"])
def test_a_rare_or_empty_age_moves_nothing_much(alder, model):
    rare = alder.query("age == '1.3'").assign(age="1.4", returns=np.tile([0, 1, 0, 400, 2], 8))
    more = pd.concat([alder, rare, rare.assign(age="2.2", returns=0)])
    plain, extra = (
        by_age(t, model, settings=NO_VALIDATION).forecast[["point", "lower", "upper"]]
        for t in (alder, more)
    )
    np.testing.assert_allclose(extra, plain, rtol=0.06)


def test_totals_are_narrower_than_the_sum_of_bounds():
    run = by_age(broods(), "sibling")
    for whole, parts in (
        (run.forecast[:1], run.tables["forecast_by_age"][:3]),
        (run.tables["total"].query("scheme == 'forecast'"), run.forecast),
    ):
        added = whole.get("sum_of_stocks", whole["point"])
        assert added.item() == pytest.approx(parts["point"].sum())
        assert (
            parts["lower"].sum()
            < whole["lower"].item()
            < whole["upper"].item()
            < parts["upper"].sum()
        )


def test_a_model_says_which_input_it_lacks(alder):
    run = by_age(
        alder.query("age == '1.2'").drop(columns="sst"),
        ["last_year", "ricker_sst", "sibling", "ricker_pink"],
    )
    for lack in ("It needs SST", "It needs a younger age", "pink salmon stocks"):
        assert lack in notes(run)
    with pytest.raises(bridge.BridgeError, match="It needs spawners"):
        by_age(alder.drop(columns="spawners"), "ricker")
