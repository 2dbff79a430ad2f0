"""The long-lived R workers, shared by every thread of this process."""

import atexit
import os
import threading
from contextlib import suppress

from bridge.errors import ModelError
from bridge.r.locate import Program, find_r
from bridge.r.pin import Pin
from bridge.r.worker import Worker, surroundings

_lock = threading.Lock()
_idle: list[Worker] = []
_started: set[Worker] = set()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def idle_count() -> int:
    return len(_idle)


def living(r: Program) -> list[str]:
    """The names of the workers that a task could be sent to."""
    wanted = surroundings(r)
    return [one.name for one in list(_started) if one.surroundings == wanted and one.alive()]


def borrow(r: Program) -> Worker:
    """An idle worker of that R that suits the present folder and settings, or else a new one."""
    wanted = surroundings(r)
    while True:
        with _lock:
            worker = _idle.pop() if _idle else None
        if worker is None:
            return start(r)
        if worker.surroundings == wanted and worker.alive():
            return worker
        retire(worker)


def start(r: Program, preload: str = "") -> Worker:
    worker = Worker(r, preload)
    _started.add(worker)
    return worker


def give_back(worker: Worker) -> None:
    with _lock:
        _idle.append(worker)


def retire(worker: Worker) -> None:
    _started.discard(worker)
    worker.close()


def warm_up(count: int, pin: Pin | None = None, package: str = "mgcv") -> None:
    """Have workers load a package while Python is still busy with other things."""
    with suppress(ModelError):  # The first task reports a missing R.
        for _ in range(count - len(_idle)):
            give_back(start(find_r(pin), package))


def retire_idle() -> None:
    with _lock:
        idle, _idle[:] = list(_idle), []
    for worker in idle:
        retire(worker)


@atexit.register
def shut_down() -> None:
    _idle.clear()
    for worker in list(_started):
        retire(worker)


def _forget() -> None:
    """A forked child must neither use nor end its parent's workers."""
    global _lock
    _lock = threading.Lock()
    _idle.clear()
    _started.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget)
