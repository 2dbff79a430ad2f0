"""What each control on the page does to the study."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

import bridge
from bridge.api.studies import check_study, formula_text
from bridge.app import downloads, opening
from bridge.app.files import Study
from bridge.app.jobs import Job
from bridge.app.workspace import Workspace
from bridge.errors import BridgeError

# The keys of a study that give a column its role, each with its words on the page.
ROLES = {
    "time": "The year",
    "brood_year": "The brood year",
    "return_year": "The return year",
    "entry_year": "The year of ocean entry",
    "date": "The date",
    "target": "The run",
    "count": "The day's count",
    "stock": "The stock",
    "age": "The age",
    "spawners": "The spawners",
    "covariates": "Known before the run",
    "smolts": "Smolts or fry",
    "outcomes": "Known only after the run",
    "ignore": "Pass over it",
}
_YEARS = ("time", "brood_year", "return_year", "entry_year")
_LISTS = ("count", "age", "covariates", "smolts", "outcomes", "ignore")
GOAL = "escapement goal"

Form = Mapping[str, Any]


def _section(study: Study, role: str) -> dict[str, Any]:
    section: dict[str, Any] = study.setdefault(
        "inseason" if role in ("date", "count") else "data", {}
    )
    return section


def role_of(study: Study, column: str) -> str:
    """The role that the study itself gives a column, if any."""
    said = {**study.get("data", {}), **study.get("inseason", {})}
    roles = [role for role in ROLES if column in _listed(said.get(role))]
    return roles[-1] if roles else ""


def _listed(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list) else [value]


def set_role(space: Workspace, column: str, role: str) -> None:
    study = space.study
    if role in ("covariates", "smolts") and "covariates" not in study["data"] and space.inspection:
        # Naming one covariate makes a list of them all, so those that were found stay on it.
        found = space.inspection.tables["columns"].query("role == 'covariate'")["column"]
        study["data"]["covariates"] = [] if space.inspection._days else list(found.unique())
    for other in ROLES:
        names = _listed((section := _section(study, other)).get(other))
        if column in names or (other in _YEARS and role in _YEARS):
            section.pop(other, None)
            if other in _LISTS and (rest := [name for name in names if name != column]):
                section[other] = rest
    for key in {"smolts": ("covariates", "smolts"), "": ()}.get(role, (role,)):
        section = _section(study, key)
        section[key] = [*_listed(section.get(key)), column] if key in _LISTS else column
    if not study["inseason"] and "inseason" not in space.as_opened:
        del study["inseason"]
    space.read()


def answer(space: Workspace, number: str, _: object) -> None:
    if space.question:
        chosen = space.question.answers[int(number)]
        space.study.setdefault(chosen.section, {}).update(copy.deepcopy(chosen.settings))
        space.read()


def forget(space: Workspace, *_: object) -> None:
    for section in ("data", "inseason"):
        space.study.pop(section, None)
        if section in space.as_opened:
            space.study[section] = copy.deepcopy(space.as_opened[section])
    space.read()


def set_day(space: Workspace, _: str, day: str) -> None:
    """A run that is up to date follows the slider."""
    follows = space.has_run_here and (not space.is_stale or "run" in space.jobs)
    space.study.setdefault("inseason", {})["through"] = day
    space.read()
    if follows and space.inspection:
        space.start_run()


def tick(space: Workspace, spec: str, is_wanted: bool) -> None:
    for name in [name for name, one in space.study["models"].items() if one == spec]:
        remove_model(space, name, None)
    if is_wanted:
        space.study["models"][spec] = spec
    if spec == "auto":
        space.read()  # It takes columns that no other model names.


def remove_model(space: Workspace, name: str, _: object) -> None:
    space.study["models"].pop(name, None)
    if space.study.get("forecast", {}).get("use") == name:
        del space.study["forecast"]["use"]


def set_model_option(space: Workspace, name: str, form: Form) -> None:
    model = space.study["models"][name]
    for key in ("result", "year_variable", "function", "object"):
        model.pop(key, None)
        if text := str(form.get(key, "")).strip():
            model[key] = text


def try_formula(space: Workspace, _: str, form: Form) -> None:
    formula = formula_text(form["formula"])
    forecast = {key: one for key, one in space.study.get("forecast", {}).items() if key != "use"}
    path = space.study_file(
        models={formula: formula},
        forecast=forecast | {"optional": True},
        validation={"schemes": []},
    )
    space.trial = None
    space.start("formula", Job(lambda: bridge.forecast(path)))


def add_formula(space: Workspace, _: str, form: Form) -> None:
    formula = formula_text(form["formula"])
    bridge.inspect(space.study_file(models={formula: formula}))  # It names an unknown column.
    space.study["models"][formula] = formula
    space.read()


def _number(text: str, label: str) -> float | None:
    try:
        return float(text.replace(",", "").replace(" ", "")) if text.strip() else None
    except ValueError:
        raise BridgeError(f"{label} is {text!r}, which is not a number.\nCorrect it.") from None


def _put(section: dict[str, Any], **values: Any) -> None:
    for key, value in values.items():
        section.pop(key, None)
        if value not in (None, "", [], {}):
            section[key] = int(value) if isinstance(value, float) and value.is_integer() else value


def set_settings(space: Workspace, _: str, form: Form) -> None:
    """The whole form comes each time, and is taken only if all of it is good."""
    study, level = copy.deepcopy(space.study), _number(form["level"], "The interval")
    if level is not None and not 0 < level < 100:
        raise BridgeError(f"The interval is {level:g}%.\nGive one between 1 and 99.")
    year, first = (
        _number(form["year"], "The year"),
        _number(form["hindcast_from"], "The first year"),
    )
    _put(study.setdefault("forecast", {}), year=year, level=level and level / 100)
    _put(study.setdefault("validation", {}), hindcast_from=first, rank_by=form.get("rank_by"))
    if not form.get("rank_by"):
        raise BridgeError("Nothing is ticked to rank the models by.\nTick at least one score.")
    ranges, levels = {}, study.get("levels", {})
    for name, start in zip(form["range_name"], form["range_from"], strict=True):
        if name.strip() and (lowest := _number(start, f"The start of {name}")) is not None:
            ranges[name.strip()] = lowest
    _put(levels, **{GOAL: _number(form["goal"], "The escapement goal")})
    _put(
        study,
        name=form["name"].strip(),
        units=form["units"].strip(),
        categories=ranges,
        levels=levels,
    )
    if (preseason := form.get("preseason")) is not None and (preseason or "inseason" in study):
        _put(
            study.setdefault("inseason", {}),
            preseason=_number(preseason, "The pre-season forecast"),
        )
    check_study(study, "The settings")
    is_new_year = study["forecast"].get("year") != space.study.get("forecast", {}).get("year")
    space.study = study
    if is_new_year:
        space.read()


def run(space: Workspace, *_: object) -> None:
    if "settings" in space.errors:
        raise BridgeError(f"{space.errors['settings']}\nThat setting is under Models.")
    if not space.study.get("models"):
        raise BridgeError(
            "No model is chosen.\nTick one under Models."
            if space.study
            else "There is no table yet.\nOpen one under Data."
        )
    space.start_run()


def put_forward(space: Workspace, model: str, _: object) -> None:
    space.study.setdefault("forecast", {})["use"] = model
    run(space)


def download(space: Workspace, kind: str, _: object) -> None:
    if (made := space.run) and kind in downloads.KINDS:
        template = space.template
        space.start("download", Job(lambda: downloads.make(made, kind, template)))


# Each action, and the place on the page that shows its errors.
ACTIONS: dict[str, tuple[Callable[[Workspace, str, Any], object], str]] = {
    "example": (lambda space, name, _: opening.open_example(space, name), "opening"),
    "path": (lambda space, _, form: opening.open_path(space, form["path"]), "opening"),
    "role": (set_role, "correction"),
    "answer": (answer, "correction"),
    "forget": (forget, "correction"),
    "day": (set_day, "correction"),
    "tick": (tick, "own"),
    "remove": (remove_model, "own"),
    "option": (set_model_option, "own"),
    "try": (try_formula, "formula"),
    "add": (add_formula, "formula"),
    "settings": (set_settings, "settings"),
    "run": (run, "run"),
    "forward": (put_forward, "run"),
    "cancel": (lambda space, place, _: space.cancel(place), "run"),
    "stock": (lambda space, _, stock: setattr(space, "stock", stock), "results"),
    "look": (lambda space, model, _: setattr(space, "model", model), "results"),
    "download": (download, "download"),
}
