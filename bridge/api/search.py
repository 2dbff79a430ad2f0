"""Search all sets of predictors for the best GAMs."""

from typing import Any

from bridge.api.running import run_with
from bridge.errors import BridgeError
from bridge.formula.syntax import names, parse
from bridge.options.registry import STUDY_OPTIONS, as_settings
from bridge.runs.run import Run
from bridge.study.opening import Settings, TableOrStudy
from bridge.study.study_file import merged


def search(
    table: TableOrStudy,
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
        table: A DataFrame or a file. The candidates are its columns that are known before the run.
        time: The column of years.
        response: The formulas' left side, such as "log(recruits)". Its first column is the target.
        hindcast_from: Repeat the search before each year from this one, and score it.
        settings: As for `forecast`.
        jobs: As for `forecast`.
        scheduler: As for `forecast`.
        **options: The search model's options: `always`, `size`, `k`, `max_correlation`, `top`,
            `exact`, `average`, `one_season`, `candidates`, `family` and `gaps`. The options
            of `forecast` may be given too.

    Examples:
        >>> run = bridge.search("simulated-search.csv", time="year", response="log(run)", size=2)
        >>> run.tables["search"]["terms"].iloc[0]
        'temperature+upwelling'
    """
    if not (columns := names(parse(response))):
        raise BridgeError(f"The response {response!r} names no column.\nWrite it as log(recruits).")
    of_study = {name: options.pop(name) for name in list(options) if name in STUDY_OPTIONS}
    given = {key: value for key, value in options.items() if value is not None}
    changes = {
        "data": {"time": time, "target": columns[0]},
        "models": {"search": {"type": "search", "response": response, **given}},
        "forecast": {"optional": True},
        "validation": {
            "hindcast_from": hindcast_from,
            "schemes": ["hindcast"] if hindcast_from else [],
        },
    }
    return run_with(table, merged(changes, as_settings(of_study)), settings, jobs, scheduler)
