"""Which cells of a sheet are the table, and what is said of those that are not."""

import io
import json

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from odf import opendocument, style, table, text

import bridge
from bridge.tables.reader import parse_table
from bridge.tables.rewriting import Blank, Changes, rewrite
from bridge.tables.sheet.locating import locate
from tests.stocks.shape.made_up import question_about, read_runs, said_of, write

YEARS = list(range(2010, 2025))
RUNS = [4100 + 137 * (year * 7 % 11) for year in YEARS]
OTHER = [run // 3 for run in RUNS]
ROWS = [["Year", "Run"], *map(list, zip(YEARS, RUNS, strict=True))]
SECOND = [["Year", "Run"], *map(list, zip(YEARS, OTHER, strict=True))]


def truth(runs=RUNS):
    return dict(zip(YEARS, runs, strict=True))


def beside(left, right, gap=1):
    return [[*a, *[""] * gap, *b] for a, b in zip(left, right, strict=True)]


def turned(rows):
    return [
        ["river", *YEARS],
        *([name, *(row[1] + i for row in rows[1:])] for i, name in enumerate("ABC")),
    ]


TWO_TABLES = {
    "side by side": (beside(ROWS, SECOND), ["A1:B16", "D1:E16"]),
    "with no gap": (beside(ROWS, SECOND, 0), ["A1:B16", "C1:D16"]),
    "with no gap, and two names for the year": (
        beside(ROWS, [["Season", "Run"], *SECOND[1:]], 0),
        ["A1:B16", "C1:D16"],
    ),
    "stacked": ([["Alder"], *ROWS, [], ["Birch"], *SECOND], ["A2:B17", "A20:B35"]),
    "stacked with no gap": ([*ROWS, *SECOND], ["A1:B16", "A17:B32"]),
    "other years and names": (
        beside(ROWS, [["Season", "Count"], *SECOND[:0:-1]]),
        ["A1:B16", "D1:E16"],
    ),
}


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("case", TWO_TABLES)
def test_two_tables_are_listed_and_each_range_reads_its_own(case, suffix, tmp_path):
    rows, ranges = TWO_TABLES[case]
    path = write(tmp_path / f"t{suffix}", rows)
    answers = question_about(path).answers
    assert [one.settings for one in answers] == [{"range": one} for one in ranges]
    assert [read_runs(path, **one.settings) for one in answers] == [truth(), truth(OTHER)]


def test_stacked_tables_with_years_across(tmp_path):
    path = write(
        tmp_path / "t.csv", [["Catch"], *turned(ROWS), [], ["Escapement"], *turned(SECOND)]
    )
    second = question_about(path).answers[1]
    assert second.meaning.startswith("Escapement")
    assert read_runs(path, where={"river": "A"}, **second.settings) == truth(OTHER)


ONE_TABLE = {
    "a page break": [*ROWS[:8], [], ROWS[0], *ROWS[8:]],
    "a title on each page": [*ROWS[:8], ["Weir report, page two", 2017], ROWS[0], *ROWS[8:]],
    "a blank column": beside(ROWS, [["sst"], *([9 + i % 4 / 3] for i in range(15))]),
    "a second year": beside(ROWS, [["Brood year"], *([year - 4] for year in YEARS)]),
    "a block of sums below": [
        *ROWS,
        [],
        ["Model", "Forecast"],
        ["sibling", 4000],
        ["ricker", 5000],
    ],
}


@pytest.mark.parametrize("case", ONE_TABLE)
def test_one_table_is_not_taken_for_two(case, tmp_path):
    assert read_runs(write(tmp_path / "t.csv", ONE_TABLE[case])) == truth()


def test_blocks_that_share_the_years(tmp_path):
    def ages(share):
        return [["age 4", "age 5"], *([run * share, run * (10 - share)] for run in RUNS)]

    years = [["Return year"], *([year] for year in YEARS)]
    path = write(tmp_path / "t.xlsx", beside(beside(years, ages(2)), ages(3)))
    assert question_about(path).answers[1].settings == {"range": "A1:A16,F1:G16"}
    assert read_runs(path, range="A1:A16,F1:G16") == truth([10 * run for run in RUNS])

    path = write(tmp_path / "u.xlsx", beside(beside(ROWS, ages(2)), ages(3)))
    assert read_runs(path) == truth()
    assert "D1:E16 and G1:H16" in said_of(path)


@pytest.mark.parametrize("cells", ["C4:D19", "$c$4:$d$19", "C4:D", "D19:C4"])
def test_ways_to_write_a_range(cells, tmp_path):
    rows = [[1, 2, 3, 4, 5]] * 3 + [[7, 8, *row, 9] for row in ROWS]
    assert read_runs(write(tmp_path / "t.xlsx", rows), range=cells) == truth()


def test_a_range_with_no_heading_names_its_columns_by_letter(tmp_path):
    path = write(tmp_path / "t.csv", ROWS[1:])
    (answer,) = question_about(path).answers
    assert read_runs(path, time="A", target="B", **answer.settings) == truth()


def test_a_heading_of_percentiles_as_r_writes_it(tmp_path):
    rows = [["", "2.5%", "50%", "97.5%"], *([y, run - 99, run, run + 150] for y, run in ROWS[1:])]
    assert read_runs(write(tmp_path / "t.csv", rows)) == truth()


def test_a_range_that_stops_short_names_the_later_year(tmp_path):
    path = write(tmp_path / "t.csv", ROWS)
    assert "row 16: '2024' has numbers for a later year" in said_of(path, range="A1:B15")


def test_a_bad_range_says_what_would_work(tmp_path):
    path = write(tmp_path / "t.csv", ROWS)
    assert read_runs(path, **question_about(path, range="F30:G40").answers[0].settings) == truth()
    with pytest.raises(bridge.BridgeError, match="not a range.*\n.*A5:M48"):
        bridge.inspect(path, range="5")
    with pytest.raises(bridge.BridgeError, match="DataFrame has no cells"):
        bridge.inspect(pd.DataFrame(ROWS[1:], columns=ROWS[0]), range="A1:B9")


def test_columns_of_one_name_are_told_apart_by_letter(tmp_path):
    path = write(tmp_path / "t.csv", beside(ROWS, [row[1:] for row in SECOND], 0))
    assert read_runs(path, target="Run (C)") == truth(OTHER)


@pytest.mark.parametrize(
    "written",
    ["[2024]", "(2024)", "2024 to 15 Sept", "２０２４", "2024年", "令和6年", "Dec 2023 - Aug 2024"],
)
def test_the_latest_year_is_read_however_it_is_written(written, tmp_path):
    path = write(tmp_path / "t.csv", [*ROWS[:-1], [written, RUNS[-1]]])
    assert read_runs(path) == truth()
    assert "row 16" in said_of(path) and "read as 2024" in said_of(path)


def test_a_period_is_named_for_the_year_that_holds_most_of_it(tmp_path):
    rows = [ROWS[0], *([f"Aug {year} - Jan {year + 1}", run] for year, run in ROWS[1:])]
    assert read_runs(write(tmp_path / "t.csv", rows)) == truth()


def test_a_forecast_under_the_table_is_no_run_but_is_named(tmp_path):
    path = write(tmp_path / "t.csv", [*ROWS, ["2025 forecast", 9000]])
    assert read_runs(path) == truth()
    assert "'2025 forecast' has numbers for a later year" in said_of(path)


def test_the_second_edition_reads_as_it_did(tmp_path):
    path = write(tmp_path / "t.csv", [*ROWS[:-1], ["[2024]", RUNS[-1]]])
    assert max(bridge.inspect(path, settings={"edition": 2}).tables["runs"]["year"]) == 2023


def _xlsx(path, last):
    """Its texts are shared, as Excel keeps them."""
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for i, row in enumerate(ROWS):
            sheet.write_row(i, 0, row)
        if last == "raised":
            sheet.write_rich_string(15, 1, str(RUNS[-1]), book.add_format({"font_script": 1}), "1")
        elif last == "error":
            sheet.write_formula(15, 1, "=1/0", None, "#DIV/0!")
        else:
            sheet.set_row(15, None, None, {"hidden": True})


def _xls(path, last):
    book = xlwt.Workbook()
    sheet = book.add_sheet("runs", cell_overwrite_ok=True)
    for i, row in enumerate(ROWS):
        for at, cell in enumerate(row):
            sheet.write(i, at, cell)
    if last == "raised":
        sheet.write_rich_text(
            15, 1, [str(RUNS[-1]), ("1", xlwt.easyfont("escapement superscript"))]
        )
    elif last == "error":
        sheet.row(15).set_cell_error(1, "#DIV/0!")
    else:
        sheet.row(15).hidden = True
    book.save(path)


def _ods(path, last):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="runs")
    raised = style.Style(name="up", family="text")
    raised.addElement(style.TextProperties(textposition="super 58%"))
    book.automaticstyles.addElement(raised)
    for cells in ROWS:
        is_last = cells is ROWS[-1]
        row = table.TableRow(**{"visibility": "collapse"} if is_last and last == "hidden" else {})
        for value in cells:
            cell, words = table.TableCell(valuetype="string"), text.P(text=str(value))
            if is_last and value == RUNS[-1] and last == "raised":
                words.addElement(text.Span(stylename="up", text="1"))
            cell.addElement(words)
            row.addElement(cell)
        sheet.addElement(row)
    book.spreadsheet.addElement(sheet)
    book.save(path)


