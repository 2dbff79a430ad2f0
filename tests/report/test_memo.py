"""The memo, read back from report.docx, and laid out by LibreOffice."""

import html
import re
import subprocess

import docx
import numpy as np
import pandas as pd
import pytest

import bridge
from bridge.report.figures import catalog
from bridge.report.lookup import RunTables
from bridge.report.memo.stock import Rounding
from tests.support import COUNTS, broods, by_age, creek

REPORT = {
    "author": "Stock <assessment>",
    "recipient": "Managers",
    "discussion": "One.\n\nTwo & three.",
}


def texts(folder):
    body = docx.Document(folder / "report.docx").element.body
    return ["".join(one.xpath(".//w:t/text()")) for one in body.xpath(".//w:p")]


def memo_of(folder):
    lines = texts(folder)
    return lines[: next(at for at, line in enumerate(lines) if line.startswith("Appendix"))]


def saved(run, folder):
    run.save(folder, report=False, docx=True)
    return "\n".join(memo_of(folder))


def pages(folder):
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    line = ["soffice", "--headless", profile, "--convert-to", "pdf", "report.docx"]
    subprocess.run(line, cwd=folder, check=True, capture_output=True)
    return subprocess.check_output(["pdftotext", folder / "report.pdf", "-"], text=True).split("\f")


@pytest.fixture(scope="module")
def fullest(tmp_path_factory):
    """One stock with all that a memo can hold: ages, a rule, categories, last year and a revision."""
    folder, table = tmp_path_factory.mktemp("memo"), broods().query("stock == 'Alder Creek'")
    by_age(table.query("year < 2024"), "auto", hindcast_from=2020).save(folder, report=False)
    bridge.issue(folder)
    table = table.assign(
        returns=table["returns"].where(table["year"] != 2023, table["returns"] * 2)
    )
    settings = {
        "report": REPORT,
        "management": {"goal": [40_000, 60_000], "rule": [[0, 0], [2e5, 0.5]]},
        "categories": {"weak": 0, "strong": "50%"},
        "levels": {"record": 150_000},
    }
    run = by_age(table, ["auto", "sibling"], hindcast_from=2015, settings=settings)
    run.save(folder, docx=True, xlsx=True)
    return run, folder


def test_the_memo_is_short_and_holds_nothing_for_reviewers(fullest):
    _, folder = fullest
    memo = memo_of(folder)
    assert memo[:3] == ["2025 forecast: Alder Creek", "To: Managers", "From: Stock <assessment>"]
    assert len(" ".join(memo).split()) <= 700
    leads = ["By age.", "Last year.", "Why.", "How far to trust it.", "Discussion. One."]
    assert [lead for line in memo for lead in leads if line.startswith(lead)] == leads
    styles = [
        (one.style.name, one.text) for one in docx.Document(folder / "report.docx").paragraphs
    ]
    headings = [text for style, text in styles if style.startswith("Heading")]
    assert len(headings) == 5 and all(text.startswith("Appendix") for text in headings)
    assert not re.search(r"SHA-256|[Ss]eed|--\w|`|numpy|under \[", "\n".join(texts(folder)))


def test_the_page_opens_with_the_same_memo_and_keeps_the_detail(fullest):
    _, folder = fullest
    page = (folder / "report.html").read_text("utf-8").partition("<body>")[2]
    top, _, detail = page.partition('<h2 id="harvest"')
    words = " ".join(html.unescape(re.sub("<[^>]+>", " ", top)).split())
    for line in memo_of(folder):
        assert line in words
    assert "<assessment>" not in page
    assert all(text in detail for text in ("SHA-256", "The models, ranked", "Issued forecasts"))


@pytest.mark.libreoffice
def test_it_keeps_to_two_pages_with_its_picture_on_the_first(fullest):
    found = pages(fullest[1])
    assert "Past runs, the forecasts that were issued, the goal" in found[0]
    assert any(page.startswith("Appendix A") for page in found[1:3])


def test_its_figures_are_those_of_the_table(tmp_path):
    runs = np.array([*range(10_000, 30_000, 1000), 41_234.5])
    table = pd.DataFrame({"year": range(2004, 2025), "run": runs, "said": [np.nan] * 20 + [50_000]})
    run = bridge.forecast(table, target="run", models="mean(2)", goal=5000, issued="said")
    memo = saved(run, tmp_path)
    # The mean of 29,000 and 41,234.5 is 35,117. The last ten average 26,623.
    assert "We forecast 35,100 fish, with an 80% range" in memo
    assert "32% above the 2015–2024 average of 26,600, and would rank 2nd among the last 21" in memo
    assert "Escapement goal\n5,000\n\nAvailable to harvest\n30,100" in memo
    assert "we forecast 50,000, and 41,200 returned: 18% below the forecast." in memo
    assert "With no fishing, it is over 99%" in memo


