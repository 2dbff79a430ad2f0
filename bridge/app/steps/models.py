"""The second step: the models and the settings."""

from pathlib import Path
from typing import Any

from bridge.api.editing.studies import RANK_METRICS, USUAL_RANK_BY, describe_model
from bridge.app import files
from bridge.app.actions import own_code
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
        "offers",
        offers=_offers(space),
        chosen=list(space.study.get("models", {}).values()),
        refusal=space.errors.get("own", ""),
    )


def own(space: Workspace) -> dict[str, Any]:
    usual = [one["model"] for one in _offers(space)]
    return {name: one for name, one in space.study.get("models", {}).items() if one not in usual}


def own_models(space: Workspace) -> str:
    every = space.study.get("models", {})
    return fill(
        "own",
        as_typed=files.as_typed,
        models=[(n, one, describe_model(n, every)) for n, one in own(space).items()],
    )


def formula_columns(space: Workspace) -> str:
    return fill("columns", names=space.inspection._formula_columns if space.inspection else [])


def trial(space: Workspace) -> str:
    if not space.trial or space.trial_from != space.state:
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
    ranges = []
    if not any(isinstance(start, dict) for start in study.get("categories", {}).values()):
        ranges = [(name, cell(start)) for name, start in study.get("categories", {}).items()]
        ranges += [("", "")] * max(3 - len(ranges), 1)
    preseason = study.get("inseason", {}).get("preseason")
    return fill(
        "settings",
        study=study,
        **{name: study.get(name, {}) for name in ("forecast", "validation", "report")},
        scores=scores,
        ranked=ranked,
        ranges=ranges,
        preseason=cell(preseason) if is_daily(space) and not isinstance(preseason, dict) else None,
        **_management(space),
    )


def _stocks(space: Workspace) -> list[str]:
    return list(space.inspection.tables["stocks"]["stock"]) if space.inspection else []


def _columns(space: Workspace) -> list[str]:
    """Those that could hold forecasts that were issued earlier."""
    if space.table is None or is_daily(space) or not space.inspection:
        return []
    roles = space.inspection.tables["columns"]
    taken = set(roles["column"][roles["role"].isin(["year", "target", "age", "stock"])])
    return [str(name) for name in space.table.select_dtypes("number") if name not in taken]


def _management(space: Workspace) -> dict[str, Any]:
    """The form's values. One that is given by stock, where the form has one box, is None."""
    given = space.study.get("management", {})

    def typed(key: str, stock: str) -> str:
        value = given[key].get(stock) if isinstance(given.get(key), dict) else given.get(key)
        return " to ".join(map(cell, value)) if isinstance(value, list) else cell(value)

    risk, rule = given.get("risk"), given.get("rule", [])
    is_shared = {key: not isinstance(given.get(key), dict) for key in ("risk", "rule")}
    return {
        "goals": [
            {"stock": one, "goal": typed("goal", one), "catch": typed("harvest", one)}
            for one in _stocks(space)
        ],
        "risk": cell(risk and 100.0 * risk) if is_shared["risk"] else None,
        "rule": "; ".join(f"{cell(run)}: {100 * rate:g}%" for run, rate in rule)
        if is_shared["rule"]
        else None,
        "columns": _columns(space),
        "issued": given.get("issued"),
    }


def settings_key(space: Workspace) -> object:
    stocks = _stocks(space)
    return space.revision, is_daily(space), stocks if len(stocks) > 1 else len(stocks)


def project(space: Workspace) -> str:
    scripts = own_code.scripts_in(space) if space.study else []
    # Files whose names start with numbers are run in that order, and the others are their helpers.
    numbered = [name for name in scripts if Path(name).name[0].isdecimal()]
    run = space.project.get("script") or numbered or [name for name in scripts if "/" not in name]
    return fill(
        "project", scripts=[(name, run.index(name) + 1 if name in run else "") for name in scripts]
    )


def reading_error(space: Workspace) -> str:
    """A choice of ocean indices is made on this step, and so must be refused here."""
    error = space.study.get("indices") and (
        space.errors.get("options") or space.errors.get("reading")
    )
    return fill("status", space=space, place="", error=error, notice="")
