"""Runs and fits as text for the terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bridge.errors import listing
from bridge.report import words
from bridge.report.lookup import Contents, cell, number

_MOST_WARNINGS = 15


def table(frame: pd.DataFrame, columns: Mapping[str, str] | None = None, digits: int = 4) -> str:
    """Aligned columns: text to the left and numbers to the right. `columns` gives the headings."""
    shown = []
    for name, heading in (columns or {c: c for c in frame.columns}).items():
        numeric = pd.api.types.is_numeric_dtype(frame[name])
        cells = [heading, *(cell(name, value, digits) for value in frame[name])]
        width = max(map(len, cells))
        shown.append([text.rjust(width) if numeric else text.ljust(width) for text in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*shown, strict=True))


def warnings(notes: pd.DataFrame, name_stocks: bool = False) -> list[str]:
    """Each note once, with the models that it concerns. The rest stay in the notes table."""
    models: dict[tuple[str, str, str], list[str]] = {}
    for row in notes.to_dict("records"):
        models.setdefault((row["stock"], row["years"], row["note"]), []).append(row["model"])
    several = name_stocks or len({stock for stock, _, _ in models if stock}) > 1
    lines = []
    for (stock, years, note), names in models.items():
        refused = note.startswith("Not forecast")
        place = ", ".join(
            filter(None, [stock * (several or refused), listing(filter(None, names)), years])
        )
        lines.append((not refused, f"{place}: {note}" if place else note))
    shown = [
        line
        for i, (minor, line) in enumerate(sorted(lines, key=lambda one: one[0]))
        if not minor or i < _MOST_WARNINGS
    ]
    return shown + [f"{len(lines) - len(shown)} more are in the notes table."] * (
        len(lines) > len(shown)
    )


def summary(run: Contents) -> str:
    blocks = [run.record["study"].get("description", "").strip()]
    blocks += _one_stock(run, run.stocks[0]) if len(run.stocks) == 1 else _many_stocks(run)
    return "\n\n".join(filter(None, blocks))


def _one_stock(run: Contents, stock: str) -> list[str]:
    row, blocks = run.selected(stock), []
    if len(leaders := run.rows("search", stock)):
        blocks.append(f"The best of {leaders['models'].iloc[0]:,} models, as fitted by mgcv:")
        blocks.append(
            table(leaders.head(10)[["rank", "terms", "gcv", "aic", "edf", "n"]], digits=5)
        )
    ranked = run.ranked(stock)
    columns = {
        "rank": "rank",
        "model": "model",
        "point": "forecast",
        "lower": "lower",
        "upper": "upper",
    }
    if ranked["n"].notna().any():
        columns |= {
            "n": "n",
            "mae": "MAE",
            "mape": "MAPE %",
            "log_skill": "skill",
            "coverage": "cover %",
        }
        if "log_mape" in run.record["study"].get("validation", {}).get("rank_by", ()):
            columns["log_mape"] = "log-scale MAPE %"
        scheme = "hindcast" if run.scheme == "hindcast" else "leave-one-out"
        blocks.append(
            f"Forecasts for {ranked['year'].iloc[0]} with {run.percent} intervals, and {scheme} scores:"
        )
        blocks.append(table(ranked, columns))
    blocks.append("\n".join(words.search(run, stock)))
    if row is None:
        return blocks
    if len(ages := run.ages(stock, row["model"])):
        blocks.append(
            table(ages, {"age": "age", "point": "forecast", "lower": "lower", "upper": "upper"})
        )
    if len(members := run.rows("members", stock, model=row["model"], age="")):
        blocks.append(table(members, {"member": "member", "weight": "weight", "point": "forecast"}))
    lines = [words.headline(run, row), words.method(run, row), words.track_record(run, row)]
    lines += [f"The run that came was {number(row['observed'])}."] * (not np.isnan(row["observed"]))
    return [*blocks, "\n".join(lines + words.chances(run, row) + words.inseason(run, row))]


def _many_stocks(run: Contents) -> list[str]:
    chosen = run.rows("forecast", selected=True)
    scores = run.rows("metrics", scheme=run.scheme)[["stock", "model", "n", "mape"]]
    columns = {"stock": "stock", "year": "year", "model": "model", "point": "forecast"}
    columns |= {"lower": "lower", "upper": "upper", "n": "n", "mape": "MAPE %"}
    blocks = [
        f"Forecasts with {run.percent} intervals:",
        table(chosen.merge(scores, on=["stock", "model"], how="left"), columns),
    ]
    if len(total := run.rows("total", scheme="forecast")):
        blocks += [
            "All stocks together:",
            table(total[["year", "model", "point", "lower", "upper"]]),
        ]
    if len(across := run.rows("across_stocks")) > 1:
        headings = {
            "model": "model",
            "stocks": "stocks",
            "median_mase": "median MASE",
            "pooled_mpe": "MPE %",
        }
        headings |= {
            "pooled_coverage": "cover %",
            "mean_rank_mae": "MAE rank",
            "first_rmse": "first by RMSE %",
        }
        blocks += ["Models across stocks:", table(across.sort_values("median_mase"), headings)]
    return blocks


def fit_summary(fit: Mapping[str, Any]) -> str:
    blocks = [
        f"{fit['formula']}\nEngine {fit['engine']}, family {fit['family']}, link {fit['link']}, "
        f"method {fit['method']}, {len(fit['fitted'])} rows."
    ]
    titles = {
        "parametric": "Parametric terms",
        "smooths": "Smooth terms",
        "k_check": "Basis sizes (a low p with edf near k asks for a larger k)",
        "concurvity": "Concurvity",
    }
    blocks += [
        f"{title}:\n{table(fit['tables'][name], digits=5)}"
        for name, title in titles.items()
        if name in fit["tables"]
    ]
    scores: Sequence[tuple[str, str]] = (
        ("edf", "edf"),
        ("deviance", "deviance"),
        ("aic", "AIC"),
        ("score", "score"),
    )
    blocks.append(", ".join(f"{label} {number(fit[name], 7)}" for name, label in scores))
    if fit["predicted"] is not None:
        blocks.append(
            table(
                pd.DataFrame({name: np.ravel(fit[name]) for name in ("predicted", "se")}), digits=7
            )
        )
    return "\n\n".join(blocks)


def comparison(rows: pd.DataFrame) -> str:
    """Published values beside computed ones, with each distinct note as a footnote."""
    blocks = []
    for study, part in rows.groupby("study", sort=False):
        notes = list(dict.fromkeys(note for note in part["note"] if note))
        shown = part.assign(
            published=["–" if value is None else str(value) for value in part["published"]],
            computed=[number(value, 7) for value in part["computed"]],
            note=[f"[{notes.index(note) + 1}]" if note else "" for note in part["note"]],
        )
        matches = int((part["status"] == "match").sum())
        blocks += [
            f"{study}: {matches} of {len(part)} match at the printed digits.",
            table(shown.drop(columns="study")),
        ]
        blocks.append("\n".join(f"[{i}] {note}" for i, note in enumerate(notes, start=1)))
    return "\n\n".join(filter(None, blocks))
