"""Each edition of `auto`, as its members and their priors.

A stored run names its edition, so none may ever change. docs/skill.md says how the constants were
chosen.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from bridge.procedures.auto.cohorts import Cohorts
from bridge.procedures.auto.discounted import Discounted
from bridge.procedures.auto.level_and_covariates import PLAIN, Averaging

RECENT_LEVEL, DECLINE = "recent level", "following the fall"
LEVEL = Discounted({}, strength=1, discount=0.65)


def _with_ages(parents: float) -> dict[str, Discounted]:
    everything = {"sibling": 0.45, "lag 1": 0.1, "parents": parents - 0.05, "cycle": 0.0}
    everything |= {"same smolt year": 0.05, "second sibling": 0.05}
    return {
        RECENT_LEVEL: LEVEL,
        "sibling, recent years": Discounted({"sibling": 0.55}, strength=6, discount=0.75),
        "sibling, square roots": Discounted(
            {"sibling": 0.6}, strength=5, discount=0.95, drift=0.75, root=True
        ),
        "sibling and parents": Discounted(
            {"sibling": 0.55, "parents": parents}, strength=5, discount=0.95, drift=0.7
        ),
        "all predictors": Discounted(everything, strength=12, discount=0.9),
        "all predictors, drifting": Discounted(everything, strength=12, discount=0.95, drift=0.6),
    }


# Spawners say more about a brood than its parents' whole run does, much of which was caught.
WITH_SPAWNERS, WITH_AGES = _with_ages(0.3), _with_ages(0.1)
_WITHOUT_AGES = {
    RECENT_LEVEL: LEVEL,
    "last year, toward the level": Discounted({"lag 1": 0.4}, strength=8, discount=0.85),
    "last five years": Discounted(
        {"lag 1": 0.3, "lag 2": 0, "lag 3": 0, "lag 4": 0.15, "lag 5": 0.1},
        strength=20,
        discount=0.9,
    ),
    "two- and four-year cycle": Discounted({"lag 2": 0.1, "lag 4": 0.4}, strength=3, discount=0.9),
}
COHORTS = {
    "cohorts, with a trend": Cohorts(
        level=0.45, age=0.85, cohort=0.33, smolt_year=0.35, return_year=0.35, cycle=0, noise=0.13
    ),
    "cohorts, with a cycle": Cohorts(
        level=0.23, age=0.35, cohort=0.23, smolt_year=0.25, return_year=0.46, cycle=2, noise=0.28
    ),
}


@dataclass(frozen=True)
class Edition:
    without_ages: Mapping[str, Discounted]
    # What a member counts for before its errors are heeded. Any other counts for one.
    priors: Mapping[str, float]
    priors_with_ages: Mapping[str, float]
    with_covariates: Averaging
    most_years: int | None  # No member looks further back than this many runs.
    pools_roots: bool  # The members are averaged as square roots, so a high outlier pulls less.
    separates_lines: bool  # Odd and even years that differ greatly are forecast apart.
    takes_gaps: bool  # A covariate with gaps is used in the years that have it.
    logs_counts: bool  # Any covariate that is spread like a count of fish is logged.
    takes_cohorts: bool  # A covariate that has a value for each age is used.
    takes_ocean: bool  # With the option ocean, the PDO at ocean entry moves the forecast.
    follows_count: bool  # Late in a season, a member forecasts the fish still to come.
    sharpens: bool = False  # The interval is `Sharpened`, and not only `Calibrated`.


_FIRST = Edition(
    without_ages=_WITHOUT_AGES,
    priors={"level and cycles": 5, "covariates": 15, "covariates alone": 3},
    priors_with_ages={"last year": 2, "covariates": 2, "covariates alone": 0.4}
    | dict.fromkeys(COHORTS, 4),
    with_covariates=PLAIN,
    most_years=None,
    pools_roots=False,
    separates_lines=False,
    takes_gaps=False,
    logs_counts=False,
    takes_cohorts=False,
    takes_ocean=False,
    follows_count=False,
)
_LONG_RUN = "last year, toward the long-run level"
_SECOND = Edition(
    without_ages={name: one for name, one in _WITHOUT_AGES.items() if name != "last five years"}
    | {_LONG_RUN: Discounted({"lag 1": 0.3}, strength=15, discount=0.97)},
    priors={**_FIRST.priors, "covariates alone": 2, _LONG_RUN: 2, DECLINE: 6},
    priors_with_ages={
        **_FIRST.priors_with_ages,
        "the cohort's covariates": 4,
        "sibling and covariates": 4,
        DECLINE: 40,
    },
    with_covariates=Averaging(
        level_variances=(0.25, 1, 3, 10),
        level_years=16,
        ageing=1.04,
        most_covariates=5,
        offset_share=0.25,
    ),
    most_years=60,
    pools_roots=True,
    separates_lines=True,
    takes_gaps=True,
    logs_counts=True,
    takes_cohorts=True,
    takes_ocean=True,
    follows_count=True,
)
EDITIONS = {1: _FIRST, 2: _SECOND, 3: replace(_SECOND, sharpens=True)}
