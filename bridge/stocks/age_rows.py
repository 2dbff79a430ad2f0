"""The age of each row of a long table, from one column or from two."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bridge.errors import BridgeError, Remedy
from bridge.stocks import names
from bridge.stocks.ages import Age, jack_age, parse_ages, split_label
from bridge.stocks.sea_ages import OCEAN, read_ages
from bridge.tables import columns as cols

_FEWEST_JACK_ROWS = 3


def row_ages(
    part: pd.DataFrame, columns: Sequence[str], notation: str | None, freshwater: int | None = None
) -> list[Age | None]:
    """None stands for a row that holds a total over ages."""
    if len(columns) == 2:
        notation = None if notation == OCEAN else notation  # The second column says more.
        labels, implied = _from_two(part, columns, notation)
        notation = notation or implied
    else:
        labels = _from_one(part, columns[0])
    distinct = list(dict.fromkeys(labels))
    totals = [label for label in distinct if names.means_total(label) and not split_label(label)]
    if notation == OCEAN and len(columns) == 1:
        at_sea = [label for label in distinct if label not in totals]
        return list(map(read_ages(at_sea, OCEAN, freshwater, cols.source_of(part)).get, labels))
    jacks = [
        label
        for label in names.saying(distinct, names.JACKS)
        if not split_label(label) and labels.count(label) >= _FEWEST_JACK_ROWS
    ]
    plain = [label for label in distinct if label not in totals + jacks]
    for label in plain:
        if not split_label(label):
            parse_ages(
                [label], notation, cols.place(part, np.flatnonzero(np.array(labels) == label))
            )
    if not plain:
        raise BridgeError(
            f"{cols.source_of(part)}: {columns[0]} holds no age classes.\nLeave out {Remedy('age')}."
        )
    parsed = parse_ages(plain, notation, cols.source_of(part))
    parsed |= dict.fromkeys(jacks, jack_age(parsed.values()))
    return [parsed.get(label) for label in labels]


def _from_one(part: pd.DataFrame, column: str) -> list[str]:
    labels = cols.labels(part, column)
    if pd.api.types.is_float_dtype(part[column]) and any("." in label for label in labels):
        return [label if "." in label else f"{label}.0" for label in labels]
    return labels


def _from_two(
    part: pd.DataFrame, columns: Sequence[str], notation: str | None
) -> tuple[list[str], str | None]:
    """Two of the freshwater, ocean and total ages as one label, and the notation of that."""
    cells = {name: cols.labels(part, name) for name in columns}

    def joined(first: Sequence[object], second: Sequence[object]) -> list[str]:
        return [f"{a}.{b}" for a, b in zip(first, second, strict=True)]

    fresh = next(iter(names.saying(columns, names.FRESHWATER)), None)
    ocean = next((name for name in names.saying(columns, names.OCEAN) if name != fresh), None)
    if fresh and ocean:
        return joined(cells[fresh], cells[ocean]), "european"
    are_numbers = all(cell.isdecimal() for column in cells.values() for cell in column)
    if not (fresh or ocean) or not are_numbers:
        return joined(*cells.values()), None
    other = next(name for name in columns if name not in (fresh, ocean))
    stage, total = (np.array(cells[name], dtype=int) for name in (str(fresh or ocean), other))
    is_total = (total >= stage).all() and (names.says(other, names.TOTAL) or total.min() >= 3)
    if not is_total:
        pair = (cells[fresh], cells[other]) if fresh else (cells[other], cells[str(ocean)])
        return joined(*pair), "european"
    if ocean:
        return joined(list(np.maximum(total - stage - 1, 0)), list(stage)), "european"
    # A freshwater age counts winters in fresh water, or in Gilbert–Rich's way one more.
    counts_winters = stage.min() < 2 and (total > stage).all()
    if notation == "european" or (notation is None and counts_winters):
        return joined(list(stage), list(total - stage - 1)), "european"
    return joined(list(total), list(stage)), "gilbert-rich"
