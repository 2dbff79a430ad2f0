"""A study's other tables: those joined to its years, and the pink salmon stocks."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from bridge.arrays import Floats
from bridge.errors import BridgeError
from bridge.options.table import Join, Pink
from bridge.stocks.joins import by_year, with_columns
from bridge.stocks.series import Series, read_yearly
from bridge.study.inputs import Inputs
from bridge.study.loading.cohorts import LifeStages
from bridge.tables import columns as cols

_PINK_LIFE = 2


def read_join(join: Join, inputs: Inputs) -> Mapping[str | None, pd.DataFrame]:
    """The joined table's rows for each stock, or under None if they serve all stocks."""
    frame = inputs.table(join, text=list(filter(None, [join.stock])))
    if join.stock is None:
        return {None: frame}
    stocks = cols.labels(frame, cols.find_column(frame, join.stock))
    if join.names:
        table = inputs.table(join.names)
        ids, labels = (
            cols.labels(table, cols.find_column(table, c)) for c in (join.names.id, join.names.name)
        )
        name_of = dict(zip(ids, labels, strict=True))
        stocks = [name_of.get(one, one) for one in stocks]
    parts: dict[str | None, pd.DataFrame] = {
        str(s): part for s, part in frame.groupby(np.array(stocks))
    }
    return {None: frame.iloc[:0], **parts}


def add_joined(
    series: Series, join: Join, parts: Mapping[str | None, pd.DataFrame], winters: int | None = None
) -> Series:
    if taken := [name for name in _wanted(join) if name in series.rows.columns]:
        raise BridgeError(
            f"{cols.source_of(parts[None])}: {series.rows.source} has a column {taken[0]} already.\n"
            f'Join it under another name: columns = {{ new_name = "{taken[0]}" }}'
        )
    columns: dict[str, Floats] = {}
    for name in _wanted(join):
        earlier = partial(joined_values, series, join, parts, name)
        if join.by == "return":
            columns[name] = earlier(0)
        else:
            columns |= LifeStages(series, winters).spread(name, join.by, earlier)
    return with_columns(series, columns)


def _wanted(join: Join) -> dict[str, str]:
    return join.columns if isinstance(join.columns, dict) else {name: name for name in join.columns}


def joined_values(
    series: Series, join: Join, parts: Mapping[str | None, pd.DataFrame], name: str, back: int
) -> Floats:
    """A joined column, `back` years before each of the stock's rows."""
    part = parts.get(series.stock, parts[None])
    time, column = (cols.find_column(part, one) for one in (join.time, _wanted(join)[name]))
    return by_year(part, time, column, series.rows.labels - back - join.lag)


def pink_region(series: Series, pink: Pink | None) -> str:
    return pink.regions.get(series.region, series.region) if pink else series.region


def read_pinks(pink: Pink, inputs: Inputs) -> dict[str, Series]:
    """Pink stocks by return year, which is when a brood's survival becomes known."""
    frame = inputs.table(pink)
    roles = (pink.brood_year, pink.recruits, pink.spawners, pink.stock, pink.region)
    time, target, spawners, stock, region = (cols.find_column(frame, name) for name in roles)
    frame = frame.assign(**{time: cols.years(frame, time) + _PINK_LIFE})
    stocks = read_yearly(
        frame, time=time, target=target, name="", stock=stock, spawners=spawners, region=region
    )
    if stocks.refused:
        raise BridgeError(next(iter(stocks.refused.values())))
    return stocks.series
