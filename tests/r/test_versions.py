"""Real versions of R, side by side."""

import json
import os

import numpy as np
import pytest

import bridge
from bridge.r.installations import matching
from bridge.r.pin import Pin
from bridge.resources import R_SCRIPTS, RENV_LOCK
from tests.support import QUEETS, creek, invoke, on_creek, plain_r, rscript, same

pytestmark = pytest.mark.r

SMOOTH = {"formula": "log(adults) ~ s(sst, regime, bs = 'fs', k = 4)", "method": "REML"}


@pytest.mark.private_r
def test_a_factor_smooth_moves_between_versions_and_stays_put_when_pinned(tmp_path):
    table = creek()
    found = bridge.compare_r(
        table[:24], SMOOTH["formula"], ["3.6", "latest"], method="REML", predict=table[24:]
    )
    row = found.set_index("quantity").loc["prediction"]
    code = f"out('y', predict(mgcv::gam({SMOOTH['formula']}, data = d, method = 'REML'), d[25, ]))"
    old, new = (plain_r(code, pin=Pin(version), d=table)["y"][0] for version in ("3.6", "latest"))
    same(row.iloc[1:].astype(float), np.array([old, new, abs(old - new)]), 1e-9)
    assert abs(old - new) > 1e-4

    run = on_creek({"fs": SMOOTH}, r={"version": "3.6"})
    same(run.forecast["point"], np.exp([old]), 1e-9)
    run.save(tmp_path / "pinned", report=False)
    assert bridge.verify(tmp_path / "pinned").ok


@pytest.mark.private_r
def test_a_run_verifies_on_the_r_that_made_it(tmp_path, monkeypatch):
    monkeypatch.setenv("SALMON_BRIDGE_R", "3.6")
    on_creek({"fs": SMOOTH}).save(tmp_path / "run", report=False)
    assert json.loads((tmp_path / "run/renv.lock").read_text())["R"]["Version"].startswith("3.6")
    bridge.export_r(tmp_path / "run", tmp_path / "r")
    assert rscript("forecast.R", folder=tmp_path / "r").returncode == 0
    monkeypatch.setenv("SALMON_BRIDGE_R", "latest")
    plain = invoke("verify", tmp_path / "run")
    assert plain.returncode == 1 and "--as-recorded" in plain.stdout
    monkeypatch.delenv("SALMON_BRIDGE_R")
    assert invoke("verify", tmp_path / "run", "--as-recorded").returncode == 0


def test_too_few_years_are_refused_on_every_mgcv():
    with pytest.raises(bridge.BridgeError, match="needs at least 28 rows"):
        bridge.fit(QUEETS, "log(adults) ~ s(smolts) + s(SSTAMJ) + s(UpwellAMJ)")


def test_a_run_locks_the_packages_that_it_used(tmp_path):
    run = on_creek({"fs": SMOOTH})
    bridge.export_r(run, tmp_path)
    lock = json.loads((tmp_path / "renv.lock").read_text())
    assert set(lock["Packages"]) == {"mgcv", "nlme", "Matrix", "lattice"}
    assert lock["Packages"]["mgcv"]["Version"] == run.record["versions"]["mgcv"]
    bridge.export_r(on_creek("last_year"), tmp_path)
    assert json.loads((tmp_path / "renv.lock").read_text())["Packages"] == {}


def test_our_lock_is_complete():
    lock = json.loads(RENV_LOCK.read_text())
    base = {
        "R",
        "base",
        "graphics",
        "grDevices",
        "grid",
        "methods",
        "parallel",
        "splines",
        "stats",
        "tools",
        "utils",
    }
    needs = {need for entry in lock["Packages"].values() for need in entry["Requirements"]}
    assert "RcppArmadillo" in needs and needs - base <= set(lock["Packages"])


@pytest.mark.private_r
def test_the_real_renv_and_arrow_agree_with_our_files(tmp_path):
    pin = Pin("latest", None, ("renv", "arrow"))
    if not matching(pin):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "It needs setup --package renv --package arrow."
        )
    run = on_creek({"fs": SMOOTH}, r={"version": "latest", "packages": list(pin.packages)})
    run.save(tmp_path / "run", report=False)
    found = plain_r(
        f"""Sys.setenv(RENV_PATHS_ROOT = "{tmp_path.as_posix()}/renv"); lock <- renv::lockfile_read("run/renv.lock")
        for (entry in lock$Packages) {{
          stopifnot(entry$Hash == renv:::renv_hash_description(system.file("DESCRIPTION", package = entry$Package)))
        }}
        stopifnot(grepl("^https://", renv:::renv_repos_normalize(unlist(lock$R$Repositories))))
        stopifnot(length(renv::lockfile_read("{RENV_LOCK.as_posix()}")$Packages) > 40)
        out("changes", length(renv::restore("run", library = .libPaths(), lockfile = "run/renv.lock", prompt = FALSE)))
        out("point", arrow::read_feather("run/forecast.arrow")$point)
        source("{R_SCRIPTS.as_posix()}/salmonbridge/R/arrow_read.R"); source("{R_SCRIPTS.as_posix()}/worker/arrow_write.R")
        d$day <- as.Date("2020-01-01") + d$year; d$big <- d$sst > 0; d$text <- c(NA, paste0("é", d$year[-1]))
        write_arrow(d, "ours.arrow"); arrow::write_feather(d, "theirs.arrow", compression = "uncompressed")
        out("same", c(identical(as.list(arrow::read_feather("ours.arrow")), as.list(d)), identical(read_arrow("theirs.arrow"), d)))""",
        tmp_path,
        pin,
        d=creek(),
    )
    assert found["same"].tolist() == [1, 1] and found["changes"] == 0
    assert found["point"] == run.forecast["point"][0]
