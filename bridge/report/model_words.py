"""What each model is, in a sentence and an equation. R is the run, S the spawners and t the year."""

import re
from collections.abc import Mapping
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from bridge.errors import listing
from bridge.report.lookup import HINDSIGHT, RunTables


class Account(NamedTuple):
    what: str
    equation: str = ""


_RICKER = "log(R/S) = a − bS"
_SIBLING = "log R[age] = a + b log(sibling)"
ACCOUNTS = {
    "auto": Account(
        "An average of simple forecasts that suit the table, weighted by their recent errors."
    ),
    "last_year": Account("The latest known run.", "R[t] = R[t − 1]"),
    "lag": Account("The run of n years before.", "R[t] = R[t − n]"),
    "mean": Account("The mean of the last few runs.", "R[t] = (R[t − 1] + … + R[t − n]) / n"),
    "geometric_mean": Account(
        "The geometric mean of the last few runs.", "log R[t] = the mean of the last n log R"
    ),
    "rate": Account(
        "This year's count, times the recent rate of return on it.", "R[t] = x[t] × average(R / x)"
    ),
    "outside": Account("Someone else's forecast, as given in the table."),
    "blend": Account("The default forecast, averaged with someone else's by their past errors."),
    "ricker": Account("Ricker's curve of recruits against spawners.", _RICKER),
    "ricker_ar1": Account(
        "Ricker's curve, where a good or bad brood tends to be followed by another.",
        f"{_RICKER} + φ e[t − 1]",
    ),
    "ricker_kalman": Account(
        "Ricker's curve, with a productivity that drifts over the years.", "log(R/S) = a[t] − bS"
    ),
    "ricker_sst": Account("Ricker's curve, with the sea's temperature.", f"{_RICKER} + γ SST"),
    "ricker_pink": Account(
        "Ricker's curve, with the survival of nearby pink salmon.", f"{_RICKER} + δ PI"
    ),
    "ricker_mixed": Account(
        "Ricker's curve with the sea's temperature, fitted to all stocks at once.",
        "log(R/S) = a[stock] − b[stock] S + γ[stock] SST",
    ),
    "sibling": Account(
        "Each age from its siblings: the fish of its brood that came a year younger.", _SIBLING
    ),
    "sibling_hybrid": Account(
        "Each age from its siblings, or from four years before if they fit poorly.", _SIBLING
    ),
    "sibling_significant": Account(
        "Each age from its siblings, or from its recent mean if they are not significant.", _SIBLING
    ),
    "sibling_linear": Account("Each age as a multiple of its siblings.", "R[age] = b × sibling"),
    "sibling_pooled": Account(
        "Each age as a multiple of its brood's younger ages together.", "R[age] = b × younger"
    ),
    "sibling_pooled_log": Account(
        "Each age from its brood's younger ages together.", "log R[age] = a + b log(younger)"
    ),
    "sibling_kalman": Account(
        "Each age from its siblings, with an intercept that drifts.", "R[age] = a[t] + b × sibling"
    ),
    "sibling_dynamic": Account(
        "Each age from its siblings, by a relation that may change over the years.",
        "log R[age] = a[t] + b[t] log(sibling)",
    ),
    "sibling_covariates": Account(
        "Each age from its siblings, and the covariates that AIC keeps.",
        "R[age] = a + b × sibling + Σ c x",
    ),
    "covariate_glm": Account(
        "A quasi-Poisson regression on the covariates that AIC keeps.", "log E(R) = a + Σ b x"
    ),
    "each_age": Account("The sum over ages, each forecast by a model named for it."),
    "best_by_age": Account(
        "The sum over ages, each forecast by the model that has suited it best."
    ),
    "subsets": Account(
        "An average of the best regressions among all sets of the covariates.", "log R = a + Σ b x"
    ),
    "arima": Account("A time-series model (ARIMA) of past runs."),
    "smoothing": Account("A mean of past runs in which recent years count for more."),
    "stepwise": Account("A regression whose terms are chosen one step at a time."),
    "search": Account("The best GAMs among all sets of the candidate predictors."),
    "ensemble": Account("A weighted average of other models."),
    "least_correlated_pair": Account("The mean of the two models whose errors are least alike."),
    "saved": Account("A model that was fitted and saved in R."),
    "script": Account("Your own R script."),
    "python": Account("Your own Python function."),
    "preseason": Account("The pre-season forecast, whatever the counts."),
    "timing": Account(
        "The count so far, scaled up by the share that has usually passed.",
        "R = count ÷ usual share",
    ),
    "line": Account("A straight line on the log of the count.", "log R = a + b log(count)"),
    "gam": Account("A smooth curve on the log of the count, by mgcv.", "log R = s(log count)"),
    "spline": Account("A spline on the log of the count, as Watanabe's.", "log R = s(log count)"),
}
IN_SEASON_AUTO = Account("The pre-season forecast, moved as far as the counts have earned.")
_BIASES = {
    "smearing": "Duan's smearing",
    "lognormal": "the lognormal correction",
    "lognormal-ml": "the lognormal correction",
}


def _regression(formula: str, fitted: Mapping[str, Any]) -> Account:
    if re.search(r"\b(s|te|ti|t2|lo)\(", formula):
        what = "A GAM, which is a regression with a smooth curve for each s()"
    elif fitted.get("family") in (None, "gaussian"):
        what = "A linear regression"
    else:
        what = f"A {fitted['family']} regression"
    if correction := _BIASES.get(fitted.get("bias", "")):
        what += f". Its mean is found by {correction}"
    return Account(f"{what}.", formula)


def account(spec: Any, in_season: bool = False, fitted: Mapping[str, Any] | None = None) -> Account:
    """`spec` is the model as a study gives it, and `fitted` its entry in a run's record."""
    options = dict(spec) if isinstance(spec, Mapping) else {"type": spec}
    written, fitted = str(options.get("type", "formula")).strip(), fitted or {}
    kind = written.partition("(")[0].strip().replace("-", "_")
    if kind not in ACCOUNTS:
        return _regression(str(options.get("formula", written)), fitted)
    what, equation = IN_SEASON_AUTO if in_season and kind == "auto" else ACCOUNTS[kind]
    if members := options.get("members"):
        what += f" Its members are {listing(members, most=12)}."
    if isinstance(options.get("file"), str):
        what += f" Its file is {PureWindowsPath(options['file']).name}."
    if fitted.get("chosen"):
        what += f" It chose {listing(fitted['chosen'], most=3)}."
    if kind == "saved" or (kind == "stepwise" and fitted.get("formula")):
        equation = str(fitted.get("formula", ""))
    return Account(what, equation)


def account_of(run: RunTables, model: str) -> Account:
    if model.endswith(HINDSIGHT):
        return Account("The search's final choice, held fixed. Hindsight flatters its scores.")
    # A model that the study does not list is the default, or one of a suite, and goes by its name.
    spec = run.study.get("models", {}).get(model, re.sub(r" \((forecastr|haeseker)\)$", "", model))
    fitted = next((one for one in run.record["models"] if one["model"] == model), None)
    what, equation = account(spec, bool(run.study.get("inseason")), fitted)
    if isinstance(spec, str) and "(" in spec and spec not in (model, equation):
        what += f" It is written {spec}."
    return Account(what, equation)
