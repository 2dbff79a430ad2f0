"""auto with --species and --ocean."""

import numpy as np
import pandas as pd
import pytest

import bridge
from tests.support import HINDCAST, SHARED, creek, exported, invoke, notes, on_creek

SOUTH = {"life_history": "coho", "ocean": "south", "version": "ersst-2023"}


def rivers(effect):
    """Three stocks whose survival follows the summer PDO of the year before."""
    file = SHARED / "data" / "ocean" / "ersst.v5.pdo.dat"
    summer = pd.read_csv(file, sep=r"\s+", skiprows=1, index_col=0)[["May", "Jun", "Jul"]].mean(
        axis=1
    )
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        [
            (stock, year, 5000 * np.exp(effect * summer[year - 1] + rng.normal(0, 0.2)))
            for stock in "ABC"
            for year in range(1985, 2022)
        ],
        columns=["stock", "year", "adults"],
    )


def run_on(table, **indices):
    return bridge.forecast(table, hindcast_from=2000, settings=HINDCAST | {"indices": indices})


@pytest.mark.shared
@pytest.mark.parametrize(("effect", "most"), [(-0.4, 0.85), (0, 1.05)])
def test_the_ocean_helps_where_it_matters_and_costs_little_where_not(effect, most):
    table = rivers(effect)
    ocean, plain = (run_on(table, **indices).metrics["mape"].mean() for indices in (SOUTH, {}))
    assert ocean != plain and ocean < most * plain


@pytest.mark.r
@pytest.mark.shared
def test_the_slope_sees_no_later_run_and_the_forecast_exports_and_verifies(tmp_path):
    table = rivers(-0.4)
    changed = table.assign(adults=table["adults"].where(table["year"] < 2010, 77.0))
    run, other = (run_on(one, **SOUTH) for one in (table, changed))
    columns = ["point", "lower", "upper"]
    pd.testing.assert_frame_equal(
        *(r.validation.query("year <= 2010")[columns] for r in (run, other))
    )
    assert "That moves the forecast by" in notes(run)
    both, _ = exported(run, tmp_path / "r")
    np.testing.assert_allclose(both["point_r"], both["point"], rtol=1e-8)
    run.save(tmp_path / "run", report=False)
    assert bridge.verify(tmp_path / "run").ok


def test_with_no_network_and_no_cache_it_goes_on_and_says_so(tmp_path, monkeypatch):
    def no_network(*args):
        raise bridge.BridgeError("The file could not be downloaded.")

    plain = on_creek(["auto"])
    monkeypatch.setattr("bridge.study.inputs.Inputs.source", no_network)
    run = on_creek(["auto"], indices={"life_history": "coho", "ocean": "south"})
    assert run.forecast["point"].item() == plain.forecast["point"].item()
    assert "auto goes on without the ocean" in notes(run)


def test_the_ocean_needs_the_species(tmp_path):
    creek().to_csv(file := tmp_path / "creek.csv", index=False)
    done = invoke(
        "forecast", file, "--target", "adults", "--ocean", "south", "--out", tmp_path / "r"
    )
    assert done.returncode == 2 and "Add --species" in done.stderr
