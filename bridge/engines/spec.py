"""A formula with its settings, and the engine that fits it."""

from dataclasses import dataclass
from functools import cached_property

from bridge.engines.catalog import ENGINES, MGCV, NATIVE, Engine
from bridge.engines.estimate import Estimate, Wanted
from bridge.engines.families import native_family
from bridge.engines.native import fit_native
from bridge.engines.sizes import check_sizes
from bridge.errors import BridgeError, Remedy, RStopped, TooFewYears, choose
from bridge.formula import rcode
from bridge.formula.design import expand
from bridge.formula.expressions import can_evaluate
from bridge.formula.formula import Formula, parse_formula
from bridge.formula.syntax import Call, Constant, deparse, names, parse, rename
from bridge.r.batches import Session
from bridge.r.tasks import Result, Task
from bridge.tables.rows import Rows

# Arguments of the fitting functions that may be given as R expressions.
ARGUMENTS = (
    *("weights", "offset", "select", "gamma", "knots", "sp", "scale", "min.sp", "optimizer"),
    *("paraPen", "control", "drop.intercept", "drop.unused.levels", "H", "in.out", "subset"),
    *(name for engine in ENGINES.values() for name in engine.own_arguments),
)


@dataclass(frozen=True)
class Spec:
    formula: str
    engine: str | None = None
    family: str | None = None
    method: str | None = None
    arguments: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        expand(self.parsed.right)  # This refuses too many terms, for which R would need gigabytes.
        for name, _ in self.arguments:
            choose(name, ARGUMENTS, "an argument of gam")
        if self.engine is not None:
            choose(self.engine, list(ENGINES), "an engine")
        for name, _ in self.arguments:
            owner = next(
                (e for e in ENGINES.values() if name in e.own_arguments), self.chosen_engine
            )
            if owner is not self.chosen_engine:
                raise BridgeError(
                    f"{name} is an argument of {owner.name}.\nUse {Remedy('engine', owner.name)}."
                )
        if self.needs_r and not self.chosen_engine.in_r:
            raise BridgeError(
                f"The native engine cannot fit {self.needs_r}.\nUse {Remedy('engine', 'mgcv')} for it."
            )
        for smooth in self.parsed.smooths if self.chosen_engine.has_bases else ():
            if smooth.function == "lo" or _has_df(smooth):
                raise BridgeError(
                    f"{deparse(smooth)} is the gam package's way of writing a smooth.\n"
                    f"Use {Remedy('engine', 'gam')}, or give mgcv a basis size, as in s(x, k = 4)."
                )

    @cached_property
    def parsed(self) -> Formula:
        return parse_formula(self._written)

    @cached_property
    def _written(self) -> str:
        """The formula with any offset in it, since predict.gam ignores one given as an argument."""
        offset = dict(self.arguments).get("offset")
        if offset is None:
            return self.formula
        tree = parse(self.formula)
        if not isinstance(tree, Call) or tree.function != "~" or not names(parse(offset)):
            return self.formula
        return f"{self.formula} + offset({offset})"

    @cached_property
    def _passed(self) -> tuple[tuple[str, str], ...]:
        moved = self._written != self.formula
        return tuple(pair for pair in self.arguments if not (moved and pair[0] == "offset"))

    @cached_property
    def columns(self) -> tuple[str, ...]:
        extra = (name for _, text in self.arguments for name in names(parse(text)))
        return tuple(dict.fromkeys((*self.parsed.variables, *extra)))

    @cached_property
    def needs_r(self) -> str | None:
        """The first thing in this model that the native engine lacks."""
        if native_family(self.family) is None:
            return f"the family {self.family}"
        if self.method:
            return f"the method {self.method}"
        for name, text in self.arguments:
            if name != "weights" or not can_evaluate(parse(text)):
                return f"the argument {name}"
        if not can_evaluate(self.parsed.left):
            return deparse(self.parsed.left)
        return expand(self.parsed.right).unsupported()

    @cached_property
    def chosen_engine(self) -> Engine:
        if self.engine:
            return ENGINES[self.engine]
        return MGCV if self.needs_r else NATIVE

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        warnings = self.parsed.warnings
        if self.needs_r and not (self.engine or self.method or self.parsed.smooths):
            warnings += (f"Fitted by mgcv, since the native engine lacks {self.needs_r}.",)
        return warnings

    @cached_property
    def _r_arguments(self) -> dict[str, str]:
        given = {"family": self.family, "method": self.method and rcode.literal(self.method)}
        aliased = {name: self.aliased(text) for name, text in self._passed}
        return {name: text for name, text in (given | aliased).items() if text}

    @cached_property
    def _aliases(self) -> dict[str, str]:
        """mgcv cannot parse a name that needs backticks, so such a column goes under another."""
        if not self.chosen_engine.in_r:
            return {}
        odd = [name for name in self.columns if rcode.name(name) != name]
        return {name: f"column{i}." for i, name in enumerate(odd, 1)}

    def aliased(self, code: str) -> str:
        return deparse(rename(parse(code), self._aliases)) if self._aliases else code

    def with_aliases(self, rows: Rows | None) -> Rows | None:
        if rows is None or not self._aliases:
            return rows
        return rows.assign(
            {to: rows[name] for name, to in self._aliases.items() if name in rows.columns}
        )

    def _without_aliases(self, text: str) -> str:
        for name, alias in self._aliases.items():
            text = text.replace(alias, rcode.name(name))
        return text

    def in_own_names(self, result: Result) -> Result:
        return result.reworded(self._without_aliases) if self._aliases else result

    def task(self, train: Rows, new: Rows | None, wanted: Wanted) -> Task | None:
        """The work for R, or None if there is none."""
        if not self.chosen_engine.in_r:
            return None
        options = {
            "engine": self.chosen_engine.name,
            "fitter": self.chosen_engine.fitter,
            "formula": self.aliased(self._written),
            **wanted.options(),
        }
        options |= {f"arg_{name}": text for name, text in self._r_arguments.items()}
        return Task("fit", options, self.with_aliases(train), self.with_aliases(new))

    def estimate(self, train: Rows, new: Rows | None, wanted: Wanted, r: Session) -> Estimate:
        """Fit to complete rows, and predict `new`."""
        if len(train) < 2:
            raise TooFewYears(
                f"Too few years: the model has {len(train)} complete rows to fit.\n"
                "Fill in the blank cells, or use more years."
            )
        task = self.task(train, new, wanted)
        if task is None:
            family = native_family(self.family)
            assert family is not None
            weights = parse(self.arguments[0][1]) if self.arguments else None
            return fit_native(self.parsed, family, weights, train, new, wanted)
        try:
            return Estimate.from_r(self.in_own_names(r.solve([task])[0]))
        except RStopped:
            check_sizes(self.parsed, self.chosen_engine, train)
            raise

    def r_call(self) -> rcode.Code:
        """The call that makes the same fit in plain R."""
        engine = self.chosen_engine
        function = engine.r_function
        if engine.r_function_if_linear and not self.family:
            function = engine.r_function_if_linear
        arguments = {name: rcode.Code(text) for name, text in self._r_arguments.items()}
        call = rcode.call(
            function,
            rcode.Code(self.aliased(self._written)),
            data=rcode.Code("train"),
            **arguments,
        )
        copies = [
            f"{rows}${alias} <- {rows}[[{rcode.literal(name)}]]"
            for name, alias in self._aliases.items()
            for rows in ("train", "new")
        ]
        return rcode.block(*copies, call, opening="{", closing="}") if copies else call


def _has_df(smooth: Call) -> bool:
    return "df" in smooth.keys or any(isinstance(arg, Constant) for arg in smooth.positional)
