"""The words that stand for several models. Each gives its models as a study would write them."""

from collections.abc import Callable
from typing import Any

from bridge.catalog.context import Context
from bridge.formula import rcode

# Haeseker et al. (2008)'s models, less the mixed Ricker and the sibling hybrid.
HAESEKER_BASE = (
    "last_year",
    "lag(4)",
    "mean(4)",
    "ricker",
    "ricker_ar1",
    "ricker_sst",
    "ricker_pink",
    "ricker_kalman",
)

_UNGUARDED = {"bias": "lognormal-ml", "rare": 0.0, "largest_variance": None, "ceiling": None}
# The options that give ForecastR's digits, for each kind of model.
FORECASTR_OPTIONS: dict[str, dict[str, Any]] = {
    "rate": {"years": "all", "average": "weighted"},
    "sibling_linear": {},
    "sibling": _UNGUARDED,
    "sibling_kalman": {"method": "ML", "intercept_years": 5},
    "sibling_pooled": {"most_pooled": 3},
    "sibling_pooled_log": {"most_pooled": 3, **_UNGUARDED},
}


def _haeseker(context: Context) -> dict[str, Any]:
    ten = [*HAESEKER_BASE, "ricker_mixed", "sibling_hybrid"]
    pair = {"type": "least_correlated_pair", "members": ten}
    return {**{name: name for name in ten}, "least_correlated_pair": pair}


def _forecastr(context: Context) -> dict[str, Any]:
    has_digits = context.defaults.forecastr_digits
    plain = ["last_year", "mean(3)", "mean(5)", "arima", "smoothing"]
    if has_digits:
        plain += ["arima(box_cox = TRUE)", "smoothing(box_cox = TRUE)"]
    options: dict[str, dict[str, Any]] = {name: {} for name in plain}
    by_age = {"by_age": {"same_gaps": False}} if context.has_ages else {}
    for column in context.predictors:
        options[f"rate({rcode.name(column)})"] = FORECASTR_OPTIONS["rate"] | by_age
    if context.has_ages:
        options |= {name: own for name, own in FORECASTR_OPTIONS.items() if name != "rate"}
    if context.covariates and context.has_ages:
        options["sibling_covariates"] = {}
    if context.covariates:
        options["covariate_glm"] = {}
    return {
        name: {"type": name, **own} if own and has_digits else name for name, own in options.items()
    }


SUITES: dict[str, Callable[[Context], dict[str, Any]]] = {
    "haeseker": _haeseker,
    "forecastr": _forecastr,
}
