import re

import numpy as np
import pandas as pd
import pytest

import bridge
from tests.support import COUNTS, PREPARED, SHARED, notes


def _run(
    table, through="07-05", models=None, count="run", year=None, hindcast_from=None, **settings
):
    settings = {"inseason": {"every_day": False, **settings}}
    return bridge.inseason(
        table,
        date="date",
        count=count,
        through=through,
        models=models,
        year=year,
        hindcast_from=hindcast_from,
        settings=settings,
    )


@pytest.fixture
def counts():
    table = pd.read_csv(COUNTS)
    return table.assign(run=table["catch"] + table["escapement"])


def _real(name, day, models, count=None):
    if name == "bristol":
        return _run(PREPARED / "bristol_daily.csv", day, models, count or "run", hindcast_from=2000)
    table = bridge.read_table(SHARED / "data/inseason/kusko_BTF_Data.txt")
    table["date"] += "/" + table["year"].astype(str)
    totals = {"file": SHARED / "data/inseason/kusko_Total_Run_Data.txt"}
    return _run(table, f"06-{day}", models, "cpue", hindcast_from=1994, totals=totals)


@pytest.mark.r
@pytest.mark.shared
@pytest.mark.parametrize(
    ("name", "day"),
    [*(("bristol", day) for day in (176, 181, 186, 191)), ("kusko", 22), ("kusko", 30)],
)
def test_reference_forecasts(name, day):
    reference = pd.read_csv(SHARED / "reference" / "inseason_forecasts.csv").query(
        "set == @name and cut == @day"
    )
    columns = {
        "cum_run": "count",
        "cum_catch": "count_catch",
        "period_run": "period",
        "period_catch": "period_catch",
        "cum_cpue": "count",
    }
    kinds = {"spline": "gam_df4", "line": "linear", "timing": "timing"}
    models = [f"{kind}({columns[p]})" for p in reference["predictor"].unique() for kind in kinds]
    found = _real(name, day, models, ["catch", "escapement"]).validation.pivot(
        index="year", columns="model", values="point"
    )
    for predictor, rows in reference.groupby("predictor"):
        for kind, column in kinds.items():
            known = rows.dropna(subset=column)
            np.testing.assert_allclose(
                found[f"{kind}({columns[predictor]})"][known["year"]], known[column], rtol=1e-6
            )


@pytest.mark.shared
@pytest.mark.parametrize(("day", "most"), [(176, 1.6), (181, 1.6), (186, 1.2), (191, 0.8)])
def test_auto_on_bristol_bay(day, most):
    scores = _real("bristol", day, "auto").metrics.iloc[0]
    assert scores["n"] == 26 and scores["log_sse"] <= most and 70 <= scores["coverage"] <= 90


@pytest.mark.shared
@pytest.mark.parametrize("day", [22, 30])
def test_auto_beats_the_spline_on_the_kuskokwim(day):
    spline = pd.read_csv(SHARED / "reference" / "inseason_forecasts.csv").query(
        "set == 'kusko' and cut == @day"
    )
    assert (
        _real("kusko", day, "auto").metrics["log_sse"].item()
        < (np.log(spline["gam_df4"] / spline["actual"]) ** 2).sum()
    )


def test_never_below_the_fish_counted_and_flagged(counts):
    counts.loc[counts["date"] == "2025-06-20", "run"] = 5_000_000
    row = _run(counts).forecast.iloc[0]
    counted = counts["run"][counts["date"].between("2025", "2025-07-05")].sum()
    assert row["point"] >= row["lower"] >= counted
    assert "outside the range of earlier seasons" in row["note"]


def test_it_starts_from_the_users_forecast(counts):
    early, late = (
        _run(counts, day, ["auto", "preseason"], preseason=900_000).forecast["point"]
        for day in ("06-16", "07-08")
    )
    assert early[1] == late[1] == pytest.approx(900_000)
    assert late[0] < 600_000 < early[0]


def test_seasons_that_cross_new_year(counts):
    moved = counts.assign(date=pd.to_datetime(counts["date"]) + pd.Timedelta(days=184))
    run = _run(moved, "01-05")
    pd.testing.assert_frame_equal(run.forecast, _run(counts, "07-05").forecast)
    assert "cross New Year" in notes(run)


def test_periods_and_leap_years(counts):
    def feature(day, name, year, **settings):
        return (
            _run(counts, day, year=2024, **settings)
            .tables["prepared"]
            .set_index("year")[name][year]
        )

    def total(first, last):
        return counts["run"][counts["date"].between(first, last)].sum()

    assert feature("07-31", "period", 2020, period="third") == total("2020-07-21", "2020-07-31")
    assert feature("07-05", "period", 2020) == total("2020-06-26", "2020-07-05")
    assert (feature(186, "count", 2020), feature(186, "count", 2021)) == (
        total("2020", "2020-07-04"),
        total("2021", "2021-07-05"),
    )


def test_every_day_is_hindcast(counts):
    run = _run(counts, every_day=None)
    skill = run.tables["skill_by_day"].query("model == 'auto'").set_index("day")
    assert skill["log_sse"]["07-05"] == pytest.approx(run.metrics["log_sse"].item())
    assert skill["beats_preseason"]["07-10":].all()
    assert run.tables["forecast_by_day"]["day"].iloc[-1] == "07-05"
    assert re.search(r"beats the pre-season forecast on every day from 0\d-\d\d", str(run))


def test_cumulative_counts_are_asked_about(counts):
    running = counts.assign(run=counts.groupby(counts["date"].str[:4])["run"].cumsum())
    with pytest.raises(bridge.BridgeError, match="looks cumulative already"):
        _run(running)
    pd.testing.assert_frame_equal(_run(running, cumulative=True).forecast, _run(counts).forecast)


def test_a_short_season_and_a_zero_are_named(counts):
    counts = counts[~counts["date"].between("2012-07-08", "2013")].copy()
    counts.loc[counts["date"].between("2015", "2015-06-20"), "run"] = 0
    run = _run(counts, "06-20", "line")
    assert "the counts for 2012 stop early" in notes(run) and 2012 not in set(
        run.tables["history"]["year"]
    )
    assert "Left out of the fit: 2015, where count is 0" in notes(run)


@pytest.mark.parametrize(
    ("day", "message"),
    [
        ("05-01", "before the first count of any season, on 06-15"),
        ("07-20", "after the last count, on 07-08"),
        ("13-01", "is not a day"),
    ],
)
def test_a_day_outside_the_counts(counts, day, message):
    with pytest.raises(bridge.BridgeError, match=message):
        _run(counts, day)


def test_a_repeated_date(counts):
    with pytest.raises(bridge.BridgeError, match="rows 4 and 965: the same date is repeated"):
        _run(pd.concat([counts, counts[3:4]], ignore_index=True))
