"""Saved work. Each piece is a folder that the command can run too: study.toml, its inputs, and runs/."""

import datetime
import filecmp
import json
import os
import re
import shutil
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd
from platformdirs import user_data_path

import bridge
from bridge.api.editing.studies import RECORD
from bridge.errors import BridgeError

STUDY, RUNS = "study.toml", "runs"
_MADE_FROM = ".made-from.json"  # Which state of the study made the run in runs/.


def home() -> Path:
    given = os.environ.get("SALMON_BRIDGE_HOME")
    return Path(given) if given else user_data_path("salmon-bridge", appauthor=False) / "work"


def _replace(path: Path, content: bytes) -> None:
    """In one step, so that stopping the app never leaves half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, prefix=".", delete=False) as file:
        file.write(content)
    Path(file.name).replace(path)


@dataclass(frozen=True)
class SavedWork:
    folder: Path

    @classmethod
    def new(cls, title: str) -> "SavedWork":
        stem = re.sub(r"\W+", "-", title).strip("-")[:50] or "work"
        home().mkdir(parents=True, exist_ok=True)
        for number in count(1):
            with suppress(FileExistsError):
                (folder := home() / f"{stem}-{number}").mkdir()
                break
        return cls(folder)

    @property
    def runs(self) -> Path:
        return self.folder / RUNS

    def study_text(self) -> str | None:
        path = self.folder / STUDY
        return path.read_text("utf-8", "replace") if path.is_file() else None

    def write(self, study_text: str, inputs: Path) -> None:
        """The study goes last, so that it never names a file that is not there."""
        for source in (path for path in inputs.rglob("*") if path.is_file()):
            target = self.folder / source.relative_to(inputs)
            if not (target.is_file() and filecmp.cmp(source, target, shallow=False)):
                _replace(target, source.read_bytes())
        _replace(self.folder / STUDY, study_text.encode())

    def copy_inputs(self, to: Path) -> None:
        def others(folder: str, names: list[str]) -> list[str]:
            is_top = Path(folder) == self.folder
            return [name for name in names if is_top and name in (STUDY, RUNS, _MADE_FROM)]

        shutil.copytree(self.folder, to, ignore=others, dirs_exist_ok=True)

    def forked(self, title: str) -> "SavedWork":
        other = SavedWork.new(title)
        shutil.copytree(self.folder, other.folder, dirs_exist_ok=True)
        return other

    def note_run(self, run: bridge.Run, state: str) -> None:
        made = {"state": state, "run": [run.record.get("id"), run.record["created"]]}
        _replace(self.folder / _MADE_FROM, json.dumps(made).encode())

    def last_run(self) -> tuple[bridge.Run, str] | None:
        """The last run, with the state that made it. That is empty if the command has made it since."""
        if not (self.runs / RECORD).is_file():
            return None
        run, made = bridge.load_run(self.runs), {}
        with suppress(OSError, ValueError):
            made = json.loads((self.folder / _MADE_FROM).read_bytes())
        is_ours = made.get("run") == [run.record.get("id"), run.record["created"]]
        return run, made["state"] if is_ours else ""

    def past_runs(self) -> pd.DataFrame | None:
        """Its stocks' runs as the last forecast had them, by which a later table can be recognised."""
        with suppress(BridgeError):
            return bridge.read_table(self.runs / "history.arrow").rename(
                columns={"observed": "run"}
            )
        return None

    def summary(self) -> dict[str, Any]:
        """Its line in the list on the first screen."""
        study: dict[str, Any] = {}
        with suppress(tomllib.TOMLDecodeError):
            study = tomllib.loads(self.study_text() or "")
        issued = sorted(path.name for path in (self.runs / "issued").glob("*"))
        with suppress(OSError, ValueError):
            if json.loads((self.runs / RECORD).read_bytes()).get("issued"):
                issued.append("the last run")
        changed = datetime.datetime.fromtimestamp((self.folder / STUDY).stat().st_mtime)
        return {
            "key": self.folder.name,
            "title": study.get("name", self.folder.name),
            "file": study.get("data", {}).get("file", ""),
            "changed": f"{changed:%Y-%m-%d %H:%M}",
            "issued": issued,
        }


def all_saved() -> Iterator[SavedWork]:
    """The latest first."""
    studies = sorted(home().glob(f"*/{STUDY}"), key=lambda path: -path.stat().st_mtime_ns)
    return (SavedWork(path.parent) for path in studies)
