"""Forecast a run from the counts so far."""

import os
from collections.abc import Sequence

import pandas as pd

from bridge.api.running import Models, by_name, run_with
from bridge.errors import BridgeError
from bridge.runs.run import Run
from bridge.study.opening import Settings, TableOrStudy
from bridge.study.settings import find_study, read_study_file


def inseason(
    table: TableOrStudy,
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
        "models": by_name(models),
        "forecast": {"year": year, "level": level},
        "validation": {"hindcast_from": hindcast_from},
    }
    if not _is_inseason_study(table) and None in (date, count, through):
        raise BridgeError("An in-season forecast needs --date, --count and --through.")
    return run_with(table, changes, settings, jobs, None)


def _is_inseason_study(source: TableOrStudy) -> bool:
    if isinstance(source, pd.DataFrame):
        return False
    path = find_study(os.fspath(source))
    return path.suffix.lower() == ".toml" and "inseason" in read_study_file(path)
