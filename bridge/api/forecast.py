"""Validate models and forecast the next run."""

from collections.abc import Sequence

from bridge.api.running import Models, by_name, run_with
from bridge.runs.run import Run
from bridge.study.opening import Settings, TableOrStudy


def forecast(
    source: TableOrStudy,
    *,
    time: str | None = None,
    target: str | None = None,
    models: Models | None = None,
    stock: str | None = None,
    age: str | None = None,
    covariates: Sequence[str] | None = None,
    outcomes: Sequence[str] | None = None,
    smolts: str | Sequence[str] | None = None,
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
        models: Formulas, models' names or functions of (train, new), in a list or by names of your
            own. By default, "auto".
        stock: The column of stocks, if there are several.
        age: The column of ages, in a long table of returns by age.
        covariates: The columns that `auto` may use. By default, those filled in for the year after
            the last run.
        outcomes: Columns that are known only after the run.
        smolts: The count of young fish, which `auto` expects the run to follow.
        year: Forecast this year, from the years before it.
        hindcast_from: The first year that the hindcast forecasts.
        level: The intervals' coverage. By default, 0.8.
        settings: Any other part of a study file, as in `{"validation": {"window": 15}}`.
        jobs: How many cores to use. By default, all.
        scheduler: The address of a Dask scheduler to run on.
    """
    changes = {
        "data": {
            "time": time,
            "target": target,
            "stock": stock,
            "age": age,
            "covariates": covariates,
            "outcomes": outcomes,
            "smolts": smolts,
        },
        "models": by_name(models),
        "forecast": {"year": year, "level": level},
        "validation": {"hindcast_from": hindcast_from},
    }
    return run_with(source, changes, settings, jobs, scheduler)
