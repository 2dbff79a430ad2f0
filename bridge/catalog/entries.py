"""Every model by its name. To add a model, add a line to `MODELS`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from itertools import product
from typing import Any, get_args

from bridge.catalog import yours
from bridge.catalog.context import Context, Options
from bridge.core.protocol import Model
from bridge.engines.spec import ARGUMENTS
from bridge.errors import BridgeError, choose
from bridge.formula import rcode
from bridge.models import simple
from bridge.models.by_age.drifting import AnchoredSibling, DriftingSibling, DynamicSibling, Form
from bridge.models.by_age.each_age import ByAge
from bridge.models.inseason.curves import OnLogCount, Timing
from bridge.models.inseason.from_preseason import Preseason, Update
from bridge.models.rate import Rate
from bridge.models.regression.model import Regression
from bridge.models.ricker import variants as ricker
from bridge.models.ricker.mixed import MixedRicker
from bridge.models.time_series import Arima, Smoothing
from bridge.ocean.seasons import expand_names
from bridge.options.building import build
from bridge.procedures.auto.editions import EDITIONS
from bridge.procedures.auto.model import Auto
from bridge.procedures.auto.ocean import WithOcean
from bridge.procedures.calibrated import Calibrated, PastErrors, Sharpened
from bridge.procedures.ensemble import Ensemble, LeastCorrelatedPair
from bridge.procedures.per_age import BestByAge, EachAge
from bridge.procedures.search.model import Search
from bridge.procedures.stepwise import Stepwise
from bridge.procedures.subsets import Subsets

Resolve = Callable[[Any], tuple[str, Model]]  # A member's name or spec, to its name and model.
Factory = Callable[[Options, Context, Resolve], Model]


@dataclass(frozen=True)
class Entry:
    make: Factory
    arguments: tuple[str, ...] = ()  # The options that may go unnamed, as in mean(4).
    per_age: bool = False  # Whether it is fitted to each age, where there are ages.


def r_arguments(options: Options) -> tuple[tuple[str, str], ...]:
    """Take mgcv's arguments out of `options`. Text is R code, and other values become R's."""

    def code(value: Any) -> str:
        if isinstance(value, Mapping):
            return f"list({', '.join(f'{rcode.name(k)} = {code(v)}' for k, v in value.items())})"
        return str(value if isinstance(value, str) else rcode.literal(value))

    return tuple((name, code(options.pop(name))) for name in ARGUMENTS if name in options)


def _plain(kind: type[Model], **defaults: Any) -> Factory:
    return lambda options, context, resolve: build(kind, defaults | options)


def _formula(options: Options, context: Context, resolve: Resolve) -> Model:
    arguments = r_arguments(options)
    return build(Regression, options, arguments=arguments)


def by_age(model: Model, options: Options, resolve: Resolve, **defaults: Any) -> ByAge:
    options = defaults | options
    fallback = options.pop("fallback", "mean(5)")
    if isinstance(fallback, str):
        fallback = None if fallback == "none" else resolve({"type": fallback})[1]
    return build(ByAge, options, model=model, fallback=fallback)


def _split_age_options(options: Options) -> Options:
    return {f.name: options.pop(f.name) for f in fields(ByAge) if f.name in options}


def _sibling(formula: str, bias: str = "none", **defaults: Any) -> Factory:
    def make(options: Options, context: Context, resolve: Resolve) -> Model:
        for_ages = _split_age_options(options)
        text = formula.replace("RUN", rcode.name(context.target))
        model = build(Regression, {"bias": bias, **options}, formula=text, arguments=())
        return by_age(model, for_ages, resolve, **defaults)

    return make


def _drifting_sibling(options: Options, context: Context, resolve: Resolve) -> Model:
    method = choose(str(options.pop("method", "REML")), ("REML", "ML"), "a method")
    for_ages = _split_age_options(options)
    if method == "REML" and "intercept_years" in options:
        raise BridgeError('intercept_years belongs to the fit by ML.\nAdd method = "ML".')
    model = build(AnchoredSibling if method == "ML" else DriftingSibling, options)
    return by_age(model, for_ages, resolve, fewest_pairs=8)


def _dynamic_sibling(options: Options, context: Context, resolve: Resolve) -> Model:
    """One form of the regression, or with none named, the average of WDFW's seven."""
    for_ages = _split_age_options(options)

    unit = {"unit": options.pop("unit")} if "unit" in options else {}

    def one(form: Options) -> Model:
        model = build(DynamicSibling, form | unit, target=context.target)
        return by_age(model, for_ages, resolve, fewest_pairs=8)

    if "intercept" in options or "slope" in options:
        return one(options)
    members = tuple(
        (f"{intercept} intercept, {slope} slope", one({"intercept": intercept, "slope": slope}))
        for intercept, slope in product(get_args(Form), repeat=2)
        if intercept != slope or slope == "fixed"
    )
    defaults = {"weights": "inverse-error", "metric": "mape", "years": 15}
    return build(BestByAge, defaults | options, members=members)


