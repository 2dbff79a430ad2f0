import numpy as np
import pandas as pd
import pytest

import bridge
from bridge.ocean import files as ocean_files
from bridge.ocean import indices as ocean
from bridge.ocean.seasons import Predictor, last_month
from bridge.tables import downloads
from tests.support import PREPARED, SHARED, plain_r


def _index(name, version):
    source, reader = ocean.locate(name, version)
    return ocean.read(source, reader, downloads.fetch(source))


@pytest.mark.shared
@pytest.mark.parametrize(
    ("name", "version", "year", "expected", "last"),
    [  # The values are read off the files.
        ("PDO.Jan", "rupp-2012", 2016, 1.53, "Sep 2018"),
        ("PDO.Mar", "ersst-2023", 2023, -2.35, "Mar 2023"),
        ("MEI.OND", "rupp-2012", 1950, -1.157, "Feb 2015"),
        ("MEI.DJF", "v2-2022", 1979, 0.47, "Aug 2022"),
        ("ONI.DJF", "cpc-2018", 1950, -1.53, "Oct 2018"),
        ("NPGO.J", "o3d-2018", 2017, -1.7256228, "Feb 2018"),
        ("NPI.JFM", "psd-2014", 1948, (1009.12 + 1014.00 + 1016.66) / 3, "Aug 2014"),
        ("SSH.Feb", "psmsl-2020", 1967, 6985, "Dec 2020"),
        ("SST.May", "charleston-2018", 1966, 9.94523151539276, "Oct 2018"),
        ("SPR", "logerwell-2018", 2017, 116, "Jun 2018"),
    ],
)
def test_providers_files(name, version, year, expected, last):
    predictor = Predictor.parse(name)
    index = _index(predictor.index, version)
    assert predictor.values(index, np.array([year]))[0] == pytest.approx(expected)
    assert last_month(index) == last


@pytest.mark.shared
def test_daily_upwelling_is_averaged_by_month():
    days = pd.read_csv(
        SHARED / "data/ocean/upwelling_daily_45N125W.txt", sep=r"\s+", skiprows=6, header=None
    )
    expected = days[1][days[0] // 100 == 200007].mean()
    assert Predictor.parse("UWI.Jul").values(_index("UWI", "daily-2018"), np.array([2000]))[
        0
    ] == pytest.approx(expected)


@pytest.mark.shared
def test_predictors_by_name_are_those_of_the_prepared_table():
    expected = pd.read_csv(PREPARED / "ocn_candidates.csv").drop(columns=["recruits", "logN"])
    for name in expected.columns[1:]:
        predictor = Predictor.parse(name)
        built = predictor.values(
            _index(predictor.index, "rupp-2012"), expected["year"].to_numpy() - 1
        )
        np.testing.assert_allclose(built, expected[name], atol=5.1e-4, err_msg=name)


def test_a_season_with_a_missing_month_is_a_gap():
    index = ocean_files.year_by_month(
        b"2000 1 2 3 4 5 6 7 8 9 10 11 12\n2001 1 2 3 4 5 99.99 7 8 9 10 11 12\n", "i"
    )
    years = np.array([2000, 2001])
    np.testing.assert_array_equal(Predictor.parse("PDO.MJJ").values(index, years), [6, np.nan])
    np.testing.assert_array_equal(Predictor.parse("PDO.DJF").values(index, years), [np.nan, 5])
    np.testing.assert_array_equal(Predictor.parse("PDO.NDJ").values(index, years), [8, np.nan])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (b"2000;" + b"1,5;" * 12, "2000 has 25 values"),
        (b"2000 #VALUE! 2 3 4", "'#VALUE!' is not a number"),
    ],
)
def test_a_resaved_index_file_is_refused_not_misread(line, message):
    with pytest.raises(bridge.BridgeError, match=message):
        ocean_files.year_by_month(line, "i")


def _oregon(formula, year=2010, **indices):
    table = pd.DataFrame({"year": range(year - 20, year), "run": np.arange(20.0) % 7 + 1})
    settings = {"indices": {"version": "rupp-2012", **indices}}
    return bridge.forecast(table, time="year", target="run", models=formula, settings=settings)


