"""Tasks for R and their results, and the folder of Arrow files that carries a batch of them."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bridge.arrays import Floats
from bridge.errors import ModelError, RStopped
from bridge.formula.purity import is_pure
from bridge.r.arrow import read_columns, write_arrow
from bridge.tables.rows import Rows, with_dates

_PACKAGES = {"fit": "mgcv", "score_subsets": "mgcv", "mixed_ricker": "nlme"}
_PACKAGES |= {"arima": "forecast", "smoothing": "forecast"}


@dataclass(frozen=True, eq=False)
class Task:
    """One call of `task_<kind>(options, train, new)` in `r_scripts/`."""

    kind: str
    options: Mapping[str, str] = field(default_factory=dict)
    train: Rows | None = None
    new: Rows | None = None
    # The work, counted in small GAM fits. It decides how many workers are worth starting.
    cost: int = 1
    # A user's script may attach packages or change options, so it gets a worker to itself.
    isolated: bool = False

    @property
    def is_repeatable(self) -> bool:
        """Whether its result depends only on its key, and on no file."""
        return self.kind in _PACKAGES and all(map(is_pure, self.options.values()))

    @property
    def packages(self) -> Hashable:
        """Equal for repeatable tasks that use the same R packages."""
        return _PACKAGES.get(self.kind), self.options.get("engine")

    @property
    def spec(self) -> Hashable:
        return self.kind, *self.options.items()

    @property
    def key(self) -> Hashable:
        return self.spec, *(None if r is None else r.digest for r in (self.train, self.new))


@dataclass(frozen=True)
class Result:
    """What a task returned: vectors of numbers or text, by name."""

    values: Mapping[str, Any]
    runtime: Mapping[str, str] = field(default_factory=dict)  # The transport, and versions.
    lock: Sequence[str] = ()  # The packages that its batch used.
    worker: str = ""

    @classmethod
    def failure(cls, reason: str) -> "Result":
        return cls({"failure": [reason]})

    def check(self) -> "Result":
        """Raise R's error, if there was one, as ours."""
        if "failure" in self.values:
            raise ModelError(self.text("failure"))
        if self.complaint:
            raise RStopped(f"R stopped: {self.complaint}")
        return self

    @property
    def complaint(self) -> str:
        """R's own error message, or "" if it had none."""
        return self.text("error").strip().rstrip(".") + "." if "error" in self.values else ""

    def reworded(self, change: Callable[[str], str]) -> "Result":
        texts = {
            key: list(map(change, value))
            for key, value in self.values.items()
            if isinstance(value, list)
        }
        return Result({**self.values, **texts}, self.runtime)

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def array(self, key: str) -> Floats:
        return np.asarray(self.values.get(key, ()), dtype=float)

    def number(self, key: str) -> float:
        return float(self.values[key][0]) if key in self.values else np.nan

    def texts(self, key: str) -> list[str]:
        return list(self.values.get(key, ()))

    def text(self, key: str) -> str:
        return str(self.values[key][0])

    def tables(self) -> dict[str, pd.DataFrame]:
        found: dict[str, dict[str, Any]] = {}
        for key, value in self.values.items():
            table, mark, column = key.partition("$")
            if mark:
                found.setdefault(table, {})[column] = value
        return {name: pd.DataFrame(columns) for name, columns in found.items()}

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(f"R warned: {' '.join(text.split())}" for text in self.texts("warnings"))


def write_batch(tasks: Sequence[Task], folder: Path) -> None:
    """Write the files that `r_scripts/worker/batch.R` describes."""
    specs = {task.spec: task.options for task in tasks}
    spec_ids = {spec: str(i) for i, spec in enumerate(specs)}
    sets = {r.digest.hex(): r for t in tasks for r in (t.train, t.new) if r is not None and len(r)}

    def set_id(rows: Rows | None) -> str:
        return "none" if rows is None else rows.digest.hex()

    def save(name: str, records: list[Any], columns: list[str]) -> None:
        write_arrow(pd.DataFrame(records, columns=columns), folder / f"{name}.arrow")

    save(
        "tasks",
        [(t.kind, spec_ids[t.spec], set_id(t.train), set_id(t.new)) for t in tasks],
        ["kind", "spec", "train", "new"],
    )
    save(
        "specs",
        [(spec_ids[spec], *item) for spec, options in specs.items() for item in options.items()],
        ["spec", "name", "value"],
    )
    write_arrow(_write_tables(sets, folder), folder / "sets.arrow")


def _write_tables(sets: Mapping[str, Rows], folder: Path) -> pd.DataFrame:
    """Write each distinct row once, however many folds it is in, and say which set has which."""
    alike: dict[Hashable, dict[str, Rows]] = {}
    for name, rows in sets.items():
        layout = tuple((n, values.dtype, n in rows.dates) for n, values in rows.columns.items())
        alike.setdefault(layout, {})[name] = rows
    members = [pd.DataFrame({"set": [], "table": [], "row": []}).astype(int).astype({"set": str})]
    for number, group in enumerate(alike.values(), start=1):
        parts = list(group.values())
        stacked = pd.DataFrame(
            {column: _join([part[column] for part in parts]) for column in parts[0].columns}
        )
        hashes = pd.util.hash_pandas_object(stacked, index=False).to_numpy()
        _, first, row = np.unique(hashes, return_index=True, return_inverse=True)
        write_arrow(
            with_dates(stacked.iloc[first], parts[0].dates), folder / f"table-{number}.arrow"
        )
        names = np.repeat(list(group), [len(part) for part in parts])
        members.append(pd.DataFrame({"set": names, "table": number, "row": row + 1}))
    return pd.concat(members)


def _join(columns: list[Any]) -> Any:
    if isinstance(columns[0], pd.Categorical):
        return pd.api.types.union_categoricals(columns)
    return np.concatenate(columns)


def read_results(folder: Path, runtime: Mapping[str, str], worker: str) -> list[Result]:
    index = read_columns(folder / "index.arrow").to_pydict()
    pools = (
        read_columns(folder / "numbers.arrow")["value"].to_numpy(),
        read_columns(folder / "texts.arrow")["value"].to_pylist(),
    )
    used = [0, 0]
    values: list[dict[str, Any]] = [{} for _ in range(index["task"][-1])]
    for task, key, is_text, length in zip(*index.values(), strict=True):
        values[task - 1][key] = pools[is_text][used[is_text] : used[is_text] + length]
        used[is_text] += length
    versions = values.pop()
    lock = versions.pop("lock")
    runtime = {**runtime, **{name: version[0] for name, version in versions.items()}}
    return [Result(one, runtime, lock, worker) for one in values]
