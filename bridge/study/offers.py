"""The usual models, and what a table lacks for each."""

import pandas as pd

from bridge.catalog.describing import describe
from bridge.catalog.entries import INSEASON_MODELS, MODELS
from bridge.catalog.entry import Need
from bridge.catalog.parsing import parse_model
from bridge.errors import ModelError
from bridge.formula import rcode
from bridge.models.by_age.model import AGE_COLUMNS
from bridge.r.locate import find_r
from bridge.r.pin import Pin
from bridge.stocks.roles import Role
from bridge.study.loading.load import Loaded


def _has_r() -> bool:
    if Pin.by_default():
        return True  # It is installed when first needed, which must not be now.
    try:
        find_r()
    except ModelError:
        return False
    return True


def _needs_met(loaded: Loaded) -> dict[Need, str | bool | None]:
    """For each need, the column that meets it, or else whether it is met."""
    stocks = list(loaded.archive.stocks.values())
    roles = [one for of_stock in loaded.roles.values() for one in of_stock]
    return {
        Need.SPAWNERS: any(one.spawners for one in stocks),
        Need.SIBLINGS: any(age.sibling(one.ages) for one in stocks for age in one.ages),
        Need.SMOLTS: next(
            iter([*(name for one in stocks for name in one.smolts), *loaded.predictors]), None
        ),
        Need.COVARIATES: any(len(one.covariates) > 1 for one in stocks),
        Need.OUTSIDE: next((one.column for one in roles if one.role is Role.OUTSIDE), None),
        Need.R: _has_r(),
    }


def models_table(loaded: Loaded, in_season: bool) -> pd.DataFrame:
    """`lacks` is empty for a model that the table supports."""
    met, rows = _needs_met(loaded), []
    for entry in (INSEASON_MODELS if in_season else MODELS).values():
        if not entry.offered:
            continue
        found = met[entry.needs] if entry.needs else True
        example = "smolts" if entry.needs is Need.SMOLTS else "official"
        text = entry.offered.format(column=rcode.name(found if isinstance(found, str) else example))
        what = describe(parse_model(text), in_season).what
        what = what.partition(". ")[0].rstrip(".") + "."
        rows.append((text, what, "" if found else str(entry.needs)))
    rows.sort(key=lambda row: bool(row[2]))
    return pd.DataFrame(rows, columns=["model", "what", "lacks"])


def formula_columns(loaded: Loaded) -> list[str]:
    """The run, and then the columns that a formula might predict it from, as R writes them."""
    series = next(iter(loaded.archive.stocks.values()))
    taken = {series.time, series.target, *(age.column for age in series.ages)}
    names = [name for name in series.rows.columns if name not in taken]
    if series.ages:
        unused = [one.column for one in loaded.roles[series.stock] if one.role is Role.UNUSED]
        names = [*AGE_COLUMNS, *series.covariates, *unused]
    return [rcode.name(name) for name in dict.fromkeys([series.target, *names])]
