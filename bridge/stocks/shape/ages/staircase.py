"""Are the rows brood years or return years? A brood table ends in a staircase of unreturned ages."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bridge.errors import Answer, BridgeError, Remedy
from bridge.stocks import names
from bridge.stocks.age_rows import row_ages
from bridge.stocks.age_structure import MAIN_SHARE
from bridge.stocks.roles import Role
from bridge.stocks.shape.draft import Draft
from bridge.stocks.shape.target import likely_spawners
from bridge.stocks.shape.years import year_columns

_CLEARLY_CLOSER = 0.35  # A difference between two correlations.


def _by_total_age(draft: Draft) -> Iterator[pd.DataFrame]:
    """For each stock, the fish by the row's year and main total age."""
    years = draft.numbers(draft.year)
    columns = {name: draft.numbers(name) for name in draft.age_of or [draft.run]}
    for at in draft.stock_rows():
        if draft.age_of:
            cells = [
                (years[at], np.full(len(at), age.total), columns[n][at])
                for n, age in draft.age_of.items()
            ]
        else:
            try:
                ages = row_ages(draft.frame.iloc[at], draft.shape.age, draft.said.age_notation)
            except BridgeError:
                continue  # Reading the stock will say what is wrong.
            cells = [
                (
                    years[at],
                    np.array([age.total if age else np.nan for age in ages]),
                    columns[draft.run][at],
                )
            ]
        year, age, fish = (np.concatenate(parts) for parts in zip(*cells, strict=True))
        table = pd.Series(fish).groupby([year, age]).sum().unstack().fillna(0.0)
        main = table.loc[:, table.sum() >= MAIN_SHARE * table.to_numpy().sum()]
        if main.shape[1] > 1 and main.to_numpy().sum() > 0:
            yield main


def _steps(table: pd.DataFrame, end: str) -> bool:
    """Whether each older age's fish start or end just as many years sooner as it is older."""
    edges = {age + getattr(table.index[table[age] > 0], end)() for age in table.columns}
    return len(edges) == 1


def _siblings_share_a_row(table: pd.DataFrame) -> bool:
    """Whether an age follows its younger sibling in its own row, and not in the row before."""
    every_year = table.reindex(np.arange(table.index.min(), table.index.max() + 1))
    logs = {
        int(age): every_year[age].where(every_year[age] > 0).map(np.log) for age in table.columns
    }
    pairs = [(logs[age - 1], logs[age]) for age in logs if age - 1 in logs]
    pairs = [(younger, older) for younger, older in pairs if (younger + older).count() >= 10]
    with np.errstate(invalid="ignore", divide="ignore"):
        gains = [older.corr(younger) - older.corr(younger.shift(1)) for younger, older in pairs]
    return bool(gains) and bool(np.mean(gains) > _CLEARLY_CLOSER)


def _most(found: list[bool]) -> bool:
    return sum(found) > len(found) / 2


def ends_in_a_staircase(draft: Draft) -> bool:
    return _most([_steps(table, "max") for table in _by_total_age(draft)])


def settle_kind_of_year(draft: Draft) -> None:
    """Sets `brood_year` or `time` for a table with ages."""
    said, year = draft.said, draft.year
    if said.brood_year and not (said.time or said.return_year):
        if names.says(year, names.RETURN) and not ends_in_a_staircase(draft):
            draft.warn(
                f"{year} is read as the brood year, as you said, though its name says otherwise."
            )
        _settle(draft, True, "")
    elif said.return_year or said.brood_year:
        _settle(draft, False, "")
    else:
        _judge(draft)


def _judge(draft: Draft) -> None:
    said, year = draft.said, draft.year
    named_brood = names.says(year, names.BROOD)
    named_return = names.says(year, names.RETURN) and not named_brood
    if named_brood and said.time:
        raise _question(
            draft,
            f"with ages, {Remedy('time')} is the return year, but {year} is named as a brood year.",
        )
    if named_brood:
        _settle(draft, True, " Its name says so.")
        return
    if draft.shape.age and names.saying(year_columns(draft), names.BROOD):
        _settle(draft, False, " The brood year has a column of its own.")
        return
    tables = list(_by_total_age(draft))
    if _most([_steps(table, "max") for table in tables]):
        seen = "the last rows lack their older ages, as broods that have not all returned do."
        # With two ages, one blank cell makes the same picture.
        is_weak = all(table.shape[1] == 2 for table in tables) and len(tables) == 1
        if named_return or said.time or is_weak:
            raise _question(draft, seen)
        _settle(draft, True, f" {seen.capitalize()}")
        return
    if not (named_return or said.time):
        if _most([_steps(table, "min") for table in tables]):
            raise _question(draft, "the first rows lack their younger ages, as in a brood table.")
        if names.saying([draft.run, *draft.frame.columns], names.RECRUITS):
            raise _question(
                draft, "it has recruits, as a brood table does, but its last row has every age."
            )
        # Shares of one total rise and fall together in any table.
        if not draft.shape.shares and _most([_siblings_share_a_row(table) for table in tables]):
            raise _question(draft, "the ages of one row rise and fall together, as one brood's do.")
    _settle(
        draft,
        False,
        ""
        if said.time
        else f" Every age has returned in the last row. If the rows are broods, use {Remedy('brood_year')}.",
    )


def _question(draft: Draft, seen: str) -> BridgeError:
    spawners = None if draft.said.year or draft.said.spawners else likely_spawners(draft)
    more = {"spawners": spawners} if spawners else {}
    return draft.question(
        f"{seen} Which year is {draft.year}?",
        Answer(
            "if it is the year in which the row's fish were spawned",
            {"brood_year": draft.year, **more},
        ),
        Answer("if it is the year in which they came back", {"return_year": draft.year, **more}),
    )


def _settle(draft: Draft, is_brood: bool, evidence: str) -> None:
    shape, year = draft.shape, draft.year
    if is_brood:
        shape.time, shape.brood_year = None, year
        draft.assign(year, Role.YEAR, f"The year in which the row's fish were spawned.{evidence}")
    else:
        shape.time = year
        draft.assign(year, Role.YEAR, f"The year of the run.{evidence}")
