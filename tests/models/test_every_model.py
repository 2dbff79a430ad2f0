"""What every model in the catalog must pass: the contract, the scrambled future, and export."""

import numpy as np
import pandas as pd
import pytest

import bridge
from bridge.catalog.entries import INSEASON_MODELS, MODELS
from tests.support import COUNTS, QUEETS, broods, exported, plain_r

LINE = "log(adults) ~ smolts"
# Each model and its options, by the kind of table. A new model is listed here by hand.
YEARLY = {
    "formula": {"formula": "log(adults) ~ s(UpwellAMJ, k = 3)", "interval": "calibrated"},
    "rate": {"predictor": "smolts"},
    "outside": {"column": "WinFlow"},
    "blend": {"column": "WinFlow"},
    "stepwise": {"response": "log(adults)", "terms": ["smolts", "UpwellAMJ"], "max_df": 2},
    "search": {"response": "log(adults)", "size": 2, "average": 2, "top": 2},
    "ensemble": {"members": [LINE, "last_year", "ricker"], "weights": "stacked", "scale": "log"},
    "saved": {"file": "m.rds"},
    "script": {"file": "m.R", "function": "f"},
    "python": {"function": lambda train, new: train["adults"].median()},
    "covariate_glm": {"covariates": ["smolts", "SSTAMJ"]},
    "ricker_sst": {"sst": "SSTAMJ"},
    "auto": {"covariates": ["smolts", "SLPAMJ"]},
    "subsets": {"covariates": ["smolts", "SLPAMJ", "UpwellAMJ"], "average": 3},
    "arima": {"covariates": ["SLPAMJ", "UpwellAMJ"], "log": True},
    **{name: {} for name in ("ricker", "ricker_ar1", "ricker_kalman", "smoothing")},
}
AGED = {
    "least_correlated_pair": {"members": ["last_year", "ricker", "sibling"]},
    "each_age": {"ages": {"1.2": "ricker", "1.3": "log(returns) ~ sst.entry", "others": "mean(3)"}},
    "best_by_age": {"members": ["last_year", "sibling", "ricker"]},
    "sibling_covariates": {"covariates": ["sst"]},
    "formula": {"formula": "log(returns) ~ s(log(sibling), k = 3) + log(parents)"},
    "ensemble": {"members": ["ricker", "sibling"], "weights": "inverse-variance"},
    "auto": {"covariates": ["sst"]},
}
AGED |= {
    name: {}
    for name in (
        *("last_year", "lag", "mean", "geometric_mean", "arima", "smoothing"),
        *("ricker", "ricker_ar1", "ricker_kalman", "ricker_sst", "ricker_pink", "ricker_mixed"),
        *("sibling", "sibling_hybrid", "sibling_significant", "sibling_linear", "sibling_kalman"),
        *("sibling_pooled", "sibling_pooled_log", "sibling_dynamic"),
    )
}
SEASON = ("auto", "preseason", "spline", "gam", "line", "timing")
CASES = [
    (kind, name)
    for kind, names in (("yearly", YEARLY), ("aged", AGED), ("season", SEASON))
    for name in names
]
YEAR = {"yearly": 2000, "aged": 2022, "season": 2023}

pytestmark = pytest.mark.r


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("models")
    (path / "m.R").write_text("f <- function(train, new) lm(log(adults) ~ SLPAMJ, train)\n")
    plain_r(f"saveRDS(lm({LINE}, d), 'm.rds')", path, d=pd.read_csv(QUEETS))
    return path


def _scramble(table, future, columns):
    """New values in the rows of the future, of the same signs and far from the old."""
    noise = np.random.default_rng(0).uniform(0.2, 5, (len(table), len(columns)))
    return table.assign(
        **{c: table[c] * np.where(future, noise[:, i], 1) for i, c in enumerate(columns)}
    )


def _run(kind, name, scrambled, folder):
    year = YEAR[kind]
    model = {"type": name, **{"yearly": YEARLY, "aged": AGED}.get(kind, {}).get(name, {})}
    if "file" in model:
        model["file"] = folder / model["file"]
    common = {"models": {name: model}, "year": year + 1, "hindcast_from": year - 1, "jobs": 1}
    if kind == "season":
        table = pd.read_csv(COUNTS)
        table = _scramble(
            table, scrambled & (table["date"] > f"{year}-07-05"), ["catch", "escapement"]
        )
        settings = {"inseason": {"every_day": False}}
        return bridge.inseason(
            table,
            date="date",
            count=["catch", "escapement"],
            through="07-05",
            settings=settings,
            **common,
        )
    if kind == "yearly":
        table = pd.read_csv(QUEETS)
        table = _scramble(table, scrambled & (table["brood_year"] > year), list(table.columns[2:]))
        table = _scramble(table, scrambled & (table["brood_year"] >= year), ["adults"])
        settings = {
            "prepare": [{"step": "detrend", "columns": ["SLPAMJ"]}],
            "validation": {"schemes": ["hindcast"]},
        }
        return bridge.forecast(
            table, time="brood_year", target="adults", settings=settings, **common
        )
    table = broods().query("year >= 2000").assign(region="north")
    pinks = table.query("age == '1.2'").assign(year=lambda t: t["year"] - 2)
    table = _scramble(table, scrambled & (table["year"] >= year), ["returns"])
    table["spawners"] *= np.where(scrambled & (table["year"] >= year), 3, 1)
    table["sst"] += scrambled & (table["year"] > year)
    pinks = _scramble(pinks, scrambled & (pinks["year"] + 2 >= year), ["returns", "spawners"])
    pink = {
        "file": pinks,
        "brood_year": "year",
        "recruits": "returns",
        "spawners": "spawners",
        "stock": "stock",
        "region": "region",
    }
    settings = {"data": {"region": "region"}, "pink": pink}
    return bridge.forecast(
        table, time="year", target="returns", stock="stock", age="age", settings=settings, **common
    )


def test_every_model_has_a_case():
    assert {name for _, name in CASES} == {*MODELS, *INSEASON_MODELS}


@pytest.mark.parametrize(("kind", "name"), CASES)
def test_contract_future_and_export(kind, name, folder, tmp_path):
    run, scrambled = (_run(kind, name, future, folder) for future in (False, True))
    rows = pd.concat([run.validation, run.forecast]).query("model == @name")
    assert set(rows["status"]) == {"ok"}
    assert (
        (rows["lower"] >= 0).all()
        and (rows["lower"] <= rows["point"]).all()
        and (rows["point"] <= rows["upper"]).all()
    )
    assert np.isfinite(run.metrics["crps"]).all()
    assert all(entry["engine"] for entry in run.record["models"])
    if "forecast_by_age" in run.tables:
        sums = run.tables["forecast_by_age"].groupby("stock")["point"].sum()
        np.testing.assert_allclose(sums, run.forecast["point"], rtol=1e-10)

    before, after = (
        one.validation[(one.validation["model"] == name) & (one.validation["year"] <= YEAR[kind])]
        for one in (run, scrambled)
    )
    assert not np.allclose(before["observed"], after["observed"])
    pd.testing.assert_frame_equal(
        before[["point", "lower", "upper"]], after[["point", "lower", "upper"]], check_exact=True
    )

    if name == "python":
        with pytest.raises(bridge.BridgeError, match=f"can be written in R: {name}"):
            bridge.export_r(run, tmp_path)
    else:
        both, left_out = exported(run, tmp_path)
        assert not left_out
        np.testing.assert_allclose(both["point_r"], both["point"], rtol=1e-8)
