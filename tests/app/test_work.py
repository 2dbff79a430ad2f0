"""The jobs that a biologist does in the app, pressed through its own controls."""

import io
import shutil
import threading
import zipfile

import numpy as np
import pandas as pd
import pytest

import bridge
from bridge.app import regions
from tests.app.tab import Tab
from tests.support import COUNTS, QUEETS, broods, creek, plain_r

pytestmark = pytest.mark.usefixtures("no_pictures")

PLAIN = creek()[["year", "adults"]].dropna()


def simply(tab, *models):
    """With `auto` unticked, so that the forecast has a closed form."""
    for model in models or ["last_year"]:
        tab.act("tick", model, True)
    return tab.act("tick", "auto", False)


def zipped(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def test_a_table_of_only_a_year_and_a_run(tab):
    assert "log(adults) ~ x" in tab.drop_table(PLAIN).text("formula_columns")


@pytest.mark.parametrize(
    "broken", [{"draw": lambda _: 1 / 0}, {"draw": str, "key": lambda _: 1 / 0}]
)
def test_a_region_that_fails_leaves_the_others_alive(tab, monkeypatch, broken):
    display = regions.Display(tab.drop_table(PLAIN).space)
    with monkeypatch.context() as patch:
        patch.setitem(regions.REGIONS, "offers", regions.Region(**broken))
        drawn = display.changes()
    assert "ZeroDivisionError" in drawn["offers"] and "creek.csv is read as" in drawn["reading"]
    assert "last_year" in display.changes()["offers"]


def test_a_second_table_is_joined_with_a_lag(tab):
    sea = pd.DataFrame({"Year": range(2002, 2024), "sea": creek()["npgo"][:22]})
    sea.to_csv(tab.folder / "sea.csv", index=False)
    PLAIN.to_csv(tab.folder / "runs.csv", index=False)
    tab.drop(tab.folder / "runs.csv", tab.folder / "sea.csv").press("This one holds the runs")
    tab.press("Covariates, to join by year")
    assert "22 of the 24 runs, and none for 2000–2001. It has none for 2024" in tab.text("matched")
    tab.submit("join", lag="1")
    assert "none for 2000–2002. It has one for 2024 too" in tab.text("matched")
    tab.act("add", "", {"formula": "adults ~ sea"}).act("tick", "auto", False).run()
    slope, intercept = np.polyfit(sea["sea"][:-1], PLAIN["adults"][3:].astype(float), 1)
    assert tab.forecast[1] == pytest.approx(intercept + slope * sea["sea"].iloc[-1], abs=0.5)


def test_sheets_are_switched_and_joined(tab):
    with pd.ExcelWriter(path := tab.folder / "book.xlsx") as book:
        PLAIN.to_excel(book, sheet_name="Coho", index=False)
        PLAIN.assign(adults=PLAIN["adults"] * 2).to_excel(book, sheet_name="Chum", index=False)
        creek()[["year", "sst"]].to_excel(book, sheet_name="Sea", index=False)
    simply(tab.drop(path).press("Coho")).press("Read the runs from Chum").press("Join Sea by year")
    assert tab.run().forecast[1] == 2 * PLAIN["adults"].iloc[-1]
    assert "sst has a value for 24 of the 24 runs" in tab.text("matched")
    later = shutil.copy(path, tab.folder / "later.xlsx")
    assert tab.drop(later).space.study["join"][0]["file"] == "later.xlsx"


def test_work_is_still_there_next_year(tab, tmp_path):
    simply(tab.drop_table(PLAIN[:-1], "2023.csv")).submit("settings", goal="500", author="The unit")
    tab.run().press("Issue this forecast").wait()
    assert "This forecast was issued" in tab.text("hand_in")

    later = Tab(tmp_path).press("2023")
    assert later.forecast == tab.forecast and not later.text("stale_results")
    revised = PLAIN.assign(adults=PLAIN["adults"] + 100 * (PLAIN["year"] == 2022))
    later.drop_table(revised, "final v2.csv")
    assert "adds the runs of 2023. It revises the runs of 2022." in later.text("status_opening")
    last, before = PLAIN["adults"].iloc[[-1, -2]]
    assert later.run().forecast == ("2023, 2024", last)
    assert f"Available to harvest{round(last - 500, -1):,}" in later.text("results")
    memo = later.word_report()
    assert (
        "From: The unit" in memo and f"For 2023 we forecast {float(f'{before:.3g}'):,.0f}" in memo
    )
    assert bridge.verify(later.space.saved.runs / "issued/2023").ok

    # Dropped on the first screen, the table finds its own work.
    fresh = Tab(tmp_path).drop_table(revised, "again.csv").press("Go on with that work")
    assert fresh.space.study["management"] == {"goal": 500}
    assert len(list((tmp_path / "home").iterdir())) == 1


def test_two_tabs_on_one_piece_of_work_lose_neither(tab, tmp_path):
    other = Tab(tmp_path)
    tab.drop_table(PLAIN)
    other.press("creek")
    tab.submit("settings", goal="1")
    assert "saved apart" in other.submit("settings", goal="2").text("status_saving")
    studies = sorted((tmp_path / "home").glob("*/study.toml"))
    assert [f"goal = {at}" in path.read_text() for at, path in enumerate(studies, 1)] == [
        True,
        True,
    ]


def test_another_rivers_file_of_the_same_name_is_asked_about(tab):
    tab.drop_table(PLAIN).submit("settings", name="Alder", goal="500")
    tab.drop_table(PLAIN.assign(adults=PLAIN["adults"][::-1].to_numpy()))
    assert "What is creek.csv?" in tab.text("waiting")
    study = tab.press("Another stock").space.study
    assert study["name"] == "creek" and "management" not in study and tab.space.run is None


@pytest.mark.parametrize("name", ["creek.csv", "new.csv"])
def test_a_new_table_dropped_with_a_saved_study_is_used(name, tab, tmp_path):
    simply(tab.drop_table(PLAIN[:-1])).submit("settings", year="2023")
    (study := tmp_path / "study.zip").write_bytes(tab.download("Study file"))
    PLAIN.to_csv(tmp_path / name, index=False)
    other = Tab(tmp_path).drop(study, tmp_path / name)
    assert "no longer fixed at 2023" in other.text("status_opening")
    assert other.run().forecast == ("creek, 2024", PLAIN["adults"].iloc[-1])


def test_the_day_follows_the_counts_unless_it_is_pinned(tab, tmp_path):
    counts = pd.read_csv(COUNTS).query("date > '2014'")[["date", "catch"]]
    simply(tab.drop_table(counts.query("date <= '2025-07-05'")), "timing").act(
        "set", "every_day", "false"
    )
    assert "catchcount" in tab.text("reading") and "datedate" in tab.text("reading")
    assert "through 07-03" in tab.run().act("day", "", "07-03").wait().text("results")
    assert "fixed to the counts through 07-03" in tab.text("pins_results")
    tab.press("Forget my answers")
    assert "07-05" in tab.text("day_results") and not tab.text("pins_results")
    tab.act("set", "every_day", "false").act("day", "", "07-03").act("day", "", "07-05")
    assert not tab.text("pins_results")

    (run := tmp_path / "run.zip").write_bytes(tab.run().download("Stored run"))
    for one in (tab.act("day", "", "07-03").wait(), Tab(tmp_path).drop(run)):
        one.drop_table(counts.query("date <= '2025-07-06'"), "today.csv")
        assert "through 07-06" in one.run().text("results") and "07-06" in one.text("day_results")


def test_an_old_number_is_never_handed_in(tab, monkeypatch):
    simply(tab.drop_table(PLAIN)).run().submit("settings", level="90")
    gate, forecast = threading.Event(), bridge.forecast
    monkeypatch.setattr(
        bridge, "forecast", lambda path: gate.wait() and forecast(path), raising=False
    )
    tab.act("run")
    assert "out of date. The new run is under way" in tab.text("stale_hand_in")
    assert [one.get("data-key") for one in tab.buttons() if one.get("data-act") == "download"] == [
        "study"
    ]
    assert "Press Run" in tab.act("download", "word").text("status_download")
    gate.set()
    assert "90% range" in tab.wait().word_report()


def test_two_downloads_both_arrive(tab):
    simply(tab.drop_table(PLAIN)).run().press("Excel workbook").press("R export").wait()
    assert sorted(name for name, _ in tab.space.downloads) == ["creek in R.zip", "creek.xlsx"]


@pytest.mark.r
def test_a_formula_on_the_example_equals_plain_r(tab):
    formula = "log(adults) ~ s(UpwellAMJ, k = 4) + I(SSTAMJ^2) + log(WinFlow)"
    tab.act("example", "queets").act("try", "", {"formula": formula}).wait()
    code = f'out("y", exp(predict(mgcv::gam({formula}, data = d[1:23, ]), d[24, ])))'
    assert f"forecasts {plain_r(code, d=pd.read_csv(QUEETS))['y'][0]:,.0f}" in tab.text("trial")
    assert not tab.submit("settings", year="2001").text("trial")


def test_prepare_steps_are_shown_everywhere_and_can_be_removed(tab):
    creek().to_csv(table := tab.folder / "creek.csv", index=False)
    (study := tab.folder / "s.toml").write_text(
        'format = 1\ndata.file = "creek.csv"\nmodels.line = "adults ~ I(sst^2)"\n'
        'prepare = [{ step = "standardise", columns = ["sst"] }]'
    )
    said = "standard deviation of 1: sst."
    assert said in tab.drop(study, table).run().text("steps_models") and said in tab.word_report()
    assert said in tab.download("Web page").decode()
    assert said in zipfile.ZipFile(io.BytesIO(tab.download("R export"))).read("forecast.R").decode()
    past, squares = PLAIN["adults"].astype(float), creek()["sst"] ** 2
    expected = np.polyval(np.polyfit(squares[:24], past, 1), squares[24])
    assert tab.press("Remove this step").run().forecast[1] == pytest.approx(expected, abs=0.5)


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ({"level": "0.9"}, "The interval is 0.9%"),
        ({"goal": "-500"}, "negative"),
        ({"goal": "4,5"}, "not a number"),
        ({"risk": "0.2"}, "The risk is 0.2%"),
        ({"rule": "9: 10%; 5: 20%"}, "do not rise"),
        ({"range_name": ["weak", "strong"]}, "strong has no start"),
        ({"range_from": ["7"]}, "has no name"),
    ],
)
def test_a_wrong_setting_is_refused_and_stops_the_run(typed, said, tab):
    assert said in tab.drop_table(PLAIN).submit("settings", **typed).text("status_settings")
    assert said in tab.act("run").text("status_run") and not tab.space.jobs


