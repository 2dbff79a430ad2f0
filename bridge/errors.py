"""The errors that users see, and the pieces that their messages are made of."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

_FLAGS = {"age_columns": "age_column", "outcomes": "outcome", "covariates": "covariate"}


class BridgeError(Exception):
    """Something that the user can mend. The message names the place, the cause and the fix."""

    def within(self, place: str) -> Self:
        """The same kind of error, said of a larger thing."""
        return type(self)(f"{place}: {self}")


@dataclass(frozen=True)
class Answer:
    """One way to settle a question: what it means, and the study's keys that say so."""

    meaning: str
    settings: Mapping[str, Any]
    section: str = "data"

    @property
    def options(self) -> list[str]:
        """The same, as the command's options."""
        words = []
        for key, value in self.settings.items():
            flag = _FLAGS.get(key, key).replace("_", "-")
            if isinstance(value, bool):
                words.append(f"--{flag}" if value else f"--no-{flag}")
                continue
            if isinstance(value, Mapping):
                value = [f"{name}={one}" for name, one in value.items()]
            for one in value if isinstance(value, list) else [value]:
                words += [f"--{flag}", str(one)]
        return words


class Question(BridgeError):
    """The input can be read in more than one way. The message names the options that settle it."""

    def __init__(self, seen: str, answers: Sequence[Answer] = ()) -> None:
        lines = [f"  {_as_typed(answer.options)}   {answer.meaning}".rstrip() for answer in answers]
        super().__init__("\n".join([seen, *lines]))
        self.seen, self.answers = seen, tuple(answers)

    def within(self, place: str) -> Self:
        return type(self)(f"{place}: {self.seen}", self.answers)


def _as_typed(words: Iterable[str]) -> str:
    """Double quotation marks serve in the shells of every system."""
    return " ".join(word if re.fullmatch(r"[\w.,=:/+-]+", word) else f'"{word}"' for word in words)


class ModelError(BridgeError):
    """One model cannot make one forecast. The fold keeps the reason and the run goes on."""


class TooFewYears(ModelError):
    """The fold has fewer usable years than the model needs."""


class TooFewValues(ModelError):
    """A column has too few distinct values for its term."""


class RStopped(ModelError):
    """R raised an error of its own."""


def suggest(name: str, known: Iterable[str], noun: str = "names") -> str:
    """A sentence that offers the known names nearest to `name`, or else lists them."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    near = difflib.get_close_matches(name.casefold(), folded, n=3, cutoff=0.6)
    if near:
        return f"Did you mean {listing([repr(folded[match]) for match in near], 'or')}?"
    return f"The {noun} are {listing(names, most=20)}." if names else f"There are no {noun}."


def listing(items: Iterable[object], joint: str = "and", most: int = 8) -> str:
    """`a, b and c`, cut short after `most` items."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {joint} {words[-1]}"


def spans(numbers: Iterable[int]) -> str:
    """Years or row numbers as runs: `1990–1993 and 1998`."""
    runs: list[list[int]] = []
    for number in sorted({int(number) for number in numbers}):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return listing(str(first) if first == last else f"{first}–{last}" for first, last in runs)


def choose(value: str, choices: Sequence[str], what: str) -> str:
    """`value`, if it is one of `choices`."""
    if value not in choices:
        raise BridgeError(f"{value!r} is not {what}. {suggest(value, choices, 'choices')}")
    return value
