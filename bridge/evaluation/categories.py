"""Named ranges and levels, and the chance that the run falls in or passes each."""

from bisect import bisect_right
from collections.abc import Mapping

from bridge.core.distribution import Distribution


def category_of(value: float, ranges: Mapping[str, float]) -> str:
    """`ranges` gives each name's lower bound. A bound belongs to the range above it."""
    names = sorted(ranges, key=lambda name: ranges[name])
    return names[max(bisect_right([ranges[name] for name in names], value) - 1, 0)]


def probabilities(
    forecast: Distribution, ranges: Mapping[str, float], levels: Mapping[str, float]
) -> list[tuple[str, str, float, float, float]]:
    """Kind, name, from, to and percent chance, for each range and then each level."""
    names = sorted(ranges, key=lambda name: ranges[name])
    edges = [0.0, *(ranges[name] for name in names[1:]), float("nan")]
    below = [0.0, *(forecast.below(edge) for edge in edges[1:-1]), 1.0]
    rows = [
        ("range", name, edges[i], edges[i + 1], 100 * (below[i + 1] - below[i]))
        for i, name in enumerate(names)
    ]
    return rows + [
        ("level", name, value, float("nan"), 100 * (1 - forecast.below(value)))
        for name, value in levels.items()
    ]
