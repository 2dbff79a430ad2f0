"""From a study's table to each stock's years."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from bridge.errors import BridgeError, listing
from bridge.stocks import forecastr
from bridge.stocks.ages import looks_like_age
from bridge.stocks.broods import BroodLayout, read_broods
from bridge.stocks.roles import ColumnRole, Role
from bridge.stocks.series import Series, Stocks, read_yearly
from bridge.study.settings import Data, Study
from bridge.tables import columns as cols


def study_name(study: Study) -> str:
    return study.name or Path(study.data.file).stem


def check_named(frame: pd.DataFrame, data: Data) -> None:
    wide = data.has_ages and not data.age
    if not (data.time or data.brood_year) or not (data.target or wide):
        raise BridgeError(
            f"{cols.source_of(frame)}: say which columns hold the year and the run, with --time "
            f"and --target.\nIts columns are {listing(frame.columns, most=20)}."
        )
    if not wide:
        cols.find_column(frame, str(data.target))


def as_forecastr(study: Study, frame: pd.DataFrame) -> Study:
    """The study with what a ForecastR file says of itself filled in."""
    data = {
        "time": "Run_Year",
        "target": study.data.target or forecastr.abundance_column(frame),
        "age": ["Age_Class"] if forecastr.has_ages(frame) else [],
        "covariates": study.data.covariates or forecastr.filled_columns(frame, "Cov_"),
    }
    written = forecastr.first_value(frame, "Forecasting_Year") or ""
    year = study.forecast.year or (int(written) if written.isdecimal() else None)
    return study.model_copy(
        update={
            "name": study.name or forecastr.first_value(frame, "Stock_Name"),
            "data": study.data.model_copy(update=data),
            "forecast": study.forecast.model_copy(update={"year": year}),
        }
    )


def read_stocks(frame: pd.DataFrame, data: Data, name: str, read: Collection[str]) -> Stocks:
    def column(role: str | None) -> str | None:
        return cols.find_column(frame, role) if role else None

    time, brood_year, stock = column(data.time), column(data.brood_year), column(data.stock)
    spawners = column(data.spawners) or cols.match_column(frame.columns, "spawners")
    if spawners and not data.spawners and not frame[spawners].notna().any():
        spawners = None
    if data.add_years:
        shifted = str(time or brood_year)
        frame = frame.assign(**{shifted: cols.years(frame, shifted) + data.add_years})
    if data.first_year is not None:
        first = data.first_year
        stocks = cols.labels(frame, stock) if stock else [name] * len(frame)
        starts = [first if isinstance(first, int) else first.get(one, 0) for one in stocks]
        frame = frame[cols.years(frame, str(time or brood_year)) >= starts]
    if not data.has_ages:
        target = str(column(data.target))
        if target == time:
            raise BridgeError(f"{target} is both the time and the target.\nName two columns.")
        spawners = None if spawners == target else spawners
        return read_yearly(
            frame,
            time=str(time),
            target=target,
            name=name,
            stock=stock,
            spawners=spawners,
            region=column(data.region),
        )
    target = data.target or "returns"
    target = (
        cols.find_column(frame, target)
        if data.age
        else cols.match_column(frame.columns, target) or target
    )
    ages = [cols.find_column(frame, one) for one in data.age]
    layout = BroodLayout(
        target,
        time,
        brood_year,
        ages,
        data.age_notation,
        stock,
        None if spawners == target else spawners,
        column(data.region),
        dict.fromkeys(read),
    )
    return read_broods(frame, layout, name)


def layout_roles(frame: pd.DataFrame, data: Data, series: Series) -> list[ColumnRole]:
    """The roles of the columns that give the table its shape, and of any that were not read."""
    given = [
        (data.time, Role.YEAR, "The year of the run."),
        (data.brood_year, Role.YEAR, "The year in which the row's fish were spawned."),
        (data.stock, Role.STOCK, "Each stock is forecast on its own."),
        (data.region, Role.STOCK, "The stock's region."),
        (series.target, Role.TARGET, "The run to forecast."),
        *((name, Role.AGE, "The age class of the row's fish.") for name in data.age),
    ]
    roles = {
        column: ColumnRole(column, role, why)
        for name, role, why in given
        if name and (column := cols.match_column([*frame.columns, series.target], name))
    }
    read = {name.removesuffix(f"_{a.label}") for name in series.rows.columns for a in series.ages}
    for name in frame.columns if series.ages else ():
        if not data.age and looks_like_age(name):
            roles[name] = ColumnRole(name, Role.AGE, "The fish of one age class.")
        elif name not in read:
            why = "With ages, a column is used only if a model or --covariate names it."
            roles.setdefault(name, ColumnRole(name, Role.UNUSED, why))
    return list(roles.values())
