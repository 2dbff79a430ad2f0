"""The files that a study reads. Each is kept, so that a run folder holds all that made it."""

import io
import pickle
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import pandas as pd

from bridge.errors import BridgeError, Remedy
from bridge.models.yours.data_file import DataFile
from bridge.models.yours.script_files import ScriptFile
from bridge.options.editions import LATEST
from bridge.options.table import TableFile
from bridge.r.arrow import write_arrow
from bridge.stocks.joins import select_rows
from bridge.tables import downloads, remarks
from bridge.tables.codes import blank_codes
from bridge.tables.columns import remember_rows, source_of
from bridge.tables.reader import parse_table, read_bytes

SOURCE = "source:"  # Before a file of the download registry.


@dataclass(frozen=True)
class Input:
    name: str  # In the run folder's inputs/.
    data: bytes
    credit: str = ""


class Inputs:
    def __init__(
        self,
        folder: Path,
        frames: Mapping[str, pd.DataFrame] | None = None,
        stored: Mapping[str, Path] | None = None,
        functions: Mapping[str, Callable[..., object]] | None = None,
    ) -> None:
        """Files are relative to `folder`, unless given as `frames` or `stored` in a run folder."""
        self._folder, self._frames, self._stored = folder, frames or {}, stored or {}
        self._functions = functions or {}
        self.borrowed_name = ""  # The name that a study takes from its file, for want of its own.
        self.used: dict[str, Input] = {}
        self.warnings: list[str] = []
        self.audits_tables = LATEST.audits_tables  # The study's edition sets it before any is read.

    def _keep(self, reference: str, data: bytes, credit: str = "") -> Input:
        name = Path(reference.replace("\\", "/")).name
        if any(other.name.casefold() == name.casefold() for other in self.used.values()):
            name = f"{len(self.used)}-{name}"
        return self.used.setdefault(reference, Input(name, data, credit))

    def source(self, source: downloads.Download, check: downloads.Check = bool) -> bytes:
        reference = SOURCE + source.file
        if reference not in self.used:
            stored = self._stored.get(reference)
            data = read_bytes(stored) if stored else downloads.fetch(source, check=check)
            self._keep(reference, data, source.credit)
        return self.used[reference].data

    def path(self, reference: str) -> Path:
        return self._stored.get(reference) or self._folder / Path(reference).expanduser()

    def file(self, reference: str) -> Path:
        """A file that is read by its path: a script, a saved model or a Word template."""
        path = self.path(reference)
        if self._keep(reference, read_bytes(path)).name != path.name:
            raise BridgeError(f"Two of the study's files are named {path.name}.\nRename one.")
        return path.resolve()

    def script(self, reference: str) -> ScriptFile:
        path = self.file(reference)
        return ScriptFile(str(path), is_stored=reference in self._stored)

    def keep_script_files(self, files: Mapping[str, bytes]) -> None:
        for name, data in sorted(files.items()):
            self.used.setdefault(f"inputs/{name}", Input(name, data))

    def data_file(self, table: TableFile) -> DataFile:
        """A table's file, for a script that reads it itself."""
        if table.file in self._frames or table.file.startswith(SOURCE):
            raise BridgeError("a whole script reads the table from a file.\nGive the file's path.")
        frame = blank_codes(self.whole_table(table), table.missing)
        return DataFile(
            Path(table.file.replace("\\", "/")).name,
            str(self.path(table.file).resolve()),
            self.used[table.file].data,
            frame,
            table.sheet,
            table.encoding,
            table.range,
            self.audits_tables,
        )

    def function(self, reference: str) -> Callable[..., object]:
        """A function that was given from Python, or that a run stored."""
        import cloudpickle

        if reference not in self._functions:
            data = self._keep(reference, read_bytes(self.path(reference))).data
            return cast(Callable[..., object], cloudpickle.loads(data))
        try:
            self._keep(reference, cloudpickle.dumps(self._functions[reference]))
        except (TypeError, ValueError, pickle.PicklingError) as error:
            self.warnings.append(
                f"A Python function cannot be stored ({error}), so verify will fail."
            )
        return self._functions[reference]

    def table(self, table: TableFile, text: Collection[str] = ()) -> pd.DataFrame:
        """A side table's chosen rows. What was changed in it is kept in `warnings`."""
        frame = blank_codes(select_rows(self.whole_table(table, text), table.where), table.missing)
        self.warnings += remarks.warnings(frame)
        return frame

    def whole_table(self, table: TableFile, text: Collection[str] = ()) -> pd.DataFrame:
        reference = table.file
        if reference in self._frames:
            if table.range:
                raise BridgeError(
                    f"A DataFrame has no cells to choose among.\nLeave out {Remedy('range')}."
                )
            frame = self._frames[reference]
            if "starts" not in frame.attrs:
                frame = frame.reset_index(drop=bool(frame.index.name is None))
                remember_rows(frame, source_of(frame), range(1, len(frame) + 1))
            frame, buffer = frame.rename(columns=str), io.BytesIO()
            write_arrow(frame, buffer)
            self._keep(reference, buffer.getvalue())
            remarks.clear(frame)  # `read_table` has said them.
            return frame
        if reference.startswith(SOURCE):
            data = self.source(downloads.pinned(reference.removeprefix(SOURCE)))
        else:
            data = self._keep(reference, read_bytes(self.path(reference))).data
        return parse_table(
            data,
            Path(reference).name,
            sheet=table.sheet,
            decimal=table.decimal,
            encoding=table.encoding,
            text=text,
            cell_range=table.range,
            audited=self.audits_tables,
        )
