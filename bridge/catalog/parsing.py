"""The one parser of what users write for a model: a formula, a call such as `mean(4)`, or a table."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from bridge.catalog.entries import EVERY_MODEL
from bridge.catalog.entry import as_list
from bridge.catalog.spec import FORMULA, NAMED, ModelSpec
from bridge.catalog.suites import SUITES
from bridge.errors import BridgeError, suggest
from bridge.formula.syntax import Call, Constant, Name, Node, deparse, names, parse


def parse_models(given: Mapping[str, Any]) -> dict[str, ModelSpec]:
    """A study's models by their names. With none, it has `auto`."""
    specs = {}
    for name, one in (given or {"auto": "auto"}).items():
        with about_model(name, is_formula="~" in name and name == one):
            specs[name] = parse_model(one, list(given))
    return specs


@contextmanager
def about_model(name: str, is_formula: bool) -> Iterator[None]:
    """Say which model an error is of. An error in a bare formula quotes the formula already."""
    try:
        yield
    except BridgeError as error:
        raise BridgeError(str(error) if is_formula else f"Model {name}: {error}") from None


def parse_model(given: Any, others: Collection[str] = ()) -> ModelSpec:
    """`others` are the names of the study's models, which this one may take as members."""
    if isinstance(given, str) and given in SUITES:
        return ModelSpec(given, label=given)
    options = dict(given) if isinstance(given, Mapping) else {"type": given}
    kind, inline = _read_call(str(options.pop("type", FORMULA)).strip(), others)
    options = inline | options
    members = []
    if EVERY_MODEL[kind].has_members:
        if not isinstance(listed := options.pop("members", []), list | tuple):
            raise BridgeError("members is not a list.\nList the models to combine.")
        members = [_member(one, others) for one in listed]
        if isinstance(ages := options.get("ages"), Mapping):
            by_age = {str(age): _member(one, others) for age, one in ages.items()}
            options["ages"] = {age: member.label for age, member in by_age.items()}
            members += by_age.values()
    if isinstance(options.get("by_age"), Mapping):
        options["by_age"] = _with_fallback(options["by_age"])
    return ModelSpec(kind, _with_fallback(options), tuple(members), str(given))


def _member(given: Any, others: Collection[str]) -> ModelSpec:
    if isinstance(given, str):
        in_suite = any(given.endswith(f" ({suite})") for suite in SUITES)
        if given in others or in_suite:
            return ModelSpec(NAMED, label=given)
    return parse_model(given, others)


def _with_fallback(options: Mapping[str, Any]) -> dict[str, Any]:
    """The model for an age that the main one does not suit is parsed too."""
    if not isinstance(fallback := options.get("fallback"), str):
        return dict(options)
    return {**options, "fallback": None if fallback == "none" else parse_model(fallback)}


def _read_call(written: str, others: Collection[str]) -> tuple[str, dict[str, Any]]:
    """A model's kind, and the options that are written within its brackets."""
    start, bracket, rest = written.partition("(")
    if "~" in written and start not in EVERY_MODEL:
        return FORMULA, {"formula": written}
    kind = start.strip().replace("-", "_")
    if kind not in EVERY_MODEL:
        known = [name for name in (*others, *EVERY_MODEL, *SUITES) if name != written]
        raise BridgeError(
            f"{written!r} is neither a formula nor a model. {suggest(kind, known, 'models')}"
        )
    if not bracket:
        return kind, {}
    call, entry = parse(f"{kind}({rest}"), EVERY_MODEL[kind]
    if not isinstance(call, Call) or call.function != kind:
        return FORMULA, {"formula": written}  # Such as lag(run) ~ x.
    unnamed = [_value(arg) for arg in call.positional]
    options = {key: _value(arg) for key, arg in zip(call.keys, call.args, strict=False) if key}
    if entry.has_members:
        return kind, {"members": unnamed, **options}
    if len(unnamed) > len(entry.arguments):
        raise BridgeError(
            f"{written!r} has too many arguments.\nName them, as in {kind}(option = value)."
        )
    return kind, dict(zip(entry.arguments, unnamed, strict=False)) | options


def _value(node: Node) -> Any:
    if isinstance(node, Constant):
        return node.value
    if isinstance(node, Name):
        return node.text
    return [_value(arg) for arg in node.args] if node.function == "c" else deparse(node)


def within(spec: ModelSpec) -> Iterator[ModelSpec]:
    """A model, and every model that is written inside it."""
    yield spec
    by_age = spec.options.get("by_age")
    for options in (spec.options, by_age if isinstance(by_age, Mapping) else {}):
        if isinstance(fallback := options.get("fallback"), ModelSpec):
            yield from within(fallback)
    for member in spec.members:
        yield from within(member)


def named_columns(spec: ModelSpec) -> Iterator[str]:
    """The columns that a model's options name. This is known before the table has been read."""
    for one in within(spec):
        if entry := EVERY_MODEL.get(one.kind):
            for key in entry.columns:
                yield from as_list(one.options.get(key))
            for key in entry.code:
                value = one.options.get(key)
                for text in value if isinstance(value, list | tuple) else [value]:
                    if isinstance(text, str):
                        yield from names(parse(text))


def runs_users_code(spec: ModelSpec) -> bool:
    return any(
        EVERY_MODEL[one.kind].is_users_code for one in within(spec) if one.kind in EVERY_MODEL
    )
