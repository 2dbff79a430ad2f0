"""Write R source for people to read, in which users' names and text stay names and text."""

import re
import textwrap
from collections.abc import Mapping, Sequence

_PLAIN_NAME = re.compile(r"(?:[^\W\d_]|\.(?!\d))[\w.]*")
_RESERVED = frozenset(
    {"if", "else", "repeat", "while", "function", "for", "in", "next", "break", "TRUE", "FALSE"}
)
_LINE = 80


class Code(str):
    """R source, as opposed to text that must be quoted."""

    __slots__ = ()


def name(text: str) -> Code:
    """A variable's name, in backticks where R needs them."""
    if _PLAIN_NAME.fullmatch(text) and text not in _RESERVED:
        return Code(text)
    return Code("`" + text.replace("\\", "\\\\").replace("`", "\\`") + "`")


def literal(value: object) -> Code:
    if isinstance(value, Code):
        return value
    if isinstance(value, str):
        escaped = value.replace("\\", "\\\\").replace('"', '\\"')
        return Code('"' + re.sub(r"[\x01-\x1f]", lambda m: f"\\x{ord(m[0]):02x}", escaped) + '"')
    if isinstance(value, bool):
        return Code(str(value).upper())
    if isinstance(value, int | float):
        return Code(_number(float(value)))
    if isinstance(value, Mapping):
        return _wrap("c", [f"{literal(str(k))} = {literal(v)}" for k, v in value.items()])
    if isinstance(value, Sequence):
        return call("c", *value)
    return Code("NULL")


def _number(value: float) -> str:
    """The shorter of the fixed and scientific forms, as R chooses."""
    if value != value:
        return "NA"
    if abs(value) == float("inf"):
        return "Inf" if value > 0 else "-Inf"
    fixed = repr(value).removesuffix(".0")
    digits = len(fixed.partition("e")[0].replace(".", "").strip("-0")) or 1
    scientific = f"{value:.{digits - 1}e}"
    return fixed if len(fixed) <= len(scientific) else scientific


def call(function: str, /, *args: object, **named: object) -> Code:
    """A call. Named arguments that are None are left out."""
    parts = [str(literal(arg)) for arg in args]
    parts += [f"{key} = {literal(value)}" for key, value in named.items() if value is not None]
    return _wrap(function, parts)


def _wrap(function: str, parts: list[str]) -> Code:
    line = f"{function}({', '.join(parts)})"
    if len(line) <= _LINE or "".join(parts[:-1]).count("\n") == 0 < parts[-1].count("\n"):
        return Code(line)
    return Code(f"{function}(\n" + textwrap.indent(",\n".join(parts), "  ") + "\n)")


def block(*lines: str, opening: str = "local({", closing: str = "})") -> Code:
    return Code(f"{opening}\n" + textwrap.indent("\n".join(lines), "  ") + f"\n{closing}")
