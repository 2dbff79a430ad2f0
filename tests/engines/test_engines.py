"""Each engine against the literal call in plain R."""

import re

import numpy as np
import pandas as pd
import pytest

import bridge
from tests.support import QUEETS, coho, notes, plain_r, same

pytestmark = pytest.mark.r


def _table():
    rng, n = np.random.default_rng(3), 90
    t = pd.DataFrame(
        {"x": rng.uniform(0.1, 3, n), "z": rng.uniform(-1, 1, n), "PDO.MJJ": rng.normal(size=n)}
    ).round(4)
    t["site"], t["gear"] = rng.choice(["up", "Mid", "down"], n), rng.choice(["net", "weir"], n)
    mean = np.exp(1 + np.sin(2 * t.x) + 0.5 * t.z)
    return t.assign(
        y=(np.log(mean) + rng.normal(0, 0.3, n)).round(4),
        size=(mean * rng.gamma(8, 1 / 8, n)).round(4),
        count=rng.negative_binomial(6, 6 / (6 + 3 * mean)),
        w=rng.integers(1, 5, n),
        hit=rng.binomial(1, mean / (3 + mean)),
        odd=np.where(np.arange(n) % 2, "TRUE", "FALSE"),
    )


TABLE = _table()

# The formula, our options, and the same options as R has them.
MGCV = [
    ("y ~ s(x)", {}, ""),
    ("y ~ s(x, bs = 'cr', k = 6) + z", {"method": "REML"}, "method = 'REML'"),
    ("y ~ s(x, bs = 'ps') + s(z, bs = 'cc', k = 5)", {"method": "ML"}, "method = 'ML'"),
    ("y ~ s(x, bs = 'ts') + s(PDO.MJJ, bs = 'cs')", {"method": "GACV.Cp"}, "method = 'GACV.Cp'"),
    (
        "y ~ s(x, bs = 'gp', k = 8) + s(z, bs = 'bs', k = 5)",
        {"method": "P-REML"},
        "method = 'P-REML'",
    ),
    ("y ~ s(x, z, k = 12)", {"method": "P-ML"}, "method = 'P-ML'"),
    ("y ~ te(x, z, k = c(4, 3))", {}, ""),
    ("y ~ ti(x) + ti(z) + ti(x, z, k = 3)", {}, ""),
    ("y ~ t2(x, z, k = 3)", {}, ""),
    ("y ~ site + s(x, by = site, k = 5)", {}, ""),
    ("y ~ s(x, by = z, k = 5) + odd", {}, ""),
    ("y ~ s(x) + s(site, bs = 're')", {"method": "REML"}, "method = 'REML'"),
    ("y ~ s(x, site, bs = 'fs', k = 4)", {}, ""),
    ("y ~ s(x, k = 4, fx = TRUE) + s(z, k = 4, fx = T)", {}, ""),
    (
        "y ~ s(x) + s(PDO.MJJ)",
        {"arguments": {"select": True, "gamma": 1.4}},
        "select = TRUE, gamma = 1.4",
    ),
    (
        "y ~ s(x) + s(z)",
        {"arguments": {"sp": [0.1, -1], "weights": "w"}},
        "sp = c(0.1, -1), weights = w",
    ),
    (
        "y ~ s(x, bs = 'cr', k = 4)",
        {"arguments": {"knots": {"x": [0, 1, 2, 3]}}},
        "knots = list(x = c(0, 1, 2, 3))",
    ),
    ("size ~ s(x)", {"family": "Gamma(link=log)"}, "family = Gamma(link = log)"),
    ("count ~ s(x) + offset(log(w))", {"family": "poisson"}, "family = poisson"),
    ("count ~ s(x)", {"family": "nb()"}, "family = nb()"),
    ("count ~ s(x, k = 5)", {"family": "tw()"}, "family = tw()"),
    ("cbind(hit, 1 - hit) ~ s(x, k = 4)", {"family": "binomial"}, "family = binomial"),
    ("rank(y) ~ s(x) + splines::ns(z, 2)", {}, ""),
]
NATIVE = [
    ("y ~ x + I(x^2) + PDO.MJJ", None, None),
    ("log(size / x) ~ poly(x, 3) + scale(z)", None, None),
    ("y ~ x * z - 1", None, None),
    ("y ~ (x + z + PDO.MJJ)^2 - x:z", None, None),
    ("y ~ site * x + gear", None, None),
    ("y ~ 0 + site + gear", None, None),
    ("y ~ site / x + site:gear", None, None),
    ("y ~ factor(w) + odd + I(x > 1) + poly(z, 2, raw = TRUE)", None, None),
    ("sqrt(size) ~ x + I(2 * x) + I(-x^2) + log(x, 10)", None, "w"),
    ("count ~ x + site + offset(log(w))", "poisson", None),
    ("count ~ x", "quasipoisson", None),
    ("size ~ x + z", "Gamma(link = log)", "w"),
    ("size ~ z", "Gamma", None),
    ("size ~ x + z", "gaussian(link = 'log')", None),
    ("hit ~ x + z", "binomial", None),
]
REPORT = """
report <- function(i, fit, p = predict(fit, d[1:7, ], type = "response", se.fit = TRUE)) {
  values <- list(coefficients = coef(fit), fitted = fitted(fit), aic = AIC(fit), deviance = deviance(fit),
    predicted = p$fit, se = p$se.fit)
  if (inherits(fit, "gam")) values <- c(values, edf = sum(fit$edf), score = unname(fit$gcv.ubre))
  for (name in names(values)) out(paste(i, name), values[[name]])
  out(paste(c(i, "names", names(coef(fit))), collapse = " "), 1)
}
"""


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    TABLE.to_csv(path := tmp_path_factory.mktemp("engines") / "d.csv", index=False)
    return path


