"""The tasks that run a whole script on cut or changed copies of its data."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from bridge.models.yours.cutting import Cutter
from bridge.models.yours.script_files import ScriptFile
from bridge.r.batches import Session
from bridge.r.tasks import Task
from bridge.tables.rows import Rows

_COST = 8  # In small GAM fits.


@dataclass(eq=False)
class ScriptRuns:
    script: ScriptFile
    cutters: tuple[Cutter, ...]  # The data file's is the first.
    r: Session
    open_year: int
    result: str | None = None
    year_variable: str | None = None
    keep_row: bool = False
    outcomes: Collection[str] = ()
    seed: int = 1
    _cuts: dict[tuple[int, int | None], dict[str, bytes]] = field(default_factory=dict)

    @property
    def own_year(self) -> int:
        """The year that the script forecasts from its files as they stand."""
        last_row = int(max(self.cutters[0].years))
        return self.open_year - 1 if self.keep_row and last_row < self.open_year else self.open_year

    def cuts(self, year: int, window: int | None = None) -> dict[str, bytes]:
        """Each file that is cut, by its name, as it stood before the run of `year`."""
        if (year, window) not in self._cuts:
            self._cuts[year, window] = {
                cutter.file.name: cutter.file.changed(
                    cutter.changes(year, self.open_year, self.outcomes, self.keep_row, window),
                    self.r,
                )
                for cutter in self.cutters
            }
        return self._cuts[year, window]

    def task(
        self,
        kind: str,
        year: int,
        cuts: Mapping[str, bytes],
        table: Rows | None = None,
        **more: str,
    ) -> Task:
        given = {"result": self.result, "year_variable": self.year_variable}
        options = self.script.options() | {"seed": str(self.seed), "year": str(year)} | more
        options |= {key: value for key, value in given.items() if value}
        for cutter in self.cutters:
            name = cutter.file.name
            options |= {f"cut_{name}": cuts[name].hex(), f"source_{name}": cutter.file.path}
        return Task(kind, options, table, cost=_COST, isolated=True)
