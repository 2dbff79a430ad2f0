"""What the second edition of auto mends, beside the first."""

import numpy as np
import pandas as pd
import pytest

import bridge
from tests.support import (
    HINDCAST,
    SHARED,
    broods,
    by_age,
    creek,
    exported,
    notes,
    on_creek,
    plain_r,
)

CASES = SHARED / "cases"
BOTH = {"auto": "auto", "first": "auto(edition = 1)"}


def pinks(other_line):
    """Odd years of about a million fish, to 2023."""
    years = np.arange(1984, 2024)
    runs = np.random.default_rng(4).lognormal(np.log(1e6), 0.3, 40)
    return pd.DataFrame({"year": years, "adults": runs * np.where(years % 2, 1, other_line)})


@pytest.mark.r
@pytest.mark.parametrize(
    ("other_line", "year", "size"), [(0, 2025, 1e6), (np.nan, 2025, 1e6), (0.01, 2024, 1e4)]
)
def test_odd_and_even_years_are_two_populations(other_line, year, size, tmp_path):
    run = on_creek(["auto"], pinks(other_line).dropna(), 2004)
    both, _ = exported(run, tmp_path)
    assert both["year"].item() == year
    assert both["point"].item() == pytest.approx(size, rel=0.3)
    assert both["point_r"].item() == pytest.approx(both["point"].item(), rel=1e-8)
    assert run.metrics["mape"].item() < 35 and "two populations" in notes(run)


def test_a_line_with_no_fish_is_not_forecast():
    with pytest.raises(bridge.BridgeError, match="No even year has had any fish"):
        on_creek(["auto"], pinks(0), forecast={"year": 2024})


def test_a_run_records_its_edition():
    run = on_creek(BOTH)
    assert [model["edition"] for model in run.record["models"]] == [3, 1]
    with pytest.raises(bridge.BridgeError, match="no edition 9"):
        on_creek(["auto(edition = 9)"])


@pytest.mark.shared
def test_the_pink_cases():
    zero, absent = (
        bridge.forecast(CASES / "typed-files" / name, time="year", target="adults")
        for name in ("pink_even_zero.csv", "pink_odd_only.csv")
    )
    assert (zero.forecast["year"].item(), absent.forecast["year"].item()) == (2023, 2025)
    # The first edition's hindcasts of the odd years were about half of the run.
    past = zero.validation.query("scheme == 'hindcast' and status == 'ok'")
    assert (past["point"] / past["observed"]).median() == pytest.approx(1, abs=0.2)


@pytest.mark.r
@pytest.mark.shared
def test_one_blank_cell_does_not_cost_the_best_predictor(tmp_path):
    file = CASES / "agency-tables" / "05_first_jack_blank.csv"
    run = bridge.forecast(file, time="year", target="adults", models=BOTH, settings=HINDCAST)
    both, _ = exported(run, tmp_path)
    table = pd.read_csv(file)
    bounds = plain_r(
        """fit <- lm(log(adults) ~ log(jacks_year_before), d)
        out("bounds", exp(predict(fit, d[nrow(d), ], interval = "prediction", level = 0.8))[2:3])""",
        d=table,
    )["bounds"]
    assert bounds[0] < both["point"][0] < bounds[1]
    # The first edition gave these, with the blank cell and with its row deleted.
    deleted = bridge.forecast(
        table[1:], time="year", target="adults", models=BOTH, settings=HINDCAST
    )
    assert (both["point"][1], deleted.forecast["point"][1]) == pytest.approx(
        (8_414, 40_700), rel=0.01
    )
    assert both["point"][0] == pytest.approx(deleted.forecast["point"][0], rel=0.05)
    np.testing.assert_allclose(both["point_r"], both["point"], rtol=1e-8)
    assert run.metrics["mape"][0] < 37


def test_a_short_covariate_does_not_cut_the_others_years():
    table = creek()
    table.loc[:13, "npgo"] = table.loc[:19, "sst"] = np.nan
    run = on_creek(["auto"], table)
    assert list(run.record["models"][0]["covariates"]) == ["smolts"]
    assert "npgo is blank in 2000–2013" in notes(run) and "sst has 4 earlier years" in notes(run)


def test_the_blend_learns_to_trust_a_good_official_forecast():
    table = creek()[["year", "adults"]].astype(float)
    table["official"] = table["adults"].fillna(1500) * np.random.default_rng(1).lognormal(
        0, 0.05, 25
    )
    run = on_creek(["blend(official)"], table)
    assert run.tables["members"].set_index("member")["weight"]["outside(official)"] > 0.9