def _compare(fit, expected, i, tolerance):
    values = {**vars(fit), "coefficients": list(fit.coefficients.values())}
    assert " ".join([str(i), "names", *fit.coefficients]) in expected
    for name in ("coefficients", "fitted", "aic", "deviance", "predicted", "se", "edf", "score"):
        if f"{i} {name}" in expected:
            same(values[name], expected[f"{i} {name}"], tolerance)


def test_an_offset_argument_counts_in_predictions_too(file):
    expected = plain_r(
        "library(mgcv)" + REPORT + "report(0, gam(count ~ s(x) + offset(log(w)), poisson, d))",
        d=TABLE,
    )
    fit = bridge.fit(
        file, "count ~ s(x)", family="poisson", arguments={"offset": "log(w)"}, predict=TABLE[:7]
    )
    _compare(fit, expected, 0, 1e-10)


@pytest.mark.parametrize("transport", [pytest.param("rpy2", marks=pytest.mark.rpy2), "Rscript"])
def test_mgcv_as_typed(file, transport, monkeypatch):
    calls = "\n".join(
        f"report({i}, gam({f}, data = d{', ' * bool(r)}{r}))" for i, (f, _, r) in enumerate(MGCV)
    )
    expected = plain_r("library(mgcv)" + REPORT + calls, d=TABLE)
    monkeypatch.setenv("SALMON_BRIDGE_TRANSPORT", transport)
    for i, (formula, options, _) in enumerate(MGCV):
        fit = bridge.fit(file, formula, predict=bridge.read_table(file)[:7], **options)
        assert (fit.engine, fit.versions["transport"]) == ("mgcv", transport)
        _compare(fit, expected, i, 1e-10)


def test_native_equals_lm_and_glm(file):
    calls = "\n".join(
        f"report({i}, {f'glm({f}, {family}' if family else f'lm({f}'}, data = d, weights = {w or 'NULL'}))"
        for i, (f, family, w) in enumerate(NATIVE)
    )
    expected = plain_r(REPORT + calls, d=TABLE)
    for i, (formula, family, w) in enumerate(NATIVE):
        fit = bridge.fit(
            file,
            formula,
            family=family,
            arguments=w and {"weights": w},
            predict=bridge.read_table(file)[:7],
        )
        assert fit.engine == "native"
        _compare(fit, expected, i, 1e-8)


def test_the_gam_package(file):
    cases = [("y ~ z + s(x, 3)", "gaussian"), ("count ~ s(x, df = 4) + s(z, 2) + site", "poisson")]
    calls = "\n".join(
        f"""fit <- gam({formula}, {family}, d)
        report({i}, fit, list(fit = predict(fit, d, type = "response"),
          se.fit = predict(fit, se.fit = TRUE)$se.fit))"""
        for i, (formula, family) in enumerate(cases)
    )
    expected = plain_r("library(gam)" + REPORT + calls, d=TABLE)
    for i, (formula, family) in enumerate(cases):
        if family != "gaussian":  # gam gives standard errors only on the link scale.
            del expected[f"{i} se"]
        _compare(
            bridge.fit(file, formula, engine="gam", family=family, predict=file), expected, i, 1e-10
        )


