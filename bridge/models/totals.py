"""A run's forecast as the sum of its age classes' forecasts."""

from collections.abc import Callable, Mapping

import numpy as np

from bridge.arrays import Floats
from bridge.models.distribution import Distribution, Member, correlated_sum, log_errors
from bridge.models.history import History

# An age's upper tail stops at this multiple of its forecast or its record, whichever is larger.
# Otherwise one rare age, whose log errors are huge, would set the total's upper bound.
_TAIL_LIMIT = 3.0

NO_FISH = Distribution(0.0, np.zeros_like)


def add_ages(
    parts: Mapping[str, Distribution],
    past: Callable[[], Floats],
    history: History,
    members: tuple[Member, ...] = (),
) -> Distribution:
    """`past` gives the fitted fish by year and age, whose errors show how the ages move together."""
    records = np.fmax.reduce(history.fish, axis=0, initial=0.0)
    limited = {
        label: part.at_most(_TAIL_LIMIT * max(part.point, record))
        for (label, part), record in zip(parts.items(), records, strict=True)
    }
    some = [i for i, part in enumerate(parts.values()) if part is not NO_FISH]

    def errors() -> Floats:
        offset = max(0.001 * float(np.nanmean(history.values)), 1e-9)
        return log_errors(history.fish, past(), offset)[:, some]

    listed = list(limited.values())
    largest = max(listed, key=lambda part: part.point)
    return Distribution(
        sum(part.point for part in listed),
        correlated_sum([listed[i] for i in some], errors) if some else NO_FISH.quantile,
        largest.centre,
        "correlated ages",
        tuple(f"Age {label}: {note}" for label, part in parts.items() for note in part.notes),
        members,
        limited,
    )
