"""Long work, in a thread of its own, with its progress and a way to cancel it."""

import logging
import threading
from collections.abc import Callable
from typing import Any

from bridge import progress
from bridge.api.editing.serving import keep_r_warm
from bridge.errors import BridgeError

logger = logging.getLogger("bridge")


class _Cancelled(BaseException):
    """Like KeyboardInterrupt, it is no error of a model's, and nothing on the way may catch it."""


def message(error: Exception) -> str:
    """In the command's own words. Anything else is our fault, and the terminal gets its traceback."""
    if isinstance(error, BridgeError):
        return str(error)
    logger.error("The app met an error.", exc_info=error)
    return f"Something went wrong in salmon-bridge: {type(error).__name__}: {error}"


class Job:
    def __init__(self, work: Callable[[], Any], then: Callable[[Any], object] = bool) -> None:
        self.label, self.done, self.total = "Starting", 0, 0
        self._then = then
        self._result: Any = None
        self._error: Exception | None = None
        self._cancelled = False
        self._thread = threading.Thread(target=self._run, args=(work,), daemon=True)
        self._thread.start()

    @property
    def is_over(self) -> bool:
        return not self._thread.is_alive()

    def finish(self) -> None:
        """Once it is over, pass its result on, or raise its error."""
        if self._error:
            raise self._error
        self._then(self._result)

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
            self._result = work()
        except _Cancelled:
            pass
        except Exception as error:
            self._error = error
        keep_r_warm()
