"""What a user on Windows does, each as a process of its own. `.ci/wine` runs these from Linux."""

import contextlib
import re
import shutil
import subprocess
import sys
import threading
import time
import urllib.request

import docx
import numpy as np
import pandas as pd
import psutil
import pytest

import bridge
from tests.support import BROODS, QUEETS, ROOT, command, invoke

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="These need Windows, or Wine.")

LINE = ("--time", "brood_year", "--target", "adults", "--model", "log(adults) ~ smolts")


@pytest.fixture
def folder(tmp_path):
    (made := tmp_path / "Río Queets").mkdir()
    shutil.copy(QUEETS, made / "salmón coho.csv")
    return made


def test_a_forecast_with_its_word_report(folder):
    out = folder / "pronóstico 2002"
    arguments = ("salmón coho.csv", *LINE, "--year", 2002, "--docx", "--xlsx", "--out", out)
    done = command("forecast", *arguments, cwd=folder)
    assert done.returncode == 0, done.stderr
    table = pd.read_csv(QUEETS)
    line = np.polyfit(table["smolts"][:23], np.log(table["adults"][:23]), 1)
    expected = np.exp(np.polyval(line, table["smolts"][23]))
    assert bridge.load_run(out).forecast["point"][0] == pytest.approx(expected, rel=1e-9)
    assert f"salmón coho, brood 2002: {expected:,.0f} fish" in done.stdout
    words = " ".join(one.text for one in docx.Document(out / "report.docx").paragraphs)
    assert "salmón coho" in words and f"{round(expected, -2):,.0f}" in words
    assert bridge.verify(out).ok


def test_two_jobs_give_the_numbers_of_one(folder):
    arguments = (BROODS, "--model", "sibling", "--hindcast-from", 2020, "--no-report")
    done = command("forecast", *arguments, "--jobs", 2, "--out", "dos núcleos", cwd=folder)
    assert done.returncode == 0, done.stderr
    alone = bridge.forecast(BROODS, models="sibling", hindcast_from=2020, jobs=1)
    together = bridge.load_run(folder / "dos núcleos")
    np.testing.assert_allclose(together.validation["point"], alone.validation["point"], rtol=1e-12)


def test_a_report_that_another_program_holds_open(folder):
    """As Word does. The earlier run stays whole, and the next try succeeds."""
    out = folder / "run"

    def forecast(year):
        table = folder / "salmón coho.csv"
        return invoke(
            "forecast", table, *LINE, "--year", year, "--no-report", "--docx", "--out", out
        )

    def files():
        return {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}

    assert forecast(2001).returncode == 0
    before = files()
    holding = "import sys; held = open(sys.argv[1], 'rb'); print(flush=True); sys.stdin.read()"
    with subprocess.Popen(
        [sys.executable, "-c", holding, out / "report.docx"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as holder:
        holder.stdout.readline()
        refused = forecast(2002)
    assert refused.returncode == 2
    assert "report.docx" in refused.stderr and "Close" in refused.stderr
    assert files() == before
    assert forecast(2002).returncode == 0
    assert bridge.load_run(out).forecast["year"][0] == 2002


def test_a_folder_that_refuses_new_files_is_reported_at_once(folder, monkeypatch):
    """A shared drive may refuse them and still look writable. Wine cannot, so it is imitated."""
    tries = []

    def refusing(path, *_, **__):
        tries.append(path)
        assert len(tries) < 10
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr("os.mkdir", refusing)
    done = invoke("forecast", folder / "salmón coho.csv", *LINE, "--out", folder / "run")
    assert done.returncode == 2 and "Access is denied" in done.stderr


def _end_with_children(process):
    with contextlib.suppress(psutil.Error):
        for child in psutil.Process(process.pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                child.kill()
    process.kill()


def test_a_double_click_starts_the_app(folder):
    started = subprocess.Popen(
        ["cmd", "/c", ROOT / "start-app.cmd", "--no-browser"],
        cwd=folder,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    started.stdin.close()  # After a failure, the launcher waits for a key.
    said = []
    threading.Thread(target=lambda: said.extend(started.stdout), daemon=True).start()
    try:
        deadline = time.monotonic() + 240
        while not (address := re.search(rb"http://127\.0\.0\.1:\d+/\S+/", b"".join(said))):
            assert started.poll() is None and time.monotonic() < deadline, said
            time.sleep(0.2)
        with urllib.request.urlopen(address[0].decode(), timeout=120) as page:
            assert b"shiny" in page.read()
    finally:
        _end_with_children(started)
