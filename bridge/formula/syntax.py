"""Parse R expressions, and write them back as R prints them.

Python's formula libraries evaluate terms as Python, where `^` is not a power and `PDO.MJJ` is an
attribute. A tree of R's own grammar also lets a response be inverted, and a variable be checked
before R sees it.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

from bridge.errors import BridgeError
from bridge.formula import rcode


@dataclass(frozen=True)
class Name:
    text: str


@dataclass(frozen=True)
class Constant:
    value: float | str | bool


@dataclass(frozen=True)
class Call:
    """A function or an operator. `keys` has each argument's name, or "" where it has none."""

    function: str
    args: tuple["Node", ...]
    keys: tuple[str, ...] = ()

    def __eq__(self, other: object) -> bool:
        """Without recursion, since a long sum is a deep tree."""
        return isinstance(other, Call) and self._flat() == other._flat()

    def __reduce__(self) -> tuple[object, ...]:
        return _from_flat, (self._flat(),)

    def _flat(self) -> list["_Flat"]:
        return [
            (one.function, len(one.args), one.keys) if isinstance(one, Call) else one
            for one in walk(self)
        ]

    @property
    def positional(self) -> list["Node"]:
        return [arg for i, arg in enumerate(self.args) if not (self.keys and self.keys[i])]

    def named(self, key: str) -> "Node | None":
        return self.args[self.keys.index(key)] if key in self.keys else None


Node = Name | Constant | Call
_Flat = Name | Constant | tuple[str, int, tuple[str, ...]]


def _from_flat(flat: list[_Flat]) -> Node:
    made: list[Node] = []
    for one in reversed(flat):
        if isinstance(one, tuple):
            function, count, keys = one
            made.append(Call(function, tuple([made.pop() for _ in range(count)]), keys))
        else:
            made.append(one)
    return made[0]


_TOKEN = re.compile(
    r"""\s*(?:
    (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?L?)
    |(?P<name>(?:[^\W\d_]|\.)[\w.]*(?::::?[\w.]+)?)
    |(?P<quoted>`(?:[^`\\]|\\.)+`)
    |(?P<text>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
    |(?P<mark>%[^%\s]*%|\*\*|[<>=!]=|&&|\|\||[-+*/^:~<>!&|(),=\[\]])
    |(?P<other>\S))""",
    re.VERBOSE,
)
_BINDING = {"~": 1, "|": 2, "||": 2, "&": 3, "&&": 3, "+": 6, "-": 6, "*": 7, "/": 7}
_BINDING |= {":": 9, "^": 11, **dict.fromkeys(("<", ">", "<=", ">=", "==", "!="), 5)}
_PREFIX = {"~": 1, "!": 4, "-": 10, "+": 10}
_SHORT = (Name("T"), Name("F"))
_DEEPEST = 60
_LONGEST_CHAIN = 250  # Each operator of a + b + c is one more level of the tree.


