"""The public functions that make a run. Each writes out a study, and runs that."""

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from bridge.errors import BridgeError
from bridge.models.syntax import names, parse
from bridge.report.text import warnings
from bridge.study.inputs import Inputs
from bridge.study.run import Run
from bridge.study.runner import run_study
from bridge.study.settings import STUDY_FORMAT, Study, find_study, merged, read_study_file

logger = logging.getLogger("bridge")

Source = pd.DataFrame | str | os.PathLike[str]
Spec = str | Mapping[str, Any]
Models = Spec | Sequence[str] | Mapping[str, Spec]
Settings = Mapping[str, Any]

_FRAME = "table.arrow"


def open_study(source: Source, *changes: Settings | None) -> tuple[Study, Inputs]:
    """A study file, a bundled study or a bare table, with changes to its settings."""
    given: dict[str, Any]
    frames: dict[str, pd.DataFrame] = {}
    folder, label = Path(), "The settings"
    if isinstance(source, pd.DataFrame):
        name = Path(source.attrs.get("source", "stock")).stem
        given, frames = (
            {"format": STUDY_FORMAT, "name": name, "data": {"file": _FRAME}},
            {_FRAME: source},
        )
    elif (path := find_study(os.fspath(source))).suffix.lower() == ".toml":
        given, folder, label = read_study_file(path), path.parent, path.name
        given.setdefault("name", path.stem)
    else:
        given = {"format": STUDY_FORMAT, "data": {"file": str(path)}}
    for change in changes:
        given = merged(given, change or {})
    return Study.of(_lift_frames(given, frames), label), Inputs(folder, frames)


def _lift_frames(value: Any, frames: dict[str, pd.DataFrame]) -> Any:
    """Let a DataFrame or a Path stand wherever the settings name a file."""
    if isinstance(value, pd.DataFrame):
        frames[name := f"table-{len(frames) + 1}.arrow"] = value
        return name
    if isinstance(value, Mapping):
        return {key: _lift_frames(inner, frames) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_lift_frames(inner, frames) for inner in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _named(models: Models | None) -> dict[str, Any] | None:
    if isinstance(models, Mapping):
        return dict(models)
    return {spec: spec for spec in ([models] if isinstance(models, str) else models or ())} or None


def _run(
    source: Source,
    changes: Settings,
    settings: Settings | None,
    jobs: int | None,
    scheduler: str | None,
) -> Run:
    study, inputs = open_study(source, changes, settings)
    if changes.get("models") and study.forecast.use not in study.models:
        study.forecast.use = None  # The study's own choice is not among the models asked for.
    run = run_study(study, inputs, jobs, scheduler)
    for line in warnings(run.tables["notes"], name_stocks=run.forecast["stock"].nunique() > 1):
        logger.warning(line)
    return run


def forecast(
    source: Source,
    *,
    time: str | None = None,
    target: str | None = None,
    models: Models | None = None,
    stock: str | None = None,
    age: str | None = None,
    year: int | None = None,
    hindcast_from: int | None = None,
    level: float | None = None,
    settings: Settings | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Run:
    """Validate models, and forecast the next run.

    Args:
        source: A DataFrame, a table's file, a study file, or a bundled study's name.
        time: The column of years.
        target: The column to forecast. It is blank in the forecast year's row.
        models: Formulas or models' names, in a list or by names of your own. By default, "auto".
        stock: The column of stocks, if there are several.
        age: The column of ages, in a long table of returns by age.
        year: Forecast this year, from the years before it.
        hindcast_from: The first year that the hindcast forecasts.
        level: The intervals' coverage. By default, 0.8.
        settings: Any other part of a study file, as in `{"validation": {"window": 15}}`.
        jobs: How many cores to use. By default, all.
        scheduler: The address of a Dask scheduler to run on.
    """
    changes = {
        "data": {"time": time, "target": target, "stock": stock, "age": age},
        "models": _named(models),
        "forecast": {"year": year, "level": level},
        "validation": {"hindcast_from": hindcast_from},
    }
    return _run(source, changes, settings, jobs, scheduler)


def search(
    table: Source,
    *,
    time: str,
    response: str,
    hindcast_from: int | None = None,
    settings: Settings | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Run:
    """Rank every GAM of `size` predictors by GCV. The leaders are in `run.tables["search"]`.

    Args:
        table: A DataFrame or a file. The candidates are all its other columns of numbers.
        time: The column of years.
        response: The formulas' left side, such as "log(recruits)". Its first column is the target.
        hindcast_from: Repeat the search before each year from this one, and score it.
        settings: As for `forecast`.
        jobs: As for `forecast`.
        scheduler: As for `forecast`.
        **options: The search model's options: `always`, `size`, `k`, `max_correlation`, `top`,
            `exact`, `average`, `one_season`, `candidates`, `family` and `gaps`.
    """
    if not (columns := names(parse(response))):
        raise BridgeError(f"The response {response!r} names no column.\nWrite it as log(recruits).")
    given = {key: value for key, value in options.items() if value is not None}
    changes = {
        "data": {"time": time, "target": columns[0]},
        "models": {"search": {"type": "search", "response": response, **given}},
        "forecast": {"optional": True},
        "validation": {
            "hindcast_from": hindcast_from,
            "schemes": ["hindcast"] * bool(hindcast_from),
        },
    }
    return _run(table, changes, settings, jobs, scheduler)


def inseason(
    table: Source,
    *,
    date: str | None = None,
    count: str | Sequence[str] | None = None,
    through: str | int | None = None,
    models: Models | None = None,
    year: int | None = None,
    hindcast_from: int | None = None,
    level: float | None = None,
    settings: Settings | None = None,
    jobs: int | None = None,
) -> Run:
    """Forecast this season's run from the counts so far.

    Args:
        table: Dated counts, as a DataFrame or a file; or an in-season study.
        date: The column of dates.
        count: The column of counts, or several that add up, such as catch and escapement.
        through: The last day counted: "07-05", or a day of the year.
        models: As for `forecast`.
        year: The season to forecast. By default, the last.
        hindcast_from: The first season that the hindcast forecasts.
        level: As for `forecast`.
        settings: As for `forecast`, such as `{"inseason": {"preseason": 41000}}`.
        jobs: As for `forecast`.
    """
    changes = {
        "inseason": {"date": date, "count": count, "through": through},
        "models": _named(models),
        "forecast": {"year": year, "level": level},
        "validation": {"hindcast_from": hindcast_from},
    }
    if not _is_inseason_study(table) and None in (date, count, through):
        raise BridgeError("An in-season forecast needs --date, --count and --through.")
    return _run(table, changes, settings, jobs, None)


def _is_inseason_study(source: Source) -> bool:
    if isinstance(source, pd.DataFrame):
        return False
    path = find_study(os.fspath(source))
    return path.suffix.lower() == ".toml" and "inseason" in read_study_file(path)
