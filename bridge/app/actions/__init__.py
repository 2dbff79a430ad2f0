"""What each control on the page does to the study."""

from collections.abc import Callable, Sequence
from typing import Any

from bridge.app import next_version, opening
from bridge.app.actions import handing, joining, models, options, own_code, reading, settings
from bridge.app.workspace import Workspace

Action = Callable[[Workspace, str, Any], object]


def _use_waiting(space: Workspace, name: str, purpose: str) -> None:
    """The user says what a dropped table is for."""
    for path in [one for one in space.waiting if one.name == name]:
        if purpose == "new":
            opening.open_table(space, path)
        elif purpose == "later":
            next_version.take(space, path)
        elif purpose == "join":
            joining.add(space, path)
        space.waiting = [one for one in space.waiting if one != path]


# These need no open table. Each has the place on the page that shows its errors.
_OPENING: dict[str, tuple[Action, str]] = {
    "example": (lambda space, name, _: opening.open_example(space, name), "opening"),
    "path": (lambda space, _, form: opening.open_path(space, form["path"]), "opening"),
    "saved": (lambda space, key, _: opening.open_saved(space, key), "opening"),
    "waiting": (_use_waiting, "opening"),
    "run": (models.run, "run"),
    "cancel": (lambda space, place, _: space.cancel(place), "results"),
}
ACTIONS: dict[str, tuple[Action, str]] = _OPENING | {
    "continue": (lambda space, *_: opening.continue_saved(space), "opening"),
    "role": (reading.set_role, "correction"),
    "answer": (reading.answer, "correction"),
    "forget": (reading.forget, "correction"),
    "sheet": (reading.use_sheet, "correction"),
    "day": (reading.set_day, "correction"),
    "unpin": (reading.unpin, "correction"),
    "unprepare": (reading.remove_step, "correction"),
    "set": (options.set_option, "options"),
    "remedy": (options.apply_remedies, "correction"),
    "join_sheet": (joining.add_sheet, "joins"),
    "join": (joining.change, "joins"),
    "unjoin": (joining.remove, "joins"),
    "tick": (models.tick, "own"),
    "remove": (models.remove_model, "own"),
    "option": (own_code.set_model_option, "own"),
    "adopt": (own_code.adopt, "adopt"),
    "try": (models.try_formula, "formula"),
    "add": (models.add_formula, "formula"),
    "settings": (settings.set_settings, "settings"),
    "forward": (models.put_forward, "run"),
    "stock": (lambda space, _, stock: setattr(space, "stock", stock), "results"),
    "look": (lambda space, model, _: setattr(space, "model", model), "results"),
    "download": (handing.download, "download"),
    "issue": (handing.issue, "issue"),
}
# Each file input: what takes its files, and the place that shows its errors.
UPLOADS: dict[str, tuple[Callable[[Workspace, Sequence[opening.Upload]], None], str]] = {
    "table": (opening.open_uploads, "opening"),
    "own": (own_code.add_files, "own"),
    "template": (handing.use_template, "template"),
}


def act(space: Workspace, name: str, key: str = "", value: Any = None) -> None:
    action, place = ACTIONS[name]
    if place == "run":
        space.step = "results"
    if space.study or name in _OPENING:
        with space.errors_at(place):
            action(space, key, value)
        space.keep()


def upload(space: Workspace, name: str, uploads: Sequence[opening.Upload]) -> None:
    take, place = UPLOADS[name]
    with space.errors_at(place):
        take(space, uploads)
    space.keep()
