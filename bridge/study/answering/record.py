"""Each forecast as it was issued, beside the run that came."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bridge.runs.run import Run
from bridge.stocks.series import Series
from bridge.tables import columns as cols

_FORECAST = ["stock", "year", "model", "point", "lower", "upper"]
# `through` is the last day counted, for a forecast that was issued in season.
_COLUMNS = [*_FORECAST, "observed", "level", "issued_on", "through"]
_BY_AGE = ["stock", "year", "age", "point", "lower", "upper", "observed", "issued_on"]


def same_stocks(then: Sequence[str], now: Sequence[str], has_stock_column: bool) -> dict[str, str]:
    """Each earlier stock's name today. A lone stock is named for its file, which may be renamed."""
    if len(then) == len(now) == 1 and not has_stock_column:
        return {then[0]: now[0]}
    today = {name.strip().casefold(): name for name in now}
    return {name: today[key] for name in then if (key := name.strip().casefold()) in today}


def _own(run: Run) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What a run itself put forward, in total and by age."""
    when = run.record.get("issued") or run.record["created"]
    through = str(run.record["study"].get("inseason", {}).get("through", ""))
    chosen = run.forecast[run.forecast["selected"]][_FORECAST]
    ages = run.tables.get("forecast_by_age", pd.DataFrame(columns=[*_BY_AGE, "model"]))
    ages = ages.merge(chosen[["stock", "model"]], on=["stock", "model"])
    totals = chosen.assign(level=run.record["level"], issued_on=when, through=through)
    return totals, ages.assign(issued_on=when)


def _from_column(stocks: Mapping[str, Series], column: str) -> Iterator[dict[str, Any]]:
    for stock, series in stocks.items():
        if not (name := cols.match_column(series.rows.columns, column)):
            raise cols.unknown_column(series.rows.source, column, series.rows.columns)
        for year, point in zip(series.rows.labels.tolist(), series.rows.numbers(name), strict=True):
            if not np.isnan(point) and year <= (series.year or year):
                yield {"stock": stock, "year": year, "model": name, "point": point}


def issued_tables(
    earlier: Sequence[tuple[Run, Mapping[str, str]]],
    stocks: Mapping[str, Series],
    column: str | None,
) -> dict[str, pd.DataFrame]:
    """`earlier` has each issued run, with its stocks' names today. `column` holds older forecasts."""
    totals: list[Any] = []
    ages: list[Any] = []
    for run, names in earlier:
        own = _own(run)
        # A run also brings the record that it was given, whose runs may no longer be at hand.
        for rows, name, table in zip((totals, ages), ("issued", "issued_by_age"), own, strict=True):
            for row in [
                *run.tables.get(name, table[:0]).to_dict("records"),
                *table.to_dict("records"),
            ]:
                if row["stock"] in names:
                    rows.append(row | {"stock": names[row["stock"]]})
    if column:
        # The column is read afresh, but gives way to a stored run of the same year.
        totals = [row for row in totals if row["issued_on"]]
        stored = {(row["stock"], row["year"]) for row in totals if not row["through"]}
        totals += [r for r in _from_column(stocks, column) if (r["stock"], r["year"]) not in stored]
    for row in totals:
        row["observed"] = stocks[row["stock"]].observed(row["year"])
    for row in ages:
        series = stocks[row["stock"]]
        of_age = next((age.column for age in series.ages if age.label == row["age"]), None)
        is_in = of_age and not np.isnan(series.observed(row["year"]))
        row["observed"] = series.observed(row["year"], of_age) if is_in else np.nan
    return {
        "issued": _in_order(totals, _COLUMNS, ["issued_on"]),
        "issued_by_age": _in_order(ages, _BY_AGE, ["issued_on", "age"]),
    }


def _in_order(rows: list[Any], columns: list[str], keys: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=columns)
    for name in {"issued_on", "through"}.intersection(columns):
        table[name] = table[name].astype(object).fillna("").astype(str)
    table = table.drop_duplicates(["stock", "year", *keys])
    return table.sort_values(["stock", "year", "issued_on"], kind="stable", ignore_index=True)
