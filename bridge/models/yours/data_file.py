"""A table's file as a script reads it, and changed copies of it."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from bridge.r.batches import Session
from bridge.r.tasks import Task
from bridge.tables.reader import R_SUFFIXES
from bridge.tables.rewriting import Blank, Changes, rewrite
from bridge.tables.rows import Rows
from bridge.tables.sheet.locating import locate


@dataclass(frozen=True, eq=False)
class DataFile:
    name: str
    path: str
    data: bytes
    frame: pd.DataFrame  # Every row of it, as read.
    sheet: str | None = None
    encoding: str | None = None
    cell_range: str | None = None
    audited: bool = False

    def changed(self, changes: Changes, r: Session) -> bytes:
        if not changes.dropped and not changes.cells:
            return self.data
        if not self.name.lower().endswith(R_SUFFIXES):
            find = partial(locate, cell_range=self.cell_range, audited=self.audited)
            return rewrite(self.data, self.name, changes, self.sheet, self.encoding, find)
        dropped = np.array(sorted(changes.dropped), dtype=int)
        cells = {
            "row": np.array([row + 1.0 for row, _ in changes.cells]),
            "column": np.array([column for _, column in changes.cells], dtype=object),
            "value": np.array(
                [np.nan if isinstance(v, Blank) else v for v in changes.cells.values()]
            ),
        }
        task = Task(
            "rewrite_r_data",
            {"name": self.name, "bytes": self.data.hex()}
            | ({"sheet": self.sheet} if self.sheet else {}),
            Rows({"row": dropped + 1.0}, dropped),
            Rows(cells, np.arange(len(changes.cells))),
        )
        return r.solve([task])[0].check().array("bytes").astype(np.uint8).tobytes()