def _each_age(options: Options, context: Context, resolve: Resolve) -> Model:
    ages = options.pop("ages", None)
    if not isinstance(ages, Mapping) or not ages:
        raise BridgeError(
            'it needs a model for each age.\nWrite ages = { "3" = "mean(5)", others = "sibling" }.'
        )
    named = {str(age): resolve(spec) for age, spec in ages.items()}
    return build(
        EachAge,
        options,
        members=tuple(dict(named.values()).items()),
        ages=tuple((age, name) for age, (name, _) in named.items()),
    )


def _best_by_age(options: Options, context: Context, resolve: Resolve) -> Model:
    usual = ["last_year", "mean(3)", "mean(5)", "sibling_linear", "sibling", "sibling_pooled"]
    options = {**options, "members": options.get("members") or usual}
    return _combination(BestByAge)(options, context, resolve)


def _subsets(options: Options, context: Context, resolve: Resolve) -> Model:
    if isinstance(options.get("covariates"), list | tuple):
        options["covariates"] = expand_names(tuple(map(str, options["covariates"])))
    # The chosen regressions' own intervals ignore the choosing, and are too narrow.
    return PastErrors(build(Subsets, options))


def _with_covariates(always: tuple[str, ...], suffix: str, **settings: Any) -> Factory:
    """ForecastR's choice among covariates, made by stepwise AIC in each fold."""

    def make(options: Options, context: Context, resolve: Resolve) -> Model:
        for_ages, by_class = _split_age_options(options), bool(always or context.has_ages)
        names = options.pop("covariates", context.covariates)
        if not names:
            raise BridgeError("it needs covariates.\nList them in its covariates option.")
        terms = [names] if isinstance(names, str) else list(names)
        if by_class:
            terms = [name + suffix for name in terms]
        chosen = {
            "response": str(rcode.name(context.target)),
            "terms": terms,
            "max_df": 1,
            **settings,
        }
        model = build(Stepwise, chosen | options, always=always)
        return by_age(model, for_ages, resolve, fewest_pairs=len(terms) + 6) if by_class else model

    return make


def _combination(kind: type[Model]) -> Factory:
    def make(options: Options, context: Context, resolve: Resolve) -> Model:
        members = options.pop("members", ())
        if not isinstance(members, list | tuple):
            raise BridgeError("members is not a list.\nList the models to combine.")
        return build(kind, options, members=tuple(dict(map(resolve, members)).items()))

    return make


def _search(options: Options, context: Context, resolve: Resolve) -> Model:
    if isinstance(options.get("candidates"), list | tuple):
        options["candidates"] = expand_names(tuple(map(str, options["candidates"])))
    return build(Search, options)


def _outside(options: Options, context: Context, resolve: Resolve) -> Model:
    return PastErrors(build(simple.Outside, options))


def _auto(options: Options, context: Context, resolve: Resolve) -> Model:
    options = {"edition": context.defaults.auto} | options
    if context.counts_are_fish is not None:
        edition = build(Auto, {"edition": options.pop("edition")}).edition
        follows = context.counts_are_fish and EDITIONS[edition].follows_count
        return build(
            Update, options, counts_are_fish=context.counts_are_fish, follows_count=follows
        )
    auto = build(Auto, options)
    with_interval = Sharpened if EDITIONS[auto.edition].sharpens else Calibrated
    if context.ocean and EDITIONS[auto.edition].takes_ocean:
        return with_interval(WithOcean(auto, context.ocean))
    return with_interval(auto)


