"""Return rates, regressions with ARIMA errors, and dynamic sibling regressions."""

import numpy as np
import pandas as pd
import pytest

from tests.support import by_age, creek, exported, notes, on_creek, plain_r


def test_the_averages_of_a_rate():
    table = creek()
    table.loc[3, "adults"] = pd.NA
    models = {
        average: {"type": "rate", "predictor": "smolts", "years": "all", "average": average}
        for average in ("mean", "median", "weighted")
    }
    past = table.dropna()
    rates = past["adults"] / past["smolts"]
    expected = [rates.mean(), rates.median(), past["adults"].sum() / past["smolts"].sum()]
    points = on_creek(models, table).forecast["point"]
    np.testing.assert_allclose(points, np.array(expected) * table["smolts"].iloc[-1])


@pytest.mark.r
def test_regression_with_arima_errors_keeps_the_years_before_a_gap(tmp_path):
    rng = np.random.default_rng(2)
    x, errors = rng.normal(size=401), np.zeros(401)
    for t in range(1, 401):
        errors[t] = 0.7 * errors[t - 1] + rng.normal(0, 0.2)
    table = pd.DataFrame(
        {"year": range(1624, 2025), "x": x, "adults": np.exp(9 + 0.5 * x + errors)}
    )
    table.loc[[396, 400], "adults"] = table.loc[330, "x"] = np.nan
    model = {"type": "arima", "covariates": ["x"], "log": True}
    run = on_creek({"auto": model, "ar1": model | {"order": [1, 0, 0]}}, table, 2023)
    code = """fit <- arima(log1p(d$adults[-401]), c(1, 0, 0), xreg = d$x[-401])
    out("point", expm1(predict(fit, newxreg = d$x[401])$pred))"""
    both, _ = exported(run, tmp_path)
    np.testing.assert_allclose(both["point_r"], both["point"], rtol=1e-8)
    assert both["point"][1] == pytest.approx(plain_r(code, d=table)["point"][0], rel=1e-6)
    found = run.record["models"][1]["coefficients"]
    assert found["x"] == pytest.approx(0.5, abs=0.05) and found["ar1"] == pytest.approx(
        0.7, abs=0.15
    )
    assert "Left out of the fit: 1954" in notes(run)


def siblings(intercept, slope):
    rng = np.random.default_rng(6)
    young = rng.normal(7, 0.8, len(intercept) + 1)
    old = intercept + slope * young[:-1] + rng.normal(0, 0.05, len(intercept))
    wide = pd.DataFrame({"year": 2024 - np.arange(len(old), 0, -1), "3": young[1:], "4": old})
    table = wide.melt("year", var_name="age", value_name="returns")
    return table.assign(returns=np.exp(table["returns"])), young, old


def age_four(table, **form):
    run = by_age(table, {"m": {"type": "sibling_dynamic", **form}}, hindcast_from=2023)
    return np.log(run.tables["forecast_by_age"]["point"].iloc[-1]), run


@pytest.mark.parametrize("drifting", ["intercept", "slope"])
def test_a_drifting_coefficient_is_followed(drifting):
    walk = np.linspace(0, 1, 40)
    intercept, slope = (
        1 + 1.5 * walk * (drifting == "intercept"),
        0.9 + 0.2 * walk * (drifting == "slope"),
    )
    table, young, old = siblings(intercept, slope)
    truth = intercept[-1] + slope[-1] * young[-1]
    assert age_four(table, **{drifting: "drifting"})[0] == pytest.approx(truth, abs=0.15)
    fixed = np.polyval(np.polyfit(young[1:-1], old[1:], 1), young[-1])
    assert (
        age_four(table, slope="fixed")[0] == pytest.approx(fixed) != pytest.approx(truth, abs=0.4)
    )
    point, run = age_four(table)
    weights = run.tables["members"].query("age == '4'").set_index("member")["weight"]
    assert len(weights) == 7 and "drifting" in weights.idxmax()
    assert abs(point - truth) < abs(fixed - truth) / 2


@pytest.mark.r
def test_a_drifting_slope_equals_nlmes_reml_fit():
    table, young, old = siblings(
        np.ones(30), 0.9 + np.random.default_rng(1).normal(0, 0.02, 30).cumsum()
    )
    code = f"""d$group <- 1
    d$steps <- d$x * outer(seq_len(29), 2:29, ">=")
    fit <- nlme::lme(y ~ x, d, random = list(group = nlme::pdIdent(~ 0 + steps)))
    b <- nlme::fixef(fit)
    out("point", b[1] + (b[2] + sum(nlme::ranef(fit))) * {young[-1]})"""
    expected = plain_r(code, d=pd.DataFrame({"x": young[1:-1], "y": old[1:]}))["point"][0]
    assert age_four(table, slope="drifting", unit=1)[0] == pytest.approx(expected, abs=1e-4)


def test_a_model_that_has_under_covered_gets_a_second_interval():
    narrow = {"formula": "log(adults) ~ log(smolts)", "interval": "mean-bootstrap"}
    run = on_creek({"m": narrow}, hindcast_from=2010)
    past, (wider,) = run.validation, run.tables["calibrated"].itertuples()
    spread = np.sqrt(np.mean(np.log(past["observed"] / past["point"]) ** 2))
    t_90_with_14_df = 1.345030
    assert wider.upper == pytest.approx(
        run.forecast["point"].item() * np.exp(t_90_with_14_df * spread), rel=1e-5
    )
    assert "may be too narrow" in str(run)
    settling = 5000 + 2000 * (-0.8) ** np.arange(24)
    covered = on_creek(
        ["last_year"], pd.DataFrame({"year": range(2000, 2024), "adults": settling}), 2010
    )
    assert covered.metrics["coverage"].item() == 100 and "calibrated" not in covered.tables
