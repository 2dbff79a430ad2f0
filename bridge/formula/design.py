"""The right side of a formula as a model matrix, by R's rules and with R's column names."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bridge.arrays import Floats
from bridge.errors import BridgeError, ModelError, TooFewValues
from bridge.formula.expressions import can_evaluate, evaluate, evaluate_numbers
from bridge.formula.syntax import Call, Constant, Node, deparse, walk
from bridge.tables.rows import Column, Rows

Term = frozenset[Node]

_MOST_TERMS = 2000


@dataclass(frozen=True, eq=False)
class Terms:
    """Each term is a tuple of variables, in the order in which the formula first names them."""

    terms: tuple[tuple[Node, ...], ...]
    intercept: bool
    offsets: tuple[Node, ...]
    labels: dict[Node, str]

    def unsupported(self) -> str | None:
        """The first variable that only R can evaluate."""
        for node in (*self.labels, *self.offsets):
            if not can_evaluate(_inner(node)):
                return deparse(node)
        return None


@lru_cache(maxsize=4096)
def expand(right: Node) -> Terms:
    """Expand `*`, `/`, `^` and `-` as R's `terms()` does."""
    intercept = [True]

    def visit(node: Node, keep: bool = True) -> list[Term]:
        if isinstance(node, Constant) and node.value in (0.0, 1.0):
            intercept.append(bool(node.value) == keep)
            return []
        if not isinstance(node, Call) or node.function not in (*"(+-*/:^", "%in%"):
            return [frozenset({node})]
        if len(node.args) == 1:
            inner = visit(node.args[0], keep != (node.function == "-"))
            return [] if node.function == "-" else inner
        left = visit(node.args[0], keep)
        if node.function == "^":
            power, result = node.args[1], left
            if not (isinstance(power, Constant) and isinstance(power.value, float)):
                return [frozenset({Call("unknown power", (node,))})]
            for _ in range(min(int(power.value), len(left)) - 1):
                result = _distinct(a | b for a in left for b in result)
            return result
        right = visit(node.args[1], keep != (node.function == "-"))
        crossed = _distinct(a | b for a in left for b in right) if node.function in ":*" else []
        made = {
            "+": left + right,
            "-": [term for term in left if term not in right],
            ":": crossed,
            "*": left + right + crossed,
            "/": left + [b.union(*left) for b in right],
            "%in%": [a.union(*right) for a in left],
        }
        return _distinct(made[node.function])

    found = visit(right)
    position = {node: i for i, node in reversed(list(enumerate(walk(right))))}
    offsets = [n for term in found for n in term if isinstance(n, Call) and n.function == "offset"]
    terms = tuple(
        tuple(sorted(term, key=lambda node: position.get(node, 0)))
        for term in sorted(found, key=len)
        if term.isdisjoint(offsets)
    )
    labels = {node: deparse(node) for term in terms for node in term}
    return Terms(terms, intercept[-1], tuple(dict.fromkeys(offsets)), labels)


def _distinct(terms: Iterable[Term]) -> list[Term]:
    found: dict[Term, None] = {}
    for term in terms:
        found[term] = None
        if len(found) > _MOST_TERMS:
            raise BridgeError(
                f"The formula has too many terms: with its interactions, over {_MOST_TERMS:,}.\n"
                "Each * doubles them. Use + instead, or name the few interactions that you want."
            )
    return list(found)


def _inner(node: Node) -> Node:
    """The arithmetic inside `factor()`, `scale()`, `offset()` or `poly()`."""
    if isinstance(node, Call):
        if node.function in ("factor", "as.factor", "scale", "offset") and len(node.args) == 1:
            return node.args[0]
        if node.function == "poly" and _degree(node) and set(node.keys) <= {"", "degree", "raw"}:
            return node.args[0]
    return node


def _degree(poly: Call) -> int | None:
    given = poly.named("degree") or (poly.positional[1] if len(poly.positional) == 2 else None)
    return int(given.value) if isinstance(given, Constant) else None


@dataclass(frozen=True)
class _Coding:
    """How one variable becomes columns. It is learnt from the training rows."""

    suffixes: list[str]
    columns: Callable[[Column], Floats]
    is_factor: bool = False


