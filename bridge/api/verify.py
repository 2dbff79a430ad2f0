"""Rerun a stored run from its own folder, and say what moved."""

import io
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bridge.errors import BridgeError, ModelError, Remedy
from bridge.options.study import RVersion, Study
from bridge.r.channel import Channel, NoSuchR
from bridge.r.locate import find_r
from bridge.r.lock import LOCK, lock_differences, top_packages
from bridge.r.pin import Pin
from bridge.runs import folder as store
from bridge.runs.run import load_run
from bridge.study.preparing import stored_study
from bridge.study.runner import run_study
from bridge.tables.downloads import sha256

_TOLERANCE = 1e-8
_KEYS = ("stock", "model", "scheme", "year", "age", "term", "member", "predictor", "terms", "day")
_COLUMNS = ["file", "row", "column", "stored", "now", "change"]
_MOST_SHOWN = 15
# Tables and columns that explain the numbers in words. A later version may reword them.
_EXPLANATIONS = ("notes", "findings", "columns", "reading")
# These come from other runs, and cannot be made again from this one's inputs.
_OF_EARLIER_RUNS = ("issued", "issued_by_age", "changes")
_WORDS = ("note",)


@dataclass(frozen=True)
class Verification:
    """`moved` has a row for each number or text that differs from the stored one."""

    moved: pd.DataFrame
    changed_files: list[str]
    versions: list[str]
    lock: list[str]
    _within_precision: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return self.moved.empty and not self.changed_files

    def __str__(self) -> str:
        lines = [*self.changed_files, *self._within_precision]
        if len(self.moved):
            lines.append(f"{len(self.moved):,} values moved. The largest changes:")
            worst = self.moved.sort_values("change", ascending=False, key=abs, na_position="first")
            for row in worst.head(_MOST_SHOWN).to_dict("records"):
                size = "" if np.isnan(row["change"]) else f" ({row['change']:+.3g}%)"
                place = f"{row['file']}, {row['row']}, {row['column']}"
                lines.append(f"  {place}: stored {row['stored']}, now {row['now']}{size}")
        else:
            every = "Every other" if self._within_precision else "Every"
            lines.append(f"{every} number is the same, to a relative {_TOLERANCE:g}.")
        lines += [f"Version differs. {line}" for line in self.versions] or [
            "The versions are the same."
        ]
        return "\n".join([*lines, *self.lock, "Verified." if self.ok else "NOT verified."])


def verify(
    folder: str | os.PathLike[str], *, jobs: int | None = None, as_recorded: bool = False
) -> Verification:
    """Recompute a stored run from the inputs in its folder, and compare numbers and choices.

    With `as_recorded`, it runs on the R and mgcv that made it, which are installed if need be.

    Examples:
        >>> run = bridge.forecast("clear-river-2024.csv", target="adults", models=["mean(4)"])
        >>> folder = run.save("clear-river", report=False)
        >>> bridge.verify("clear-river").ok
        True
    """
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
    study, inputs = stored_study(record, folder)
    advice: list[str] = []
    if as_recorded and record["versions"].get("R"):
        pin, advice = _recorded_pin(record, study, folder)
        study.r = RVersion(version=pin.version, mgcv=pin.mgcv, packages=list(pin.packages))
    fresh = run_study(study, inputs, jobs, afresh=True)
    moved = []
    precision = {model: one["precision"] for model, one in fresh.record["descriptions"].items()}
    for name, table in stored.tables.items():
        if name in _EXPLANATIONS:
            continue
        again = fresh.tables.get(name, table.iloc[:0])
        if name in _OF_EARLIER_RUNS:
            again, file = table, f"{name}.arrow"
            if sha256(stored._files[file]) != record["checksums"][file]:
                changed.append(f"{file} has changed since the run: its checksum differs.")
        table_then, table_now = _comparable(name, table, again, stored.forecast)
        moved += _compare(f"{name}.arrow", table_then, table_now, precision)
        if f"{name}.csv" not in stored._files:
            changed.append(f"{name}.csv is missing.")
        elif stored._files[f"{name}.csv"] != store.csv_bytes(table):
            moved += _compare(
                f"{name}.csv",
                _read_csv(stored._files[f"{name}.csv"]),
                _read_csv(store.csv_bytes(table)),
                precision={},
            )
    versions = [
        f"{name}: {then} in the run, {fresh.record['versions'].get(name)} now"
        for name, then in record["versions"].items()
        if then != fresh.record["versions"].get(name)
    ]
    found = pd.DataFrame(moved, columns=[*_COLUMNS, "imprecise"])
    is_within = found["imprecise"].astype(bool)
    then, now = record["versions"], fresh.record["versions"]
    has_other_r = any(then.get(name) != now.get(name) for name in ("R", "mgcv"))
    if not is_within.all() and not as_recorded and has_other_r:
        advice.append(f"To rerun it on its own R, verify it with {Remedy('as_recorded', True)}.")
    lock = _lock_lines(folder, Pin.of(study.r)) if then.get("R") or Path(LOCK).is_file() else []
    beyond = found[~is_within][_COLUMNS].reset_index(drop=True)
    return Verification(beyond, changed, versions, lock + advice, _within_words(found[is_within]))


