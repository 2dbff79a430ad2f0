"""report.html: one file that needs no network."""

import base64
import html
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from bridge import progress
from bridge.report import text, words
from bridge.report.figures import style
from bridge.report.figures.catalog import draw_all
from bridge.report.lookup import Contents, cell, number

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def _table(frame: pd.DataFrame, **headings: str) -> dict[str, Any] | None:
    """The named columns that the frame has and that hold anything, formatted."""
    columns = [name for name in headings if name in frame and frame[name].notna().any()]
    if not columns:
        return None
    return {
        "headings": [headings[name] for name in columns],
        "numeric": [pd.api.types.is_numeric_dtype(frame[name]) for name in columns],
        "rows": [[cell(name, row[name]) for name in columns] for row in frame.to_dict("records")],
    }


def _images(run: Contents, stock: str | None, only: tuple[str, ...] = ()) -> dict[str, str]:
    return {
        name: "data:image/svg+xml;base64,"
        + base64.b64encode(style.to_bytes(figure, "svg")).decode()
        for name, figure in draw_all(run, stock, only).items()
    }


def _stock(run: Contents, stock: str, images: Mapping[str, str]) -> dict[str, Any]:
    row, notes = run.selected(stock), run.rows("notes", stock)
    model = row["model"] if row else None
    fitted = run.best_with("residuals", stock)
    findings = run.rows("findings", stock, model=fitted)
    pressing = notes[notes["model"].isin(["", model])]
    return {
        "name": stock,
        "row": row,
        "images": images,
        "sentences": [
            words.method(run, row),
            words.track_record(run, row),
            *words.chances(run, row),
        ]
        if row
        else [],
        "came": number(row["observed"]) if row and not np.isnan(row["observed"]) else None,
        "warnings": text.warnings(pressing.assign(model="")),
        "other_notes": text.warnings(notes.drop(pressing.index)),
        "season": words.inseason(run, row) if row else [],
        "search": words.search(run, stock),
        "ranked": run.ranked(stock),
        "ages": run.ages(stock, model),
        "members": run.rows(
            "members", stock, model=run.best_with("members", stock, age=""), age=""
        ),
        "fitted": fitted,
        "findings": [
            f"{r['years']}: " * (r["years"] != "all") + r["finding"]
            for r in findings.to_dict("records")
        ],
        "mape": next(
            iter(run.rows("metrics", stock, model=model, scheme=run.scheme)["mape"]), np.nan
        ),
    }


def render(run: Contents) -> str:
    several = len(run.stocks) > 1
    overview, stocks = _images(run, None), []
    with progress.track("Drawing the report", len(run.stocks)) as advance:
        for stock in run.stocks:
            stocks.append(
                _stock(run, stock, _images(run, stock, ("history",)) if several else overview)
            )
            advance(1)
    notes = run.rows("notes")
    general = notes[~notes["stock"].isin(run.stocks)]
    models = pd.DataFrame(run.record["models"]).reindex(
        columns=["model", "formula", "engine", "family", "method", "bias"]
    )
    return _TEMPLATES.get_template("report.html").render(
        run=run,
        record=run.record,
        study=run.record["study"],
        stocks=stocks,
        overview=overview,
        across=words.across_stocks(run) if several else "",
        warnings=text.warnings(general),
        models=models.drop_duplicates("model").astype("string").fillna(""),
        table=_table,
        number=number,
        cell=cell,
    )


def render_for_notebook(run: Contents) -> str:
    """The report in a frame of its own, so that its styles leave the notebook's alone."""
    return (
        f'<iframe srcdoc="{html.escape(render(run))}" title="Forecast report" '
        'style="width:100%;height:640px;border:0;background:white"></iframe>'
    )