WRITERS = {".xlsx": _xlsx, ".xls": _xls, ".ods": _ods}


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize(("last", "said"), [("raised", "raised footnote"), ("hidden", "hidden")])
def test_a_superscript_is_no_digit_and_a_hidden_row_is_named(last, said, suffix, tmp_path):
    WRITERS[suffix](path := tmp_path / f"t{suffix}", last)
    assert read_runs(path) == truth()
    assert "row 16: " in said_of(path) and said in said_of(path)


@pytest.mark.parametrize("suffix", [".xlsx", ".xls"])
def test_an_error_in_the_latest_run_is_asked_about(suffix, tmp_path):
    WRITERS[suffix](path := tmp_path / f"t{suffix}", "error")
    question = question_about(path)
    assert "row 16: Run is the error #DIV/0!" in question.seen
    assert max(read_runs(path, **question.answers[0].settings)) == 2023


def test_a_formula_with_no_saved_value_is_not_a_blank(tmp_path):
    path = write(tmp_path / "t.xlsx", [*ROWS[:-1], [2024, "=B15+1"]])
    assert "row 16" in (seen := question_about(path).seen) and "save it again" in seen


def test_words_in_a_column_of_numbers_can_be_read_as_unknown(tmp_path):
    rows = [*ROWS[:3], [2012, "flood"], [2013, ":"], *ROWS[5:]]
    path = write(tmp_path / "t.csv", rows)
    expected = {year: run for year, run in truth().items() if year not in (2012, 2013)}
    assert read_runs(path, **question_about(path).answers[0].settings) == expected


