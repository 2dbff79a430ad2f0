"""An issued forecast is kept for good, and the next run answers for it."""

import shutil

import numpy as np
import pandas as pd
import pytest

import bridge
from tests.support import SHARED, broods, by_age, creek, invoke, notes

MEAN = ["--model", "mean(3)", "--no-report"]


def table_for(year, folder, name=None):
    """The spreadsheet as it stood before that year's run."""
    table = creek().query("year <= @year")[["year", "smolts", "adults"]]
    table.loc[table["year"] == year, "adults"] = None
    table.to_csv(path := folder / (name or f"creek{year}.csv"), index=False)
    return table, path


def forecast(path, out, *more):
    done = invoke("forecast", path, *MEAN, "--out", out, *more)
    assert done.returncode == 0, done.stderr
    return bridge.load_run(out)


def files_in(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def test_two_years_of_one_stock(tmp_path):
    out, runs = tmp_path / "run", creek().set_index("year")["adults"].astype(float)
    forecast(table_for(2022, tmp_path)[1], out)
    assert invoke("issue", out).returncode == 0
    as_issued = files_in(out)

    table, path = table_for(2023, tmp_path)
    table.loc[table["year"] == 2020, "adults"] += 300
    table.to_csv(path, index=False)
    run = forecast(path, out, "--level", 0.9)

    assert files_in(out / "issued/2022") == as_issued
    assert bridge.verify(out / "issued/2022").ok and bridge.verify(out).ok
    then = runs.loc[2019:2021].mean()
    (row,) = run.tables["issued"].to_dict("records")
    assert (row["stock"], row["year"], row["model"]) == ("creek2023", 2022, "mean(3)")
    assert (row["point"], row["observed"]) == (pytest.approx(then), runs[2022])
    changes = dict(iter(run.tables["changes"].groupby("kind")))
    listed = {
        k: v[["year", "column", "before", "after"]].to_numpy().tolist() for k, v in changes.items()
    }
    assert listed["revised"] == [[2020, "adults", f"{runs[2020]:g}", f"{runs[2020] + 300:g}"]]
    assert [one[:2] for one in listed["new"]] == [[2022, "adults"], [2023, "smolts"]]
    assert [one[1:] for one in listed["setting"]] == [["forecast.level", "", "0.9"]]
    assert list(map(float, listed["effect"][0][2:])) == pytest.approx([then, then + 100])

    # A draft is replaced, and the record goes on from the folder's issued runs.
    run = forecast(table_for(2024, tmp_path)[1], out)
    assert sorted(path.name for path in (out / "issued").iterdir()) == ["2022"]
    assert list(run.tables["issued"]["year"]) == [2022]


def test_a_second_issue_in_one_year_keeps_both(tmp_path):
    out, (_, path) = tmp_path / "run", table_for(2023, tmp_path)
    for model in ("last_year", "mean(2)"):
        bridge.forecast(path, models=model).save(out, report=False)
        bridge.issue(out)
    run = bridge.forecast(table_for(2024, tmp_path)[1], models="last_year")
    run.save(out, report=False)
    kept = [
        bridge.load_run(out / "issued" / name).forecast["model"][0] for name in ("2023", "2023-2")
    ]
    assert kept == list(run.tables["issued"]["model"]) == ["last_year", "mean(2)"]


def test_an_issued_run_may_gain_a_document_but_none_is_replaced(tmp_path):
    out, run = tmp_path / "run", bridge.forecast(table_for(2023, tmp_path)[1], models="last_year")
    run.save(out, report=False, docx=True)
    (out / "report.docx").write_bytes(b"As the author edited and sent it.")
    when = bridge.issue(out).record["issued"]
    run.save(out, report=False, docx=True, xlsx=True)
    assert "stays as it was issued" in invoke("report", out, "--docx").stderr
    assert (out / "report.docx").read_bytes() == b"As the author edited and sent it."
    assert (out / "results.xlsx").exists() and not (out / "issued").exists()
    assert bridge.issue(out).record["issued"] == when


def test_the_record_is_handed_on_from_run_to_run(tmp_path):
    previous = []
    for year in (2021, 2022, 2023):
        run = forecast(table_for(year, tmp_path)[1], tmp_path / str(year), *previous)
        shutil.rmtree(tmp_path / str(year - 1), ignore_errors=True)
        previous = ["--previous", tmp_path / str(year)]
    assert list(run.tables["issued"]["year"]) == [2021, 2022]
    assert str(tmp_path) not in (tmp_path / "2023/run.json").read_text("utf-8")
    assert bridge.verify(tmp_path / "2023").ok
    done = invoke(
        "forecast", tmp_path / "creek2023.csv", "--previous", tmp_path, "--out", tmp_path / "x"
    )
    assert done.returncode == 2 and "is not a run folder" in done.stderr


def test_by_age_and_by_stock(tmp_path):
    table = broods()
    by_age(table.query("year < 2024"), "last_year").save(tmp_path, report=False)
    run = by_age(table, "last_year", previous=tmp_path)
    fish = table.set_index(["stock", "age", "year"])["returns"]
    for row in run.tables["issued_by_age"].itertuples():
        assert row.point == pytest.approx(fish[row.stock, row.age, 2023])
        assert row.observed == fish[row.stock, row.age, 2024]
    assert len(run.tables["issued_by_age"]) == len(table.query("year == 2024"))
    assert "revised" not in set(run.tables["changes"]["kind"])


def test_forecasts_from_before_this_tool_are_a_column(tmp_path):
    table = creek().assign(official=[np.nan] * 21 + [900, 1000, 1100, np.nan])
    run = bridge.forecast(table, target="adults", issued="Official")
    assert run.tables["issued"][["year", "point", "observed"]].to_numpy().tolist() == [
        [year, point, table["adults"][year - 2000]]
        for year, point in ((2021, 900), (2022, 1000), (2023, 1100))
    ]
    assert (
        run.forecast["point"][0] == bridge.forecast(creek(), target="adults").forecast["point"][0]
    )


def test_another_stocks_run_is_doubted(tmp_path):
    bridge.forecast(creek(), target="adults", models="last_year").save(tmp_path, report=False)
    other = creek().assign(adults=lambda table: table["adults"] * 3)
    run = bridge.forecast(other, target="adults", models="last_year", previous=tmp_path)
    assert "24 past runs of stock differ" in notes(run)


@pytest.mark.shared
@pytest.mark.parametrize("release", ["0fc13b1/auto-yearly", "851181d/yearly"])
def test_a_released_run_can_be_issued_and_answered_for(release, tmp_path):
    out = shutil.copytree(SHARED / "released" / release, tmp_path / "run")
    out.chmod(0o755)
    (then,) = bridge.issue(out).forecast.query("selected").to_dict("records")
    (file,) = (out / "inputs").glob("*.csv")
    table = pd.read_csv(file)
    table.loc[3, "adults"] += 1
    run = bridge.forecast(table, target="adults", models="last_year", year=then["year"])
    run.save(out, report=False)
    assert run.tables["issued"]["point"][0] == then["point"]
    assert list(run.tables["changes"].query("kind == 'revised'")["column"]) == ["adults"]
    assert bridge.verify(out / "issued" / str(then["year"])).ok
