"""Find a wide table's columns of sea ages, and what must be known of the years in fresh water."""

import numpy as np

from bridge.errors import Answer, listing
from bridge.stocks import names
from bridge.stocks.evidence.parts import agreement
from bridge.stocks.sea_ages import (
    MULTI,
    REPEAT,
    ask_freshwater,
    split_sea_label,
    winters_at_sea,
)
from bridge.stocks.shape.draft import Draft
from bridge.stocks.shape.sums import share_unit, sum_of

_FEW_FISH = 10
NOT_COUNTS = (
    r"weight|wt|kg|vekt|tonnes?|length|size|cv|se|sd|sst|temp|rates?|survival|lower|upper|(sd|log|ln|cv|var)\w*"
    rf"|{names.EARLIER}"
)


def sea_age_sets(draft: Draft) -> list[dict[str, str]]:
    """Sets of columns whose names differ only in a sea age, each column with its age's label."""
    groups: dict[str, dict[str, str]] = {}
    for name in draft.free_numbers:
        written = split_sea_label(name)
        if written and not names.says(written.around, NOT_COUNTS):
            groups.setdefault(written.around, {})[name] = written.label
    for name in draft.free_numbers:
        # Where the young fish are called grilse, the older ones are called salmon.
        around = " ".join(word for word in names.words(name).split() if word != "salmon")
        group = groups.get(around, {})
        if names.says(name, "salmon") and len(group) == 1 and names.saying(group, "grilse"):
            group[name] = MULTI
    sets = []
    for around, group in groups.items():
        group = _without_subtotal(draft, group)
        youngest = min(
            (n for one in group.values() if (n := winters_at_sea(one)) is not None), default=2
        )
        is_rate = "%" in around and not share_unit(draft, list(group))
        # age3_ocean, with no younger class, is the ocean's catch of age 3.
        is_total_age = youngest >= 2 and names.says(around, "ages?")
        are_distinct = len(set(group.values())) == len(group) > 1
        if are_distinct and not (is_rate or is_total_age) and _could_be_fish(draft, list(group)):
            sets.append(group)
    return sets


def _could_be_fish(draft: Draft, columns: list[str]) -> bool:
    """Small fractions beside a column of large counts are some statistic of the ages."""
    largest = np.nanmax(sum_of(draft, columns))
    if share_unit(draft, columns) or largest >= _FEW_FISH:
        return True
    others = [name for name in draft.free_numbers if name not in columns]
    return not any(np.nanmax(draft.numbers(name), initial=0) > 10 * _FEW_FISH for name in others)


def _without_subtotal(draft: Draft, group: dict[str, str]) -> dict[str, str]:
    """Beside 2SW, MSW is usually all the older fish together, and must not be added to them."""
    multi = next((name for name, label in group.items() if label == MULTI), None)
    older = [n for n, label in group.items() if label == REPEAT or (winters_at_sea(label) or 0) > 1]
    maiden = [name for name in older if group[name] != REPEAT]
    if multi is None or not maiden:
        return group
    values = draft.numbers(multi)
    if any(agreement(sum_of(draft, parts), values) for parts in (older, maiden)):
        return {name: label for name, label in group.items() if name != multi}
    if not (values < sum_of(draft, maiden)).any():
        return {name: label for name, label in group.items() if name not in maiden}
    return group


def check_cohorts_can_be_placed(draft: Draft) -> None:
    """A cohort's fish are given their year of return by their age, which must reach back that far."""
    shape = draft.shape
    repeats = [name for name, age in draft.age_of.items() if age.label == REPEAT]
    if repeats and not shape.time:
        others = [f"{n}={age.label}" for n, age in draft.age_of.items() if n not in repeats]
        raise draft.question(
            f"the rows are cohorts, and {listing(repeats)} does not say in which year its fish came back.",
            Answer(
                "to forecast the first-time spawners", {"age_columns": others, "ignore": repeats}
            ),
        )
    if not draft.gives_broods and (draft.said.spawners or (shape.brood_year and not shape.time)):
        seen = "the ages count only the years at sea, which do not lead back to the brood."
        raise ask_freshwater(seen).within(draft.source)
