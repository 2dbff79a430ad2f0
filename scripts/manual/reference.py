"""The reference, as lines of Markdown, from the declarations that the program itself uses."""

import inspect
import json
import re
import textwrap
from collections.abc import Iterable, Iterator
from typing import Any, Literal, get_args, get_origin

import typer

import bridge
from bridge.catalog import families
from bridge.catalog.entries import INSEASON_MODELS, MODELS
from bridge.catalog.entry import Entry
from bridge.cli import app
from bridge.options.registry import STUDY_OPTIONS, Option, keys_of
from bridge.options.section import Section
from bridge.options.study import Study
from bridge.report.review.model_words import LETTERS

Lines = Iterator[str]
FAMILIES = {
    "auto": "The default, and outside forecasts",
    "series": "Past runs and return rates",
    "ricker": "Spawners and recruits",
    "siblings": "Siblings",
    "regressions": "Regressions and searches",
    "combinations": "Combinations",
    "own": "Your own models",
}


def _prose(text: str) -> str:
    """Help is plain text, in which only backticks are markup."""
    parts = re.split(r"(`[^`]*`)", " ".join(text.split()))
    parts[::2] = [re.sub(r"([*_\[|])", r"\\\1", part).replace("<", "&lt;") for part in parts[::2]]
    return "".join(parts)


def _table(heading: Iterable[str], rows: Iterable[Iterable[str]]) -> Lines:
    heading = list(heading)
    yield ""
    for row in (heading, ["---"] * len(heading), *rows):
        yield f"| {' | '.join(row)} |"
    yield ""


def _help_rows(command: Any, name: str) -> dict[tuple[str, str], str]:
    """Each line of a command's help, with the heading of its group if it is a study's option."""
    context = typer.Context(command, info_name=name)
    groups = {f"--{one.flag}": one.about.group for one in STUDY_OPTIONS.values()}
    rows = {}
    for parameter in command.params:
        if record := parameter.get_help_record(context):
            rows[record] = getattr(parameter, "rich_help_panel", None) or groups.get(record[0], "")
    return rows


def commands() -> Lines:
    every = typer.main.get_command(app).commands
    shown = {name: command for name, command in every.items() if not command.hidden}
    of_forecast = _help_rows(shown["forecast"], "forecast")
    summaries = (
        (f"[`{name}`](#{name})", _prose(command.help.split("\n\n")[0]))
        for name, command in shown.items()
    )
    yield from _table(("Command", "What it does"), summaries)
    for name, command in shown.items():
        usage = " ".join(command.collect_usage_pieces(typer.Context(command)))
        yield f"## {name}\n\n```text\nsalmon-bridge {name} {usage}\n```\n"
        for paragraph in command.help.split("\n\n"):
            is_verbatim = paragraph.startswith("\b")  # As in the terminal's help.
            yield f"```text{paragraph[1:]}\n```\n" if is_verbatim else f"{_prose(paragraph)}\n"
        rows = _help_rows(command, name)
        shared = [row for row in rows if row in of_forecast and name != "forecast"]
        if len(shared) < 10:  # A few are quicker to read again than to look up.
            shared = []
        for group in dict.fromkeys(rows.values()):
            own = [row for row in rows if rows[row] == group and row not in shared]
            if own:
                cells = ((f"`{flag}`", _prose(text)) for flag, text in own)
                yield from _table((group or "Argument or option", "Meaning"), cells)
        if shared:
            flags = ", ".join(f"`{flag.split()[0]}`" for flag, _ in shared)
            yield f"It also takes these options of [`forecast`](#forecast): {flags}.\n"


