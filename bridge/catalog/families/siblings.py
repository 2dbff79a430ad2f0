"""Models of each age from its siblings: the fish of its brood that came back a year younger."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from itertools import product
from typing import Any, get_args

from bridge.catalog.context import Options
from bridge.catalog.entry import Description, Entry, Making, Need
from bridge.catalog.spec import ModelSpec
from bridge.core.protocol import Model
from bridge.errors import BridgeError, choose
from bridge.formula import rcode
from bridge.models.by_age.drifting import AnchoredSibling, DriftingSibling, DynamicSibling, Form
from bridge.models.by_age.model import ByAge
from bridge.models.regression.model import Regression
from bridge.options.building import build
from bridge.procedures.per_age import BestByAge

_FIVE_YEAR_MEAN = ModelSpec("mean", {"years": 5}, label="mean(5)")
# exp(σ²/2) explodes on rare or erratic ages, so those take the fallback.
_GUARDS: Options = {"rare": 0.05, "largest_variance": 2.53, "ceiling": 3.0}


def by_age(model: Model, options: Options, make: Callable[[ModelSpec], Model]) -> ByAge:
    options = dict(options)
    fallback = options.pop("fallback", _FIVE_YEAR_MEAN)
    if fallback is not None and not isinstance(fallback, ModelSpec):
        raise BridgeError('fallback is not a model.\nWrite it as "mean(5)", or as "none".')
    return build(ByAge, options, model=model, fallback=fallback and make(fallback))


def take_age_options(options: Options) -> Options:
    """Take out the options that say which ages a model suits."""
    return {field.name: options.pop(field.name) for field in fields(ByAge) if field.name in options}


def _otherwise(options: Mapping[str, Any]) -> str:
    fallback = options.get("fallback", _FIVE_YEAR_MEAN)
    return f" An age that this does not suit is forecast by {fallback.label}." if fallback else ""


def _regression(what: str, predictor: str, on_logs: bool, offered: str = "", **usual: Any) -> Entry:
    """`usual` are its defaults, for the regression and for the choice of ages alike."""

    def make(making: Making) -> Model:
        options, run = usual | making.options, rcode.name(making.context.target)
        for_ages = take_age_options(options)
        formula = f"log({run}) ~ log({predictor})" if on_logs else f"{run} ~ 0 + {predictor}"
        model = build(Regression, options, formula=formula, arguments=())
        return by_age(model, for_ages, making.build)

    def describe(given: Mapping[str, Any]) -> Description:
        options, line = {**usual, **given}, f"a + b × log({predictor})"
        if not on_logs:
            right = f"b × {predictor}"
        elif options.get("bias") == "smearing":
            right = f"mean(exp({line} + e[i]))"
        elif options.get("bias") == "lognormal":
            right = f"exp({line} + σ²/2)"
        elif options.get("bias") == "lognormal-ml":
            right = f"exp({line} + mean(e[i]²)/2)"
        else:
            right = f"exp({line})"
        return Description(what + _otherwise(options), f"R[age] = {right}")

    # Haeseker et al.'s hybrid is written with its threshold, as sibling_hybrid(2.53).
    arguments = ("largest_variance",) if "fallback" in usual and "largest_variance" in usual else ()
    return Entry(make, describe, arguments, needs=Need.SIBLINGS, offered=offered)


def _kalman(making: Making) -> Model:
    options = making.options
    method = choose(str(options.pop("method", "REML")), ("REML", "ML"), "a method")
    for_ages = take_age_options(options)
    if method == "REML" and "intercept_years" in options:
        raise BridgeError('intercept_years belongs to the fit by ML.\nAdd method = "ML".')
    model = build(AnchoredSibling if method == "ML" else DriftingSibling, options)
    return by_age(model, {"fewest_pairs": 8} | for_ages, making.build)


def _describe_kalman(options: Mapping[str, Any]) -> Description:
    what = f"Each age from its siblings, with an intercept that drifts.{_otherwise(options)}"
    if options.get("method") != "ML":
        return Description(what, "R[age] = a[t] + b × sibling")
    years = int(options.get("intercept_years", AnchoredSibling.intercept_years))
    return Description(what, f"R[age] = mean(a[i]) + b × sibling, for i from T − {years - 1} to T")


def _dynamic(making: Making) -> Model:
    """One form of the regression, or with none named, the average of WDFW's seven."""
    options = making.options
    for_ages = {"fewest_pairs": 8} | take_age_options(options)
    unit = {"unit": options.pop("unit")} if "unit" in options else {}

    def one(form: Options) -> Model:
        model = build(DynamicSibling, form | unit, target=making.context.target)
        return by_age(model, for_ages, making.build)

    if "intercept" in options or "slope" in options:
        return one(options)
    members = tuple(
        (f"{intercept} intercept, {slope} slope", one({"intercept": intercept, "slope": slope}))
        for intercept, slope in product(get_args(Form), repeat=2)
        if intercept != slope or slope == "fixed"
    )
    defaults = {"weights": "inverse-error", "metric": "mape", "years": 15}
    return build(BestByAge, defaults | options, members=members)


def _describe_dynamic(options: Mapping[str, Any]) -> Description:
    what = "Each age from its siblings, by a relation that may change over the years."
    if "intercept" not in options and "slope" not in options:
        what += " It averages seven forms of it, in which a and b are fixed, drift or are absent."
        options = {"intercept": "drifting", "slope": "drifting", **options}
    intercept = {"fixed": "a", "drifting": "a[t]"}.get(options.get("intercept", "fixed"))
    slope = {"fixed": "b", "drifting": "b[t]"}.get(options.get("slope", "fixed"))
    if intercept and slope != "b[t]":
        line = " + ".join(filter(None, [intercept, slope and "b × log(sibling)"]))
        return Description(what + _otherwise(options), f"R[age] = exp({line})")
    line = " + ".join(filter(None, [intercept, f"{slope} × log(sibling / u)"]))
    what += " u is the unit in which the fit counts fish."
    return Description(what + _otherwise(options), f"R[age] = u × exp({line})")


ENTRIES = {
    "sibling": _regression(
        "Each age from its siblings: the fish of its brood that came a year younger.",
        "sibling",
        on_logs=True,
        offered="sibling",
        bias="lognormal",
        **_GUARDS,
    ),
    "sibling_hybrid": _regression(
        "Each age from its siblings, if they fit well.",
        "sibling",
        on_logs=True,
        bias="lognormal",
        fallback=ModelSpec("lag", {"years": 4}, label="lag(4)"),
        largest_variance=2.53,
    ),
    "sibling_significant": _regression(
        "Each age from its siblings, if their effect is significant.",
        "sibling",
        on_logs=True,
        fallback=ModelSpec("geometric_mean", {"years": 5}, label="geometric_mean(5)"),
        largest_p=0.05,
    ),
    "sibling_linear": _regression(
        "Each age as a multiple of its siblings.", "sibling", on_logs=False
    ),
    "sibling_pooled": _regression(
        "Each age as a multiple of its brood's younger ages together.", "younger", on_logs=False
    ),
    "sibling_pooled_log": _regression(
        "Each age from its brood's younger ages together.",
        "younger",
        on_logs=True,
        bias="lognormal",
        **_GUARDS,
    ),
    "sibling_kalman": Entry(_kalman, _describe_kalman, needs=Need.SIBLINGS),
    "sibling_dynamic": Entry(
        _dynamic, _describe_dynamic, needs=Need.SIBLINGS, offered="sibling_dynamic"
    ),
}
