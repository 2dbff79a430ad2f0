"""Paths, plain Rscript as the source of expected values, and the command."""

import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import bridge
from bridge.cli import app
from bridge.r.locate import find_r

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("SALMON_BRIDGE_SHARED", ROOT.parent / "shared"))
PREPARED = SHARED / "data" / "prepared"
QUEETS = ROOT / "data" / "queets" / "queets.csv"
BROODS = ROOT / "data" / "simulated-broods" / "simulated-broods.csv"
COUNTS = ROOT / "data" / "simulated-inseason" / "simulated-inseason.csv"
HINDCAST = {"validation": {"schemes": ["hindcast"]}}

needs_unix = pytest.mark.skipif(os.name == "nt", reason="It uses Unix's signals or its shell.")


def heed_signals():
    """For `preexec_fn`. A test run in the background would pass on that these are ignored."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


_PRELUDE = """
out <- function(name, x) cat("\\nOUT", name, paste(sprintf("%.17g", x), collapse = " "), "\\n", sep = "\\t")
"""


def quick_tests():
    lines = (ROOT / "tests" / "quick.txt").read_text("utf-8").splitlines()
    return tuple(f"tests/{line}" for line in lines if line and not line.startswith("#"))


def rscript(*args, folder=None, pin=None):
    """Plain Rscript of the R that the package is using, or of a pinned one."""
    r = find_r(pin)
    return subprocess.run(
        [r.rscript, *args], cwd=folder, env=r.environment(), capture_output=True, encoding="utf-8"
    )


def plain_r(code, folder=None, pin=None, **tables):
    """Run R code that calls out(name, numbers). Each table is read by read.csv under its name."""
    with tempfile.TemporaryDirectory() as scratch:
        lines = [_PRELUDE]
        for name, table in tables.items():
            table.to_csv(path := Path(scratch, f"{name}.csv"), index=False, na_rep="NA")
            lines.append(f'{name} <- read.csv("{path.as_posix()}", stringsAsFactors = TRUE)')
        (script := Path(scratch, "plain.R")).write_text("\n".join([*lines, code]), "utf-8")
        done = rscript(script, folder=folder, pin=pin)
    assert done.returncode == 0, done.stderr
    fields = (line.split("\t") for line in done.stdout.splitlines() if line.startswith("OUT\t"))
    return {f[1]: np.array(f[2].replace("NA", "nan").split(), dtype=float) for f in fields}


def command(*args, cwd=None, **environment):
    return subprocess.run(
        [sys.executable, "-m", "bridge", *map(str, args)],
        cwd=cwd,
        env={**os.environ, **environment},
        capture_output=True,
        encoding="utf-8",
    )


def invoke(*args):
    """The command in this process, which is much quicker than starting another."""
    done = CliRunner().invoke(app, list(map(str, args)))
    if done.exception and not isinstance(done.exception, SystemExit):
        raise done.exception
    return subprocess.CompletedProcess(args, done.exit_code, done.stdout, done.stderr)


def same(actual, expected, tolerance):
    """Equal to within `tolerance` of the largest expected value."""
    scale = np.nanmax(np.abs(expected), initial=0.0) if np.isfinite(expected).any() else 0.0
    np.testing.assert_allclose(np.ravel(actual), np.ravel(expected), rtol=0, atol=tolerance * scale)


def coho(table, models, **options):
    """A run on the Queets columns."""
    options.setdefault("settings", HINDCAST)
    return bridge.forecast(table, time="brood_year", target="adults", models=models, **options)


def broods():
    return pd.read_csv(BROODS, dtype={"age": str})


def by_age(table, models, **options):
    stock = "stock" if "stock" in table else None
    return bridge.forecast(
        table, time="year", target="returns", stock=stock, age="age", models=models, **options
    )


def notes(run):
    return "\n".join(" ".join(row[:4]) for row in run.tables["notes"].to_numpy())


def exported(run, folder):
    """The points that plain R gets from a run's exported script, beside the run's own."""
    left_out = bridge.export_r(run, folder)
    done = rscript("forecast.R", folder=folder)
    assert done.returncode == 0, done.stderr
    table = pd.read_csv(folder / "forecast.csv", dtype={"stock": str, "model": str})
    for name in ("stock", "model"):
        table[name] = table[name].str.removeprefix("'")
    both = run.forecast.merge(table, on=["stock", "year", "model"], suffixes=("", "_r"))
    assert len(both) == len(table) > 0
    return both, left_out


def creek():
    """A made-up coho stock: runs for 2000 to 2023, and the covariates for 2024."""
    rng = np.random.default_rng(14)
    table = pd.DataFrame(
        {"year": range(2000, 2025), "smolts": rng.lognormal(10.3, 0.4, 25).round()}
    )
    table["sst"], table["npgo"] = rng.normal(size=(2, 25)).round(2)
    table["regime"] = rng.choice(["cool", "warm"], 25, p=[0.3, 0.7])
    survival = 0.05 * np.exp(-0.3 * table["sst"] ** 2 + rng.normal(0, 0.2, 25))
    table["adults"] = (table["smolts"] * survival).round().where(table["year"] < 2024)
    return table.astype({"smolts": int, "adults": "Int64"})


def on_creek(models, table=None, hindcast_from=2022, **settings):
    source = creek() if table is None else table
    return bridge.forecast(
        source,
        time="year",
        target="adults",
        models=models,
        hindcast_from=hindcast_from,
        settings=HINDCAST | settings,
    )
