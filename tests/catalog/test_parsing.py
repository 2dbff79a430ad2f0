"""A model's text is read once, and only what names a column counts as naming one."""

import numpy as np
import pandas as pd
import pytest

import bridge
from bridge.catalog.parsing import named_columns, parse_model, runs_users_code
from tests.support import creek


@pytest.mark.parametrize("member", ["jacks", "Jacks", "young"])
def test_a_members_name_is_not_a_column(member):
    fish = np.random.default_rng(1).integers(100, 900, (15, 4))
    table = pd.DataFrame(fish, columns=["Jacks", "Age 3", "Age 4", "Age 5"])
    table.insert(0, "Return Year", range(2010, 2025))
    models = {member: "last_year", "both": {"type": "ensemble", "members": [member, "mean(1)"]}}
    assert list(bridge.forecast(table, models=models).forecast["point"]) == [fish[-1].sum()] * 2


@pytest.mark.parametrize(
    ("model", "columns"),
    [
        ("log(run) ~ s(`sea temp`, k = 4)", ["run", "sea temp"]),
        ({"formula": "run ~ x", "weights": "1 / cv^2", "family": "poisson"}, ["run", "x", "cv"]),
        ('rate(jacks, average = "median")', ["jacks"]),
        ("ensemble(mean(3), rate(smolts), weights = 'best')", ["smolts"]),
        ({"type": "each_age", "ages": {"3": "rate(fry)", "others": "sibling"}}, ["fry"]),
        ({"type": "sibling", "fallback": "rate(fry)"}, ["fry"]),
        ({"type": "script", "file": "jacks.R", "result": "total"}, []),
    ],
)
def test_the_columns_that_a_model_names(model, columns):
    assert list(named_columns(parse_model(model))) == columns


@pytest.mark.parametrize(
    "model",
    [
        "saved('fit.rds')",
        "ensemble(auto, script('a.R', f))",
        {"formula": "a ~ b", "by_age": {"fallback": "python('a.py', f)"}},
    ],
)
def test_a_users_code_is_found_at_any_depth(model):
    assert runs_users_code(parse_model(model))


def test_a_list_of_models_may_hold_their_options(queets):
    def point(models):
        run = bridge.forecast(queets, target="adults", spawners="spawners", models=models)
        return run.forecast.set_index("model")["point"]["ricker"]

    assert point([{"type": "ricker"}, {"formula": "adults ~ smolts"}]) == point("ricker")


@pytest.mark.parametrize(
    ("models", "said"),
    [
        ([4], "4 is not a model"),
        (4, "4 is not a model"),
        ([{"type": "mean"}, {"type": "mean", "years": 2}], "Two models are named mean"),
        ({"m": {"type": "ensemble", "members": "auto"}}, "Model m: members is not a list"),
        ("timing", "'timing' is neither a formula nor a model here"),
        ("rickr", "Did you mean 'ricker'"),
    ],
)
def test_what_is_no_model_is_refused(models, said):
    with pytest.raises(bridge.BridgeError, match=said):
        bridge.forecast(creek(), target="adults", models=models)
