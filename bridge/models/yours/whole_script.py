"""A script that runs from top to bottom as a model. Each year it is given the data file of that day."""

from collections.abc import Iterable
from dataclasses import dataclass

from bridge.core.history import History
from bridge.core.protocol import Fitted, Model
from bridge.errors import ModelError
from bridge.formula import rcode
from bridge.models.yours.answers import from_answer
from bridge.models.yours.cutting import Cutter
from bridge.models.yours.proof import Proof
from bridge.models.yours.script_files import ScriptFile, files_read
from bridge.models.yours.script_runs import ScriptRuns
from bridge.notes import fit_notes
from bridge.r.tasks import Task


@dataclass(frozen=True)
class WholeScript(Model):
    script: ScriptFile
    cutters: tuple[Cutter, ...]
    result: str  # R code for the forecast, or for a forecast with its bounds.
    level: float = 0.8  # Of those bounds.
    year_variable: str | None = None
    # Whether it forecasts a row of the file, although the file has a run in every row.
    keep_row: bool = False

    @property
    def uses_r(self) -> bool:
        return True

    @property
    def takes_candidates(self) -> bool:
        return True

    def _runs(self, history: History) -> ScriptRuns:
        def make() -> ScriptRuns:
            return ScriptRuns(
                self.script,
                self.cutters,
                history.r,
                history.open_year,
                result=self.result,
                year_variable=self.year_variable,
                keep_row=self.keep_row,
                outcomes=history.outcomes,
                seed=history.run_seed,
            )

        return history.once(("runs", self), make)

    def _proof(self, history: History) -> Proof:
        return history.once(("proof", self), lambda: Proof(self._runs(history)))

    def _task(self, history: History) -> Task:
        if history.known.labels[-1] > history.year:
            raise ModelError(
                'A whole script cannot leave out one year.\nSet schemes = ["hindcast"] under [validation].'
            )
        if history.horizon > 1:
            raise ModelError("A whole script forecasts one year ahead.\nForecast the next year.")
        runs = self._runs(history)
        return runs.task("whole_script", history.year, runs.cuts(history.year, history.window))

    def requests(self, history: History) -> Iterable[Task]:
        return [self._task(history), *self._proof(history).tasks]

    def fit(self, history: History) -> Fitted:
        result = history.r.solve([self._task(history)])[0]
        self.script.keep(files_read(result), history.r)
        try:
            result.check()
            made = from_answer(result.array("forecast"), self.level, history)
        except ModelError as error:
            raise error.within(self.script.name) from None
        cautions = self._proof(history).check()
        about = {"engine": "R script", "file": self.script.name, "result": self.result}
        return Fitted(
            made, about, fit_notes(*result.warnings, *(cautions if history.final else ()))
        )

    def r_code(self, history: History) -> str:
        paths = []
        for name, data in self._runs(history).cuts(history.year, history.window).items():
            stored = f"{self.script.name}-for-{history.year}/{name}"
            history.r.files[stored] = data
            paths.append(f"inputs/{stored}")
        call = rcode.call(
            "your_scripts()$forecast_by_script",
            self.script.exported,
            paths,
            self.result,
            seed=history.run_seed,
            year_variable=self.year_variable,
            year=history.year if self.year_variable else None,
        )
        return f"max({call}, 0)"
