"""Long work, in a thread of its own, with its progress and a way to cancel it."""

import logging
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bridge import progress
from bridge.errors import BridgeError
from bridge.r import pool
from bridge.study.opening import open_study
from bridge.study.runner import run_study

logger = logging.getLogger("bridge")


class _Cancelled(BaseException):
    """Like KeyboardInterrupt, it is no error of a model's, and nothing on the way may catch it."""


def keep_r_warm() -> None:
    pool.warm_up(min(pool.cores(), 2))


def rehearse() -> None:
    """A first GAM makes R and Python load much of their code, so it is fitted before the user's."""
    years = np.arange(2000, 2016)
    table = pd.DataFrame({"year": years, "x": np.sin(years), "run": 9 + np.cos(years / 2)})
    formula = "log(run) ~ s(x, k = 3)"
    models = {"GCV": formula, "REML": {"formula": formula, "method": "REML"}}
    settings = {
        "validation": {"schemes": ["hindcast"], "hindcast_from": 2013},
        "forecast": {"year": 2015},
    }
    run_study(
        *open_study(table, {"data": {"time": "year", "target": "run"}, "models": models}, settings)
    )


def message(error: Exception) -> str:
    """In the command's own words. Anything else is our fault, and the terminal gets its traceback."""
    if isinstance(error, BridgeError):
        return str(error)
    logger.error("The app met an error.", exc_info=error)
    return f"Something went wrong in salmon-bridge: {type(error).__name__}: {error}"


class Job:
    def __init__(self, work: Callable[[], Any]) -> None:
        self.label, self.done, self.total = "Starting", 0, 0
        self.result: Any = None
        self.error = ""
        self._cancelled = False
        self._thread = threading.Thread(target=self._run, args=(work,), daemon=True)
        self._thread.start()

    @property
    def is_over(self) -> bool:
        return not self._thread.is_alive()

    def cancel(self) -> None:
        """The work stops when it next reports progress, and its R workers end with it."""
        self._cancelled = True

    def _hear(self, label: str, done: int, total: int) -> None:
        if self._cancelled:
            raise _Cancelled
        self.label, self.done, self.total = label, done, total

    def _run(self, work: Callable[[], Any]) -> None:
        progress.listener.set(self._hear)
        try:
            self.result = work()
        except _Cancelled:
            pass
        except Exception as error:
            self.error = message(error)
        keep_r_warm()
