"""Column names that stand on two or three rows, with merged cells."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from bridge.tables.cells import Cell, is_number, to_text
from bridge.tables.marks import year_in

MOST_ROWS = 3
_YEAR = re.compile(r"years?|yr", re.IGNORECASE)
_KIND_OF_YEAR = re.compile(r"brood|return|run|calendar|spawning|parent", re.IGNORECASE)


def words(row: Sequence[Cell], width: int = 0) -> list[str]:
    return [" ".join(to_text(cell).split()) for cell in row] + [""] * (width - len(row))


def _needs_more(names: Sequence[str], at: int) -> bool:
    """Whether a name says too little alone: it is repeated, or a bare number such as an age."""
    name = names[at]
    return bool(name) and (names.count(name) > 1 or (is_number(name) and not year_in(name)))


def is_incomplete(names: Sequence[str], numeric: Collection[int]) -> bool:
    """Whether a column of numbers lacks a name of its own. R leaves its first one blank."""
    return any(
        at >= len(names) or (at > 0 and not names[at]) or _needs_more(names, at) for at in numeric
    )


def splits_a_year(upper: Sequence[str], lower: Sequence[str]) -> bool:
    """Whether "Brood" stands over "Year"."""
    return any(
        _KIND_OF_YEAR.fullmatch(above) and _YEAR.fullmatch(below)
        for above, below in zip(upper, lower, strict=False)
    )


def join(rows: Sequence[Sequence[Cell]]) -> list[list[str]]:
    """Each column's words, from the top down.

    A merged cell keeps its text in its first column, and covers the next ones that need it.
    """
    width = max(map(len, rows))
    *uppers, lowest = (words(row, width) for row in rows)
    parts = [[name] if name else [] for name in lowest]
    needy = [_needs_more(lowest, at) for at in range(width)]
    for upper in reversed(uppers):
        covering = ""
        for at, text in enumerate(upper):
            if text or not needy[at]:
                covering = text
            if covering and covering not in parts[at]:
                parts[at].insert(0, covering)
    return parts
