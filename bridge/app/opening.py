"""Open what a user drops in or names: a table, a study, a stored run or saved work."""

import shutil
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import bridge
from bridge.api.editing.studies import RECORD, STUDY_FORMAT, bundled_studies, check_study
from bridge.api.editing.tables import Versions
from bridge.app import files, next_version
from bridge.app.saved import STUDY, SavedWork, all_saved
from bridge.app.workspace import Workspace
from bridge.errors import BridgeError, Question, choose, listing

Upload = tuple[str, Path]  # The name that the browser gave, and where the file now is.

_MOST_COMPARED = 30


def gathered(space: Workspace, uploads: Sequence[Upload]) -> list[Path]:
    folder = space.new_folder()
    return [files.copy_in(source, name, folder) for name, source in uploads]


def _check_table(path: Path) -> None:
    """A file that is no table must not take the place of the work so far."""
    with suppress(Question):
        bridge.read_table(path)


def open_uploads(space: Workspace, uploads: Sequence[Upload]) -> None:
    paths = gathered(space, uploads)
    loose = [path for path in paths if path.suffix.lower() != ".zip"]
    for archive in (path for path in paths if path not in loose):
        files.unpack(archive, folder := space.new_folder())
        if not _open_study_or_run(space, folder):
            loose += files.visible_files(folder)
    if _open_study_or_run(space, paths[0].parent):
        taken = [STUDY, *files.named_files(space.study)]
        loose = [
            path for path in loose if path.name not in taken and path.suffix.lower() != ".toml"
        ]
        loose = [] if space.run else loose  # Those are the run's own tables.
    elif not loose and not space.study:
        raise BridgeError(f"{paths[0].name} holds no file.\nZip a table, a study or a run.")
    scripts = [path for path in loose if files.is_r_file(path)]
    _take_tables(space, [path for path in loose if path not in scripts])
    if scripts:
        raise BridgeError(
            f"{listing(path.name for path in scripts)}: R code is not opened here.\n"
            "Once your table of runs is open, add it under Models."
        )


def _open_study_or_run(space: Workspace, folder: Path) -> bool:
    by_depth = sorted(folder.rglob("*"), key=lambda path: len(path.parts))
    if record := next((path for path in by_depth if path.name == RECORD), None):
        _open_run(space, record.parent)
    elif study := next((path for path in by_depth if path.suffix.lower() == ".toml"), None):
        _open_study(space, study, within=folder)
    else:
        return False
    return True


def _take_tables(space: Workspace, paths: list[Path]) -> None:
    """A table replaces nothing unless its values show that it is a later version. Otherwise, ask."""
    data = space.study.get("data", {}).get("file")
    for path in list(paths):
        is_absent = not (space.folder / path.name).exists()
        if path.name in files.named_files(space.study) and (path.name != data or is_absent):
            space.folder = space.folder_with({path.name: path})
            space.notices["opening"] = f"The study now reads this {path.name}."
            paths.remove(path)
            space.changed()
    for path in paths:
        _check_table(path)
    if not space.study and len(paths) == 1:
        open_table(space, paths[0])
    elif paths:
        space.waiting = [path for path in paths if not next_version.take_if_later(space, path)]


def open_table(space: Workspace, path: Path) -> None:
    """Start new work. Other tables that were dropped in with this one go on waiting."""
    others = [one for one in space.waiting if one != path]
    files.copy_in(path, path.name, folder := space.new_folder())
    space.open({"format": STUDY_FORMAT, "name": path.stem, "data": {"file": path.name}}, folder)
    space.waiting = others
    if not space.inspection or not len(runs := space.inspection.tables["runs"]):
        return
    for saved in list(all_saved())[:_MOST_COMPARED]:
        if (earlier := saved.past_runs()) is not None and Versions.of(earlier, runs).is_same_stock:
            space.resembles = saved
            space.leave_unsaved()
            return


def continue_saved(space: Workspace) -> None:
    """Take the open table as the next version of the saved work that it resembles."""
    if saved := space.resembles:
        table = space.folder / space.study["data"]["file"]
        open_saved(space, saved.folder.name)
        next_version.take(space, table)


def open_saved(space: Workspace, key: str) -> None:
    found = {one.folder.name: one for one in all_saved()}
    saved: SavedWork = found[choose(key, list(found), "any saved work")]
    try:
        study = tomllib.loads(saved.study_text() or "")
    except tomllib.TOMLDecodeError as error:
        raise BridgeError(f"{saved.folder / STUDY} is not valid: {error}.\nCorrect it.") from None
    check_study(study, STUDY)
    saved.copy_inputs(folder := space.new_folder())
    space.open(study, folder, saved)
    if last := saved.last_run():
        space.show_run(*last)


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
    space.leave_unsaved()


def _open_study(space: Workspace, path: Path, within: Path | None = None) -> None:
    study = files.study_from_file(path, folder := space.new_folder(), within)
    check_study(study, path.name)
    space.open(study, folder)
    next_version.follow_latest_day(space)


def _open_run(space: Workspace, stored: Path) -> None:
    run, folder = bridge.load_run(stored), space.new_folder()
    study, inputs = files.study_of_run(run)
    for name, content in inputs.items():
        (folder / name).write_bytes(content)
    space.open(study, folder)
    next_version.follow_latest_day(space)
    space.show_run(run, space.state)
    space.step = "results"
    if saved := space.keep():
        run.save(saved.runs, report=False)
        if (stored / "issued").is_dir():
            shutil.copytree(stored / "issued", saved.runs / "issued", copy_function=shutil.copyfile)
        saved.note_run(run, space.state)
