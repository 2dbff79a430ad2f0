"""The ocean indices that the package knows, and the versions of each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from bridge.errors import choose
from bridge.ocean import files
from bridge.tables.downloads import Download, pinned

Reader = Callable[[bytes, str], files.Monthly]

CURRENT = "current"
RUPP = "rupp-2012"  # The series that reproduce Rupp et al. (2012).


@dataclass(frozen=True)
class Index:
    title: str
    delay: int  # Days from the end of a month to its publication. A study may set its own.
    # Each version's address, or its file in the registry, and its reader. The first is the default.
    versions: Mapping[str, tuple[str, Reader]]


def _table(prefix: str) -> tuple[str, Reader]:
    return "ocean/Physical_3mo_2016.dat", partial(files.seasonal_table, prefix=prefix)


_UPWELLING = partial(files.year_by_month, station="45N 125W")

INDICES = {
    "PDO": Index(
        "Pacific Decadal Oscillation",
        15,
        {
            CURRENT: (
                "https://www.ncei.noaa.gov/pub/data/cmb/ersst/v5/index/ersst.v5.pdo.dat",
                files.year_by_month,
            ),
            "ersst-2023": ("ocean/ersst.v5.pdo.dat", files.year_by_month),
            RUPP: ("ocean/PDO_jisao.latest.txt", files.year_by_month),
        },
    ),
    "MEI": Index(
        "Multivariate ENSO Index",
        10,
        {
            CURRENT: ("https://psl.noaa.gov/enso/mei/data/meiv2.data", files.bimonthly),
            "v2-2022": ("ocean/meiv2.data", files.bimonthly),
            RUPP: ("ocean/mei_v1_2015.data", files.bimonthly),
        },
    ),
    "ONI": Index(
        "Oceanic Niño Index",
        10,
        {
            CURRENT: (
                "https://www.cpc.ncep.noaa.gov/data/indices/oni.ascii.txt",
                files.running_seasons,
            ),
            "cpc-2018": ("ocean/oni.ascii.txt", files.running_seasons),
            RUPP: _table("ONI"),
        },
    ),
    "NPGO": Index(
        "North Pacific Gyre Oscillation",
        90,
        {
            CURRENT: ("https://www.o3d.org/npgo/data/NPGO.txt", files.year_month_value),
            "o3d-2018": ("ocean/NPGO.txt", files.year_month_value),
            RUPP: _table("NPGO"),
        },
    ),
    "NPI": Index(
        "North Pacific Index (hPa)",
        30,
        {
            CURRENT: ("https://psl.noaa.gov/data/correlation/np.data", files.year_by_month),
            "psd-2014": ("ocean/np.data", files.year_by_month),
            RUPP: _table("NPI"),
        },
    ),
    "UWI": Index(
        "Bakun upwelling at 45°N 125°W",
        10,
        {
            CURRENT: (
                "https://oceanwatch.pfeg.noaa.gov/products/PFELData/upwell/monthly/upindex.mon",
                _UPWELLING,
            ),
            "daily-2018": ("ocean/upwelling_daily_45N125W.txt", files.daily),
            RUPP: ("ocean/upwelling_monthly_pfel.csv", _UPWELLING),
        },
    ),
    "SSH": Index(
        "Sea level at South Beach, Oregon (mm)",
        30,
        {
            CURRENT: (
                "https://psmsl.org/data/obtaining/rlr.monthly.data/1196.rlrdata",
                files.sea_level,
            ),
            "psmsl-2020": ("ocean/psmsl_1196_SouthBeach.rlrdata", files.sea_level),
            RUPP: _table("SLH"),
        },
    ),
    "SST": Index(
        "Sea temperature at Charleston, Oregon (°C)",
        1,
        {
            "charleston-2018": ("ocean/Charleston_SST_monthly.csv", files.year_by_month),
            RUPP: _table("SST"),
        },
    ),
    "SPR": Index(
        "Spring transition (day of the year)",
        0,
        {"logerwell-2018": ("ocean/SpringTrans.csv", files.spring_transition), RUPP: _table("SPR")},
    ),
}


def locate(index: str, version: str | None) -> tuple[Download, Reader]:
    versions = INDICES[choose(index, list(INDICES), "an index")].versions
    version = choose(version or next(iter(versions)), list(versions), f"a version of {index}")
    address, reader = versions[version]
    if version != CURRENT:
        return pinned(address), reader
    return Download(
        f"current/{address.rpartition('/')[2]}", address, credit=address.split("/")[2]
    ), reader


def read(source: Download, reader: Reader, data: bytes) -> files.Monthly:
    return reader(data, source.file.rpartition("/")[2])
