"""Saved fits as scripts really make them. The expected values are plain R's for what was meant."""

import pytest

import bridge
from tests.support import creek, exported, notes, on_creek, plain_r, same

pytestmark = pytest.mark.r

SHAPE = "log(adults) ~ log(smolts) + s(sst, k = 4)"
EXP = "exp(predict(fit, new))"
MEAN = 'predict(fit, new, type = "response")'
# Each fit's code, given `past` and `new`, and the forecast that its author would make from it.
FITS = {
    "offset": (
        "gam(adults ~ s(sst, k = 4), offset = log(smolts), family = nb, data = past)",
        f"new$smolts * {MEAN}",
    ),
    "glm_offset": (
        "glm(adults ~ sst, offset = log(smolts), family = quasipoisson, data = past)",
        MEAN,
    ),
    "filter": (f'gam({SHAPE}, data = subset(past, regime == "warm"))', EXP),
    "filtered_before": (
        f'{{ warm <- past[past$regime == "warm", ]; gam({SHAPE}, data = warm) }}',
        EXP,
    ),
    "recent": (f"{{ recent <- past[past$year > 2004, ]; gam({SHAPE}, data = recent) }}", EXP),
    "subset": (f"gam({SHAPE}, data = past, subset = npgo < 1)", EXP),
    "k": (
        '{ size <- 5; basis <- "cr"; gam(log(adults) ~ s(sst, k = size, bs = basis), data = past) }',
        EXP,
    ),
    "degree": ("{ n <- 2; lm(log(adults) ~ poly(sst, n), past) }", EXP),
    "family": (
        "{ counts <- nb(); gam(adults ~ log(smolts) + s(sst, k = 4), family = counts, data = past) }",
        MEAN,
    ),
    "method": (
        f'{{ how <- "REML"; pick <- TRUE; gam({SHAPE}, data = past, method = how, select = pick) }}',
        EXP,
    ),
    "knots": (
        '{ at <- list(sst = c(-3, -1, 1, 3)); gam(log(adults) ~ s(sst, bs = "cr", k = 4), data = past, knots = at) }',
        EXP,
    ),
    "weights": (f"{{ w <- past$smolts / 1000; gam({SHAPE}, data = past, weights = w) }}", EXP),
    "own_response": (
        "gam(log_run ~ log(smolts) + s(sst, k = 4), data = transform(past, log_run = log(adults)))",
        EXP,
    ),
    "own_survival": (
        "lm(y ~ sst2, data = transform(past, y = log(adults / smolts), sst2 = sst^2))",
        "new$smolts * exp(predict(fit, transform(new, sst2 = sst^2)))",
    ),
    "cbind": (
        "gam(cbind(adults, smolts - adults) ~ s(sst, k = 4), family = binomial, data = past)",
        f"new$smolts * {MEAN}",
    ),
    "gamm": (
        f"gamm({SHAPE}, correlation = corAR1(form = ~year), data = past)",
        "exp(predict(fit$gam, new))",
    ),
    "gamm_random": (
        f"gamm({SHAPE}, random = list(regime = ~1), data = past)",
        "exp(predict(fit$gam, new))",
    ),
    "bam": (f"bam({SHAPE}, data = past)", EXP),
    "negbin": ("MASS::glm.nb(adults ~ log(smolts), data = past)", MEAN),
}
OTHERS = {
    "thousands": "gam(log(adults) ~ smolts + s(sst, k = 4), data = transform(past, smolts = smolts / 1000)[1:20, ])",
    "elsewhere": "lm(log(adults) ~ smolts, data.frame(adults = 11:30 * 97, smolts = 11:30))",
    "gamma": "{ g <- 3; gam(log(adults) ~ s(sst, k = 8), data = past, gamma = g) }",
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    lines = ["library(mgcv); past <- d[1:24, ]; new <- d[25, ]"]
    for name, (fit, forecast) in (FITS | {n: (fit, "0") for n, fit in OTHERS.items()}).items():
        lines.append(f'fit <- {fit}; saveRDS(fit, "{name}.rds"); out("{name}", {forecast})')
    return folder, plain_r("\n".join(lines), folder, d=creek())


@pytest.mark.parametrize("refit", [True, False])
def test_each_forecasts_what_its_author_would(saved, refit, tmp_path):
    folder, expected = saved
    models = {
        name: {"type": "saved", "file": folder / f"{name}.rds", "refit": refit} for name in FITS
    }
    run = on_creek(models)
    assert run.forecast.set_index("model")["status"].to_dict() == dict.fromkeys(FITS, "ok")
    wanted = {name: pytest.approx(expected[name][0], rel=1e-7) for name in FITS}
    assert run.forecast.set_index("model")["point"].to_dict() == wanted
    assert exported(run, tmp_path)[0].set_index("model")["point_r"].to_dict() == wanted
    assert (run.forecast["lower"] < run.forecast["point"]).all()
    assert (run.validation["status"] == "ok").all() == refit
    assert "log_run is taken as log(adults)" in notes(run)
    assert ('only the rows where regime == "warm"' in notes(run)) == refit


@pytest.mark.parametrize(
    ("name", "refit", "message"),
    [
        ("thousands", False, "its smolts is the table's smolts/1000"),
        ("thousands", True, "another scale"),
        ("elsewhere", False, "its smolts runs from 11 to 30"),
        ("gamma", True, "on its own rows does not give the saved fit"),
    ],
)
def test_a_fit_that_cannot_be_trusted_stops_the_run(saved, name, refit, message):
    with pytest.raises(bridge.BridgeError, match=message):
        on_creek({"m": {"type": "saved", "file": saved[0] / f"{name}.rds", "refit": refit}})


def test_the_same_models_as_formulas(saved, tmp_path):
    models = {
        "offset": {"formula": "adults ~ s(sst, k = 4)", "family": "nb", "offset": "log(smolts)"},
        "cbind": {
            "formula": "cbind(adults, smolts - adults) ~ s(sst, k = 4)",
            "family": "binomial",
        },
        "subset": {"formula": SHAPE, "subset": "npgo < 1"},
        "gamm": {"formula": SHAPE, "engine": "gamm", "correlation": "corAR1(form = ~year)"},
        "bam": {"formula": SHAPE, "engine": "bam"},
    }
    both, _ = exported(on_creek(models), tmp_path)
    for column in ("point", "point_r"):
        same(both[column], [saved[1][name][0] for name in models], 1e-8)
    assert both["upper"][1] < 1.2 * both["point"][1]  # Thousands of trials, and not one.


def test_a_wild_forecast_is_flagged_and_passed_over():
    table = creek()
    table.loc[24, "smolts"] *= 20
    models = {"line": "log(adults) ~ smolts", "last": "lag(9)"}
    run = on_creek(models, table, 2012)
    assert run.forecast["rank"].tolist() == [1, 2]
    assert run.forecast["selected"].tolist() == [False, True]
    assert "over 100 times the largest run" in run.forecast["note"][0]
    assert "Do not rely on this forecast" in str(on_creek(models["line"], table)).split("\n\n")[0]
