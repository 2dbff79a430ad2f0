import numpy as np
import pandas as pd
import pytest

import bridge
from tests.support import HINDCAST, SHARED, creek, notes, on_creek, plain_r

NAMES = ["smolts", "sst", "npgo"]

# Every subset by lm, for each of the last ten years and for the forecast.
BY_LM = """
sets <- c("1", unlist(lapply(1:3, combn, x = c("smolts", "sst", "npgo"), paste, collapse = "+")))
fit <- function(set, y) lm(as.formula(paste("log(adults) ~", set)), d[d$year < y, ])
one <- function(set, y) exp(predict(fit(set, y), d[d$year == y, ]))
now <- sapply(sets, one, 2024)
mape <- sapply(sets, function(set) {
  mean(abs(sapply(2014:2023, one, set = set) / d$adults[d$year %in% 2014:2023] - 1))
})
best <- order(mape)[1:3]
out("error", weighted.mean(now[best], 1 / mape[best]))
aicc <- sapply(sets, function(set) {
  k <- length(coef(fit(set, 2024))) + 1
  AIC(fit(set, 2024)) + 2 * k * (k + 1) / (24 - k - 1)
})
best <- order(aicc)[1:3]
out("aicc", weighted.mean(now[best], exp(-aicc[best] / 2)))
"""


@pytest.mark.r
def test_it_equals_a_loop_over_lm():
    common = {"type": "subsets", "covariates": NAMES, "average": 3, "years": 10}
    run = on_creek({rule: common | {"rank_by": rule} for rule in ("error", "aicc")})
    expected = plain_r(BY_LM, d=creek())
    for row in run.forecast.itertuples():
        assert row.point == pytest.approx(expected[row.model][0], rel=1e-9)


def test_it_finds_the_true_covariates_among_noise_copies_and_constants():
    rng = np.random.default_rng(3)
    table = pd.DataFrame(rng.normal(size=(61, 6)), columns=list("abcdef")).assign(same=0.1)
    table["copy"] = table["f"]
    truth = 9 + 0.6 * table["a"] - 0.4 * table["d"]
    table["adults"] = np.exp(truth + rng.normal(0, 0.05, 61)).where(table.index < 60)
    run = on_creek({"m": "subsets"}, table.assign(year=range(1964, 2025)))
    assert all({"a", "d"} <= set(one.split(" + ")) for one in run.tables["members"]["member"])
    assert run.forecast["point"].item() == pytest.approx(np.exp(truth[60]), rel=0.05)


def test_gaps_and_too_many_subsets_are_named():
    table = creek()
    table.loc[5, "sst"] = table.loc[24, "npgo"] = np.nan
    said = notes(on_creek({"m": {"type": "subsets", "covariates": NAMES}}, table))
    assert "blank in the year forecast: npgo" in said and "ranked without 2005" in said
    many = creek().assign(**{f"x{i}": np.sin(i * np.arange(25)) for i in range(1, 30)})
    with pytest.raises(bridge.BridgeError, match="Lower size"):
        on_creek({"m": "subsets"}, many)


@pytest.mark.shared
def test_opi_hatchery_coho():
    file = SHARED / "data" / "coast" / "opi_hatchery_coho" / "returns.csv"
    model = {"type": "subsets", "covariates": list(pd.read_csv(file).columns[3:])}
    run = bridge.forecast(
        file, models={"m": model}, year=2023, hindcast_from=2008, settings=HINDCAST
    )
    print(run.metrics[["n", "mape", "coverage"]])
    assert run.metrics["n"].item() == 15 and run.metrics["mape"].item() <= 40
