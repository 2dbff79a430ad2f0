"""Column names that stand on two or three rows, with merged cells."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from bridge.tables.cells import Cell, is_number, to_text
from bridge.tables.marks import year_in

MOST_ROWS = 3
_TWO_WORD_NAME = re.compile(
    r"(brood|return|run|calendar|spawning|parent) (years?|yr)|age (class|group)"
    r"|(total|freshwater|ocean) age",
    re.IGNORECASE,
)


def words(row: Sequence[Cell], width: int = 0) -> list[str]:
    return [" ".join(to_text(cell).split()) for cell in row] + [""] * (width - len(row))


def is_mark(name: str) -> bool:
    return bool(re.fullmatch(r"[a-z]/|[*†]+", name))


def _needs_more(names: Sequence[str], at: int) -> bool:
    """Whether a name says too little alone: it is repeated, a bare number or a footnote's mark."""
    name = names[at]
    if is_mark(name):
        return True
    return bool(name) and (names.count(name) > 1 or (is_number(name) and not year_in(name)))


def is_incomplete(names: Sequence[str], numeric: Collection[int]) -> bool:
    """Whether a column of numbers lacks a name of its own. R leaves its first one blank."""
    return any(
        at >= len(names) or (at > 0 and not names[at]) or _needs_more(names, at) for at in numeric
    )


def splits_a_name(upper: Sequence[str], lower: Sequence[str]) -> bool:
    """Whether "Brood" stands over "Year", or "Age" over "Class"."""
    return any(
        _TWO_WORD_NAME.fullmatch(f"{above} {below}")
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
