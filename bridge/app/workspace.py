"""One browser tab's work. It lives in the server, so a reload finds it again."""

import copy
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

import bridge
from bridge.api.inspect import Inspection
from bridge.api.studies import is_safe_to_inspect
from bridge.app import files
from bridge.app.files import Study
from bridge.app.jobs import Job, message
from bridge.errors import BridgeError, Question, listing

_MOST_KEPT = 30


class Workspace:
    def __init__(self, root: Path) -> None:
        self.name, self._root = secrets.token_hex(8), Path(tempfile.mkdtemp(dir=root))
        self.folder = self.new_folder()  # It holds the study's files.
        self.study: Study = {}
        self.as_opened: Study = {}
        self.openings = 0  # It tells the forms when to start afresh.
        self.step = "data"
        self.table: pd.DataFrame | None = None
        self.inspection: Inspection | None = None
        self.question: Question | None = None
        self.errors: dict[str, str] = {}  # By the place on the page that shows each.
        self.jobs: dict[str, Job] = {}  # By their place too.
        self.run: bridge.Run | None = None
        self.run_from: tuple[Study, Path] | None = None  # The study and folder that made it.
        self._running_from: tuple[Study, Path] | None = None
        self.has_run_here = False
        self.trial: bridge.Run | None = None
        self.stock = self.model = ""  # Those being looked at.
        self.template: Path | None = None
        self.download: tuple[str, bytes] | None = None
        self.is_open = True

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._root))

    def copied(self) -> "Workspace":
        """For a duplicated tab. Files are never changed in place, so a copy of the folder is enough."""
        other = Workspace(self._root.parent)
        shutil.copytree(self.folder, other.folder, dirs_exist_ok=True)
        other.study, other.as_opened = copy.deepcopy((self.study, self.as_opened))
        other.run, other.stock, other.step = self.run, self.stock, self.step
        other.run_from = None if self.is_stale else (copy.deepcopy(self.study), other.folder)
        other.read()
        return other

    def remove(self) -> None:
        for job in self.jobs.values():
            job.cancel()
        shutil.rmtree(self._root, ignore_errors=True)

    @contextmanager
    def errors_at(self, place: str) -> Iterator[None]:
        self.errors.pop(place, None)
        try:
            yield
        except Exception as error:
            self.say(place, message(error))

    def say(self, place: str, text: str) -> None:
        """The user knows files by their names, and not by the folder that we keep them in."""
        for folder in self._root.iterdir():
            text = text.replace(f"{folder}/", "").replace(f"{folder}\\", "")
        self.errors[place] = text

    def open(self, study: Study, folder: Path) -> None:
        study.setdefault("models", {"auto": "auto"})
        self.study, self.as_opened, self.folder = study, copy.deepcopy(study), folder
        self.openings += 1
        self.trial, self.errors, self.has_run_here = None, {}, False
        self.read()

    def study_file(self, **changes: Any) -> Path:
        """Each use has a file of its own, since a job may be reading the last one."""
        folder = Path(
            shutil.copytree(self.folder, self.new_folder(), dirs_exist_ok=True, copy_function=_link)
        )
        (path := folder / "study.toml").unlink(missing_ok=True)
        path.write_text(tomli_w.dumps(self.study | changes), "utf-8")
        return path

    def read(self) -> None:
        """Look at the table again, with only those models that load none of the user's code."""
        self.table = self.inspection = self.question = None
        if not self.study:
            return
        with self.errors_at("reading"):
            named = files.named_files(
                {key: one for key, one in self.study.items() if key != "models"}
            )
            if absent := [name for name in named if not (self.folder / name).is_file()]:
                raise BridgeError(f"The study needs {listing(absent)}.\nAdd it with Browse, above.")
            data = self.study.get("data", {})
            how = {key: data.get(key) for key in ("sheet", "decimal", "encoding")}
            with suppress(BridgeError):  # Inspecting meets the same fault, and says it.
                self.table = bridge.read_table(self.folder / str(data.get("file")), **how)
            try:
                self.inspection = self._inspect()
            except Question as question:
                self.question = question

    def _inspect(self) -> Inspection:
        safe = {name: one for name, one in self.study["models"].items() if is_safe_to_inspect(one)}
        try:
            return self._inspect_with(safe)
        except BridgeError:
            return self._inspect_with({"auto": "auto"})  # A model's fault is said when it runs.

    def _inspect_with(self, models: dict[str, Any]) -> Inspection:
        path = self.study_file(models=models)
        try:
            return bridge.inspect(path)
        finally:
            shutil.rmtree(path.parent, ignore_errors=True)

    @property
    def is_stale(self) -> bool:
        return self.run_from != (self.study, self.folder)

    def start_run(self) -> None:
        path = self.study_file()
        self._running_from = (copy.deepcopy(self.study), self.folder)
        self.start("run", Job(lambda: bridge.forecast(path)))

    def start(self, place: str, job: Job) -> None:
        self.cancel(place)
        self.errors.pop(place, None)
        self.jobs[place] = job

    def cancel(self, place: str) -> None:
        if job := self.jobs.pop(place, None):
            job.cancel()

    def show_run(self, run: bridge.Run, made_from: tuple[Study, Path] | None) -> None:
        self.run, self.run_from, self.model = run, made_from, ""
        stocks = list(run.forecast["stock"].unique())
        self.stock = self.stock if self.stock in stocks else stocks[0]

    def collect(self) -> None:
        """Take in the jobs that have ended."""
        for place, job in list(self.jobs.items()):
            if not job.is_over:
                continue
            del self.jobs[place]
            if job.error:
                self.say(place, job.error)
            elif place == "run":
                self.show_run(job.result, self._running_from)
                self.has_run_here = True
            elif place == "formula":
                self.trial = job.result
            else:
                self.download = job.result


def _link(source: str, target: str) -> None:
    try:
        Path(target).hardlink_to(source)
    except OSError:
        shutil.copyfile(source, target)


class Workspaces:
    def __init__(self, root: Path) -> None:
        self._root = root
        self._kept: dict[str, Workspace] = {}

    def for_tab(self, name: str, is_duplicate: bool) -> Workspace:
        found = self._kept.get(name)
        if found is None:
            found = Workspace(self._root)
        elif is_duplicate:
            found = found.copied()
        self._kept[found.name], found.is_open = found, True
        for closed in [one for one in self._kept.values() if not one.is_open][:-_MOST_KEPT]:
            self._kept.pop(closed.name).remove()
        return found
