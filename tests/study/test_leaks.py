"""Tables on which a forecast once saw what it could not have known."""

import numpy as np
import pandas as pd
import pytest

import bridge
from tests.support import HINDCAST, exported, invoke, notes, plain_r, same

BOUNDS = ["point", "lower", "upper"]


@pytest.fixture
def table():
    """Runs of 2000–2023 that follow their smolts, and an open row for 2024."""
    rng = np.random.default_rng(12)
    smolts = rng.lognormal(12, 0.8, 25).round()
    run = (0.04 * smolts * rng.lognormal(0, 0.15, 25)).round()
    run[-1] = np.nan
    catch = (run * rng.uniform(0.4, 0.6, 25)).round()
    return pd.DataFrame(
        {
            "year": range(2000, 2025),
            "smolts": smolts,
            "pdo": rng.normal(size=25).round(2),
            "npgo": rng.normal(size=25).round(2),
            "catch": catch,
            "escapement": run - catch,
            "official": (0.04 * smolts).round(),
            "run": run,
        }
    )


def _run(table, columns=(), **options):
    options.setdefault("settings", HINDCAST)
    return bridge.forecast(table[["year", *columns, "run"]], time="year", target="run", **options)


def _assert_same(run, expected, model="auto", expected_model="auto"):
    for name in ("forecast", "validation"):
        ours = run.tables[name].query("model == @model")[BOUNDS].to_numpy()
        theirs = expected.tables[name].query("model == @expected_model")[BOUNDS].to_numpy()
        assert np.isfinite(theirs).all()
        np.testing.assert_allclose(ours, theirs, rtol=1e-12)


def _roles(run):
    return run.tables["columns"].set_index("column")["role"].to_dict()


@pytest.mark.parametrize("model", ["log(run) ~ pdo", "auto"])
def test_what_a_step_makes_from_an_outcome_is_an_outcome(table, model):
    table["effort"] = np.random.default_rng(1).uniform(30, 60, 25)
    table["rate"] = (table["catch"] / table["run"]).mask(table["year"] == 2005)
    steps = [
        {"step": "fill", "column": "rate", "using": "effort"},
        {"step": "recruits", "into": "run", "escapement": "escapement", "harvest_rate": "rate"},
    ]
    columns, settings = ["pdo", "escapement", "rate", "effort"], {**HINDCAST, "prepare": steps}
    huge = table.assign(escapement=table["escapement"].mask(table["year"] == 2023, 1e7))
    first, second = (
        _run(t, columns, models=model, year=2023, settings=settings) for t in (table, huge)
    )
    _assert_same(first, second, model, model)
    assert second.forecast["observed"].item() == pytest.approx(1e7 / (1 - table["rate"][23]))
    assert _run(table, columns, models=model, settings=settings).forecast["year"].item() == 2024


@pytest.mark.r
@pytest.mark.parametrize("candidates", [None, ["pdo", "npgo", "smolts"]])
def test_a_search_has_no_column_that_its_forecast_lacks(table, candidates):
    table.loc[24, "smolts"] = None
    options = {"time": "year", "response": "log(run)", "size": 1, "hindcast_from": 2019}
    run = bridge.search(table.drop(columns="official"), candidates=candidates, **options)
    _assert_same(
        run, bridge.search(table[["year", "pdo", "npgo", "run"]], **options), "search", "search"
    )
    assert set(run.tables["search"]["terms"]) == {"pdo", "npgo"}


@pytest.mark.r
def test_a_search_with_no_open_row_keeps_its_candidates_and_says_so(table):
    run = bridge.search(table[:24], time="year", response="log(run)", size=1)
    assert set(run.tables["search"]["terms"]) == {"smolts", "pdo", "npgo"}
    assert "smolts, pdo and npgo are assumed to be known before each run" in notes(run)
    assert [_roles(run)[name] for name in ("pdo", "catch")] == ["candidate", "outcome"]


