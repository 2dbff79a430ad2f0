"""Files on their way into a tab's own folder. Nothing here runs any of a user's code."""

import re
import shutil
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

import pandas as pd

import bridge
from bridge.api.editing.studies import SOURCE, bundled_studies, check_size, read_study_file
from bridge.app.saved import RUNS, STUDY
from bridge.errors import BridgeError

Study = dict[str, Any]

_FILE_KEYS = ("file", "cut", "docx_template")
_MOST_MEMBERS = 5000


def plain_name(name: str) -> str:
    """A file's name without its folders, whichever system wrote it."""
    last = re.sub(r'[\x00-\x1f<>:"|?*]', "_", PureWindowsPath(name).name).rstrip(". ")
    return last[-150:] or "file"


def copy_in(source: Path, name: str, folder: Path) -> Path:
    check_size(name, size=source.stat().st_size)
    return Path(shutil.copyfile(source, folder / plain_name(name)))


def unpack(archive: Path, folder: Path) -> None:
    try:
        with zipfile.ZipFile(archive) as opened:
            members = [one for one in opened.infolist() if "__MACOSX" not in one.filename]
            check_size(archive.name, size=sum(one.file_size for one in members))
            if len(members) > _MOST_MEMBERS:
                raise BridgeError(
                    f"{archive.name} holds too many files.\nZip only the run or study."
                )
            opened.extractall(
                folder, members
            )  # It keeps each within the folder, and makes no links.
    except (zipfile.BadZipFile, RuntimeError, NotImplementedError, OSError):
        raise BridgeError(f"{archive.name} cannot be unpacked.\nZip the folder again.") from None


def visible_files(folder: Path) -> list[Path]:
    found = (path for path in folder.rglob("*") if path.is_file())
    return sorted(
        path
        for path in found
        if not any(part.startswith(".") for part in path.relative_to(folder).parts)
    )


def as_project(folder: Path) -> dict[str, Path]:
    """Each file by its path within the project. A zip often wraps that in one more folder."""
    while len(inside := list(folder.iterdir())) == 1 and inside[0].is_dir():
        folder = inside[0]
    markers = list(folder.glob(".here"))  # R's package `here` finds a project's top by it.
    return {
        path.relative_to(folder).as_posix(): path for path in (*visible_files(folder), *markers)
    }


def is_reserved(name: str) -> bool:
    """Whether saved work has a file or a folder of its own by that name."""
    return name.partition("/")[0].casefold() in (STUDY, RUNS)


def is_r_file(path: Path) -> bool:
    return path.suffix.lower() in (".r", ".rmd", ".qmd")


def table_of(keys: Mapping[str, Any], folder: Path) -> pd.DataFrame:
    """The table that a section of a study names."""
    how: dict[str, Any] = {key: keys.get(key) for key in ("sheet", "range", "decimal", "encoding")}
    return bridge.read_table(folder / str(keys.get("file")), **how)


def as_typed(value: Any) -> str:
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value or "")


def without_empty_sections(study: Study) -> Study:
    """An empty [inseason] would say that the table holds daily counts."""
    return {key: one for key, one in study.items() if one not in ({}, [])}


def with_files(value: Any, change: Callable[[str], str], is_file: bool = False) -> Any:
    """A study, with each file that it names changed. Those of the download registry stay."""
    if isinstance(value, Mapping):
        return {
            key: with_files(one, change, key in _FILE_KEYS)
            for key, one in value.items()
            if one is not None
        }
    if isinstance(value, list):
        return [with_files(one, change, is_file) for one in value]
    is_local = is_file and isinstance(value, str) and not value.startswith(SOURCE)
    return change(value) if is_local else value


def named_files(study: Study) -> list[str]:
    found: dict[str, str] = {}
    with_files(study, lambda name: found.setdefault(name, name))
    return list(found)


def study_from_file(path: Path, folder: Path, within: Path | None = None) -> Study:
    """Copy a study's files into `folder`. An uploaded one may take them only from `within`."""
    given = {"name": path.stem, **read_study_file(path)}
    inside = as_project(path.parent) if within else {}
    if within and set(named_files(given)) <= set(inside):
        # An upload keeps its folders and its other files, which its scripts may read.
        for name, source in inside.items():
            if source != path and not is_reserved(name):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, folder / name)
        return given

    def fetch(name: str) -> str:
        source = (path.parent / name).resolve()
        if source.is_file() and (within is None or source.is_relative_to(within.resolve())):
            copy_in(source, name, folder)
        elif (beside := path.parent / plain_name(name)).is_file():
            copy_in(beside, name, folder)
        return plain_name(name)

    study: Study = with_files(given, fetch)
    return study


def study_of_run(run: bridge.Run) -> tuple[Study, dict[str, bytes]]:
    """The study that repeats a run, and the files that it reads."""
    stored = {one["file"]: one["stored"] for one in run.record["inputs"]}
    study = with_files(
        {"edition": 1, **run.record["study"]}, lambda name: plain_name(stored.get(name, name))
    )
    kept = [path for name, path in stored.items() if not name.startswith(SOURCE)]
    return study, {plain_name(path): run._files[path] for path in kept if path in run._files}


def examples() -> Iterator[tuple[str, str]]:
    """The bundled studies that need no download, each with its title."""
    for name, path in bundled_studies().items():
        text = path.read_text("utf-8")
        if "/" not in name and SOURCE not in text and "[indices]" not in text:
            yield name, read_study_file(path)["name"]
