"""A user's script, and the files that it reads, which are kept in the run beside it."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from bridge.formula import rcode
from bridge.r.batches import Session
from bridge.r.tasks import Result
from bridge.tables.reader import read_bytes

KEPT = "-files"  # After the script's name, for the folder of what it read.


class FileRead(NamedTuple):
    """`r_scripts/adoption/scratch.R` describes keys. A file that was given cut has no path."""

    key: str
    path: str
    opened: bool

    @property
    def name(self) -> str:
        return self.key.rpartition("/")[2]


def files_read(result: Result) -> list[FileRead]:
    columns = (result.texts("read$key"), result.texts("read$path"), result.array("read$opened"))
    return [FileRead(key, path, bool(opened)) for key, path, opened in zip(*columns, strict=True)]


@dataclass(frozen=True)
class ScriptFile:
    path: str
    is_stored: bool = False  # Whether it is the copy in a run folder.

    @property
    def name(self) -> str:
        return Path(self.path).name

    @property
    def kept(self) -> Path | None:
        """Where a stored run has the script's files."""
        folder = Path(self.path + KEPT)
        return folder if self.is_stored and folder.is_dir() else None

    @property
    def exported(self) -> rcode.Code:
        return rcode.literal(f"inputs/{self.name}")

    def options(self) -> dict[str, str]:
        return {"file": self.path} | ({"kept": str(self.kept)} if self.kept else {})

    def keep(self, files: list[FileRead], r: Session) -> None:
        for file in files:
            name = f"{self.name}{KEPT}/{file.key}"
            if name not in r.files and (not file.path or Path(file.path).is_file()):
                r.files[name] = read_bytes(Path(file.path)) if file.path else b""
