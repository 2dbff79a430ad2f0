"""What a run found, in plain sentences, for the terminal and the page alike."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from bridge.errors import listing, spans
from bridge.notes import Kind
from bridge.report.lookup import RunTables, number, percent

_MOST_NOTES = 15
_STREAK = 5  # One unbiased model in sixteen ends on so many misses to one side.


def notes(table: pd.DataFrame, stocks: Collection[str] | None = None) -> list[str]:
    """Each note once, with the models that it concerns. The rest stay in the notes table.

    `stocks` are those that the run forecast, if the notes may concern any other. A stock that
    was refused comes first, and is never cut.
    """
    models: dict[tuple[str, str, str], list[str]] = {}
    for row in table.to_dict("records"):
        models.setdefault((row["stock"], row["years"], row["note"]), []).append(row["model"])
    refusals: list[str] = []
    lines: list[str] = []
    for (stock, years, note), names in models.items():
        refused = stocks is not None and stock not in ("", *stocks)
        named = refused or (stocks is not None and len(stocks) > 1)
        place = ", ".join(
            filter(None, [stock if named else "", listing(filter(None, names)), years])
        )
        (refusals if refused else lines).append(f"{place}: {note}" if place else note)
    if len(lines) > _MOST_NOTES:
        lines[_MOST_NOTES:] = [f"{len(lines) - _MOST_NOTES} more are in the notes table."]
    return refusals + lines


def columns(run: RunTables) -> list[str]:
    """A line for each role that the reader may want to check."""
    leads = {
        "covariate": "Known before the run",
        "candidate": "Open to a search or a script",
        "outside forecast": "Outside forecasts, used by no other model",
        "outcome": "Left out, as not shown to be known before the run",
        "unused": "Not used",
    }
    lines = []
    for role, lead in leads.items():
        rows = run.rows("columns", role=role)
        counts = rows["column"].value_counts(sort=False)
        names = [
            str(name)
            if count == len(run.stocks)
            else f"{name} ({count} of {len(run.stocks)} stocks)"
            for name, count in counts.items()
        ]
        if names and not run.study.get("inseason"):
            reasons = rows["why"].unique()
            why = reasons[0] if len(reasons) == 1 else "The columns table says why."
            if len(names) > 1 and len(reasons) == 1:
                why = f"Of each: {why[0].lower()}{why[1:]}"
            lines.append(f"{lead}: {listing(names)}. {why}")
    return lines


def interval(run: RunTables, lower: float, upper: float) -> str:
    return f"{run.percent} interval: {number(lower)} to {number(upper)}"


def method(run: RunTables, row: dict[str, Any]) -> str:
    ranks = run.rows("forecast", row["stock"])["rank"]
    if len(ranks) == 1:
        why = ""
    elif run.study.get("forecast", {}).get("use") == row["model"]:
        why = ", which the study names"
    elif np.isnan(row["rank"]):
        why = ""
    elif row["rank"] == ranks.min():
        why = ", which ranked first"
    else:
        why = ", the best-ranked model with a forecast"
        why += " near the record" if len(_wild_notes(run, row["stock"])) else ""
    said = f"It is the {row['centre']} forecast of the model {row['model']}{why}."
    wild = _wild_notes(run, row["stock"])
    return " ".join([said, *wild["note"][wild["model"] == row["model"]]])


def _wild_notes(run: RunTables, stock: str) -> pd.DataFrame:
    notes = run.rows("notes", stock)
    return notes[notes["kind"] == Kind.WILD] if "kind" in notes else notes.iloc[:0]


def track_record(run: RunTables, row: dict[str, Any]) -> str:
    """How far off this method has been."""
    scores = run.rows("metrics", row["stock"], model=row["model"], scheme=run.scheme)
    if not len(scores) or not scores["n"].iloc[0]:
        return "It has not been tested on past years."
    score = scores.iloc[0]
    past = run.rows("validation", row["stock"], model=row["model"], scheme=run.scheme, status="ok")
    years, ahead = past["year"], past["horizon"].max() if "horizon" in past else 1
    test = "forecasts made from earlier years alone"
    if run.scheme != "hindcast":
        test = "leave-one-out tests"
    if ahead > 1:
        test += f", each {ahead} years ahead"
    return (
        f"In {score['n']} {test} ({spans(years)}), it missed by {score['mape']:.0f}% on average and "
        f"{score['max_ape']:.0f}% at worst, and its interval held the run "
        f"{round(score['coverage'] * score['n'] / 100)} times."
    )


def too_narrow(run: RunTables, row: dict[str, Any]) -> list[str]:
    return [
        f"That is fewer than {run.percent}, so the interval may be too narrow. Calibrated on those "
        f"errors, it is {number(one['lower'])} to {number(one['upper'])}."
        for one in run.rows("calibrated", row["stock"], model=row["model"]).to_dict("records")
    ]


def one_sided(run: RunTables, row: dict[str, Any]) -> list[str]:
    past = run.rows("validation", row["stock"], model=row["model"], scheme="hindcast", status="ok")
    if len(past) < _STREAK:
        return []
    past = past[past["year"] < row["year"]].sort_values("year", ascending=False)
    sides = np.sign(past["point"] - past["observed"]).to_numpy()
    streak = int(np.cumprod(sides * sides[:1] > 0).sum())
    if streak < _STREAK:
        return []
    side = "high" if sides[0] > 0 else "low"
    return [f"Its last {streak} forecasts were all too {side}, so this one may be as well."]


def passage(run: RunTables) -> list[str]:
    """How this season's count stands against earlier ones, and whether it looks early or late."""
    lines = []
    for one in run.rows("passage").to_dict("records"):
        lines.append(
            f"The count so far, {number(one['count'])}, is above that of {one['seasons_below']} of "
            f"{one['seasons']} earlier seasons, whose median was {number(one['usual_count'])}. By "
            f"this day {one['usual_percent']:.0f}% of a season has usually passed "
            f"({one['low_percent']:.0f}% to {one['high_percent']:.0f}% in eight seasons of ten)."
        )
        if np.isnan(one["days_early"]):
            continue
        least, most = one["fewest_days_early"], one["most_days_early"]
        verdict = "early" if least > 0 else "late" if most < 0 else "neither clearly early nor late"
        lines.append(
            f"The run looks {verdict}. If the forecast is right, {one['percent']:.0f}% has passed, "
            f"and it is {_days(one['days_early'])}. The interval allows anything from "
            f"{_days(least)} to {_days(most)}."
        )
    return lines


