"""A finished run is kept, and nothing is left behind, whatever happens around the command."""

import logging
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import bridge
from bridge import scratch
from bridge.api import running
from bridge.report import xlsx
from tests.support import creek, heed_signals, invoke, needs_unix, on_creek

COMMAND = [sys.executable, "-m", "bridge", "forecast"]
QUICK = ["creek.csv", "--model", "last_year", "--no-report"]


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    creek().to_csv("creek.csv", index=False)


def is_whole(folder):
    return bridge.load_run(folder).forecast["point"].item() == creek()["adults"][23]


def test_a_closed_pipe_costs_no_run():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*COMMAND, *QUICK, "--out", "run"], stdout=writing, stderr=writing)
    assert done.returncode == 0 and is_whole("run")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="Only Linux has /dev/full.")
def test_a_full_output_costs_no_run_and_gets_one_line():
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [*COMMAND, *QUICK, "--out", "run"], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert done.returncode == 2 and is_whole("run")
    assert done.stderr == "Wrote run\nCannot write to standard output: No space left on device.\n"


def test_the_notes_wait_for_the_folder_but_other_warnings_do_not(monkeypatch):
    seen, real = {}, running.run_study

    class Noting(logging.Handler):
        def emit(self, record):
            seen[record.getMessage().split()[0]] = Path("run").exists()

    def installing_first(*arguments):
        logging.getLogger("bridge").warning("Installing R")
        return real(*arguments)

    monkeypatch.setattr(running, "run_study", installing_first)
    monkeypatch.setattr(logging.getLogger("bridge"), "handlers", [Noting()])
    creek().astype(object).replace({creek()["adults"][3]: "900 a/"}).to_csv(
        "creek.csv", index=False
    )
    assert invoke("forecast", *QUICK, "--out", "run").returncode == 0
    assert seen == {"Installing": False, "creek.csv,": True}


@pytest.fixture
def read_only(monkeypatch):
    """Root can write anywhere, so a folder's refusal of new entries is imitated."""
    mkdir, closed = os.mkdir, set()

    def refusing(path, *args, **options):
        if Path(path).resolve().parent in closed and not Path(path).exists():
            raise PermissionError(13, "Permission denied")
        mkdir(path, *args, **options)

    monkeypatch.setattr(os, "mkdir", refusing)
    return lambda folder: closed.add(Path(folder).resolve())


def test_a_folder_in_a_read_only_parent_is_written_and_replaced(read_only):
    Path("shared/run").mkdir(parents=True)
    read_only("shared")
    assert invoke("forecast", *QUICK, "--out", "shared/run", "--xlsx").returncode == 0
    Path("shared/run/memo.txt").write_text("mine")
    assert invoke("forecast", *QUICK, "--out", "shared/run").returncode == 0
    names = os.listdir("shared/run")  # noqa: PTH208
    assert is_whole("shared/run") and "memo.txt" in names and "results.xlsx" not in names
    assert not [name for name in names if name.startswith(".")]


@pytest.mark.parametrize("out", ["shared/new", "creek.csv/run"])
def test_a_folder_that_cannot_be_written_is_refused_before_the_fitting(out, read_only, monkeypatch):
    Path("shared").mkdir()
    read_only("shared")
    monkeypatch.setattr("bridge.api.running.run_study", lambda *_: pytest.fail("It fitted."))
    done = invoke("forecast", *QUICK, "--out", out)
    assert done.returncode == 2 and f"Cannot write {Path(out)}" in done.stderr


def test_a_file_managers_litter_does_not_make_a_folder_foreign():
    Path("run").mkdir()
    for name in (".DS_Store", "Thumbs.db"):
        Path("run", name).touch()
    assert invoke("forecast", *QUICK, "--out", "run").returncode == 0 and is_whole("run")


def test_a_workbook_that_cannot_be_made_costs_no_run(monkeypatch):
    monkeypatch.setattr(xlsx, "_SHEET_ROWS", 3)
    done = invoke("forecast", *QUICK, "--out", "run", "--xlsx")
    assert "too long for a workbook" in done.stderr and is_whole("run")


@needs_unix
@pytest.mark.r
@pytest.mark.parametrize("stop", ["SIGHUP", "SIGKILL"])
def test_r_and_its_children_end_with_a_killed_command(stop, tmp_path):
    Path("slow.R").write_text('f <- function(train, new) system("sleep 200 & touch began; wait")\n')
    Path("temp").mkdir()
    process = psutil.Popen(
        [*COMMAND, "creek.csv", "--model", "script('slow.R', f)", "--out", "run"],
        env={**os.environ, "TMPDIR": str(tmp_path / "temp")},
        preexec_fn=heed_signals,
    )
    while not list(tmp_path.rglob("began")) and process.poll() is None:
        time.sleep(0.05)
    children = process.children(recursive=True)
    assert "sleep" in [child.name() for child in children]
    process.send_signal(signal.Signals[stop])
    process.wait(20)
    deadline = time.monotonic() + 10
    while any(scratch._is_running(one.pid) for one in children) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not any(scratch._is_running(one.pid) for one in children)
    assert not list(Path("temp").iterdir()) and not Path("run").exists()


def test_the_next_run_clears_what_a_killed_one_left(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    on_creek(["last_year"]).save("earlier", report=False)
    # A process that ends between moving an earlier run aside and putting its own in place.
    code = (
        "from pathlib import Path; from bridge.scratch import new_folder as new; "
        "new('salmon-bridge-', Path()); old = new('.salmon-bridge-', Path()) / 'old'; "
        "old.mkdir(); Path('earlier').rename(old / 'earlier')"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    in_use = scratch.new_folder("salmon-bridge-")
    assert invoke("forecast", *QUICK, "--out", "run").returncode == 0
    assert {path.name for path in tmp_path.iterdir()} == {
        "creek.csv",
        "earlier",
        "run",
        in_use.name,
    }
    assert is_whole("earlier")


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ('format = "1"\n[data]\nfile = "creek.csv"', "format = 1 without quotes"),
        ('format = 1\n[data]\nfile = "C:\\Users\\creek.csv"', "forward slashes, or single quotes"),
    ],
)
def test_a_slip_in_a_study_file_gets_its_own_advice(line, advice):
    Path("study.toml").write_text(line)
    done = invoke("forecast", "study.toml")
    assert done.returncode == 2 and advice in done.stderr
