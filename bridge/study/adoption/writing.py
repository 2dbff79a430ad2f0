"""Write the study of an adopted script."""

import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from bridge.errors import BridgeError, Remedy
from bridge.models.yours.whole.settings import ALL_AGES
from bridge.models.yours.whole.typed_years import as_listed
from bridge.options.faces import toml_value
from bridge.options.study import STUDY_FORMAT
from bridge.report.lookup import number
from bridge.study.adoption.fits import RecordedFit, lag_steps
from bridge.study.adoption.trial import Trial
from bridge.study.loading.shaping import Shaped
from bridge.study.starter import relative_path, section_lines, toml_line

_COMMENTS = {
    "file": "It runs on a scratch copy, with its tables as they stood each year.",
    "result": "R code for its forecast, once it has run.",
    "level": "The coverage of its bounds.",
    "forecasts_age": "What the result is a forecast of.",
    "year": "The year that it forecasts as it is written.",
    "year_variable": "Set to each hindcast's year.",
    "keep_row": "It forecasts a row that is in the file.",
    "cut": "These tables are cut at each year too.",
    "timeless": "Given whole in every hindcast.",
    "moving_years": "Typed years that move back with each hindcast.",
    "fixed_years": "Typed years that stay. If one is in the wrong list, move it.",
    "relabel": "Whether the data's years are moved up to the script's.",
}


def _unfinished_mark(text: str) -> str:
    check = f"{zlib.crc32(text.encode()):08x}"
    return f"# Adopting the script again replaces this file, unless it is edited ({check}).\n"


def require_free(path: Path) -> None:
    """A study may be replaced only if it lacks its result, and is just as `adopt` left it."""
    if path.is_file():
        *text, last = path.read_text("utf-8", "replace").splitlines(keepends=True) or [""]
        if last == _unfinished_mark("".join(text)):
            return
    if path.exists():
        raise BridgeError(
            f"{path} is there already.\nRemove it, or name another folder with {Remedy('out')}."
        )


def ages_of(trials: Sequence[Trial]) -> list[str]:
    """The ages that the scripts forecast together, or none for the whole run."""
    ages = [age for trial in trials for age in trial.runs.settings.forecasts_age]
    return [] if ALL_AGES in ages else ages


def _script_keys(trial: Trial, path: Path) -> dict[str, Any]:
    runs, settings = trial.runs, trial.runs.settings
    files = [relative_path(Path(one.path), path) for one in settings.scripts]
    ages = list(settings.forecasts_age)
    keys = {
        "file": files if len(files) > 1 else files[0],
        "result": settings.result,
        "level": settings.level if trial.chosen and trial.chosen.has_bounds else None,
        "forecasts_age": ages[0] if len(ages) == 1 else ages,
        "year": runs.own_year if runs.own_year != runs.open_year else None,
        "year_variable": runs.year_variable,
        "keep_row": settings.keep_row or None,
        "cut": [relative_path(Path(one.file.path), path) for one in runs.cutters[1:]],
        "timeless": list(settings.timeless),
        "moving_years": as_listed(runs.years, moves=True),
        "fixed_years": as_listed(runs.years, moves=False),
        "relabel": settings.relabel,
    }
    return {key: value for key, value in keys.items() if value is not None and value != []}


def _script_lines(trials: Sequence[Trial], path: Path) -> Iterator[str]:
    yield "\n[models.script]"
    yield toml_line("type", "script")
    for trial in trials:
        if len(trials) > 1:
            yield "\n[[models.script.parts]]  # The parts are added up."
        for key, value in _script_keys(trial, path).items():
            yield toml_line(key, value, _COMMENTS[key])
        if not trial.chosen:
            yield "# Choose its forecast, by taking the # from one line:"
            for one in trial.possible:
                yield "# " + toml_line("result", one.code, number(one.point))


def _fit_lines(fits: Sequence[RecordedFit]) -> Iterator[str]:
    for fit in fits:
        if fit.model:
            yield f"\n[models.{toml_value(fit.name)}]  # One of the script's own fits."
            for key, value in fit.model.items():
                yield toml_line(toml_value(key) if "." in key else key, value)
        else:
            yield "\n# " + " ".join(
                f"{fit.name}, {fit.formula}, is left out: {fit.why_not}".split()
            )


def write_study(path: Path, shaped: Shaped, data: Path, trials: Sequence[Trial]) -> None:
    runs, study = trials[0].runs, shaped.study.model_dump(exclude_unset=True, exclude_none=True)
    keys = study["data"] | {"file": relative_path(data, path)}
    if ages := ages_of(trials):  # The other models then forecast the same fish.
        keys["not_counted"] = [age.label for age in runs.main.ages if age.label not in ages]
    forecast = {"year": runs.own_year} if runs.own_year != runs.open_year else {}
    forecast |= {
        key: value for key, value in study.get("forecast", {}).items() if key == "time_limit"
    }
    fits = [fit for trial in trials for fit in trial.fits]
    lines = [
        f"# {runs.name}, adopted. To hindcast it, run: salmon-bridge forecast THIS_FILE",
        toml_line("format", STUDY_FORMAT),
        toml_line("name", Path(runs.name).stem),
        *section_lines("data", keys),
        *(section_lines("inseason", study["inseason"]) if study.get("inseason") else ()),
        *section_lines("forecast", forecast),
        '# use = "script"  # Put the script forward, whatever its rank.',
        *section_lines("validation", {"schemes": ["hindcast"]}),
        *(section_lines("r", study["r"]) if runs.r.pin and study.get("r") else ()),
    ]
    for step in lag_steps(fits, list(shaped.draft.frame.columns)):
        lines += section_lines("[prepare]", step)
    lines += _script_lines(trials, path)
    lines += section_lines("models.auto", {"type": "auto"})
    lines += section_lines("models.last_year", {"type": "last_year"})
    text = "\n".join([*lines, *_fit_lines(fits)]) + "\n"
    if not all(trial.chosen for trial in trials):
        text += _unfinished_mark(text)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
    except OSError as error:
        raise BridgeError(f"Cannot write {path}: {error.strerror}.\nName another folder.") from None