def _learn(node: Node, label: str, values: Column) -> _Coding:
    function = node.function if isinstance(node, Call) else ""
    if function in ("factor", "as.factor") or values.dtype != float:
        return _factor(label, values)
    if function == "scale":
        mean, sd = values.mean(), values.std(ddof=1)
        return _Coding([""], lambda x: ((x - mean) / sd)[:, None])
    if function == "poly" and isinstance(node, Call):
        degree = _degree(node) or 1
        suffixes = [str(i + 1) for i in range(degree)] if degree > 1 else [""]
        if node.named("raw") == Constant(True):
            return _Coding(suffixes, lambda x: x[:, None] ** np.arange(1, degree + 1))
        if len(np.unique(values)) <= degree:
            raise TooFewValues(f"{label} needs {degree + 1} distinct values.\nLower its degree.")
        return _Coding(suffixes, _orthogonal_polynomials(values, degree))
    return _Coding([""], lambda x: np.asarray(x, dtype=float)[:, None])


def _orthogonal_polynomials(values: Floats, degree: int) -> Callable[[Floats], Floats]:
    centre, spread = values.mean(), values.std()

    def powers(x: Floats) -> Floats:
        return np.asarray(((x - centre) / spread)[:, None] ** np.arange(degree + 1))

    root = np.linalg.qr(powers(values), mode="r")
    rotation = np.linalg.inv(root * np.sign(np.diag(root))[:, None])[:, 1:]
    return lambda x: powers(x) @ rotation


def _factor(label: str, values: Column) -> _Coding:
    if isinstance(values, pd.Categorical):
        if values.ordered:
            raise ModelError(f"{label} is an ordered factor.\nUse the mgcv engine for it.")
        levels = list(values.remove_unused_categories().categories)
    else:
        levels = sorted(set(values.tolist()), key=_collation)
    if len(levels) < 2:
        raise ModelError(
            f"{label} has the same value in every year that is fitted.\nLeave it out of the formula."
        )

    def indicators(x: Column) -> Floats:
        if unseen := [value for value in x if value not in levels]:
            raise ModelError(
                f"{label} is {_level_name(unseen[0])}, a level that no fitted row has.\n"
                "Use a level that the earlier rows have."
            )
        return np.array([[value == level for level in levels] for value in x], dtype=float)

    return _Coding([_level_name(level) for level in levels], indicators, is_factor=True)


def _level_name(level: object) -> str:
    if isinstance(level, bool | np.bool_):
        return str(level).upper()
    return f"{level:.15g}" if isinstance(level, float) else str(level)


def _collation(level: Any) -> Any:
    """R sorts levels by the locale: by code point in C, and ignoring case elsewhere."""
    locale = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_COLLATE", "LANG"))), "C")
    if not isinstance(level, str) or (os.name != "nt" and locale in ("C", "POSIX")):
        return level
    return level.casefold(), level.swapcase()


@dataclass
class Design:
    """The columns of a model matrix, fixed by the training rows."""

    terms: Terms
    names: list[str] = field(default_factory=list)
    owners: list[str] = field(default_factory=list)  # The term that each column belongs to.
    _codings: dict[Node, _Coding] = field(default_factory=dict)
    _columns: list[tuple[tuple[Node, int], ...]] = field(default_factory=list)

    @classmethod
    def learn(cls, terms: Terms, rows: Rows) -> "Design":
        design = cls(terms)
        for node, label in terms.labels.items():
            design._codings[node] = _learn(node, label, evaluate(_inner(node), rows))
        if terms.intercept:
            design._add("(Intercept)", "(Intercept)", ())
        needs_baseline = not terms.intercept
        for i, term in enumerate(terms.terms):
            choices = []
            for node in term:
                coding = design._codings[node]
                # A factor drops its first level when the rest of its term is already in the model.
                rest = set(term) - {node}
                drops = coding.is_factor and (
                    not rest or any(rest <= set(earlier) for earlier in terms.terms[:i])
                )
                if coding.is_factor and needs_baseline:
                    drops = needs_baseline = False
                choices.append([(node, j) for j in range(drops, len(coding.suffixes))])
            for backwards in product(*reversed(choices)):
                parts = backwards[::-1]
                name = ":".join(terms.labels[n] + design._codings[n].suffixes[j] for n, j in parts)
                design._add(name, ":".join(terms.labels[n] for n in term), parts)
        return design

    def _add(self, name: str, owner: str, parts: tuple[tuple[Node, int], ...]) -> None:
        self.names.append(name)
        self.owners.append(owner)
        self._columns.append(parts)

    def matrix(self, rows: Rows) -> Floats:
        coded = {n: c.columns(evaluate(_inner(n), rows)) for n, c in self._codings.items()}
        matrix = np.ones((len(rows), len(self._columns)))
        for i, parts in enumerate(self._columns):
            for node, j in parts:
                matrix[:, i] *= coded[node][:, j]
        return matrix

    def offset(self, rows: Rows) -> Floats:
        total = np.zeros(len(rows))
        for node in self.terms.offsets:
            total += evaluate_numbers(_inner(node), rows)
        return total
