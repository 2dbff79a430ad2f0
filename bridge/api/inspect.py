"""Show how a table is read, without fitting anything."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bridge.api.running import Models, by_name
from bridge.errors import BridgeError
from bridge.notes import Kind, Note
from bridge.options.registry import STUDY_OPTIONS, as_settings
from bridge.r.batches import Session
from bridge.r.pin import Pin
from bridge.report.text import inspection
from bridge.stocks.series import Series
from bridge.study import offers
from bridge.study.loading import description
from bridge.study.opening import Settings, TableOrStudy, open_study
from bridge.study.preparing import make_plan, prepare
from bridge.study.results.notes import notes_table


@dataclass(frozen=True, eq=False)
class Inspection:
    """How a table was read.

    Attributes:
        shape: "yearly runs", "returns by age", "brood table", "daily counts" or "weekly counts".
        settings: The study's [data] and [inseason] keys, with every guess written in.
        tables: `stocks`; the `runs` as added up; the usual `models`, with what the table lacks for
            each; and the `columns`, `reading` and `notes` that a run would have.
    """

    shape: str
    settings: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    _formula_columns: Sequence[str] = ()
    _days: Sequence[str] = ()
    _stocks: Mapping[str, Series] = field(default_factory=dict)

    def __str__(self) -> str:
        return inspection(self.tables)

    def __repr__(self) -> str:
        return str(self)


def inspect(
    source: TableOrStudy,
    *,
    models: Models | None = None,
    settings: Settings | None = None,
    **options: Any,
) -> Inspection:
    """Work out a table's shape, its columns' roles and its runs, as `forecast` would.

    Args:
        source: A DataFrame, a table's file, a study file, or a bundled study's name.
        models: As for `forecast`. The columns that they name get their roles from them.
        settings: As for `forecast`.
        **options: As for `forecast`, or any other key of a study's [data] section.

    Examples:
        >>> bridge.inspect("clear-river-2024.csv", target="adults").shape
        'yearly runs'
    """
    data = {key: options.pop(key) for key in list(options) if key not in STUDY_OPTIONS}
    study, inputs = open_study(
        source, {"data": data, "models": by_name(models)}, as_settings(options), settings
    )
    prepared = prepare(study, inputs, Session(1, pin=Pin.of(study.r)), will_fit=False)
    shaped, loaded = prepared.shaped, prepared.loaded
    refused, plan = dict(loaded.refused), make_plan(shaped.study, loaded)
    for stock, series in loaded.archive.stocks.items():
        try:
            plan.folds(series)
        except BridgeError as error:
            refused[stock] = str(error)
    refusals = [Note(Kind.STOCK_REFUSED, f"Not forecast. {why}", s) for s, why in refused.items()]
    tables = {
        "stocks": description.stocks_table(loaded),
        "runs": description.runs_table(loaded),
        "models": offers.models_table(loaded, in_season=bool(shaped.counts)),
        "columns": description.columns_table(loaded, list(loaded.archive.stocks)),
        "reading": description.reading_table(shaped, loaded),
        "notes": notes_table([*loaded.notes, *refusals]),
    }
    resolved = shaped.study.model_dump(
        include={"data", "inseason"}, exclude_unset=True, exclude_none=True
    )
    shape, columns = description.shape_name(shaped), offers.formula_columns(loaded)
    return Inspection(shape, resolved, tables, columns, shaped.days, loaded.archive.stocks)
