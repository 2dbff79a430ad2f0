"""Give a command its declared options, and its help under their headings."""

import functools
import inspect
import sys
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

import typer
from typer.core import TyperCommand

from bridge.errors import BridgeError, visible
from bridge.options import faces, registry
from bridge.options.section import Group

Command = Callable[..., None]

Models = Annotated[
    list[str] | None,
    typer.Option(
        "--model",
        metavar="SPEC",
        help="A formula, or a model's name such as ricker. Repeat for more. By default, auto.",
        rich_help_panel=Group.FORECAST,
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.", rich_help_panel=Group.OUTPUT)]

_face: ContextVar[faces.Face] = ContextVar("face", default=str)


def worded(text: object) -> str:
    """A message with its remedies as this command's flags."""
    return visible(faces.worded(str(text), _face.get()))


class Subcommand(TyperCommand):
    def invoke(self, ctx: Any) -> Any:
        _face.set(faces.for_command({flag for one in self.params for flag in one.opts}))
        try:
            return super().invoke(ctx)
        except BridgeError as error:
            print(worded(error), file=sys.stderr)
            raise typer.Exit(error.exit_code) from None

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[Any]] = {name: [] for name in ("Arguments", "Options", *Group)}
        for one in self.params:
            if record := one.get_help_record(ctx):
                plain = "Arguments" if one.param_type_name == "argument" else "Options"
                sections[getattr(one, "rich_help_panel", None) or plain].append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)


def _typed_as(types: list[Any]) -> Any:
    """A flag takes text, unless its option has one type that the parser can check."""
    if len(types) == 1 and get_origin(types[0]) is list:
        item = get_args(types[0])[0]
        return list[float] if float in get_args(item)[:1] else list[str]
    return types[0] if types in ([bool], [int], [float], [Path]) else str


def _parameter(option: registry.Option, hidden: bool) -> inspect.Parameter:
    kind: Any = list[str] if option.about.repeats else _typed_as(option.types)
    flags = f"--{option.flag}"
    if kind is bool and option.field.default is not False:
        flags += f"/--no-{option.flag}"
    about = option.about
    flag = typer.Option(
        flags,
        metavar=about.metavar or (None if kind is bool else "TEXT"),
        help=about.help,
        rich_help_panel=about.group,
        hidden=hidden,
        show_default=False,
    )
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, flag],
    )


def with_options(*groups_or_names: str, hidden: str = "") -> Callable[[Command], Command]:
    """Give a command those options, as `**options`. It is passed only the ones that were typed."""

    def decorate(command: Command) -> Command:
        *own, _ = inspect.signature(command).parameters.values()
        declared = registry.chosen(*groups_or_names, hidden)
        listed = [one.replace(kind=one.KEYWORD_ONLY) for one in own]
        listed += [_parameter(one, one.about.group == hidden) for one in declared]

        @functools.wraps(command)
        def run(**given: Any) -> None:
            for one in declared:
                is_off = given[one.name] is False and one.field.default is False
                if is_off or given[one.name] in (None, []):
                    del given[one.name]
            command(**given)

        run.__signature__ = inspect.Signature(listed)  # type: ignore[attr-defined]
        run.__annotations__ = {one.name: one.annotation for one in listed}
        return run

    return decorate
