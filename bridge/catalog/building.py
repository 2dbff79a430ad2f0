"""Read what users write for a model: a formula, a name such as `mean(4)`, or a table of options."""

from collections.abc import Mapping
from typing import Any

from bridge.catalog import entries as catalog
from bridge.catalog.context import Context, Options
from bridge.catalog.entries import Entry
from bridge.catalog.suites import suite
from bridge.core.protocol import Model
from bridge.errors import BridgeError, suggest
from bridge.formula.syntax import Call, Constant, Name, Node, deparse, parse
from bridge.models.by_age.each_age import AGE_COLUMNS
from bridge.procedures.calibrated import Calibrated, PastErrors

_FROM_ERRORS = {"hindcast": PastErrors, "calibrated": Calibrated}


def build_models(specs: Mapping[str, Any], context: Context) -> dict[str, Model]:
    """Each model by its name. An ensemble may name the others as its members."""
    expanded: dict[str, Any] = {}
    for name, spec in specs.items():
        if not (members := isinstance(spec, str) and suite(spec, context)):
            expanded[name] = spec
            continue
        for member, own in members.items():
            # A model that is also asked for by name keeps its defaults, beside the suite's.
            differs = context.defaults.own_beside_suite and specs.get(member, own) != own
            expanded[f"{member} ({spec})" if differs else member] = own
    built: dict[str, Model] = {}
    underway: list[str] = []

    def named(name: str) -> Model:
        if name in underway:
            raise BridgeError(f"{name} is a member of itself.\nRemove it from members.")
        if name not in built:
            underway.append(name)
            built[name] = _build(expanded[name], context, resolve)
            underway.pop()
        return built[name]

    def resolve(spec: Any) -> tuple[str, Model]:
        if isinstance(spec, str) and spec in expanded:
            return spec, named(spec)
        return str(spec), _build(spec, context, resolve, tuple(expanded))

    for name, spec in expanded.items():
        try:
            named(name).check(context.target)
        except BridgeError as error:
            raise BridgeError(
                str(error) if "~" in name and name == spec else f"Model {name}: {error}"
            ) from None
    return {name: built[name] for name in expanded}


def suite_additions(
    specs: Mapping[str, Any], context: Context, built: Mapping[str, Model]
) -> dict[str, Model]:
    """The models that a suite gains once the covariates are known."""
    suites = [suite(spec, context) for spec in specs.values() if isinstance(spec, str)]
    added = {n: spec for one in suites for n, spec in (one or {}).items() if n not in built}
    return build_models(added, context)


def _build(
    spec: Any, context: Context, resolve: catalog.Resolve, siblings: tuple[str, ...] = ()
) -> Model:
    options: Options = dict(spec) if isinstance(spec, Mapping) else {"type": spec}
    written = str(options.pop("type", "formula")).strip()
    entries = catalog.MODELS | (
        catalog.INSEASON_MODELS if context.counts_are_fish is not None else {}
    )
    entry, inline = _look_up(written, entries, siblings)
    options = inline | options
    per_age = options.pop("by_age", None)
    wrapper = _FROM_ERRORS.get(str(options.get("interval")))
    if wrapper:
        del options["interval"]
    model = entry.make(options, context, resolve)
    if per_age is None and context.has_ages and not model.is_by_age:
        per_age = entry.per_age or any(_is_of_an_age(name, context) for name in model.columns())
    if per_age:
        settings = dict(per_age) if isinstance(per_age, Mapping) else {}
        needs_inputs = bool(model.columns()) or model.uses_r
        model = catalog.by_age(
            model, settings, resolve, **({} if needs_inputs else {"fallback": "none"})
        )
    return wrapper(model) if wrapper else model


def _is_of_an_age(column: str, context: Context) -> bool:
    return column in (*AGE_COLUMNS, *context.cohort_columns) or column.endswith(".sibling")


def _look_up(
    written: str, entries: Mapping[str, Entry], siblings: tuple[str, ...]
) -> tuple[Entry, Options]:
    if "~" in written and written.partition("(")[0] not in entries:
        return entries["formula"], {"formula": written}
    name = written.partition("(")[0].strip().replace("-", "_")
    if name not in entries:
        known = [*siblings, *entries, "haeseker", "forecastr"]
        raise BridgeError(
            f"{written!r} is neither a formula nor a model. {suggest(name, known, 'models')}"
        )
    if "(" not in written:
        return entries[name], {}
    call = parse(name + written[written.index("(") :])
    if not isinstance(call, Call) or call.function != name:
        return entries["formula"], {"formula": written}
    given = [_value(arg) for arg in call.positional]
    options = {key: _value(arg) for key, arg in zip(call.keys, call.args, strict=False) if key}
    if name in ("ensemble", "least_correlated_pair", "best_by_age"):
        return entries[name], {"members": given, **options}
    if len(given) > len(entries[name].arguments):
        raise BridgeError(
            f"{written!r} has too many arguments.\nName them, as in {name}(option = value)."
        )
    return entries[name], dict(zip(entries[name].arguments, given, strict=False)) | options


def _value(node: Node) -> Any:
    if isinstance(node, Constant):
        return node.value
    if isinstance(node, Name):
        return node.text
    return [_value(arg) for arg in node.args] if node.function == "c" else deparse(node)
