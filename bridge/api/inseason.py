"""Forecast a run from the counts so far."""

from typing import Any

from bridge.api.running import Models, by_name, run_with
from bridge.options.registry import as_settings, documents_options
from bridge.options.section import Group
from bridge.runs.run import Run
from bridge.study.opening import Settings, TableOrStudy


@documents_options(Group.DAYS, Group.SEASON, "year", "level", "hindcast_from")
def inseason(
    table: TableOrStudy,
    *,
    models: Models | None = None,
    settings: Settings | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Run:
    """Forecast this season's run from the counts so far.

    Args:
        table: Dated counts, as a DataFrame or a file; or an in-season study.
        models: As for `forecast`.
        settings: As for `forecast`.
        jobs: As for `forecast`.
        scheduler: As for `forecast`.
        **options: As for `forecast`.

    Examples:
        >>> run = bridge.inseason(
        ...     "simulated-inseason.csv", date="date", count=["catch", "escapement"],
        ...     through="07-08", preseason=450000, hindcast_from=2020,
        ... )
        >>> round(run.forecast["point"].item())
        454888
    """
    changes = as_settings(options) | {"models": by_name(models)}
    return run_with(table, changes, settings, jobs, scheduler, in_season=True)
