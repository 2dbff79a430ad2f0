"""Run tasks on the workers. A task that kills or hangs its worker fails alone."""

import shutil
import tempfile
import time
import uuid
from collections import Counter, deque
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from bridge import meanwhile, progress, reuse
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
        self,
        jobs: int | None = None,
        time_limit: float = TIME_LIMIT,
        pin: Pin | None = None,
        reuses: bool = False,
    ) -> None:
        """With `reuses`, it shares results with the other runs of this process."""
        self.pin, self.time_limit = pin, time_limit
        self.reuses = reuses and reuse.kept.most_bytes > 0
        self.name = uuid.uuid4().hex
        self.jobs = jobs or pool.cores()
        self.results: dict[Hashable, Result] = {}
        self.runtime: dict[str, str] = {}
        self.lock: set[str] = set()  # The packages used, as `r_scripts/worker/lock.R` lists them.
        self.files: dict[str, bytes] = {}  # What scripts read, by its name in the run folder.

    def solve(self, tasks: Iterable[Task], label: str = "Fitting in R") -> list[Result]:
        keyed = [(task.key, task) for task in tasks]
        missing = {key: task for key, task in keyed if key not in self.results}
        if missing and self.reuses:
            self._recall(missing)
            missing = {key: task for key, task in missing.items() if key not in self.results}
        if missing:
            todo = list(missing.values())
            results = run_tasks(todo, self.jobs, self.time_limit, label, self.pin, self.name)
            for (key, task), result in zip(missing.items(), results, strict=True):
                self._record(key, result)
                if self.reuses and task.is_repeatable and result.worker and not result.complaint:
                    reuse.kept.put((result.worker, key), result)
        return [self.results[key] for key, _ in keyed]

    def makers(self, tasks: Sequence[Task]) -> frozenset[str]:
        """The workers that solved these tasks, or none if any of them cannot be reused."""
        workers = [self.results[task.key].worker for task in tasks if task.is_repeatable]
        return frozenset(workers if len(workers) == len(tasks) and all(workers) else ())

    def _recall(self, keys: Iterable[Hashable]) -> None:
        """A result holds while its worker lives, since that has the same versions loaded."""
        with suppress(ModelError):  # The tasks report a missing R.
            for worker in pool.living(locate.find_r(self.pin)):
                for key in keys:
                    if result := reuse.kept.get((worker, key)):
                        self._record(key, result)

    def _record(self, key: Hashable, result: Result) -> None:
        self.results[key] = result
        self.runtime.update(result.runtime)
        self.lock.update(result.lock)


class _Batch:
    """Some of the tasks, on their way through one worker."""

    def __init__(self, worker: Worker, positions: list[int]) -> None:
        self.worker, self.positions = worker, positions
        self.begun, self._started = 0, False
        self.folder = Path(tempfile.mkdtemp(dir=worker.folder))
        self.since = time.monotonic()

    def submit(self, tasks: Sequence[Task]) -> None:
        write_batch([tasks[i] for i in self.positions], self.folder)
        self.worker.submit(self.folder)

    def has_started(self) -> bool:
        """The time that R takes to start is not charged to a task."""
        if not self._started:
            self._started, self.since = self.worker.is_ready(), time.monotonic()
        return self._started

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
        results = read_results(self.folder, runtime, self.worker.name)
        shutil.rmtree(self.folder, ignore_errors=True)
        return results


def run_tasks(
    tasks: Sequence[Task],
    jobs: int = 1,
    time_limit: float = TIME_LIMIT,
    label: str = "R",
    pin: Pin | None = None,
    session: str | None = None,
) -> list[Result]:
    """A result for every task, in order. It holds the reason if the task failed.

    A script's workers are kept for that script's later tasks in the same `session`.
    """
    session = session or uuid.uuid4().hex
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
                    first = tasks[waiting[0][0]]
                    if first.isolated:
                        worker = pool.borrow_reserved(r, (session, first.options["file"]))
                    else:
                        worker = pool.borrow(r)
                    running.append(_Batch(worker, waiting.popleft()))
                for batch in running[ready:]:
                    batch.submit(tasks)
                # Look often at first, and seldom in a long batch, where looking would slow R.
                if not meanwhile.step():
                    time.sleep(min(0.002 + (time.monotonic() - started) / 200, 0.03))
                for batch in [batch for batch in running if batch.has_started()]:
                    alive = batch.worker.alive()
                    advance(batch.newly_begun())
                    if (batch.folder / "done").exists():
                        results.update(zip(batch.positions, batch.results(), strict=True))
                        running.remove(batch)
                        if (first := tasks[batch.positions[0]]).isolated:
                            pool.reserve(batch.worker, (session, first.options["file"]))
                        else:
                            pool.give_back(batch.worker)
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
    """Batches that each need the same packages, so that a result can say which it used."""
    scripts: dict[Hashable, list[int]] = {}
    alike: dict[Hashable, list[int]] = {}
    for i, task in enumerate(tasks):
        if task.isolated:
            scripts.setdefault(task.options["file"], []).append(i)
        else:
            alike.setdefault(task.packages, []).append(i)
    batches = []
    for passes in scripts.values():
        # Each of a script's batches needs a worker of its own, which quick passes do not repay.
        worthwhile = 1 + sum(tasks[i].cost for i in passes) // (2 * _COST_OF_A_WORKER)
        count = min(workers, len(passes), worthwhile)
        batches += [passes[start::count] for start in range(count)]
    for shared in alike.values():
        # Several batches for each worker let one that started late take less of the work.
        turns = min(sum(tasks[i].cost for i in shared) // (workers * _COST_OF_A_WORKER), 3)
        ways = workers * max(turns, 1) if workers > 1 else 1
        count = min(len(shared), max(ways, -(-len(shared) // _LARGEST_BATCH)))
        batches += [shared[start::count] for start in range(count)]
    return batches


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
