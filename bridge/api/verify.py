"""Rerun a stored run from its own folder, and say what moved."""

import io
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bridge.errors import BridgeError, ModelError
from bridge.r.packages import lock_differences
from bridge.runs import folder as store
from bridge.runs.run import load_run
from bridge.study.inputs import Inputs
from bridge.study.runner import run_study
from bridge.study.settings import Study
from bridge.tables.downloads import sha256

_TOLERANCE = 1e-8
_KEYS = ("stock", "model", "scheme", "year", "age", "term", "member", "predictor", "terms", "day")
_MOST_SHOWN = 15
# Tables and columns that explain the numbers in words. A later version may reword them.
_EXPLANATIONS = ("notes", "findings", "columns", "reading")
_WORDS = ("note",)


@dataclass(frozen=True)
class Verification:
    """`moved` has a row for each number or text that differs from the stored one."""

    moved: pd.DataFrame
    changed_files: list[str]
    versions: list[str]
    lock: list[str]

    @property
    def ok(self) -> bool:
        return self.moved.empty and not self.changed_files

    def __str__(self) -> str:
        lines = [*self.changed_files]
        if len(self.moved):
            lines.append(f"{len(self.moved):,} values moved. The largest changes:")
            worst = self.moved.sort_values("change", ascending=False, key=abs, na_position="first")
            for row in worst.head(_MOST_SHOWN).to_dict("records"):
                size = "" if np.isnan(row["change"]) else f" ({row['change']:+.3g}%)"
                place = f"{row['file']}, {row['row']}, {row['column']}"
                lines.append(f"  {place}: stored {row['stored']}, now {row['now']}{size}")
        else:
            lines.append(f"Every number is the same, to a relative {_TOLERANCE:g}.")
        lines += [f"Version differs. {line}" for line in self.versions] or [
            "The versions are the same."
        ]
        return "\n".join([*lines, *self.lock, "Verified." if self.ok else "NOT verified."])


def verify(folder: str | os.PathLike[str], *, jobs: int | None = None) -> Verification:
    """Recompute a stored run from the inputs in its folder, and compare numbers and choices."""
    folder = Path(folder)
    stored = load_run(folder)
    record = stored.record
    if outside := [i["stored"] for i in record["inputs"] if i["stored"] not in stored._files]:
        raise BridgeError(f"{folder} has lost {outside[0]}.\nPut it back, or make the run again.")
    changed = [
        f"{entry['stored']} has changed since the run: its checksum differs."
        for entry in record["inputs"]
        if sha256(stored._files[entry["stored"]]) != entry["sha256"]
    ]
    inputs = Inputs(
        folder, stored={entry["file"]: folder / entry["stored"] for entry in record["inputs"]}
    )
    fresh = run_study(Study.of(record["study"], store.RECORD), inputs, jobs)
    moved = []
    for name, table in stored.tables.items():
        if name in _EXPLANATIONS:
            continue
        now = fresh.tables.get(name, table.iloc[:0])
        moved += _compare(f"{name}.arrow", *_comparable(name, table, now, stored.forecast))
        if f"{name}.csv" not in stored._files:
            changed.append(f"{name}.csv is missing.")
        elif stored._files[f"{name}.csv"] != store.csv_bytes(table):
            moved += _compare(
                f"{name}.csv",
                _read_csv(stored._files[f"{name}.csv"]),
                _read_csv(store.csv_bytes(table)),
            )
    versions = [
        f"{name}: {then} in the run, {fresh.record['versions'].get(name)} now"
        for name, then in record["versions"].items()
        if then != fresh.record["versions"].get(name)
    ]
    columns = ["file", "row", "column", "stored", "now", "change"]
    return Verification(pd.DataFrame(moved, columns=columns), changed, versions, _lock_lines())


def _comparable(
    name: str, old: pd.DataFrame, new: pd.DataFrame, forecast: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Leave aside what a later version adds for models of its own, and outcomes that it hides."""
    if "model" in old.columns and "model" in new.columns and name != "prepared":
        new = new[new["model"].isin({*old["model"], *forecast["model"]})]
    if name == "prepared" and len(old) == len(new) and set(old.columns) <= set(new.columns):
        old = old.mask(new[old.columns].isna().to_numpy())
    return old, new


def _lock_lines() -> list[str]:
    try:
        path, differences = lock_differences()
    except ModelError:
        return ["R does not run here, so its packages were not compared with renv.lock."]
    return differences or [f"This machine's R packages are those of {path.name}."]


def _read_csv(data: bytes) -> pd.DataFrame:
    try:
        return pd.read_csv(io.BytesIO(data), low_memory=False)
    except ValueError:
        return pd.DataFrame()


def _compare(file: str, old: pd.DataFrame, new: pd.DataFrame) -> list[tuple[object, ...]]:
    """Columns that a later version adds are no change."""
    if len(old) != len(new) or not set(old.columns) <= set(new.columns):
        return [
            (
                file,
                "all rows",
                "size",
                "{} × {}".format(*old.shape),
                "{} × {}".format(*new.shape),
                np.nan,
            )
        ]
    keys = [key for key in _KEYS if key in old.columns]
    moved: list[tuple[object, ...]] = []
    for column in old.columns.drop(list(_WORDS), errors="ignore"):
        was, now = old[column].to_numpy(), new[column].to_numpy()
        if column == "status":  # Whether a forecast was made counts, and not the reason's words.
            was, now = (np.where(status == "ok", "ok", "failed") for status in (was, now))
        change = np.full(len(old), np.nan)
        if was.dtype.kind in "if" and now.dtype.kind in "if":
            floor = 1e-12 * np.abs(was[np.isfinite(was)]).max(initial=0.0)
            differs = ~np.isclose(was, now, _TOLERANCE, floor, equal_nan=True)
            with np.errstate(divide="ignore", invalid="ignore"):
                change = 100 * (now - was) / np.abs(was)
        else:
            was, now = (
                np.array(["" if pd.isna(v) else str(v) for v in values]) for values in (was, now)
            )
            differs = was != now
        for i in np.flatnonzero(differs):
            row = " ".join(str(old[key].iloc[i]) for key in keys) or f"row {i + 1}"
            moved.append((file, row, column, was[i], now[i], change[i]))
    return moved
