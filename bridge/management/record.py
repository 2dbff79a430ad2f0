"""What each policy would have done in a past year, had it followed that year's hindcast.

It looks one year ahead only: fewer spawners do not feed back into later runs.
"""

from collections.abc import Iterator
from enum import StrEnum
from typing import NamedTuple

from bridge.core.distribution import Distribution
from bridge.management.goals import Aims
from bridge.management.harvest import rule_harvest, safe_harvest, surplus

_ROUNDING = 1e-9


class Policy(StrEnum):
    SURPLUS = "surplus"
    SAFE = "safe_harvest"
    RULE = "rule"


class Fished(NamedTuple):
    policy: str
    harvest: float  # No more than the run that came.
    escapement: float
    goal_met: bool
    forgone: float  # The escapement beyond the goal, which could have been caught.
    attainable: bool  # Whether the run would have met the goal with no fishing.


def fished(hindcast: Distribution, run: float, aims: Aims) -> Iterator[Fished]:
    catches = {Policy.SURPLUS: surplus(hindcast, aims), Policy.SAFE: safe_harvest(hindcast, aims)}
    if aims.rule:
        catches[Policy.RULE] = rule_harvest(hindcast, aims.rule)
    least = aims.goal_lower * (1 - _ROUNDING)
    for policy, catch in catches.items():
        taken = min(catch, run)
        left = run - taken
        yield Fished(
            str(policy), taken, left, left >= least, max(left - aims.goal, 0.0), run >= least
        )