@pytest.mark.parametrize(("blank_year", "model"), [(2024, "auto"), (2021, "auto(edition = 1)")])
def test_hindcasts_lack_a_covariate_that_the_forecast_lacks(table, blank_year, model):
    table.loc[table["year"] == blank_year, "smolts"] = None
    run = _run(table, ["smolts"], covariates=["smolts"], models={"auto": model})
    _assert_same(run, _run(table, models={"auto": model}))
    assert f"smolts is blank in {blank_year}" in notes(run)


def test_so_do_those_of_a_ricker_model_that_does_without_its_sst(table):
    table = table.rename(columns={"smolts": "spawners"})
    table["sst"] = np.log(table["run"] / table["spawners"])  # It foretells every run but the last.
    run = _run(table, ["spawners", "sst"], models="ricker_sst")
    assert run.metrics["mape"].item() > 5 and "has no SST, so the mean is used" in notes(run)


def test_one_stocks_cell_offers_no_column_to_another(table):
    a = table.assign(stock="A", catch=table["catch"].fillna(500))
    both = pd.concat([a, table.assign(stock="B")])
    run = _run(both, ["stock", "catch"], stock="stock")
    same(
        run.validation.query("stock == 'B'")["point"],
        _run(table).validation["point"].to_numpy(),
        1e-12,
    )
    assert run.tables["columns"].query("column == 'catch'")["role"].tolist() == [
        "covariate",
        "outcome",
    ]


@pytest.mark.parametrize("model", ["auto", "ensemble(auto, last_year)"])
@pytest.mark.parametrize("columns", [["catch", "escapement"], ["catch"], ["catch", "pdo"]])
def test_an_earlier_year_uses_no_column_that_the_next_would_not(table, columns, model):
    run = _run(table[:24], columns, year=2023, models=model)
    _assert_same(run, _run(table, year=2023, models=model), model, model)
    assert "auto leaves out catch" in notes(run) and "`covariates=`" in notes(run)
    assert "Left out, as not shown to be known before the run: catch" in str(run)


def test_an_earlier_year_keeps_the_columns_of_the_open_row(table):
    run = _run(table, ["catch", "smolts"], year=2023)
    assert list(run.record["models"][0]["covariates"]) == ["smolts"]
    _assert_same(run, _run(table[:24], ["catch", "smolts"], year=2023, covariates=["smolts"]))


def test_a_named_outcome_is_used_with_a_warning(table):
    run = _run(table, ["catch", "escapement"], year=2023, models="log(run) ~ log(catch)")
    assert "catch is used because you named it, but may come with the run" in notes(run)
    with pytest.raises(bridge.BridgeError, match="needs catch, which is not known before the run"):
        _run(table, ["catch"], year=2023, models="run ~ catch", outcomes=["catch"])


def test_parts_of_the_run_are_no_covariates_even_in_the_open_row(table):
    table.loc[24, ["catch", "escapement"]] = 900, 1100
    table.loc[7, "catch"] *= 10  # One mistyped year does not hide the sum.
    run = _run(table, ["catch", "escapement", "pdo"])
    _assert_same(run, _run(table, ["pdo"]))
    assert _roles(run) == {
        "year": "year",
        "run": "target",
        "catch": "outcome",
        "escapement": "outcome",
        "pdo": "covariate",
    }


@pytest.mark.parametrize(
    "models",
    [
        [],
        ["outside(theirs)"],
        ["outside(theirs, interval = calibrated)"],
        ["ensemble(outside(theirs), last_year)"],
    ],
)
def test_an_outside_forecast_is_no_covariate(table, models):
    name = "theirs" if models else "official"
    run = _run(table.rename(columns={"official": name}), [name], models=["auto", *models])
    _assert_same(run, _run(table))
    assert _roles(run)[name] == "outside forecast"


def test_a_calibrated_outside_forecast_is_still_the_one_to_beat(table):
    table["official"] = 1.0
    models = {"last_year": "last_year", "theirs": "outside(official, interval = calibrated)"}
    assert (
        _run(table, ["official"], models=models).tables["differences"]["against"].item() == "theirs"
    )


