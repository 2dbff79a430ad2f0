"""One browser tab's work. It lives in the server, so a reload finds it again, and is kept on disk."""

import copy
import hashlib
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

import bridge
from bridge import progress
from bridge.api.editing.studies import is_safe_to_inspect
from bridge.api.inspect import Inspection
from bridge.app import files
from bridge.app.files import Study
from bridge.app.jobs import Job, message
from bridge.app.saved import STUDY, SavedWork
from bridge.errors import BridgeError, Question, listing

_MOST_KEPT = 30


class Workspace:
    def __init__(self, root: Path) -> None:
        self.name, self._root = secrets.token_hex(8), Path(tempfile.mkdtemp(dir=root))
        # It holds the study's files. They are never changed in place, since a job may be reading them.
        self.folder = self.new_folder()
        self._digests: dict[Path, bytes] = {}
        self.study: Study = {}
        self.as_opened: Study = {}
        self.revision = 0  # It grows when the study changes in a way that the forms must show.
        self.step = "data"
        self.table: pd.DataFrame | None = None
        self.inspection: Inspection | None = None
        self.question: Question | None = None
        self.waiting: list[
            Path
        ] = []  # Tables that were dropped in, and whose purpose is not yet known.
        self.resembles: SavedWork | None = None  # Saved work that the open table seems to continue.
        self.project: dict[str, Any] = {}  # The arguments with which R scripts are being adopted.
        # Each of these is kept by the place on the page that shows it.
        self.errors: dict[str, str] = {}
        self.notices: dict[str, str] = {}
        self.jobs: dict[str, Job] = {}
        self.run: bridge.Run | None = None
        self.run_from = ""  # The `state` that made it.
        self.trial: bridge.Run | None = None
        self.trial_from = ""
        self.stock = self.model = ""  # Those being looked at.
        self.template: Path | None = None
        self.downloads: list[tuple[str, bytes]] = []  # Those that the browser has yet to be sent.
        self.saved: SavedWork | None = None
        self._saved_state = ""
        self._saved_text: str | None = None
        self.is_open = True

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._root))

    def folder_with(self, added: Mapping[str, Path]) -> Path:
        """A copy of the study's folder, in which each of these names is that file."""
        folder = self.new_folder()
        shutil.copytree(self.folder, folder, dirs_exist_ok=True, copy_function=_link)
        for name, source in added.items():
            (target := folder / name).parent.mkdir(parents=True, exist_ok=True)
            target.unlink(missing_ok=True)
            shutil.copyfile(source, target)
        return folder

    def copied(self) -> "Workspace":
        """For a duplicated tab. Whichever tab is changed second goes on in a copy of the saved work."""
        other = Workspace(self._root.parent)
        shutil.copytree(self.folder, other.folder, dirs_exist_ok=True)
        other.study, other.as_opened = copy.deepcopy((self.study, self.as_opened))
        other.run, other.run_from, other.stock = self.run, self.run_from, self.stock
        other.step, other.saved = self.step, self.saved
        other._saved_state, other._saved_text = self._saved_state, self._saved_text
        other.read()
        return other

    def remove(self) -> None:
        self.cancel_all()
        shutil.rmtree(self._root, ignore_errors=True)

    @contextmanager
    def errors_at(self, place: str) -> Iterator[None]:
        self.errors.pop(place, None)
        self.notices.pop(place, None)
        try:
            yield
        except Exception as error:
            self.say(place, message(error))

    def say(self, place: str, text: str) -> None:
        self.errors[place] = self.without_paths(text)

    def without_paths(self, text: str) -> str:
        """The user knows files by their names, and not by the folder that we keep them in."""
        for folder in self._root.iterdir():
            text = text.replace(f"{folder}/", "").replace(f"{folder}\\", "")
        return text

    def open(self, study: Study, folder: Path, saved: SavedWork | None = None) -> None:
        """Start other work. Nothing of the last work stays on the page."""
        self.cancel_all()
        study.setdefault("models", {"auto": "auto"})
        self.study, self.as_opened, self.folder = study, copy.deepcopy(study), folder
        self.run = self.trial = self.resembles = None
        self.errors, self.notices, self.project, self.waiting = {}, {}, {}, []
        self.saved, self._saved_text = saved, saved.study_text() if saved else None
        self._saved_state = self.state if saved else ""
        self.changed()

    def changed(self) -> None:
        """Read the table again, and have the forms show the study as it now is."""
        self.revision += 1
        self.errors.pop("settings", None)
        self.read()

    @property
    def state(self) -> str:
        """A digest of the study and its files. A run is current only while this is what made it."""
        if self.folder not in self._digests:
            digest = hashlib.sha256()
            for path in sorted(path for path in self.folder.rglob("*") if path.is_file()):
                digest.update(path.relative_to(self.folder).as_posix().encode() + path.read_bytes())
            self._digests[self.folder] = digest.digest()
        return hashlib.sha256(self._digests[self.folder] + self._text().encode()).hexdigest()

    @property
    def is_stale(self) -> bool:
        return self.run_from != self.state

    def _text(self, **changes: Any) -> str:
        return tomli_w.dumps(files.without_empty_sections(self.study | changes))

    def leave_unsaved(self) -> None:
        """An example is not saved until it has been changed or run."""
        self._saved_state = self.state

    def keep(self, always: bool = False) -> SavedWork | None:
        """Write the study and its files to disk, if they have changed."""
        if not self.study or (self.state == self._saved_state and not always):
            return self.saved
        title = str(self.study.get("name", ""))
        try:
            if self.saved is None:
                self.saved = SavedWork.new(title)
            elif self.saved.study_text() not in (self._saved_text, None):
                self.saved = self.saved.forked(title)
                self.notices["saving"] = (
                    "This work was also changed in another tab or program, so this tab's version is now "
                    f"saved apart, as {self.saved.folder.name}."
                )
            self.saved.write(self._text(), self.folder)
        except OSError as error:
            self.errors["saving"] = (
                f"Your work cannot be saved in {error.filename}: {error.strerror}.\nDownload the study "
                "under Hand in, or set SALMON_BRIDGE_HOME to a folder that you can write to."
            )
            return None
        self.errors.pop("saving", None)
        self._saved_state, self._saved_text = self.state, self._text()
        return self.saved

    def study_file(self, folder: Path | None = None, **changes: Any) -> Path:
        """Each use has a file of its own, since a job may be reading the last one."""
        path = (folder or self.folder_with({})) / STUDY
        path.write_text(self._text(**changes), "utf-8")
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
            with suppress(BridgeError):  # Inspecting meets the same fault, and says it.
                self.table = files.table_of(self.study.get("data", {}), self.folder)
            try:
                self.inspection = self._inspect()
            except Question as question:
                self.question = question

    def _inspect(self) -> Inspection:
        safe = {name: one for name, one in self.study["models"].items() if is_safe_to_inspect(one)}
        try:
            return self.inspect_with(models=safe)
        except BridgeError:
            return self.inspect_with()  # A model's fault is said when it runs.

    def inspect_with(self, added: Mapping[str, Path] | None = None, **changes: Any) -> Inspection:
        """How the table would be read with other files or sections. By default, for `auto` alone."""
        path = self.study_file(self.folder_with(added or {}), **{"models": {}, **changes})
        try:
            return bridge.inspect(path)
        finally:
            shutil.rmtree(path.parent, ignore_errors=True)

    def start_run(self) -> None:
        path, state, saved = self.study_file(), self.state, self.keep(always=True)

        def work() -> bridge.Run:
            run = bridge.forecast(path)
            if saved:
                with progress.track("Saving", 1):  # A run that has been cancelled stops here.
                    run.save(saved.runs, report=False)
                    saved.note_run(run, state)
            return run

        self.start("run", work, lambda run: self.show_run(run, state))

    def start(self, place: str, work: Callable[[], Any], then: Callable[[Any], object]) -> None:
        """`work` is done in a thread. `then` takes its result, back in the page's own thread."""
        self.cancel(place)
        self.errors.pop(place, None)
        self.jobs[place] = Job(work, then)

    def cancel(self, place: str) -> None:
        if job := self.jobs.pop(place, None):
            job.cancel()

    def cancel_all(self) -> None:
        for place in list(self.jobs):
            self.cancel(place)

    def show_run(self, run: bridge.Run, state: str) -> None:
        self.run, self.run_from, self.model = run, state, ""
        stocks = list(run.forecast["stock"].unique())
        self.stock = self.stock if self.stock in stocks else stocks[0]

    def collect(self) -> None:
        """Take in the jobs that have ended."""
        for place, job in list(self.jobs.items()):
            if job.is_over:
                del self.jobs[place]
                with self.errors_at(place):
                    job.finish()
                self.keep()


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
