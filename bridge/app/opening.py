"""Open what a user drops in or names: a table, a study, a stored run, or a model of their own."""

import copy
import shutil
from collections.abc import Sequence
from pathlib import Path

import bridge
from bridge.api.studies import RECORD, STUDY_FORMAT, bundled_studies, check_study, word_template
from bridge.app import files
from bridge.app.workspace import Workspace
from bridge.errors import BridgeError, Question, choose

Upload = tuple[str, Path]  # The name that the browser gave, and where the file now is.


def _gathered(space: Workspace, uploads: Sequence[Upload]) -> list[Path]:
    folder = space.new_folder()
    return [files.copy_in(source, name, folder) for name, source in uploads]


def _add_files(space: Workspace, paths: Sequence[Path]) -> None:
    """Into a copy of the study's folder, which a run may be reading."""
    folder = space.new_folder()
    shutil.copytree(space.folder, folder, dirs_exist_ok=True)
    for path in paths:
        files.copy_in(path, path.name, folder)
    space.folder = folder


def _check_table(path: Path) -> None:
    """A file that is no table must not take the place of the work so far."""
    try:
        bridge.read_table(path)
    except Question:
        return


def open_uploads(space: Workspace, uploads: Sequence[Upload]) -> None:
    paths = _gathered(space, uploads)
    folder = paths[0].parent
    for archive in (path for path in paths if path.suffix.lower() == ".zip"):
        files.unpack(archive, folder)
    if record := next(folder.rglob(RECORD), None):
        _open_run(space, record.parent)
    elif study := next(folder.rglob("*.toml"), None):
        _open_study(space, study, within=folder)
    elif any(path.name in files.named_files(space.study) for path in paths):
        for path in (path for path in paths if path.name == space.study["data"]["file"]):
            _check_table(path)
        _add_files(space, paths)  # A corrected spreadsheet keeps the settings made for it.
        space.read()
    elif len(paths) > 1:
        raise BridgeError("Those are several files, and none is a study.\nChoose one table.")
    else:
        _open_table(space, paths[0])


def open_path(space: Workspace, text: str) -> None:
    path = Path(text.strip().strip("\"'")).expanduser()
    if not text.strip() or not path.exists():
        raise BridgeError(
            f"There is nothing at {text!r}.\nPaste the whole path of a folder or file."
        )
    if path.is_dir() or path.name == RECORD:
        _open_run(space, path if path.is_dir() else path.parent)
    elif path.suffix.lower() == ".toml":
        _open_study(space, path)
    else:
        open_uploads(space, [(path.name, path)])


def open_example(space: Workspace, name: str) -> None:
    _open_study(space, bundled_studies()[choose(name, list(dict(files.examples())), "an example")])


def _open_table(space: Workspace, path: Path) -> None:
    _check_table(path)
    space.open(
        {"format": STUDY_FORMAT, "name": path.stem, "data": {"file": path.name}}, path.parent
    )


def _open_study(space: Workspace, path: Path, within: Path | None = None) -> None:
    study = files.study_from_file(path, folder := space.new_folder(), within)
    check_study(study, path.name)
    space.open(study, folder)


def _open_run(space: Workspace, stored: Path) -> None:
    run, folder = bridge.load_run(stored), space.new_folder()
    study, inputs = files.study_of_run(run)
    for name, content in inputs.items():
        (folder / name).write_bytes(content)
    space.open(study, folder)
    space.show_run(run, (copy.deepcopy(space.study), folder))
    space.step = "results"


def add_own_models(space: Workspace, uploads: Sequence[Upload]) -> None:
    """Any file that is neither a script nor a saved model is kept for the scripts to read."""
    if not space.study:
        raise BridgeError("There is no table yet.\nOpen one under Data.")
    paths = _gathered(space, uploads)
    _add_files(space, paths)
    kinds = {".r": "script", ".rds": "saved", ".rdata": "saved", ".rda": "saved"}
    known = files.named_files(space.study)
    for path in paths:
        if (kind := kinds.get(path.suffix.lower())) and path.name not in known:
            name = path.name if path.stem in space.study["models"] else path.stem
            space.study["models"][name] = {"type": kind, "file": path.name}
    space.read()


def use_template(space: Workspace, uploads: Sequence[Upload]) -> None:
    (path,) = _gathered(space, uploads)
    word_template(path)
    space.template = path