def _within(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _within(argument)


def _key_row(option: Option) -> tuple[str, ...]:
    field, meaning = option.field, _prose(option.about.help)
    choices = [
        f"`{json.dumps(choice)}`"
        for kind in _within(field.annotation)
        if get_origin(kind) is Literal
        for choice in get_args(kind)
    ]
    if choices:
        meaning += f" The choices are {', '.join(choices)}."
    default = "Required" if field.is_required() else ""
    if not field.is_required() and field.default not in (None, "", [], {}):
        default = f"`{json.dumps(field.default)}`"
    declared = STUDY_OPTIONS.get(option.name)
    has_flag = declared and (declared.section, declared.key) == (option.section, option.key)
    return f"`{option.key}`", meaning, default, f"`--{option.flag}`" if has_flag else ""


def _section(section: type[Section], name: str, title: str) -> Lines:
    yield f"## {title}"
    keys = sorted(keys_of(section, name), key=lambda key: not key.field.is_required())
    rows = map(_key_row, keys)
    yield from _table(("Key", "Meaning", "Default", "Flag"), rows)
    for key, field in section.model_fields.items():
        for kind in _within(field.annotation):
            if inspect.isclass(kind) and issubclass(kind, Section):
                path = f"{name}.{key}".lstrip(".")
                repeats = get_origin(field.annotation) is list
                yield from _section(kind, path, f"`[[{path}]]`" if repeats else f"`[{path}]`")


def study_keys() -> Lines:
    return _section(Study, "", "At the top of the file")


def _model(name: str, entry: Entry, title: str) -> Lines:
    # Without its number, lag would read as last_year.
    what, equation = entry.describe({"years": 4} if name == "lag" else {})
    yield f"### {title}\n\n{_prose(what)}\n"
    if equation:
        yield f"```text\n{equation}\n```\n"
    if entry.arguments:
        yield f"Write it as `{name}({', '.join(entry.arguments)})`."
    if entry.needs:
        yield f"It needs {entry.needs}."
    yield ""


def models() -> Lines:
    yield f"{_prose(LETTERS)}\n"
    titles = {
        name: title
        for family, title in FAMILIES.items()
        for name in getattr(families, family).ENTRIES
    }
    for title in FAMILIES.values():
        yield f"## {title}\n"
        for name, entry in MODELS.items():
            if titles[name] == title:
                yield from _model(name, entry, f"`{name}`")
    yield "## In season\n"
    for name, entry in INSEASON_MODELS.items():
        yield from _model(name, entry, f"`{name}`, in season" if name in MODELS else f"`{name}`")


def _docstring(thing: Any) -> Lines:
    """A docstring in Google's style: prose, and then indented sections such as Args."""
    parts = re.split(r"^([A-Z][\w ]+):\n", inspect.getdoc(thing) or "", flags=re.MULTILINE)
    yield f"{parts[0]}\n"
    for title, indented in zip(parts[1::2], parts[2::2], strict=True):
        body = textwrap.dedent(indented).strip()
        if title == "Examples":
            yield f"```pycon\n{body}\n```\n"
        elif title == "Keyword Args":
            names = ", ".join(f"`{line.partition(':')[0]}`" for line in body.splitlines())
            yield f"The options are [those of the command](commands.md#forecast): {names}.\n"
        elif title in ("Args", "Attributes"):
            entries = (entry.partition(": ") for entry in re.split(r"\n(?=\S)", body))
            rows = ((f"`{name}`", _prose(text)) for name, _, text in entries)
            yield from _table(("Argument" if title == "Args" else "Attribute", "Meaning"), rows)
        else:
            yield f"**{title}:** {_prose(body)}\n"


def _call(name: str, function: Any) -> str:
    """A signature without its types, or the options that are listed under it."""
    signature = inspect.Signature.from_callable(function)
    listed = (inspect.getdoc(function) or "").partition("Keyword Args:")[2]
    own = [
        one.replace(annotation=one.empty)
        for one in signature.parameters.values()
        if one.name != "self" and f" {one.name}: " not in listed
    ]
    call = textwrap.fill(f"{name}{inspect.Signature(own)}", 80, subsequent_indent="    ")
    return f"```python\n{call}\n```\n"


def python() -> Lines:
    for name in sorted(bridge.__all__, key=lambda name: (name[0].isupper(), name)):
        thing = getattr(bridge, name)
        yield f"## `{name}`\n" if name.islower() else f"## The class `{name}`\n"
        if inspect.isfunction(thing) or name == "GAM":  # The other classes are made by functions.
            yield _call(f"bridge.{name}", thing)
        yield from _docstring(thing)
        for key, member in vars(thing).items() if inspect.isclass(thing) else ():
            is_method = inspect.isfunction(member)
            if not key.startswith("_") and (is_method or isinstance(member, property)):
                yield f"### `{name}.{key}`\n"
                if is_method:
                    yield _call(key, member)
                yield from _docstring(member)


SECTIONS = {"commands": commands, "study-keys": study_keys, "models": models, "python": python}
