import numpy as np
import pandas as pd
import pytest

import bridge

YEARS = np.arange(2000, 2012)


def _prepared(columns, *steps, **options):
    table = pd.DataFrame({"year": YEARS, "run": [*range(10, 21), None], **columns})
    run = bridge.forecast(
        table,
        time="year",
        target="run",
        models="last_year",
        settings={"prepare": list(steps)},
        **options,
    )
    return run.tables["prepared"]


def test_inverse_barometer():
    step = {"step": "inverse_barometer", "into": "ssh", "sea_level": "mm", "pressure": "hpa"}
    assert _prepared({"mm": 7000, "hpa": 1023.3}, step)["ssh"].tolist() == pytest.approx(
        [7099.48] * 12
    )


def test_fitted_steps_see_only_the_fold_unless_asked():
    x = np.append(2.0 * np.arange(11), 100)
    step = {"step": "detrend", "columns": "x"}
    np.testing.assert_allclose(_prepared({"x": x}, step)["x"], [0] * 11 + [78], atol=1e-9)
    whole = x - np.polyval(np.polyfit(YEARS, x, 1), YEARS)
    np.testing.assert_allclose(
        _prepared({"x": x}, {**step, "fit_on": "all"})["x"], whole, atol=1e-8
    )
    scaled = _prepared({"x": x}, {"step": "standardise", "columns": ["x"]})["x"]
    assert scaled.iloc[-1] == pytest.approx(90 / np.sqrt(44))


def test_a_gap_is_filled_from_another_station():
    other = np.arange(12.0) ** 2
    table = _prepared(
        {"x": np.where(YEARS == 2004, np.nan, 3 + 2 * other), "y": other},
        {"step": "fill", "column": "x", "using": "y"},
    )
    assert table["x"][4] == pytest.approx(35)


def test_recruits_and_lagged_spawners():
    table = pd.DataFrame({"year": YEARS, "spawned": 10.0 * np.arange(1, 13), "rate": 0.2})
    steps = [
        {"step": "recruits", "into": "run", "escapement": "spawned", "harvest_rate": "rate"},
        {"step": "lag", "into": "parents", "column": "spawned", "years": 3},
    ]
    run = bridge.forecast(
        table, time="year", target="run", models="run ~ parents", settings={"prepare": steps}
    )
    assert run.forecast[["year", "point"]].to_numpy().tolist() == [[2012, pytest.approx(130 / 0.8)]]
    with pytest.raises(
        bridge.BridgeError, match="rate is 20 in 2000.\nGive the harvest rate as a fraction"
    ):
        bridge.forecast(
            table.assign(rate=20), time="year", target="run", settings={"prepare": steps}
        )
