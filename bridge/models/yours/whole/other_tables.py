"""The other tables that a script reads: more files, and the other sheets of its workbook."""

import re
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, field, replace

import numpy as np

from bridge.errors import BridgeError
from bridge.models.yours.data_file import DataFile
from bridge.models.yours.whole.cutting import Cutter, side_cutter
from bridge.r.batches import Session
from bridge.r.tasks import Task
from bridge.stocks import names
from bridge.tables.codes import blank_codes
from bridge.tables.reader import R_SUFFIXES, WORKBOOK_MARKS, parse_table
from bridge.tables.rewriting import Blank, Changes, rewrite_sheets, sheets_with_numbers

# Code, pictures, and what a document is styled with.
_NOT_DATA = re.compile(
    r"\.(r|rmd|rmarkdown|qmd|rproj|rprofile|stan|jags|bugs?|cpp|h|png|jpe?g|gif|svg|tiff?|pdf"
    r"|docx?|dotx|css|bib|csl|tex|md|ttf|otf)$",
    re.IGNORECASE,
)
_YEAR_HEADING = re.compile(r"\D{0,10}((?:18|19|20)\d\d)(\.0)?")


def may_hold_data(name: str) -> bool:
    return not _NOT_DATA.search(name)


@dataclass(frozen=True, eq=False)
class ColumnCutter:
    """Cuts a table whose years run across."""

    file: DataFile
    years: dict[str, int]  # By column.

    def changes(self, year: int, open_year: int) -> Changes:
        last = max(self.years.values()) - (open_year - year)
        later = {name for name, own in self.years.items() if own > last}
        # A row's total or mean holds something of every year.
        summaries = names.saying(self.file.frame.columns, f"{names.TOTAL}|mean|average|avg|median")
        rows = range(len(self.file.frame) if later else 0)
        cells = {
            (row, name): Blank() for name in summaries if name not in self.years for row in rows
        }
        return Changes(cells=cells, dropped_columns=later)

    def relabelled(self, years: int) -> Changes:
        return Changes(later_headings=dict.fromkeys(self.years, years))


AnyCutter = Cutter | ColumnCutter


@dataclass(eq=False)
class GivenFile:
    """A file that the script is given a changed copy of."""

    name: str
    data: bytes
    key: str | None = None  # Its place in the scratch folder, or None to match it by its name.
    path: str = ""
    cutters: list[AnyCutter] = field(default_factory=list)
    # The sheets or objects that cannot be cut, and are emptied. "" stands for the whole file.
    withheld: list[str] = field(default_factory=list)
    _copies: dict[Hashable, bytes] = field(default_factory=dict, init=False)

    def labels(self, parts: Collection[str]) -> list[str]:
        return [f"{self.name}:{part}" if part else self.name for part in parts]

    def copy(self, changes_of: Callable[[AnyCutter], Changes], r: Session) -> bytes:
        if "" in self.withheld:
            return b""
        changes = [(cutter.file, changes_of(cutter)) for cutter in self.cutters]
        key = (*self.withheld, *((file, own.key) for file, own in changes))
        if key not in self._copies:
            self._copies[key] = self._rewritten(changes, r)
        return self._copies[key]

    def _rewritten(self, changes: list[tuple[DataFile, Changes]], r: Session) -> bytes:
        if self.data.startswith(WORKBOOK_MARKS):
            by_sheet = [(file.sheet, own, file.find) for file, own in changes if own]
            if not by_sheet and not self.withheld:
                return self.data
            return rewrite_sheets(self.data, self.name, by_sheet, self.withheld)
        data = self.data
        for file, own in changes:
            data = replace(file, data=data).changed(own, r, self.withheld)
        return data


def parts_of(file: GivenFile, r: Session) -> tuple[list[str], list[str]]:
    """The sheets or objects that may be tables, and the other objects that hold numbers."""
    if file.name.lower().endswith((".rda", ".rdata")):
        found = r.solve([Task("list_r_data", {"bytes": file.data.hex()})])[0]
        tables = found.texts("tables")
        return (tables, found.texts("others")) if tables else ([""], [])
    if file.data.startswith(WORKBOOK_MARKS):
        return sheets_with_numbers(file.data) or [""], []
    return [""], []


def cutter_of(
    file: GivenFile, part: str, main: Cutter, year: int, keep_row: bool
) -> AnyCutter | None:
    """What cuts one sheet or file, or None if it has no years or is no table."""
    try:
        frame = parse_table(file.data, file.name, sheet=part or None, audited=True)
    except BridgeError:
        return None
    table = DataFile(
        file.name, file.path, file.data, blank_codes(frame, None), part or None, audited=True
    )
    across = {n: int(found[1]) for n in frame.columns if (found := _YEAR_HEADING.fullmatch(n))}
    is_typed = file.name.lower().endswith((*R_SUFFIXES, ".arrow", ".feather", ".parquet"))
    if len(across) >= 3 and np.median(np.abs(np.diff(list(across.values())))) <= 2:
        return None if is_typed else ColumnCutter(table, across)
    return side_cutter(table, main, year, keep_row)
