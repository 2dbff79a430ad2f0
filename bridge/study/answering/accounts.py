"""A run's tables `issued` and `changes`, from the issued runs that came before it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bridge.catalog.parsing import runs_users_code
from bridge.errors import BridgeError, listing
from bridge.evaluation.loop import run_loop
from bridge.notes import Kind, Note
from bridge.options.study import Study
from bridge.r.batches import Session
from bridge.r.pin import Pin
from bridge.runs.issued import issued_in
from bridge.runs.run import Run, load_run
from bridge.stocks.series import Series
from bridge.study.answering import changes
from bridge.study.answering.changes import Change, Differs
from bridge.study.answering.record import issued_tables, same_stocks
from bridge.study.preparing import Prepared, make_plan, prepare, stored_study

_FEWEST_TO_DOUBT = 5


def previous_runs(named: Path) -> list[Path]:
    """The issued runs in a folder. One with none, such as an earlier release's, is taken as issued."""
    load_run(named)  # It says what is wrong with a folder that holds no run.
    return issued_in(named) or [named]


@dataclass(frozen=True)
class Accounts:
    """What a run knows of its own study and data, to set them against earlier runs."""

    study: Study
    settings: Mapping[str, Any]  # The study as the run records it.
    stocks: Mapping[str, Series]
    previous: Sequence[Path]

    def __call__(self, folders: Sequence[Path]) -> tuple[dict[str, pd.DataFrame], list[Note]]:
        places = list(dict.fromkeys(path.resolve() for path in (*self.previous, *folders)))
        found, notes = [], []
        for place in places:
            try:
                found.append((load_run(place), place))
            except BridgeError:  # This year's forecast must not wait on an old folder.
                notes.append(f"The issued run {place.name} cannot be opened, so it is left out.")
        found.sort(key=_time_of_issue)
        earlier = [(run, self._names(run)) for run, _ in found]
        tables = issued_tables(earlier, self.stocks, self.study.management.issued)
        tables = {name: table for name, table in tables.items() if len(table)}
        if found:
            tables["changes"] = self._changes(*found[-1], earlier[-1][1], notes)
        return tables, [Note(Kind.ISSUED, text) for text in notes]

    def _changes(
        self, last: Run, folder: Path, names: Mapping[str, str], notes: list[str]
    ) -> pd.DataFrame:
        rows = list(changes.setting_changes({"edition": 1, **last.record["study"]}, self.settings))
        if not names:
            stocks = listing(last.forecast["stock"].unique(), most=3)
            notes.append(f"The last issued run is of {stocks}, and this table has no such stock.")
        else:
            try:
                rows[:0] = self._in_the_data(last, folder, names, notes)
            except BridgeError as error:
                reason = str(error).partition("\n")[0]
                notes.append(f"The data could not be compared with the last issued run's. {reason}")
        return pd.DataFrame(rows, columns=list(Change._fields)).astype({"year": "Int64"})

    def _names(self, run: Run) -> dict[str, str]:
        then = list(run.forecast["stock"].unique())
        has_column = bool(self.study.data.stock and run.record["study"]["data"].get("stock"))
        return same_stocks(then, list(self.stocks), has_column)

    def _in_the_data(
        self, last: Run, folder: Path, names: Mapping[str, str], notes: list[str]
    ) -> list[Change]:
        study, inputs = stored_study(last.record, folder)
        then = prepare(study, inputs, Session(pin=Pin.of(study.r)), will_fit=False)
        rows, revised = [], {}
        for old, series in then.loaded.archive.stocks.items():
            if old not in names:
                continue
            now, only = self.stocks[names[old]], self._comparable_columns(then, series)
            own = list(changes.cell_changes(series, now, only))
            rows += own
            cells = [one for one in own if one.kind == Differs.REVISED]
            if cells:
                revised[old] = changes.revised(series, now, only)
            runs = [one for one in cells if one.column == now.target and one.before and one.after]
            if len(runs) >= max(_FEWEST_TO_DOUBT, 0.8 * len(series.observed_years)):
                notes.append(
                    f"{len(runs)} past runs of {now.stock} differ from those of the last issued run. "
                    "Check that it is of the same stock, and in the same units."
                )
        return [*rows, *_effects(last, then, revised, names, notes)] if revised else rows

    def _comparable_columns(self, then: Prepared, series: Series) -> Collection[str]:
        if then.season or self.study.inseason:
            return [series.target]  # The other columns are counts up to a day, which moves.
        # A step that is fitted to all years moves every value of its column when one year is added.
        refitted = {
            column
            for step in then.shaped.steps
            if getattr(step, "fit_on", None) == "all"
            for column in step.writes
        }
        return [name for name in series.rows.columns if name not in refitted]


def _time_of_issue(found: tuple[Run, Path]) -> datetime:
    record = found[0].record
    return datetime.fromisoformat(record.get("issued") or record["created"])


def _effects(
    last: Run,
    then: Prepared,
    revised: Mapping[str, Series],
    names: Mapping[str, str],
    notes: list[str],
) -> Iterator[Change]:
    """The last issued forecast made again, by its own model and settings, on the revised cells."""
    loaded, plan = then.loaded, replace(make_plan(then.study, then.loaded), schemes=())
    chosen = last.forecast[last.forecast["selected"] & last.forecast["stock"].isin(list(revised))]
    if any(map(runs_users_code, loaded.specs.values())):
        notes.append(
            "The last forecast was not made again on the revised data, since its study runs your own "
            "code, which may read the old files itself."
        )
        return
    archive = loaded.archive.with_stocks({**loaded.archive.stocks, **revised})
    models = {name: loaded.models[name] for name in chosen["model"].unique()}
    try:
        results, _ = run_loop(archive, models, plan)
    except BridgeError as error:
        reason = str(error).partition("\n")[0]
        notes.append(f"The last forecast could not be made again on the revised data. {reason}")
        return
    again = {(one.stock, row.model): row.point for one in results for row in one.rows}
    for row in chosen.to_dict("records"):
        after = changes.text_of(again.get((row["stock"], row["model"]), np.nan))
        before = changes.text_of(row["point"])
        yield Change(
            str(Differs.EFFECT), names[row["stock"]], row["year"], "forecast", before, after
        )
