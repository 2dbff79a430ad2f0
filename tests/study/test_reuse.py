"""A second run in one process does only what is new, and gets what a first run would."""

import gc
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import bridge
from bridge import reuse
from bridge.evaluation import loop
from bridge.garbage import collecting_seldom
from bridge.r import batches, pool
from tests.support import creek, on_creek, plain_r

MODELS = {"auto": "auto", "line": "log(adults) ~ smolts", "gam": "log(adults) ~ s(sst, k = 3)"}


@pytest.fixture(autouse=True)
def no_reuse():
    """This takes the place of the other tests' fixture, so that results are reused here."""


@pytest.fixture
def work(monkeypatch):
    """The models whose folds were run, and the formulas that were sent to R."""
    folds, formulas = set(), set()
    fold_outcome, run_tasks = loop.fold_outcome, batches.run_tasks

    def noting_fold(name, *rest):
        folds.add(name)
        return fold_outcome(name, *rest)

    def noting_tasks(tasks, *rest):
        formulas.update(task.options.get("formula", task.kind) for task in tasks)
        return run_tasks(tasks, *rest)

    monkeypatch.setattr(loop, "fold_outcome", noting_fold)
    monkeypatch.setattr(batches, "run_tasks", noting_tasks)

    def of(make):
        folds.clear(), formulas.clear()
        return make(), set(folds), set(formulas)

    return of


def assert_as_a_first_run(run, make):
    reuse.kept.clear()
    fresh = make()
    assert run.tables.keys() == fresh.tables.keys()
    for name, table in fresh.tables.items():
        pd.testing.assert_frame_equal(run.tables[name], table)
    assert run._files == fresh._files and run.record["versions"] == fresh.record["versions"]
    assert run.record["models"] == fresh.record["models"]


@pytest.mark.r
def test_adding_a_model_fits_only_that_one(work):
    def make():
        return on_creek(MODELS | {"new": "log(adults) ~ s(npgo, k = 3)"})

    on_creek(MODELS).record["models"][0]["covariates"].clear()  # This must reach no later run.
    run, folds, formulas = work(make)
    assert folds == {"new"} and formulas == {"log(adults) ~ s(npgo, k = 3)"}
    assert_as_a_first_run(run, make)


def one_cell_changed():
    table = creek()
    table.loc[3, "adults"] += 1
    return table


@pytest.mark.r
@pytest.mark.parametrize(
    "change",
    [
        {"table": one_cell_changed()},
        {"forecast": {"level": 0.5}},
        {"forecast": {"seed": 2}},
        {"validation": {"window": 12}},
        {"data": {"outcomes": ["npgo"]}},
        {"prepare": [{"step": "standardise", "columns": ["sst"]}]},
    ],
    ids=["a cell", "the level", "the seed", "a window", "a role", "a step"],
)
def test_nothing_stale_is_reused(change):
    on_creek(MODELS)
    assert_as_a_first_run(on_creek(MODELS, **change), lambda: on_creek(MODELS, **change))


@pytest.mark.r
def test_a_new_r_and_verify_fit_everything_again(work, tmp_path):
    on_creek(MODELS).save(tmp_path / "run", report=False)
    checked, folds, formulas = work(lambda: bridge.verify(tmp_path / "run"))
    assert checked.ok and folds == set(MODELS) and MODELS["gam"] in formulas
    pool.shut_down()  # The next worker may load another mgcv.
    assert work(lambda: on_creek(MODELS))[2] == {MODELS["gam"]}


def test_a_users_function_is_always_called():
    answer = {"point": 100.0}

    def own(train, new):
        return answer["point"]

    models = {"own": own, "both": {"type": "ensemble", "members": ["own", "last_year"]}}
    first = on_creek(models).forecast["point"]
    answer["point"] = 300.0
    assert (on_creek(models).forecast["point"] - first).tolist() == pytest.approx([200, 100])


def test_the_store_drops_what_was_used_longest_ago():
    store = reuse.Store(3500)
    for key in range(10):
        store.put(key, bytes(1000))
        assert store.get(0) and store.size <= 3500
    assert [key for key in range(10) if store.get(key)] == [0, 8, 9]


@pytest.mark.r
@pytest.mark.parametrize(
    "model",
    [
        {"formula": "log(adults) ~ s(sst, k = 5)", "sp": "scan('FILE', quiet = TRUE)"},
        {"formula": "log(adults) ~ s(sst, k = 5, sp = base::scan('FILE', quiet = TRUE))"},
    ],
)
def test_r_code_that_reads_a_file_is_run_again(model, tmp_path):
    file = tmp_path / "sp.txt"
    model = {key: text.replace("FILE", file.as_posix()) for key, text in model.items()}
    for sp in (0.001, 1000):
        file.write_text(f"{sp}\n")
        fit = f"mgcv::gam(log(adults) ~ s(sst, k = 5), sp = {sp}, data = d)"
        expected = plain_r(f'out("point", exp(predict({fit}, d[25, ])))', d=creek())["point"]
        assert on_creek({"gam": model}).forecast["point"][0] == pytest.approx(expected[0], rel=1e-8)


def test_runs_in_threads_leave_the_garbage_collector_as_it_was():
    """The first run to start ends first, which is the order that a plain save and restore loses."""
    before, first, second = gc.get_threshold(), collecting_seldom(), collecting_seldom()
    first.__enter__(), second.__enter__()
    first.__exit__(None, None, None)
    assert gc.get_threshold()[0] == 200_000
    second.__exit__(None, None, None)
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(on_creek, [f"mean({years})" for years in range(1, 9)]))
    assert gc.get_threshold() == before
