"""What the functions that make a run share. Each writes out a study, and runs that."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from bridge.errors import BridgeError, visible
from bridge.options.table import Inseason
from bridge.report.review import words
from bridge.runs.run import Run
from bridge.study.opening import Settings, TableOrStudy, open_study
from bridge.study.runner import run_study

logger = logging.getLogger("bridge")

Spec = str | Mapping[str, Any] | Callable[..., object]
Models = Spec | Sequence[Spec] | Mapping[str, Spec]


def _name_of(spec: object) -> str:
    if isinstance(spec, str):
        return spec
    if isinstance(spec, Mapping):
        return str(spec.get("type") or spec.get("formula") or _name_of(spec.get("function")))
    if callable(spec):
        return str(getattr(spec, "__name__", "function"))
    raise BridgeError(
        f"{spec!r} is not a model.\nGive a formula, a model's name, a dict of options or a function."
    )


def by_name(models: Models | None) -> dict[str, Any] | None:
    if isinstance(models, Mapping):
        return dict(models)
    specs = [models] if isinstance(models, str) or callable(models) else models or ()
    if not isinstance(specs, Iterable):
        specs = [specs]
    named: dict[str, Any] = {}
    for spec in specs:
        name = _name_of(spec)
        if name in named and named[name] != spec:
            raise BridgeError(
                f"Two models are named {name}.\nGive them in a dict, by names of your own."
            )
        named[name] = spec
    return named or None


def run_with(
    source: TableOrStudy,
    changes: Settings,
    settings: Settings | None,
    jobs: int | None,
    scheduler: str | None,
    in_season: bool = False,
) -> Run:
    study, inputs = open_study(source, changes, settings)
    if in_season and study.inseason is None:
        study.inseason = Inseason()
    if changes.get("models") and study.forecast.use not in study.models:
        study.forecast.use = None  # The study's own choice is not among the models asked for.
    run = run_study(study, inputs, jobs, scheduler)
    for line in words.notes(run.tables["notes"], set(run.forecast["stock"])):
        logger.warning(visible(line), extra={"is_run_note": True})
    return run
