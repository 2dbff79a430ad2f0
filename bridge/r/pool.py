"""The long-lived R workers, shared by every thread of this process."""

import atexit
import os
import threading
from collections.abc import Hashable
from contextlib import suppress

from bridge.errors import ModelError
from bridge.r.locate import Program, find_r
from bridge.r.pin import Pin
from bridge.r.worker import Worker, surroundings

_lock = threading.Lock()
_idle: list[Worker] = []
_started: set[Worker] = set()
# Idle workers that have run a user's script, and so may run nothing else, with whose they are.
_reserved: dict[Worker, Hashable] = {}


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


def borrow_reserved(r: Program, owner: Hashable) -> Worker:
    """A worker that has the owner's packages loaded already, or else a new one."""
    with _lock:
        worker = next((one for one, whose in _reserved.items() if whose == owner), None)
        if worker:
            del _reserved[worker]
    if worker and worker.alive():
        return worker
    if worker:
        retire(worker)
    return start(r)


def reserve(worker: Worker, owner: Hashable) -> None:
    """Keep a worker for its owner's next batch, in place of those of any earlier owner."""
    with _lock:
        others = [one for one, whose in _reserved.items() if whose != owner]
        for one in others:
            del _reserved[one]
        _reserved[worker] = owner
    for one in others:
        retire(one)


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
        idle, _idle[:] = [*_idle, *_reserved], []
        _reserved.clear()
    for worker in idle:
        retire(worker)


@atexit.register
def shut_down() -> None:
    _idle.clear()
    _reserved.clear()
    for worker in list(_started):
        retire(worker)


def _forget() -> None:
    """A forked child must neither use nor end its parent's workers."""
    global _lock
    _lock = threading.Lock()
    _idle.clear()
    _reserved.clear()
    _started.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget)
