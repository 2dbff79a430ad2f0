"""Search every set of predictors for the GAMs with the lowest GCV, and average the best."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from bridge.arrays import Floats, Ints
from bridge.core.history import History
from bridge.core.protocol import Fitted, Model, forecast, planned
from bridge.engines.estimate import Estimate, Wanted
from bridge.errors import BridgeError, ModelError, listing, spans
from bridge.formula import rcode
from bridge.formula.expressions import evaluate_numbers
from bridge.formula.formula import usable_rows
from bridge.formula.response import invert
from bridge.models.regression.model import Regression
from bridge.procedures.ensemble import Combination, combine
from bridge.procedures.search import candidates
from bridge.procedures.search.fast_gcv import gcv_scores
from bridge.r.tasks import Task
from bridge.tables.rows import Rows

MOST_MODELS = 2_000_000
MOST_MODELS_IN_R = 200_000

# The kernel and mgcv can stop in different local minima. Refits go on until the kernel's score is
# this far past the last place wanted. In 4,950 Oregon models it was never 0.001% above mgcv's.
_MARGIN = 1.001
_MODELS_PER_TASK = 250


@dataclass(frozen=True)
class Average(Combination):
    """The mean of regressions that share a left side, taken on that side's scale."""

    def fit(self, history: History) -> Fitted:
        outcomes = {name: forecast(model, history) for name, model in self.members}
        fits = [o.fitted.regression for o in outcomes.values() if o.fitted.regression]
        assert fits[0].spec is not None
        response = invert(fits[0].spec.parsed.left, history.target)
        centre = np.mean([fit.estimate.predicted for fit in fits], axis=0)
        point = max(float(response.to_fish(centre, history.rows)[0]), 0.0)
        weights = np.full(len(fits), 1 / len(fits))
        fitted = combine(outcomes, weights, "natural", {"engine": "mgcv", "scale": "response"})
        made = replace(fitted.predict(history.rows), point=point)
        calls = [
            f'predict({fit.spec.r_call()}, new, type = "response")' for fit in fits if fit.spec
        ]
        recipe = rcode.block(
            f".y <- mean({rcode.call('c', *map(rcode.Code, calls))})",
            f"max(with(new, {response.code}), 0)",
        )
        warnings = tuple(dict.fromkeys(w for o in outcomes.values() for w in o.fitted.warnings))
        return replace(fitted, predict=lambda _: made, recipe=lambda: recipe, warnings=warnings)