def _within_words(within: pd.DataFrame) -> tuple[str, ...]:
    lines = []
    for model, rows in within.groupby("imprecise"):
        worst = rows.sort_values("change", key=abs).iloc[-1]
        lines.append(
            f"{len(rows):,} values of {model} differ within the precision of its optimiser, whose last "
            f"steps depend on the processor. The largest change is {worst['change']:+.2g}%, from "
            f"{worst['stored']:.6g} to {worst['now']:.6g}."
        )
    return tuple(lines)


def _recorded_pin(record: dict[str, Any], study: Study, folder: Path) -> tuple[Pin, list[str]]:
    """The run's own R, or else the nearest, with a line that says so."""
    versions, packages = record["versions"], list(study.r.packages)
    if (folder / LOCK).is_file() and any(m["engine"] == "R script" for m in record["models"]):
        packages += top_packages(folder / LOCK)
    pin = Pin(versions["R"], versions.get("mgcv"), tuple(dict.fromkeys(packages)))
    try:
        find_r(pin)
    except NoSuchR:
        nearest = Channel().nearest(pin)
        return nearest, [
            f"{pin} cannot be had. This ran on the nearest, {nearest}, which is not the same."
        ]
    return pin, []


def _comparable(
    name: str, old: pd.DataFrame, new: pd.DataFrame, forecast: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Leave aside what a later version adds for models of its own, and outcomes that it hides."""
    if "model" in old.columns and "model" in new.columns and name != "prepared":
        new = new[new["model"].isin({*old["model"], *forecast["model"]})]
    if name == "prepared" and len(old) == len(new) and set(old.columns) <= set(new.columns):
        old = old.mask(new[old.columns].isna().to_numpy())
    return old, new


def _lock_lines(folder: Path, pin: Pin | None) -> list[str]:
    try:
        return lock_differences(folder, pin)
    except ModelError:
        return ["R does not run here, so its packages were not compared with renv.lock."]


def _read_csv(data: bytes) -> pd.DataFrame:
    try:
        return pd.read_csv(io.BytesIO(data), low_memory=False)
    except ValueError:
        return pd.DataFrame()


def _imprecise_model(
    old: pd.DataFrame, column: str, row: int, now: float, precision: Mapping[str, float]
) -> str:
    """The row's model, if its fit is not fixed closely enough to tell the two values apart."""
    model = str(old["model"].iloc[row]) if "model" in old else ""
    if not precision.get(model) or old[column].dtype.kind != "f":
        return ""
    # A small bound is a difference of large numbers, so it shares a little of their error.
    floor = precision[model] / 100 * old[column][old["model"] == model].abs().max()
    return model if np.isclose(old[column].iloc[row], now, precision[model], floor) else ""


def _compare(
    file: str, old: pd.DataFrame, new: pd.DataFrame, precision: Mapping[str, float]
) -> list[tuple[object, ...]]:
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
                "",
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
            model = _imprecise_model(old, column, int(i), now[i], precision)
            moved.append((file, row, column, was[i], now[i], change[i], model))
    return moved
