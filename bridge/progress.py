"""Progress of long work, on standard error. The command turns it on; a library call is quiet."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

shown: ContextVar[bool] = ContextVar("shown", default=False)
# Told each label, amount done and total, in place of showing them. It may raise to stop the work.
listener: ContextVar[Callable[[str, int, int], None] | None] = ContextVar("listener", default=None)

_SECONDS_BETWEEN_LINES = 3.0


@contextmanager
def track(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the amount of work just done. Nested work stays quiet."""
    if tell := listener.get():
        done = 0

        def count(amount: int) -> None:
            nonlocal done
            done += amount
            tell(label, done, total)

        count(0)
        yield count
        return
    if not shown.get() or total == 1:
        yield lambda _: None
        return
    token = shown.set(False)
    try:
        with (_bar if sys.stderr.isatty() else _lines)(label, total) as advance:
            yield advance
    finally:
        shown.reset(token)


@contextmanager
def _bar(label: str, total: int) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(label), total=total or None)
        yield lambda amount: bar.advance(task, amount)


def _time_left(seconds: float) -> str:
    if seconds < _SECONDS_BETWEEN_LINES:
        return ""
    return (
        f", about {seconds:.0f} s left"
        if seconds < 120
        else f", about {seconds / 60:.0f} minutes left"
    )


@contextmanager
def _lines(label: str, total: int) -> Iterator[Callable[[int], None]]:
    done, printed = 0, time.monotonic()
    started = printed

    def advance(amount: int) -> None:
        nonlocal done, printed
        done += amount
        if amount and time.monotonic() - printed >= _SECONDS_BETWEEN_LINES:
            printed = time.monotonic()
            left = _time_left((printed - started) * (total - done) / max(done, 1))
            print(f"{label}: {done:,}" + (f" of {total:,}{left}" if total else ""), file=sys.stderr)

    yield advance
