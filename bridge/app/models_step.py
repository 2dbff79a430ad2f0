"""The second step: the models and the settings."""

from typing import Any

from bridge.api.studies import RANK_METRICS, USUAL_RANK_BY, describe_model
from bridge.app import actions
from bridge.app.drawing import cell, fill, shown, tables
from bridge.app.workspace import Workspace
from bridge.report.blocks import Block, Bullets, Paragraph
from bridge.report.lookup import number
from bridge.report.review import sections, words

_USUAL_SCORES = {
    "mae": "Average miss in fish (MAE)",
    "mape": "Average miss in percent (MAPE)",
    "crps": "Miss and interval together (CRPS)",
    "rmse": "Large misses (RMSE)",
    "mpe": "Bias (MPE)",
    "coverage": "How often the interval held",
}


def is_daily(space: Workspace) -> bool:
    return bool(space.inspection and space.inspection._days)


def _offers(space: Workspace) -> list[Any]:
    return space.inspection.tables["models"].to_dict("records") if space.inspection else []


def offers(space: Workspace) -> str:
    return fill(
        "offers", offers=_offers(space), chosen=list(space.study.get("models", {}).values())
    )


def own(space: Workspace) -> dict[str, Any]:
    usual = [one["model"] for one in _offers(space)]
    return {name: one for name, one in space.study.get("models", {}).items() if one not in usual}


def own_models(space: Workspace) -> str:
    every = space.study.get("models", {})
    return fill("own", models=[(n, one, describe_model(n, every)) for n, one in own(space).items()])


def formula_columns(space: Workspace) -> str:
    return fill("columns", names=space.inspection._formula_columns if space.inspection else [])


def trial(space: Workspace) -> str:
    if not space.trial:
        return ""
    run = tables(space.trial)
    stock = run.stocks[0]
    blocks: list[Block] = [
        Bullets(words.notes(run.rows("notes", stock).assign(model="")), caution=True)
    ]
    if row := run.selected(stock):
        bounds = words.interval(run, row["lower"], row["upper"])
        text = f"For {stock} in {row['year']}, it forecasts {number(row['point'])} ({bounds})."
        blocks.insert(0, Paragraph(f"{text} Add it and run, to see how it did in past years."))
    return shown(run, [*blocks, *sections.regression(run, stock)])


def settings(space: Workspace) -> str:
    study = space.study
    ranked = study.get("validation", {}).get("rank_by", USUAL_RANK_BY)
    ranked = [ranked] if isinstance(ranked, str) else ranked
    scores = _USUAL_SCORES | {
        one: one for one in ranked if one in set(RANK_METRICS) - set(_USUAL_SCORES)
    }
    ranges = [(name, cell(start)) for name, start in study.get("categories", {}).items()]
    preseason = study.get("inseason", {}).get("preseason")
    return fill(
        "settings",
        study=study,
        forecast=study.get("forecast", {}),
        validation=study.get("validation", {}),
        scores=scores,
        ranked=ranked,
        ranges=ranges + [("", "")] * max(3 - len(ranges), 1),
        preseason=cell(preseason) if is_daily(space) and not isinstance(preseason, dict) else None,
        goal=cell(study.get("levels", {}).get(actions.GOAL)),
    )