def _blend(options: Options, context: Context, resolve: Resolve) -> Model:
    """`auto` and someone else's forecast, weighed on logs by their earlier errors."""
    theirs = build(simple.Outside, {key: options.pop(key) for key in ("column",) if key in options})
    members = (
        ("auto", _auto({}, context, resolve)),
        (f"outside({theirs.column})", PastErrors(theirs)),
    )
    defaults = {"weights": "inverse-variance", "scale": "log"}
    return Calibrated(build(Ensemble, defaults | options, members=members))


def _on_count(term: str, engine: str | None) -> Factory:
    def make(options: Options, context: Context, resolve: Resolve) -> Model:
        column = str(options.pop("column", "count"))
        formula = f"log(run) ~ {term.format(rcode.name(column))}"
        return build(
            OnLogCount, options, formula=formula, engine=engine, column=column, arguments=()
        )

    return make


_LOG_SIBLING = "log(RUN) ~ log(sibling)"
# exp(σ²/2) explodes on rare or erratic ages, so those take the fallback.
_GUARDS: Options = {"rare": 0.05, "largest_variance": 2.53, "ceiling": 3.0}

MODELS: dict[str, Entry] = {
    "auto": Entry(_auto),
    "formula": Entry(_formula),
    "last_year": Entry(lambda o, c, r: build(simple.Lag, o, years=1)),
    "lag": Entry(_plain(simple.Lag), ("years",)),
    "mean": Entry(_plain(simple.RecentMean), ("years",)),
    "geometric_mean": Entry(_plain(simple.RecentMean, geometric=True), ("years",)),
    "rate": Entry(_plain(Rate), ("predictor", "years"), per_age=True),
    "outside": Entry(_outside, ("column",)),
    "blend": Entry(_blend, ("column",)),
    "ricker": Entry(_plain(ricker.Ricker)),
    "ricker_ar1": Entry(_plain(ricker.RickerAR1)),
    "ricker_kalman": Entry(_plain(ricker.RickerKalman)),
    "ricker_sst": Entry(_plain(ricker.RickerSST), ("sst",)),
    "ricker_pink": Entry(_plain(ricker.RickerPink)),
    "ricker_mixed": Entry(_plain(MixedRicker), ("sst",)),
    "sibling": Entry(_sibling(_LOG_SIBLING, "lognormal", **_GUARDS)),
    "sibling_hybrid": Entry(
        _sibling(_LOG_SIBLING, "lognormal", fallback="lag(4)", largest_variance=2.53),
        ("largest_variance",),
    ),
    "sibling_significant": Entry(
        _sibling(_LOG_SIBLING, fallback="geometric_mean(5)", largest_p=0.05)
    ),
    "sibling_linear": Entry(_sibling("RUN ~ 0 + sibling")),
    "sibling_pooled": Entry(_sibling("RUN ~ 0 + younger")),
    "sibling_pooled_log": Entry(_sibling("log(RUN) ~ log(younger)", "lognormal", **_GUARDS)),
    "sibling_kalman": Entry(_drifting_sibling),
    "sibling_dynamic": Entry(_dynamic_sibling),
    "each_age": Entry(_each_age),
    "best_by_age": Entry(_best_by_age),
    "subsets": Entry(_subsets),
    "sibling_covariates": Entry(_with_covariates(("sibling",), ".sibling")),
    "covariate_glm": Entry(_with_covariates((), ".sibling", family="quasipoisson")),
    "arima": Entry(_plain(Arima), ("order",), per_age=True),
    "smoothing": Entry(_plain(Smoothing), ("form",), per_age=True),
    "stepwise": Entry(_plain(Stepwise)),
    "search": Entry(_search),
    "ensemble": Entry(_combination(Ensemble)),
    "least_correlated_pair": Entry(_combination(LeastCorrelatedPair)),
    "saved": Entry(lambda o, c, r: yours.saved(o, c), ("file",)),
    "script": Entry(lambda o, c, r: yours.script(o, c), ("file", "function")),
    "python": Entry(lambda o, c, r: yours.python(o, c), ("file", "function")),
}
INSEASON_MODELS: dict[str, Entry] = {
    "preseason": Entry(_plain(Preseason)),
    "spline": Entry(_on_count("s(log({}), df = 4)", "gam"), ("column",)),
    "gam": Entry(_on_count("s(log({}), k = 4)", "mgcv"), ("column",)),
    "line": Entry(_on_count("log({})", None), ("column",)),
    "timing": Entry(_plain(Timing), ("column",)),
}
