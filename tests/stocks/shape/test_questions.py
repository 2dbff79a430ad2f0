"""Each kind of question: the command asks it, and its advice, typed as shown, gives the truth."""

import shlex

import pandas as pd
import pytest

import bridge
from tests.stocks.shape.made_up import (
    assert_reads,
    brood_table,
    daily_table,
    long_table,
    return_table,
    runs,
    season_totals,
    write,
)
from tests.support import invoke

AGES = ["age3", "age4", "age5"]


def _renamed(table, *headings):
    return table.rename(columns=dict(zip(AGES, headings, strict=True)))


def _two_sets():
    table = brood_table()
    hatchery = brood_table(2)[AGES].add_prefix("hatchery_")
    return table.drop(columns=AGES).join(table[AGES].add_prefix("wild_")).join(hatchery)


def _by_gear():
    both = {"gillnet": runs(1), "seine": runs(2)}
    return pd.concat(both, names=["gear"]).rename("run").reset_index()


def _sampled():
    """The ages of 1 fish in 50, beside the whole run."""
    table = return_table().assign(total=runs().array)
    table[AGES] = (table[AGES] / 50).round()
    return table


def _unaged():
    table = return_table().assign(total=runs().array)
    table.loc[table["year"] == 2024, AGES] = None
    return table


def _two_runs():
    return pd.DataFrame({"north": runs(1), "south": runs(2)}).reset_index()


def _split_age():
    table = brood_table()
    return table.assign(age5=table["age5"] - 100, **{"age5+": table["age5"] * 0 + 100})


def _straggler():
    return brood_table().rename(columns={"age5": "age5 and the rest"})


def _ambiguous():
    return brood_table().drop(columns="age5").rename(columns={"age3": "3.2", "age4": "4.2"})


def _young_runs():
    broods = brood_table().set_index("brood_year")
    return (
        broods["age3"].set_axis(broods.index + 3) + broods["age4"].set_axis(broods.index + 4)
    ).dropna()


BROOD_AS_YEAR = brood_table().rename(columns={"brood_year": "year"})
NUMBERED = runs().set_axis(range(1, 23))

# The table, the options first typed, words of the answer that is true, and the true runs.
CASES = {
    "brood year": (BROOD_AS_YEAR, "--time year --wide", "were spawned", runs()),
    "return year": (return_table().assign(recruits=runs().array), "", "came back", runs()),
    "which run": (_two_runs(), "", "south", runs(2)),
    "which ages": (_two_sets(), "", "wild_age5", runs()),
    "both sets": (_two_sets(), "", "to add them", runs(1) + runs(2)),
    "one age twice": (_split_age(), "", "--age-column", runs()),
    "years at sea": (_renamed(brood_table(), "1-ocean", "2-ocean", "3-ocean"), "", "if 1", runs()),
    "odd heading": (_straggler(), "", "if it is age 5", runs()),
    "sampled ages": (_sampled(), "", "to divide total", runs()),
    "stray total": (return_table().assign(total=runs(2).array), "", "ages alone", runs()),
    "unaged run": (_unaged(), "", "totals alone", runs()),
    "add rows": (_by_gear(), "", "parts of one run", runs(1) + runs(2)),
    "choose rows": (_by_gear(), "", "gear=seine", runs(2)),
    "numbered years": (
        NUMBERED.rename_axis("t").rename("run").reset_index(),
        "",
        "--time",
        NUMBERED,
    ),
    "notation": (_ambiguous(), "", "3 years old", _young_runs()),
}


def _answered(command, path, typed, words):
    options = [*shlex.split(typed), "--no-report", "--out", path.parent / "run"]
    asked = invoke(command, path, *options)
    assert asked.returncode == 2 and path.name in asked.stderr.splitlines()[0]
    advice = next(
        line for line in asked.stderr.splitlines() if line[:4] == "  --" and words in line
    )
    done = invoke(command, path, *options, *shlex.split(advice.strip().split("   ")[0]))
    assert done.returncode == 0, done.stderr
    return bridge.load_run(path.parent / "run")


@pytest.mark.parametrize("case", CASES)
def test_the_advice_leads_to_the_true_runs(case, tmp_path):
    table, typed, words, expected = CASES[case]
    path = write(tmp_path / "t.csv", table)
    assert_reads(_answered("forecast", path, f"{typed} --model last_year", words), expected)


def test_rows_that_are_stocks(tmp_path):
    path = write(tmp_path / "t.csv", _by_gear())
    run = _answered("forecast", path, "--model last_year", "each on its own")
    assert list(run.forecast["point"]) == pytest.approx([runs(1)[2024], runs(2)[2024]])


def test_which_count(tmp_path):
    table = daily_table(1).rename(columns={"count": "coho"}).assign(chum=daily_table(2)["count"])
    path = write(tmp_path / "t.csv", table)
    run = _answered("inseason", path, "--model timing --no-every-day", "chum")
    assert_reads(run, season_totals(daily_table(2))[:-1])


def test_a_copied_row_is_not_added(tmp_path):
    table = long_table()
    with pytest.raises(bridge.BridgeError, match="rows 7 and 68.*same values"):
        bridge.inspect(write(tmp_path / "t.csv", pd.concat([table, table[5:6]])))