@pytest.mark.parametrize(
    ("names", "called"), [(["weak", "average"], "weak"), (["", "average"], "below average")]
)
def test_a_run_below_the_first_start_is_not_called_average(names, called, tab):
    simply(tab.drop_table(PLAIN)).submit("settings", range_name=names, range_from=["", "20,000"])
    assert tab.run().space.run.forecast["category"][0] == called


def test_each_stock_has_its_goal(tab):
    simply(tab.drop_table(broods())).submit(
        "settings", goal=["1,000 to 3,000", "", "500"], risk="10"
    )
    harvest = tab.run().space.run.tables["harvest"]
    assert harvest[["goal", "risk"]].to_numpy().tolist() == [[2000, 0.1], [500, 0.1]]
    assert "1,000–3,000" in tab.text("results")


@pytest.mark.parametrize("column", ["sst", "adults", "year"])
@pytest.mark.parametrize("role", ["Known only after the run", "Smolts or fry", "The run"])
def test_as_read_restores_the_first_role(column, role, tab):
    first = tab.drop_table(creek()).space.inspection.tables["columns"]
    tab.choose("The role of npgo", "Known before the run").choose(f"The role of {column}", role)
    tab.choose(f"The role of {column}", "As read")
    now = tab.space.inspection.tables["columns"]
    assert dict(now[["column", "role"]].to_numpy()) == dict(first[["column", "role"]].to_numpy())


