"""The errors that users see, and the pieces that their messages are made of."""

import difflib
import json
import re
from ast import literal_eval
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

_REMEDY = re.compile(r"""`([a-z][a-z_]*)=((?:"(?:[^"\\]|\\.)*"|[^"`\n])*)`""")


@dataclass(frozen=True)
class Remedy:
    """An option that a message advises, with its value if the message knows one.

    In a message it stands as a Python argument between backticks, such as `target="adults"`. In
    that form it survives being quoted by other messages, sent between processes and stored with a
    run. `options/faces.py` words it for the command, a study file, R and the app.
    """

    option: str
    value: Any = None

    def __str__(self) -> str:
        return f"`{self.option}={'' if self.value is None else _literal(self.value)}`"

    @classmethod
    def _read(cls, found: re.Match[str]) -> Self | None:
        try:
            return cls(found[1], literal_eval(found[2]) if found[2] else None)
        except (ValueError, SyntaxError):
            return None  # It is a user's own name, which R also writes between backticks.

    @classmethod
    def all_in(cls, text: str) -> list[Self]:
        return list(filter(None, map(cls._read, _REMEDY.finditer(text))))

    @classmethod
    def replace_all(cls, text: str, word: Callable[["Remedy"], str]) -> str:
        return _REMEDY.sub(lambda found: word(one) if (one := cls._read(found)) else found[0], text)


def _literal(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{_literal(k)}: {_literal(v)}' for k, v in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_literal, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else str(value)


class BridgeError(Exception):
    """Something that the user can mend. The message names the place, the cause and the fix.

    Examples:
        >>> try:
        ...     bridge.forecast("clear-river-2024.csv", target="adult")
        ... except bridge.BridgeError as error:
        ...     print("'adults'" in str(error))  # It suggests the nearest column.
        True
    """

    exit_code = 2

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
    def remedies(self) -> list[Remedy]:
        return [Remedy(key, value) for key, value in self.settings.items()]

    @property
    def options(self) -> list[str]:
        """The same, as the command's options."""
        from bridge.options.faces import command_words  # That module imports this one.

        return [word for remedy in self.remedies for word in command_words(remedy)]


class Question(BridgeError):
    """The input can be read in more than one way. The message names the options that settle it."""

    def __init__(self, seen: str, answers: Sequence[Answer] = ()) -> None:
        lines = [
            f"  {' '.join(map(str, one.remedies))}   {one.meaning}".rstrip() for one in answers
        ]
        super().__init__("\n".join([seen, *lines]))
        self.seen, self.answers = seen, tuple(answers)

    def within(self, place: str) -> Self:
        return type(self)(f"{place}: {self.seen}", self.answers)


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


def visible(text: str) -> str:
    """With control characters written out, so that a name cannot give orders to a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda one: f"\\x{ord(one[0]):02x}", text)


def listing(items: Iterable[object], joint: str = "and", most: int = 8) -> str:
    """`a, b and c`, cut short after `most` items."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {joint} {words[-1]}"


def times(count: int) -> str:
    return "once" if count == 1 else f"{count} times"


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
