"""Whether the rows are enough for a formula's smooths.

R's complaints about basis sizes name neither the column nor the remedy. These do.
"""

import numpy as np

from bridge.engines.catalog import Engine
from bridge.errors import ModelError, Remedy, TooFewValues, TooFewYears
from bridge.formula.design import expand
from bridge.formula.formula import Formula
from bridge.formula.syntax import Call, Constant, Name, deparse
from bridge.tables.rows import Rows

_DEFAULT_K = 10
_FEWEST_FOR_A_SPLINE = 4  # In the gam package.
# The bases of one variable that need k distinct values, and give about k − 1 coefficients.
_PLAIN_BASES = (None, *map(Constant, ("tp", "ts", "cr", "cs", "cc")))


def _basis_size(smooth: Call) -> int:
    given = smooth.named("k")
    return max(int(given.value), 3) if isinstance(given, Constant) else _DEFAULT_K


def check_sizes(formula: Formula, engine: Engine, train: Rows) -> None:
    sizes = []
    for smooth in formula.smooths:
        if any(isinstance(one, Call) and "factor" in one.function for one in smooth.positional):
            raise ModelError(
                f"mgcv cannot make a factor inside {deparse(smooth)}.\n"
                f"Give the levels a column of their own, and name it with {Remedy('factors')}."
            )
        column = smooth.args[0] if smooth.args else None
        if smooth.function != "s" or smooth.named("bs") not in _PLAIN_BASES:
            continue
        if not isinstance(column, Name) or train[column.text].dtype != float:
            continue
        sizes.append(_basis_size(smooth) if engine.has_bases else _FEWEST_FOR_A_SPLINE)
        distinct = len(np.unique(train[column.text]))
        if distinct < sizes[-1]:
            raise TooFewValues(
                f"{column.text} has {distinct} distinct values in the fitted rows, too few for "
                f"{deparse(smooth)}.\n{'Use k = 4.' if distinct > 3 else 'Use it as a linear term.'}"
            )
    if not sizes or not engine.has_bases:
        return
    others = len(expand(formula.right).terms) - len(sizes) + 1
    needed = others + sum(k - 1 for k in sizes)
    if needed > len(train):
        room = (len(train) - others - 1) // len(sizes) + 1
        fix = f"Use k = {min(room, 4)} in each smooth" if room >= 3 else "Use fewer smooths"
        raise TooFewYears(
            f"Too few years: the model needs at least {needed} rows, one for each coefficient, "
            f"and has {len(train)}.\n{fix}, or more years."
        )
