"""What a run found, in plain sentences, for the terminal and the page alike."""

from typing import Any

import numpy as np

from bridge.errors import spans
from bridge.report.lookup import Contents, number


def headline(run: Contents, row: dict[str, Any]) -> str:
    category = f', in the "{row["category"]}" range' if row.get("category") else ""
    return (
        f"{row['stock']}, {row['year']}: {number(row['point'])} {run.units}{category} "
        f"({run.percent} interval {number(row['lower'])} to {number(row['upper'])})."
    )


def method(run: Contents, row: dict[str, Any]) -> str:
    others = len(run.rows("forecast", row["stock"])) - 1
    named = run.record["study"].get("forecast", {}).get("use") == row["model"]
    why = "" if not others else ", which the study names" if named else ", which ranked first"
    why = why if named or not np.isnan(row["rank"]) else ""
    return f"It is the {row['centre']} forecast of the model {row['model']}{why}."


def track_record(run: Contents, row: dict[str, Any]) -> str:
    """How far off this method has been."""
    scores = run.rows("metrics", row["stock"], model=row["model"], scheme=run.scheme)
    if not len(scores) or not scores["n"].iloc[0]:
        return "It has not been tested on past years."
    score = scores.iloc[0]
    years = run.rows(
        "validation", row["stock"], model=row["model"], scheme=run.scheme, status="ok"
    )["year"]
    test = (
        "forecasts made from earlier years alone"
        if run.scheme == "hindcast"
        else "leave-one-out tests"
    )
    return (
        f"In {score['n']} {test} ({spans(years)}), it missed by {score['mape']:.0f}% on average and "
        f"{score['max_ape']:.0f}% at worst, and its interval held the run "
        f"{round(score['coverage'] * score['n'] / 100)} times."
    )


def chances(run: Contents, row: dict[str, Any]) -> list[str]:
    def percent(chance: float) -> str:
        return "under 1%" if chance < 0.5 else "over 99%" if chance > 99.5 else f"{chance:.0f}%"

    rows = run.rows("categories", row["stock"], model=row["model"]).to_dict("records")
    ranges = ", ".join(f"{r['name']} {percent(r['chance'])}" for r in rows if r["kind"] == "range")
    return [f"Chance of each range: {ranges}."] * bool(ranges) + [
        f"Chance of reaching {r['name']} ({number(r['from'])}): {percent(r['chance'])}."
        for r in rows
        if r["kind"] == "level"
    ]


def inseason(run: Contents, row: dict[str, Any]) -> list[str]:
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
        meaning = ": early runs were forecast too high, and late ones too low" * bool(r > 0.4)
        lines.append(
            f"Its error's correlation with the share of the run counted by this day is {r:.2f}{meaning}."
        )
    return lines


def search(run: Contents, stock: str) -> list[str]:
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


def across_stocks(run: Contents) -> str:
    chosen = run.rows("forecast", selected=True)[["stock", "model"]]
    scores = chosen.merge(run.rows("metrics", scheme=run.scheme), on=["stock", "model"])
    if not scores["n"].sum():
        return "The models have not been tested on past years."
    held = (scores["coverage"] * scores["n"]).sum() / scores["n"].sum()
    return (
        f"In past years, the typical stock's chosen model missed by {scores['mape'].median():.0f}% "
        f"on average. Over all stocks, the {run.percent} intervals held {held:.0f}% of the runs."
    )
