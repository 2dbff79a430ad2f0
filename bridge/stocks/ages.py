"""Age classes, in the three notations that brood tables use."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from bridge.errors import BridgeError, choose, listing

NOTATIONS = ("total", "european", "gilbert-rich")

_LABEL = re.compile(
    r"(?:(?:r|age|recruits?|returns?)[ ._-]*)?(\d{1,2})(?:([._]|sub)(\d{1,2}))?", re.IGNORECASE
)
_OLDEST = 9


@dataclass(frozen=True)
class Age:
    """An age class. `total` is the return year less the brood year."""

    label: str
    total: int
    freshwater: int | None = None  # Winters in fresh water, where the notation tells.

    @property
    def column(self) -> str:
        return f"age_{self.label}"

    def sibling(self, ages: Iterable["Age"]) -> "Age | None":
        """The class of the same brood and smolt year that returns a year sooner."""
        wanted = (self.total - 1, self.freshwater)
        return next((age for age in ages if (age.total, age.freshwater) == wanted), None)


def looks_like_age(label: str) -> bool:
    return _LABEL.fullmatch(label.strip()) is not None


def parse_ages(labels: Iterable[str], notation: str | None, place: str) -> dict[str, Age]:
    """Read `4` (total), `1.2` or `R1.2` (European) and `4_2` (Gilbert–Rich)."""
    parts = {}
    for label in labels:
        match = _LABEL.fullmatch(label.strip())
        if match is None:
            raise BridgeError(
                f"{place}: {label!r} is not an age class.\n"
                "Write a total age (4), a European age (1.2) or a Gilbert–Rich age (4_2)."
            )
        parts[label] = match.groups()
    if notation is None:
        notation = _detect(parts, place)
    choose(notation, NOTATIONS, "an age notation")
    return {
        label: _age(label, notation, found[0], found[2], place) for label, found in parts.items()
    }


def _detect(parts: dict[str, tuple[str, ...]], place: str) -> str:
    marks = {mark for _, mark, _ in parts.values()}
    pairs = [(int(a), int(b)) for a, _, b in parts.values() if b is not None]
    # A Gilbert–Rich age is the total age, then the year of life in which the fish went to sea.
    could_be_gilbert_rich = all(1 <= b <= a and a >= 2 for a, b in pairs)
    if marks == {None} and all(int(a) <= _OLDEST for a, _, _ in parts.values()):
        return "total"
    if None not in marks:
        if "." not in marks and could_be_gilbert_rich:
            return "gilbert-rich"
        if marks == {"."} and not (could_be_gilbert_rich and max(a for a, _ in pairs) >= 3):
            return "european"
    elif marks == {None, "."} and all(int(a) <= 3 for a, _, b in parts.values() if b is None):
        return "european"  # A spreadsheet shows the age 2.0 as 2.
    raise BridgeError(
        f"{place}: the ages {listing(parts)} can be read in more than one notation.\n"
        f"Say which they are with --age-notation {listing(NOTATIONS, 'or')}."
    )


def _age(label: str, notation: str, first: str, second: str | None, place: str) -> Age:
    if notation == "total" and int(second or 0) == 0:
        return Age(str(int(first)), int(first))
    if second is None and len(first) == 2:
        first, second = first[0], first[1]
    a, b = int(first), int(second or 0)
    if notation == "european":
        return Age(f"{a}.{b}", a + b + 1, a)
    if notation == "gilbert-rich" and 1 <= b <= a:
        return Age(f"{a}_{b}", a, b - 1)
    raise BridgeError(
        f"{place}: {label!r} is not a {notation} age.\nCorrect it, or change --age-notation."
    )
