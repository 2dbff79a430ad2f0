"""What the catalog knows of each model: how it is made, what it needs, and what it does."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

from bridge.catalog.context import Context, Options
from bridge.catalog.spec import ModelSpec
from bridge.core.protocol import Model
from bridge.options.building import build


class Description(NamedTuple):
    """A model in a sentence and an equation. `report/model_words.py` has the key to the letters."""

    what: str
    equation: str = ""


class Need(StrEnum):
    """What a model cannot do without, as it is said of a table that lacks it."""

    SPAWNERS = "a column of spawners"
    SIBLINGS = "returns by age, with two ages a year apart"
    SMOLTS = "a count of smolts or fry"
    COVARIATES = "two columns known before the run"
    OUTSIDE = "a column of someone else's forecasts"
    R = "R, which `salmon-bridge setup` installs"


@dataclass(frozen=True)
class Making:
    """What a factory is given. It may take options out of `options`, which is its own copy."""

    options: Options
    context: Context
    members: tuple[tuple[str, Model], ...]
    build: Callable[[ModelSpec], Model]
    member: Callable[[ModelSpec], Model]  # The same, unless the study has a model of that name.


Factory = Callable[[Making], Model]
Describer = Callable[[Mapping[str, Any]], Description]


@dataclass(frozen=True)
class Entry:
    make: Factory
    describe: Describer
    arguments: tuple[str, ...] = ()  # The options that may go unnamed, as in mean(4).
    columns: tuple[str, ...] = ()  # The options that name columns.
    code: tuple[str, ...] = ()  # The options that are R code, in which columns may be named.
    needs: Need | None = None
    # How it is written among the usual models. {column} is the column that meets its need.
    offered: str = ""
    per_age: bool = False  # Whether it is fitted to each age, where there are ages.
    has_members: bool = False  # Whether its unnamed arguments are other models.
    is_users_code: bool = False  # Whether making it loads a file of the user's code.


def plain(kind: type[Model], **defaults: Any) -> Factory:
    """The factory of a model whose options are just its fields."""
    return lambda making: build(kind, defaults | making.options)


def always(what: str, equation: str = "") -> Describer:
    """The description of a model whose options do not change it."""
    return lambda options: Description(what, equation)


def as_list(value: Any) -> list[str]:
    """An option that takes a list also takes one value."""
    if value is None:
        return []
    return [str(one) for one in value] if isinstance(value, list | tuple) else [str(value)]