@pytest.mark.shared
def test_what_was_not_known_in_time_is_ruled_out():
    with pytest.raises(
        bridge.BridgeError, match=r"NPGO.OND for 2010 is not published until 2010-03-31"
    ):
        _oregon("run ~ NPGO.OND")
    with pytest.raises(
        bridge.BridgeError, match=r"MEI ends in Feb 2015, so there is no MEI.OND for 2016"
    ):
        _oregon("run ~ MEI.OND", 2016)
    run = _oregon("run ~ NPGO.OND", life_history="sockeye")  # Two years at sea leave time enough.
    prepared = pd.read_csv(PREPARED / "ocn_candidates.csv").set_index("year")
    assert run.tables["prepared"]["NPGO.OND"].iloc[-1] == prepared["NPGO.OND"][2009]
    assert (
        run.record["inputs"][1]["sha256"] == downloads.pinned("ocean/Physical_3mo_2016.dat").sha256
    )


@pytest.mark.shared
@pytest.mark.parametrize(
    ("term", "version", "message"),
    [
        ("NPGO.MJJ", "pacea-2026", "not published until 2024-04-01"),
        ("NPI.JFM", "psd-2014", "not published until 2024-04-29"),
        ("SSH.AMJ", "psmsl-2020", "not published until 2024-12-30"),
        ("SST.MJJ", None, "SST ends in Oct 2018.*\n.*no later file.*a column named SST.MJJ"),
        ("PDO.MJJ", "ersst-2023", 'ends in Mar 2023.*\n.*versions = { PDO = "current" }'),
    ],
)
def test_an_index_that_comes_late_or_ends_early_says_so(term, version, message):
    table = pd.DataFrame({"year": range(2004, 2024), "run": np.arange(20.0) % 7 + 1})
    with pytest.raises(bridge.BridgeError, match=message):
        bridge.forecast(table, models=f"run ~ {term}", settings={"indices": {"version": version}})


@pytest.mark.r
@pytest.mark.shared
def test_the_up_to_date_files_are_read_as_r_reads_them():
    for name in ("pdo", "npgo"):
        expected = plain_r(
            f"""load("pacea_{name}.rda"); d <- subset({name}, year %in% 2020:2025 & month %in% 5:7)
            out("means", tapply(d$anomaly, d$year, mean))""",
            SHARED / "data/ocean",
        )
        index = _index(name.upper(), "pacea-2026")
        found = Predictor.parse(f"{name.upper()}.MJJ").values(index, np.arange(2020, 2026))
        np.testing.assert_allclose(found, expected["means"], rtol=1e-12)


def test_ncars_layout_of_the_npi():
    assert ocean_files.month_and_value(
        b"NP index\n189901 1005.5\n189902 -999.00\n", "i"
    ).values == {22788: 1005.5}


@pytest.mark.parametrize("has_link", [True, False])
def test_the_npi_is_followed_to_its_new_folder(has_link, tmp_path, monkeypatch, caplog):
    source, _ = ocean.locate("NPI", None)
    moved = "/sites/default/files/2026-04/npindex_monthly.txt"
    links = ["/sites/default/files/2026-04/npindex_ndjfm.txt", *([moved] if has_link else [])]
    site = {
        source.page: "".join(f'<a href="{link}">NP</a>' for link in links).encode(),
        source.url: b"202312 1008.1\n",
        f"https://climatedataguide.ucar.edu{moved}": b"202512 1010.2\n",
    }
    monkeypatch.setenv("SALMON_BRIDGE_CACHE", str(tmp_path))
    monkeypatch.delenv("SALMON_BRIDGE_MIRROR", raising=False)
    monkeypatch.setattr(downloads, "_download", lambda url, name: site[url])
    assert downloads.fetch(source, refresh=True)[:4] == (b"2025" if has_link else b"2023")
    assert ("may lack the latest years" in caplog.text) != has_link