def _days(early: float) -> str:
    if not early:
        return "on time"
    days = "1 day" if abs(early) == 1 else f"{abs(early):.0f} days"
    return f"{days} early" if early > 0 else f"{days} late"


def chances(run: RunTables, row: dict[str, Any]) -> list[str]:
    rows = run.rows("categories", row["stock"], model=row["model"]).to_dict("records")
    ranges = ", ".join(f"{r['name']} {percent(r['chance'])}" for r in rows if r["kind"] == "range")
    lines = [f"Chance of each range: {ranges}."] if ranges else []
    return lines + [
        f"Chance of reaching {r['name']} ({number(r['from'])}): {percent(r['chance'])}."
        for r in rows
        if r["kind"] == "level"
    ]


def inseason(run: RunTables, row: dict[str, Any]) -> list[str]:
    lines = []
    if len(run.rows("skill_by_day", model=row["model"])):
        day = run.first_useful_days().get(row["model"])
        lines.append(
            f"In the hindcasts, this model beats the pre-season forecast on every day from {day}."
            if day
            else "In the hindcasts, this model does not stay ahead of the pre-season forecast."
        )
    timing = run.rows("timing", model=row["model"]).dropna()
    if len(timing) > 4 and timing["percent_counted"].std() > 0:
        r = timing["percent_counted"].corr(timing["percent_error"])
        meaning = ": early runs were forecast too high, and late ones too low" if r > 0.4 else ""
        lines.append(
            f"Its error's correlation with the share of the run counted by this day is {r:.2f}{meaning}."
        )
    return lines


def search(run: RunTables, stock: str) -> list[str]:
    lines = []
    for pair in run.searches(stock):
        nested, apparent = (
            run.rows("metrics", stock, model=m, scheme="hindcast")["log_skill"].iloc[0]
            for m in pair
        )
        lines.append(
            f"Repeating the search before each year gives a skill of {nested:.4f}. The finally "
            f"chosen models seem to have {apparent:.4f}, but those same years chose them."
        )
    for row in run.rows("chance", stock).to_dict("records"):
        lines.append(
            f"Against chance: {row['statistic'].replace('_', ' ')} is {row['real']:.4f}, and "
            f"{row['surrogate_median']:.4f} for the median of {row['surrogates']} surrogates "
            f"(p = {row['p_value']:.2g})."
        )
    return lines


def across_stocks(run: RunTables) -> str:
    chosen = run.rows("forecast", selected=True)[["stock", "model"]]
    scores = chosen.merge(run.rows("metrics", scheme=run.scheme), on=["stock", "model"])
    if not scores["n"].sum():
        return "The models have not been tested on past years."
    held = (scores["coverage"] * scores["n"]).sum() / scores["n"].sum()
    return (
        f"In past years, the typical stock's chosen model missed by {scores['mape'].median():.0f}% "
        f"on average. Over all stocks, the {run.percent} intervals held {held:.0f}% of the runs."
    )