def test_the_best_ranked_model_may_have_no_forecast(table):
    run = _run(table[:24], ["official"], models=["outside(official)", "mean(4)"])
    assert "mean(4), the best-ranked model with a forecast" in str(run)


def test_only_a_count_is_taken_for_young_fish(table):
    table["sst"] = 10 + table["pdo"] / 2
    plain = _run(table, ["smolts", "sst"])
    for name in ("juvenile_sst", "juvenile_index"):
        _assert_same(_run(table.rename(columns={"sst": name}), ["smolts", name]), plain)
    assert "count of young fish" in plain.tables["columns"].set_index("column")["why"]["smolts"]
    trap = table.rename(columns={"smolts": "trap"})
    _assert_same(_run(trap, ["trap", "sst"], smolts="trap"), plain)


@pytest.mark.r
@pytest.mark.parametrize(
    "wrapped",
    [
        {"interval": "calibrated"},
        {"interval": "hindcast"},
        {"type": "ensemble"},
    ],
)
def test_a_wrapped_search_keeps_its_tables(table, wrapped):
    search = {"type": "search", "response": "log(run)", "candidates": ["pdo", "npgo"], "size": 1}
    model = {**wrapped, "members": [search, "last_year"]} if "type" in wrapped else search | wrapped
    run, plain = (
        _run(table, ["pdo", "npgo"], models={"s": m}, hindcast_from=2022) for m in (model, search)
    )
    pd.testing.assert_frame_equal(run.tables["search"], plain.tables["search"])
    assert "s (chosen in hindsight)" in set(run.metrics["model"])


def test_an_ensemble_keeps_its_members_notes_and_tables(table):
    table.loc[3, "pdo"] = None
    run = _run(
        table, ["pdo"], models={"e": {"type": "ensemble", "members": ["log(run) ~ pdo", "auto"]}}
    )
    assert "Left out of the fit: 2003, where pdo is blank" in notes(run)
    assert set(run.tables["parametric"]["model"]) == {"e: log(run) ~ pdo"}
    assert set(run.tables["members"]["model"]) == {"e", "e: auto"}


@pytest.mark.r
def test_a_fold_that_the_mixed_model_cannot_make_has_a_reason():
    rng = np.random.default_rng(2)
    stocks = pd.DataFrame(
        [(s, year) for s in "ABCD" for year in range(2011 if s == "D" else 2000, 2021)],
        columns=["stock", "year"],
    )
    stocks["spawners"], stocks["sst"] = (
        rng.uniform(1000, 5000, len(stocks)),
        rng.normal(size=len(stocks)),
    )
    stocks["run"] = (2 * stocks["spawners"] * rng.lognormal(0, 0.3, len(stocks))).mask(
        stocks["year"] == 2020
    )
    run = _run(
        stocks, ["stock", "spawners", "sst"], stock="stock", models="ricker_mixed", settings={}
    )
    assert set(run.forecast["status"]) == {"ok"}
    assert (
        "Too few years" in run.validation.query("stock == 'D' and year == 2018")["status"].iloc[-1]
    )


def test_the_season_being_forecast_does_not_choose_the_model():
    rng = np.random.default_rng(3)
    counts = pd.DataFrame(
        [
            (f"{year}-{day}", round(size * share * rng.lognormal(0, 0.3)))
            for year, size in zip(range(2008, 2021), rng.lognormal(10, 0.5, 13), strict=True)
            for day, share in {"06-10": 0.05, "06-20": 0.25, "06-30": 0.5, "07-10": 0.2}.items()
        ],
        columns=["date", "count"],
    )
    big = counts.assign(count=counts["count"] * np.where(counts["date"] > "2020-06-20", 30, 1))
    options = {"date": "date", "count": "count", "through": "06-20", "year": 2020}
    options |= {
        "models": ["auto", "timing", "line", "preseason"],
        "settings": {"inseason": {"every_day": False}},
    }
    first, second = (bridge.inseason(one, **options) for one in (counts, big))
    pd.testing.assert_frame_equal(first.tables["ranks"], second.tables["ranks"])
    pd.testing.assert_frame_equal(
        *(one.forecast.drop(columns="observed") for one in (first, second))
    )
    assert first.tables["ranks"]["n"].max() == first.metrics["n"].max() - 1


