"""Run one function over many jobs: in this process, on this machine's cores, or on a cluster."""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from bridge.errors import BridgeError, Remedy
from bridge.r.processes import end_with_parent

S = TypeVar("S")
J = TypeVar("J")
T = TypeVar("T")

_shared: Any = None  # In a worker process, what all its jobs read.


def run_jobs(
    function: Callable[[S, J], T],
    shared: S,
    jobs: Sequence[J],
    processes: int = 1,
    scheduler: str | None = None,
) -> Iterator[T]:
    """`function(shared, job)` for each job, in any order. `shared` goes to each worker once."""
    if scheduler:
        yield from _on_cluster(function, shared, jobs, scheduler)
    elif processes > 1:
        yield from _on_cores(function, shared, jobs, processes)
    else:
        yield from (function(shared, job) for job in jobs)


def _keep(shared: object, parent: int) -> None:
    global _shared
    _shared = shared
    end_with_parent(parent)


def _call(function: Callable[[Any, J], T], job: J) -> T:
    return function(_shared, job)


def _on_cores(
    function: Callable[[S, J], T], shared: S, jobs: Sequence[J], processes: int
) -> Iterator[T]:
    from loky import ProcessPoolExecutor

    # A model fitted across stocks makes a worker grow, and loky then replaces it. No job is lost.
    warnings.filterwarnings("ignore", "A worker (was restarted|stopped) while", module="loky")
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    pool = ProcessPoolExecutor(
        processes, initializer=_keep, initargs=(shared, os.getpid()), env=one_thread
    )
    finished = False
    try:
        for future in as_completed([pool.submit(_call, function, job) for job in jobs]):
            yield future.result()
        finished = True
    except BrokenProcessPool:
        raise BridgeError(
            f"A worker process died, perhaps for lack of memory.\nRun again with {Remedy('jobs', 1)}."
        ) from None
    finally:
        pool.shutdown(kill_workers=not finished)


def _on_cluster(
    function: Callable[[S, J], T], shared: S, jobs: Sequence[J], address: str
) -> Iterator[T]:
    try:
        import distributed
    except ImportError:
        raise BridgeError(
            f"{Remedy('scheduler')} needs Dask.\nInstall salmon-bridge with its cluster extra."
        ) from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BridgeError(
            f"No Dask scheduler answers at {address} ({error}).\n"
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=30)
            # A task, unlike scattered data, is made again if the worker that holds it dies.
            common = client.submit(_same, _Opaque(shared), pure=False)
            futures = [client.submit(_unwrap, function, common, job, pure=False) for job in jobs]
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
        except (TimeoutError, distributed.KilledWorker) as error:
            raise BridgeError(
                f"The cluster at {address} has no worker that lasts ({error}).\n"
                "Start workers that have this version of salmon-bridge."
            ) from None


class _Opaque:
    """Keeps Dask from looking inside a value for tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _same(value: T) -> T:
    return value


def _unwrap(function: Callable[[Any, J], T], shared: _Opaque, job: J) -> T:
    return function(shared.value, job)
