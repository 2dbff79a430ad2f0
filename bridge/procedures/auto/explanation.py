"""Why `auto` forecasts what it does.

The members first forecast as if siblings, parents and covariates all stood at their own recent
levels. Each is then put back in turn, with the weights unchanged, so the moves add up exactly.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from bridge.arrays import Floats
from bridge.core.protocol import Cause
from bridge.procedures.auto.cohorts import cohort_forecast
from bridge.procedures.auto.editions import COHORTS, LEVEL, RECENT_LEVEL
from bridge.procedures.auto.members import Evidence, Members

_SIBLINGS = ("sibling", "second sibling", "same smolt year")
_MOST_NAMED = 5  # The less likely covariates share one line.


def explain(evidence: Evidence, members: Members, weights: Floats) -> tuple[Cause, ...]:
    """The forecast as it stands after each cause."""
    causes = _causes(evidence, members)
    level = float(members.fish[RECENT_LEVEL][evidence.in_run].sum())
    steps = [Cause("The recent level alone", level)]
    for done, label in enumerate(["The longer record: its level, trend and cycles", *causes]):
        still_usual = [name for names in [*causes.values()][done:] for name in names]
        made = _as_usual(evidence, still_usual).forecast() if still_usual else members
        steps.append(Cause(label, float((weights * [*made.fish.values()]).sum())))
    return tuple(steps)


def _causes(evidence: Evidence, members: Members) -> dict[str, list[str]]:
    """Each cause in words, and the predictors that it stands for."""
    causes = {}
    if len(evidence.ages) > 1:
        causes["Siblings: the younger fish of the same broods"] = [*_SIBLINGS]
    if evidence.ages:
        causes["Parents: the size of the brood years"] = ["parents"]
    yearly = [*evidence.covariates.logged]
    likeliest = [yearly[i] for i in np.argsort(-members.chances.round(9), kind="stable")]
    others = likeliest[_MOST_NAMED:] if len(likeliest) > _MOST_NAMED + 1 else []
    for name in [*evidence.cohort_covariates.values, *likeliest]:
        if name not in others:
            causes[f"Covariate: {name}"] = [f"covariate {name}"]
    if others:
        causes[f"The {len(others)} other covariates"] = [f"covariate {name}" for name in others]
    return causes


def _at_recent_level(values: Floats) -> Floats:
    """The last row, where it is not blank, becomes the discounted mean of the rows before it."""
    past = values[:-1]
    weights = LEVEL.discount ** np.arange(len(past))[::-1, None] * ~np.isnan(past)
    total = weights.sum(axis=0)
    recent = (weights * np.nan_to_num(past)).sum(axis=0) / np.where(total > 0, total, 1)
    return np.vstack([past, np.where(np.isnan(values[-1]) | (total == 0), values[-1], recent)])


def _as_usual(evidence: Evidence, names: Collection[str]) -> Evidence:
    predictors, covariates = evidence.predictors, evidence.covariates
    logs = {
        name: _at_recent_level(values) if name in names else values
        for name, values in predictors.logs.items()
    }
    usual = [f"covariate {name}" in names for name in covariates.logged]
    values = np.where(usual, _at_recent_level(covariates.values), covariates.values)
    return replace(
        evidence,
        predictors=replace(predictors, logs=logs),
        covariates=replace(covariates, values=values),
        by_cohorts=_with_usual_siblings(evidence) if "sibling" in names else evidence.by_cohorts,
    )


def _with_usual_siblings(evidence: Evidence) -> dict[str, Floats]:
    """The cohort members' forecast of each age, had its brood's earlier returns been ordinary."""
    ages, offset = evidence.ages, evidence.predictors.offset
    logs = np.log(evidence.predictors.fish + offset)
    made = {name: found.copy() for name, found in evidence.by_cohorts.items()}
    for a, age in enumerate(ages):
        younger = [(b, len(logs) - 1 - (age.total - one.total)) for b, one in enumerate(ages)]
        cells = [(b, row) for b, row in younger if 0 < row < len(logs) - 1]
        if not cells or all(np.isnan(found[a]) for found in made.values()):
            continue
        fish = evidence.predictors.fish.copy()
        for b, row in cells:
            fish[row, b] = max(np.exp(_at_recent_level(logs[: row + 1])[-1, b]) - offset, 0)
        for name, sds in COHORTS.items():
            made[name][a] = cohort_forecast(fish, evidence.runs, ages, sds)[a]
    return made
