"""Gather what the loop found to say into a run's notes."""

from collections.abc import Iterable, Iterator

import pandas as pd

from bridge.errors import TooFewYears, spans
from bridge.evaluation.outcomes import StockResult
from bridge.notes import Kind, Note


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())


def loop_notes(result: StockResult) -> Iterator[Note]:
    """Each note once, with its model and years, and each model's failed folds."""
    stock, year, horizon = result.stock, result.rows[-1].year, result.rows[-1].horizon
    if horizon > 1:
        text = (
            f"The last run before {year} is that of {year - horizon}, so this forecast is {horizon} "
            f"years ahead. The hindcasts, scores and intervals are {horizon} years ahead too."
        )
        yield Note(Kind.HORIZON, text, stock)
    for model, notes in result.forecast_notes.items():
        yield from (note.about(stock, model, str(year)) for note in notes)
    for model, error in result.failures.items():
        yield Note(Kind.NO_FORECAST, f"No forecast. {_one_line(error)}", stock, model, str(year))
    for (model, note), years in result.notes.items():
        # Of the notes that list what a fit left out, the forecast's own covers the earlier ones.
        if note.kind is not Kind.LEFT_OUT or year in years or model not in result.finals:
            yield note.about(stock, model, spans(years))
    for model, failed in result.failed_folds.items():
        error = failed[-1][1]
        if str(error) == str(result.failures.get(model)):
            continue
        # A rule that looks back can never leave out the first years, which is no news.
        if isinstance(error, TooFewYears) and all(fold.scheme == "loo" for fold, _ in failed):
            continue
        text = f"Not validated. {_one_line(error)}"
        yield Note(Kind.NOT_VALIDATED, text, stock, model, spans(fold.year for fold, _ in failed))
    if zeros := [row.year for row in result.rows if row.observed == 0 and row.scheme != "forecast"]:
        text = "The run was 0, so percentage and log errors leave it out."
        yield Note(Kind.SCORES, text, stock, years=spans(zeros))
    for model, years in result.below_zero.items():
        text = "A validation forecast below zero was set to 0."
        yield Note(Kind.BELOW_ZERO, text, stock, model, spans(years))


def notes_table(notes: Iterable[Note]) -> pd.DataFrame:
    """A note with no years is dropped if the same has been said with them."""
    rows: dict[tuple[str, ...], None] = {}
    said = set()
    for note in notes:
        key = (note.stock, note.model, note.text)
        if note.years or key not in said:
            rows[note.stock, note.model, note.years, note.text, str(note.kind)] = None
        said.add(key)
    return pd.DataFrame(list(rows), columns=["stock", "model", "years", "note", "kind"])
