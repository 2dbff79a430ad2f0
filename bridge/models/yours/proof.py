"""Prove that cutting its data file leaves a script no way to see later years.

The script is run with its last years cut away, and everything that it then holds is searched for
those years' runs. It is also run on changed numbers, which must change its forecast.
"""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from bridge.arrays import Floats, Mask
from bridge.errors import BridgeError, ModelError, Remedy, listing
from bridge.models.yours.cutting import holds_most_of
from bridge.models.yours.script_files import FileRead, files_read
from bridge.models.yours.script_runs import ScriptRuns
from bridge.options.table import Shape
from bridge.r.tasks import Result, Task
from bridge.stocks.shape.draft import Draft
from bridge.stocks.shape.years import year_columns
from bridge.tables.reader import parse_table, read_bytes
from bridge.tables.rewriting import Changes

_YEARS_HIDDEN = 5
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".rds", ".rdata", ".rda")


class Proof:
    def __init__(self, runs: ScriptRuns) -> None:
        self.runs, self.cutter = runs, runs.cutters[0]
        self.script, self.data = runs.script.name, self.cutter.file.name
        self.year, self.early = runs.own_year, runs.open_year - _YEARS_HIDDEN

    def disturbed(self, rows: Mask, columns: list[str] | None = None) -> Task:
        """The script's own forecast, from other numbers in these rows."""
        runs, cutter = self.runs, self.cutter
        cut = cutter.changes(self.year, runs.open_year, runs.outcomes, runs.keep_row)
        cells = {**cutter.disturbed(rows, columns).cells, **cut.cells}
        data = cutter.file.changed(Changes(cut.dropped, cells), runs.r)
        return runs.task("whole_script", self.year, runs.cuts(self.year) | {self.data: data})

    @cached_property
    def tasks(self) -> list[Task]:
        runs, years = self.runs, self.cutter.years
        return [
            runs.task("probe_script", self.year, runs.cuts(self.year)),
            runs.task("probe_script", self.early, runs.cuts(self.early)),
            self.disturbed(years > 0),
            self.disturbed(years == self.year),
        ]

    def check(self) -> tuple[str, ...]:
        """Refuse a script that the cut does not hold. Returns what is left to be wary of."""
        return self._cautions

    @cached_property
    def _cautions(self) -> tuple[str, ...]:
        whole, early, all_moved, row_moved = self.runs.r.solve(self.tasks)
        for result in (whole, early):
            if "failure" in result:
                raise ModelError(f"{self.script} could not be checked. {result.text('failure')}")
        others = [file for file in files_read(whole) if file.path and file.opened]
        if same_forecast(whole, all_moved):
            raise BridgeError(self._never_read(whole, others))
        tables = {file.name: table for file in others if (table := _table(file)) is not None}
        self._refuse_later_runs(early, tables)
        typed = whole.tables().get("typed", pd.DataFrame(columns=["file", "line", "value"]))
        if same_forecast(whole, row_moved):
            self._refuse_typed_covariates(whole, typed)
        return (*self._typed_year(typed), *self._uncut(tables))

    def _never_read(self, whole: Result, others: list[FileRead]) -> str:
        if any(not file.path and file.opened for file in files_read(whole)):
            return (
                f"{self.script}: its result, {self.runs.result}, stays the same when every number "
                f"in {self.data} is changed.\nName the variable that holds the forecast as its result."
            )
        reads = (
            f"It reads {listing(file.name for file in others)}." if others else "It reads no file."
        )
        return (
            f"{self.script} never reads {self.data}, so it cannot be given earlier years alone. "
            f"{reads}\nName the file that holds its runs as the data."
        )

    def _refuse_later_runs(self, early: Result, tables: dict[str, Draft]) -> None:
        hidden = self.cutter.runs_from(self.early)

        def has_them(values: Floats) -> bool:
            return any(holds_most_of(values, runs) for runs in hidden)

        seen = (
            f"{self.script} still sees the runs from {self.early} on when {self.data} is cut there"
        )
        for name, table in tables.items():
            if any(has_them(table.numbers(column)) for column in table.free_numbers):
                raise BridgeError(
                    f"{seen}: {name} has them too. Its hindcasts would not be honest.\n"
                    f"Have that file cut as well, with {Remedy('cut', [name])}."
                )
        vectors = np.split(early.array("held"), np.cumsum(early.array("held_sizes")).astype(int))
        holders = [
            n for n, one in zip(early.texts("held_in"), vectors, strict=False) if has_them(one)
        ]
        if has_them(early.array("typed$value")):
            holders = ["its own text"]
        if holders:
            raise BridgeError(
                f"{seen}: they are in {holders[0]}. Its hindcasts would not be honest.\n"
                f"Have it take its runs from {self.data} alone."
            )

    def _refuse_typed_covariates(self, whole: Result, typed: pd.DataFrame) -> None:
        """Such a script would forecast every past year from this year's covariates."""
        cutter = self.cutter
        covariates = {n: v for n, v in cutter.numbers.items() if n not in cutter.delays}
        fits = [set(one.split("\n")) & set(covariates) for one in whole.texts("predictors")]
        where = ""
        for name, values in covariates.items():
            now = np.abs(values[cutter.years == self.year])
            found = typed[typed["value"].isin(now[(now % 1 > 0) | (now > 99)])]
            if len(found) and any(name in one for one in fits or [{name}]):
                where = f"{found['file'].iloc[0]}, line {found['line'].iloc[0]:.0f}: {name} is typed in. "
        has_row = any(cutter.years == self.year) and len(cutter.runs) == 1
        if where or (fits and all(fits) and (has_row or not any(cutter.delays.values()))):
            raise BridgeError(
                f"{where}{self.script} does not take its covariates for {self.year} from {self.data}, "
                "so a hindcast could not give it each year's own.\n"
                f"Put them in a row for {self.year}, and have it predict that row."
            )

    def _typed_year(self, typed: pd.DataFrame) -> Iterator[str]:
        found = typed[typed["value"] == self.year]
        # The variable's own assignment is one of them.
        if len(found) > bool(self.runs.year_variable):
            lines = listing(f"{one.file} line {one.line:.0f}" for one in found.itertuples())
            yield (
                f"The year {self.year} is typed in ({lines}), and stays {self.year} in every hindcast "
                "unless it is the value of the year_variable. Check that the forecast does not depend on it."
            )

    def _uncut(self, tables: dict[str, Draft]) -> Iterator[str]:
        for name, table in tables.items():
            if any(np.nanmax(table.numbers(one)) > self.early for one in year_columns(table)[:1]):
                yield (
                    f"{name} is given whole in every hindcast, later years included. If the script "
                    f'scales or chooses from all its rows, add cut = ["{name}"] to the model.'
                )


def same_forecast(one: Result, other: Result) -> bool:
    return one.number("forecast") == other.number("forecast")


def _table(file: FileRead) -> Draft | None:
    if not file.name.lower().endswith(_TABLES):
        return None
    try:
        return Draft(parse_table(read_bytes(Path(file.path)), file.name), Shape())
    except BridgeError:
        return None  # What the script made of it is searched in its workspace.
