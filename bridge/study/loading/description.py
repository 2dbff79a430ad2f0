"""What was read, as tables: for `inspect`, and for a run's report."""

from typing import Any

import numpy as np
import pandas as pd

from bridge.errors import listing, spans
from bridge.report.lookup import number
from bridge.stocks.ages import Age
from bridge.stocks.series import Cohort, Series
from bridge.study.loading.load import Loaded
from bridge.study.loading.shaping import Shaped

_LAST_RUNS = 3


def shape_name(shaped: Shaped) -> str:
    draft = shaped.draft
    if shaped.daily:
        return "weekly counts" if shaped.daily.columns.form == "week" else "daily counts"
    if not draft.has_ages:
        return "yearly runs"
    return "returns by age" if draft.shape.time else "brood table"


def shape_sentence(shaped: Shaped) -> str:
    draft, shape = shaped.draft, shaped.draft.shape
    kind = shape_name(shaped)
    parts = [f"a {kind}" if kind == "brood table" else kind]
    if shaped.daily:
        parts += [
            f"the day from {shaped.daily.columns}",
            f"the count from {' + '.join(shaped.daily.streams)}",
        ]
    else:
        cohort = draft.cohort
        if kind == "brood table":
            cohort = Cohort.ENTRY if shape.entry_year else Cohort.BROOD
        if draft.cohort:
            parts = [f"the whole return of each {draft.cohort.noun}"]
        elif cohort is Cohort.ENTRY:
            parts = ["a table of smolt cohorts by age"]
        parts.append(f"the {cohort.year_words if cohort else 'year'} in {draft.year}")
        if shape.stock:
            parts.append(f"the stock in {shape.stock}")
        if shape.age:
            parts.append(f"the age in {listing(shape.age)}")
        run = " + ".join(draft.parts) or draft.run
        if draft.stacked:
            run = f"each of {shape.target}"
        if shape.shares:
            parts.append(f"the run in {run}, divided by the shares {listing(draft.age_of, most=4)}")
        elif draft.age_of:
            parts.append(f"the fish in {listing(draft.age_of, most=6)}")
        else:
            parts.append(f"the {'fish' if shape.age else 'run'} in {run}")
        if shape.spawners and draft.has_ages:
            parts.append(f"the spawners in {shape.spawners}")
    return f"{draft.source} is read as {parts[0]}, with {'; '.join(parts[1:])}."


def _age_words(age: Age) -> str:
    said = [f"{age.total} years"] if age.gives_brood and age.label != str(age.total) else []
    if not age.gives_brood and age.label.startswith("x."):
        said = [f"{age.years_at_sea(None)} at sea"]
    if not age.counted:
        said.append("not counted")
    return f"{age.label} ({', '.join(said)})" if said else age.label


def _stock_row(series: Series) -> dict[str, Any]:
    """Only the years before the forecast, which are all that it uses."""
    years = [year for year in series.observed_years.tolist() if year < (series.year or year + 1)]
    return {
        "stock": series.stock,
        "years": years,
        "ages": [_age_words(age) for age in series.ages],
        "last_runs": {year: series.observed(year) for year in years[-_LAST_RUNS:]},
        "forecast_year": series.year,
    }


def stocks_table(loaded: Loaded) -> pd.DataFrame:
    return pd.DataFrame([_stock_row(series) for series in loaded.archive.stocks.values()])


def runs_table(loaded: Loaded) -> pd.DataFrame:
    stocks = loaded.archive.stocks
    known = [series.values[~np.isnan(series.values)] for series in stocks.values()]
    return pd.DataFrame(
        {
            "stock": np.repeat(np.array(list(stocks), dtype=object), [len(one) for one in known]),
            "year": np.concatenate([series.observed_years for series in stocks.values()]),
            "run": np.concatenate(known),
        }
    )


def columns_table(loaded: Loaded, stocks: list[str]) -> pd.DataFrame:
    return pd.DataFrame(
        [(s, one.column, str(one.role), one.why) for s in stocks for one in loaded.roles[s]],
        columns=["stock", "column", "role", "why"],
    )


def _cohort_sentence(
    series: Series, cohort: Cohort, years: list[int], last: dict[int, float]
) -> str:
    returns = listing(f"{number(run)} from {cohort.noun} {year}" for year, run in last.items())
    back = f", of which {number(series.returned)} are already back" if series.returned else ""
    return (
        f"Returns of the {cohort.noun}s of {spans(years) or 'no year'}. The last: {returns or 'none'}. "
        f"The forecast is of the whole return of {cohort.noun} {series.year}{back}"
    )


def reading_table(shaped: Shaped, loaded: Loaded) -> pd.DataFrame:
    """The shape, each stock's record, and the harmless changes. The others are the run's notes."""
    rows = [("", "shape", shape_sentence(shaped))]
    for one in map(_stock_row, loaded.archive.stocks.values()):
        text = f"Runs for {spans(one['years']) or 'no year'}"
        if one["ages"]:
            text += f", of ages {listing(one['ages'], most=30)}"
        last = listing(f"{number(run)} in {year}" for year, run in one["last_runs"].items())
        text += f". The last: {last}." if last else "."
        text += f" The year to forecast is {one['forecast_year']}"
        if (series := loaded.archive.stocks[one["stock"]]).cohort:
            text = _cohort_sentence(series, series.cohort, one["years"], one["last_runs"])
        if shaped.study.inseason and shaped.counts:
            counted = loaded.archive.stocks[one["stock"]].observed(one["forecast_year"], "count")
            text += f", with {number(counted)} counted through {shaped.study.inseason.through}"
        rows.append((one["stock"], "runs", f"{text}."))
    rows += [("", "passed over", text) for text in shaped.draft.mentions]
    return pd.DataFrame(rows, columns=["stock", "topic", "text"])
