"""The call of export_auto.R's `auto` that repeats a forecast."""

from dataclasses import asdict
from itertools import compress

from bridge.arrays import Floats
from bridge.core.history import History
from bridge.formula import rcode
from bridge.procedures.auto.editions import COHORTS
from bridge.procedures.auto.members import Evidence


def _rows(history: History, evidence: Evidence) -> rcode.Code:
    conditions = []
    if evidence.one_line:
        conditions.append(f"rows$.year %% 2 == {history.year % 2}")
    if evidence.rows[0] > 0:
        conditions.append(f"rows$.year >= {history.known.labels[evidence.rows[0]]}")
    return rcode.Code(f"rows[{' & '.join(conditions)}, ]" if conditions else "rows")


def r_call(history: History, evidence: Evidence, weights: Floats) -> str:
    settings = [
        rcode.call(
            "list",
            slopes=dict(m.slopes) or None,
            strength=m.strength,
            discount=m.discount,
            drift=m.drift,
            root=m.root,
        )
        for m in evidence.regressions.values()
    ]
    covariates, averaging = evidence.covariates, evidence.edition.with_covariates
    by_cohort = [
        f"{rcode.literal(name)} = {rcode.literal(columns)}"
        for name, columns in evidence.cohort_covariates.columns.items()
    ]
    return rcode.call(
        "auto",
        _rows(history, evidence),
        history.target,
        members=rcode.call("list", *settings),
        cohorts=rcode.call("list", *map(asdict, COHORTS.values())) if history.ages else None,
        weights=rcode.call("rbind", *weights.tolist()),
        ages={age.column: age.total for age in history.ages} or None,
        smolt_ages=[age.freshwater or 0 for age in history.ages] or None,
        spawners=history.spawners if history.ages else None,
        covariates=covariates.logged or None,
        smolts=[*compress(covariates.logged, covariates.young), *evidence.cohort_covariates.young]
        or None,
        by_cohort=rcode.Code(f"rbind({', '.join(by_cohort)})") if by_cohort else None,
        falling=True if evidence.fall else None,
        averaging=rcode.call("list", **asdict(averaging)) if covariates.logged else None,
    )
