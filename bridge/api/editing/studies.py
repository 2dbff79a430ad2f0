"""What a face that edits a study needs: its files, its models, and checks of what is typed."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from bridge.catalog.describing import describe
from bridge.catalog.entry import Description
from bridge.catalog.parsing import parse_model, runs_users_code, within
from bridge.catalog.spec import NAMED, ModelSpec
from bridge.errors import BridgeError
from bridge.evaluation.ranks import RANK_METRICS
from bridge.formula.formula import parse_formula
from bridge.options.registry import KEYS, OPTIONS, Option, chosen
from bridge.options.section import Group
from bridge.options.study import STUDY_FORMAT, Study, Validation
from bridge.options.typed import number
from bridge.resources import bundled_studies
from bridge.runs.folder import RECORD
from bridge.runs.run import DOCUMENT, REPORT, WORKBOOK, word_template
from bridge.study.inputs import SOURCE
from bridge.study.study_file import read_study_file
from bridge.tables.limits import MAX_BYTES, check_size

__all__ = [
    "DOCUMENT",
    "KEYS",
    "MAX_BYTES",
    "OPTIONS",
    "RANK_METRICS",
    "RECORD",
    "REPORT",
    "SOURCE",
    "STUDY_FORMAT",
    "USUAL_RANK_BY",
    "WORKBOOK",
    "Group",
    "Option",
    "built_on",
    "bundled_studies",
    "check_size",
    "check_study",
    "chosen",
    "describe_model",
    "formula_text",
    "is_safe_to_inspect",
    "number",
    "read_study_file",
    "runs_scripts",
    "word_template",
]

USUAL_RANK_BY: list[str] = Validation.model_fields["rank_by"].default


def check_study(study: dict[str, Any], source: str) -> None:
    Study.of(study, source)


def formula_text(typed: str) -> str:
    return parse_formula(typed.strip()).text


def describe_model(name: str, models: dict[str, Any]) -> Description:
    try:
        return describe(parse_model(models[name], models))
    except (BridgeError, ValueError, TypeError):
        return Description("It cannot be read. Run it to see why.")


def is_safe_to_inspect(model: Any) -> bool:
    """Whether a model stands on its own, and building it runs none of the user's code."""
    try:
        return not runs_users_code(parse_model(model))
    except BridgeError:
        return False


def _readable(models: dict[str, Any]) -> Iterator[tuple[str, ModelSpec]]:
    for name, given in models.items():
        with suppress(BridgeError):
            yield name, parse_model(given, models)


def built_on(member: str, models: dict[str, Any]) -> list[str]:
    """The models that would fail without this one. A name such as `auto` stands on its own."""
    if models.get(member) == member:
        return []
    return [
        name
        for name, spec in _readable(models)
        if any(one.kind == NAMED and one.label == member for one in within(spec))
    ]


def runs_scripts(models: dict[str, Any]) -> bool:
    return any(runs_users_code(spec) for _, spec in _readable(models))