def test_pink_salmon_are_set_against_their_own_line(tmp_path):
    table = pd.DataFrame({"year": range(2000, 2024), "run": [2.5, 40.0] * 12 + np.arange(24) / 100})
    memo = saved(bridge.forecast(table, models="lag(2)", units="million fish"), tmp_path)
    assert "We forecast 2.72 million fish" in memo
    assert "1% above the 2014–2022 even-year average of 2.68" in memo


@pytest.mark.parametrize(
    ("forecast", "past", "value", "shown"),
    [
        (412_345, [1e5], 267_890, "268,000"),
        (412_345, [1e5], 3_456, "3,500"),
        (412_345, [1e5], 0.4, "0"),
        (23.6, [20, 31], 23.6, "24"),
        (23.64, [20.5, 31], 23.64, "23.6"),
        (0.98061, [1.2], 0.98061, "0.981"),
    ],
)
def test_rounding_never_shows_a_fraction_of_a_fish(forecast, past, value, shown):
    assert Rounding.of(forecast, pd.Series(past, dtype=float))(value) == shown


@pytest.mark.libreoffice
def test_several_stocks_have_one_table_and_then_a_page_each(tmp_path):
    table = broods()
    stocks = list(table["stock"].unique())
    table.loc[(table["stock"] == stocks[1]) & (table["year"] == 2021), "returns"] = np.nan
    settings = {"forecast": {"use": "lag(4)"}}
    run = by_age(table, ["lag(4)", "last_year"], goal={stocks[0]: 9000}, settings=settings)
    assert run.forecast.query("selected")["model"].nunique() == 2
    memo = saved(run, tmp_path)
    total = run.tables["total"].query("selected and scheme == 'forecast'")["point"].iloc[0]
    assert f"Total\n{round(total, -3):,.0f}" in memo and "assumes no fishing" in memo
    first, *others = pages(tmp_path)
    assert all(words in first for words in (*stocks, "Total", "Chance"))
    for stock, page in zip(stocks, others, strict=False):
        assert page.startswith(stock) and "this forecast with its range" in page


def test_in_season(tmp_path):
    line = {"count": ["catch", "escapement"], "through": "07-05", "every_day": False}
    run = bridge.inseason(COUNTS, models="timing", goal=100_000, preseason=400_000, **line)
    counted = (
        pd.read_csv(COUNTS).query("'2025' < date <= '2025-07-05'")[["catch", "escapement"]].sum()
    )
    memo = saved(run, tmp_path)
    assert f"Through 5 July, the count is {counted.sum():,}." in memo
    assert "the pre-season forecast of 400,000" in memo
    assert f"Caught so far\n{round(counted['catch'], -3):,}" in memo and "Still available" in memo


@pytest.mark.parametrize("name", ["outlook", "history"])
def test_a_figure_that_is_reused_keeps_nothing_of_the_last_stock(name):
    run = by_age(broods(), "last_year", goal={"Alder Creek": [9e4, 9e5]})
    warm = RunTables(run.record, run.tables)
    drawn = [catalog.picture(warm, name, stock, "png") for stock in warm.stocks]
    assert drawn[-1] == catalog.picture(
        RunTables(run.record, run.tables), name, warm.stocks[-1], "png"
    )


def test_a_forecastr_files_report_takes_its_stocks_name(tmp_path):
    table = creek().dropna().rename(columns={"year": "Run_Year", "adults": "Average_Escapement"})
    table = table[["Run_Year", "Average_Escapement"]].assign(
        Age_Class="Total",
        Brood_Year=-99,
        Stock_Name="Atnarko",
        Stock_Species="coho",
        Stock_Abundance="Escapement",
        Forecasting_Year=2024,
    )
    table.to_csv(tmp_path / "sample.csv", index=False)
    (tmp_path / "s.toml").write_text('format = 1\n[data]\nfile = "sample.csv"')
    assert bridge.forecast(tmp_path / "s.toml", models="last_year").record["name"] == "Atnarko"


def test_a_stored_run_gives_the_same_memo(fullest, tmp_path):
    bridge.load_run(fullest[1]).save(tmp_path, report=False, docx=True)
    assert texts(tmp_path) == texts(fullest[1])
