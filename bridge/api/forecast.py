"""Validate models and forecast the next run."""

from typing import Any

from bridge.api.running import Models, by_name, run_with
from bridge.options.registry import as_settings, documents_options
from bridge.options.section import Group
from bridge.runs.run import Run
from bridge.study.opening import Settings, TableOrStudy


@documents_options(*Group)
def forecast(
    source: TableOrStudy,
    *,
    models: Models | None = None,
    settings: Settings | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Run:
    """Validate models, and forecast the next run.

    Args:
        source: A DataFrame, a table's file, a study file, or a bundled study's name.
        models: Formulas, models' names or functions of (train, new), in a list or by names of your
            own. By default, "auto".
        settings: Any other part of a study file, as in `{"validation": {"rank_by": "mape"}}`.
        jobs: How many cores to use. By default, all.
        scheduler: The address of a Dask scheduler to run on.
        **options: The command's options. Give a list where the command repeats one.

    Examples:
        >>> run = bridge.forecast("clear-river-2024.csv", target="adults", goal=10000)
        >>> run.forecast[["point", "lower", "upper"]].round(-2)
             point    lower    upper
        0  21800.0  12100.0  36000.0
    """
    changes = as_settings(options) | {"models": by_name(models)}
    return run_with(source, changes, settings, jobs, scheduler)
