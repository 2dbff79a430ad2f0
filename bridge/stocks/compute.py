"""A prepare step that makes a column from an R expression."""

from dataclasses import dataclass

import numpy as np

from bridge.arrays import Floats, Mask
from bridge.errors import BridgeError
from bridge.formula.expressions import can_evaluate, evaluate_numbers
from bridge.formula.formula import check_values, parse_formula
from bridge.formula.syntax import names, parse
from bridge.stocks.prepare import MakesColumn
from bridge.tables.rows import Rows


@dataclass(frozen=True)
class Compute(MakesColumn):
    name = "compute"
    expression: str

    def __post_init__(self) -> None:
        if not can_evaluate(parse(self.expression)):
            raise BridgeError(
                f"{self.expression!r} is more than arithmetic on each row.\n"
                "Use + - * / ^, comparisons, log, exp, sqrt, abs, pmin, pmax and ifelse."
            )

    @property
    def reads(self) -> tuple[str, ...]:
        return names(parse(self.expression))

    def apply(self, rows: Rows, fit: Mask) -> dict[str, Floats]:
        formula = parse_formula(f"{self.expression} ~ 1")
        check_values(formula, rows, self.reads)
        return {self.into: evaluate_numbers(formula.left, rows) + np.zeros(len(rows))}
