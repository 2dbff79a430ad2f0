"""Agencies' own files, and the small cases that stand for their habits."""

import json
import shlex

import pytest

import bridge
from bridge.errors import Question
from tests.stocks.shape.made_up import brood_table, runs, write
from tests.support import SHARED, invoke, notes

BY_BROOD = "--brood-year brood_year --model ricker --model last_year"
LONG = "--time year --target fish --stock stock --age age --model last_year"
YEARLY = "--time year --target adults"
LINE = f"{YEARLY} --model 'log(adults) ~ smolts + sst'"
DAILY = "--date date --count count --through 07-05 --no-every-day"
SITES = "--time year --target run --stock stock"

# The year and the forecast that CASES.tsv gives, or None, and words that a note must have.
CASES = [
    ("01_brood_called_year.csv", "", 2025, 36580, ""),
    ("02_two_row_header.xlsx", "", 2025, 36580, ""),
    ("06_total_and_fw_age.csv", "--age total_age --age fw_age --target fish", None, 6657, ""),
    ("08_init_target.csv", "", 2025, None, ""),
    ("09a_ageclass_headers.csv", "--brood-year BroodYear", 2025, 36580, ""),
    ("09b_prefixed_headers.csv", "--brood-year brood", 2025, 36580, ""),
    ("09c_suffixed_headers.csv", "--brood-year brood", 2025, 36580, ""),
    ("10_fallback_negative.csv", "--date date --count count --through 06-15", 2024, None, "zero"),
    ("11_day_by_year.csv", "--date day --through 06-15 --no-every-day", 2024, None, ""),
    ("12_no_total_column.toml", "", 2025, None, ""),
    ("13_run_and_age_shares.csv", "--time year --wide --target run", 2025, None, ""),
    ("14_forecastr_split_ages.csv", "", None, None, "added together"),
    ("15_nested_stocks.csv", SITES, 2025, None, "Dam count is the sum of North and South"),
    ("16_underscore_ages.csv", "--brood-year brood", 2025, 36580, ""),
    ("17_closed_site.csv", SITES, 2025, None, "Closed site (2013)"),
    ("age_plus_group.csv", BY_BROOD, 2024, 17823, ""),
    ("age_footnote.csv", BY_BROOD, 2024, 17823, ""),
    ("age_jacks.csv", BY_BROOD, 2024, None, "jacks"),
    ("age_1_10.csv", BY_BROOD, 2024, 17823, ""),
    ("year_column_last.csv", BY_BROOD, 2024, 17823, ""),
    ("merged_age_header.xlsx", BY_BROOD, 2024, 17823, ""),
    ("total_as_stock.csv", LONG, 2024, 61364, "Total is the sum"),
    ("stock_case.csv", LONG, 2024, 61364, "WOOD"),
    ("age_decimal_comma.csv", LONG, 2024, 61364, ""),
    ("merged_stock.xlsx", LONG, 2024, 61364, ""),
    ("absent_age_row.csv", LONG, None, None, "2023, but no entry for age 1.1"),
    ("long_zero_padding.csv", "--brood-year brood_year --model last_year", 2024, 13931, "zeros"),
    ("code_minus99.csv", LINE, 2024, 20089, "row 10"),
    ("code_forecast_row.csv", YEARLY, 2024, None, "row 18"),
    ("sum_formula_zero.xlsx", YEARLY, 2024, 17875, "`keep_zeros=True`"),
    ("percent_auto.csv", YEARLY, 2024, 17875, ""),
    ("two_digit_years.csv", YEARLY, 2004, 17875, "two digits"),
    ("footnote_last_year.csv", f"{YEARLY} --model last_year", 2024, 17523, ""),
    ("thousands.csv", f"{YEARLY} --model last_year", 2024, 17523, ""),
    ("season_years.csv", LINE, None, 20227, ""),
    ("footnote_value.csv", LINE, 2024, 20227, "17523 a/"),
    ("summary_rows.csv", LINE, 2024, 20227, "Average"),
    ("transposed.csv", LINE, 2024, 20227, ""),
    ("star_forecast_row.csv", LINE, 2024, 20227, "293148*"),
    ("daily_years_across.csv", DAILY, 2024, 107662, ""),
    ("daily_year_and_doy.csv", DAILY, 2024, 107662, ""),
    ("daily_future_zeros.csv", DAILY, 2024, 107662, ""),
    ("daily_missing_days.csv", DAILY, 2024, None, "07-01 to 07-04"),
]


@pytest.mark.shared
@pytest.mark.parametrize(
    ("name", "options", "year", "point", "said"), CASES, ids=[c[0] for c in CASES]
)
def test_a_case(name, options, year, point, said, tmp_path):
    command = "inseason" if "--through" in options else "forecast"
    path = next(SHARED.glob(f"cases/[at]*/{name}"))
    if point and command == "forecast" and "--model" not in options:
        options += " --model 'auto(edition = 1)'"  # The edition that CASES.tsv was made with.
    done = invoke(command, path, *shlex.split(options), "--no-report", "--out", tmp_path / "run")
    assert done.returncode == 0, done.stderr
    run = bridge.load_run(tmp_path / "run")
    total = run.tables.get("total", ())
    shown = total.iloc[total["year"].argmax()] if len(total) else run.forecast.iloc[0]
    assert year in (None, shown["year"])
    assert point in (None, round(shown.get("sum_of_stocks", shown["point"])))
    assert said in notes(run)


def _outcome(path):
    try:
        return bridge.inspect(path).shape
    except Question as question:
        return bridge.inspect(path, **question.answers[0].settings).shape + ", after a question"


@pytest.mark.shared
def test_every_stock_table_along_the_coast_needs_no_option():
    found = {_outcome(path) for path in SHARED.glob("data/coast/*/returns.csv")}
    assert found == {"yearly runs", "returns by age"}


def test_inspect_gives_the_settings_that_repeat_its_reading(tmp_path):
    path = write(tmp_path / "t.csv", brood_table().rename(columns={"brood_year": "year"}))
    shown = json.loads(invoke("inspect", path, "--json").stdout)
    assert shown["shape"] == "brood table"
    assert shown["settings"]["data"]["brood_year"] == "year"
    assert f"{runs()[2024]:,.0f} in 2024" in invoke("inspect", path).stdout
    again = bridge.inspect(path, brood_year="year", spawners="spawners")
    assert again.tables["stocks"].equals(bridge.inspect(path).tables["stocks"])
