"""Back-transforms, bias corrections and intervals."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bridge
from bridge.core.distribution import Distribution, correlated_sum, mixture
from bridge.formula.syntax import deparse, parse
from tests.support import coho, notes, plain_r, same

BOUNDS = ["point", "lower", "upper"]


@pytest.mark.parametrize(
    ("left", "inverse"),
    [
        ("adults", "p"),
        ("log(adults / spawners)", "exp(p) * 13833"),
        ("adults / smolts", "p * 384103"),
        ("log(adults + 1)", "exp(p) - 1"),
        ("log10(adults)", "10^p"),
        ("sqrt(adults)", "p^2"),
        ("I(adults^0.25)", "p^4"),
        ("log(spawners / adults)", "(13833 / exp(p))[c(1, 3, 2)]"),
        ("qlogis(adults / smolts)", "plogis(p) * 384103"),
    ],
)
@pytest.mark.r
def test_the_response_is_inverted(queets, left, inverse):
    code = f"p <- predict(lm({left} ~ SLPAMJ, d), d[24, ], interval = 'prediction', level = 0.8); out('p', {inverse})"
    same(coho(queets, f"{left} ~ SLPAMJ").forecast[BOUNDS], plain_r(code, d=queets)["p"], 1e-8)


@pytest.mark.r
def test_bias_corrections_and_a_gams_interval(queets):
    expected = plain_r(
        """fit <- lm(log(adults) ~ smolts, d); p <- predict(fit, d[24, ])
        out("points", exp(p) * c(1, exp(sigma(fit)^2 / 2), mean(exp(resid(fit)))))
        fit <- mgcv::gam(log(adults) ~ s(UpwellAMJ, k = 4), data = d); p <- predict(fit, d[24, ], se.fit = TRUE)
        out("gam", exp(c(p$fit) + qt(c(0.5, 0.1, 0.9), fit$df.residual) * sqrt(c(p$se.fit)^2 + fit$sig2)))""",
        d=queets,
    )
    models = {
        bias: {"formula": "log(adults) ~ smolts", "bias": bias}
        for bias in ("none", "lognormal", "smearing")
    }
    forecast = coho(
        queets, {**models, "gam": "log(adults) ~ s(UpwellAMJ, k = 4)"}, hindcast_from=2001
    ).forecast
    same(forecast["point"][:3], expected["points"], 1e-10)
    same(forecast[BOUNDS][3:], expected["gam"], 1e-10)
    assert forecast["centre"].tolist() == ["median", "mean", "mean", "median"]


def _simulated(draw, years=300):
    rng = np.random.default_rng(5)
    x = rng.normal(size=years)
    return pd.DataFrame(
        {"brood_year": 1700 + np.arange(years), "x": x, "adults": draw(rng, np.exp(4 + 0.4 * x))}
    )


LOGNORMAL = _simulated(lambda rng, mean: mean * rng.lognormal(0, 0.5, len(mean)))


@pytest.mark.parametrize(
    "interval", ["analytic", "bootstrap", "hindcast", "calibrated", "mean-bootstrap"]
)
def test_intervals_cover_if_they_include_process_error(interval):
    model = {"formula": "log(adults) ~ x", "interval": interval, "draws": 400}
    coverage = (
        coho(LOGNORMAL, {"m": model}, year=1999, hindcast_from=1720).metrics["coverage"].item()
    )
    # Three standard errors of a share of 80% in 279 years are 7 points.
    assert coverage < 35 if interval == "mean-bootstrap" else abs(coverage - 80) < 7


@pytest.mark.parametrize(
    ("family", "engine", "law"),
    [
        ("poisson", None, lambda mean: stats.poisson(mean)),
        ("Gamma(link = log)", None, lambda mean: stats.gamma(4, scale=mean / 4)),
        pytest.param("poisson", "mgcv", lambda mean: stats.poisson(mean), marks=pytest.mark.r),
        pytest.param(
            "Gamma(link = log)",
            "mgcv",
            lambda mean: stats.gamma(4, scale=mean / 4),
            marks=pytest.mark.r,
        ),
        pytest.param(
            "nb()", None, lambda mean: stats.nbinom(4, 4 / (4 + mean)), marks=pytest.mark.r
        ),
        pytest.param(
            "tw()", None, lambda mean: stats.gamma(4, scale=mean / 4), marks=pytest.mark.r
        ),
    ],
)
def test_intervals_come_from_the_family(family, engine, law):
    table = _simulated(lambda rng, mean: law(mean).rvs(random_state=rng), 450)
    table.loc[449, "x"] = 0.0
    model = {"formula": "adults ~ x", "family": family, "engine": engine}
    found = coho(table, {"m": model}, year=2149, settings={"validation": {"schemes": []}}).forecast
    np.testing.assert_allclose(
        found[["lower", "upper"]].to_numpy()[0], law(np.exp(4)).ppf([0.1, 0.9]), rtol=0.12
    )


@pytest.mark.r
@pytest.mark.parametrize("engine", ["mgcv", "gam"])
def test_a_bootstrap_is_the_same_in_every_engine_and_is_seeded(queets, engine):
    models = {
        e: {"formula": "log(adults) ~ smolts", "engine": e, "interval": "bootstrap"}
        for e in (engine, "native")
    }
    first, second = (
        coho(
            queets, models, settings={"forecast": {"seed": s}, "validation": {"schemes": []}}
        ).forecast
        for s in (1, 2)
    )
    same(first[BOUNDS][:1], first[BOUNDS][1:].to_numpy(), 1e-8)
    assert first["lower"][0] != second["lower"][0]


def test_no_negative_fish():
    table = pd.DataFrame(
        {"brood_year": range(2000, 2011), "adults": [*(100 - 11 * np.arange(9)), 2, None]}
    )
    run = coho(table, "adults ~ brood_year")
    assert run.forecast[["point", "lower"]].to_numpy().tolist() == [[0, 0]]
    assert "fewer than zero fish" in notes(run)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (
            "log(adults) ~ smolts +",
            "does not parse: expected a name, a number or a bracket, but found the end",
        ),
        ("log(adults ~ smolts", "does not parse"),
        ("log(smolts) ~ spawners", "cannot be turned back into adults"),
        ("abs(adults) ~ spawners", "cannot be turned back into adults"),
        ("log(adults) ~ adults", "predicts adults from itself"),
        ({"formula": "adults ~ smolts", "bias": "lognormal"}, "needs a log on the left side"),
        (
            {"formula": "adults ~ s(smolts)", "engine": "native"},
            "native engine cannot fit s(smolts)",
        ),
    ],
)
def test_formulas_that_cannot_forecast(queets, model, message):
    with pytest.raises(bridge.BridgeError, match=re.escape(message)):
        coho(queets, {"m": model})


@pytest.mark.r
def test_expressions_print_as_r_prints_them():
    texts = [
        "-x^2+a*b/c",
        "I(x**-1)",
        "log(`a b`+1e5,base=2)",
        "a%%2==0&!b",
        "(a-b):c",
        "f(0.0001,'t',100000,1234567)",
    ]
    found = plain_r("\n".join(f"out(deparse(quote({text})), 1)" for text in texts))
    assert [deparse(parse(text)) for text in texts] == list(found)


def _normal(mean, sd):
    return Distribution(mean, stats.norm(mean, sd).ppf)


def test_crps_and_probabilities_against_closed_forms():
    for z in (0.0, 1.3, -2.0):
        expected = 5 * (
            z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi)
        )
        assert _normal(100, 5).crps(100 + 5 * z) == pytest.approx(expected, rel=5e-3)
        assert _normal(100, 5).below(100 + 5 * z) == pytest.approx(stats.norm.cdf(z))


def test_a_mixture_has_its_members_probabilities():
    q = mixture([_normal(100, 5), _normal(130, 20)], np.array([0.3, 0.7]))(
        np.array([0.1, 0.5, 0.9])
    )
    np.testing.assert_allclose(
        0.3 * stats.norm.cdf(q, 100, 5) + 0.7 * stats.norm.cdf(q, 130, 20),
        [0.1, 0.5, 0.9],
        atol=5e-4,
    )


@pytest.mark.parametrize(
    ("second", "r"), [([1, -1, 1, -1], 1), ([1, 1, -1, -1], 0), ([-1, 1, -1, 1], -1)]
)
def test_a_sum_allows_for_correlation(second, r):
    errors = np.column_stack([[1.0, -1, 1, -1], second])
    lower, upper = correlated_sum([_normal(100, 3), _normal(50, 4)], lambda: errors)(
        np.array([0.1, 0.9])
    )
    assert upper - lower == pytest.approx(2 * 1.28155 * np.sqrt(9 + 16 + 24 * r), rel=0.04)
