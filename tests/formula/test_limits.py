"""Formulas at and past the stated limits."""

import pickle

import pytest

import bridge
from bridge.formula.syntax import parse
from tests.support import creek, exported, on_creek

NAMES = [f"x{i}" for i in range(24)]


def long_sum(count):
    return f"log(adults) ~ I({' + '.join(['sst'] * count)})"


@pytest.mark.r
def test_the_longest_sum_forecasts_as_its_one_term_does(tmp_path):
    in_r = {"formula": long_sum(250), "engine": "mgcv"}
    run = on_creek({"short": "log(adults) ~ sst", "long": long_sum(250), "in R": in_r})
    both, _ = exported(run, tmp_path)
    assert [*both["point"], *both["point_r"]] == pytest.approx([both["point"][0]] * 6, rel=1e-8)
    assert pickle.loads(pickle.dumps(parse(long_sum(250)))) == parse(long_sum(250))


@pytest.mark.parametrize("count", [500, 50_000])
def test_a_longer_one_is_refused(count):
    with pytest.raises(bridge.BridgeError, match="over 250 terms"):
        on_creek([long_sum(count)])


@pytest.mark.parametrize("right", ["*".join(NAMES), f"({'+'.join(NAMES)})^24"])
@pytest.mark.parametrize("method", [None, "REML"])
def test_millions_of_interactions_are_refused(right, method):
    table = creek().assign(**dict.fromkeys(NAMES, 1.0))
    with pytest.raises(bridge.BridgeError, match="too many terms"):
        bridge.fit(table, f"log(adults) ~ {right}", method=method)
