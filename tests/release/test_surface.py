"""Every command, option, study key and public name of a released version still works.

`0fc13b1.json` lists what that commit offered. Each test uses all of its part of the list.
"""

import inspect
import json
import shlex
from pathlib import Path

import pandas as pd
import pytest

import bridge
from bridge.catalog.entries import INSEASON_MODELS, MODELS
from tests.support import COUNTS, QUEETS, ROOT, broods, invoke, plain_r, same

RELEASED = json.loads(Path(__file__).with_name("0fc13b1.json").read_text())
FILE = {"sheet": "Sheet1", "decimal": ".", "encoding": "utf-8"}

READ = "--sheet Sheet1 --decimal . --encoding utf-8"
RUN = f"{READ} --units fish --level 0.9 --jobs 1 --xlsx"
COHO = "queets.xlsx --time brood_year --target adults"
SEARCH = "search search.xlsx --time year --response log(run) --size 2 --top 2"
SEASON = "inseason counts.xlsx --date date --count catch --through 07-05 --no-report"
NO_CLUSTER = "--scheduler nonsense://127.0.0.1:9"
REFUSALS = ("No Dask scheduler answers", "the cumulative catch falls", "Could not download")
# Each line, and what it prints.
LINES = {
    f"forecast {COHO} {RUN} --model ricker --spawners spawners --year 2002 --hindcast-from 2000 "
    "--window 12 --seed 2 --save-fits --report --figures svg --out run": "90% interval",
    "forecast broods.xlsx --time year --target returns --stock stock --age age --model last_year "
    "--age-notation european --where 'stock=Birch Lake' --no-report": "Birch Lake, 2025",
    "forecast wide.xlsx --time year --wide --model last_year --no-report": "wide, 2025",
    "forecast by_brood.xlsx --brood-year brood --model last_year --no-report": "by_brood, 2025",
    f"forecast {COHO} {NO_CLUSTER}": "No Dask scheduler answers",
    f"{SEARCH} {RUN} --always temperature --k 3 --max-correlation 0.9 --one-season --exact "
    "--family gaussian --gaps drop --hindcast-from 2023 --year 2024 --average 2 --surrogates 2 "
    "--screen --seed 2 --report --figures svg --out searched": "temperature+upwelling",
    f"{SEARCH} --no-report {NO_CLUSTER}": "No Dask scheduler answers",
    f"{SEASON} {RUN} --model timing --year 2024 --hindcast-from 2022 --period 7 --dates mdy "
    "--season-start 05-01 --no-cumulative --every-day --totals totals.xlsx --report "
    "--figures svg --out season": "counts, 2024",
    f"{SEASON} --model preseason --preseason 300000 --no-every-day": "2025: 300,000 fish",
    f"{SEASON} --cumulative": "the cumulative catch falls",
    f"fit queets.xlsx {READ} --formula 'adults ~ s(SLPAMJ, k = 3, bs = \"cr\")' --engine mgcv "
    "--family quasipoisson --method REML --weights spawners/1e4 --offset log(smolts) --select "
    "--gamma 1.4 --knots list(SLPAMJ=c(1015,1018,1021)) --sp c(1,1) --argument scale=-1 "
    "--predict queets.xlsx --json": '"method": "REML"',
    f"init {COHO} {READ} --out coho.toml": "Wrote coho.toml",
    "report run --xlsx --figures png": "report.html",
    "export-r run --out for-review": "forecast.R",
    "verify run --jobs 1": "Verified.",
    "reproduce seak-pink --json": '"published": 11.8',
    "indices PDO --version rupp-2012 --download": "to Sep 2018",
    "indices PDO --refresh": "Could not download",
    "r-client": "client.R",
    "doctor": "fitted a small GAM",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    alder = broods().query("stock == 'Alder Creek'")
    by_brood = alder.assign(brood=alder["year"] - alder["age"].str[-1].astype(int) - 2)
    counts = pd.read_csv(COUNTS)
    tables = {
        "queets": pd.read_csv(QUEETS),
        "search": pd.read_csv(ROOT / "data/simulated-search/simulated-search.csv"),
        "broods": broods().assign(region="north"),
        "wide": alder.pivot(index="year", columns="age", values="returns").reset_index(),
        "by_brood": by_brood.pivot(index="brood", columns="age", values="returns").reset_index(),
        "counts": counts,
        "totals": counts.groupby(counts["date"].str[:4].rename("year"))["escapement"]
        .sum()
        .reset_index(),
        "names": pd.DataFrame({"id": ["Alder Creek"], "name": ["Alder Creek"]}),
        "ages": alder.query("age == '1.2'").assign(region="N"),
    }
    for name, table in tables.items():
        if name in ("wide", "by_brood"):
            table = table.rename(columns=lambda c: f"R{c}" if c[0].isdigit() else c)
        table.to_excel(tmp_path / f"{name}.xlsx", index=False)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.r
@pytest.mark.shared
def test_every_command_and_option(folder):
    used = {}
    for line, printed in LINES.items():
        name, *words = shlex.split(line)
        done = invoke(name, *words)
        is_refused = printed in REFUSALS
        assert done.returncode == (2 if is_refused else 0), (line, done.stderr)
        assert printed in (done.stderr if is_refused else done.stdout + done.stderr), line
        used.setdefault(name, set()).update(word for word in words if word.startswith("--"))
    assert used == {name: set(options) for name, options in RELEASED["commands"].items()}

    run = bridge.load_run(folder / "run")
    assert (run.record["seed"], run.record["level"]) == (2, 0.9)
    assert list(run.validation.query("scheme == 'hindcast'")["year"]) == [2000, 2001]
    # The window of 12 years, and Ricker's lognormal correction.
    ricker = """fit <- lm(log(adults / spawners) ~ spawners, d[12:23, ])
    out("point", d$spawners[24] * exp(predict(fit, d[24, ]) + sigma(fit)^2 / 2))"""
    same(run.forecast["point"], plain_r(ricker, d=pd.read_csv(QUEETS))["point"], 1e-9)
    for written in ("run/results.xlsx", "run/figures/history.png", "for-review/forecast.R"):
        assert (folder / written).stat().st_size > 500
    assert len(bridge.load_run(folder / "searched").tables["search"]) == 2
    assert bridge.load_run(folder / "season").record["study"]["inseason"]["period"] == 7


def _table(stem, **keys):
    return {"file": f"{stem}.xlsx", **FILE, "where": [], **keys}


STEPS = [
    {"step": "fill", "column": "WinFlow", "using": "SLPAMJ", "fit_on": "all"},
    {"step": "detrend", "columns": ["SSTAMJ"], "fit_on": "all"},
    {"step": "standardise", "columns": ["UpwellAMJ"], "fit_on": "fold"},
    {"step": "inverse_barometer", "into": "level", "sea_level": "WinFlow", "pressure": "SLPAMJ"},
    {"step": "lag", "into": "before", "column": "adults", "years": 1},
    {"step": "compute", "into": "rate", "expression": "AnnTemp / 100"},
    {"step": "recruits", "into": "fished", "escapement": "adults", "harvest_rate": "rate"},
]
YEARLY = {
    "name": "Coho",
    "description": "Every key.",
    "units": "fish",
    "data": _table(
        "queets",
        time="brood_year",
        target="adults",
        spawners="spawners",
        covariates=["smolts"],
        outcomes=["AnnTemp"],
        add_years=3,
        first_year=1984,
    ),
    "prepare": STEPS,
    "indices": {
        "life_history": "coho",
        "entry_lag": 1,
        "return_lag": 0,
        "forecast_date": "02-01",
        "version": "rupp-2012",
        "versions": {"PDO": "ersst-2023"},
        "delays": {"PDO": 5},
    },
    "forecast": {
        "year": 2005,
        "level": 0.9,
        "use": "line",
        "optional": True,
        "seed": 3,
        "time_limit": 60,
        "save_fits": True,
    },
    "validation": {
        "schemes": ["hindcast"],
        "hindcast_from": 2002,
        "window": 15,
        "through": 2003,
        "rank_by": ["mae"],
        "rank_scale": "scaled",
        "rank_years": "own",
        "surrogates": 0,
    },
    "screen": {"response": "log(adults)", "candidates": ["PDO.*"]},
    "categories": {"poor": 0, "good": 9000},
    "levels": {"goal": 5800},
    "models": {"auto": "auto", "line": "log(adults) ~ before + level + PDO.MJJ"},
}
AGED = {
    "data": _table(
        "broods",
        time="year",
        target="returns",
        stock="stock",
        region="region",
        age=["age"],
        age_notation="european",
    ),
    "join": [
        _table(
            "ages",
            time="year",
            stock="stock",
            columns={"joined": "sst"},
            names=_table("names", id="id", name="name"),
        )
    ],
    "pink": _table(
        "ages",
        brood_year="year",
        recruits="returns",
        spawners="spawners",
        stock="stock",
        region="region",
        regions={"north": "N"},
    ),
    "models": {"pink": "ricker_pink"},
}
WIDE = {"data": _table("by_brood", brood_year="brood", wide=True), "models": {"m": "last_year"}}
SEASONS = {
    "data": _table("counts"),
    "inseason": {
        "date": "date",
        "count": ["catch"],
        "through": "07-05",
        "period": "third",
        "season_start": "05-01",
        "dates": "mdy",
        "cumulative": False,
        "totals": _table("totals", time="year", column="escapement"),
        "preseason": 1e5,
        "every_day": False,
    },
}


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value)


