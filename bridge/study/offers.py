"""The usual models, and what a table lacks for each."""

import pandas as pd

from bridge.errors import ModelError
from bridge.formula import rcode
from bridge.models.by_age.each_age import AGE_COLUMNS
from bridge.r.locate import find_r
from bridge.report.model_words import account
from bridge.stocks.roles import Role
from bridge.study.loading.load import Loaded


def _lacks_r() -> str:
    try:
        find_r()
    except ModelError:
        return "R, which `salmon-bridge setup` installs"
    return ""


def _before_the_season(loaded: Loaded) -> dict[str, str]:
    stocks = list(loaded.archive.stocks.values())
    roles = [one for of_stock in loaded.roles.values() for one in of_stock]
    young = next((name for one in stocks for name in one.smolts), None)
    official = next((one.column for one in roles if one.role is Role.OUTSIDE), None)

    def unless(present: object, lacking: str) -> str:
        return "" if present else lacking

    spawners = unless(any(one.spawners for one in stocks), "a column of spawners")
    has_siblings = any(age.sibling(one.ages) for one in stocks for age in one.ages)
    siblings = unless(has_siblings, "returns by age, with two ages a year apart")
    outside = unless(official, "a column of someone else's forecasts")
    return {
        **dict.fromkeys(("auto", "last_year", "mean(4)"), ""),
        **dict.fromkeys(("smoothing", "arima"), _lacks_r()),
        f"rate({rcode.name(young or 'smolts')})": unless(young, "a count of smolts or fry"),
        **dict.fromkeys(("ricker", "ricker_kalman"), spawners),
        **dict.fromkeys(("sibling", "sibling_dynamic", "best_by_age"), siblings),
        "subsets": unless(
            any(len(one.covariates) > 1 for one in stocks), "two columns known before the run"
        ),
        f"outside({rcode.name(official or 'official')})": outside,
        f"blend({rcode.name(official or 'official')})": outside,
    }


def models_table(loaded: Loaded, in_season: bool) -> pd.DataFrame:
    """`lacks` is empty for a model that the table supports."""
    if in_season:
        lacking = dict.fromkeys(("auto", "preseason", "timing", "line"), "") | {"gam": _lacks_r()}
    else:
        lacking = _before_the_season(loaded)
    rows = [(spec, account(spec, in_season).what, lacks) for spec, lacks in lacking.items()]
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
