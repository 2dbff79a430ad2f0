"""A model as the user wrote it, once it has been parsed. Nothing else looks at its text."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

FORMULA = "formula"
NAMED = "named"  # The kind of a member that is another of the study's models.


@dataclass(frozen=True)
class ModelSpec:
    kind: str  # Its name in the catalog.
    options: Mapping[str, Any] = field(default_factory=dict)
    members: tuple["ModelSpec", ...] = ()
    label: str = ""  # What it is called when it is a member of another.
