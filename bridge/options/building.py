"""Turn a table of options into a frozen dataclass, such as a model or a prepare step."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from typing import Any, TypeVar, get_origin, get_type_hints

from pydantic import TypeAdapter, ValidationError

from bridge.errors import BridgeError, suggest
from bridge.options.section import explain

T = TypeVar("T")


def build(kind: type[T], options: Mapping[str, Any], **fixed: Any) -> T:
    """`options` are the user's, and are checked. `fixed` are ours, and may not be set."""
    hints, values = get_type_hints(kind), {}
    settable = {field.name: field for field in fields(kind) if field.name not in fixed}  # type: ignore[arg-type]
    for key, value in options.items():
        if key not in settable:
            raise BridgeError(f"{key!r} is not an option. {suggest(key, settable, 'options')}")
        if get_origin(hints[key]) is tuple and isinstance(value, str):
            value = [value]
        try:
            values[key] = TypeAdapter(hints[key]).validate_python(value)
        except ValidationError as error:
            raise BridgeError(f"{key} {explain(error)}") from None
    for name, field in settable.items():
        if field.default is MISSING and name not in values:
            raise BridgeError(f"the option {name} is missing.\nAdd it.")
    return kind(**values, **fixed)
