"""The page's regions, drawn without a browser."""

from unittest.mock import Mock

import pytest

from bridge.app import opening, page, regions
from bridge.app.workspace import Workspace
from tests.support import creek


@pytest.fixture
def tab(tmp_path):
    creek()[["year", "adults"]].dropna().to_csv(table := tmp_path / "plain.csv", index=False)
    space = Workspace(tmp_path)
    opening.open_uploads(space, [(table.name, table)])
    return page._Tab(Mock(), space)


def test_a_table_of_only_a_year_and_a_run_is_drawn(tab):
    drawn = tab.changes()
    assert "log(adults) ~ x" in drawn["formula_columns"]
    assert not any('class="error"' in content for content in drawn.values())


@pytest.mark.parametrize(
    "broken", [{"draw": lambda _: 1 / 0}, {"draw": str, "key": lambda _: 1 / 0}]
)
def test_a_region_that_fails_leaves_the_others_alive(tab, monkeypatch, broken):
    with monkeypatch.context() as patch:
        patch.setitem(regions.REGIONS, "offers", regions.Region(**broken))
        drawn = tab.changes()
    assert "ZeroDivisionError" in drawn["offers"]
    assert "plain.csv is read as" in drawn["reading"]
    assert "last_year" in tab.changes()["offers"]
