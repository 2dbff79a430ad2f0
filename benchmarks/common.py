"""What the benchmarks share: the real data, timing, and a line for each result."""

import compileall
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

HERE = Path(__file__).resolve().parent
SHARED = Path(os.environ.get("SALMON_BRIDGE_SHARED", HERE.parents[1] / "shared"))
os.environ.setdefault("SALMON_BRIDGE_DATA", str(SHARED / "data"))

PREPARED = SHARED / "data" / "prepared"


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The best of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def command(*args: object, code: Path = HERE.parent) -> tuple[float, float]:
    """A whole command's seconds, and the peak MB of all its processes together."""
    import psutil

    with tempfile.TemporaryDirectory() as folder:
        start, peak = time.perf_counter(), 0
        process = subprocess.Popen(
            [sys.executable, "-m", "bridge", *map(str, args)],
            cwd=folder,
            env={**os.environ, "PYTHONPATH": str(code)},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        while True:
            try:
                status = process.wait(0.25)
                break
            except subprocess.TimeoutExpired:
                whole = psutil.Process(process.pid)
                peak = max(peak, sum(map(_resident, [whole, *whole.children(recursive=True)])))
        if status:
            raise SystemExit(f"salmon-bridge {args} failed.")
        return time.perf_counter() - start, peak / 1e6


def checked_out(commit: str, folder: Path) -> Path:
    """That commit's files, with both it and this checkout compiled, as pip would leave them."""
    archive = subprocess.run(
        ["git", "archive", commit], cwd=HERE.parent, check=True, capture_output=True
    )
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    for code in (folder, HERE.parent):
        compileall.compile_dir(code / "bridge", quiet=1)
    return folder


def _resident(process: object) -> int:
    import psutil

    try:
        return process.memory_info().rss
    except psutil.Error:
        return 0


@contextmanager
def trading_cores(one: int, other: int) -> Iterator[None]:
    """Have two processes swap cores five times a second, since virtual cores differ in speed."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed, done = os.sched_getaffinity(0), threading.Event()

    def trade() -> None:
        cores = [min(allowed), max(allowed)]
        while not done.wait(0.2):
            cores.reverse()
            for process, core in zip((one, other), cores, strict=True):
                os.sched_setaffinity(process, {core})
        for process in (one, other):
            os.sched_setaffinity(process, allowed)

    trader = threading.Thread(target=trade)
    trader.start()
    try:
        yield
    finally:
        done.set()
        trader.join()


def rscript(script: str, *args: object) -> str:
    line = ["Rscript", HERE / script, *map(str, args)]
    return subprocess.run(line, check=True, capture_output=True, text=True).stdout


def show(label: str, value: str) -> None:
    print(f"{label:64}{value}", flush=True)
