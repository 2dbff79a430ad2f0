"""What a user hands in, each as a file's name and content."""

import io
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path

import bridge
from bridge.api.editing.studies import DOCUMENT, REPORT, WORKBOOK
from bridge.app import files

KINDS = {
    "word": (
        "Word report",
        "The memo for managers, with short appendices. You can edit it.",
    ),
    "page": ("Web page", "The same memo, and all the detail for reviewers."),
    "workbook": ("Excel workbook", "Every table of the run."),
    "r": ("R export", "A script with which a reviewer recomputes the forecasts in plain R."),
    "study": (
        "Study file",
        "The settings and their data, to run here or from the command line.",
    ),
    "run": ("Stored run", "Everything, to open here later or to check with salmon-bridge verify."),
}


def _zipped(contents: Mapping[str, bytes]) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in contents.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def _stem(title: str) -> str:
    return files.plain_name(title.replace("/", " ").replace("\\", " "))


def _folder(folder: Path) -> bytes:
    paths = [path for path in folder.rglob("*") if path.is_file()]
    return _zipped({path.relative_to(folder).as_posix(): path.read_bytes() for path in paths})


def study(study_file: Path, title: str) -> tuple[str, bytes]:
    return f"{_stem(title)} study.zip", _folder(study_file.parent)


def make(run: bridge.Run, kind: str, template: Path | None) -> tuple[str, bytes]:
    stem = _stem(str(run.record["name"]))
    name = {"word": DOCUMENT, "page": REPORT, "workbook": WORKBOOK}.get(kind)
    if name and run.record.get("issued") and name in run._files:
        return stem + Path(name).suffix, run._files[name]  # It is handed in as it was issued.
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "run")
        if kind == "r":
            bridge.export_r(run, folder)
        else:
            is_word = kind == "word"
            run.save(
                folder,
                report=kind in ("page", "run"),
                xlsx=kind == "workbook",
                docx=is_word,
                docx_template=template if is_word else None,
            )
        if name:
            return stem + Path(name).suffix, (folder / name).read_bytes()
        return f"{stem} {'in R' if kind == 'r' else 'run'}.zip", _folder(folder)