def test_the_run_is_made_a_sum_and_a_remedy_is_a_button(tab):
    table = PLAIN.assign(extra=np.arange(24) * 7 + 30.0)
    table.loc[23, ["adults", "extra"]] = 0
    simply(tab.drop_table(table)).choose("The role of extra", "A part of the run, to add up")
    assert tab.run().forecast == ("creek, 2023", table[["adults", "extra"]].iloc[-2].sum())
    assert "--" not in tab.text() and "`" not in tab.text("reading")
    assert tab.press("Keep zeros").run().forecast == ("creek, 2024", 0)


def test_a_block_of_a_sheet_is_picked(tab):
    simply(tab.drop_table(PLAIN)).act("set", "range", "A1:B20")
    assert tab.run().forecast == ("creek, 2019", PLAIN["adults"][18])


def test_models_that_fail_lead_or_belong_to_an_ensemble(tab):
    tab.drop_table(PLAIN).space.study["models"] = {
        "a": "mean(2)",
        "b": "last_year",
        "both": "ensemble(a, b)",
        "far": "lag(30)",
    }
    assert "a is a member of both" in tab.press("Remove a").text("status_own")
    assert "No forecast. Too few years" in tab.run().text("results")
    assert "b (put forward)" in tab.act("forward", "b").wait().text("results")
    assert "use" not in tab.press("Let past years choose").wait().space.run.record["study"].get(
        "forecast", {}
    )


