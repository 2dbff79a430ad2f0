"""A finished run: its tables and its record, in memory or in a folder."""

import io
import logging
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from bridge.catalog.describing import for_older_record
from bridge.errors import BridgeError, choose
from bridge.notes import Note
from bridge.options.faces import for_study
from bridge.r.arrow import write_arrow
from bridge.report import text
from bridge.report.lookup import RunTables
from bridge.runs import folder as store
from bridge.runs import issued
from bridge.runs.paths import without_paths
from bridge.tables.reader import parse_table, read_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REPORT, WORKBOOK, FIGURES = "report.html", "results.xlsx", "figures/"
DOCUMENT = "report.docx"

logger = logging.getLogger("bridge")

# From the folders of issued runs, the tables and notes with which a new run answers for them.
Answering = Callable[[Sequence[Path]], tuple[Mapping[str, pd.DataFrame], Sequence[Note]]]


class Run:
    """What `forecast`, `search` and `inseason` return, and `load_run` reads back.

    Attributes:
        tables: Every table of the run folder, by name.
        record: The content of run.json.

    Examples:
        >>> run = bridge.forecast(
        ...     "clear-river-2024.csv", target="adults", models=["last_year", "mean(4)"]
        ... )
        >>> list(run.forecast["model"])
        ['last_year', 'mean(4)']
        >>> run.tables["history"]["year"].min().item()
        2004
    """

    def __init__(
        self,
        record: dict[str, Any],
        tables: Mapping[str, pd.DataFrame],
        files: Mapping[str, bytes],
        _accounts: Answering | None = None,
    ) -> None:
        self.record, self.tables, self._files = record, tables, files
        self._accounts = _accounts

    @property
    def forecast(self) -> pd.DataFrame:
        """Each model's forecast and interval."""
        return self.tables["forecast"]

    @property
    def validation(self) -> pd.DataFrame:
        """Each model's forecast of each past year, or the reason that it has none."""
        return self.tables["validation"]

    @property
    def metrics(self) -> pd.DataFrame:
        """Each model's scores and rank."""
        return self.tables["metrics"]

    @property
    def _lookup(self) -> RunTables:
        return RunTables(self.record, self.tables)

    def figures(self, stock: str | None = None) -> "dict[str, Figure]":
        """The report's figures by name. With several stocks, name one to get its own."""
        from bridge.report.figures.catalog import draw_all

        if stock is not None:
            choose(stock, self._lookup.stocks, "one of the run's stocks")
        return draw_all(self._lookup, stock)

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        report: bool = True,
        xlsx: bool = False,
        figures: Sequence[str] = (),
        docx: bool = False,
        docx_template: str | os.PathLike[str] | None = None,
    ) -> None:
        """Write the run folder.

        Args:
            folder: A new or empty folder, or an earlier run's. Your own files there stay, and
                one of the run's that you have edited moves to its subfolder `kept`. An issued
                run moves whole to `issued/YEAR`, and this run gains the tables that answer for it.
            report: Write report.html.
            xlsx: Write the tables as results.xlsx.
            figures: The formats, "svg" or "png", in which to save the figures too.
            docx: Write report.docx. So does `docx = true` under a study's [report].
            docx_template: A Word file whose styles, margins, header and footer it takes.
        """
        folder, run = Path(folder), self
        store.check_writable(folder)
        if self._is_issued_in(folder):
            run = load_run(folder)  # It may gain a document, but each that it has stays as issued.
        elif earlier := issued.issued_in(folder):
            for note in self._answer_for(earlier):
                logger.warning(note.text, extra={"is_run_note": True})
        run._without_paths()._save(folder, report, xlsx, figures, docx, docx_template)

    def _is_issued_in(self, folder: Path) -> bool:
        record = issued.issued_record(folder)
        return record is not None and issued.is_same_run(record, self.record)

    def _answer_for(self, folders: Sequence[Path]) -> list[Note]:
        """Add the tables on earlier issued forecasts, and give the notes that are new."""
        if self._accounts is None:  # A stored run has answered already.
            return []
        tables, notes = self._accounts(folders)
        said = self.tables["notes"]
        notes = [note for note in notes if note.text not in set(said["note"])]
        rows = [(note.stock, "", "", note.text, str(note.kind)) for note in notes]
        if rows:
            said = pd.concat([pd.DataFrame(rows, columns=said.columns), said], ignore_index=True)
        self.tables = {**self.tables, **tables, "notes": said}
        return notes

    def _without_paths(self) -> "Run":
        record, changed = without_paths(self.record, self.tables)
        outdated = {f"{name}.{kind}" for name in changed for kind in ("arrow", "csv")}
        files = {name: content for name, content in self._files.items() if name not in outdated}
        return Run(record, {**self.tables, **changed}, files)

    def _save(
        self,
        folder: Path,
        report: bool,
        xlsx: bool,
        figures: Sequence[str],
        docx: bool,
        docx_template: str | os.PathLike[str] | None,
    ) -> None:
        template = word_template(docx_template) if docx_template else self._own_template()
        docx = docx or bool(template) or self._lookup.study.get("report", {}).get("docx", False)
        files = dict(self._files)
        for name, table in self.tables.items():
            if f"{name}.arrow" not in files:  # A stored run keeps its own bytes.
                write_arrow(table, buffer := io.BytesIO())
                files |= {f"{name}.arrow": buffer.getvalue(), f"{name}.csv": store.csv_bytes(table)}
        kinds = [figures] if isinstance(figures, str) else figures
        for kind in kinds:
            choose(kind, ("svg", "png"), "a figure format")
        as_issued = dict(self._files) if self._is_issued_in(folder) else {}
        report, docx = report and REPORT not in as_issued, docx and DOCUMENT not in as_issued
        try:
            for name, content in self._documents(report, xlsx, kinds, docx, template):
                files[name] = content
        except Exception:
            self._write(folder, files | as_issued)  # The numbers are kept, whatever is not drawn.
            raise
        self._write(folder, files | as_issued)

    def _own_template(self) -> tuple[str, bytes] | None:
        named = self._lookup.study.get("report", {}).get("docx_template")
        stored = [one["stored"] for one in self.record["inputs"] if one["file"] == named]
        return (named, self._files[stored[0]]) if stored and stored[0] in self._files else None

    def _documents(
        self,
        report: bool,
        xlsx: bool,
        kinds: Sequence[str],
        docx: bool,
        template: tuple[str, bytes] | None,
    ) -> Iterator[tuple[str, bytes]]:
        run = self._lookup.worded(for_study)
        if docx:
            from bridge.report.word.document import word_report

            yield DOCUMENT, word_report(run, template)
        if report:
            from bridge.report.html import render

            yield REPORT, render(run).encode()
        for kind in kinds:
            from bridge.report.figures.catalog import figure_files

            for name, content in figure_files(run, kind).items():
                yield FIGURES + name, content
        if xlsx:
            from bridge.report.xlsx import workbook

            yield WORKBOOK, workbook(run)

    def _write(self, folder: Path, files: Mapping[str, bytes]) -> None:
        # A stored file keeps its first checksum, or an edit would pass for our own work.
        carried = {
            name: checksum
            for name, checksum in self.record.get("checksums", {}).items()
            if name in self._files and files[name] == self._files[name]
        }
        record = {**self.record, "tables": list(self.tables), "files": sorted(files)}
        record["checksums"] = carried
        files = {**files, store.RECORD: store.json_text(record).encode()}
        if issued.issued_record(folder) and not self._is_issued_in(folder):
            place = issued.place_for(folder)
            store.write_folder(folder, files, retire_to=place)
            logger.warning(f"The issued run is kept as {folder / place}")
        else:
            store.write_folder(folder, files)

    def __str__(self) -> str:
        return text.summary(self._lookup)

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        from bridge.report.html import render_for_notebook

        return render_for_notebook(self._lookup.worded(for_study))


def word_template(file: str | os.PathLike[str]) -> tuple[str, bytes]:
    """A Word file's name and content, once it is known to open."""
    from bridge.report.word.styles import empty_document

    template = Path(file).name, read_bytes(Path(file))
    empty_document(template)
    return template


def load_run(folder: str | os.PathLike[str]) -> Run:
    """Open a stored run, without refitting anything.

    Examples:
        >>> run = bridge.forecast("clear-river-2024.csv", target="adults", models=["mean(4)"])
        >>> folder = run.save("clear-river", report=False)
        >>> bridge.load_run("clear-river").forecast["year"].item()
        2024
    """
    folder = Path(folder)
    record, files = store.read_folder(folder)
    if absent := [
        key for key in ("tables", "study", "inputs", "models", "versions") if key not in record
    ]:
        raise BridgeError(f"{folder / store.RECORD} has lost its {absent[0]}.\nMake the run again.")
    tables = {}
    for name in record["tables"]:
        tables[name] = parse_table(files.get(f"{name}.arrow", b""), f"{name}.arrow")
        tables[name].attrs = {}
    if "descriptions" not in record:
        record["descriptions"] = for_older_record(
            record, list(tables["forecast"]["model"].unique())
        )
    return Run(record, tables, files)
