"""What Windows needs, tried here with stand-ins."""

import json
import os
import runpy
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest

import bridge
from bridge.r import locate, processes
from bridge.r.installations import Installation
from bridge.resources import R_SCRIPTS
from tests.support import QUEETS, ROOT, command


@pytest.mark.r
@pytest.mark.parametrize("transport", [pytest.param("rpy2", marks=pytest.mark.rpy2), "rscript"])
def test_a_temporary_folder_with_an_accent(transport, tmp_path):
    (folder := tmp_path / "José").mkdir()
    formula = "log(adults) ~ s(UpwellAMJ, k = 3)"
    done = command(
        *("fit", QUEETS, "--formula", formula, "--json"),
        TMPDIR=str(folder),
        PYTHONIOENCODING="cp1252",
        SALMON_BRIDGE_TRANSPORT=transport,
    )
    assert json.loads(done.stdout)["edf"] == bridge.fit(QUEETS, formula).edf


def test_a_launchers_child_ends_with_it(monkeypatch):
    """Rscript.exe starts the real R, and Windows has no process group to kill."""
    child = "import time; print(flush=True); time.sleep(60)"
    launch = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {child!r}])"
    with subprocess.Popen([sys.executable, "-c", launch], stdout=subprocess.PIPE) as launcher:
        launcher.stdout.readline()
        monkeypatch.setattr(processes, "is_windows", lambda: True)
        assert "start_new_session" not in processes.apart()
        processes.kill_with_children(launcher)
        launcher.communicate(timeout=10)  # The pipe closes only once both have ended.
    assert launcher.returncode != 0


def test_r_is_found_through_the_registry(no_r, tmp_path, monkeypatch):
    def open_key(hive, name):
        if hive == "user" or name != r"SOFTWARE\R-core\R":
            raise FileNotFoundError
        return nullcontext()

    registry = SimpleNamespace(
        HKEY_CURRENT_USER="user",
        HKEY_LOCAL_MACHINE="machine",
        OpenKey=open_key,
        QueryValueEx=lambda key, name: (str(tmp_path / "R-4.4.1"), 1),
    )
    program = "Rscript.exe" if os.name == "nt" else "Rscript"
    (rscript := tmp_path / "R-4.4.1/bin" / program).parent.mkdir(parents=True)
    rscript.touch(0o755)
    monkeypatch.setitem(sys.modules, "winreg", registry)
    monkeypatch.setattr(locate, "sys", SimpleNamespace(platform="win32"))
    assert locate.find_r().rscript == rscript


def test_a_private_r_on_windows_finds_its_libraries(monkeypatch):
    monkeypatch.setattr("bridge.r.installations.sys", SimpleNamespace(platform="win32"))
    private = Installation(Path("prefix"), {})
    assert private.rscript == Path("prefix/lib/R/bin/Rscript.exe")
    assert str(Path("prefix/Library/bin")) in private.environment()["PATH"].split(os.pathsep)


def test_no_r_file_seeks():
    assert [
        path.name for path in R_SCRIPTS.rglob("*.R") if "seek(" in path.read_text("utf-8")
    ] == []


def test_windows_has_the_same_entry():
    assert "scripts\\run.py" in (ROOT / "run.cmd").read_text()
    python = runpy.run_path(ROOT / "scripts/run.py")["venv_python"]("win32")
    assert python == ROOT / ".venv/Scripts/python.exe"


@pytest.mark.skipif(os.name == "nt", reason="The stand-in for Rscript is a shell script.")
@pytest.mark.parametrize(("r", "release"), [("4.2.2", "rpy2==3.5.17"), ("4.6.1", "rpy2>=3.6.7")])
def test_the_r_extra_suits_the_machines_r(r, release, tmp_path, monkeypatch):
    from hatchling.metadata.core import ProjectMetadata
    from hatchling.plugin.manager import PluginManager

    (tmp_path / "Rscript").write_text(f"#!/bin/sh\necho 'Rscript (R) version {r} (2026-01-01)'\n")
    (tmp_path / "Rscript").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert ProjectMetadata(str(ROOT), PluginManager()).core.optional_dependencies["r"] == [release]
