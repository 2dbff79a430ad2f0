import re

import numpy as np
import pandas as pd
import pytest

import bridge
from tests.support import PREPARED, SHARED, exported, notes, plain_r, same

pytestmark = pytest.mark.r

OREGON = {"time": "year", "response": "log(recruits)", "always": "PDO.MJJ4"}


def _random(seed, candidates=12, years=30):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(years, candidates))).add_prefix("x").round(2)
    table["run"] = np.exp(
        5 + 0.6 * np.sin(1.5 * table.x1) + 0.4 * table.x2 + rng.normal(0, 0.3, years)
    )
    return table.assign(year=range(1990, 1990 + years))


def _search(table, **options):
    return bridge.search(table, time="year", response="log(run)", **options)


@pytest.mark.shared
def test_the_oregon_leaders_are_those_of_a_plain_mgcv_loop():
    found = bridge.search(PREPARED / "ocn_candidates.csv", **OREGON).tables["search"]
    expected = pd.read_csv(SHARED / "reference" / "ocn_screen_mgcv.csv")[:50]
    assert found["terms"].tolist() == ("PDO.MJJ4+" + expected["x2"] + "+" + expected["x3"]).tolist()
    np.testing.assert_allclose(found["gcv"], expected["gcv"], rtol=0, atol=1e-7)
    np.testing.assert_allclose(found[["aic", "edf"]], expected[["aic", "edf"]], atol=1e-5)


@pytest.mark.shared
def test_the_nested_skill_of_the_oregon_search():
    run = bridge.search(
        PREPARED / "ocn_candidates.csv",
        **OREGON,
        max_correlation=0.6,
        average=6,
        hindcast_from=1990,
        top=6,
    )
    skill = run.metrics.set_index("model")["log_skill"]
    assert skill["search"] == pytest.approx(0.3247, abs=5e-5)
    assert skill["search (chosen in hindsight)"] > 0.55
    assert run.forecast.query("selected")["model"].item() == "search"


@pytest.mark.parametrize(("seed", "size"), [(1, 1), (2, 2), (3, 3), (4, 3), (5, 4)])
def test_the_fast_search_equals_the_exact_one(seed, size):
    fast, exact = (
        _search(_random(seed), size=size, top=15, exact=exact).tables["search"]
        for exact in (False, True)
    )
    pd.testing.assert_frame_equal(fast, exact, check_exact=True)


@pytest.mark.parametrize(
    ("options", "k", "family"),
    [
        ({"k": 5}, 5, "gaussian"),
        ({"family": "Gamma(link = log)"}, 3, "Gamma(link = log)"),
        ({"gaps": "own"}, 3, "gaussian"),
    ],
)
def test_slower_paths_against_plain_r(options, k, family):
    table = _random(6, 5)
    if "gaps" in options:
        table.loc[3:5, "x2"] = None
    expected = plain_r(
        f"""out("gcv", sort(combn(0:4, 2, function(i) mgcv::gam(reformulate(sprintf("s(x%d, k = {k})", i), quote(log(run))), {family}, d)$gcv.ubre))[1:4])""",
        d=table,
    )
    same(_search(table, size=2, top=4, **options).tables["search"]["gcv"], expected["gcv"], 1e-10)


def test_gaps_constants_and_duplicates_are_named(tmp_path):
    table = _random(7, 5).assign(flat=1.0, twin=lambda t: 3 - 2 * t.x1)
    table.loc[3:5, "x2"] = None
    table.loc[29, "run"] = None
    run = _search(table, size=2, average=2)
    for said in (
        "flat is constant",
        "twin duplicates x1",
        "gaps in x2, so every model is fitted without 1993–1995",
    ):
        assert said in notes(run)
    assert set(run.tables["search"]["n"]) == {26} and len(run.tables["search"]) == 10
    both, _ = exported(run, tmp_path)
    same(both["point_r"], both["point"].to_numpy(), 1e-10)


def test_limits_on_collinearity_and_seasons():
    table = (
        _random(8, 4)
        .rename(columns={"x0": "A.JFM", "x3": "A.AMJ"})
        .assign(near=lambda t: t.x1 + 0.1 * t.x2)
    )
    terms = set(
        _search(table, size=2, max_correlation=0.9, one_season=True).tables["search"]["terms"]
    )
    assert len(terms) == 8 and not terms & {"x1+near", "A.JFM+A.AMJ"}


def test_a_search_that_is_too_large_is_refused_with_its_count():
    with pytest.raises(
        bridge.BridgeError, match=re.escape("3,921,225 models, and the limit is 2,000,000")
    ):
        _search(_random(9, 100), size=4)


def test_the_test_against_chance():
    settings = {"validation": {"surrogates": 19}}
    table = _random(10, 6)
    real = _search(table, size=2, top=1, settings=settings, jobs=1).tables["chance"]
    assert real["p_value"].item() == 1 / 20
    noise = table.assign(run=np.random.default_rng(1).lognormal(5, 1, 30))
    first, again = (
        _search(noise, size=2, top=1, settings=settings, jobs=jobs).tables["chance"]
        for jobs in (1, 2)
    )
    assert first["p_value"].item() > 0.1
    pd.testing.assert_frame_equal(first, again)


def test_surrogates_keep_each_spectrum():
    from bridge.procedures.search.surrogates import surrogate
    from bridge.stocks.series import read_yearly

    series = read_yearly(
        _random(11, 3).assign(x0=lambda t: t.x0.cumsum()), time="year", target="run", name="s"
    ).series["s"]
    made = surrogate(series, ["x0", "x1"], 2019, 1, 0).rows
    np.testing.assert_allclose(
        np.abs(np.fft.rfft(made["x0"])), np.abs(np.fft.rfft(series.rows["x0"]))
    )
    assert not np.allclose(made["x0"], series.rows["x0"])
