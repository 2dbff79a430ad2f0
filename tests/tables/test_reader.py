"""Files as people save them. Each form must give the clean file's result."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bridge
from bridge.tables import limits
from bridge.tables.columns import numbers
from bridge.tables.dates import dates
from bridge.tables.reader import parse_table
from tests.support import COUNTS, HINDCAST, QUEETS, broods, plain_r


def _yearly(path):
    model = "log(adults) ~ smolts + UpwellAMJ"
    return bridge.forecast(
        path, time="brood_year", target="adults", year=2002, models=model, settings=HINDCAST
    )


def _broods(path):
    return bridge.forecast(
        path, time="year", target="returns", age="age", models="sibling", hindcast_from=2023
    )


def _counts(path):
    quick = {"inseason": {"every_day": False}}
    return bridge.inseason(path, date="date", count="catch", through="07-08", settings=quick)


KINDS = {
    "yearly": (pd.read_csv(QUEETS), _yearly),
    "broods": (broods().query("stock == 'Alder Creek'").drop(columns="stock"), _broods),
    "counts": (pd.read_csv(COUNTS).assign(temperature=11.25), _counts),
}


def _csv(table, **options):
    return table.to_csv(index=False, **options)


def _each_number(table, write):
    columns = [c for c in table.select_dtypes("number") if "year" not in c]
    return table.assign(**{c: table[c].map(write) for c in columns})


def _noted(table):
    return table.assign(notes=["crue de la rivière, 12 °C", *[None] * (len(table) - 1)])


def _decorated(table):
    body = _csv(table.assign(**{"": None})).splitlines()
    lines = [
        "Returns to the river",
        "# exported, by the district office",
        "",
        *body[:5],
        ",,",
        *body[5:],
    ]
    return "\n".join("," + line for line in [*lines, "", '"Source: the district office, 2020"'])


TEXT_FORMS = {
    "utf-8 with a mark": lambda t: _csv(t).encode("utf-8-sig"),
    "utf-16": lambda t: _csv(_noted(t), sep="\t").encode("utf-16"),
    "utf-16 with no mark": lambda t: _csv(t).encode("utf-16-be"),
    "windows-1252": lambda t: _csv(_noted(t)).encode("cp1252"),
    "crlf": lambda t: _csv(t, lineterminator="\r\n").encode(),
    "cr": lambda t: _csv(t, lineterminator="\r").encode(),
    "tabs": lambda t: _csv(t, sep="\t").encode(),
    "spaces": lambda t: t.to_string(index=False).encode(),
    "semicolons and decimal commas": lambda t: _csv(t, sep=";", decimal=",").encode(),
    "sep line": lambda t: ("sep=;\n" + _csv(t, sep=";")).encode(),
    "thousands": lambda t: _csv(_each_number(t, "{:,}".format)).encode(),
    "thousands by spaces": lambda t: _csv(
        _each_number(t, lambda x: f"{x:,}".replace(",", "\u00a0"))
    ).encode(),
    "typographic minus": lambda t: _csv(
        _each_number(t, lambda x: str(x).replace("-", "−"))
    ).encode(),
    "years with .0": lambda t: _csv(t.astype({c: float for c in t if "year" in c})).encode(),
    "titles, notes and empty lines": lambda t: _decorated(t).encode(),
    "units and a total": lambda t: (
        _csv(t).replace("\n", "\n,(fish)\n", 1) + "Total,1,2\n"
    ).encode(),
    "any order": lambda t: _csv(t.sample(frac=1, random_state=1)).encode(),
    "case and spaces in names": lambda t: _csv(
        t.rename(columns=lambda c: f" {c.upper()} ")
    ).encode(),
}


def _xls(table, path):
    import xlwt

    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for i, row in enumerate([list(table.columns), *table.to_numpy(object).tolist()]):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    book.save(path)


BINARY_FORMS = {
    "xlsx": lambda t, path: t.to_excel(path, index=False, startrow=2, startcol=1),
    "ods": lambda t, path: t.to_excel(path, index=False),
    "xls": _xls,
    "arrow": lambda t, path: t.to_feather(path),
    "parquet": lambda t, path: t.to_parquet(path),
}


def _assert_same_run(kind, path):
    table, run = KINDS[kind]
    columns = ["year", "point", "lower", "upper"]
    pd.testing.assert_frame_equal(
        run(path).forecast[columns], run(table).forecast[columns], rtol=1e-12
    )


@pytest.mark.parametrize("form", TEXT_FORMS)
@pytest.mark.parametrize("kind", KINDS)
def test_text_forms(kind, form, tmp_path):
    (path := tmp_path / "rivière à saumon.csv").write_bytes(TEXT_FORMS[form](KINDS[kind][0]))
    _assert_same_run(kind, path)


@pytest.mark.parametrize("form", BINARY_FORMS)
@pytest.mark.parametrize("kind", KINDS)
def test_binary_forms(kind, form, tmp_path):
    BINARY_FORMS[form](KINDS[kind][0], path := tmp_path / f"table.{form}")
    _assert_same_run(kind, path)


@pytest.mark.r
@pytest.mark.parametrize("kind", KINDS)
def test_r_data_files(kind, tmp_path):
    code = 'if (!is.null(d$date)) d$date <- as.Date(d$date); saveRDS(d, "d.rds"); save(d, file = "d.RData")'
    plain_r(code, tmp_path, d=KINDS[kind][0])
    _assert_same_run(kind, tmp_path / "d.rds")
    _assert_same_run(kind, tmp_path / "d.RData")


@pytest.mark.parametrize(
    "form",
    ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d", "%Y/%m/%d 00:00"],
)
def test_date_spellings(form, tmp_path):
    table = KINDS["counts"][0]
    table.assign(date=pd.to_datetime(table["date"]).dt.strftime(form)).to_csv(
        tmp_path / "c.csv", index=False
    )
    _assert_same_run("counts", tmp_path / "c.csv")


@pytest.mark.parametrize("blank", ["", "NA", "N/A", "#N/A", "n/a", "NaN", "null", "-", "."])
def test_missing_spellings(blank):
    table = parse_table(f"year,run\n1990,5\n1991,{blank}\n1992,7\n".encode(), "t.csv")
    np.testing.assert_array_equal(table["run"], [5, np.nan, 7])


def test_an_ambiguous_number_is_settled_or_asked_about():
    data = b"year\trun\n1990\t1,234\n1991\t2,500\n"
    with pytest.raises(
        bridge.BridgeError,
        match=r"t.txt, row 2: run is '1,234', which may be 1234 or 1.234.\n.*`decimal=",
    ):
        numbers(parse_table(data, "t.txt"), "run")
    assert parse_table(data, "t.txt", decimal=",")["run"].tolist() == [1.234, 2.5]
    assert parse_table(data + b"1992\t1,000,000\n", "t.txt")["run"].tolist() == [1234, 2500, 1e6]
    assert parse_table(data + b"1992\t0,5\n", "t.txt")["run"].tolist() == [1.234, 2.5, 0.5]


def test_an_ambiguous_date_is_settled_or_asked_about():
    table = parse_table(b"date,n\n03/04/2020,1\n04/04/2020,2\n", "t.csv")
    with pytest.raises(bridge.BridgeError, match=r"row 2: .*2020-04-03 or 2020-03-04.\n.*`dates="):
        dates(table, "date")
    assert str(dates(table, "date", "dmy")[0]) == "2020-04-03"


def test_an_exact_name_wins(queets):
    table = queets.assign(Adults=2 * queets["adults"])
    for name, last in (("adults", 10234), ("Adults", 20468)):
        run = bridge.forecast(table, time="brood_year", target=name, models="last_year")
        assert run.forecast["point"].item() == last


def test_choice_of_sheet(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "two.xlsx") as book:
        pd.DataFrame({"Read me": ["Counts are in fish."]}).to_excel(book, sheet_name="About")
        for name, run in (("Coho", 1), ("Chum", 2)):
            pd.DataFrame({"year": [1, 2, 3], "run": run}).to_excel(
                book, sheet_name=name, index=False
            )
    with pytest.raises(bridge.BridgeError, match=r"sheets 'Coho' and 'Chum'.\n.*`sheet="):
        bridge.read_table(path)
    assert bridge.read_table(path, sheet="chum")["run"].tolist() == [2, 2, 2]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (b"year,run\n", "no rows"),
        (b"1990,5\n1991,6\n", "no row of column names"),
        (b"year,run,run\n1990,5,6\n", "row 1: two columns are named 'run'"),
        (b"year,run\n1990,5\n1991,1,200\n1992,7\n", "row 3: 3 cells under 2"),
        (b'year,run\n1990,"5\n1991,6\n', "row 2: a quotation mark"),
        (b"year run x\n1990 5 1\n1991 6 2\n1992 3\n", "row 4: 2 cells under 3"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_broken_files(data, message):
    with pytest.raises(bridge.BridgeError, match=re.escape(message)):
        parse_table(data, "t.csv")


def test_limits(monkeypatch):
    with pytest.raises(bridge.BridgeError, match="5,001 columns, and the limit is 5,000"):
        parse_table(
            (",".join(f"c{i}" for i in range(5001)) + "\n" + "1," * 5000 + "1").encode(), "t.csv"
        )
    monkeypatch.setattr(limits, "MAX_BYTES", 100)
    with pytest.raises(bridge.BridgeError, match="bytes, and the limit is 100"):
        bridge.read_table(QUEETS)


def test_one_far_cell_in_a_workbook_is_refused_before_it_is_read(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "year", 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(bridge.BridgeError, match="the limit is"):
        bridge.read_table(tmp_path / "far.xlsx")


def _samples():
    table, samples = pd.read_csv(QUEETS), {"t.csv": QUEETS.read_bytes()}
    samples["t.txt"] = _csv(table, sep=";", decimal=",").encode("utf-16")
    for name, write in (
        ("t.xlsx", table.to_excel),
        ("t.arrow", table.to_feather),
        ("t.parquet", table.to_parquet),
    ):
        write(buffer := io.BytesIO())
        samples[name] = buffer.getvalue()
    return samples


SAMPLES = _samples()


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(list(SAMPLES)),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 30), st.binary(max_size=6)), max_size=4),
)
def test_damage_gives_a_table_or_a_message(name, edits):
    data = SAMPLES[name]
    for place, length, new in edits:
        at = int(place * len(data))
        data = data[:at] + new + data[at + length :]
    try:
        assert len(parse_table(data, name).columns) > 0
    except bridge.BridgeError as error:
        assert name in str(error)