def _keys(value, section=""):
    for table in value if isinstance(value, list) else [value]:
        for key, inner in table.items() if isinstance(table, dict) else ():
            yield section, key
            yield from _keys(inner, f"{section}.{key}".lstrip("."))


@pytest.mark.shared
def test_every_study_key(folder):
    used, runs = set(), []
    for study in (YEARLY, AGED, WIDE, SEASONS):
        study = {"format": 1, **study}
        (folder / "s.toml").write_text("\n".join(f"{k} = {_toml(v)}" for k, v in study.items()))
        run = bridge.forecast("s.toml")
        assert set(run.forecast["status"]) == {"ok"}
        assert set(_keys(study)) <= set(_keys(run.record["study"]))
        runs.append(run)
        used |= set(_keys(study))
    yearly, aged, wide, seasons = runs
    assert yearly.forecast.query("selected")[["model", "year"]].to_numpy().tolist() == [
        ["line", 2005]
    ]
    assert set(yearly.validation["year"]) == {2002, 2003} and yearly.record["level"] == 0.9
    assert set(yearly.tables["categories"]["name"]) == {"poor", "good", "goal"}
    assert yearly.tables["history"]["year"].min() == 1984
    assert {"before", "level", "rate", "fished", "PDO.MJJ"} <= set(yearly.tables["prepared"])
    assert "joined" in aged.tables["prepared"] and aged.forecast["stock"].nunique() == 3
    last = broods().query("stock == 'Alder Creek' and year == 2024")["returns"].sum()
    assert wide.forecast["point"][0] == pytest.approx(last)
    assert seasons.tables["prepared"]["preseason"].iloc[-1] == 1e5
    released = RELEASED["study_keys"].items()
    assert {(section, key) for section, keys in released for key in keys} <= used
    assert {step["step"]: set(step) - {"step"} for step in STEPS} == {
        name: set(keys) for name, keys in RELEASED["steps"].items()
    }