def _tagged(row_tag, cell):
    return "".join(f"<{row_tag}>{''.join(map(cell.format, row))}</{row_tag}>" for row in ROWS)


EXPORTS = {
    "page.xls": "<html><style>td{}</style><table><tr><th colspan=2>Weir &amp; tower"
    + _tagged("tr", "<td>{}").replace(f"{RUNS[-1]}</tr>", f"{RUNS[-1]}<sup>1</sup></tr>"),
    "xml.xls": '<?xml version="1.0"?><Workbook><Worksheet><Table>'
    + _tagged("Row", "<Cell><Data>{}</Data></Cell>")
    + "</Table></Worksheet></Workbook>",
    "counts.json": json.dumps({"COLUMNS": ROWS[0], "DATA": ROWS[1:]}),
    "records.json": json.dumps([dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_what_web_sites_export(name, tmp_path):
    (tmp_path / name).write_text(EXPORTS[name], "utf-8")
    assert read_runs(tmp_path / name) == truth()


def test_a_cell_that_spans_rows_keeps_the_next_rows_in_their_columns():
    page = b"<table><tr><th>river<th>year<th>run<tr><td rowspan=2>A<td>2020<td>5<tr><td>2021<td>6"
    assert parse_table(page, "t.xls")["run"].tolist() == [5, 6]


@pytest.mark.parametrize(
    ("content", "fix"), [("<html><p>Log in", "Download the data again"), ('{"a": 1}', "as CSV")]
)
def test_an_export_with_no_table(content, fix):
    with pytest.raises(bridge.BridgeError, match=fix):
        parse_table(content.encode(), "t.xls")


def test_a_file_is_rewritten_within_its_range(tmp_path):
    data = write(tmp_path / "t.xlsx", beside(ROWS, SECOND)).read_bytes()
    changes = Changes({14}, {(13, "Run"): Blank()})
    again = rewrite(data, "t.xlsx", changes, None, None, lambda grid: locate(grid, "D1:E16"))
    rows = list(openpyxl.load_workbook(io.BytesIO(again)).active.values)
    assert [row[3:] for row in rows[-2:]] == [(2022, OTHER[-3]), (2023, None)]
