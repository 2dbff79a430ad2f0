"""A table's file as a script reads it, and changed copies of it."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from bridge.r.batches import Session
from bridge.r.tasks import Task
from bridge.tables.reader import R_SUFFIXES
from bridge.tables.rewriting import Changes, Finder, new_value, rewrite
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

    @property
    def find(self) -> Finder:
        """Finds the table in its sheet, just as when it was read."""
        return partial(locate, cell_range=self.cell_range, audited=self.audited)

    def changed(self, changes: Changes, r: Session, withheld: Collection[str] = ()) -> bytes:
        """`withheld` are the objects to leave out of an .RData file."""
        if not changes and not withheld:
            return self.data
        if not self.name.lower().endswith(R_SUFFIXES):
            return rewrite(self.data, self.name, changes, self.sheet, self.encoding, self.find)
        dropped = np.array(sorted(changes.dropped), dtype=int)
        values = [
            new_value(self.frame[column].iloc[row], new)
            for (row, column), new in changes.cells.items()
        ]
        texts = [None if v is None or isinstance(v, int | float) else str(v) for v in values]
        cells = {
            "row": np.array([row + 1.0 for row, _ in changes.cells]),
            "column": np.array([column for _, column in changes.cells], dtype=object),
            "value": np.array(
                [v if isinstance(v, int | float) else np.nan for v in values], dtype=float
            ),
            "text": np.array(texts, dtype=object),
        }
        task = Task(
            "rewrite_r_data",
            {"name": self.name, "bytes": self.data.hex(), "withheld": "\n".join(withheld)}
            | ({"sheet": self.sheet} if self.sheet else {}),
            Rows({"row": dropped + 1.0}, dropped),
            Rows(cells, np.arange(len(changes.cells))),
        )
        return r.solve([task])[0].check().array("bytes").astype(np.uint8).tobytes()
