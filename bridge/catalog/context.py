"""What a model needs to know of the study in order to be built."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from bridge.models.yours.data_file import DataFile
from bridge.models.yours.script_files import ScriptFile
from bridge.options.editions import LATEST, Defaults
from bridge.options.table import Data, TableFile
from bridge.r.batches import Session
from bridge.stocks.shape.draft import Draft

Options = dict[str, Any]


class StudyFiles(Protocol):
    """The files that a model may read. `study/inputs.py` keeps each for the run folder."""

    def file(self, reference: str) -> Path: ...
    def script(self, reference: str) -> ScriptFile: ...
    def data_file(self, table: TableFile) -> DataFile: ...
    def function(self, reference: str) -> Callable[..., object]: ...


@dataclass(frozen=True)
class StudyTable:
    """The table as it was read, for the models that came from the user's own work on it."""

    data: Data
    draft: Draft
    later: tuple[str, ...] = ()  # The columns that steps and joins add or change.


@dataclass(frozen=True)
class Context:
    target: str
    inputs: StudyFiles
    r: Session
    has_ages: bool = False
    covariates: tuple[str, ...] | None = None
    predictors: tuple[str, ...] = ()  # ForecastR's Pred_ columns.
    counts_are_fish: bool | None = None  # None outside the season.
    table: StudyTable | None = None
    cohort_columns: tuple[str, ...] = ()  # Those that have a value for each age.
    ocean: str | None = None  # The region, if `auto` is to heed the sea.
    defaults: Defaults = LATEST