def _walk(years, seed):
    steps = np.random.default_rng(seed).normal(0, 0.25, years)
    return pd.DataFrame(
        {"year": 2023 - np.arange(years)[::-1], "run": 1e4 * np.exp(steps.cumsum())}
    )


@pytest.mark.parametrize("model", ["auto", "last_year"])
def test_five_years_ahead_a_random_walk_is_root_five_times_as_uncertain(model):
    ratios = []
    for seed in range(8):  # One walk holds only a few independent five-year errors.
        near, far = (_run(_walk(80, seed), models=model, year=year) for year in (2024, 2028))
        widths = [np.log(r.forecast["upper"] / r.forecast["lower"]).item() for r in (near, far)]
        ratios.append(widths[1] / widths[0])
    assert np.mean(ratios) == pytest.approx(np.sqrt(5), rel=0.2)
    assert set(far.validation["horizon"]) == {5} and set(near.validation["horizon"]) == {1}
    assert "5 years ahead" in notes(far) and "each 5 years ahead" in str(far)


@pytest.mark.parametrize("model", ["auto", "sibling", "mean(3)", "ricker"])
def test_a_hindcast_two_years_ahead_is_the_forecast_of_a_table_cut_there(model):
    rng = np.random.default_rng(6)
    fish = np.outer(rng.lognormal(10, 0.5, 30), [0.1, 0.5, 0.4]) * rng.lognormal(0, 0.2, (30, 3))
    broods = pd.DataFrame(fish, columns=["age3", "age4", "age5"]).assign(brood=range(1995, 2025))
    broods["spawners"] = rng.lognormal(9, 0.3, 30)

    def forecast(last):
        cut = broods[broods["brood"] <= last].assign(
            **{f"age{a}": broods[f"age{a}"].mask(broods["brood"] + a > last) for a in (3, 4, 5)}
        )
        return bridge.forecast(
            cut, models=model, year=last + 2, settings={"data": {"brood_year": "brood"}}
        )

    hindcast = forecast(2024).validation.query("year == 2022")
    same(hindcast[BOUNDS], forecast(2020).forecast[BOUNDS].to_numpy(), 1e-10)


@pytest.mark.r
def test_series_models_forecast_several_steps(table, tmp_path):
    table.loc[25] = {"year": 2025, "smolts": 2e5}
    models = ["arima(c(1, 0, 0))", "mean(3)", "last_year", "rate(smolts)", "auto"]
    run = _run(table, ["smolts"], models=models, year=2025, hindcast_from=2022)
    expected = plain_r(
        """y <- d$run[1:24]; f <- forecast::forecast(forecast::Arima(y, c(1, 0, 0)), h = 2, level = 80)
        out("points", c(f$mean[2], mean(y[22:24]), y[24], 2e5 * mean((y / d$smolts[1:24])[20:24])))
        out("upper", f$upper[2])""",
        d=table,
    )
    same(run.forecast["point"][:4], expected["points"], 1e-10)
    same(run.forecast["upper"][0], expected["upper"], 1e-10)
    both, _ = exported(run, tmp_path)
    same(both["point_r"], run.forecast["point"].to_numpy(), 1e-8)


def test_the_options_that_name_columns(table, tmp_path):
    table.to_csv(path := tmp_path / "t.csv", index=False)
    options = ["--covariate", "pdo", "--outcome", "npgo", "--smolts", "smolts", "--no-report"]
    done = invoke(
        "forecast", path, "--time", "year", "--target", "run", *options, "--out", tmp_path / "r"
    )
    assert "Known before the run: smolts and pdo" in done.stdout
    assert _roles(bridge.load_run(tmp_path / "r"))["npgo"] == "outcome"
    done = invoke("forecast", path, "--time", "year", "--target", "run", "--covariate", "pdoo")
    assert done.returncode == 2 and "no column 'pdoo'. Did you mean 'pdo'" in done.stderr
