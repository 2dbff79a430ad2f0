"""Which predictors a search may use in one fold, and which sets of them."""

from collections.abc import Sequence
from itertools import chain, combinations
from math import comb

import numpy as np
import pandas as pd

from bridge.arrays import Floats, Ints
from bridge.errors import BridgeError, Remedy, listing
from bridge.notes import Kind, Note
from bridge.tables.rows import Rows


def usable_candidates(
    rows: Rows, names: Sequence[str], always: Sequence[str], k: int
) -> tuple[list[str], tuple[Note, ...]]:
    """The required terms and then the others, less those that are constant or repeat another."""
    kept: list[str] = []
    shapes: dict[bytes, str] = {}
    left_out = {}
    for name in dict.fromkeys((*always, *names)):
        values = rows.numbers(name)
        known = values[~np.isnan(values)]
        distinct = len(np.unique(known))
        if distinct < k:
            left_out[name] = (
                "is constant" if distinct == 1 else f"has only {distinct} distinct values"
            )
            continue
        shape = (values - known.mean()) / known.std()
        shape *= np.sign(shape[np.abs(shape) > 1e-6][0])
        twin = shapes.setdefault((np.round(np.nan_to_num(shape, nan=99), 8) + 0.0).tobytes(), name)
        if twin == name:
            kept.append(name)
        else:
            left_out[name] = f"duplicates {twin}"
    if required := [f"{name} {left_out[name]}" for name in always if name in left_out]:
        raise BridgeError(
            f"{rows.source}: the required term {listing(required)}.\nRequire another."
        )
    return kept, tuple(
        Note(Kind.LEFT_OUT, f"Left out of the search: {name} {why}.")
        for name, why in left_out.items()
    )


def check_count(candidates: int, always: int, size: int, limit: int) -> None:
    free = size - always
    if free < 0 or size < 1:
        raise BridgeError(
            f"A model of {size} terms cannot hold {always} required ones.\nRaise {Remedy('size')}, which "
            "counts the required terms."
        )
    if free > candidates - always:
        raise BridgeError(
            f"There are {candidates} candidates, too few for {size} terms.\nLower {Remedy('size')}."
        )
    if (count := comb(candidates - always, free)) > limit:
        raise BridgeError(
            f"The search would score {count:,} models, and the limit is {limit:,}.\n"
            f"Use fewer candidates, a smaller {Remedy('size')}, or a required term."
        )


def subsets(
    names: Sequence[str],
    values: Floats,
    always: int,
    size: int,
    max_correlation: float | None,
    one_season: bool,
) -> Ints:
    """A row for each allowed model, holding positions in `names`. Required terms come first."""
    free = size - always
    picks = np.fromiter(chain.from_iterable(combinations(range(always, len(names)), free)), int)
    picks = picks.reshape(-1, free) if free else np.empty((1, 0), dtype=int)
    models = np.hstack([np.tile(np.arange(always), (len(picks), 1)), picks])
    clash = np.zeros((len(names), len(names)), dtype=bool)
    if max_correlation is not None:
        complete = not np.isnan(values).any()
        r = np.corrcoef(values.T) if complete else pd.DataFrame(values).corr().to_numpy()
        clash |= np.abs(np.asarray(r)) >= max_correlation
    if one_season:
        index = np.array([name.partition(".")[0] for name in names])
        clash |= index[:, None] == index
    for i, j in combinations(range(size), 2):
        if j >= always:
            models = models[~clash[models[:, i], models[:, j]]]
    return models
