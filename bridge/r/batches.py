"""Run tasks on the workers. A task that kills or hangs its worker fails alone."""

import shutil
import tempfile
import time
from collections import Counter, deque
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path

from bridge import progress
from bridge.errors import ModelError
from bridge.r import locate, pool
from bridge.r.pin import Pin
from bridge.r.tasks import Result, Task, read_results, write_batch
from bridge.r.worker import Worker

TIME_LIMIT = 300.0  # Seconds for one fit.

_COST_OF_A_WORKER = 150  # Starting R and mgcv takes about as long as this many fits.
_LARGEST_BATCH = 1000
_CRASHES_ALLOWED = 3


class Session:
    """One run's use of R: its limits, and each result so far, so that nothing is fitted twice."""

    def __init__(
        self, jobs: int | None = None, time_limit: float = TIME_LIMIT, pin: Pin | None = None
    ) -> None:
        self.pin = pin
        self.jobs = jobs or pool.cores()
        self.time_limit = time_limit
        self.results: dict[Hashable, Result] = {}
        self.runtime: dict[str, str] = {}
        self.lock: set[str] = (
            set()
        )  # The packages that were used, as `r_scripts/lock.R` lists them.
        self.files: dict[
            str, bytes
        ] = {}  # What users' scripts read, by its name in the run folder.

    def solve(self, tasks: Iterable[Task], label: str = "Fitting in R") -> list[Result]:
        keyed = [(task.key, task) for task in tasks]
        missing = {key: task for key, task in keyed if key not in self.results}
        if missing:
            results = run_tasks(list(missing.values()), self.jobs, self.time_limit, label, self.pin)
            for key, result in zip(missing, results, strict=True):
                self.results[key] = result
                self.runtime.update(result.runtime)
                self.lock.update(result.lock)
        return [self.results[key] for key, _ in keyed]


class _Batch:
    """Some of the tasks, on their way through one worker."""

    def __init__(self, worker: Worker, positions: list[int]) -> None:
        self.worker, self.positions = worker, positions
        self.begun = 0
        self.folder = Path(tempfile.mkdtemp(dir=worker.folder))
        self.since = time.monotonic()

    def submit(self, tasks: Sequence[Task]) -> None:
        write_batch([tasks[i] for i in self.positions], self.folder)
        self.worker.wait_until_ready()
        self.worker.submit(self.folder)
        self.since = time.monotonic()

    def newly_begun(self) -> int:
        marks = self.folder / "progress"
        new = (marks.stat().st_size if marks.exists() else 0) - self.begun
        if new:
            self.begun += new
            self.since = time.monotonic()
        return new

    def results(self) -> list[Result]:
        runtime = {"transport": self.worker.transport}
        if self.worker.transport == "rpy2":
            runtime["rpy2"] = locate.rpy2_version() or ""
        results = read_results(self.folder, runtime)
        shutil.rmtree(self.folder, ignore_errors=True)
        return results


def run_tasks(
    tasks: Sequence[Task],
    jobs: int = 1,
    time_limit: float = TIME_LIMIT,
    label: str = "R",
    pin: Pin | None = None,
) -> list[Result]:
    """A result for every task, in order. It holds the reason if the task failed."""
    worthwhile = 1 + sum(task.cost for task in tasks) // _COST_OF_A_WORKER
    workers = min(jobs, len(tasks), max(worthwhile, pool.idle_count()))
    waiting = deque(_split(tasks, workers))
    running: list[_Batch] = []
    results: dict[int, Result] = {}
    crashes: Counter[Hashable] = Counter()
    started = time.monotonic()
    try:
        r = locate.find_r(pin)
        with progress.track(label, len(tasks)) as advance:
            while waiting or running:
                ready = len(running)
                while waiting and len(running) < workers:
                    alone = tasks[waiting[0][0]].isolated
                    running.append(
                        _Batch(pool.start(r) if alone else pool.borrow(r), waiting.popleft())
                    )
                for batch in running[ready:]:
                    batch.submit(tasks)
                # Look often at first, and seldom in a long batch, where looking would slow R.
                time.sleep(min(0.002 + (time.monotonic() - started) / 100, 0.03))
                for batch in list(running):
                    alive = batch.worker.alive()
                    advance(batch.newly_begun())
                    if (batch.folder / "done").exists():
                        results.update(zip(batch.positions, batch.results(), strict=True))
                        alone = tasks[batch.positions[0]].isolated
                        running.remove(batch)
                        (pool.retire if alone else pool.give_back)(batch.worker)
                    elif not alive or time.monotonic() - batch.since > time_limit:
                        failed = _blame(batch, tasks, crashes, time_limit if alive else None)
                        results.update(failed)
                        advance(-batch.begun + len(failed))
                        if rest := [i for i in batch.positions if i not in failed]:
                            waiting.append(rest)
                        running.remove(batch)
                        pool.retire(batch.worker)
    except ModelError as error:  # R is missing, or does not start.
        return [results.get(i) or Result.failure(str(error)) for i in range(len(tasks))]
    finally:
        for batch in running:
            pool.retire(batch.worker)
    return [results[i] for i in range(len(tasks))]


def _split(tasks: Sequence[Task], workers: int) -> list[list[int]]:
    scripts: dict[Hashable, list[int]] = {}
    shared = []
    for i, task in enumerate(tasks):
        if task.isolated:
            scripts.setdefault(task.options["file"], []).append(i)
        else:
            shared.append(i)
    count = min(len(shared), max(workers, -(-len(shared) // _LARGEST_BATCH)))
    return [*scripts.values(), *(shared[start::count] for start in range(count))]


def _blame(
    batch: _Batch, tasks: Sequence[Task], crashes: Counter[Hashable], time_limit: float | None
) -> dict[int, Result]:
    """Fail the task that was running. A model that hangs, or keeps crashing, is given up."""
    if time_limit is None:
        said = batch.worker.last_words() if batch.begun == 0 else ""
        reason = (
            f"R ended during this fit, by a crash or by quit() "
            f"(exit status {batch.worker.process.returncode}). {said}".strip()
        )
    else:
        reason = (
            f"R took longer than {time_limit:g} s over one fit, and was stopped.\n"
            "If the model needs longer, raise time_limit in the study file."
        )
    if batch.begun == 0:
        return dict.fromkeys(batch.positions, Result.failure(reason))
    culprit = batch.positions[batch.begun - 1]
    spec = tasks[culprit].spec
    crashes[spec] += 1
    failed = [culprit]
    if time_limit is not None or crashes[spec] >= _CRASHES_ALLOWED:
        failed += [i for i in batch.positions[batch.begun :] if tasks[i].spec == spec]
    return dict.fromkeys(failed, Result.failure(reason))
