import datetime
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import feather

from bridge.errors import ModelError
from bridge.r.arrow import read_arrow, read_columns, to_arrow, write_arrow
from bridge.r.batches import run_tasks
from bridge.r.tasks import Task
from bridge.resources import R_SCRIPTS
from tests.support import plain_r

pytestmark = pytest.mark.r


def _copy(path):
    task = Task("copy_table", {"from": str(path), "to": str(path.with_suffix(".back"))})
    return run_tasks([task])[0].check(), path.with_suffix(".back")


TEXT = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=8)
KINDS = {
    "Float64": st.floats(allow_nan=False),
    "Int64": st.one_of(st.integers(-5, 5), st.integers(-(2**53), 2**53), st.just(-(2**31))),
    "boolean": st.booleans(),
    "string": TEXT,
    "datetime64[s]": st.dates(datetime.date(1800, 1, 1), datetime.date(2200, 1, 1)),
}


@st.composite
def tables(draw):
    rows, columns = draw(st.integers(0, 20)), {}
    for name in draw(st.lists(TEXT, min_size=1, max_size=5, unique=True)):
        kind = draw(st.sampled_from([*KINDS, "factor"]))
        values = KINDS.get(kind)
        if kind == "factor":
            levels = draw(
                st.lists(
                    draw(st.sampled_from([TEXT, st.integers(-9, 9)])),
                    min_size=1,
                    max_size=4,
                    unique=True,
                )
            )
            kind, values = pd.CategoricalDtype(levels, draw(st.booleans())), st.sampled_from(levels)
        columns[name] = pd.Series(
            draw(st.lists(st.none() | values, min_size=rows, max_size=rows)), dtype=kind
        )
    return pd.DataFrame(columns)


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(tables(), st.sampled_from([None, 1, 3, 8]))
def test_tables_come_back_unchanged(table, rows_per_batch):
    with tempfile.TemporaryDirectory() as folder:
        write_arrow(table, path := Path(folder, "t.arrow"), rows_per_batch)
        back = _copy(path)[1]
        read_columns(back).validate(full=True)
        sent, returned = to_arrow(table), to_arrow(read_arrow(back))
    assert returned.to_pydict() == sent.to_pydict()
    assert returned.schema.types == sent.schema.types
    if len(table):
        for there, here in zip(sent.columns, returned.columns, strict=True):
            if pa.types.is_dictionary(there.type):
                assert here.chunk(0).dictionary.equals(there.chunk(0).dictionary)


def test_r_sees_its_own_types_and_missing_values(tmp_path):
    table = pd.DataFrame(
        {
            "count": pd.array([1, None, 3], dtype="Int64"),
            "flag": pd.array([True, None, False]),
            "x": [0.5, np.nan, 2],
            "big": [3_000_000_000, 1, 2],
            "site": pd.Categorical(["up", None, "down"], ["up", "down"]),
            "day": pd.to_datetime(["1970-01-03", None, "1969-12-31"]),
        }
    )
    write_arrow(table, tmp_path / "t.arrow")
    found = plain_r(
        f"""source("{R_SCRIPTS.as_posix()}/salmonbridge/R/arrow_read.R")
        out("same", identical(lapply(read_arrow("t.arrow"), `attr<-`, "arrow_kind", NULL), list(
          count = c(1L, NA, 3L), flag = c(TRUE, NA, FALSE), x = c(0.5, NA, 2), big = c(3e9, 1, 2),
          site = factor(c("up", NA, "down"), c("up", "down")), day = as.Date("1970-01-01") + c(2, NA, -1))))""",
        tmp_path,
    )
    assert found["same"] == 1


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (
            lambda p: feather.write_feather(pa.table({"x": [1.0] * 99}), p, compression="lz4"),
            "is compressed",
        ),
        (
            lambda p: feather.write_feather(
                pa.table({"x": [[1], [2]]}), p, compression="uncompressed"
            ),
            "'x' is nested",
        ),
        (lambda p: p.write_text("year,run\n" * 9), "is not an Arrow file"),
    ],
)
def test_the_reader_refuses_what_it_cannot_read(write, message, tmp_path):
    write(tmp_path / "t.arrow")
    with pytest.raises(ModelError, match=message):
        _copy(tmp_path / "t.arrow")
