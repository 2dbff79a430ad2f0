"""The left side of a formula, and its inverse, which turns a prediction back into fish."""

from dataclasses import dataclass
from functools import lru_cache
from math import log
from typing import Any

from bridge.errors import BridgeError
from bridge.formula.expressions import can_evaluate, evaluate_numbers
from bridge.formula.syntax import Call, Constant, Name, Node, deparse, names, walk
from bridge.tables.rows import Rows

PREDICTION = ".y"

_INVERSES = {"log": "exp", "log1p": "expm1", "exp": "log", "qlogis": "plogis"}
_LOG_BASES = {"log10": 10.0, "log2": 2.0}


@dataclass(frozen=True, eq=False)
class Response:
    left: Node
    inverse: Node  # The target, in terms of `.y` and the other columns.
    log_factor: float | None  # ln(base), if the outermost function is a log.

    @property
    def code(self) -> str:
        return deparse(self.inverse)

    def to_fish(self, values: Any, rows: Rows) -> Any:
        return evaluate_numbers(self.inverse, rows, **{PREDICTION: values})


@lru_cache(maxsize=1024)
def invert(left: Node, target: str) -> Response:
    """Undo the left side one operation at a time, from the outside in."""
    if isinstance(left, Call) and left.function == "cbind":
        return invert(_as_proportion(left, target), target)
    problem = BridgeError(
        f"The left side {deparse(left)} cannot be turned back into {target}.\n"
        f"Use {target} once, inside only log, log10, log1p, sqrt, qlogis, + - * / or ^."
    )
    if sum(part == Name(target) for part in walk(left)) != 1 or not can_evaluate(left):
        raise problem
    node, inverse = left, Name(PREDICTION)
    result: Node = inverse
    factor = None
    while isinstance(node, Call):
        side = next(i for i, arg in enumerate(node.args) if target in names(arg))
        undone = _undo(node, side, result)
        if undone is None:
            raise problem
        if result is inverse:
            factor = _log_factor(node)
        node, result = node.args[side], undone
    return Response(left, result, factor)


def _as_proportion(counts: Call, target: str) -> Node:
    """What a binomial model of `cbind(adults, smolts - adults)` predicts: adults / smolts."""
    match counts.args:
        case (successes, Call("-", (trials, again))) if again == successes:
            return Call("/", (successes, _bracket(trials)))
    raise BridgeError(
        f"The left side {deparse(counts)} cannot be turned back into {target}.\n"
        f"Write it as cbind({target}, trials - {target}), where trials is known before the run."
    )


def _log_factor(call: Call) -> float | None:
    if call.function in _LOG_BASES:
        return log(_LOG_BASES[call.function])
    if call.function in ("log", "log1p"):
        base = call.args[-1]
        return log(float(base.value)) if isinstance(base, Constant) else 1.0
    return None


def _undo(call: Call, side: int, value: Node) -> Node | None:
    function = call.function
    not_negative = Call("pmax", (value, Constant(0.0)))
    if len(call.args) == 1:
        if function in ("(", "I", "+"):
            return value
        if function in _INVERSES:
            return Call(_INVERSES[function], (value,))
        if function in _LOG_BASES:
            return _operate("^", Constant(_LOG_BASES[function]), value)
        if function == "sqrt":
            return _operate("^", not_negative, Constant(2.0))
        return Call("-", (_bracket(value),)) if function == "-" else None
    other = call.args[1 - side]
    match function, side:
        case "+", _:
            return _operate("-", value, other)
        case "*", _:
            return _operate("/", value, other)
        case "-", 0:
            return _operate("+", value, other)
        case "/", 0:
            return _operate("*", value, other)
        case "-", 1:
            return _operate("-", other, value)
        case "/", 1:
            return _operate("/", other, not_negative)
        case "^", 0:
            return _operate("^", not_negative, _operate("/", Constant(1.0), other))
        case "log", 0:
            return _operate("^", other, value)
    return None


def _operate(operator: str, left: Node, right: Node) -> Node:
    return Call(operator, (_bracket(left), _bracket(right)))


def _bracket(node: Node) -> Node:
    is_operator = isinstance(node, Call) and not node.function[0].isalpha() and node.function != "("
    return Call("(", (node,)) if is_operator else node
