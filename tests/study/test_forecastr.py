"""`--model forecastr` against what ForecastR itself printed for its three sample files."""

import numpy as np
import pandas as pd
import pytest

import bridge
from tests.support import SHARED, broods, by_age, exported

FOLDER = SHARED / "data" / "broods" / "forecastr"
RATE = "avg=wtmean;pred.label={};last.n=100"
OURS = {
    ("Naive", "avg.yrs=1"): "last_year",
    ("Naive", "avg.yrs=3"): "mean(3)",
    ("Naive", "avg.yrs=5"): "mean(5)",
    ("ReturnRate", RATE.format("Pred_Hat_Releases")): "rate(Pred_Hat_Releases)",
    ("ReturnRate", RATE.format("Pred_Juv_Outmigrants")): "rate(Pred_Juv_Outmigrants)",
    ("SibRegSimple", ""): "sibling_linear",
    ("SibRegLogPower", ""): "sibling",
    ("SibRegKalman", "int.avg=5"): "sibling_kalman",
    ("SibRegPooledSimple", "max.pool=3"): "sibling_pooled",
    ("SibRegPooledLogPower", "max.pool=3"): "sibling_pooled_log",
    ("TimeSeriesArima", "BoxCox=FALSE"): "arima",
    ("TimeSeriesArima", "BoxCox=TRUE"): "arima(box_cox = TRUE)",
    ("TimeSeriesExpSmooth", "BoxCox=FALSE"): "smoothing",
    ("TimeSeriesExpSmooth", "BoxCox=TRUE"): "smoothing(box_cox = TRUE)",
}


@pytest.mark.r
@pytest.mark.shared
@pytest.mark.parametrize(
    "file",
    [
        "SampleFile_WithAge__covariate_and_predictor_data.csv",
        "SampleFile_WithAge_exclTotal.csv",
        "SampleFile_WithoutAge.csv",
    ],
)
def test_forecastrs_own_digits(file, tmp_path):
    theirs = pd.read_csv(SHARED / "reference" / "forecastr_output.csv").fillna({"settings": ""})
    theirs = theirs[(theirs["file"] == file) & (theirs["model"] != "SibRegComplex")]
    theirs["model"] = [OURS[key] for key in zip(theirs["model"], theirs["settings"], strict=True)]
    # Its sibling retrospectives drop pairs that were known, and ours do not.
    theirs = theirs[(theirs["kind"] == "forecast") | ~theirs["model"].str.startswith("sibling")]
    run = bridge.forecast(FOLDER / file, models="forecastr", hindcast_from=theirs["year"].min())
    assert set(run.forecast["status"]) == {"ok"}

    totals = pd.concat([run.forecast, run.validation.query("scheme == 'hindcast'")])
    ages = [run.tables.get(f"{name}_by_age") for name in ("forecast", "validation")]
    ours = pd.concat([totals.assign(age="total"), *ages])[["model", "age", "year", "point"]]
    theirs["age"] = theirs["age"].str.lower()
    both = theirs.merge(ours, "left", on=["model", "age", "year"], suffixes=("", "_ours"))
    tolerance = np.where(both["model"] == "sibling_kalman", 0.005, 1e-6)
    close = (both["point_ours"] - both["point"]).abs() <= tolerance * both["point"]
    assert len(both) > 60 and close.all(), both[~close].iloc[:, [1, 3, 4, 6, 7]].to_string()

    again, left_out = exported(run, tmp_path)
    assert not left_out
    np.testing.assert_allclose(again["point_r"], again["point"], rtol=1e-8)


@pytest.mark.r
def test_a_model_asked_for_by_name_keeps_its_defaults_beside_the_suite():
    table = broods()
    table = table[(table["stock"] == table["stock"][0]) & (table["year"] > 2008)]
    alone = by_age(table, ["sibling"], hindcast_from=2023).forecast["point"].item()
    run = by_age(table, ["sibling", "forecastr"], hindcast_from=2023)
    points = run.forecast.set_index("model")["point"]
    assert points["sibling"] == alone != points["sibling (forecastr)"]


def test_an_age_has_no_zeros_before_the_first_brood():
    table = pd.DataFrame({"brood": range(2000, 2012), "age3": 500.0, "age4": 900.0, "age6": 10.0})
    table.loc[5, "age6"] = np.nan  # Once the age has begun, a rare age's blank is no fish.
    for age in (3, 4, 6):
        table.loc[table["brood"] + age > 2014, f"age{age}"] = np.nan
    model = {"formula": "returns ~ 1", "by_age": True}
    settings = {"data": {"brood_year": "brood", "target": "returns"}}
    ages = bridge.forecast(table, models={"m": model}, settings=settings).tables["forecast_by_age"]
    assert ages.set_index("age")["point"]["6"] == pytest.approx(10 * 8 / 9)
