"""A model formula, and the checks that rows must pass before any engine sees them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bridge.errors import BridgeError, ModelError, listing, spans
from bridge.formula.expressions import can_evaluate, evaluate_numbers
from bridge.formula.syntax import Call, Node, deparse, names, parse, walk
from bridge.notes import Kind, Note
from bridge.tables.columns import is_mostly_numbers
from bridge.tables.rows import Rows

SMOOTHS = ("s", "te", "ti", "t2", "lo")

_TERM_OPERATORS = ("+", "-", "*", "/", ":", "^", "(", "%in%", "~", "list")
_RISKY = ("log", "log10", "log2", "log1p", "sqrt", "/", "^", "qlogis")
_SUMMARIES = ("mean", "median", "sd", "var", "min", "max", "sum", "cumsum", "lag", "diff", "rank")


@dataclass(frozen=True, eq=False)
class Formula:
    text: str
    left: Node
    right: Node
    variables: tuple[str, ...]
    predictors: tuple[str, ...]
    smooths: tuple[Call, ...]
    # The expressions that can be undefined, such as a log, with the columns that each reads.
    risks: tuple[tuple[Node, tuple[str, ...]], ...]
    warnings: tuple[str, ...]


@lru_cache(maxsize=4096)
def parse_formula(text: str) -> Formula:
    """Read `left ~ right`, or mgcv's `list(left ~ right, ~ more)`."""
    tree = parse(text)
    several = isinstance(tree, Call) and tree.function == "list" and bool(tree.args)
    first, *others = tree.args if several and isinstance(tree, Call) else (tree,)
    if not (isinstance(first, Call) and first.function == "~" and len(first.args) == 2):
        raise BridgeError(
            f"{text!r} is not a formula.\nWrite the response, then ~, then the predictors."
        )
    left, right = first.args
    right = Call("list", (right, *others)) if several else right
    if "." in names(right):
        raise BridgeError(f"{text!r} uses '.' for all other columns.\nName each predictor.")
    calls = [node for node in walk(right) if isinstance(node, Call)]
    pieces = [*_arithmetic(left), *(p for term in _terms(right) for p in _arithmetic(term))]
    return Formula(
        text,
        left,
        right,
        variables=names(tree),
        predictors=names(right),
        smooths=tuple(call for call in calls if call.function in SMOOTHS),
        risks=tuple((piece, names(piece)) for piece in pieces if _is_risky(piece)),
        warnings=tuple(
            f"R computes {deparse(call)} again from the rows being predicted, so it will not have "
            "the value it had in the fit. Use a prepare step instead."
            for call in calls
            if call.function in _SUMMARIES and names(call)
        ),
    )


def _terms(node: Node) -> Iterator[Node]:
    if isinstance(node, Call) and node.function in _TERM_OPERATORS:
        for arg in node.args:
            yield from _terms(arg)
    else:
        yield node


def _arithmetic(node: Node) -> Iterator[Node]:
    """The largest parts of an expression that can be evaluated without R."""
    if can_evaluate(node):
        yield node
    elif isinstance(node, Call) and node.function != "ifelse":
        for arg in node.args:
            yield from _arithmetic(arg)


def _is_risky(node: Node) -> bool:
    return bool(names(node)) and any(
        isinstance(part, Call) and part.function in _RISKY for part in walk(node)
    )


def check_values(formula: Formula, rows: Rows, columns: Sequence[str]) -> None:
    """Refuse text among numbers, and values for which the formula is undefined."""
    for name in columns:
        values = rows[name]
        if values.dtype == object and is_mostly_numbers(values):
            rows.numbers(name)
        elif values.dtype == float and np.isinf(values).any():
            at = int(np.argmax(np.isinf(values)))
            raise BridgeError(f"{rows.place(at)}: {name} is infinite.\nCorrect the value.")
    for node, reads in formula.risks:
        undefined = ~np.isfinite(evaluate_numbers(node, rows))
        if undefined.any() and (undefined := undefined & rows.complete(reads)).any():
            at = int(np.argmax(undefined))
            found = {name: rows.numbers(name)[at] for name in reads}
            suspects = {name: value for name, value in found.items() if value <= 0} or found
            raise BridgeError(
                f"{rows.place(at)}: {listing(f'{n} is {v:g}' for n, v in suspects.items())}"
                f"{rows.when(at)}, so {deparse(node)} is undefined.\n"
                f"Correct the value, or leave the cell blank to skip that "
                f"{'year' if rows.when(at) else 'row'}."
            )


def usable_rows(
    formula: Formula, rows: Rows, columns: Sequence[str]
) -> tuple[Rows, tuple[Note, ...]]:
    """The rows that a fit can use, and a note that names those that it cannot."""
    check_values(formula, rows, columns)
    complete = rows.complete(columns)
    if complete.all():
        return rows, ()
    kind = "row " if rows.lines is None else ""
    blanks = {name: rows.labels[~rows.complete([name])] for name in columns}
    return rows.take(complete), tuple(
        Note(Kind.LEFT_OUT, f"Left out of the fit: {kind}{spans(labels)}, where {name} is blank.")
        for name, labels in blanks.items()
        if len(labels)
    )


def check_forecast_rows(
    formula: Formula, train: Rows, new: Rows, columns: Sequence[str]
) -> tuple[Note, ...]:
    """Refuse rows that cannot be predicted, and flag those outside the fitted range."""
    notes = []
    for name in columns:
        filled = new.complete([name])
        if not filled.all():
            raise new.blank_error(name, int(np.argmin(filled)))
        values, seen = new[name], train[name]
        if seen.dtype == float:
            values = new.numbers(name)
            outside = (values < seen.min()) | (values > seen.max())
            if outside.any():
                at = int(np.argmax(outside))
                notes.append(
                    f"Extrapolation: {name} is {values[at]:.6g}{new.when(at)}, outside the "
                    f"fitted range of {seen.min():.6g} to {seen.max():.6g}."
                )
        elif unseen := [i for i, value in enumerate(values) if value not in set(seen)]:
            raise ModelError(
                f"{new.place(unseen[0])}: {name} is {values[unseen[0]]!r}{new.when(unseen[0])}, "
                "a level that no fitted row has.\nUse a level that the earlier rows have."
            )
    if formula.risks:
        blank = {name: np.full(len(new), np.nan) for name in formula.variables}
        check_values(formula, new.assign({n: v for n, v in blank.items() if n not in columns}), ())
    return tuple(Note(Kind.EXTRAPOLATION, text) for text in notes)
