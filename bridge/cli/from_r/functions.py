"""What each of the R package's functions does here. Each takes R's arguments and the call's folder."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

import bridge
from bridge.cli import forecasting, tools
from bridge.cli.from_r.arguments import sort_arguments
from bridge.cli.from_r.wording import for_r_user
from bridge.errors import Answer, BridgeError, Remedy, listing
from bridge.options.registry import OPTIONS, STUDY_OPTIONS
from bridge.r.arrow import write_arrow
from bridge.study.study_file import merged

Arguments = dict[str, Any]

_RUNNING = [name for name in OPTIONS if name not in STUDY_OPTIONS]


def _own_parameters(function: Callable[..., object]) -> list[str]:
    return [name for name in inspect.signature(function).parameters if name not in OPTIONS]


def _make_run(make: Callable[..., bridge.Run], options: Arguments) -> None:
    out = Path(options.pop("out"))
    if isinstance(options.get("figures"), str):
        options["figures"] = [options["figures"]]
    # With no folder of the user's, R takes only the tables.
    options.setdefault("report", not options.pop("is_temporary"))
    forecasting.make_and_save(make, options.pop("data"), out, options)


_OF_A_RUN = ("data", "is_temporary")


def _forecast(given: Arguments, _: Path) -> None:
    _make_run(bridge.forecast, sort_arguments(given, (*_OF_A_RUN, "models")))


def _inseason(given: Arguments, _: Path) -> None:
    _make_run(bridge.inseason, sort_arguments(given, (*_OF_A_RUN, "models")))


def _search(given: Arguments, _: Path) -> None:
    own = set(_own_parameters(forecasting.search)) - {"table", "surrogates"}
    options = sort_arguments(given, (*_OF_A_RUN, "candidates", *own))
    if options.pop("screen", False):
        screen = {"screen": {"response": options["response"]}}
        options["settings"] = merged(screen, options["settings"])
    _make_run(bridge.search, options)


def _inspect(given: Arguments, folder: Path) -> Arguments:
    options = sort_arguments(given, ("data", "models"))
    for name in _RUNNING:  # So that any call of salmon_forecast can be inspected.
        options.pop(name, None)
    found = bridge.inspect(options.pop("data"), **options)
    return {"text": for_r_user(found), "shape": found.shape, "tables": _saved(found.tables, folder)}


def _adopt(given: Arguments, folder: Path) -> Arguments:
    found = bridge.adopt(**sort_arguments(given, _own_parameters(bridge.adopt)))
    return {
        "text": for_r_user(found),
        "study": found.study.resolve().as_posix(),
        "result": found.result,
        "year": found.year,
        "ages": found.ages,
        "choices": listed_answers(found.choices),
        "tables": _saved({"fits": found.fits}, folder),
    }


def _issue(given: Arguments, _: Path) -> None:
    bridge.issue(given["run"])


def _report(given: Arguments, _: Path) -> None:
    run, out = bridge.load_run(given.pop("run")), given.pop("out")
    if others := [name for name in given if name not in forecasting.SAVING]:
        raise BridgeError(
            f"A report is drawn from the stored run, so {Remedy(others[0])} cannot change it.\n"
            f"Make the run again, or give only {listing(map(Remedy, forecasting.SAVING))}."
        )
    run.save(out, **given)


def _app(given: Arguments, _: Path) -> None:
    if not (find_spec("shiny") and find_spec("tomli_w")):
        raise BridgeError("The app is not installed.\nInstall it with salmon_setup().")
    tools.app(**given)


def _saved(tables: Mapping[str, pd.DataFrame], folder: Path) -> list[str]:
    for name, table in tables.items():
        with (folder / f"{name}.arrow").open("wb") as file:
            write_arrow(table, file)
    return list(tables)


def listed_answers(answers: Iterable[Answer]) -> list[Arguments]:
    return [{"meaning": one.meaning, "arguments": one.settings} for one in answers]


FUNCTIONS: dict[str, Callable[[Arguments, Path], Any]] = {
    "forecast": _forecast,
    "inseason": _inseason,
    "search": _search,
    "inspect": _inspect,
    "adopt": _adopt,
    "issue": _issue,
    "report": _report,
    "app": _app,
}
