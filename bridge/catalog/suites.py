"""The words that stand for several models."""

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
# The options that give ForecastR's digits.
_FORECASTR_SIBLINGS: dict[str, dict[str, Any]] = {
    "sibling_linear": {},
    "sibling": _UNGUARDED,
    "sibling_kalman": {"method": "ML", "intercept_years": 5},
    "sibling_pooled": {"most_pooled": 3},
    "sibling_pooled_log": {"most_pooled": 3, **_UNGUARDED},
}


def suite(name: str, context: Context) -> dict[str, Any] | None:
    """The models that one word stands for, by their names."""
    if name == "haeseker":
        ten = [*HAESEKER_BASE, "ricker_mixed", "sibling_hybrid"]
        pair = {"type": "least_correlated_pair", "members": ten}
        return {**{spec: spec for spec in ten}, "least_correlated_pair": pair}
    if name != "forecastr":
        return None
    options = _forecastr(context)
    if not context.defaults.forecastr_digits:
        return {spec: spec for spec in options if "box_cox" not in spec}
    return {spec: {"type": spec, **own} if own else spec for spec, own in options.items()}


def _forecastr(context: Context) -> dict[str, dict[str, Any]]:
    plain = ["last_year", "mean(3)", "mean(5)", "arima", "smoothing"]
    plain += ["arima(box_cox = TRUE)", "smoothing(box_cox = TRUE)"]
    specs: dict[str, dict[str, Any]] = {spec: {} for spec in plain}
    for column in context.predictors:
        specs[f"rate({rcode.name(column)})"] = {"years": "all", "average": "weighted"} | (
            {"by_age": {"same_gaps": False}} if context.has_ages else {}
        )
    if context.has_ages:
        specs |= _FORECASTR_SIBLINGS
    if context.covariates and context.has_ages:
        specs["sibling_covariates"] = {}
    if context.covariates:
        specs["covariate_glm"] = {}
    return specs
