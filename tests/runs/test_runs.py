"""Study files, run folders, export and verify."""

import hashlib
import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import bridge
from tests.support import HINDCAST, QUEETS, coho, exported, same

STUDY = 'format = 1\n[data]\nfile = "queets.csv"\ntime = "brood_year"\ntarget = "adults"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STUDY + "tiem = 1", "under [data], 'tiem' is not a key. Did you mean 'time'?"),
        (STUDY + "[forcast]", "'forcast' is not a key. Did you mean 'forecast'"),
        (STUDY + "[forecast]\nlevel = 80", "forecast.level is 80"),
        (
            STUDY + "[models.a]\nformula = 'adults ~ 1'\nbais = 'none'",
            "Model a: 'bais' is not an option. Did you mean 'bias'?",
        ),
        (STUDY + "[models]\na = 'rikcer'", "Did you mean 'ricker'"),
        (STUDY + "[models]\na = 'mean(2.5)'", "Model a: years is 2.5"),
        (STUDY + "[models]\na = 'ensemble(a, last_year)'", "a is a member of itself"),
        (STUDY + "[[prepare]]\nstep = 'lag'", "The lag step: the option into is missing"),
        (STUDY + "[validation]\nrank_by = ['mapee']", "Did you mean 'mape'"),
        (STUDY + "oops", "is not valid TOML"),
        (STUDY.replace("= 1", "= 2"), "is in format 2, and this version reads format 1"),
        (STUDY[11:], "has no format"),
    ],
)
def test_faults_in_a_study_file(text, message, tmp_path):
    shutil.copy(QUEETS, tmp_path)
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(bridge.BridgeError, match=re.escape(message)):
        bridge.forecast(tmp_path / "s.toml")


def test_the_public_api():
    names = {
        "BridgeError",
        "Fit",
        *("GAM", "adopt", "load_fit", "compare_r", "setup"),
        "Run",
        "export_r",
        "fit",
        "forecast",
        "inseason",
        "inspect",
        "issue",
        "load_run",
        "read_table",
        "reproduce",
        "search",
        "verify",
    }
    assert set(bridge.__all__) == names and all(callable(getattr(bridge, name)) for name in names)


@pytest.fixture
def run(queets):
    return coho(queets, ["auto", "log(adults) ~ smolts"])


def test_a_run_comes_back_whole(run, tmp_path):
    run.save(tmp_path / "run", report=False)
    stored = bridge.load_run(tmp_path / "run")
    for name, table in run.tables.items():
        pd.testing.assert_frame_equal(
            stored.tables[name],
            table,
            check_dtype=False,
            check_index_type=False,
            check_column_type=False,
        )
        assert len(pd.read_csv(tmp_path / "run" / f"{name}.csv")) == len(table)
    assert str(stored) == str(run)
    assert bridge.verify(tmp_path / "run").ok


def test_only_a_runs_own_files_are_replaced(run, tmp_path):
    (tmp_path / "thesis.doc").write_text("mine")
    with pytest.raises(bridge.BridgeError, match=r"not a run's \(thesis.doc\)"):
        run.save(tmp_path)
    run.save(folder := tmp_path / "run", report=False)
    (folder / "results.xlsx").write_text("mine")
    with pytest.raises(bridge.BridgeError, match="your own results.xlsx"):
        run.save(folder, report=False, xlsx=True)
    coho(QUEETS, "last_year").save(folder, report=False)
    assert (folder / "results.xlsx").read_text() == "mine" and not (folder / "members.csv").exists()


def test_a_failed_write_leaves_the_earlier_run(run, tmp_path, monkeypatch):
    run.save(tmp_path / "run", report=False)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}

    def full_disk(path, data):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full_disk)
    with pytest.raises(bridge.BridgeError, match="No space left"):
        run.save(tmp_path / "run", report=False)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


@pytest.fixture(scope="module")
def queets_run(tmp_path_factory):
    bridge.forecast("queets").save(
        folder := tmp_path_factory.mktemp("runs") / "queets", report=False
    )
    return folder


@pytest.mark.r
def test_the_record(queets_run):
    record = json.loads((queets_run / "run.json").read_text("utf-8"))
    assert (record["format"], record["seed"], record["transport"]) == (1, 1, "rpy2")
    assert record["inputs"][0]["sha256"] == hashlib.sha256(QUEETS.read_bytes()).hexdigest()
    assert all(record["versions"][name] for name in ("R", "mgcv", "rpy2"))
    ran = {m["model"]: (m["engine"], m["family"], m["method"]) for m in record["models"]}
    assert (ran["gam_survival"], ran["3B"]) == (
        ("mgcv", "gaussian", "REML"),
        ("native", "gaussian", "least squares"),
    )


@pytest.mark.r
def test_plain_r_recomputes_every_queets_forecast(queets_run, tmp_path):
    both, left_out = exported(bridge.load_run(queets_run), tmp_path)
    assert (len(both), left_out) == (9, [])
    same(both["point_r"] / both["point"], [1.0] * 9, 1e-10)


@pytest.mark.r
@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        ("run.json", '"mgcv": "', '"mgcv": "0.', None),
        ("inputs/queets.csv", "19403", "19404", "inputs/queets.csv has changed"),
        (
            "forecast.csv",
            ",18194.",
            ",18199.",
            "forecast.csv, Queets coho gam_upwelling 2002, point: stored 18199.",
        ),
    ],
)
def test_verify_says_what_moved(queets_run, tmp_path, file, old, new, said):
    path = shutil.copytree(queets_run, tmp_path / "moved") / file
    path.write_text(path.read_text().replace(old, new))
    found = bridge.verify(tmp_path / "moved")
    assert found.ok == (said is None) == found.moved.empty
    assert (said or "Version differs. mgcv: 0.") in str(found)


@pytest.mark.r
def test_verify_compares_with_the_users_lock_file(run, tmp_path, monkeypatch):
    run.save(tmp_path / "run", report=False)
    (tmp_path / "renv.lock").write_text(
        json.dumps({"R": {"Version": "3.6.0"}, "Packages": {"absent": {"Version": "1.0"}}})
    )
    monkeypatch.chdir(tmp_path)
    assert "absent: not installed here, 1.0 in renv.lock" in str(bridge.verify("run"))


@pytest.mark.r
def test_users_text_stays_text_in_r(queets, tmp_path):
    code = '"); file.create("ran"); c("`\'\\'
    table = queets.rename(columns={"smolts": code}).assign(stock=f"={code}", site=[code, "-b"] * 12)
    (folder := tmp_path / code.replace("\\", "")).mkdir()
    table.to_csv(file := folder / f"{folder.name}.csv", index=False)
    column = "`" + code.replace("\\", "\\\\").replace("`", "\\`") + "`"
    models = {
        code: f"log(adults) ~ site + {column}",
        "rate": {"type": "rate", "predictor": code},
        "mgcv": f"log(adults) ~ site + s({column}, k = 3)",
    }
    run = coho(file, models, stock="stock", hindcast_from=2001, settings=HINDCAST)
    both, _ = exported(run, tmp_path / "r")
    same(both["point_r"], run.forecast["point"].to_numpy(), 1e-10)
    assert not list(tmp_path.rglob("ran")) and not Path("ran").exists()
