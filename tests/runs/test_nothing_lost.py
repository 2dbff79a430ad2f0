"""Saving over a run loses nothing of the user's, and never leaves a run that does not open."""

import itertools
import json
import os
import shutil
import stat
from pathlib import Path

import pytest

import bridge
from bridge.runs import folder as store
from bridge.runs import swap
from tests.support import SHARED, creek, invoke, on_creek


@pytest.fixture(scope="module")
def runs():
    return on_creek(["last_year"]), on_creek(["mean(3)"], levels={"goal": 900})


@pytest.fixture
def folder(runs, tmp_path):
    runs[0].save(tmp_path / "r", report=False, xlsx=True)
    return tmp_path / "r"


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def model_in(folder):
    return bridge.load_run(folder).forecast["model"].item()


@pytest.mark.parametrize("name", ["results.xlsx", "forecast.csv", "inputs/table.arrow"])
@pytest.mark.parametrize("is_redrawn", [False, True])
def test_an_edited_file_is_kept_and_the_user_is_told_where(name, is_redrawn, runs, folder, caplog):
    (folder / name).write_text("my words")
    if is_redrawn:
        bridge.load_run(folder).save(folder, report=False)
    runs[1].save(folder, report=False)
    [kept] = [path for path in (folder / "kept").rglob("*") if path.is_file()]
    assert kept.read_text() == "my words" and str(kept) in caplog.text
    assert model_in(folder) == "mean(3)" and not (folder / "results.xlsx").exists()


def test_a_second_edit_does_not_replace_the_first(runs, folder):
    for words in ("first", "second"):
        (folder / "forecast.csv").write_text(words)
        runs[1].save(folder, report=False)
    assert sorted(contents(folder / "kept").values()) == [b"first", b"second"]


def test_the_users_folders_and_modes_stay_and_are_not_even_copied(runs, folder):
    (folder / ".git/refs/heads").mkdir(parents=True)
    (folder / "issued/2023").mkdir(parents=True)
    (memo := folder / "issued/2023/run.json").write_text("{}")
    folder.chmod(0o700)
    before = folder.stat().st_ino, memo.stat().st_ino, stat.S_IMODE(folder.stat().st_mode)
    runs[1].save(folder, report=False)
    assert before == (folder.stat().st_ino, memo.stat().st_ino, stat.S_IMODE(folder.stat().st_mode))
    assert (folder / ".git/refs/heads").is_dir() and not (folder / "kept").exists()


def test_a_file_that_word_has_open_leaves_the_old_run_whole(runs, folder, monkeypatch):
    before, replace = contents(folder), os.replace

    def locked(source, destination):
        if Path(source).resolve() == folder / "results.xlsx":
            raise PermissionError(13, "Permission denied", str(source))
        replace(source, destination)

    monkeypatch.setattr(os, "replace", locked)
    monkeypatch.chdir(folder)
    with pytest.raises(bridge.BridgeError, match=r"denied \(results.xlsx\)"):
        runs[1].save(".", report=False)
    assert contents(folder) == before


def files_of(**files):
    record = {"format": 1, "files": list(files)}
    return {**files, "run.json": json.dumps(record).encode()}


OLD = files_of(same=b"0", changed=b"1", edited=b"2", **{"fits/gone": b"3"})
NEW = files_of(same=b"0", changed=b"4", edited=b"5", **{"figures/added": b"6"})


def stopped_at(step, is_kill, folder, monkeypatch, **options):
    """Save, and stop at one change to the disk. After a kill, nothing more is changed."""
    count = itertools.count()

    def stopping(change):
        def call(*args, **keywords):
            at = next(count)
            if at == step or (is_kill and at > step):
                raise KeyboardInterrupt
            return change(*args, **keywords)

        return call

    with monkeypatch.context() as patch:
        for name in ("rename", "replace", "unlink", "rmdir", "mkdir"):
            patch.setattr(os, name, stopping(getattr(os, name)))
        patch.setattr(Path, "write_bytes", stopping(Path.write_bytes))
        try:
            store.write_folder(folder, NEW, **options)
        except KeyboardInterrupt:
            return True
    return False


@pytest.mark.parametrize("retire_to", [None, "issued/2023"])
@pytest.mark.parametrize("is_kill", [False, True])
def test_an_interruption_at_any_point_leaves_one_whole_run(
    is_kill, retire_to, tmp_path, monkeypatch
):
    old = {"same": b"0", "changed": b"1", "edited": b"mine", "fits/gone": b"3"}
    new = {name: content for name, content in NEW.items() if name != "run.json"}
    seen = []
    for step in itertools.count():
        store.write_folder(folder := tmp_path / str(step), OLD)
        (folder / "edited").write_bytes(b"mine")
        if not stopped_at(step, is_kill, folder, monkeypatch, retire_to=retire_to):
            break
        with monkeypatch.context() as read_only:
            read_only.setattr(swap, "recover", lambda folder: None)
            seen.append(store.read_folder(folder)[1])
        assert seen[-1] in (old, new) and store.read_folder(folder)[1] == seen[-1]
        assert {name: (folder / name).read_bytes() for name in seen[-1]} == seen[-1]
        store.write_folder(folder, NEW)
        left = [one for name, one in contents(folder).items() if not name.startswith(".")]
        assert store.read_folder(folder)[1] == new and left.count(b"mine") == 1
    assert old in seen and new in seen
    assert not retire_to or store.read_folder(folder / retire_to)[1] == old


def test_a_file_saved_after_a_kill_outlives_the_undoing(tmp_path, monkeypatch):
    for step in itertools.count():
        store.write_folder(folder := tmp_path / str(step), OLD)
        if not stopped_at(step, True, folder, monkeypatch):
            break
        (folder / "changed").write_bytes(b"mine")
        store.write_folder(folder, NEW)
        assert b"mine" in [one for name, one in contents(folder).items() if name[0] != "."]


def test_a_second_writer_is_turned_away(runs, folder, monkeypatch):
    (folder / ".salmon-bridge-swap/.salmon-bridge-elsewhere-0-x").mkdir(parents=True)
    monkeypatch.setattr(swap, "_PATIENCE", 0)
    with pytest.raises(bridge.BridgeError, match="Another run is being saved"):
        runs[1].save(folder, report=False)
    assert model_in(folder) == "last_year"


@pytest.mark.shared
def test_a_released_run_has_no_checksums_and_loses_no_edit(runs, tmp_path):
    folder = shutil.copytree(SHARED / "released/851181d/yearly", tmp_path / "r")
    (folder / "metrics.csv").write_text("mine")
    runs[1].save(folder, report=False)
    kept = {Path(name).name: content for name, content in contents(folder / "kept").items()}
    assert kept["metrics.csv"] == b"mine" and "forecast.csv" not in kept


def test_a_run_holds_no_path_of_this_machine(tmp_path):
    (home := tmp_path / "alice").mkdir()
    creek().to_csv(home / "creek.csv", index=False)
    (home / "mine.py").write_text("def f(train, new):\n    return train['adults'].mean()\n")
    model = f"python('{(home / 'mine.py').as_posix()}', f)"
    line = [home / "creek.csv", "--model", model, "--hindcast-from", 2022, "--no-report"]
    assert invoke("forecast", *line, "--out", tmp_path / "r").returncode == 0
    assert not [name for name, content in contents(tmp_path / "r").items() if b"alice" in content]
    shutil.rmtree(home)
    assert bridge.verify(tmp_path / "r").ok
