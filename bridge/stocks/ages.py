"""Age classes, in the three notations that brood tables use."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from bridge.errors import Answer, BridgeError, Question, Remedy, choose, listing
from bridge.tables.marks import without_footnote

NOTATIONS = ("total", "european", "gilbert-rich", "ocean")
OLDEST = 9

_LABEL = re.compile(r"(\D*)(\d{1,2})(?:([._,]|sub)(\d{1,2}))?(\D*)", re.IGNORECASE)
_PLAIN_PREFIX = re.compile(r"|r|age|age ?class|recruits?|returns?")
# What may follow the oldest or the youngest age, and not the others of its set.
_END_OF_RANGE = re.compile(r"\+|plus|(and|or|&) ?(older|over|up)|\(?jacks?\)?|[>≥]=?|\b[a-j]/|\*")
_MOST_FRESHWATER_WINTERS = 4


@dataclass(frozen=True)
class Age:
    """An age class. `total` is the return year less the brood year."""

    label: str
    total: int
    freshwater: int | None = None  # Winters in fresh water, where the notation tells.
    counted: bool = True  # Jacks may inform a forecast without being part of the run.
    gives_brood: bool = (
        True  # False if only the years at sea are known: `total` then lacks the rest.
    )

    @property
    def column(self) -> str:
        return f"age_{self.label}"

    def years_at_sea(self, freshwater: int | None) -> int | None:
        """From ocean entry to return. `freshwater` serves if the age's own label does not tell."""
        winters = freshwater if self.freshwater is None else self.freshwater
        return None if winters is None else self.total - winters - 1

    def sibling(self, ages: Iterable["Age"]) -> "Age | None":
        """The class of the same brood and smolt year that returns a year sooner."""
        wanted = (self.total - 1, self.freshwater)
        return next((age for age in ages if (age.total, age.freshwater) == wanted), None)


class Written(NamedTuple):
    """A label taken apart: `returns_age1.2_river` has words before and after 1, "." and 2."""

    before: str
    first: str
    mark: str | None
    second: str | None
    after: str

    @property
    def is_plain(self) -> bool:
        """Whether it can be nothing but an age."""
        return _PLAIN_PREFIX.fullmatch(self.before) is not None and not self.after


def split_label(label: str) -> Written | None:
    match = _LABEL.fullmatch(without_footnote(label.strip()))
    if match is None:
        return None

    def words(text: str) -> str:
        return " ".join(
            re.findall(r"[^\W_]+|%", _END_OF_RANGE.sub("", re.sub("_", " ", text.lower())))
        )

    before, first, mark, second, after = match.groups()
    if mark in (".", ",") and len(second) == 2 and second.endswith("0"):
        second = second[0]  # A spreadsheet shows the age 1.1 as 1.10 when set to two decimals.
    return Written(words(before), first, "." if mark == "," else mark, second, words(after))


def looks_like_age(label: str) -> bool:
    written = split_label(label)
    return written is not None and written.is_plain


def parse_ages(labels: Iterable[str], notation: str | None, place: str) -> dict[str, Age]:
    """Read `4` (total), `1.2` or `R1.2` (European) and `4_2` (Gilbert–Rich)."""
    parts = {}
    for label in labels:
        written = split_label(label)
        if written is None:
            raise BridgeError(
                f"{place}: {label!r} is not an age class.\n"
                "Write a total age (4), a European age (1.2) or a Gilbert–Rich age (4_2)."
            )
        parts[label] = written
    if notation is None:
        notation = _detect(parts, place)
    choose(notation, NOTATIONS, "an age notation")
    return {label: _age(label, notation, written, place) for label, written in parts.items()}


