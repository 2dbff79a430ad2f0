"""Every option by its name, gathered from the declarations, and options turned into settings."""

import inspect
import textwrap
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from bridge.errors import BridgeError, suggest
from bridge.options.section import About, Group, Section
from bridge.options.study import Study

Function = TypeVar("Function", bound=Callable[..., Any])


class Running(Section):
    """How a run is made and written. None of these changes a number, so a study has no key for them."""

    out: Annotated[
        Path | None, About("The run folder. By default, runs/NAME.", Group.OUTPUT, "DIR", "Folder")
    ] = None
    report: Annotated[bool, About("Write report.html.", Group.OUTPUT)] = True
    xlsx: Annotated[bool, About("Also write the tables as results.xlsx.", Group.OUTPUT)] = False
    docx: Annotated[bool, About("Also write the report for Word.", Group.OUTPUT)] = False
    docx_template: Annotated[
        Path | None, About("A Word file whose styles report.docx takes.", Group.OUTPUT, "FILE")
    ] = None
    figures: Annotated[list[str], About("Also save the figures.", Group.OUTPUT, "svg|png")] = []
    jobs: Annotated[
        int | None, About("How many cores to use. By default, all.", Group.OUTPUT, "N")
    ] = None
    scheduler: Annotated[
        str | None, About("Run on this Dask cluster.", Group.OUTPUT, "ADDRESS")
    ] = None


@dataclass(frozen=True)
class Option:
    section: str | None  # Empty at the top of a study file, and None if it has no key there.
    key: str
    about: About
    field: FieldInfo

    @property
    def name(self) -> str:
        return self.about.name or self.key

    @property
    def flag(self) -> str:
        return self.about.flag or self.name.replace("_", "-")

    @property
    def label(self) -> str:
        return self.about.label or self.name.replace("_", " ").capitalize()

    @property
    def types(self) -> list[Any]:
        """The types that it may have, other than None."""
        return [one for one in _alternatives(self.field.annotation) if one is not NoneType]


def _alternatives(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)


def keys_of(section: type[Section], name: str | None) -> Iterator[Option]:
    for key, field in section.model_fields.items():
        for about in field.metadata:
            if isinstance(about, About):
                yield Option(name, key, about, field)


def _study_keys() -> Iterator[Option]:
    """The keys at the top of a study, and those of each section that it has just one of."""
    yield from keys_of(Study, "")
    for name, field in Study.model_fields.items():
        section = _alternatives(field.annotation)[0]
        if name != "pink" and inspect.isclass(section) and issubclass(section, Section):
            yield from keys_of(section, name)


STUDY_OPTIONS = {one.name: one for one in _study_keys() if one.about.group}
OPTIONS = STUDY_OPTIONS | {one.name: one for one in keys_of(Running, None)}
# What a message may name besides: keys with no flag, and the arguments of one model or function.
KEYS = {one.name: one for one in _study_keys()} | OPTIONS


def chosen(*groups_or_names: str) -> list[Option]:
    """The options of those groups and names, in the order of their headings."""
    wanted = set(groups_or_names)
    found = [one for one in OPTIONS.values() if wanted & {one.name, one.about.group}]
    return sorted(found, key=lambda one: list(Group).index(one.about.group or Group.OUTPUT))


def as_settings(options: Mapping[str, Any]) -> dict[str, Any]:
    """Options by their names, as the sections of a study. Those that are None are left out."""
    settings: dict[str, Any] = {}
    for name, value in options.items():
        if name not in STUDY_OPTIONS:
            raise BridgeError(
                f"{name!r} is not an option. {suggest(name, STUDY_OPTIONS, 'options')}"
            )
        option = STUDY_OPTIONS[name]
        if value is not None:
            section = settings.setdefault(option.section, {}) if option.section else settings
            section[option.key] = option.about.convert(value) if option.about.convert else value
    return settings


def documents_options(*groups_or_names: str) -> Callable[[Function], Function]:
    """List in a function's signature and docstring the options that its `**options` usually are."""

    def decorate(function: Function) -> Function:
        *own, rest = inspect.signature(function).parameters.values()
        options = [one for one in chosen(*groups_or_names) if one.name in STUDY_OPTIONS]
        drawn = [
            inspect.Parameter(one.name, inspect.Parameter.KEYWORD_ONLY, default=None)
            for one in options
        ]
        function.__signature__ = inspect.Signature([*own, *drawn, rest])  # type: ignore[attr-defined]
        lines = "\n".join(f"{one.name}: {one.about.help}" for one in options)
        listed = textwrap.indent(lines, "    ")
        function.__doc__ = f"{inspect.getdoc(function)}\n\nKeyword Args:\n{listed}"
        return function

    return decorate