def test_a_zip_of_one_table_and_a_forecastr_files_rate(tab):
    table = PLAIN.rename(columns={"year": "Run_Year", "adults": "Average_Escapement"})
    table = creek()[["year"]].rename(columns={"year": "Run_Year"}).merge(table, how="left")
    table = table.assign(
        Stock_Abundance="Escapement", Age_Class="Total", Pred_Juv=creek()["sst"] + 9
    )
    tab.drop(zipped(tab.folder / "one.zip", {"data/sample.csv": table.to_csv(index=False)}))
    (box,) = tab.find('.//input[@data-key="rate(Pred_Juv)"]')
    assert box.get("disabled") is None


@pytest.mark.r
def test_a_project_of_several_files_is_adopted(tab, tmp_path):
    project = {
        "proj/1_read.R": 'source("R/tools.R")\nd <- read.csv("data/creek.csv")\n',
        "proj/2_model.R": "forecast <- recent(d$adults)\n",
        "proj/R/tools.R": "recent <- function(x) mean(tail(x, 3)) + 0.25\n",
        "proj/data/creek.csv": PLAIN[:9].to_csv(index=False),
    }
    tab.drop_table(PLAIN).drop(zipped(tmp_path / "proj.zip", project), into="own")
    assert "differs from the table that is open" in tab.text("status_own")
    assert "Its forecast for 2024 is forecast" in tab.submit("adopt").wait().text("status_adopt")
    tab.submit("settings", hindcast_from="2023").act("tick", "auto", False).run()
    assert tab.forecast[1] == pytest.approx(PLAIN["adults"][-3:].mean() + 0.25, abs=0.5)
    # The study that is downloaded, and the one that is saved, both keep the project whole.
    shutil.make_archive(tmp_path / "study", "zip", tab.study_file().parent)
    for other in (Tab(tmp_path).press("creek"), Tab(tmp_path).drop(tmp_path / "study.zip")):
        assert (other.space.folder / "R/tools.R").is_file() and other.space.inspection
