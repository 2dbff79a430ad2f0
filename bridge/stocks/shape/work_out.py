"""The steps from a tidy table to its shape, for a table of years or of broods."""

import numpy as np

from bridge.errors import BridgeError, Remedy, listing
from bridge.stocks import names
from bridge.stocks.ages import parse_ages
from bridge.stocks.roles import Role
from bridge.stocks.shape import keys, years
from bridge.stocks.shape.ages.columns import age_sets, find_age_columns, sum_of
from bridge.stocks.shape.ages.staircase import ends_in_a_staircase, settle_kind_of_year
from bridge.stocks.shape.ages.totals import settle_total
from bridge.stocks.shape.draft import Draft
from bridge.stocks.shape.target import find_spawners, find_target
from bridge.tables import columns as cols


def work_out(draft: Draft, full_years: bool = True) -> None:
    """`full_years` lets years of two digits be written in full."""
    said, shape = draft.said, draft.shape
    if said.time and said.time == said.brood_year:  # A question's answer, added to the command.
        said.time = shape.time = None
    years.find_year(draft)
    draft.assign(draft.year, Role.YEAR, "The year of the run.")
    if full_years:
        years.write_years_in_full(draft)
    keys.find_keys(draft)
    if not shape.age:
        _find_wide_ages(draft)
    if draft.age_of:
        settle_total(draft)
    else:
        find_target(draft)
    if not shape.stock or len(draft.stock_rows()) == 1:
        years.check_sequence(draft)
    fish = list(draft.age_of) or [draft.run]
    years.check_ends(draft, sum_of(draft, fish) > 0)
    find_spawners(draft)
    fish += [name for name in (draft.run, *draft.parts) if name in draft.frame.columns]
    if shape.spawners and not shape.age:
        fish.append(shape.spawners)
    what = listing([*filter(None, [shape.stock]), draft.year, *shape.age])
    keys.settle_repeats(draft, keys.key_columns(draft), list(dict.fromkeys(fish)), what)
    if draft.has_ages:
        settle_kind_of_year(draft)
    else:
        shape.time, shape.brood_year, shape.return_year = draft.year, None, None
        if names.says(draft.year, names.BROOD) or said.brood_year:
            draft.assign(
                draft.year, Role.YEAR, "The brood year. A row's run is that brood's return."
            )
    _warn_of_flags(draft)


def _find_wide_ages(draft: Draft) -> None:
    said = draft.said
    if said.time and said.target and not (said.has_ages or said.not_counted):
        _warn_of_broods(draft)
        return
    target = cols.match_column(draft.frame.columns, said.target or "")
    if not said.has_ages and any(target in one for one in age_sets(draft)):
        return
    find_age_columns(draft)
    if not draft.age_of and (said.wide or said.shares or said.not_counted):
        raise BridgeError(
            f"{draft.source} has no age classes among {listing(draft.frame.columns, most=20)}.\n"
            f"Name a column of ages with {Remedy('age')}, or each "
            f"age's column with {Remedy('age_columns', 'NAME=4')}."
        )
    broods = names.saying(years.year_columns(draft), names.BROOD)
    if draft.age_of and broods and not said.year:
        # A row of several ages has one brood year only if it is a brood.
        draft.assign(draft.year, Role.UNUSED, f"The rows are read by {broods[0]}.")
        draft.year = broods[0]
        draft.assign(draft.year, Role.YEAR, "")


def _warn_of_broods(draft: Draft) -> None:
    """The user asked for totals by year. Say so if they are the totals of broods."""
    for columns in age_sets(draft)[:1]:
        try:
            draft.age_of = parse_ages(columns, draft.said.age_notation, draft.source)
        except BridgeError:
            return
        if ends_in_a_staircase(draft):
            draft.warn(
                f"{listing(columns)} end in a staircase, so each row looks like a brood, and the last "
                "ones have not all returned. "
                f"To forecast a year's run, use {Remedy('brood_year', draft.year)} "
                f"in place of {Remedy('time')}."
            )
        draft.age_of = {}


def _warn_of_flags(draft: Draft) -> None:
    if draft.said.where:
        return
    for name in names.saying(draft.free_numbers, r"use|useflag|include"):
        values = draft.numbers(name)
        if set(values[~np.isnan(values)]) <= {0, 1} and (values != 1).any():
            draft.warn(
                f"{name} is not 1 on {np.count_nonzero(values != 1):,} rows, which are used all the "
                f"same. To leave them out, add {Remedy('where', {name: 1})}."
            )
