"""Evaluate R's elementwise arithmetic on columns, with R's meaning and without R."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from bridge.formula.syntax import Call, Constant, Name, Node, walk
from bridge.tables.rows import Column, Rows

_UNARY: dict[str, Callable[..., Any]] = {
    "-": np.negative,
    "+": np.positive,
    "as.numeric": np.positive,
    "log": np.log,
    "log10": np.log10,
    "log2": np.log2,
    "log1p": np.log1p,
    "exp": np.exp,
    "expm1": np.expm1,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "qlogis": lambda p: np.log(p / (1 - p)),
    "plogis": lambda x: 1 / (1 + np.exp(-x)),
    "!": np.logical_not,
}
_BINARY: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "%%": np.mod,
    "%/%": np.floor_divide,
    "log": lambda x, base: np.log(x) / np.log(base),
    "pmax": np.maximum,
    "pmin": np.minimum,
    "<": np.less,
    ">": np.greater,
    "<=": np.less_equal,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "&": np.logical_and,
    "|": np.logical_or,
}
_FUNCTIONS: dict[int, dict[str, Callable[..., Any]]] = {
    1: _UNARY,
    2: _BINARY,
    3: {"ifelse": np.where},
}
_TRANSPARENT = ("(", "I")


@lru_cache(maxsize=4096)
def can_evaluate(node: Node) -> bool:
    return all(_is_known(part) for part in walk(node))


def _is_known(node: Node) -> bool:
    if isinstance(node, Call):
        if node.function in _TRANSPARENT:
            return len(node.args) == 1 and not node.keys
        return node.function in _FUNCTIONS.get(len(node.args), ()) and node.keys in (
            (),
            ("", "base"),
        )
    if isinstance(node, Constant):
        return not isinstance(node.value, str)
    return node.text not in ("NA", "NULL", "Inf")


def evaluate(node: Node, rows: Rows) -> Column:
    """The expression's value. A bare column keeps its type, and arithmetic needs numbers."""
    if isinstance(node, Name) and node.text in rows.columns:
        return rows[node.text]
    with np.errstate(all="ignore"):
        return _value(node, rows, {})


def evaluate_numbers(node: Node, rows: Rows, **given: Any) -> Any:
    with np.errstate(all="ignore"):
        return _value(node, rows, given) * 1.0


def _value(node: Node, rows: Rows, given: dict[str, Any]) -> Any:
    if isinstance(node, Constant):
        return np.float64(node.value)
    if isinstance(node, Name):
        if node.text in given:
            return given[node.text]
        if node.text == "pi" and "pi" not in rows.columns:
            return np.pi
        return rows.numbers(node.text)
    args = [_value(arg, rows, given) for arg in node.args]
    if node.function in _TRANSPARENT:
        return args[0]
    result = _FUNCTIONS[len(args)][node.function](*(arg * 1.0 for arg in args))
    if result.dtype == bool:  # In R, a comparison with NA is NA.
        blank = np.isnan(sum(arg * 1.0 for arg in args))
        return np.where(blank, np.nan, result) if np.any(blank) else result
    return result
