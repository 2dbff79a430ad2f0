"""Standard output and error that cannot stop the work, whether they are closed or full."""

import errno
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

_CLOSED_PIPE = (errno.EPIPE, errno.EINVAL)  # Windows reports it as the second.


def _encoding(stream: TextIO) -> str:
    """Windows would give a pipe or a file its old code page, but R and JSON's readers expect UTF-8."""
    if sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ:
        return "utf-8"
    return stream.encoding


class Forgiving:
    """A stream that keeps its first failure, and discards all that is written after it."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or open(os.devnull, "w")  # noqa: PTH123, SIM115
        self.failure: OSError | None = None
        if hasattr(self._stream, "reconfigure"):
            self._stream.reconfigure(encoding=_encoding(self._stream), errors="replace")

    def write(self, text: str) -> int:
        with self._forgiving():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._forgiving():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _forgiving(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())


@contextmanager
def forgiving_streams() -> Iterator[None]:
    """Output that was lost is reported at the end. A reader that stops early, as `head` does, is not."""
    output = Forgiving(sys.stdout)
    sys.stdout, sys.stderr = output, Forgiving(sys.stderr)
    try:
        yield
    finally:
        output.flush()
        if output.failure and output.failure.errno not in _CLOSED_PIPE:
            print(f"Cannot write to standard output: {output.failure.strerror}.", file=sys.stderr)
            sys.exit(2)


@contextmanager
def notes_afterwards() -> Iterator[None]:
    """Hold a run's notes back, since a pipe that nobody reads would keep the work waiting."""
    logger, held = logging.getLogger("bridge"), []

    def hold(record: logging.LogRecord) -> bool:
        if not getattr(record, "is_run_note", False):
            return True  # Such as the size of an R that is about to be installed.
        held.append(record)
        return False

    logger.addFilter(hold)
    try:
        yield
    finally:
        logger.removeFilter(hold)
        for record in held:
            logger.handle(record)
