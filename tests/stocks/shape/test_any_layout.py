"""A known stock, written in a random mix of layouts and spellings, gives its own runs or a question."""

import os
import random

import pandas as pd
import pytest

from bridge.errors import Question
from tests.stocks.shape.made_up import (
    LINE,
    across,
    assert_reads,
    brood_table,
    forecast,
    grid,
    least_squares,
    long_table,
    return_table,
    runs,
    write,
    yearly_table,
)

SEEDS = range(int(os.environ.get("LAYOUT_SEEDS", 150)))
AGES = ["age3", "age4", "age5"]
NOTATIONS = [["3", "4", "5"], ["1.1", "1.2", "1.3"], ["1_1", "1_2", "1_3"], ["3_2", "4_2", "5_2"]]
AROUND = [
    "{}",
    "age{}",
    "Age {}",
    "R{}",
    "AgeClass_{}",
    "returns_age{}",
    "age{}_river",
    "Age-{} fish",
]


def _headings(rng):
    around, notation = rng.choice(AROUND), rng.choice(NOTATIONS)
    names = [around.format(label) for label in notation]
    if around.endswith("}") and rng.random() < 0.3:
        names[-1] += rng.choice(["+", " a/", "*"])
    if rng.random() < 0.15:
        names[0] = rng.choice(["jacks", "Jacks"])
    return dict(zip(AGES, names, strict=True))


def _wide(rng, table):
    total = table[AGES].sum(axis=1)
    if rng.random() < 0.4:
        table[rng.choice(["Total", "total_return", "Sum"])] = total
    if rng.random() < 0.2:
        table = table.fillna(0)
    return table.rename(columns=_headings(rng))


def _broods(rng, seed):
    year = rng.choice(["brood_year", "BY", "Brood Year", "BroodYear", "year", "Year"])
    spawners = rng.choice(["spawners", "Escapement", "esc"])
    table = brood_table(seed).rename(columns={"brood_year": year, "spawners": spawners})
    return _wide(rng, table), year


def _returns(rng, seed):
    year = rng.choice(["year", "Return Year", "run_year", "Yr"])
    return _wide(rng, return_table(seed).rename(columns={"year": year})), year


def _shares(rng, seed):
    table = return_table(seed)
    table[AGES] = table[AGES].div(runs(seed).array, axis=0).round(3) * rng.choice([1, 100])
    table[rng.choice(["run", "Total Run"])] = runs(seed).array
    return table.round(3).rename(columns=_headings(rng)), "year"


def _long(rng, seed):
    table = long_table(seed)
    table["age"] = table["age"].map(dict(zip((3, 4, 5), rng.choice(NOTATIONS), strict=True)))
    names = {"age": rng.choice(["age", "Age Class"]), "fish": rng.choice(["fish", "returns", "N"])}
    return table.rename(columns=names), "year"


def _parts(rng, seed):
    run, names = runs(seed), rng.choice([("catch", "escapement"), ("Harvest", "Spawners")])
    catch = pd.Series([round(one * rng.uniform(0.2, 0.6)) for one in run], run.index)
    table = pd.DataFrame({names[0]: catch, names[1]: run - catch})
    if rng.random() < 0.5:
        table[rng.choice(["run", "Total", "abundance"])] = run
    return table.reset_index(), "year"


def _yearly(_rng, seed):
    return yearly_table(seed), "year"


def _respell(rng, table, year):
    table = pd.DataFrame(grid(table)[1:], columns=table.columns, dtype=object)
    large = [n for n in table if n != year and isinstance(table[n][0], int) and table[n][0] > 999]
    if rng.random() < 0.25:
        table[large] = table[large].map(lambda value: value and f"{value:,}")
    for _ in range(rng.randrange(3) if large else 0):
        row, name = rng.randrange(len(table)), rng.choice(large)
        if table.loc[row, name] and str(table.loc[row, name]).replace(",", "").isdecimal():
            mark = rng.choice(["{} a/", "{}*", "~{}", "{} (prelim)"])
            table.loc[row, name] = mark.format(table.loc[row, name])
    spelling = rng.random()
    if spelling < 0.1:
        table[year] = [f"{one}/{(one + 1) % 100:02}" for one in table[year]]
    elif spelling < 0.25:
        table[year] = table[year].mask(table[year] == table[year].max(), f"{table[year].max()}*")
    if rng.random() < 0.2:
        table = table.replace("", rng.choice(["NA", "-", "n/a"]))
    return table


def _lay_out(rng, table, year):
    if rng.random() < 0.15:
        table = table[::-1]
    if table[year].is_unique and rng.random() < 0.15:
        return across(table)
    if rng.random() < 0.3:
        table = table[rng.sample(list(table.columns), table.shape[1])]
    rows = grid(table)
    if rng.random() < 0.3:
        for label in rng.sample(["Average", "Min", "Max", "10-yr mean"], 2):
            rows.append([label if name == year else 12345 for name in table])
    if any(" " in name for name in rows[0]) and rng.random() < 0.4:
        halves = [name.partition(" ") if " " in name else ("", "", name) for name in rows[0]]
        rows[:1] = [[half[0] for half in halves], [half[2] for half in halves]]
    if rng.random() < 0.3:
        rows = [["Table 4. Salmon returns to Test Creek"], [], *rows]
    if rng.random() < 0.3:
        rows += [[], ["a/ Preliminary."]]
    return rows


def _answer_truly(path, models, kind_of_year, **said):
    """Such a table may leave open which kind of year it has, and what a comma in a number is."""
    try:
        return forecast(path, models, **said)
    except Question as question:
        offered = [answer.settings for answer in question.answers]
        true = [one for one in offered if kind_of_year in one or one == {"decimal": "."}]
        assert true and not true[0].items() <= said.items(), question
        return _answer_truly(path, models, kind_of_year, **said | true[0])


@pytest.mark.parametrize("seed", SEEDS)
def test_the_true_runs_or_a_question(seed, tmp_path):
    rng = random.Random(seed)
    kind = rng.choice([_broods, _broods, _returns, _shares, _long, _parts, _yearly])
    table, year = kind(rng, seed)
    rows = _lay_out(rng, _respell(rng, table, year), year)
    path = write(tmp_path / rng.choice(["t.csv", "t.xlsx"]), rows, delimiter=rng.choice(",,\t"))
    models = LINE if kind is _yearly else "last_year"
    run = _answer_truly(path, models, "brood_year" if kind is _broods else "return_year")
    assert_reads(run, runs(seed))
    expected = least_squares(yearly_table(seed)) if kind is _yearly else runs(seed)[2024]
    assert run.forecast["point"][0] == pytest.approx(expected, rel=1e-9)
