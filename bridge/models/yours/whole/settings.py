"""What a study says of a whole script."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import BeforeValidator

from bridge.models.yours.script_files import ScriptFile
from bridge.options.table import AgeLabel

ALL_AGES = "all"


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


# A typed year, wherever it stands, or at one place, as in "forecast.R:12:2020".
TypedYears = Annotated[tuple[int | str, ...], BeforeValidator(_listed)]


@dataclass(frozen=True)
class ScriptSettings:
    scripts: tuple[ScriptFile, ...]  # In the order in which they run.
    result: str | None  # R code for the forecast, or for a forecast with its bounds.
    # Whether other tables are cut and typed years moved. Runs of earlier editions did neither.
    follows_calendar: bool
    level: float = 0.8  # Of those bounds.
    year: int | None = None  # The year that it forecasts, if not the one after the last run.
    year_variable: str | None = None
    # Whether it forecasts a row of the file, although the file has a run in every row.
    keep_row: bool = False
    forecasts_age: Annotated[tuple[AgeLabel, ...], BeforeValidator(_listed)] = ()
    timeless: tuple[str, ...] = ()  # Files, sheets and addresses that are the same in every year.
    moving_years: TypedYears = ()
    fixed_years: TypedYears = ()
    # Whether the data's years are moved up to the script's, instead of the script's back to theirs.
    relabel: bool | None = None

    @property
    def script(self) -> ScriptFile:
        """The last one, whose folder they all run in."""
        return self.scripts[-1]

    def is_timeless(self, *names: str) -> bool:
        said = {name.casefold() for name in self.timeless}
        return any(name.casefold() in said for name in names)
