"""A Python function of the training rows and the row to forecast as a model."""

import random
from collections.abc import Callable, Mapping
from concurrent.futures import TimeoutError as Overdue
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bridge.arrays import Floats
from bridge.core.history import History
from bridge.core.protocol import Fitted, Model
from bridge.errors import ModelError, listing
from bridge.formula.formula import parse_formula
from bridge.formula.response import invert
from bridge.models.yours import python_process
from bridge.models.yours.answers import from_answer
from bridge.models.yours.script_files import FileRead, ScriptFile

_BOUNDS = (("lower", "lwr"), ("upper", "upr"))


@dataclass(frozen=True)
class FileFunction:
    """A function in a file. It runs in a process of its own, so that a crash or a hang fails it alone."""

    script: ScriptFile
    name: str

    def run(self, train: pd.DataFrame, new: pd.DataFrame, history: History) -> object:
        from loky import BrokenProcessPool

        folder = self.script.kept or Path(self.script.path).parent
        arguments = (self.script.path, str(folder), self.name, train, new, history.run_seed)
        pool = python_process.executor()
        try:
            answer, error, read = pool.submit(python_process.call, *arguments).result(
                history.r.time_limit
            )
        except (Overdue, BrokenProcessPool) as failure:
            python_process.discard_executor()
            if isinstance(failure, Overdue):
                raise ModelError(
                    f"it took longer than {history.r.time_limit:g} s, and was stopped.\n"
                    "If the model needs longer, raise time_limit in the study file."
                ) from None
            raise ModelError("Python ended during this fit, by a crash or by os._exit().") from None
        self.script.keep([FileRead(key, str(folder / key), True) for key in read], history.r)
        if error:
            raise ModelError(error)
        return answer


@dataclass(frozen=True)
class PythonFunction(Model):
    """It returns a number, a `bridge.Fit`, or a dict or one-row table with point, lower and upper."""

    call: Callable[..., object] | FileFunction
    label: str
    level: float = 0.8  # Of `lower` and `upper`.

    @property
    def is_repeatable(self) -> bool:
        return False

    @property
    def takes_candidates(self) -> bool:
        return True

    def fit(self, history: History) -> Fitted:
        train, new = history.train.frame().copy(), history.rows.frame().copy()
        try:
            if isinstance(self.call, FileFunction):
                answer = self.call.run(train, new, history)
            else:
                answer = _call_here(self.call, train, new, history.run_seed)
            made = from_answer(_parts(answer, history), self.level, history)
        except ModelError as error:
            raise error.within(self.label) from None
        return Fitted(made, {"engine": "Python function", "function": self.label})


def _call_here(
    function: Callable[..., object], train: pd.DataFrame, new: pd.DataFrame, seed: int
) -> object:
    states = random.getstate(), np.random.get_state()
    try:
        return python_process.seeded_call(function, train, new, seed)
    except (Exception, SystemExit) as error:
        file = getattr(getattr(function, "__code__", None), "co_filename", "")
        raise ModelError(python_process.described(error, file)) from None
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])


def _parts(answer: object, history: History) -> Floats:
    """The point and its bounds."""
    if isinstance(answer, python_process.Predicted):
        response = invert(parse_formula(answer.formula).left, history.target)
        answer = response.to_fish(answer.values, history.rows)
    if isinstance(answer, pd.Series) and answer.index.inferred_type == "string":
        answer = answer.to_dict()
    if not isinstance(answer, Mapping | pd.DataFrame):
        return np.array([_one_number(answer), np.nan, np.nan])
    keys = list(answer)
    point = [key for key in ("point", "forecast", "fit", history.target) if key in keys]
    if not point and len(keys) != 1:
        raise ModelError(
            f"it returned the columns {listing(keys)}.\nName the forecast's column point."
        )
    bounds = [next((answer[key] for key in one if key in keys), np.nan) for one in _BOUNDS]
    return np.array([_one_number(value) for value in (answer[(point or keys)[0]], *bounds)])


def _one_number(value: object) -> float:
    numbers = np.ravel(np.asarray(value))
    if numbers.dtype.kind not in "iuf":
        raise ModelError(
            f"it returned a {type(value).__name__}, and not a number.\n"
            "Return the forecast, or a dict with point, lower and upper."
        )
    if len(numbers) != 1:
        raise ModelError(
            f"it returned {len(numbers)} rows for 1 to forecast.\nPredict `new` alone."
        )
    return float(numbers[0])
