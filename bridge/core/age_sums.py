"""A run's forecast as the sum of its age classes' forecasts."""

from collections.abc import Mapping, Sequence

import numpy as np

from bridge.arrays import Floats
from bridge.core.distribution import Distribution, Member, correlated_sum, log_errors, log_student
from bridge.core.history import History
from bridge.stocks.age_structure import counted

# An age's upper tail stops at this multiple of its forecast or its record, whichever is larger.
# Otherwise one rare age, whose log errors are huge, would set the total's upper bound.
_TAIL_LIMIT = 3.0
_NEGLIGIBLE = 0.01

NO_FISH = Distribution(0.0, np.zeros_like)


def add_ages(
    parts: Mapping[str, Distribution],
    past: Floats,
    history: History,
    members: tuple[Member, ...] = (),
) -> Distribution:
    """`past` has the fitted fish by year and age, whose errors show how the ages move together."""
    in_run = counted(history.ages)
    parts = {age.label: parts[age.label] for age in history.ages if age.counted}
    fish, past = history.fish[:, in_run], past[:, in_run]
    records = np.fmax.reduce(fish, axis=0, initial=0.0)
    limited = {
        label: part if part is NO_FISH else part.at_most(_TAIL_LIMIT * max(part.point, record))
        for (label, part), record in zip(parts.items(), records, strict=True)
    }
    listed = list(limited.values())
    point = sum(part.point for part in listed)
    # Ages too small to matter add their point forecast, and no spread.
    some = [i for i, part in enumerate(listed) if max(part.point, records[i]) > _NEGLIGIBLE * point]
    rest = point - sum(listed[i].point for i in some)

    def errors() -> Floats:
        offset = max(0.001 * float(np.nanmean(history.values)), 1e-9)
        return log_errors(fish, past, offset)[:, some]

    spread = correlated_sum([listed[i] for i in some], errors) if some else NO_FISH.quantile
    largest = max(listed, key=lambda part: part.point)
    return Distribution(
        point,
        lambda p: spread(p) + rest,
        largest.centre,
        "correlated ages",
        tuple(note.within(f"Age {label}") for label, part in parts.items() for note in part.notes),
        members,
        limited,
        is_corrected=largest.is_corrected,
    )


def around_each(
    points: Floats, fish: Floats, past: Floats, labels: Sequence[str]
) -> dict[str, Distribution]:
    """Each age's forecast, spread by the log errors that `past` made for that age."""
    records = np.fmax.reduce(fish, axis=0, initial=0.0)
    offsets = 0.01 * records + 1e-9
    errors = np.log((fish + offsets) / (past + offsets))
    years = np.maximum(np.count_nonzero(~np.isnan(errors), axis=0), 2)
    sds = np.sqrt(np.nansum(errors**2, axis=0) / years)
    return {
        label: Distribution(
            point, log_student(point, sd, df, offset, _TAIL_LIMIT * max(point, record))
        )
        for label, point, sd, df, offset, record in zip(
            labels, points.tolist(), sds, years, offsets, records, strict=True
        )
    }
