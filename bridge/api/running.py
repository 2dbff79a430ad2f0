"""What the functions that make a run share. Each writes out a study, and runs that."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from bridge.report import words
from bridge.runs.run import Run
from bridge.study.opening import Settings, TableOrStudy, open_study
from bridge.study.runner import run_study
from bridge.study.settings import Inseason

logger = logging.getLogger("bridge")

Spec = str | Mapping[str, Any]
Models = Spec | Sequence[str] | Mapping[str, Spec]


def by_name(models: Models | None) -> dict[str, Any] | None:
    if isinstance(models, Mapping):
        return dict(models)
    return {spec: spec for spec in ([models] if isinstance(models, str) else models or ())} or None


def run_with(
    source: TableOrStudy,
    changes: Settings,
    settings: Settings | None,
    jobs: int | None,
    scheduler: str | None,
) -> Run:
    study, inputs = open_study(source, changes, settings)
    if "inseason" in changes and study.inseason is None:
        study.inseason = Inseason()
    if changes.get("models") and study.forecast.use not in study.models:
        study.forecast.use = None  # The study's own choice is not among the models asked for.
    run = run_study(study, inputs, jobs, scheduler)
    for line in words.notes(run.tables["notes"], set(run.forecast["stock"])):
        logger.warning(line)
    return run
