import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.support import coho

MEMBERS = {"log": "log(adults) ~ smolts", "raw": "adults ~ SLPAMJ", "naive": "last_year"}


def _ensemble(queets, members=tuple(MEMBERS), **options):
    run = coho(
        queets,
        {**MEMBERS, "e": {"type": "ensemble", "members": list(members), **options}},
        hindcast_from=1984,
    )
    return run, run.tables["members"].set_index("member")["weight"][list(members)].to_numpy()


@pytest.mark.parametrize("scale", ["natural", "log"])
@pytest.mark.parametrize("rule", ["equal", "inverse-error", "inverse-variance", "best", "stacked"])
def test_weights_come_from_earlier_errors_on_one_scale(queets, rule, scale):
    run, weights = _ensemble(queets, weights=rule, scale=scale, best=2)
    there, back = (np.log, np.exp) if scale == "log" else (np.array, np.array)
    past = run.validation.pivot(index="year", columns="model", values="point")[
        list(MEMBERS)
    ].to_numpy()
    runs = queets["adults"][5:23].to_numpy()[:, None]
    assert past.min() > 0
    errors = there(past) - there(runs)
    squares = (errors**2).mean(axis=0)
    if rule == "stacked":
        tried = np.random.default_rng(0).dirichlet([0.5] * 3, 20000)
        assert ((errors @ weights) ** 2).sum() <= ((errors @ tried.T) ** 2).sum(axis=0).min()
    else:
        expected = {
            "equal": np.ones(3),
            "inverse-error": 1 / np.abs(errors).mean(axis=0),
            "inverse-variance": 1 / squares,
            "best": 1.0 * (squares < squares.max()),
        }[rule]
        np.testing.assert_allclose(weights, expected / expected.sum())
    assert run.forecast["point"][3] == pytest.approx(
        back(weights @ there(run.forecast["point"][:3]))
    )


def test_akaike_weights_compare_likelihoods_of_fish(queets):
    past, likelihoods = queets[:23], []
    for y, x, law in (
        (np.log(past.adults), past.smolts, lambda m, s: stats.lognorm(s, scale=np.exp(m))),
        (past.adults, past.SLPAMJ, stats.norm),
    ):
        fitted = np.polyval(np.polyfit(x, y, 1), x)
        likelihoods.append(law(fitted, np.std(y - fitted)).logpdf(past.adults).sum())
    expected = np.exp(likelihoods - np.max(likelihoods))
    np.testing.assert_allclose(
        _ensemble(queets, ["log", "raw"], weights="akaike")[1], expected / expected.sum(), rtol=1e-6
    )


def test_the_order_of_members_does_not_matter(queets):
    forward, backward = (
        _ensemble(queets, order, weights="stacked")[0]
        for order in (list(MEMBERS), list(MEMBERS)[::-1])
    )
    pd.testing.assert_frame_equal(forward.validation, backward.validation, check_exact=True)


@pytest.mark.parametrize("hindsight", [False, True])
def test_the_pair_has_the_least_correlated_errors(queets, hindsight):
    pair = {"type": "least_correlated_pair", "members": list(MEMBERS), "hindsight": hindsight}
    run = coho(queets, {**MEMBERS, "pair": pair}, year=1996, hindcast_from=1984)
    past = coho(queets, MEMBERS, year=2002 if hindsight else 1996, hindcast_from=1984).validation
    r = (
        past.assign(error=past.point - past.observed)
        .pivot(index="year", columns="model", values="error")
        .corr()
        .stack()
    )
    assert set(run.record["models"][3]["pair"]) == set(r.idxmin())
    assert run.record["models"][3]["correlation"] == pytest.approx(r.min())
