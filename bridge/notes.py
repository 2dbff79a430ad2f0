"""What a run has to say besides its numbers. Code acts on a note's kind, and never on its words."""

from dataclasses import dataclass, replace
from enum import StrEnum


class Kind(StrEnum):
    READING = "reading"  # How a table was read.
    COLUMNS = "columns"  # What was taken to be known before the run.
    HORIZON = "horizon"  # The forecast is more than a year ahead.
    LEFT_OUT = "left out"  # Years or columns that a fit did not use.
    FIT = "fit"  # How a fit went, and what R warned of.
    EXTRAPOLATION = "extrapolation"
    OUTLIER = "outlier"  # A cell far outside its column's history.
    STAND_IN = "stand-in"  # The model that the study names has no forecast.
    WILD = "wild"  # A forecast a hundredfold outside the record.
    BELOW_ZERO = "below zero"
    INTERVAL = "interval"
    SCORES = "scores"
    NOT_VALIDATED = "not validated"  # A model failed in some past years.
    NO_FORECAST = "no forecast"  # A model failed in the forecast year.
    GOAL = "goal"  # One goal serves several stocks.
    ISSUED = "issued"  # Something is amiss with an earlier issued run.
    STOCK_REFUSED = "stock refused"


@dataclass(frozen=True)
class Note:
    """An empty `stock` or `model` means that the note concerns them all."""

    kind: Kind
    text: str
    stock: str = ""
    model: str = ""
    years: str = ""

    def within(self, place: str) -> "Note":
        return replace(self, text=f"{place}: {self.text}")

    def about(self, stock: str, model: str = "", years: str = "") -> "Note":
        return replace(self, stock=stock, model=model, years=years or self.years)


def fit_notes(*warnings: str) -> tuple[Note, ...]:
    return tuple(Note(Kind.FIT, text) for text in warnings)
