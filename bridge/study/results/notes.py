"""Gather what the loop found to say into a run's notes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import pandas as pd

from bridge.core.history import Fold
from bridge.errors import TooFewYears, spans
from bridge.evaluation.choice import Choice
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
        text = f"{_untested(result, model, [fold for fold, _ in failed])} {_one_line(error)}"
        yield Note(Kind.NOT_VALIDATED, text, stock, model, spans(fold.year for fold, _ in failed))
    if zeros := [row.year for row in result.rows if row.observed == 0 and row.scheme != "forecast"]:
        text = "The run was 0, so it has no percentage error, and is left out of the scores that need one."
        yield Note(Kind.SCORES, text, stock, years=spans(zeros))
    for model, years in result.below_zero.items():
        text = "Its forecast of these past years was below zero, and is scored as 0."
        yield Note(Kind.BELOW_ZERO, text, stock, model, spans(years))


def _untested(result: StockResult, model: str, failed: list[Fold]) -> str:
    """A model is called not validated only if no past year tested it."""
    schemes = [row.scheme for row in result.rows if row.model == model and row.status == "ok"]
    hindcasts, left_out = schemes.count("hindcast"), schemes.count("loo")
    if not hindcasts + left_out:
        return "Not validated."
    if not hindcasts:
        return f"Some tests failed in these years. It is scored by leave-one-out on {left_out}."
    kinds = {"leave-one-out test" if fold.scheme == "loo" else "hindcast" for fold in failed}
    scored = f"{hindcasts} hindcast{'s' * (hindcasts > 1)}"
    return f"It is scored on {scored}, but has no {' or no '.join(sorted(kinds))} of these years."


def stand_in_notes(use: str | None, choices: Mapping[str, Sequence[Choice]]) -> Iterator[Note]:
    """Where the model that the study puts forward has no forecast, which has taken its place."""
    for stock, own in choices.items():
        row = own[-1].row if own else None
        if use is not None and row and row.scheme == "forecast" and row.model != use:
            text = (
                f"The study puts {use} forward, but it has no forecast, so this is {row.model}'s."
            )
            yield Note(Kind.STAND_IN, text, stock)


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
