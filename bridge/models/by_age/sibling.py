"""Any model fitted to each age class, on columns such as its younger siblings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from bridge.arrays import Floats
from bridge.core.age_sums import NO_FISH, add_ages
from bridge.core.distribution import Distribution, Member, student
from bridge.core.history import History
from bridge.core.protocol import Fitted, Model, Outcome, forecast, planned
from bridge.errors import ModelError, listing
from bridge.formula import rcode
from bridge.formula.expressions import evaluate_numbers
from bridge.models import gls
from bridge.models.regression.model import Regression
from bridge.models.regression.retransform import BELOW_ZERO
from bridge.models.simple import RecentMean
from bridge.r.tasks import Task
from bridge.stocks.age_structure import mean_shares
from bridge.stocks.ages import Age
from bridge.stocks.prepare import shift
from bridge.tables.rows import Rows

AGE_COLUMNS = ("sibling", "younger", "last_year", "parents")

# A column of one age class, as a sum of (column of the table, years earlier).
Summands = list[tuple[str, int]]


def age_source(name: str, age: Age, history: History) -> Summands:
    """Where a column for one age comes from. It is empty if this age has no such thing."""
    if name in (history.target, "last_year"):
        return [(age.column, int(name == "last_year"))]
    if name == "parents":
        return [(history.spawners, age.total)] if history.spawners else []
    sibling = age.sibling(history.ages)
    if name == "sibling":
        return [(sibling.column, 1)] if sibling else []
    if name == "younger":
        same_smolts = (a for a in history.ages if a.freshwater == age.freshwater)
        return [(a.column, age.total - a.total) for a in same_smolts if a.total < age.total]
    if name.endswith(".sibling"):
        sources = age_source(name.removesuffix(".sibling"), sibling, history) if sibling else []
        return [(column, lag + 1) for column, lag in sources]
    own = f"{name}_{age.label}"
    return [(own if own in history.known.columns else name, 0)]


@dataclass(frozen=True)
class _Class:
    """One age class in one fold."""

    age: Age
    whole: History
    usable: History | None = None  # Its years that suit the model, if there are enough.
    zeros: Sequence[int] = ()  # Years left out because a log is undefined.


@dataclass(frozen=True)
class ByAge(Model):
    """The sum over ages of `model`, with `fallback` for an age that it does not suit."""

    model: Model
    fallback: Model | None = RecentMean(5)  # noqa: RUF009 (frozen, so safe to share)
    rare: float = 0.0  # An age below this share of the run takes the fallback.
    fewest_pairs: int = 5
    largest_variance: float | None = None  # Haeseker's hybrid falls back above this σ².
    largest_p: float | None = None  # Watanabe's rule falls back if the slope's p is above this.

    # Fall back when the forecast is above this multiple of the age's largest return so far.
    ceiling: float | None = None

    def columns(self) -> tuple[str, ...]:
        names = (name.removesuffix(".sibling") for name in self.model.columns())
        return tuple(name for name in names if name not in AGE_COLUMNS)

    def check(self, target: str) -> None:
        self.model.check(target)

    def _inputs(self, history: History) -> list[str]:
        return [name for name in self.model.columns() if name not in (history.target, history.time)]

    def _rows(self, history: History, age: Age) -> Rows:
        def column(name: str) -> Floats:
            total = np.zeros(len(history.known))
            for source, lag in (sources := age_source(name, age, history)):
                values = history.known.numbers(source)
                if source in history.outcomes and source != history.spawners:
                    values = np.where(np.isnan(values) & ~np.isnan(history.values), 0.0, values)
                total += shift(values, lag)
            return total if sources else total + np.nan

        columns = {name: column(name) for name in (history.target, *self._inputs(history))}
        known = history.known
        return Rows({**columns, history.time: known[history.time]}, known.labels, known.source, {})

    def _choose(self, history: History) -> list[_Class]:
        if not history.ages:
            raise ModelError("It needs returns by age, and the table has none.\nUse --age.")
        inputs = self._inputs(history)
        for name in set(inputs) & set(AGE_COLUMNS):
            if not any(age_source(name, age, history) for age in history.ages):
                lack = "spawners" if name == "parents" else "a younger age of the same brood"
                raise ModelError(f"It needs {lack}, and the table has none.")
        shares = zip(history.ages, mean_shares(history.fish), strict=True)
        return [self._class(history, age, share, inputs) for age, share in shares if share > 0]

    def _class(self, history: History, age: Age, share: float, inputs: list[str]) -> _Class:
        rows = self._rows(history, age)
        whole = history.with_rows(rows)
        if self.fallback is None:
            return _Class(age, whole, whole)
        complete = rows.complete(inputs)
        if share < self.rare or not complete[history.at]:
            return _Class(age, whole)
        defined, blank = complete.copy(), np.isnan(whole.values)
        for node, reads in (
            self.model.spec.parsed.risks if isinstance(self.model, Regression) else ()
        ):
            defined &= np.isfinite(evaluate_numbers(node, rows)) | (
                blank & (history.target in reads)
            )
        target = np.where(defined, whole.values, np.nan)
        pairs = target[~np.isnan(target)]
        if not defined[history.at] or len(pairs) < self.fewest_pairs or not pairs.any():
            return _Class(age, whole)
        usable = history.with_rows(rows.assign({history.target: target}))
        return _Class(age, whole, usable, rows.labels[complete & ~defined].tolist())

    def _classes(self, history: History) -> list[_Class]:
        return history.memo(("ages", self), lambda: self._choose(history))

    def requests(self, history: History) -> Iterable[Task]:
        return planned(self.model, [one.usable for one in self._classes(history) if one.usable])

    @property
    def uses_r(self) -> bool:
        return self.model.uses_r

    def _is_strong(self, outcome: Outcome, one: _Class) -> bool:
        if self.ceiling and outcome.distribution.point > self.ceiling * np.nanmax(one.whole.values):
            return False
        regression = outcome.fitted.regression
        if regression is None:
            return True
        fit = regression.estimate
        if self.largest_variance is not None and fit.scale > self.largest_variance:
            return False
        if self.largest_p is None:
            return True
        explained = np.sum((fit.fitted - fit.response.mean()) ** 2) / max(fit.edf - 1, 1e-9)
        return bool(
            special.fdtrc(fit.edf - 1, fit.df_residual, explained / fit.scale) < self.largest_p
        )

    def _forecast(self, one: _Class) -> tuple[Outcome, bool]:
        """An age's forecast, and whether `model` made it."""
        try:
            if one.usable and self._is_strong(outcome := forecast(self.model, one.usable), one):
                return outcome, True
            return forecast(self.fallback or self.model, one.whole), False
        except ModelError as error:
            raise ModelError(f"Age {one.age.label}: {error}") from None

    def fit(self, history: History) -> Fitted:
        made = [(one, *self._forecast(one)) for one in self._classes(history)]
        parts = dict.fromkeys((age.label for age in history.ages), NO_FISH)
        members, warnings, about = [], [], {}
        for one, outcome, own in made:
            label, point = one.age.label, outcome.distribution.point
            parts[label], about[label] = outcome.distribution, dict(outcome.fitted.about)
            members.append(Member("model" if own else "fallback", 1.0, point, label))
            warnings += [f"Age {label}: {text}" for text in outcome.fitted.warnings]
        if history.final and (
            zeros := [one.age.label for one, _, own in made if own and one.zeros]
        ):
            warnings.append(
                f"Years with no fish are left out of the log fits for age {listing(zeros)}."
            )

        def past() -> Floats:
            fitted = np.full(history.fish.shape, np.nan)
            for one, outcome, _ in made:
                if outcome.fitted.past:
                    fitted[:, history.ages.index(one.age)] = outcome.fitted.past()
            return fitted

        def recipe() -> str | None:
            codes = [self._recipe(history, *found) for found in made]
            return None if None in codes else rcode.call("sum", *codes)

        total = add_ages(parts, past, history, tuple(members))
        engines = ", ".join(sorted({str(one["engine"]) for one in about.values()}))
        return Fitted(lambda _: total, {"engine": engines, "ages": about}, tuple(warnings), recipe)

    def _recipe(self, history: History, one: _Class, outcome: Outcome, own: bool) -> str | None:
        if (inner := outcome.fitted.recipe()) is None:
            return None
        names = dict.fromkeys((history.target, *(self.model.columns() if own else ())))
        sources = (
            f"{rcode.literal(name)} = {rcode.literal(dict(age_source(name, one.age, history)))}"
            for name in names
        )
        return rcode.call(
            "for_age",
            rcode.Code("rows"),
            rcode.Code(f"list({', '.join(sources)})"),
            list(one.zeros) if own and one.zeros else None,
            rcode.block(inner, opening="function(rows, train, new) {", closing="}"),
        )


@dataclass(frozen=True)
class DriftingSibling(Model):
    """R[age, t] = a[t] + b R[age − 1, t − 1] + ε, where a[t] = a[t−1] + v[t]"""

    def columns(self) -> tuple[str, ...]:
        return ("sibling",)

    def fit(self, history: History) -> Fitted:
        sibling = history.known.numbers("sibling")
        if not np.nanmax(sibling) > np.nanmin(sibling):
            raise ModelError("The younger age never varies.")
        x = np.column_stack([np.ones(len(sibling)), sibling / np.nanmax(sibling)])
        line, at = gls.random_walk(x, history.values), history.at
        made = Distribution(
            float(line.mean[at]),
            lambda p: line.mean[at] + line.sd[at] * student(line.df, p),
            "mean",
        ).at_least(0.0, BELOW_ZERO)
        return Fitted(
            lambda _: made,
            {"engine": "native", "errors": "random walk", "parameter": line.parameter},
            recipe=lambda: rcode.call(
                "drifting_sibling", rcode.Code("rows"), history.target, line.parameter
            ),
            past=lambda: line.mean,
        )
