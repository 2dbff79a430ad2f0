"""The report's account of a forecast, on stocks where the cause is known."""

import numpy as np
import pytest

from tests.procedures.test_auto_editions import falling, three_causes
from tests.support import by_age, on_creek


def changes(run):
    steps = run.tables["explanation"]
    assert steps["point"].iloc[0] + steps["change"].sum() == pytest.approx(run.forecast["point"][0])
    return steps.set_index(steps["cause"].str.replace(r"(Covariate: |:.*)", "", regex=True))[
        "change"
    ]


@pytest.mark.parametrize("factor", [0.3, 3])
def test_an_unusual_return_of_young_fish_is_named_as_the_cause(factor):
    table = falling(1.0)
    table.loc[(table["year"] == 2019) & (table["age"] == 4), "returns"] *= factor
    run = by_age(table, "auto", hindcast_from=2018)
    moved = changes(run)
    assert moved.abs().idxmax() == "Siblings"
    assert np.sign(moved["Siblings"]) == np.sign(factor - 1)
    assert "Siblings: the younger fish" in str(run)


def test_each_covariate_moves_the_forecast_its_own_way():
    table = three_causes()
    table.loc[35, ["x2", "x5"]] = 2
    moved = changes(on_creek(["auto"], table))
    assert moved["x2"] > 0 > moved["x5"]
    assert abs(moved["The 5 other covariates"]) < 0.2 * moved["x2"]


def test_a_stock_that_never_changes_needs_no_more_than_its_level():
    run = on_creek(["auto"], three_causes()[["year"]].assign(adults=500.0))
    assert run.tables["explanation"]["point"].tolist() == pytest.approx([500, 500])