def test_several_linear_predictors(file):
    expected = plain_r(
        "library(mgcv); out('f', t(fitted(gam(list(y ~ s(x), ~ z), data = d, family = gaulss()))))",
        d=TABLE,
    )
    same(bridge.fit(file, "list(y ~ s(x), ~ z)", family="gaulss()").fitted, expected["f"], 1e-10)


def test_tidy_tables(file):
    expected = plain_r(
        """library(mgcv); fit <- gam(y ~ site + s(x) + s(z), data = d); s <- summary(fit)
        out("parametric", t(s$p.table)); out("smooths", t(s$s.table)); out("concurvity", concurvity(fit))
        set.seed(1); out("k_check", t(k.check(fit))); p <- predict(fit, type = "terms", se.fit = TRUE)
        out("effects", rbind(c(p$fit), c(p$se.fit), c(p$fit + residuals(fit, "working"))))
        fit <- lm(y ~ site + x, d); p <- predict(fit, type = "terms", se.fit = TRUE); out("lm", t(coef(summary(fit))))
        out("lm effects", rbind(c(p$fit), c(p$se.fit), c(residuals(fit, "partial"))))""",
        d=TABLE,
    )
    smooth, line = bridge.fit(file, "y ~ site + s(x) + s(z)"), bridge.fit(file, "y ~ site + x")
    for name in ("parametric", "smooths", "concurvity", "k_check"):
        same(smooth.tables[name].drop(columns="term"), expected[name], 1e-10)
    same(line.tables["parametric"].drop(columns="term"), expected["lm"], 1e-8)
    for fit, name in ((smooth, "effects"), (line, "lm effects")):
        same(
            fit.tables["partial_effects"][["effect", "se", "partial_residual"]],
            expected[name],
            1e-8,
        )
    assert re.search(r"Smooth terms:\nterm +edf.*\ns\(x\)", str(smooth))


def test_a_warning_comes_once_with_its_model_and_years(queets):
    run = coho(queets, {"tiny": "log(adults) ~ s(smolts, k = 2)"}, hindcast_from=1999)
    assert notes(run).count("basis dimension") == 1
    assert "tiny 1999–2002 R warned: basis dimension, k, increased" in notes(run)


def test_blank_covariates_extrapolation_and_the_method_that_ran(queets):
    queets.loc[[5, 6], "smolts"] = None
    queets.loc[23, "smolts"] = 900000
    run = coho(
        queets, {"nb": {"formula": "adults ~ s(smolts, k = 3)", "family": "nb"}}, hindcast_from=2001
    )
    assert "Left out of the fit: 1984–1985, where smolts is blank" in notes(run)
    assert "Extrapolation: smolts is 900000 in 2002" in run.forecast["note"].item()
    assert run.record["models"][0]["method"] == "REML"
    assert run.record["models"][0]["family"].startswith("Negative Binomial")


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("adults ~ s(smolt)", "no column 'smolt'. Did you mean 'smolts'"),
        ("adults ~ s(smolts) + t", "no column 't'"),
        ("adults ~ s(wet)", "wet has 2 distinct values"),
        (
            "adults ~ site + s(smolts, k = 3)",
            "site is 'new' in 2002, a level that no fitted row has",
        ),
        ("adults ~ s(smolts, 3)", '`engine="gam"`'),
        ("adults ~ s(smolts, bs = 'nonsense')", "R stopped: "),
    ],
)
def test_mgcv_faults_are_named(queets, formula, message):
    table = queets.assign(wet=queets.index % 2, site=["a", "b"] * 11 + ["a", "new"])
    with pytest.raises(bridge.BridgeError, match=re.escape(message)):
        coho(table, formula, hindcast_from=2001)


def test_too_many_coefficients_says_how_many_rows():
    with pytest.raises(bridge.BridgeError, match=r"needs at least 28 rows.* has 12.\nUse k = 4"):
        bridge.fit(pd.read_csv(QUEETS)[:12], "adults ~ s(smolts) + s(spawners) + s(WinFlow)")
