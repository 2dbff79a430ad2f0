"""From a study's table, once its shape is known, to each stock's years."""

from collections.abc import Collection
from pathlib import Path

from bridge.errors import Remedy
from bridge.options.study import Study
from bridge.options.table import Data
from bridge.stocks.broods import BroodLayout, read_broods
from bridge.stocks.roles import ColumnRole, Role
from bridge.stocks.series import Series, Stocks, read_yearly
from bridge.stocks.shape.draft import Draft
from bridge.tables import columns as cols

_SHAPING = (Role.YEAR, Role.STOCK, Role.TARGET, Role.AGE)


def study_name(study: Study) -> str:
    return study.name or Path(study.data.file).stem


def read_stocks(draft: Draft, data: Data, name: str, read: Collection[str]) -> Stocks:
    frame, shape, year = draft.frame, draft.shape, draft.year
    if data.add_years:
        frame = frame.assign(**{year: cols.years(frame, year) + data.add_years})
    if data.first_year is not None:
        first = data.first_year
        stocks = cols.labels(frame, shape.stock) if shape.stock else [name] * len(frame)
        starts = [first if isinstance(first, int) else first.get(one, 0) for one in stocks]
        frame = frame[cols.years(frame, year) >= starts]
    spawners = None if shape.spawners == draft.run else shape.spawners
    if not draft.has_ages:
        return read_yearly(
            frame,
            time=year,
            target=draft.run,
            name=name,
            stock=shape.stock,
            spawners=spawners,
            region=shape.region,
            keep_zeros=shape.keep_zeros,
        )
    layout = BroodLayout(
        target=draft.run,
        time=shape.time,
        brood_year=cols.find_column(frame, shape.brood_year) if shape.brood_year else None,
        age=shape.age,
        age_of=draft.age_of,
        notation=shape.age_notation,
        stock=shape.stock,
        spawners=spawners,
        region=shape.region,
        covariates=dict.fromkeys(read),
        not_counted=shape.not_counted,
        keep_zeros=shape.keep_zeros,
    )
    return read_broods(frame, layout, name)


def all_roles(draft: Draft, series: Series, settled: list[ColumnRole]) -> list[ColumnRole]:
    """Every column's role: those that shape the table, those of the stock, and those not read."""
    roles = {name: one for name, one in draft.roles.items() if one.role in _SHAPING}
    for one in (*settled, *draft.roles.values()):
        roles.setdefault(one.column, one)
    read = {name.removesuffix(f"_{a.label}") for name in series.rows.columns for a in series.ages}
    for name in draft.frame.columns if series.ages else ():
        if name in draft.parts:
            roles.setdefault(name, ColumnRole(name, Role.OUTCOME, f"It is a part of {draft.run}."))
        elif name not in read:
            why = f"With ages, a column is used only if a model or {Remedy('covariates')} names it."
            roles.setdefault(name, ColumnRole(name, Role.UNUSED, why))
    return list(roles.values())
