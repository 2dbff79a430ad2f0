"""Hand a run in: download it, or issue it. Neither is done with a run that is out of date."""

from collections.abc import Sequence
from functools import partial

import bridge
from bridge.api.editing.studies import word_template
from bridge.app import downloads, opening
from bridge.app.workspace import Workspace
from bridge.errors import BridgeError


def _current_run(space: Workspace) -> bridge.Run:
    if space.run is None or space.is_stale:
        raise BridgeError(
            "There is no forecast for the data and settings as they now are.\nPress Run."
        )
    return space.run


def download(space: Workspace, kind: str, _: object) -> None:
    """Each kind has a job of its own, so that one download does not stop another."""
    if kind == "study":
        space.downloads.append(downloads.study(space.study_file(), str(space.study.get("name"))))
    elif kind in downloads.KINDS:
        work = partial(downloads.make, _current_run(space), kind, space.template)
        space.start(f"download_{kind}", work, space.downloads.append)


def issue(space: Workspace, *_: object) -> None:
    run, state, template = _current_run(space), space.state, space.template
    if "run" in space.jobs:
        raise BridgeError("A run is under way.\nWait for it, and then issue that one.")
    if not (saved := space.keep(always=True)):
        raise BridgeError("A forecast can be issued only once it has been saved.")

    def work() -> bridge.Run:
        run.save(saved.runs, docx=True, docx_template=template)
        saved.note_run(run, state)
        return bridge.issue(saved.runs)

    def show(issued: bridge.Run) -> None:
        if space.run is run:
            space.show_run(issued, state)

    space.start("issue", work, show)


def use_template(space: Workspace, uploads: Sequence[opening.Upload]) -> None:
    (path,) = opening.gathered(space, uploads)
    word_template(path)
    space.template = path