def test_the_report_warns_of_misses_all_on_one_side():
    falling = pd.DataFrame({"year": range(2000, 2024), "adults": 9000 * 0.9 ** np.arange(24)})
    assert "last 9 forecasts were all too high" in str(on_creek(["mean(4)"], falling, 2015))
    assert "were all too" not in str(on_creek(["last_year"], pinks(0.5), 2015))


@pytest.mark.r
@pytest.mark.shared
def test_fry_by_brood_year_inform_each_age(tmp_path):
    run = bridge.forecast(CASES / "agency-tables" / "07_fry_by_brood.toml", models=BOTH)
    assert run.metrics["mape"][0] < 0.8 * run.metrics["mape"][1]
    assert "Age 3 has no fry for 2025" in notes(run)
    both, _ = exported(run, tmp_path)
    np.testing.assert_allclose(both["point_r"], both["point"], rtol=1e-8)


def test_a_cohort_covariate_of_noise_costs_little_and_sees_no_later_year():
    table = broods()
    years = np.arange(table["year"].min() - 8, table["year"].max() + 1)
    noise = pd.DataFrame({"year": years, "noise": np.random.default_rng(0).normal(size=len(years))})

    def hindcasts(values):
        join = [{"file": values, "time": "year", "columns": ["noise"]}]
        return by_age(
            table, BOTH, covariates=["noise.entry"], hindcast_from=2010, settings={"join": join}
        )

    run = hindcasts(noise)
    errors = run.metrics.groupby("model")["mape"].mean()
    assert errors["first"] != errors["auto"] < 1.05 * errors["first"]
    changed = hindcasts(noise.assign(noise=noise["noise"].where(years < 2015, 9)))
    pd.testing.assert_frame_equal(*(one.validation.query("year <= 2015") for one in (run, changed)))


def falling(rate, seed=0):
    """Three ages, steady for 20 broods, and then each brood `rate` times the last."""
    rng = np.random.default_rng(seed)
    strength = 2e4 * rate ** np.maximum(np.arange(36) - 20, 0) * rng.lognormal(0, 0.2, 36)
    rows = [
        (f"river {seed}", 1980 + brood + age, age, share * fish * rng.lognormal(0, 0.15))
        for brood, fish in enumerate(strength)
        for age, share in ((4, 0.2), (5, 0.5), (6, 0.3))
    ]
    table = pd.DataFrame(rows, columns=["stock", "year", "age", "returns"])
    return table[table["year"].between(1986, 2019)]


@pytest.mark.r
def test_a_collapse_is_followed_and_a_steady_stock_is_not_chased(tmp_path):
    def scores(rate):
        table = pd.concat(falling(rate, seed) for seed in range(4))
        run = by_age(table, BOTH, hindcast_from=2011)
        return run, run.metrics.groupby("model")[["mpe", "mape"]].mean()

    run, collapse = scores(0.8)
    assert abs(collapse["mpe"]["auto"]) < 0.5 * collapse["mpe"]["first"]
    steady = scores(1.0)[1]
    assert steady["mape"]["auto"] < 1.05 * steady["mape"]["first"]
    both, _ = exported(run, tmp_path)
    assert "following the fall" in set(run.tables["members"]["member"])
    np.testing.assert_allclose(both["point_r"], both["point"], rtol=1e-8)


def three_causes(years=36):
    """A run that follows a count of jacks and two of nine indices."""
    rng = np.random.default_rng(5)
    table = pd.DataFrame(rng.normal(size=(years, 9))).add_prefix("x")
    table["year"], table["jacks"] = np.arange(2025 - years, 2025), rng.lognormal(6, 0.8, years)
    logs = 0.6 * np.log(table["jacks"]) + 0.5 * table["x2"] - 0.5 * table["x5"]
    table["adults"] = 100 * np.exp(logs + rng.normal(0, 0.1, years))
    return table.assign(adults=table["adults"].mask(table["year"] == 2024))


@pytest.mark.r
@pytest.mark.parametrize("years", [36, 75])
def test_several_covariates_are_used_at_once(years, tmp_path):
    run = on_creek(BOTH, three_causes(years), 2010)
    chances = pd.Series(run.record["models"][0]["covariates"])
    assert set(chances[chances > 0.9].index) == {"jacks", "x2", "x5"}
    assert run.metrics["log_sse"][0] < 0.6 * run.metrics["log_sse"][1]
    both, _ = exported(run, tmp_path)
    np.testing.assert_allclose(both["point_r"], both["point"], rtol=1e-8)
