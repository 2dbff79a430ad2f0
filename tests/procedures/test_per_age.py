import numpy as np
import pandas as pd
import pytest

import bridge
from tests.support import by_age


def river():
    """Age 3 is noise about 500, age 4 is twice its sibling, and age 5 wanders slowly."""
    rng = np.random.default_rng(5)
    three = rng.lognormal(np.log(500), 0.5, 41)
    ages = {"3": three[1:], "4": 2 * three[:-1], "5": 900 + 40 * np.arange(40.0)}
    wide = pd.DataFrame({"year": range(1984, 2024), **ages})
    return wide, wide.melt("year", var_name="age", value_name="returns")


def test_a_model_for_each_age_gives_their_sum():
    wide, table = river()
    ages = {"3": "mean(5)", "4": "sibling_linear", "others": "last_year"}
    run = by_age(table, {"m": {"type": "each_age", "ages": ages}})
    expected = [wide["3"][-5:].mean(), 2 * wide["3"].iloc[-1], wide["5"].iloc[-1]]
    np.testing.assert_allclose(run.tables["forecast_by_age"]["point"], expected)
    assert run.forecast["point"].item() == pytest.approx(sum(expected))
    assert 65 <= run.metrics["coverage"].item() <= 95
    assert "sibling_linear" in str(run)


def test_each_ages_best_is_found_and_scored():
    members = ["last_year", "mean(5)", "sibling_linear"]
    models = {name: name for name in members}
    run = by_age(river()[1], models | {"best": {"type": "best_by_age", "members": members}})
    chosen = run.tables["members"].query("model == 'best'").set_index("age")["member"]
    assert chosen.to_dict() == {"3": "mean(5)", "4": "sibling_linear", "5": "last_year"}
    scores = run.tables["metrics_by_age"].set_index(["age", "model"])
    assert scores.loc[("5", "last_year"), "mae"] == pytest.approx(40)
    assert scores.groupby("age")["winner"].sum().tolist() == [1, 1, 1]
    assert scores.loc[("4", "sibling_linear"), "rank"] < scores.loc[("4", "mean(5)"), "rank"]
    assert "Which model suits each age?" in run._repr_html_()


@pytest.mark.parametrize(
    ("ages", "message"),
    [
        ({"3": "mean(5)"}, "No model is named for age 4"),
        ({"7": "mean(5)", "others": "last_year"}, "has no age 7"),
        ({"others": "log(returns) ~ 1"}, "by_age = true"),
        ([], "a model for each age"),
    ],
)
def test_bad_lists_of_ages(ages, message):
    with pytest.raises(bridge.BridgeError, match=message):
        by_age(river()[1], {"m": {"type": "each_age", "ages": ages}})


def test_quantiles_of_the_total_and_of_each_age():
    run = by_age(river()[1], ["mean(5)"])
    table = run.tables["quantiles"].pivot(index="age", columns="quantile", values="value")
    assert list(table.columns) == [0.1, 0.25, 0.5, 0.75, 0.9]
    bounds = pd.concat([run.tables["forecast_by_age"], run.forecast])[["lower", "point", "upper"]]
    np.testing.assert_allclose(table[[0.1, 0.5, 0.9]], bounds)
