"""Choose the models, and run them."""

from collections.abc import Mapping
from typing import Any

import bridge
from bridge.api.editing.studies import built_on, formula_text
from bridge.app.workspace import Workspace
from bridge.errors import BridgeError, listing


def tick(space: Workspace, spec: str, is_wanted: bool) -> None:
    for name in [name for name, one in space.study["models"].items() if one == spec]:
        if not is_wanted:
            remove_model(space, name, None)
    if is_wanted and spec not in space.study["models"].values():
        space.study["models"][spec] = spec
        space.read()  # A model may take columns that no other names.


def remove_model(space: Workspace, name: str, _: object) -> None:
    if users := built_on(name, space.study["models"]):
        raise BridgeError(
            f"{name} is a member of {listing(users)}.\nRemove {listing(users)} first."
        )
    space.study["models"].pop(name, None)
    if space.study.get("forecast", {}).get("use") == name:
        del space.study["forecast"]["use"]
    space.read()


def try_formula(space: Workspace, _: str, form: Mapping[str, Any]) -> None:
    formula, state = formula_text(form["formula"]), space.state
    forecast = {key: one for key, one in space.study.get("forecast", {}).items() if key != "use"}
    path = space.study_file(
        models={formula: formula},
        forecast=forecast | {"optional": True},
        validation={"schemes": []},
    )

    def show(run: bridge.Run) -> None:
        space.trial, space.trial_from = run, state

    space.trial = None
    space.start("formula", lambda: bridge.forecast(path), show)


def add_formula(space: Workspace, _: str, form: Mapping[str, Any]) -> None:
    formula = formula_text(form["formula"])
    space.inspect_with(models={formula: formula})  # It names an unknown column.
    space.study["models"][formula] = formula
    space.read()


def run(space: Workspace, *_: object) -> None:
    if "settings" in space.errors:
        raise BridgeError(f"{space.errors['settings']}\nThat setting is under Models.")
    if "issue" in space.jobs:
        raise BridgeError("The last forecast is being issued.\nWait a moment, and press Run again.")
    if not space.study.get("models"):
        raise BridgeError(
            "No model is chosen.\nTick one under Models."
            if space.study
            else "There is no table yet.\nOpen one under Data."
        )
    space.start_run()


def put_forward(space: Workspace, model: str, _: object) -> None:
    """With no model, the run makes its own choice again."""
    section = space.study.setdefault("forecast", {})
    section.pop("use", None)
    if model:
        section["use"] = model
    run(space)