def test_every_model_name():
    """tests/models/test_every_model.py runs each."""
    assert set(RELEASED["models"]) <= {*MODELS, *INSEASON_MODELS}


@pytest.mark.parametrize("name", RELEASED["functions"])
def test_every_function_takes_its_released_arguments(name):
    function = getattr(bridge.Run, name[4:]) if name.startswith("Run.") else getattr(bridge, name)
    signature = inspect.signature(function)
    positional = [one for one in RELEASED["functions"][name] if not one.startswith("*")]
    keywords = [one.lstrip("*") for one in RELEASED["functions"][name] if one.startswith("*")]
    assert [one for one in signature.parameters if one != "self"][: len(positional)] == positional
    if name.startswith("Run."):
        positional = ["self", *positional]
    signature.bind(*positional, **dict.fromkeys(keywords))


def test_every_attribute(tmp_path):
    run = bridge.forecast(QUEETS, time="brood_year", target="adults", models="last_year")
    run.save(tmp_path / "run", report=False)
    made = {
        "Run": run,
        "Fit": bridge.fit(QUEETS, "adults ~ smolts"),
        "Verification": bridge.verify(tmp_path / "run"),
    }
    for kind, names in RELEASED["attributes"].items():
        assert [name for name in names if not hasattr(made[kind], name)] == []
    assert isinstance(run, bridge.Run) and isinstance(made["Fit"], bridge.Fit)
    assert issubclass(bridge.BridgeError, Exception)
