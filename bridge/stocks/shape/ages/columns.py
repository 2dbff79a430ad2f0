"""Find a wide table's columns of ages: one set among several, with its jacks and stragglers."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from bridge.arrays import Floats
from bridge.errors import Answer, BridgeError, Remedy, listing
from bridge.stocks import names
from bridge.stocks.ages import (
    OLDEST,
    Age,
    Written,
    jack_age,
    looks_like_age,
    parse_ages,
    split_label,
)
from bridge.stocks.evidence.parts import agreement
from bridge.stocks.roles import Role
from bridge.stocks.shape.draft import Draft
from bridge.stocks.shape.tidying import matching
from bridge.tables import columns as cols

_AGE_WORDS = r"ages?|aged|ageclass|r|a|n|x|p|rec|recruits?|returns?|ret|run|yo|yr|years?|olds?"
_AT_SEA = r"ocean|salt|sw"
_SET_WORDS = rf"{_AGE_WORDS}|{_AT_SEA}|{names.CATCH}|{names.ESCAPEMENT}|prop|pct|percent"


def age_sets(draft: Draft) -> list[list[str]]:
    """Sets of columns whose names differ only in an age. The plainly named set comes first."""
    groups: dict[tuple[str, str], dict[str, Written]] = {("", ""): {}}
    for name in draft.free:
        written = split_label(name)
        is_blank = draft.frame[name].isna().all()
        if (
            written
            and (draft.holds_numbers(name) or is_blank)
            and not names.says(name, names.EARLIER)
        ):
            key = ("", "") if written.is_plain else (written.before, written.after)
            groups.setdefault(key, {})[name] = written
    plain = groups.pop(("", ""))
    sets = _split_plain(plain) if len(plain) > 1 or (plain and draft.said.has_ages) else []
    return sets + [list(group) for key, group in groups.items() if _are_ages(draft, key, group)]


def _split_plain(plain: Mapping[str, Written]) -> list[list[str]]:
    """`age3` and `R4` may be one set, but `age3` and `R3` are not."""
    if len({(one.first, one.second) for one in plain.values()}) == len(plain):
        return [list(plain)]
    prefixes = dict.fromkeys(one.before for one in plain.values())
    return [[name for name, one in plain.items() if one.before == prefix] for prefix in prefixes]


def _are_ages(draft: Draft, key: tuple[str, str], group: Mapping[str, Written]) -> bool:
    if len(group) < 2 or any(np.mean(draft.numbers(name) < 0) > 0.1 for name in group):
        return False
    around = " ".join(key)
    if names.says(around, r"ages?|ageclass") or names.says(around, _AT_SEA):
        return not names.says(around, r"length|weight|size|cv|se|sd|sst|temp|mat|maturity")
    singles = [
        int(one.first) for one in group.values() if one.second is None and len(one.first) == 1
    ]
    if singles and (min(singles) < 2 or max(singles) > OLDEST):
        return False  # site1, site2 and site3.
    if names.says(around, _SET_WORDS) or "%" in around:
        return True
    total = sum_of(draft, list(group))
    return any(agreement(total, draft.numbers(n)) for n in draft.free_numbers if n not in group)


def sum_of(draft: Draft, columns: Sequence[str]) -> Floats:
    """Each row's sum, in which a blank adds nothing. It is blank if all are."""
    values = np.column_stack([draft.numbers(name) for name in columns])
    return np.where(np.isnan(values).all(axis=1), np.nan, np.nansum(values, axis=1))


def share_unit(draft: Draft, columns: Sequence[str]) -> float | None:
    """1 or 100, if that is what most rows of these columns add up to."""
    sums = sum_of(draft, columns)
    sums = sums[sums > 0]
    for unit in (1.0, 100.0):
        if len(columns) > 1 and len(sums) and np.mean(np.abs(sums / unit - 1) <= 0.025) >= 0.7:
            return unit
    return None


def find_age_columns(draft: Draft) -> None:
    """Fills `age_of`, or leaves it empty if the table has no ages."""
    given = draft.said.age_columns
    if given:
        labels = _listed(draft, given)
    elif sets := age_sets(draft):
        labels = {name: name for name in _choose(draft, sets)}
        _ask_about_ocean_ages(draft, list(labels))
    else:
        return
    parsed = parse_ages(dict.fromkeys(labels.values()), draft.said.age_notation, draft.source)
    draft.age_of = {name: parsed[label] for name, label in labels.items()}
    if not given:
        _check_distinct(draft)
        _add_jacks(draft)
    for name, age in draft.age_of.items():
        draft.assign(name, Role.AGE, f"The fish of age {age.label}.")
    if not given:
        _ask_about_stragglers(draft)
    draft.shape.wide = True
    if given or not all(map(looks_like_age, draft.age_of)):
        draft.shape.age_columns = given or _as_options(draft.age_of)


def _as_options(age_of: Mapping[str, Age]) -> list[str]:
    return [f"{name}={age.label}" for name, age in age_of.items()]


