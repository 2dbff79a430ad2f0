"""How the issued forecasts did, and what has changed since the last."""

from collections.abc import Iterator

import numpy as np

from bridge.errors import spans
from bridge.report.blocks import Block, Paragraph, Table
from bridge.report.lookup import RunTables, number
from bridge.report.memo.forecast import against, day_words, written
from bridge.report.memo.stock import Rounding, Row, StockForecast

_MOST_CHANGES = 25


def last_issued(one: StockForecast) -> Row | None:
    """The latest earlier year's forecast: the last one issued before its season, if there is one."""
    earlier = [row for row in one.rows("issued") if row["year"] < one.year]
    return max(reversed(earlier), key=lambda row: (row["year"], not row["through"]), default=None)


def _outcome(issued: Row, fish: Rounding) -> str:
    when = f" from the counts through {day_words(issued['through'])}" if issued["through"] else ""
    said = f"For {issued['year']} we forecast {fish(issued['point'])}{when}"
    came = issued["observed"]
    if np.isnan(came):
        return f"{said}. That run is not in the table yet."
    said += f", and {fish(came)} returned: {against(came, issued['point'])} the forecast"
    if np.isnan(issued["lower"]):
        return f"{said}."
    side = "above" if came > issued["upper"] else "below" if came < issued["lower"] else "within"
    return f"{said}, and {side} its range."


def _which_age(one: StockForecast, issued: Row) -> Iterator[str]:
    ages = one.rows("issued_by_age", year=issued["year"], issued_on=issued["issued_on"])
    misses = {age["age"]: age["observed"] - age["point"] for age in ages if age["observed"] >= 0}
    whole = issued["observed"] - issued["point"]
    if len(misses) > 1 and abs(whole) > 0.02 * issued["point"]:
        age = max(misses, key=lambda label: misses[label] / whole)
        if misses[age] / whole > 0.5:
            yield f"Age {age} made most of the difference."


def _revisions(one: StockForecast) -> Iterator[str]:
    cells = one.rows("changes", kind="revised")
    if cells:
        count = "One earlier value has" if len(cells) == 1 else f"{len(cells)} earlier values have"
        yield f"{count} been revised since the last issue ({spans(cell['year'] for cell in cells)})."
    for effect in one.rows("changes", kind="effect"):
        if effect["after"]:
            before, after = (float(effect[side]) for side in ("before", "after"))
            fish = Rounding.of(before, one.past)
            moved = f"moved the {effect['year']:.0f} forecast from {fish(before)} to {fish(after)}"
            if fish(before) == fish(after):
                moved = f"left the {effect['year']:.0f} forecast at {fish(before)}"
            yield f"The revisions alone would have {moved}."


def last_year(one: StockForecast) -> Iterator[Block]:
    said, issued = [], last_issued(one)
    if issued:
        said += [_outcome(issued, Rounding.of(issued["point"], one.past)), *_which_age(one, issued)]
    is_in_season = bool(one.run.through)
    for row in one.rows("issued", year=one.year)[-1:]:
        if row["through"] or not is_in_season:  # In season, the memo has given the pre-season one.
            day = f" on {row['issued_on'][:10]}" if row["issued_on"] else ""
            said.append(f"A forecast of {one.fish(row['point'])} for {one.year} was issued{day}.")
    if said := [*said, *_revisions(one)]:
        is_last = issued and issued["year"] == one.year - 1
        yield Paragraph(" ".join(said), lead="Last year." if is_last else "Earlier forecasts.")


def issued_table(run: RunTables, stocks: list[StockForecast], most: int) -> Iterator[Table]:
    """Each stock's last `most` issued forecasts."""
    rows = []
    for one in stocks:
        for row in one.rows("issued")[-most:]:
            fish, came = Rounding.of(row["point"], one.past), row["observed"]
            miss = f"{100 * (came / row['point'] - 1):+.0f}%" if came >= 0 < row["point"] else ""
            rows.append(
                [
                    one.stock if len(stocks) > 1 else "",
                    str(row["year"]),
                    row["issued_on"][:10],
                    row["through"],
                    fish(row["point"]),
                    fish.between(row["lower"], row["upper"]),
                    fish(came),
                    miss,
                ]
            )
    if rows:
        headings = ["Stock", "Year", "Issued", "Counts through", "Forecast", "Range", "Run"]
        yield written(
            rows,
            [*headings, "Run against forecast"],
            "The forecasts that were issued.",
            text_columns=4,
        )


def issued_by_age(one: StockForecast) -> Iterator[Table]:
    issued = last_issued(one)
    ages = issued and one.rows("issued_by_age", year=issued["year"], issued_on=issued["issued_on"])
    if issued and ages:
        fish = Rounding.of(issued["point"], one.past)
        rows = [
            [
                f"Age {age['age']}",
                fish(age["point"]),
                fish.between(age["lower"], age["upper"]),
                fish(age["observed"]),
            ]
            for age in ages
            if fish.rounded(age["point"]) or age["observed"] > 0
        ]
        caption = f"The {issued['year']} forecast by age, and what came."
        yield written(rows, ["Age", "Forecast", "Range", "Run"], caption)


def _value(text: str) -> str:
    try:
        return number(float(text), 6)
    except ValueError:
        return text or "blank"


def changes(run: RunTables, with_settings: bool) -> Iterator[Block]:
    table = run.rows("changes")
    if "changes" not in run.tables:
        return
    new, revised = (run.rows("changes", kind=kind) for kind in ("new", "revised"))
    said = [f"The table has new values for {spans(new['year'])}."] if len(new) else []
    if not len(revised):
        said.append("No earlier value has been revised.")
    elif len(revised) > _MOST_CHANGES:
        said.append(f"The first {_MOST_CHANGES} of {len(revised)} revised values are shown.")
    settings = table[table["kind"] == "setting"]
    if len(settings):
        said.append(
            f"{len(settings)} of the settings {'has' if len(settings) == 1 else 'have'} changed."
        )
    yield Paragraph(" ".join(said), lead="Since the last issued forecast.")
    rows = [
        [
            row["stock"] if len(run.stocks) > 1 else "",
            f"{row['year']:.0f}",
            row["column"],
            _value(row["before"]),
            _value(row["after"]),
        ]
        for row in revised.head(_MOST_CHANGES).to_dict("records")
    ]
    if rows:
        yield written(
            rows,
            ["Stock", "Year", "Column", "Before", "Now"],
            "The revised values.",
            text_columns=3,
        )
    if with_settings and len(settings):
        titles = {"column": "Setting", "before": "Before", "after": "Now"}
        yield Table(settings.replace("", "not set"), titles, caption="The changed settings.")
