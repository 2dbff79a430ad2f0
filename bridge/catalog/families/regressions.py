"""Formulas, and the procedures that choose a formula's terms."""

from collections.abc import Mapping
from typing import Any

from bridge.catalog.context import Options
from bridge.catalog.entry import Description, Entry, Factory, Making, Need, always, plain
from bridge.catalog.families.siblings import by_age, take_age_options
from bridge.catalog.spec import FORMULA
from bridge.core.protocol import Model
from bridge.engines.spec import ARGUMENTS
from bridge.errors import BridgeError
from bridge.formula import rcode
from bridge.formula.formula import parse_formula
from bridge.models.regression.model import Regression
from bridge.ocean.seasons import expand_names
from bridge.options.building import build
from bridge.procedures.calibrated import PastErrors
from bridge.procedures.search.model import Search
from bridge.procedures.stepwise import Stepwise
from bridge.procedures.subsets import Subsets

_CORRECTIONS = {
    "smearing": "Duan's smearing",
    "lognormal": "the lognormal correction",
    "lognormal-ml": "the lognormal correction",
}


def r_arguments(options: Options) -> tuple[tuple[str, str], ...]:
    """Take mgcv's arguments out of `options`. Text is R code, and other values become R's."""

    def code(value: Any) -> str:
        if isinstance(value, Mapping):
            return f"list({', '.join(f'{rcode.name(k)} = {code(v)}' for k, v in value.items())})"
        return str(value if isinstance(value, str) else rcode.literal(value))

    return tuple((name, code(options.pop(name))) for name in ARGUMENTS if name in options)


def _formula(making: Making) -> Model:
    arguments = r_arguments(making.options)
    return build(Regression, making.options, arguments=arguments)


def _describe_formula(options: Mapping[str, Any]) -> Description:
    formula, family = str(options.get("formula", "")), options.get("family", "gaussian")
    if formula and parse_formula(formula).smooths:
        what = "A GAM, which is a regression with a smooth curve for each s()"
    else:
        what = "A linear regression" if family == "gaussian" else "A regression"
    if family != "gaussian":
        what += f", in the family {family}"
    if correction := _CORRECTIONS.get(options.get("bias", "")):
        what += f". Its mean is found by {correction}"
    if "offset" in options:
        formula += f" + offset({options['offset']})"
    return Description(f"{what}.", formula)


def _with_patterns(options: Options, key: str) -> Options:
    """A name such as PDO.* stands for each season of that index."""
    if isinstance(options.get(key), list | tuple):
        return options | {key: expand_names(tuple(map(str, options[key])))}
    return options


def _subsets(making: Making) -> Model:
    # The chosen regressions' own intervals ignore the choosing, and are too narrow.
    return PastErrors(build(Subsets, _with_patterns(making.options, "covariates")))


def _among_covariates(kept: tuple[str, ...], **settings: Any) -> Factory:
    """ForecastR's choice among covariates, made by stepwise AIC in each fold."""

    def make(making: Making) -> Model:
        options, context = making.options, making.context
        for_ages, is_by_age = take_age_options(options), bool(kept or context.has_ages)
        names = options.pop("covariates", context.covariates)
        if not names:
            raise BridgeError("it needs covariates.\nList them in its covariates option.")
        terms = [names] if isinstance(names, str) else list(names)
        if is_by_age:
            terms = [f"{name}.sibling" for name in terms]
        usual = {"response": str(rcode.name(context.target)), "terms": terms, "max_df": 1}
        model = build(Stepwise, usual | settings | options, always=kept)
        if not is_by_age:
            return model
        return by_age(model, {"fewest_pairs": len(terms) + 6} | for_ages, making.build)

    return make


ENTRIES = {
    FORMULA: Entry(_formula, _describe_formula, code=("formula", "weights", "offset", "subset")),
    "subsets": Entry(
        _subsets,
        always(
            "An average of the best regressions among all sets of the covariates.",
            "log(R) = a + Σ b × x",
        ),
        columns=("covariates",),
        needs=Need.COVARIATES,
        offered="subsets",
    ),
    "sibling_covariates": Entry(
        _among_covariates(("sibling",)),
        always(
            "Each age from its siblings, and the covariates that AIC keeps.",
            "R[age] = a + b × sibling + Σ c × x",
        ),
        columns=("covariates",),
        needs=Need.SIBLINGS,
    ),
    "covariate_glm": Entry(
        _among_covariates((), family="quasipoisson"),
        always(
            "A quasi-Poisson regression on the covariates that AIC keeps.", "R = exp(a + Σ b × x)"
        ),
        columns=("covariates",),
    ),
    "stepwise": Entry(
        plain(Stepwise),
        always("A regression whose terms are chosen one step at a time."),
        columns=("terms", "always"),
        code=("response",),
    ),
    "search": Entry(
        lambda making: build(Search, _with_patterns(making.options, "candidates")),
        always("The best GAMs among all sets of the candidate predictors."),
        columns=("candidates", "always"),
        code=("response",),
        needs=Need.R,
    ),
}
