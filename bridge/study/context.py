"""What a model needs to know of the study in order to be built."""

from dataclasses import dataclass
from typing import Any

from bridge.r.batches import Session
from bridge.stocks.shape.draft import Draft
from bridge.study.inputs import Inputs
from bridge.study.settings import EDITION, Data

Options = dict[str, Any]


@dataclass(frozen=True)
class StudyTable:
    """The table as it was read, for the models that came from the user's own work on it."""

    data: Data
    draft: Draft
    later: tuple[str, ...] = ()  # The columns that steps and joins add or change.


@dataclass(frozen=True)
class Context:
    target: str
    inputs: Inputs
    r: Session
    has_ages: bool = False
    covariates: tuple[str, ...] | None = None
    predictors: tuple[str, ...] = ()  # ForecastR's Pred_ columns.
    counts_are_fish: bool | None = None  # None outside the season.
    table: StudyTable | None = None
    cohort_columns: tuple[str, ...] = ()  # Those that have a value for each age.
    ocean: str | None = None  # The region, if `auto` is to heed the sea.
    edition: int = EDITION
