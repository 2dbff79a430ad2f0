"""Search every set of predictors for the GAMs with the lowest GCV, and average the best."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from bridge.arrays import Floats, Ints
from bridge.core.history import History
from bridge.core.protocol import Fitted, Model, Searching, forecast
from bridge.engines.estimate import Estimate, Wanted
from bridge.errors import (
    BridgeError,
    ModelError,
    Remedy,
    TooFewYears,
    listing,
    spans,
)
from bridge.formula import rcode
from bridge.formula.expressions import evaluate_numbers
from bridge.formula.formula import usable_rows
from bridge.models.regression.model import Regression
from bridge.notes import Kind, Note
from bridge.procedures.search import candidates
from bridge.procedures.search.average import Average
from bridge.procedures.search.fast_gcv import gcv_scores
from bridge.r.tasks import Task
from bridge.tables.rows import Rows

MOST_MODELS = 2_000_000
MOST_MODELS_IN_R = 200_000

# The kernel and mgcv can stop in different local minima. Refits go on until the kernel's score is
# this far past the last place wanted. In 4,950 Oregon models it was never 0.001% above mgcv's.
_MARGIN = 1.001
_MODELS_PER_TASK = 250


@dataclass(frozen=True, eq=False)
class _Field:
    """The models of one fold, in the order of their first scores."""

    history: History  # With any year that the models cannot share blanked.
    names: list[str]
    models: Ints
    scores: Floats
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class _Candidate(Regression):
    def wanted(self, history: History) -> Wanted:
        """A search reports no one model's diagnostics."""
        return replace(super().wanted(history), details=False)


@dataclass(frozen=True)
class Search(Searching):
    response: str
    candidates: tuple[str, ...] = ()  # By default, the stock's own candidates.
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
        return _Candidate(f"{self.response} ~ {smooths or 1}", "mgcv", self.family)

    def columns(self) -> tuple[str, ...]:
        return self._member(self.always).columns()

    def candidate_columns(self) -> tuple[str, ...]:
        return self.candidates

    @property
    def takes_candidates(self) -> bool:
        return not self.candidates

    def check(self, target: str) -> None:
        self._member((*self.always, *self.candidates)).check(target)

    @property
    def uses_r(self) -> bool:
        return True

    @property
    def _is_fast(self) -> bool:
        return self.k == 3 and not self.exact and self.family in (None, "gaussian")

    def _listed(self, history: History) -> list[str]:
        """An ocean index that is published too late is no column, and is passed over."""
        taken = self._member(()).columns()
        names = self.candidates or history.candidates
        return [n for n in names if n in history.known.columns and n not in (*taken, *self.always)]

    def free_columns(self, history: History) -> list[str]:
        """Those that the real forecast has. A table with no row to forecast keeps them all."""
        listed = self._listed(history)
        return [name for name in listed if not history.years_lacking(name)] or listed

    def _field(self, history: History) -> _Field:
        return history.memo(("field", self), lambda: self._score(history))

    def _score(self, history: History) -> _Field:
        base = self._member(self.always).spec
        train, notes = usable_rows(base.parsed, history.train, base.columns)
        offered = self.free_columns(history)
        if lacking := [name for name in self._listed(history) if name not in offered]:
            text = (
                f"Left out of every year's search, since the forecast lacks it: {listing(lacking)}."
            )
            notes += (Note(Kind.LEFT_OUT, text),)
        limit = MOST_MODELS if self._is_fast else MOST_MODELS_IN_R
        candidates.check_count(len({*offered, *self.always}), len(self.always), self.size, limit)
        self._check_years(len(train))
        names, left_out = candidates.usable_candidates(train, offered, self.always, self.k)
        gappy = [name for name in names if not train.complete([name]).all()]
        if self.gaps == "drop":  # A hindcast drops whatever the real forecast will.
            gappy += [n for n in names if n not in (*gappy, *self.always) and history.has_gaps(n)]
        if gappy:
            shared = train.complete(gappy)
            treatment = {
                "shared": f"every model is fitted without {spans(train.labels[~shared])}",
                "drop": "they are left out of the search",
                "own": "models are fitted to different years, and their scores do not compare fairly",
            }
            text = f"There are gaps in {listing(gappy)}, so {treatment[self.gaps]}."
            notes += (Note(Kind.LEFT_OUT, text),)
            if self.gaps == "drop":
                names = [name for name in names if name not in gappy]
            elif self.gaps == "shared":
                train = train.take(shared)
                self._check_years(
                    len(train),
                    f" because of gaps in {listing(gappy)}; try {Remedy('gaps', 'drop')}",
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
            raise ModelError(
                f"No set of predictors is within the limits.\nRaise {Remedy('max_correlation')}."
            )
        scores = self._first_scores(history, train, names, values, models)
        order = np.argsort(scores, kind="stable")
        return _Field(history, names, models[order], scores[order], notes + left_out)

    def _check_years(self, years: int, why: str = "") -> None:
        if years < (needed := self.size * (self.k - 1) + 2):
            raise TooFewYears(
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
            return [task for member in members for task in member.requests(field.history)]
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
        return self._refits(field, self._first_refits(field, self.average, True), True)

    def table_requests(self, history: History) -> Iterable[Task]:
        field = self._field(history)
        return self._refits(field, self._first_refits(field, self.top, False), False)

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

    def best_score(self, history: History) -> float:
        return self.leaders(history, 1, can_forecast=False)[0][1].score

    def leaders_table(self, history: History) -> tuple[pd.DataFrame, tuple[Note, ...]]:
        rows = [
            (rank, "+".join(terms), fit.score, fit.aic, fit.edf, len(fit.fitted))
            for rank, (terms, fit) in enumerate(self.leaders(history, self.top, False), start=1)
        ]
        table = pd.DataFrame(rows, columns=["rank", "terms", "gcv", "aic", "edf", "n"])
        field = self._field(history)
        return table.assign(models=len(field.models)), field.notes

    def chosen(self, history: History, can_forecast: bool = True) -> Average:
        """The average of the best models, as a model with those terms fixed."""
        leaders = self.leaders(history, self.average, can_forecast)
        if not leaders:
            raise BridgeError(
                f"{history.rows.place(0)}: no model has all its predictors for {history.year}.\n"
                "Fill them in, on a row for that year with the run left blank."
            )
        return Average(tuple(("+".join(terms), self._member(terms)) for terms, _ in leaders))

    def in_hindsight(self, history: History) -> Model:
        return self.chosen(history, can_forecast=bool(self.leaders(history, self.average, True)))

    def fit(self, history: History) -> Fitted:
        field, chosen = self._field(history), self.chosen(history)
        fitted = forecast(chosen, field.history)
        notes = field.notes + fitted.notes
        if blank := [name for name in field.names if not history.rows.complete([name])[0]]:
            text = f"Models with {listing(blank)} cannot forecast, since it is blank that year."
            notes += (Note(Kind.LEFT_OUT, text),)
        about = {"models": len(field.models), "chosen": [name for name, _ in chosen.members]}
        return replace(fitted, about={**fitted.about, **about}, notes=notes)

    def r_code(self, history: History) -> str:
        shared = self._field(history).history
        code = self.chosen(history).r_code(shared)
        if shared is history:
            return code
        time, years = rcode.literal(history.time), rcode.literal(shared.train.labels.tolist())
        return rcode.block(f"train <- train[train[[{time}]] %in% {years}, ]", code)
