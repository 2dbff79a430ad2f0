"""The parts of the page that change, each drawn from a workspace.

A region is drawn again only when its key changes. One that holds text boxes leaves their text out of
its key, so that it is never replaced under the user's hands.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from bridge.app import downloads
from bridge.app.data_step import day_slider, day_slider_key, reading
from bridge.app.drawing import fill
from bridge.app.models_step import (
    formula_columns,
    is_daily,
    offers,
    own,
    own_models,
    settings,
    trial,
)
from bridge.app.results_step import more_results, one_model, results
from bridge.app.workspace import Workspace


def hand_in(space: Workspace) -> str:
    return fill("hand_in", space=space, kinds=downloads.KINDS)


@dataclass(frozen=True)
class Region:
    draw: Callable[[Workspace], str]
    key: Callable[[Workspace], object] | None = (
        None  # Without one, it is cheap to draw and compare.
    )
    step: str = ""  # A slow region is drawn only while its step is in view.


def _status(space: Workspace, place: str) -> str:
    return fill("status", place=place, error=space.errors.get(place), is_busy=place in space.jobs)


def _progress(space: Workspace, place: str) -> str:
    return fill("progress", job=space.jobs.get(place))


def _stale(space: Workspace) -> str:
    return fill("stale") if space.run and space.is_stale and "run" not in space.jobs else ""


_PLACES = (
    "opening",
    "correction",
    "own",
    "formula",
    "settings",
    "run",
    "results",
    "template",
    "download",
)


REGIONS = {
    "reading": Region(
        reading,
        lambda space: (space.inspection, space.question, space.errors.get("reading")),
        "data",
    ),
    "day_data": Region(partial(day_slider, place="data"), day_slider_key),
    "day_results": Region(partial(day_slider, place="results"), day_slider_key),
    "offers": Region(offers),
    "own_models": Region(own_models, lambda space: (space.openings, list(own(space)))),
    "formula_columns": Region(formula_columns),
    "trial": Region(trial, lambda space: space.trial, "models"),
    "settings": Region(settings, lambda space: (space.openings, is_daily(space))),
    "results": Region(results, lambda space: (space.run, space.stock), "results"),
    "one_model": Region(one_model, lambda space: (space.run, space.stock, space.model), "results"),
    "more_results": Region(more_results, lambda space: (space.run, space.stock), "results"),
    "stale_results": Region(_stale),
    "stale_hand_in": Region(_stale),
    "hand_in": Region(hand_in),
    **{f"status_{place}": Region(partial(_status, place=place)) for place in _PLACES},
    **{
        f"progress_{place}": Region(partial(_progress, place=place))
        for place in ("formula", "run", "download")
    },
}
