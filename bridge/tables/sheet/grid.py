"""A file's cells as they stand on the sheet, and what the cells alone do not show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bridge.tables.cells import Cell

# A cell's row number as the file counts it, from 1, and its column's position, from 0.
Address = tuple[int, int]

FORMULA = "formula"  # Stands for a formula that was saved without its value.


@dataclass
class Flaws:
    """What a workbook knows of its cells, and their values do not tell."""

    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    # Cells that arrive blank though they are not: an error such as #DIV/0!, or FORMULA.
    valueless: dict[Address, str] = field(default_factory=dict)
    # Text that ends in a superscript, as the text before it and the superscript.
    raised: dict[Address, tuple[str, str]] = field(default_factory=dict)
    is_unknown: bool = False  # The file's values could be read, but not these.


@dataclass(frozen=True)
class Grid:
    """A file's cells, with the number that each row has in the file."""

    name: str
    rows: Sequence[Sequence[Cell]]
    numbers: Sequence[int]
    separator: str | None = None
    warnings: Sequence[str] = ()
    flaws: Flaws = field(default_factory=Flaws)
    # In a part of a sheet, the position that each column has on the whole sheet.
    origins: Mapping[int, int] = field(default_factory=dict)

    @property
    def width(self) -> int:
        return max(map(len, self.rows), default=0)

    def origin(self, at: int) -> int:
        return self.origins.get(at, at)


def column_letters(at: int) -> str:
    """A for the first column, and AA for the 27th."""
    before, last = divmod(at, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def column_position(letters: str) -> int:
    position = 0
    for letter in letters.upper():
        position = 26 * position + ord(letter) - ord("A") + 1
    return position - 1
