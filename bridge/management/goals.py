"""Each stock's own goal, levels and categories, from settings that may be given once or by stock."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bridge.arrays import Floats
from bridge.errors import BridgeError, listing, suggest
from bridge.options.management import PERCENTILE, USUAL_RISK, Management, NamedRuns


@dataclass(frozen=True)
class Aims:
    """What the managers of one stock want. A goal that is one number has equal ends."""

    goal_lower: float = np.nan
    goal_upper: float = np.nan
    risk: float = USUAL_RISK
    harvest: float | None = None
    rule: list[list[float]] | None = None

    @property
    def goal(self) -> float:
        """The surplus is counted from the middle of a range."""
        return (self.goal_lower + self.goal_upper) / 2

    @property
    def has_goal(self) -> bool:
        return not np.isnan(self.goal)


def _check_stocks(named: Collection[str], stocks: Collection[str], place: str) -> None:
    for stock in named:
        if stock not in stocks:
            raise BridgeError(
                f"{place} names {stock!r}, which is not a stock in the table. "
                f"{suggest(stock, stocks, 'stocks')}"
            )


def aims_by_stock(settings: Management, stocks: Collection[str]) -> dict[str, Aims]:
    """Only the stocks that have a goal, a planned catch or a rule."""
    given: dict[str, Any] = {}
    for key in ("goal", "risk", "harvest", "rule"):
        value = getattr(settings, key)
        given[key] = value if isinstance(value, Mapping) else dict.fromkeys(stocks, value)
        _check_stocks(given[key], stocks, f"The {key}")
    found = {}
    for stock in stocks:
        goal, harvest, rule = (given[key].get(stock) for key in ("goal", "harvest", "rule"))
        if harvest is not None and rule:
            raise BridgeError(
                f"{stock} has both a planned catch and a harvest rule.\nKeep one of them."
            )
        if goal is not None or harvest is not None or rule:
            ends = goal if isinstance(goal, list) else [np.nan if goal is None else goal] * 2
            risk = given["risk"].get(stock, USUAL_RISK)
            found[stock] = Aims(ends[0], ends[1], risk, harvest, rule)
    return found


def runs_by_stock(
    table: NamedRuns, stocks: Collection[str], section: str
) -> dict[str, dict[str, float | str]]:
    """`[levels]` or `[categories]`, as each stock's own names and runs."""
    found: dict[str, dict[str, float | str]] = {stock: {} for stock in stocks}
    for key, value in table.items():
        if not isinstance(value, Mapping):
            for own in found.values():
                own.setdefault(key, value)
        elif key in stocks:
            found[key] |= value
        elif not any(inner in stocks for inner in value):
            raise BridgeError(
                f"Under [{section}], neither {key!r} nor {listing(map(repr, value), 'nor', most=3)} is "
                f"a stock in the table. {suggest(key, stocks, 'stocks')}"
            )
        else:
            _check_stocks(value, stocks, f"Under [{section}], {key}")
            for stock, run in value.items():
                found[stock][key] = run
    return found


def in_fish(named: Mapping[str, float | str], past_runs: Floats) -> dict[str, float]:
    """A percentile such as "25%" becomes that quantile of the past runs, as R's `quantile` gives it."""
    found = {}
    for name, value in named.items():
        percentile = PERCENTILE.fullmatch(str(value))
        found[name] = float(np.percentile(past_runs, float(percentile[1])) if percentile else value)
    return found


def shared_by_all(settings: Management, levels: NamedRuns, categories: NamedRuns) -> list[str]:
    """The numbers of fish that are given once, and so would serve every stock alike."""
    shared = [
        words
        for words, value in (("goal", settings.goal), ("planned catch", settings.harvest))
        if value is not None and not isinstance(value, Mapping)
    ]
    if isinstance(settings.rule, list) and len(settings.rule) > 1:
        shared.append("harvest rule")
    shared += [f"level “{name}”" for name, run in levels.items() if isinstance(run, float)]
    if any(isinstance(run, float) and run > 0 for run in categories.values()):
        shared.append("set of categories")
    return shared
