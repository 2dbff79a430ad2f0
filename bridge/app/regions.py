"""The parts of the page that change, each drawn from a workspace.

A region is drawn again only when its key changes. One that holds text boxes leaves their text out of
its key, so that it is never replaced under the user's hands.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from bridge.app import downloads
from bridge.app.drawing import fill
from bridge.app.jobs import message
from bridge.app.steps import data, models, results
from bridge.app.workspace import Workspace


@dataclass(frozen=True)
class Region:
    draw: Callable[[Workspace], str]
    key: Callable[[Workspace], object] | None = (
        None  # Without one, it is cheap to draw and compare.
    )
    step: str = ""  # A slow region is drawn only while its step is in view.


def _hand_in(space: Workspace) -> str:
    is_current = bool(space.run and not space.is_stale)
    return fill("hand_in", space=space, kinds=downloads.KINDS, is_current=is_current)


def _status(space: Workspace, place: str) -> str:
    error, notice = space.errors.get(place), space.notices.get(place)
    return fill("status", space=space, place=place, error=error, notice=notice)


def _progress(space: Workspace, place: str) -> str:
    return fill("progress", job=space.jobs.get(place))


def _stale(space: Workspace) -> str:
    return fill("stale", is_running="run" in space.jobs) if space.run and space.is_stale else ""


def _revision(space: Workspace) -> object:
    return space.revision


_PLACES = (
    *("saving", "opening", "correction", "options", "joins", "own", "adopt", "formula", "settings"),
    *("run", "results", "template", "issue", "download"),
    *(f"download_{kind}" for kind in downloads.KINDS),
)

REGIONS = {
    "saved_work": Region(data.saved_work, step="data"),
    "waiting": Region(data.waiting),
    "reading": Region(
        data.reading,
        lambda space: (
            space.inspection,
            space.question,
            space.errors.get("reading"),
            space.revision,
        ),
        "data",
    ),
    "sheets": Region(data.sheets, lambda space: (space.revision, space.inspection), "data"),
    "joins": Region(data.joins, _revision, "data"),
    "matched": Region(data.matched),
    "more_options": Region(partial(data.controls, of_table=True), _revision),
    "status_ocean": Region(models.reading_error),
    "ocean_options": Region(partial(data.controls, of_table=False), _revision),
    "the_table": Region(data.the_table, lambda space: (space.inspection, space.revision), "data"),
    **{f"steps_{place}": Region(data.prepare_steps) for place in ("data", "models")},
    **{f"pins_{place}": Region(data.pins) for place in ("data", "results")},
    **{
        f"day_{place}": Region(partial(data.day_slider, place=place), data.day_slider_key)
        for place in ("data", "results")
    },
    "offers": Region(models.offers),
    "own_models": Region(
        models.own_models, lambda space: (space.revision, list(models.own(space)))
    ),
    "project": Region(models.project, _revision),
    "formula_columns": Region(models.formula_columns),
    "trial": Region(
        models.trial, lambda space: (space.trial, space.trial and space.state), "models"
    ),
    "settings": Region(models.settings, models.settings_key),
    "results": Region(results.results, lambda space: (space.run, space.stock), "results"),
    "one_model": Region(
        results.one_model, lambda space: (space.run, space.stock, space.model), "results"
    ),
    "more_results": Region(results.more_results, lambda space: (space.run, space.stock), "results"),
    "stale_results": Region(_stale),
    "stale_hand_in": Region(_stale),
    "hand_in": Region(_hand_in),
    **{f"status_{place}": Region(partial(_status, place=place)) for place in _PLACES},
    **{
        f"progress_{place}": Region(partial(_progress, place=place))
        for place in ("formula", "run", "adopt")
    },
}


class Display:
    """What one browser has been sent, so that only what changes is sent again."""

    def __init__(self, space: Workspace) -> None:
        self._space = space
        self._keys: dict[str, object] = {}

    def changes(self) -> dict[str, str]:
        """Each region that must be drawn again. One that fails shows its error, and the rest go on."""
        space, drawn = self._space, {}
        for name, region in REGIONS.items():
            if region.step not in ("", space.step):
                continue
            try:
                key = (region.key or region.draw)(space)
                if name not in self._keys or self._keys[name] != key:
                    self._keys[name] = key
                    drawn[name] = region.draw(space) if region.key else str(key)
            except Exception as error:
                self._keys.pop(name, None)
                drawn[name] = fill("status", space=space, place="", error=message(error), notice="")
        return drawn
