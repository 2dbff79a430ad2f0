"""Forecast a run from the counts so far."""

from collections.abc import Sequence

from bridge.api.running import Models, by_name, run_with
from bridge.runs.run import Run
from bridge.study.opening import Settings, TableOrStudy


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
        date: The column of dates, days or weeks. By default, it is found.
        count: The column of counts, or several that add up, such as catch and escapement.
        through: The last day counted: "07-05", a day of the year, or a week in a table of weeks.
            By default, the last one in the table.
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
    return run_with(table, changes, settings, jobs, None)
