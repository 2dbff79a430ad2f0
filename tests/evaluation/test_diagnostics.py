import pytest

from bridge.engines.estimate import Wanted
from bridge.engines.spec import Spec
from bridge.evaluation.diagnostics import compare_fits
from bridge.r.batches import Session
from bridge.tables.rows import Rows
from tests.support import coho, plain_r, same

pytestmark = pytest.mark.r


def test_diagnostics_are_those_of_r_and_car(queets):
    expected = plain_r(
        """past <- d[1:23, ]; fit <- lm(log(adults) ~ smolts + UpwellAMJ, past); e <- resid(fit); pdf(NULL)
        out("influence", rbind(hatvalues(fit), rstandard(fit), rstudent(fit), cooks.distance(fit)))
        out("outlier", car::outlierTest(fit, cutoff = Inf)$bonf.p[1]); out("curvature", t(car::residualPlots(fit, plot = FALSE)))
        out("summary", c(summary(fit)$adj.r.squared, AIC(fit) + 2 * 4 * 5 / (23 - 5), car::durbinWatsonTest(e)))
        out("lags", rbind(acf(e, 7, plot = FALSE)$acf[-1], c(pacf(e, 7, plot = FALSE)$acf)))
        fit <- glm(adults ~ smolts, quasipoisson, past); out("glm", rbind(hatvalues(fit), cooks.distance(fit)))
        fit <- mgcv::gam(log(adults) ~ s(UpwellAMJ, k = 4), data = past); out("gam", rbind(fit$hat, cooks.distance(fit)))""",
        d=queets,
    )
    models = {
        "line": "log(adults) ~ smolts + UpwellAMJ",
        "gam": "log(adults) ~ s(UpwellAMJ, k = 4)",
    }
    run = coho(
        queets,
        {**models, "glm": {"formula": "adults ~ smolts", "family": "quasipoisson"}},
        hindcast_from=2001,
    )

    def of(table, model="line"):
        return run.tables[table][run.tables[table]["model"] == model]

    same(
        of("residuals")[["leverage", "standardised", "studentised", "cooks_distance"]],
        expected["influence"],
        1e-8,
    )
    same(of("residuals")["bonferroni_p"].min(), expected["outlier"], 1e-8)
    same(of("curvature")[["statistic", "p_value"]], expected["curvature"], 1e-8)
    same(of("diagnostics")[["adjusted_r2", "aicc", "durbin_watson"]], expected["summary"], 1e-8)
    same(of("correlogram")[["acf", "pacf"]], expected["lags"], 1e-8)
    for model in ("glm", "gam"):
        same(of("residuals", model)[["leverage", "cooks_distance"]], expected[model], 1e-8)


def test_an_outlier_is_flagged_by_its_year(queets):
    queets.loc[8, "adults"] = 9e6
    findings = coho(queets, "log(adults) ~ smolts").tables["findings"].set_index("years")["finding"]
    assert findings["1987"].startswith("An outlier: the run was far above the fit")


def test_a_gam_against_its_parametric_stand_in(queets):
    expected = plain_r(
        """library(gam); past <- d[1:23, ]
        out("p", anova(gam(log(adults) ~ UpwellAMJ, data = past), gam(log(adults) ~ s(UpwellAMJ, 3), data = past), test = "Chisq")[2, 5])""",
        d=queets,
    )
    rows = Rows.from_frame(queets[:23])
    fits = [
        Spec(f"log(adults) ~ {term}", "gam").estimate(rows, None, Wanted(), Session())
        for term in ("s(UpwellAMJ, 3)", "UpwellAMJ")
    ]
    same(compare_fits(*fits)["p_value"], expected["p"], 1e-8)
