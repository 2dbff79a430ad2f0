"""A made-up stock whose every number is known, and ways to write it down and read it back."""

import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bridge
from bridge.errors import Question

LAST = 2024
AGES = (3, 4, 5)


def brood_table(seed=1):
    """Broods 1998 to 2021, as they stand after the run of 2024."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"brood_year": range(1998, LAST - 2)})
    table["spawners"] = rng.lognormal(9.5, 0.4, len(table)).round()
    size = table["spawners"] * rng.lognormal(0.8, 0.5, len(table))
    for age, share in zip(AGES, (0.2, 0.5, 0.3), strict=True):
        fish = (size * share * rng.lognormal(0, 0.15, len(table))).round()
        table[f"age{age}"] = fish.where(table["brood_year"] + age <= LAST)
    return table


def return_table(seed=1):
    """The same fish by the year in which they came back, for the years that have every age."""
    broods = brood_table(seed).set_index("brood_year")
    ages = {f"age{age}": broods[f"age{age}"].set_axis(broods.index + age) for age in AGES}
    return pd.DataFrame(ages).dropna().rename_axis("year").reset_index()


def runs(seed=1):
    return return_table(seed).set_index("year").sum(axis=1)


def long_table(seed=1):
    table = return_table(seed).melt("year", var_name="age", value_name="fish")
    table["age"] = table["age"].str[-1].astype(int)
    return table.sort_values(["year", "age"], ignore_index=True)


def two_stocks():
    stocks = {"Wood": long_table(1), "Egegik": long_table(2)}
    return pd.concat(stocks, names=["stock"]).reset_index("stock").reset_index(drop=True)


def yearly_table(seed=1):
    """Runs to 2024, with two covariates that are also known for 2025."""
    rng = np.random.default_rng(seed)
    table = runs(seed).reindex(range(2003, LAST + 2)).rename("adults").reset_index()
    table["smolts"] = (table["adults"].fillna(30000) * rng.lognormal(3, 0.2, len(table))).round()
    table["sst"] = rng.normal(11, 0.7, len(table)).round(2)
    return table


LINE = {"line": {"formula": "log(adults) ~ smolts + sst", "bias": "none"}}


def least_squares(table):
    """What `LINE` must forecast for the table's last row."""
    x = np.column_stack([np.ones(len(table)), table["smolts"] / 1e5, table["sst"]])
    known = table.notna().all(axis=1).to_numpy()
    slopes = np.linalg.lstsq(x[known], np.log(table["adults"][known]), rcond=None)[0]
    return np.exp(x[-1] @ slopes)


def daily_table(seed=1, through="07-05"):
    """Counts from 20 June to 20 July, of which the last season stops on `through`."""
    rng = np.random.default_rng(seed)
    seasons = []
    for year in range(2012, LAST + 1):
        days = pd.date_range(f"{year}-06-20", f"{year}-07-20")
        curve = np.exp(-(((np.arange(31) - rng.normal(14, 1)) / 6) ** 2))
        count = (curve * rng.lognormal(8.5, 0.4) * rng.lognormal(0, 0.1, 31)).round() + 1
        seasons.append(pd.DataFrame({"date": days.strftime("%Y-%m-%d"), "count": count}))
    table = pd.concat(seasons, ignore_index=True)
    return table[table["date"] <= f"{LAST}-{through}"]


def season_totals(daily):
    return daily.groupby(daily["date"].str[:4].astype(int))["count"].sum()


def grid(table):
    """A table as the rows of a sheet, with its header first."""

    def cell(value):
        if pd.isna(value):
            return ""
        return int(value) if isinstance(value, float) and value.is_integer() else value

    return [list(table.columns), *([*map(cell, row)] for row in table.astype(object).to_numpy())]


def write(path, rows, merge=(), delimiter=","):
    rows = grid(rows) if isinstance(rows, pd.DataFrame) else rows
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([None if cell == "" else cell for cell in row])
        for cells in merge:
            book.active.merge_cells(cells)
        book.save(path)
    else:
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=delimiter).writerows(rows)
    return path


def across(table):
    return [list(row) for row in zip(*grid(table), strict=True)]


def forecast(source, models="last_year", **data):
    settings = {"data": data, "validation": {"schemes": ["hindcast"], "hindcast_from": LAST - 1}}
    return bridge.forecast(source, models=models, settings=settings)


def history(run):
    return run.tables["history"].dropna(subset="observed").set_index("year")["observed"]


def assert_reads(run, expected, tolerance=1e-12):
    """The run has these runs and no others, and forecasts the year after them."""
    found = history(run)
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, expected, rtol=tolerance)
    assert set(run.forecast["year"]) == {expected.index[-1] + 1}


def said_of(source, **data):
    """All that `inspect` prints."""
    return str(bridge.inspect(source, **data))


def read_runs(source, stock=None, /, **data):
    """The runs by year that `inspect` finds, of the one stock or of the named one."""
    found = bridge.inspect(source, **data).tables["runs"]
    found = found if stock is None else found[found["stock"] == stock]
    return dict(zip(found["year"], found["run"], strict=True))


def question_about(source, **data):
    with pytest.raises(Question) as raised:
        bridge.inspect(source, **data)
    return raised.value
