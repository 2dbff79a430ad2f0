"""Ages that count only the years at sea: 1SW and MSW, grilse, or ocean age 2."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from bridge.errors import Answer, BridgeError, Question
from bridge.stocks import names
from bridge.stocks.ages import Age, parse_ages
from bridge.tables.marks import without_footnote

OCEAN = "ocean"  # The notation's name.
MULTI, REPEAT = "MSW", "repeat"

_WINTERS = r"sw|sea winters?|hm"
_OCEAN = r"(?:ocean|salt|saltwater|sea|marine|o)(?: ?age)?"
# Each is searched for in a name's words, and gives the label in the place of {}.
_FORMS = [
    (re.compile(rf"\b(?:x )?(\d) (?:{_WINTERS})\b"), "{}SW"),
    (re.compile(r"\bsw (\d)\b"), "{}SW"),
    (re.compile(r"\b(?:msw|phm|multi sea winters?)\b()"), MULTI),
    (re.compile(r"\b(?:grilse|castillons?)\b()"), "1SW"),
    (re.compile(r"\b(?:repeats?|previous|prev)(?: spawners?)\b()|\brepeats?\b"), REPEAT),
    (re.compile(rf"\b{_OCEAN} (\d)\b"), "x.{}"),
    (re.compile(rf"\b(?:x )?(\d) {_OCEAN}\b"), "x.{}"),
]


class SeaLabel(NamedTuple):
    """`Wild 1SW number` is the label 1SW, with `wild number` around it."""

    label: str
    around: str


def split_sea_label(name: str) -> SeaLabel | None:
    if match := re.fullmatch(r"(?:age[ _]?)?x\.(\d)", name.strip(), re.IGNORECASE):
        return SeaLabel(f"x.{match[1]}", "")
    words = names.words(without_footnote(name))
    for pattern, label in _FORMS:
        if match := pattern.search(words):
            around = f"{words[: match.start()]} {words[match.end() :]} {'%' * ('%' in name)}"
            return SeaLabel(label.format(match[1] or ""), " ".join(around.split()))
    return None


def winters_at_sea(label: str) -> int | None:
    """None for MSW and for repeat spawners, whose labels give no one number."""
    return int(digits) if (digits := re.sub(r"\D", "", label)) else None


def ask_freshwater(seen: str) -> Question:
    return Question(
        f"{seen} How many winters do the fish spend in fresh water?",
        [Answer(f"if {winters}", {"freshwater_winters": winters}) for winters in range(4)],
    )


def read_ages(
    labels: Iterable[str], notation: str | None, freshwater: int | None, place: str
) -> dict[str, Age]:
    """Ages in any notation. `freshwater` is the winters in fresh water, if the user gave them."""
    if notation == OCEAN:
        return _parse_sea_ages(labels, freshwater, place)
    return parse_ages(labels, notation, place)


def _parse_sea_ages(written: Iterable[str], freshwater: int | None, place: str) -> dict[str, Age]:
    """MSW is the class after the oldest numbered one. Repeat spawners have no younger sibling."""
    labels = {}
    for text in written:
        if found := split_sea_label(text):
            labels[text] = found.label
        elif match := re.fullmatch(r"\D*(\d)(?:\.0)?\D*", text):
            labels[text] = f"x.{match[1]}"
        else:
            raise BridgeError(
                f"{place}: {text!r} is not an age at sea.\nWrite the winters at sea (2), or 2SW or MSW."
            )
    oldest = max((winters_at_sea(label) or 0 for label in labels.values()), default=0)
    unnumbered = {MULTI: max(oldest + 1, 2), REPEAT: max(oldest + 3, 4)}
    ages = {}
    for text, label in labels.items():
        winters = winters_at_sea(label)
        total = (unnumbered[label] if winters is None else winters) + (freshwater or 0) + 1
        ages[text] = Age(label, total, freshwater or 0, gives_brood=freshwater is not None)
    return ages
