"""An in-season study's covariates: columns beside the daily counts, and tables by season."""

from collections.abc import Collection

import numpy as np

from bridge.arrays import Floats
from bridge.errors import BridgeError, Remedy
from bridge.stocks.counts import Counts, Day
from bridge.stocks.shape.draft import Draft
from bridge.tables import columns as cols
from bridge.tables.dates import dates


def daily_grids(
    draft: Draft, date: str, counts: Counts, names: Collection[str]
) -> dict[str, Floats]:
    """Each named column, with a row for each season and a column for each day."""
    if not names:
        return {}
    if draft.shape.add_rows:
        raise BridgeError(
            f"{draft.source}: {Remedy('add_rows', True)} would add up {next(iter(names))} too.\n"
            f"Keep one row for each day, or choose rows with {Remedy('where')}."
        )
    days = dates(draft.frame, date)
    season = np.array([day.year - (day < counts.start.in_year(day.year)) for day in days])
    pairs = zip(days, season.tolist(), strict=True)
    offset = [(day - counts.start.in_year(year)).days for day, year in pairs]
    grids = {}
    for name in names:
        if name in counts.streams:
            raise BridgeError(
                f"{name} is a count, and cannot be a covariate too.\nUse count_{name}."
            )
        grid = grids[name] = np.full(counts.daily.shape, np.nan)
        values = cols.numbers(draft.frame, cols.find_column(draft.frame, name))
        grid[season - counts.seasons[0], offset] = values
    return grids


def as_of(grid: Floats, counts: Counts, day: Day, period: int) -> Floats:
    """Each season's mean over the period that ends on `day`, or else its last value before it."""
    found = np.full(len(grid), np.nan)
    for season, end in enumerate(counts.offsets(day) + 1):
        known = np.flatnonzero(~np.isnan(grid[season, :end]))
        if len(known):
            recent = known[known >= end - period]
            found[season] = grid[season, recent if len(recent) else known[-1:]].mean()
    return found