@dataclass(frozen=True, eq=False)
class _Field:
    """The models of one fold, in the order of their first scores."""

    history: History  # With any year that the models cannot share blanked.
    names: list[str]
    models: Ints
    scores: Floats
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Search(Model):
    response: str
    candidates: tuple[str, ...] = ()  # By default, every other column of numbers.
    always: tuple[str, ...] = ()
    size: int = 3
    k: int = 3
    max_correlation: float | None = None
    one_season: bool = False  # At most one season of each index in a model.
    top: int = 50
    average: int = 1
    exact: bool = False
    family: str | None = None
    # Where candidates have gaps: use the years that all share, drop those candidates, or let each
    # model use its own years.
    gaps: Literal["shared", "drop", "own"] = "shared"

    def __post_init__(self) -> None:
        if self.k < 3 or self.top < 1 or self.average < 1:
            raise BridgeError("A search needs k of at least 3, and top and average of at least 1.")
        if self.max_correlation is not None and not 0 < self.max_correlation <= 1:
            raise BridgeError("The largest correlation must be above 0 and at most 1.")

    def _member(self, terms: Iterable[str]) -> Regression:
        smooths = " + ".join(f"s({rcode.name(name)}, k = {self.k})" for name in terms)
        return Regression(f"{self.response} ~ {smooths or 1}", "mgcv", self.family)

    def columns(self) -> tuple[str, ...]:
        return (*self._member(self.always).columns(), *self.candidates)

    def check(self, target: str) -> None:
        self._member((*self.always, *self.candidates)).check(target)

    @property
    def uses_r(self) -> bool:
        return True

    @property
    def _is_fast(self) -> bool:
        return self.k == 3 and not self.exact and self.family in (None, "gaussian")

    def candidate_names(self, history: History) -> list[str]:
        taken = (history.time, *history.outcomes, *self._member(()).columns())
        return list(self.candidates) or candidates.numeric_columns(history.known, taken)

    def _field(self, history: History) -> _Field:
        return history.memo(("field", self), lambda: self._score(history))

    def _score(self, history: History) -> _Field:
        base = self._member(self.always).spec
        train, warnings = usable_rows(base.parsed, history.train, base.columns)
        offered = self.candidate_names(history)
        limit = MOST_MODELS if self._is_fast else MOST_MODELS_IN_R
        candidates.check_count(len({*offered, *self.always}), len(self.always), self.size, limit)
        self._check_years(len(train))
        names, left_out = candidates.usable_candidates(train, offered, self.always, self.k)
        if gappy := [name for name in names if not train.complete([name]).all()]:
            shared = train.complete(gappy)
            treatment = {
                "shared": f"every model is fitted without {spans(train.labels[~shared])}",
                "drop": "they are left out of the search",
                "own": "models are fitted to different years, and their scores do not compare fairly",
            }
            warnings += (f"There are gaps in {listing(gappy)}, so {treatment[self.gaps]}.",)
            if self.gaps == "drop":
                names = [name for name in names if name not in gappy]
            elif self.gaps == "shared":
                train = train.take(shared)
                self._check_years(
                    len(train), f" because of gaps in {listing(gappy)}; try --gaps drop"
                )
                names, more = candidates.usable_candidates(train, names, self.always, self.k)
                left_out += more
                kept = np.where(np.isin(history.known.labels, train.labels), history.values, np.nan)
                history = history.with_rows(history.known.assign({history.target: kept}))
        candidates.check_count(len(names), len(self.always), self.size, limit)
        values = np.column_stack([train[name] for name in names])
        models = candidates.subsets(
            names, values, len(self.always), self.size, self.max_correlation, self.one_season
        )
        if not len(models):
            raise ModelError("No set of predictors is within the limits.\nRaise --max-correlation.")
        scores = self._first_scores(history, train, names, values, models)
        order = np.argsort(scores, kind="stable")
        return _Field(history, names, models[order], scores[order], warnings + left_out)

    def _check_years(self, years: int, why: str = "") -> None:
        if years < (needed := self.size * (self.k - 1) + 2):
            raise ModelError(
                f"Too few years: the search needs {needed} complete rows, and has {years}{why}."
            )

    def _first_scores(
        self, history: History, train: Rows, names: list[str], values: Floats, models: Ints
    ) -> Floats:
        if self.family not in (None, "gaussian"):
            specs = [self._member(names[i] for i in model).spec for model in models]
            tasks = [s.task(train.take(train.complete(s.columns)), None, Wanted()) for s in specs]
            results = history.r.solve(filter(None, tasks), "Scoring models")
            if all("score" not in result for result in results):
                results[0].check()
            return np.nan_to_num([result.number("score") for result in results], nan=np.inf)
        y = evaluate_numbers(self._member(()).spec.parsed.left, train)
        gaps, scores = np.isnan(values), np.full(len(models), np.inf)
        patterns, group = np.zeros((1, len(y)), dtype=bool), np.zeros(len(models), dtype=int)
        if gaps.any():
            patterns, group = np.unique(gaps.T[models].any(axis=1), axis=0, return_inverse=True)
        for number, blank in enumerate(patterns):
            used, some = np.unique(models[group == number], return_inverse=True)
            x, some = values[~blank][:, used], some.reshape(-1, self.size)
            if len(x) >= self.size * (self.k - 1) + 2:
                scorer = self._score_in_r if not self._is_fast or gaps.any() else None
                found = scorer(history, y[~blank], x, some) if scorer else gcv_scores(y, x, some)
                scores[group == number] = found
        return scores

    def _score_in_r(self, history: History, y: Floats, x: Floats, models: Ints) -> Floats:
        def rows(matrix: Floats) -> Rows:
            columns = {f"x{i}": np.array(column, dtype=float) for i, column in enumerate(matrix.T)}
            return Rows(columns, np.arange(len(matrix)))

        table = rows(np.column_stack([y, x]))
        parts = np.array_split(models + 1.0, -(-len(models) // _MODELS_PER_TASK))
        options = {"k": str(self.k)}
        tasks = [
            Task("score_subsets", options, table, rows(part), len(part) // 8) for part in parts
        ]
        results = history.r.solve(tasks, "Scoring models")
        return np.concatenate([result.check().array("scores") for result in results])

    def _order(self, field: _Field, can_forecast: bool) -> Ints:
        """Positions in the field, of only the models whose inputs are there if it is to forecast."""
        present = np.array([field.history.rows.complete([name])[0] for name in field.names])
        wanted = present[field.models].all(axis=1) if can_forecast else True
        return np.flatnonzero(np.isfinite(field.scores) & wanted)

    def _terms(self, field: _Field, position: int) -> list[str]:
        return [field.names[i] for i in field.models[position]]

    def _refits(self, field: _Field, positions: Ints, can_forecast: bool) -> list[Task]:
        members = [self._member(self._terms(field, position)) for position in positions]
        if can_forecast:
            return [planned(member, [field.history])[0] for member in members]
        train = field.history.train
        tasks = [
            m.spec.task(train.take(train.complete(m.columns())), None, Wanted()) for m in members
        ]
        return [task for task in tasks if task]

    def _within_reach(self, field: _Field, order: Ints, score: float) -> Ints:
        return order[field.scores[order] <= score + abs(score) * (_MARGIN - 1)]

    def _first_refits(self, field: _Field, count: int, can_forecast: bool) -> Ints:
        order = self._order(field, can_forecast)
        return (
            self._within_reach(field, order, field.scores[order[:count][-1]])
            if len(order)
            else order
        )

    def requests(self, history: History) -> Iterable[Task]:
        if not self._is_fast:
            return ()
        field = self._field(history)
        wanted = [(self.average, True), *([(self.top, False)] * history.final)]
        return [
            t
            for n, can in wanted
            for t in self._refits(field, self._first_refits(field, n, can), can)
        ]

    def leaders(
        self, history: History, count: int, can_forecast: bool
    ) -> list[tuple[list[str], Estimate]]:
        """The best models by mgcv's own score, each with mgcv's fit."""
        field = self._field(history)
        order, positions = (
            self._order(field, can_forecast),
            self._first_refits(field, count, can_forecast),
        )
        while len(positions):
            results = history.r.solve(self._refits(field, positions, can_forecast))
            fits = [Estimate.from_r(result) for result in results]
            best = sorted(range(len(fits)), key=lambda i: fits[i].score)[:count]
            reach = self._within_reach(field, order, fits[best[-1]].score)
            if len(reach) <= len(positions):
                return [(self._terms(field, positions[i]), fits[i]) for i in best]
            positions = reach
        return []

    def table(self, history: History) -> tuple[pd.DataFrame, tuple[str, ...]]:
        """The leaders, and what there is to say of the search."""
        rows = [
            (rank, "+".join(terms), fit.score, fit.aic, fit.edf, len(fit.fitted))
            for rank, (terms, fit) in enumerate(self.leaders(history, self.top, False), start=1)
        ]
        table = pd.DataFrame(rows, columns=["rank", "terms", "gcv", "aic", "edf", "n"])
        field = self._field(history)
        return table.assign(models=len(field.models)), field.warnings

    def chosen(self, history: History, can_forecast: bool = True) -> Average:
        """The average of the best models, as a model with those terms fixed."""
        leaders = self.leaders(history, self.average, can_forecast)
        if not leaders:
            raise BridgeError(
                f"{history.rows.place(0)}: no model has all its predictors for {history.year}.\n"
                "Fill them in, on a row for that year with the run left blank."
            )
        return Average(tuple(("+".join(terms), self._member(terms)) for terms, _ in leaders))

    def fit(self, history: History) -> Fitted:
        field, chosen = self._field(history), self.chosen(history)
        fitted = forecast(chosen, field.history).fitted
        blank = [name for name in field.names if not history.rows.complete([name])[0]]
        unusable = f"Models with {listing(blank)} cannot forecast, since it is blank that year."
        recipe = str(fitted.recipe())
        if field.history is not history:
            years = rcode.literal(field.history.train.labels.tolist())
            recipe = rcode.block(
                f"train <- train[train[[{rcode.literal(history.time)}]] %in% {years}, ]", recipe
            )
        return replace(
            fitted,
            about={
                **fitted.about,
                "models": len(field.models),
                "chosen": [n for n, _ in chosen.members],
            },
            warnings=field.warnings + fitted.warnings + (unusable,) * bool(blank),
            recipe=lambda: recipe,
        )
