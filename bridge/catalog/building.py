"""From parsed models to the models that the loop runs."""

from collections.abc import Mapping

from bridge.catalog.context import Context
from bridge.catalog.entries import entries
from bridge.catalog.entry import Making
from bridge.catalog.families.siblings import by_age
from bridge.catalog.parsing import about_model, parse_model
from bridge.catalog.spec import FORMULA, NAMED, ModelSpec
from bridge.catalog.suites import SUITES
from bridge.core.protocol import Model
from bridge.errors import BridgeError, suggest
from bridge.models.by_age.model import AGE_COLUMNS
from bridge.procedures.calibrated import Calibrated, PastErrors

_FROM_ERRORS = {"hindcast": PastErrors, "calibrated": Calibrated}


def expand_suites(specs: Mapping[str, ModelSpec], context: Context) -> dict[str, ModelSpec]:
    """A study's models, with each suite's in place of its name."""
    expanded: dict[str, ModelSpec] = {}
    for name, spec in specs.items():
        if spec.kind not in SUITES:
            expanded[name] = spec
            continue
        for member, given in SUITES[spec.kind](context).items():
            own = parse_model(given)
            is_taken = context.defaults.own_beside_suite and specs.get(member, own) != own
            expanded[f"{member} ({spec.kind})" if is_taken else member] = own
    return expanded


def build_models(specs: Mapping[str, ModelSpec], context: Context) -> dict[str, Model]:
    """Each model by its name. `specs` must have had their suites expanded."""
    builder = _Builder(specs, context)
    for name, spec in specs.items():
        with about_model(name, is_formula=spec.kind == FORMULA and name == spec.label):
            builder.named(name).check(context.target)
    return {name: builder.named(name) for name in specs}


class _Builder:
    """Builds each of a study's models once, since an ensemble may name the others as members."""

    def __init__(self, specs: Mapping[str, ModelSpec], context: Context) -> None:
        self._specs, self._context = specs, context
        self._entries = entries(in_season=context.counts_are_fish is not None)
        self._built: dict[str, Model] = {}
        self._underway: list[str] = []

    def named(self, name: str) -> Model:
        if name in self._underway:
            raise BridgeError(f"{name} is a member of itself.\nRemove it from members.")
        if name not in self._built:
            self._underway.append(name)
            self._built[name] = self.build(self._specs[name])
            self._underway.pop()
        return self._built[name]

    def member(self, spec: ModelSpec) -> Model:
        return self.named(spec.label) if spec.label in self._specs else self.build(spec)

    def build(self, spec: ModelSpec) -> Model:
        if spec.kind not in self._entries:
            name = spec.label if spec.kind == NAMED else spec.kind
            advice = suggest(name, sorted({*self._specs, *self._entries} - {name}), "models")
            raise BridgeError(f"{name!r} is neither a formula nor a model here. {advice}")
        entry, options = self._entries[spec.kind], dict(spec.options)
        per_age = options.pop("by_age", None)
        wrapper = _FROM_ERRORS.get(str(options.get("interval")))
        if wrapper:
            del options["interval"]
        members = {member.label: self.member(member) for member in spec.members}
        making = Making(options, self._context, tuple(members.items()), self.build, self.member)
        model = entry.make(making)
        if per_age is None and self._context.has_ages and not model.is_by_age:
            per_age = entry.per_age or any(map(self._is_of_an_age, model.columns()))
        if per_age:
            settings = dict(per_age) if isinstance(per_age, Mapping) else {}
            if not (model.columns() or model.uses_r):
                settings.setdefault("fallback", None)  # Such a model suits every age.
            model = by_age(model, settings, self.build)
        return wrapper(model) if wrapper else model

    def _is_of_an_age(self, column: str) -> bool:
        of_an_age = (*AGE_COLUMNS, *self._context.cohort_columns)
        return column in of_an_age or column.endswith(".sibling")
