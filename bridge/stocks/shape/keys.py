"""What tells apart the rows of one year: an age, a stock, or something that the user must explain."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bridge.arrays import Mask
from bridge.errors import Answer, BridgeError, Remedy, listing
from bridge.stocks import names
from bridge.stocks.ages import split_label
from bridge.stocks.roles import Role
from bridge.stocks.shape.draft import Draft
from bridge.tables import columns as cols

_MOST_OFFERED = 4
_MORE_ROWS = 1.1  # A key tells apart this many times the rows that the other keys do.


def key_columns(draft: Draft) -> list[str]:
    return [draft.year, *draft.shape.age, *filter(None, [draft.shape.stock])]


def repeats(draft: Draft, keys: Sequence[str]) -> int:
    return int(draft.frame.duplicated(list(dict.fromkeys(keys))).sum())


def _holds_ages(column: "pd.Series[Any]") -> bool:
    labels = [f"{v:g}" if isinstance(v, float) else str(v) for v in column.dropna().unique()]
    ages = [one for one in labels if split_label(one)]
    if column.notna().mean() < 0.7:
        return False
    return 0 < len(labels) <= 60 and len(ages) >= max(len(labels) - 2, len(labels) / 2)


def _kinds(draft: Draft, keys: Sequence[str]) -> int:
    return len(draft.frame) - repeats(draft, keys)


def find_keys(draft: Draft) -> None:
    """The stock comes first: ages that differ only between stocks are no age classes."""
    frame, shape = draft.frame, draft.shape
    shape.age = [cols.find_column(frame, name) for name in shape.age]
    _find_stock(draft)
    _find_age(draft)
    if shape.stock:
        _merge_spellings(draft, shape.stock)


def _find_age(draft: Draft) -> None:
    frame, shape = draft.frame, draft.shape
    if not (shape.age or shape.wide or shape.age_columns or shape.shares):
        candidates = [
            name
            for name in names.saying(draft.free, names.AGE)
            if not split_label(name) and _holds_ages(frame[name])
        ]
        fresh, ocean = (
            names.saying(candidates, one)[:1] for one in (names.FRESHWATER, names.OCEAN)
        )
        others = [name for name in candidates if name not in fresh + ocean]
        options = [[name] for name in others] + [[a, b] for a in others for b in fresh + ocean]
        options = [fresh + ocean, *options] if fresh and ocean else [*options, ocean]
        keys = key_columns(draft)
        best = max(options, key=lambda option: _kinds(draft, keys + option))
        if _kinds(draft, keys + best) > _MORE_ROWS * _kinds(draft, keys):
            shape.age = best
    for name in shape.age:
        draft.assign(name, Role.AGE, "The age class of the row's fish.")
    if len(shape.age) == 1 and names.says(shape.age[0], names.OCEAN):
        draft.warn(
            f"{shape.age[0]} is read as the total age. If it counts only the years at sea, add a "
            f"column of freshwater ages, and name both with {Remedy('age')}."
        )


def stock_columns(draft: Draft) -> list[str]:
    """The columns that are named as stocks are, with names before numbers."""
    named = [name for pattern in names.STOCKS for name in names.saying(draft.free, pattern)]
    named = [name for name in dict.fromkeys(named) if draft.frame[name].notna().mean() > 0.5]
    labels = [name for name in named if not draft.holds_numbers(name)]
    numbered = [
        n for n in named if n not in labels and draft.frame[n].nunique() <= len(draft.frame) / 5
    ]
    return labels + numbered


def _find_stock(draft: Draft) -> None:
    frame, shape = draft.frame, draft.shape
    if shape.stock:
        shape.stock = cols.find_column(frame, shape.stock)
    elif candidates := stock_columns(draft):
        keys = key_columns(draft)
        kinds = {name: _kinds(draft, [*keys, name]) for name in candidates}
        best = next(name for name in candidates if kinds[name] >= 0.99 * max(kinds.values()))
        is_one_name = frame[best].nunique(dropna=False) == 1 and not draft.holds_numbers(best)
        if kinds[best] > _MORE_ROWS * _kinds(draft, keys) or (is_one_name and not draft.said.year):
            shape.stock = best
    if shape.stock:
        draft.assign(shape.stock, Role.STOCK, "Each stock is forecast on its own.")
    if shape.region:
        shape.region = cols.find_column(frame, shape.region)
        draft.assign(shape.region, Role.STOCK, "The stock's region.")


def _merge_spellings(draft: Draft, column: str) -> None:
    """`Wood` and `WOOD` are one stock, unless both have a row for the same year."""
    spellings: dict[str, list[str]] = {}
    for name in draft.frame[column].value_counts().index:
        if isinstance(name, str):
            spellings.setdefault(
                "".join(filter(str.isalpha, name.casefold())) + _digits(name), []
            ).append(name)
    for usual, *others in spellings.values():
        if not others:
            continue
        before, old = repeats(draft, key_columns(draft)), draft.frame
        changed = old[column].isin(others).to_numpy()
        draft.frame = old.assign(**{column: old[column].astype(object).mask(changed, usual)})
        if repeats(draft, key_columns(draft)) > before:
            draft.frame = old
            draft.warn(
                f"{listing(map(repr, [usual, *others]))} share years, so they are kept apart."
            )
        else:
            draft.warn(f"{listing(map(repr, others))} is read as {usual!r}.", changed)


def _digits(name: str) -> str:
    return " ".join(word for word in names.words(name).split() if word.isdecimal())


def settle_repeats(draft: Draft, keys: list[str], fish: list[str], what: str) -> None:
    """Add up the rows that share their keys, or ask. `what` names the keys in a message."""
    frame = draft.frame
    repeated = frame.duplicated(keys, keep=False).to_numpy()
    if not repeated.any():
        return
    if draft.said.add_rows:
        _add_rows(draft, keys, fish, what)
        return
    if draft.shape.stock and np.mean([repeated[at].any() for at in draft.stock_rows()]) <= 0.5:
        return  # Only the stocks that have repeats are refused.
    group = frame.groupby(keys, dropna=False).ngroup().to_numpy()
    first = group == group[repeated][0]
    same = f"the same {what} {'is' if len(set(keys)) == 1 else 'are'} repeated"
    if frame.duplicated().sum() == repeats(draft, keys):
        raise BridgeError(
            f"{cols.place(frame, np.flatnonzero(first))}: {same}, with the same "
            "values.\nRemove the copy."
        )
    years = frame[keys[0]]
    is_usual = years[repeated].nunique() > years.nunique() / 2
    telling = _telling_apart(draft, keys) if is_usual else []
    if is_usual and draft.shape.age and not telling:
        # ForecastR's files give one total age a row for each life history.
        draft.shape.add_rows = True
        _add_rows(draft, keys, fish, what)
        return
    answers = [Answer("if the rows are parts of one run, to add them up", {"add_rows": True})]
    seen = f"{same}. If a row is mistyped, correct it."
    if telling:
        column = telling[0]
        values = list(dict.fromkeys(cols.labels(frame[frame[column].notna()], column)))
        seen = f"{same}, with a row for each {column} ({listing(values, most=6)})."
        if not draft.shape.stock and keys[0] == draft.year:
            answers.append(Answer("to forecast each on its own", {"stock": column}))
        answers += [
            Answer("to use only those rows", {"where": {column: value}})
            for value in values[:_MOST_OFFERED]
        ]
    raise draft.question(seen, *answers, rows=first)


def _telling_apart(draft: Draft, keys: list[str]) -> list[str]:
    """Columns with few values that differ between the repeated rows, the most telling first."""
    frame, total = draft.frame, repeats(draft, keys)
    few = [
        name
        for name in draft.free
        if 1
        < frame[name].nunique()
        <= (12 if draft.holds_numbers(name) else max(len(frame) / 4, 3))
    ]
    left = {name: repeats(draft, [*keys, name]) for name in few}
    telling = [name for name in few if left[name] < 0.9 * total]
    return sorted(telling, key=lambda name: (draft.holds_numbers(name), left[name]))


def _total_rows(draft: Draft, keys: list[str]) -> Mask:
    """Rows labelled Total among the rows that are their parts."""
    frame = draft.frame
    labelled = np.zeros(len(frame), dtype=bool)
    for name in draft.free:
        if not draft.holds_numbers(name):
            totals = [v for v in frame[name].dropna().unique() if names.means_total(str(v))]
            labelled |= frame[name].isin(totals).to_numpy()
    groups = frame.groupby(keys, dropna=False).ngroup().to_numpy()
    return labelled & np.isin(groups, groups[~labelled])


def _add_rows(draft: Draft, keys: list[str], fish: list[str], what: str) -> None:
    if (totals := _total_rows(draft, keys)).any():
        draft.warn("labelled as totals, and so not added to their parts.", totals)
        draft.frame = draft.frame[~totals]
    frame = draft.frame
    group = frame.groupby(keys, dropna=False).ngroup().to_numpy()
    repeated = frame.duplicated(keys, keep=False).to_numpy()
    said = draft.mention if draft.said.add_rows else draft.warn
    said(f"rows with the same {what} are added together.", repeated)
    is_yearly = keys[0] == draft.year
    lacking = _lacking_a_part(draft, group) if is_yearly else np.zeros(len(frame), dtype=bool)
    if lacking.any():
        outcome = "adds nothing" if draft.shape.age else "leaves the run unknown"
        draft.warn(f"a part that other years have is absent, which {outcome}.", lacking)
    added = {}
    for name in fish:
        values = pd.Series(cols.numbers(frame, name))
        sums = values.groupby(group).transform("sum", min_count=1).to_numpy(float, copy=True)
        if is_yearly:
            sums[values.isna().groupby(group).transform("any").to_numpy()] = np.nan
        if not draft.shape.age:
            sums[lacking] = np.nan
        added[name] = sums
    differing = [
        name
        for name in draft.free
        if name not in fish and (frame[name].groupby(group).nunique() > 1).any()
    ]
    for name in differing:
        draft.assign(name, Role.UNUSED, "It differs between rows that were added together.")
    draft.frame = frame.assign(**added).drop(columns=differing)[~frame.duplicated(keys).to_numpy()]


def _lacking_a_part(draft: Draft, group: np.ndarray) -> Mask:
    """Rows whose year has fewer rows than is usual for their stock and age."""
    sizes = pd.Series(np.bincount(group)[group])
    kinds = [draft.frame[name].astype(str).to_numpy() for name in key_columns(draft)[1:]]
    usual = sizes.groupby(kinds).transform("median") if kinds else sizes.median()
    return np.asarray(sizes < usual)
