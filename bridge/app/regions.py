"""The parts of the page that change, each drawn from a workspace.

A region is drawn again only when its key changes. One that holds text boxes leaves their text out of
its key, so that it is never replaced under the user's hands.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

import bridge
from bridge.app import actions, downloads
from bridge.app.workspace import Workspace
from bridge.errors import listing
from bridge.evaluation.ranks import RANK_METRICS
from bridge.report import by_age, content, html, sections, words
from bridge.report.blocks import Block, Bullets, Figure, Heading, Paragraph
from bridge.report.figures import forecasts
from bridge.report.lookup import RunTables, number
from bridge.report.model_words import account, account_of
from bridge.study.settings import Validation

_MOST_ROWS, _MOST_COLUMNS = 300, 40
_USUAL_SCORES = {
    "mae": "Average miss in fish (MAE)",
    "mape": "Average miss in percent (MAPE)",
    "crps": "Miss and interval together (CRPS)",
    "rmse": "Large misses (RMSE)",
    "mpe": "Bias (MPE)",
    "coverage": "How often the interval held",
}
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def fill(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(f"{template}.html").render(values)


def _shown(run: RunTables, blocks: Iterator[Block] | list[Block]) -> Markup:
    return Markup(html.render_blocks(run, content.filled(blocks)))


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _roles(space: Workspace) -> list[dict[str, Any]]:
    found = space.inspection
    roles = found.tables["columns"] if found else pd.DataFrame(columns=["column", "role", "why"])
    choices = dict(actions.ROLES)
    if found:
        has_age_columns = found.shape == "brood table" or (
            found.shape == "returns by age" and not found.settings["data"].get("age")
        )
        hidden = ["time"] if has_age_columns else ["brood_year", "return_year"]
        if found.settings["data"].get("age"):
            hidden = ["return_year"]
        hidden += ["target", "age", "spawners", "smolts"] if found._days else ["date", "count"]
        choices = {key: label for key, label in choices.items() if key not in hidden}
    names = roles["column"].unique() if found or space.table is None else space.table.columns
    rows = []
    for name in map(str, names):
        own, said = roles[roles["column"] == name], actions.role_of(space.study, name)
        is_made = space.table is not None and name not in space.table.columns
        rows.append(
            {
                "column": name,
                "role": listing(own["role"].unique(), "or"),
                "why": " ".join(own["why"].unique()[:2]),
                "said": said,
                "can_change": not (is_made and set(own["role"]) == {"target"}),
                "choices": choices | ({said: actions.ROLES[said]} if said else {}),
            }
        )
    return rows


def reading(space: Workspace) -> str:
    if not space.study:
        return ""
    found, table = space.inspection, space.table
    values: dict[str, Any] = {"said": [], "passed": [], "plot": "", "table": None}
    if found:
        read = found.tables["reading"]
        is_passed, is_one = read["topic"] == "passed over", len(found.tables["stocks"]) == 1
        lines = zip(read["stock"][~is_passed], read["text"][~is_passed], strict=True)
        values["said"] = [
            text if is_one or not stock else f"{stock}: {text}" for stock, text in lines
        ]
        values["passed"] = [*found.tables["notes"]["note"].unique(), *read["text"][is_passed]]
        if len(found.tables["runs"]):
            drawn = forecasts.runs(found.tables["runs"], space.study.get("units", "fish"))
            values["plot"] = html.image_address(drawn)
    if table is not None:
        part = table.iloc[-_MOST_ROWS:, :_MOST_COLUMNS]
        cells = [[_cell(value) for value in row] for row in part.itertuples(index=False)]
        values["table"] = {"names": list(part.columns), "rows": cells, "size": table.shape}
    return fill("reading", space=space, roles=_roles(space), **values)


def _day(space: Workspace, place: str) -> str:
    days = list(space.inspection._days) if space.inspection else []
    if not days or not space.inspection:
        return ""
    through = space.inspection.settings.get("inseason", {}).get("through")
    return fill(
        "day",
        place=place,
        days=days,
        through=through,
        at=days.index(through) if through in days else len(days) - 1,
    )


def _days(space: Workspace) -> object:
    """The slider is not drawn again while it moves. The page keeps its two copies in step."""
    found = space.inspection
    return found and (space.openings, found._days, "inseason" in found.settings)


def _is_daily(space: Workspace) -> bool:
    return bool(space.inspection and space.inspection._days)


def _offers(space: Workspace) -> list[Any]:
    return space.inspection.tables["models"].to_dict("records") if space.inspection else []


def offers(space: Workspace) -> str:
    return fill(
        "offers", offers=_offers(space), chosen=list(space.study.get("models", {}).values())
    )


def _own(space: Workspace) -> dict[str, Any]:
    usual = [one["model"] for one in _offers(space)]
    return {name: one for name, one in space.study.get("models", {}).items() if one not in usual}


def own_models(space: Workspace) -> str:
    return fill("own", models=[(name, one, account(one)) for name, one in _own(space).items()])


def formula_columns(space: Workspace) -> str:
    return fill("columns", names=space.inspection._formula_columns if space.inspection else [])


def trial(space: Workspace) -> str:
    if not space.trial:
        return ""
    run = _tables(space.trial)
    stock = run.stocks[0]
    blocks: list[Block] = [
        Bullets(words.notes(run.rows("notes", stock).assign(model="")), caution=True)
    ]
    if row := run.selected(stock):
        bounds = words.interval(run, row["lower"], row["upper"])
        text = f"For {stock} in {row['year']}, it forecasts {number(row['point'])} ({bounds})."
        blocks.insert(0, Paragraph(f"{text} Add it and run, to see how it did in past years."))
    return _shown(run, [*blocks, *sections.regression(run, stock)])


def settings(space: Workspace) -> str:
    study = space.study
    ranked = study.get("validation", {}).get("rank_by", Validation().rank_by)
    ranked = [ranked] if isinstance(ranked, str) else ranked
    scores = _USUAL_SCORES | {
        one: one for one in ranked if one in set(RANK_METRICS) - set(_USUAL_SCORES)
    }
    ranges = [(name, _cell(start)) for name, start in study.get("categories", {}).items()]
    preseason = study.get("inseason", {}).get("preseason")
    return fill(
        "settings",
        study=study,
        forecast=study.get("forecast", {}),
        validation=study.get("validation", {}),
        scores=scores,
        ranked=ranked,
        ranges=ranges + [("", "")] * max(3 - len(ranges), 1),
        preseason=_cell(preseason)
        if _is_daily(space) and not isinstance(preseason, dict)
        else None,
        goal=_cell(study.get("levels", {}).get(actions.GOAL)),
    )


def _tables(run: bridge.Run) -> RunTables:
    return RunTables(run.record, run.tables)


def results(space: Workspace) -> str:
    if not space.run:
        return fill("results", run=None)
    run, stock = _tables(space.run), space.stock
    return fill(
        "results",
        run=run,
        stock=stock,
        overview=_shown(run, content.overview(run)) if len(run.stocks) > 1 else "",
        summary=_shown(run, content.stock_summary(run, stock)),
        ranking=sections.ranking_table(run, stock),
        forward=(run.selected(stock) or {}).get("model"),
    )


def more_results(space: Workspace) -> str:
    if not space.run:
        return ""
    run, stock = _tables(space.run), space.stock
    found = [sections.explanation, sections.season, by_age.ages, sections.search]
    return _shown(run, [block for section in found for block in section(run, stock)])


def one_model(space: Workspace) -> str:
    """The report's own sections, as they would be if this model were put forward."""
    if not space.run or not len(
        _tables(space.run).rows("forecast", space.stock, model=space.model)
    ):
        return ""
    table, stock, model = space.run.forecast, space.stock, space.model
    is_it = (table["stock"] == stock) & (table["model"] == model)
    run = RunTables(
        space.run.record, {**space.run.tables, "forecast": table.assign(selected=is_it)}
    )
    row = table[is_it].iloc[0].to_dict()
    blocks: list[Block] = [Paragraph(" ".join(account_of(run, model)))]
    blocks.append(Paragraph(words.track_record(run, {str(key): one for key, one in row.items()})))
    blocks.append(
        Bullets(words.notes(run.rows("notes", stock, model=model).assign(model="")), caution=True)
    )
    if row["status"] == "ok":
        blocks.append(
            Figure("history", "Past runs, this model's hindcasts, and its forecast.", stock)
        )
        blocks.append(by_age.age_table(run, stock))
    if len(run.rows("members", stock, model=model, age="")):
        blocks += [Heading("Its members", level=3), sections.member_table(run, stock)]
    if len(run.rows("residuals", stock, model=model)):
        blocks += sections.regression(run, stock)
    can_lead = row["status"] == "ok" and not row["selected"] and pd.notna(row["rank"])
    return fill(
        "model", model=model, can_lead=can_lead, blocks=_shown(run, blocks), stocks=len(run.stocks)
    )


