"""From a forecast to a catch. R is the run, Q its quantile function, and G the goal.

    surplus          = max(point − G, 0), and the same of each bound
    safe harvest     = max(Q(risk) − G, 0)
    chance of goal   = P(R ≥ G + catch)
    catch by a rule  = point × the rule's rate at the point

For a goal that is a range, the surplus is counted from its middle. The risk, and the chance, are of
its lower end.
"""

from typing import NamedTuple

import numpy as np

from bridge.core.distribution import Distribution
from bridge.management.goals import Aims

_PERCENTS = np.arange(1, 100)


class Advice(NamedTuple):
    goal: float
    surplus: float
    surplus_lower: float
    surplus_upper: float
    safe_harvest: float
    harvest: float  # Planned, or set by the rule. It is blank if there is neither.
    chance_goal: float  # In percent, after `harvest`, or with no fishing if that is blank.
    chance_unfished: float
    goal_lower: float
    goal_upper: float
    risk: float


def _above(run: float, goal: float) -> float:
    return float(np.maximum(run - goal, 0))


def surplus(forecast: Distribution, aims: Aims) -> float:
    return _above(forecast.point, aims.goal)


def safe_harvest(forecast: Distribution, aims: Aims) -> float:
    return _above(forecast.quantile(np.array([aims.risk]))[0], aims.goal_lower)


def rule_harvest(forecast: Distribution, rule: list[list[float]]) -> float:
    """The rate is level beyond the rule's ends."""
    runs, rates = np.transpose(rule)
    return forecast.point * float(np.interp(forecast.point, runs, rates))


def chance_of_goal(forecast: Distribution, aims: Aims, catch: float) -> float:
    return 100 * (1 - forecast.below(aims.goal_lower + catch)) if aims.has_goal else np.nan


def advise(forecast: Distribution, aims: Aims, level: float) -> Advice:
    lower, upper = forecast.bounds(level)
    catch = rule_harvest(forecast, aims.rule) if aims.rule else aims.harvest
    return Advice(
        goal=aims.goal,
        surplus=surplus(forecast, aims),
        surplus_lower=_above(lower, aims.goal),
        surplus_upper=_above(upper, aims.goal),
        safe_harvest=safe_harvest(forecast, aims),
        harvest=np.nan if catch is None else catch,
        chance_goal=chance_of_goal(forecast, aims, catch or 0.0),
        chance_unfished=chance_of_goal(forecast, aims, 0.0),
        goal_lower=aims.goal_lower,
        goal_upper=aims.goal_upper,
        risk=aims.risk,
    )


def chance_by_catch(forecast: Distribution, aims: Aims) -> list[tuple[float, float]]:
    """Catches from none upward, each with the percent chance that the goal is still met."""
    catches = forecast.quantile(_PERCENTS / 100) - aims.goal_lower
    rest = [(float(c), float(100 - p)) for c, p in zip(catches, _PERCENTS, strict=True) if c > 0]
    return [(0.0, chance_of_goal(forecast, aims, 0.0)), *rest]


def still_to_take(harvest: float, run: float, counted: float, caught: float) -> float:
    """In season: a harvest less the catch so far, and no more than the fish still to come."""
    return max(min(harvest - caught, run - counted), 0.0)
