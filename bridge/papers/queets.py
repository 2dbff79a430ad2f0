"""Wang et al. (2009): Tables 2, 3 and 4, and the stepwise choices."""

from collections.abc import Iterator

import numpy as np

from bridge.core.history import Fold
from bridge.engines.estimate import Wanted
from bridge.engines.spec import Spec
from bridge.evaluation.diagnostics import compare_fits
from bridge.options.building import build
from bridge.papers.compare import Row, compare, printed_table, run
from bridge.procedures.stepwise import Stepwise
from bridge.r.batches import Session
from bridge.study.loading.load import load
from bridge.study.opening import open_study

_METRICS = {"MAPE": "mape", "LAPE": "max_ape", "coverage": "highest_coverage", "total": "rank_sum"}
_SCHEMES = {"loo": "leave-one-out", "hindcast": "hindcast"}
_ROUNDING = "Within 0.1. The paper's own data may have had more digits than its Table 1."
_DRAWS = (
    "The paper's interval is a bootstrap, so a year near a bound falls in or out with the draws."
)
_RANKS = "It follows from the coverages, which depend on the bootstrap's draws."


def rows() -> Iterator[Row]:
    yield from _fits()
    result = run("queets/paper")
    metrics = result.metrics.set_index(["scheme", "model"])
    metrics["highest_coverage"] = metrics["coverage"] / 100
    ranks = result.tables["ranks"].set_index(["scheme", "model"])
    for number, table in ((3, metrics), (4, ranks)):
        for printed in printed_table(f"queets/table{number}.csv"):
            scheme, metric = printed.pop("scheme"), printed.pop("metric")
            for model, value in printed.items():
                computed = table[_METRICS[metric]][scheme, model]
                label = f"Table {number}, {model}, {_SCHEMES[scheme]} {metric}"
                if number == 4:
                    yield compare(f"{label} rank", f"{float(value):.1f}", computed, _RANKS)
                elif metric == "coverage":
                    yield compare(label, value, computed, _DRAWS)
                else:
                    if abs(round(computed, 1) - float(value)) < 0.11:
                        yield compare(label, value, computed, _ROUNDING)
                    else:
                        yield compare(label, value, computed)


def _fits() -> Iterator[Row]:
    """The paper selects and fits on all 24 years, which is the fold that forecasts 2003."""
    r = Session()
    study, inputs = open_study("queets/paper")
    selections = open_study("queets/selection")[0].model_dump()["models"]
    history = load(study, inputs, r).archive.history("Queets coho", Fold(2003))
    for printed in printed_table("queets/table2.csv"):
        name, formula = printed["model"], printed["formula"]
        stand_in = study.model_dump()["models"][name]["formula"]
        parametric = Spec(stand_in).estimate(history.train, None, Wanted(), r)
        smooth = Spec(formula, "gam").estimate(history.train, None, Wanted(), r)
        for label, fit, prefix in (("GAM", smooth, "gam_"), ("parametric", parametric, "")):
            yield compare(
                f"Table 2, {name}, {label} residual df", printed[f"{prefix}df"], fit.df_residual
            )
            yield compare(
                f"Table 2, {name}, {label} deviance", printed[f"{prefix}deviance"], fit.deviance
            )
        p = compare_fits(smooth, parametric)["p_value"]
        verdict = "not significant" if np.isnan(p) or p >= 0.05 else "significant"
        yield compare(f"Table 2, {name}, chi-square test", "not significant", verdict)
        options = {key: value for key, value in selections[name].items() if key != "type"}
        yield compare(
            f"Stepwise choice, {name}",
            formula,
            build(Stepwise, options).chosen(history).formula,
            "The paper does not give S-Plus's exact rule. This one also keeps SSTAMJ in 3B.",
        )
