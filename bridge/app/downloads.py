"""What a user hands in, each as a file's name and content."""

import io
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path

import tomli_w

import bridge
from bridge.api.studies import DOCUMENT, REPORT, WORKBOOK
from bridge.app import files

KINDS = {
    "word": (
        "Word report",
        "A one-page summary, then the methods and diagnostics. You can edit it.",
    ),
    "page": ("Web page", "The same report, as one file that opens in any browser."),
    "workbook": ("Excel workbook", "Every table of the run."),
    "r": ("R export", "A script with which a reviewer recomputes the forecasts in plain R."),
    "study": (
        "Study file",
        "The settings and their data. It repeats this run, here or from the command line.",
    ),
    "run": ("Stored run", "Everything, to open here later or to check with salmon-bridge verify."),
}


def _zipped(contents: Mapping[str, bytes]) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in contents.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def make(run: bridge.Run, kind: str, template: Path | None) -> tuple[str, bytes]:
    stem = files.plain_name(str(run.record["name"]).replace("/", " ").replace("\\", " "))
    if kind == "study":
        study, inputs = files.study_of_run(run)
        return f"{stem} study.zip", _zipped({**inputs, "study.toml": tomli_w.dumps(study).encode()})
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
        if name := {"word": DOCUMENT, "page": REPORT, "workbook": WORKBOOK}.get(kind):
            return stem + Path(name).suffix, (folder / name).read_bytes()
        paths = [path for path in folder.rglob("*") if path.is_file()]
        contents = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
        return f"{stem} {'in R' if kind == 'r' else 'run'}.zip", _zipped(contents)