def _detect(parts: dict[str, Written], place: str) -> str:
    """The one notation in which every age is possible for a salmon."""
    written = parts.values()
    marks = {one.mark for one in written}
    pairs = [_two_numbers(one) for one in written]
    are_whole = all(one.second in (None, "0") and 1 <= int(one.first) <= OLDEST for one in written)
    if are_whole and (marks <= {None} or max(a for a, _ in pairs) >= 3):
        return "total"
    whole_numbers = [one.first for one in written if one.mark is None]
    if marks == {None, "."} and all(int(first) <= 3 for first in whole_numbers):
        marks = {"."}  # A spreadsheet shows the age 2.0 as 2.
    elif not all(len(first) == 2 for first in whole_numbers) or (whole_numbers and marks != {None}):
        raise _which_notation(parts, f"{place}: the ages {listing(parts)} are in no one notation.")
    possible = _possible_notations(pairs)
    if len(possible) == 2 and marks <= {"_", "sub"}:
        return "gilbert-rich"
    if len(possible) == 1:
        return possible[0]
    if not possible:
        seen = f"{place}: the ages {listing(parts)} are impossible in every notation."
        raise _which_notation(parts, seen)
    label, (a, b) = next(iter(parts)), pairs[0]
    raise Question(
        f"{place}: the ages {listing(parts)} can be read in more than one notation.",
        [
            Answer(f"if {label} is {a + b + 1} years old", {"age_notation": "european"}),
            Answer(f"if {label} is {a} years old", {"age_notation": "gilbert-rich"}),
        ],
    )


def _which_notation(parts: dict[str, Written], seen: str) -> Question:
    """Offers the notations in which every label can at least be read."""
    answers, last = [], list(parts)[-1]
    for notation in ("total", "european", "gilbert-rich"):
        with suppress(BridgeError):
            ages = [_age(label, notation, written, "") for label, written in parts.items()]
            answers.append(
                Answer(f"if {last} is {ages[-1].total} years old", {"age_notation": notation})
            )
    if all(one.second is None and len(one.first) == 1 for one in parts.values()):
        answers.append(Answer("if they count the years at sea", {"age_notation": "ocean"}))
    return Question(f"{seen}\nCorrect them, or name their notation:", answers)


def _possible_notations(pairs: Collection[tuple[int, int]]) -> list[str]:
    firsts = [a for a, _ in pairs]
    # A Gilbert–Rich age is the total age, then the year of life in which the fish went to sea.
    gilbert_rich = all(1 <= b <= a and 2 <= a <= OLDEST for a, b in pairs) and max(firsts) >= 3
    european = all(a + b + 1 <= OLDEST + 3 for a, b in pairs) and min(firsts) <= 3
    if gilbert_rich and max(firsts) > _MOST_FRESHWATER_WINTERS:
        european = False
    fits = {"european": european, "gilbert-rich": gilbert_rich}
    return [notation for notation, possible in fits.items() if possible]


def _two_numbers(written: Written) -> tuple[int, int]:
    if written.second is None and len(written.first) == 2:
        return int(written.first[0]), int(written.first[1])
    return int(written.first), int(written.second or 0)


def _age(label: str, notation: str, written: Written, place: str) -> Age:
    if notation == "total" and int(written.second or 0) == 0:
        return Age(str(int(written.first)), int(written.first))
    a, b = _two_numbers(written)
    if notation == "european":
        return Age(f"{a}.{b}", a + b + 1, a)
    if notation == "gilbert-rich" and 1 <= b <= a:
        return Age(f"{a}_{b}", a, b - 1)
    raise BridgeError(
        f"{place}: {label!r} is not a {notation} age.\nCorrect it, or change {Remedy('age_notation')}."
    )


def jack_age(ages: Collection[Age]) -> Age:
    """The class that returns a year before the youngest of `ages`."""
    youngest = min(ages, key=lambda age: age.total)
    total, winters = youngest.total - 1, youngest.freshwater
    if winters is None:
        return Age(str(total), total)
    label = (
        f"{total}_{winters + 1}" if "_" in youngest.label else f"{winters}.{total - winters - 1}"
    )
    return Age(label, total, winters)
