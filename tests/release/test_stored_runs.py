"""Run folders that a released version stored: they open, draw, export and verify for good."""

import shutil

import numpy as np
import pandas as pd
import pytest

import bridge
from tests.support import SHARED, broods, by_age, coho, exported

FOLDERS = sorted(path.parent for path in (SHARED / "released").glob("*/*/run.json"))


@pytest.mark.shared
def test_the_stored_runs_are_there():
    assert len(FOLDERS) >= 7


@pytest.mark.r
@pytest.mark.shared
@pytest.mark.parametrize("stored", FOLDERS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_released_run(stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "run")
    run = bridge.load_run(folder)
    assert set(run.tables) == {path.stem for path in stored.glob("*.arrow")}

    run.save(folder, xlsx=True)
    page = (folder / "report.html").read_text("utf-8")
    for point in pd.read_csv(stored / "forecast.csv").query("selected")["point"]:
        assert f"{point:,.0f}" in page and f"{point:,.0f}" in str(run)
    for table in (*stored.glob("*.arrow"), *stored.glob("*.csv")):
        assert (folder / table.name).read_bytes() == table.read_bytes()

    both, left_out = exported(run, tmp_path / "r")
    listed = run.record["study"].get("models", {}).items()
    assert left_out == [
        name for name, one in listed if "'python'" in str(one)
    ]  # These have no R form.
    np.testing.assert_allclose(both["point_r"], both["point"], rtol=1e-8)

    found = bridge.verify(folder)
    assert found.ok, str(found)


@pytest.mark.parametrize(("factor", "ok"), [(1.0002, True), (1.003, False)])
def test_only_an_optimisers_own_imprecision_is_excused(factor, ok, tmp_path):
    models = {"ml": {"type": "sibling_kalman", "method": "ML"}, "line": "sibling_linear"}
    table = broods().query("stock == 'Alder Creek'")
    for moved in models:
        run = by_age(table, models, hindcast_from=2024)
        run.forecast.loc[run.forecast["model"] == moved, "upper"] *= factor
        run.save(tmp_path / moved, report=False)
        found = bridge.verify(tmp_path / moved)
        assert found.ok == (ok and moved == "ml")
        assert ("within the precision of its optimiser" in str(found)) == found.ok


def _verify_after(change, queets, folder):
    queets.loc[15, "smolts"] = None
    run = coho(queets, ["log(adults) ~ smolts", "last_year"])
    change(run.tables)
    run.save(folder, report=False)
    return bridge.verify(folder)


def _reword(tables):
    tables["notes"] = tables["notes"][:1].assign(note="Other words.")
    status = tables["validation"]["status"]
    tables["validation"]["status"] = status.where(status == "ok", "Another reason.")
    tables["forecast"]["note"] = "Another note."


def _make_older(tables):
    del tables["coverage"], tables["metrics"]["crps"]


@pytest.mark.parametrize("change", [_reword, _make_older])
def test_other_words_and_added_tables_are_no_change(change, queets, tmp_path):
    assert _verify_after(change, queets, tmp_path).ok


@pytest.mark.parametrize(
    ("table", "column", "value"),
    [("forecast", "selected", True), ("validation", "status", "ok"), ("metrics", "mape", 1.0)],
)
def test_another_choice_or_number_is_a_change(table, column, value, queets, tmp_path):
    def change(tables):
        tables[table][column] = value

    assert set(_verify_after(change, queets, tmp_path).moved["column"]) == {column}
