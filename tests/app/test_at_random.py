"""Whatever is pressed, in whatever order, the tab lives and shows no stale number as current."""

import random

import pytest

import bridge
from tests.app.tab import words
from tests.support import broods, creek

TABLES = {
    "creek.csv": creek()[:14][["year", "adults", "smolts"]],
    "later.csv": creek()[:15][["year", "adults", "smolts"]],
    "sea.csv": creek()[["year", "sst"]],
    "ages.csv": broods().query("year > 2012 and stock != 'Birch Lake'"),
}
TYPED = {
    "goal": ["", "900", "5 to 9"],
    "year": ["", "", "2012"],
    "level": ["80", "90"],
    "name": ["A", "<b>"],
}
MISTYPED = [{}] * 9 + [{"goal": "-1"}, {"year": "soon"}, {"level": "0.9"}]


def random_step(tab, rng):
    kind = rng.choices(["drop", "press", "menu", "tick", "type", "run"], [2, 5, 2, 2, 2, 4])[0]
    if tab.space.study and not tab.space.inspection and rng.random() < 0.5:
        tab.act("forget")
    elif kind == "drop" or not tab.space.study:
        name = rng.choice(list(TABLES))
        tab.drop_table(TABLES[name], name)
    elif kind == "press":
        buttons = [one for one in tab.buttons() if "report" not in words(one).lower()]
        tab.click(rng.choice(buttons))
    elif kind == "menu" and (menus := tab.find(".//select[@data-act]")):
        menu = rng.choice([one for one in menus if one.get("data-key") != "ocean"])
        tab.act(menu.get("data-act"), menu.get("data-key", ""), rng.choice(menu.value_options))
    elif kind == "tick":
        tab.act("tick", rng.choice(["auto", "last_year", "mean(4)"]), rng.random() < 0.6)
    elif kind == "type" and tab.space.inspection:
        typed = {key: rng.choice(texts) for key, texts in TYPED.items()}
        tab.submit("settings", **typed | rng.choice(MISTYPED))
    elif kind == "run":
        tab.act("run")
    if rng.random() < 0.7:  # Otherwise the next step comes while the job is still at work.
        tab.wait()


@pytest.mark.parametrize("seed", [1, 2])
def test_random_actions(seed, tab, no_pictures):
    rng, checked = random.Random(seed), set()
    for _ in range(45):
        random_step(tab, rng)
        space, page = tab.space, tab.text()
        assert not any("went wrong" in text for text in space.errors.values())
        is_shown = "There is no forecast yet" not in tab.text("results")
        if is_shown and "out of date" not in page and (space.run, space.state) not in checked:
            checked.add((space.run, space.state))
            afresh = bridge.forecast(space.study_file()).forecast
            columns = ["stock", "year", "model", "point", "lower", "upper", "selected"]
            assert afresh[columns].equals(space.run.forecast[columns])
    assert len(checked) >= 2