def hand_in(space: Workspace) -> str:
    return fill("hand_in", space=space, kinds=downloads.KINDS)


@dataclass(frozen=True)
class Region:
    draw: Callable[[Workspace], str]
    key: Callable[[Workspace], object] | None = (
        None  # Without one, it is cheap to draw and compare.
    )
    step: str = ""  # A slow region is drawn only while its step is in view.


def _status(space: Workspace, place: str) -> str:
    return fill("status", place=place, error=space.errors.get(place), is_busy=place in space.jobs)


def _progress(space: Workspace, place: str) -> str:
    return fill("progress", job=space.jobs.get(place))


def _stale(space: Workspace) -> str:
    return fill("stale") if space.run and space.is_stale and "run" not in space.jobs else ""


_PLACES = (
    "opening",
    "correction",
    "own",
    "formula",
    "settings",
    "run",
    "results",
    "template",
    "download",
)
REGIONS = {
    "reading": Region(
        reading,
        lambda space: (space.inspection, space.question, space.errors.get("reading")),
        "data",
    ),
    "day_data": Region(partial(_day, place="data"), _days),
    "day_results": Region(partial(_day, place="results"), _days),
    "offers": Region(offers),
    "own_models": Region(own_models, lambda space: (space.openings, list(_own(space)))),
    "formula_columns": Region(formula_columns),
    "trial": Region(trial, lambda space: space.trial, "models"),
    "settings": Region(settings, lambda space: (space.openings, _is_daily(space))),
    "results": Region(results, lambda space: (space.run, space.stock), "results"),
    "one_model": Region(one_model, lambda space: (space.run, space.stock, space.model), "results"),
    "more_results": Region(more_results, lambda space: (space.run, space.stock), "results"),
    "stale_results": Region(_stale),
    "stale_hand_in": Region(_stale),
    "hand_in": Region(hand_in),
    **{f"status_{place}": Region(partial(_status, place=place)) for place in _PLACES},
    **{
        f"progress_{place}": Region(partial(_progress, place=place))
        for place in ("formula", "run", "download")
    },
}
