"""auto's averaged and cohort members, against plain R and against stocks whose truth is known."""

import numpy as np
import pytest

from bridge.procedures.auto.cohorts import cohort_forecast
from bridge.procedures.auto.editions import COHORTS
from bridge.procedures.auto.level_and_covariates import Averaging, average_forecast
from bridge.stocks.ages import Age
from tests.support import plain_r, same

AGES = [Age("1.1", 3, 1), Age("1.2", 4, 1), Age("1.3", 5, 1)]
EACH_COHORT_MEMBER = pytest.mark.parametrize("sds", COHORTS.values(), ids=COHORTS)


@pytest.mark.r
def test_the_average_equals_each_regression_solved_on_its_own(queets):
    """R solves every model for its coefficients, where we update one covariance between years."""
    table = queets[["adults", "SSTAMJ", "UpwellAMJ", "WinFlow"]].dropna()
    expected = plain_r(
        """
        n <- nrow(d) - 1
        y <- log(d$adults[1:n])
        past <- scale(d[1:n, -1]) * sqrt(n / (n - 1))
        now <- (unlist(d[n + 1, -1]) - attr(past, "scaled:center")) / attr(past, "scaled:scale")
        now <- c(1, pmin(pmax(now * sqrt(n / (n - 1)), -3), 3))
        share <- prop.table(1 / colSums(cor(past)^2))
        x <- cbind(1, past)
        models <- expand.grid(one = 0:3, all = c(0, 1, 4))
        fits <- mapply(function(one, all) {
          v <- c(1000, all * share + 2 * (1:3 == one))
          on <- v > 0
          a <- crossprod(x[, on, drop = FALSE]) + diag(1 / v[on], sum(on))
          b <- solve(a, crossprod(x[, on, drop = FALSE], y - mean(y)))
          rss <- sum((y - mean(y) - x[, on, drop = FALSE] %*% b)^2) + sum(b^2 / v[on])
          prior <- c(0.3, 0.7 * share)[one + 1] * if (all == 0) 0.8 else 0.1
          c(mean(y) + sum(now[on] * b), prior / sqrt(det(a) * prod(v[on]) * rss^(n - 1)))
        }, models$one, models$all)
        w <- prop.table(fits[2, ])
        out("centre", sum(w * fits[1, ]))
        out("chances", tapply(w, models$one, sum)[-1])
        """,
        d=table,
    )
    y, x = np.log(table["adults"].to_numpy()[:-1]), table.to_numpy()[:, 1:]
    centre, chances = average_forecast(y, np.arange(len(x)), x, x[:, :0], memory=False)
    same(centre, expected["centre"], 1e-10)
    same(chances, expected["chances"], 1e-8)


def test_two_covariates_that_matter_only_together_are_found():
    rng = np.random.default_rng(0)
    common = rng.normal(size=31)
    x = np.column_stack([common[:, None] + rng.normal(0, 0.5, (31, 2)), rng.normal(size=(31, 4))])
    x[-1, :2] = 1, -1
    y = (10 + x[:, 0] - x[:, 1] + rng.normal(0, 0.05, 31))[:-1]
    settings = Averaging(most_covariates=3)
    centre, chances = average_forecast(y, np.arange(31), x, x[:, :0], settings=settings)
    assert centre == pytest.approx(12, abs=0.25) and chances[:2].min() > 0.95


@pytest.mark.parametrize("period", [2, 3, 4, 5])
def test_a_cycle_is_found_across_a_missing_year(period):
    years = np.delete(np.arange(6 * period + 1), period + 1)
    truth = np.where(years % period == 0, 13.0, 10.0)
    y = truth[:-1] + np.random.default_rng(period).normal(0, 0.2, len(years) - 1)
    nothing = np.empty((len(years), 0))
    assert average_forecast(y, years, nothing, nothing)[0] == pytest.approx(13, abs=0.5)


def test_the_smolt_slope_lies_between_the_usual_one_and_the_datas():
    smolts = np.random.default_rng(1).normal(12, 0.6, (26, 1))
    smolts[-1] = 13
    centre, _ = average_forecast(smolts[:-1, 0] - 3, np.arange(26), smolts[:, :0], smolts)
    usual = smolts[:-1].mean()
    assert 0.75 < (centre - (usual - 3)) / (13 - usual) < 1


def _returns(strength):
    """Each brood returns as 10%, 50% and 40% at three, four and five. The last year is unknown."""
    fish = np.column_stack([0.1 * strength[2:], 0.5 * strength[1:-1], 0.4 * strength[:-2]])
    hidden = np.vstack([fish[:-1], np.full(3, np.nan)])
    return hidden, fish


@EACH_COHORT_MEMBER
def test_siblings_foretell_a_strong_or_a_weak_brood(sds):
    strength = 1e5 * np.random.default_rng(2).lognormal(0, 0.8, 70)
    errors = []
    for end in range(30, 70):
        known, fish = _returns(strength[:end])
        found = cohort_forecast(known, known.sum(axis=1), AGES, sds)
        level = np.exp(np.log(known[:-1]).mean(axis=0))
        errors.append(np.log([found[1:], level[1:]] / fish[-1, 1:]) ** 2)
    ours, level = np.mean(errors, axis=(0, 2))
    assert ours < level


@EACH_COHORT_MEMBER
def test_cohort_forecasts_do_not_depend_on_units_or_the_order_of_ages(sds):
    known, _ = _returns(np.random.default_rng(3).lognormal(10, 0.5, 25))
    runs, order = known.sum(axis=1), [2, 0, 1]
    moved = cohort_forecast(known[:, order] / 1e6, runs / 1e6, [AGES[i] for i in order], sds)
    same(1e6 * moved, cohort_forecast(known, runs, AGES, sds)[order], 1e-10)
