"""What each of a study's models is, in the words that a run stores and its reports print."""

from collections.abc import Iterator, Mapping
from typing import Any

from bridge.catalog.entries import entries
from bridge.catalog.entry import Description
from bridge.catalog.parsing import parse_model
from bridge.catalog.spec import ModelSpec
from bridge.catalog.suites import FORECASTR_OPTIONS, SUITES
from bridge.errors import listing


def describe(spec: ModelSpec, in_season: bool = False) -> Description:
    entry = entries(in_season).get(spec.kind)
    if entry is None:
        return Description("A set of several models." if spec.kind in SUITES else "Another model.")
    what, equation = entry.describe(spec.options)
    if spec.members:
        labels = dict.fromkeys(member.label for member in spec.members)
        what += f" Its members are {listing(labels, most=12)}."
    return Description(what, equation)


def _written(options: Mapping[str, Any]) -> Iterator[str]:
    for key, value in options.items():
        if isinstance(value, Mapping):
            yield f"{key} = ({', '.join(_written(value))})"
        elif isinstance(value, list | tuple):
            yield f"{key} = ({', '.join(map(_shown, value))})"
        elif key not in ("formula", "file"):
            yield f"{key} = {_shown(value)}"


def _shown(value: Any) -> str:
    if isinstance(value, ModelSpec):
        return value.label
    if isinstance(value, float):
        return f"{value:g}"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def for_record(spec: ModelSpec, in_season: bool, is_by_age: bool = False) -> dict[str, str]:
    what, equation = describe(spec, in_season)
    if is_by_age and not what.startswith("Each age"):
        what += " It is fitted to each age in turn, and the ages are added up."
    return {"what": what, "equation": equation, "options": ", ".join(_written(spec.options))}


def for_older_record(record: Mapping[str, Any], models: list[str]) -> dict[str, dict[str, str]]:
    """The descriptions of a run that was stored before runs kept their own."""
    study, found = record["study"], {}
    listed = study.get("models", {})
    has_digits = "forecastr" in listed.values() and study.get("edition", 1) > 1
    for name in models:
        # A model that the study does not list is the default, or one of a suite.
        plain = name.removesuffix(" (forecastr)").removesuffix(" (haeseker)")
        if name not in listed and plain.endswith(" (chosen in hindsight)"):
            continue
        spec = parse_model(listed.get(name, plain), listed)
        if has_digits and name not in listed:
            spec = parse_model({"type": plain, **FORECASTR_OPTIONS.get(spec.kind, {})})
        found[name] = for_record(spec, bool(study.get("inseason")))
    return found