def _listed(draft: Draft, given: Sequence[str]) -> dict[str, str]:
    """Each column that the user listed, with the label to read its age from."""
    labels = {}
    for entry in given:
        wanted, age = entry, ""
        if "=" in entry and not cols.match_column(draft.frame.columns, entry):
            wanted, _, age = entry.rpartition("=")
        for name in matching(draft.frame, wanted.strip()):
            if not age and not split_label(name):
                raise BridgeError(
                    f"{draft.source}: the name {name} does not give its age.\n"
                    f"Add it, as in {Remedy('age_columns', f'{name}=3')}."
                )
            labels[name] = age.strip() or name
    return labels


def _choose(draft: Draft, sets: list[list[str]]) -> list[str]:
    counts = [one for one in sets if not share_unit(draft, one)] or sets
    sums = [sum_of(draft, one) for one in counts]
    chosen = None
    plain = [one for one in counts if looks_like_age(one[0])]
    if len(counts) == 1 or (draft.said.year and plain == counts[:1]):
        chosen = counts[0]
    elif wholes := [
        one for one, own in zip(counts, sums, strict=True) if agreement(sum(sums) - own, own)
    ]:
        chosen = wholes[0]
    elif len(counts) == 2 and _are_catch_and_escapement(counts):
        chosen = [*counts[0], *counts[1]]
        draft.warn(f"each age's run is its catch plus its escapement ({listing(chosen)}).")
    if chosen is None:
        answers = [Answer("", {"age_columns": one}) for one in counts]
        every = [name for one in counts for name in one]
        answers.append(Answer("to add them, age by age", {"age_columns": every}))
        firsts = listing(f"{one[0]} to {one[-1]}" for one in counts)
        raise draft.question(f"which set of ages is the run? There are {firsts}.", *answers)
    for name in (name for one in sets for name in one if name not in chosen):
        if not draft.is_named(name):
            draft.assign(
                name,
                Role.UNUSED,
                f"It is of a second set of ages; {Remedy('age_columns')} chooses the set.",
            )
    return chosen


def _are_catch_and_escapement(sets: list[list[str]]) -> bool:
    firsts = [one[0] for one in sets]
    return all(len(names.saying(firsts, kind)) == 1 for kind in (names.CATCH, names.ESCAPEMENT))


def _check_distinct(draft: Draft) -> None:
    ages = list(draft.age_of.values())
    twice = [name for name, age in draft.age_of.items() if ages.count(age) > 1]
    if twice and not names.saying(twice, names.CATCH):
        raise draft.question(
            f"{listing(twice[:4])} are the same age. Leave one out with {Remedy('ignore')}, or add them:",
            Answer("", {"age_columns": list(draft.age_of)}),
        )


def _ask_about_ocean_ages(draft: Draft, columns: list[str]) -> None:
    """Years at sea give the brood only with the years in fresh water."""
    written = {name: one for name in columns if (one := split_label(name))}
    if not all(names.says(name, _AT_SEA) and one.second is None for name, one in written.items()):
        return
    if names.says(columns[0], "ages?") and min(int(one.first) for one in written.values()) >= 2:
        return  # age3_ocean is the ocean's catch of age 3.
    raise draft.question(
        f"{listing(columns)} count years at sea. How many winters do the fish spend in fresh water?",
        *(
            Answer(
                f"if {winters}",
                {
                    "age_columns": [f"{n}={winters}.{one.first}" for n, one in written.items()],
                    "age_notation": "european",
                },
            )
            for winters in (0, 1, 2)
        ),
    )


def _add_jacks(draft: Draft) -> None:
    found = names.saying(
        draft.free_numbers, names.JACKS, but=f"{names.EARLIER}|rate|pct|percent|prop"
    )
    found = [name for name in found if name not in draft.age_of and not draft.is_named(name)]
    if len(found) != 1:
        return
    jacks = draft.numbers(found[0])
    youngest = min(age.total for age in draft.age_of.values())
    own = [name for name, age in draft.age_of.items() if age.total == youngest]
    if agreement(sum_of(draft, own), jacks) or youngest <= 2:
        draft.warn(f"{found[0]} is not added to the run, whose youngest age is {youngest} already.")
        return
    if share_unit(draft, list(draft.age_of)) and not share_unit(draft, [*draft.age_of, found[0]]):
        draft.warn(f"{found[0]} is not among the ages' shares, and is not used.")
        return
    draft.age_of[found[0]] = jack_age(draft.age_of.values())
    draft.jacks = found[0]


def _ask_about_stragglers(draft: Draft) -> None:
    """A column that is named like an age, but unlike the others, may hold part of the run."""
    have = {written.first for name in draft.age_of if (written := split_label(name))}
    prefixes = {written.before for name in draft.age_of if (written := split_label(name))}
    for name in draft.free_numbers:
        match = re.search(r"(?<!\d)\d(?:[._]\d)?(?!\d)", name)
        if not match or draft.is_named(name) or names.says(name, names.NOT_FISH):
            continue
        before = names.words(name[: match.start()])
        is_new = match[0] not in have and match[0] not in {a.label for a in draft.age_of.values()}
        if is_new and (before in prefixes or names.says(name, "ages?")):
            raise draft.question(
                f"{name} is named like an age, but not like {next(iter(draft.age_of))}.",
                Answer(
                    f"if it is age {match[0]}",
                    {"age_columns": [*_as_options(draft.age_of), f"{name}={match[0]}"]},
                ),
                Answer("if it is no part of the run", {"ignore": name}),
            )
