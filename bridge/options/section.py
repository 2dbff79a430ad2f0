"""What a declaration is made of: a `Section` of the study file, whose keys each carry an `About`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from bridge.errors import suggest


class Group(StrEnum):
    """The headings of a command's help, in order."""

    FORECAST = "The forecast"
    MANAGEMENT = "Goals, and earlier forecasts"
    COLUMNS = "The table's columns"
    AGES = "Ages"
    KNOWN = "What is known before the run"
    FILE = "Reading the file"
    DAYS = "Daily counts"
    SEASON = "In season"
    TESTING = "Testing on past years"
    R = "R"
    OUTPUT = "Output and speed"


@dataclass(frozen=True)
class About:
    """A key with a `group` is also a flag of the commands and an argument in Python and R."""

    help: str
    group: Group | None = None
    metavar: str | None = None
    label: str = ""  # What the app calls it. By default, its name.
    name: str = ""  # Its name in Python and R, if that is not its key.
    flag: str = ""  # Its flag, if that is not its name.
    convert: Callable[[Any], Any] | None = None  # From what is typed to what the study holds.
    repeats: bool = False  # Whether its flag may be repeated, though it is no list.


def column(text: str, group: Group, label: str, flag: str = "") -> About:
    return About(text, group, "COL", label, flag=flag)


class Section(BaseModel):
    model_config = ConfigDict(defer_build=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        """Name an unknown key, and let one value stand for a list of one."""
        if not isinstance(given, Mapping):
            return given
        for key in given:
            if key not in cls.model_fields:
                raise ValueError(f"{key!r} is not a key. {suggest(key, cls.model_fields, 'keys')}")
        lists = {
            key
            for key, field in cls.model_fields.items()
            if str(field.annotation).startswith("list")
        }
        if isinstance(given.get("columns"), Mapping):
            lists.discard("columns")  # A join may rename its columns, in a table.
        return {
            key: [value] if key in lists and not isinstance(value, list | tuple) else value
            for key, value in given.items()
            if value is not None
        }


def explain(error: ValidationError) -> str:
    """The most specific of pydantic's complaints, in a sentence."""
    worst = max(error.errors(), key=lambda found: found["type"] in ("value_error", "missing"))
    keys = [str(key) for key in worst["loc"] if isinstance(key, str) and key.isidentifier()]
    place = ".".join(key for key in keys if key not in ("str", "int", "float"))
    if worst["type"] == "missing":
        return f"{place} is missing.\nAdd it."
    if worst["type"] == "value_error":
        return f"under [{place}], {worst['ctx']['error']}" if place else str(worst["ctx"]["error"])
    hint = "\nGive the level as a fraction, such as 0.8." if keys[-1:] == ["level"] else ""
    return (
        f"{place} is {worst['input']!r}. {worst['msg'].replace('Input', 'It', 1)}.{hint}".lstrip()
    )