class _Parser:
    def __init__(self, source: str) -> None:
        self.source = source
        self.tokens = []
        for match in _TOKEN.finditer(source):
            kind = match.lastgroup or ""
            self.tokens.append(
                (kind, "^" if match[kind] == "**" else match[kind], match.start(kind))
            )
        self.tokens.append(("end", "", len(source)))
        self.at = 0

    def fail(self, expected: str) -> BridgeError:
        _, text, column = self.tokens[self.at]
        found = f"{text!r} at character {column + 1}" if text else "the end"
        return BridgeError(
            f"{self.source!r} does not parse: expected {expected}, but found {found}.\n"
            "Write it as in R, with `backticks` around a name that has spaces or signs."
        )

    def accept(self, mark: str) -> bool:
        found = self.tokens[self.at][:2] == ("mark", mark)
        self.at += found
        return found

    def expression(self, above: int = 0, depth: int = 0) -> Node:
        if depth > _DEEPEST:
            raise self.fail("fewer brackets")
        node = self.operand(depth + 1)
        while True:
            kind, mark, _ = self.tokens[self.at]
            if self.accept("["):
                index = self.arguments("[", "]", depth)
                node = Call("[", (node, *index.args))
                continue
            binding = 8 if mark.startswith("%") else _BINDING.get(mark, 0)
            if kind != "mark" or binding <= above:
                return node
            self.at += 1
            node = Call(mark, (node, self.expression(binding - (mark == "^"), depth + 1)))

    def operand(self, depth: int) -> Node:
        kind, text, _ = self.tokens[self.at]
        if kind in ("end", "other") or (kind == "mark" and text not in (*_PREFIX, "(")):
            raise self.fail("a name, a number or a bracket")
        self.at += 1
        if kind == "number":
            return Constant(float(text.rstrip("L")))
        if kind == "text":
            return Constant(_unquote(text))
        if kind == "mark" and text in _PREFIX:
            return Call(text, (self.expression(_PREFIX[text], depth),))
        if kind == "mark":
            inner = self.expression(0, depth)
            if not self.accept(")"):
                raise self.fail("')'")
            return Call("(", (inner,))
        name = _unquote(text) if kind == "quoted" else text
        if self.accept("("):
            return self.arguments(name, ")", depth)
        return Constant(name == "TRUE") if text in ("TRUE", "FALSE") else Name(name)

    def arguments(self, function: str, closer: str, depth: int) -> Call:
        args: list[Node] = []
        keys = []
        while not self.accept(closer):
            if args and not self.accept(","):
                raise self.fail(f"',' or {closer!r}")
            kind, text, _ = self.tokens[self.at]
            named = kind != "end" and self.tokens[self.at + 1][:2] == ("mark", "=")
            keys.append(text.strip("`\"'") if named else "")
            self.at += 2 * named
            arg = self.expression(0, depth + 1)
            # T and F may be columns, but as a named setting (fx = T) they are logicals.
            args.append(
                Constant(arg == Name("T")) if named and arg in _SHORT and keys[-1] != "by" else arg
            )
        return Call(function, tuple(args), tuple(keys) if any(keys) else ())


def _unquote(token: str) -> str:
    return re.sub(r"\\(.)", r"\1", token[1:-1])


@lru_cache(maxsize=4096)
def parse(source: str) -> Node:
    parser = _Parser(source)
    node = parser.expression()
    if parser.tokens[parser.at][0] != "end":
        raise parser.fail("an operator")
    level = [node]
    for _ in range(_LONGEST_CHAIN + 3):
        level = [arg for one in level if isinstance(one, Call) for arg in one.args]
        if not level:
            return node
    raise BridgeError(
        f"{source[:40]!r}… is too long: it strings together over {_LONGEST_CHAIN} terms.\n"
        "Use fewer, or add them up in a column of the table."
    )


def deparse(node: Node) -> str:
    """The expression as R prints it, which is how R names its coefficients."""
    if isinstance(node, Name):
        return rcode.name(node.text)
    if isinstance(node, Constant):
        return rcode.literal(node.value)
    parts = [deparse(arg) for arg in node.args]
    function = node.function
    if function == "(":
        return f"({parts[0]})"
    if function == "[":
        return f"{parts[0]}[{', '.join(parts[1:])}]"
    if function in _PREFIX and len(parts) == 1:
        return function + parts[0]
    if function in _BINDING or function.startswith("%"):
        tight = function in ("/", "^", ":", "%%", "%/%")
        return (function if tight else f" {function} ").join(parts)
    for i, key in enumerate(node.keys):
        parts[i] = f"{key} = {parts[i]}" if key else parts[i]
    return f"{function}({', '.join(parts)})"


def walk(node: Node) -> Iterator[Node]:
    waiting = [node]
    while waiting:
        yield (node := waiting.pop())
        if isinstance(node, Call):
            waiting += reversed(node.args)


def names(node: Node) -> tuple[str, ...]:
    """The variables that an expression reads, in order, without R's own constants."""
    found = (part.text for part in walk(node) if isinstance(part, Name))
    return tuple(name for name in dict.fromkeys(found) if name not in ("NA", "NULL", "Inf", "pi"))


def rename(node: Node, new_names: Mapping[str, str]) -> Node:
    if isinstance(node, Call):
        keys = tuple(new_names.get(key, key) for key in node.keys)
        return Call(node.function, tuple(rename(arg, new_names) for arg in node.args), keys)
    return Name(new_names.get(node.text, node.text)) if isinstance(node, Name) else node
