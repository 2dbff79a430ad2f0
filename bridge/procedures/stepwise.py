"""Stepwise selection of each term's form, after Wang et al. (2009)."""

from dataclasses import dataclass, fields, replace

from bridge.core.history import History
from bridge.core.protocol import Fitted, forecast
from bridge.engines.estimate import Estimate, Wanted
from bridge.engines.spec import Spec
from bridge.errors import BridgeError, TooFewValues, TooFewYears
from bridge.formula import rcode
from bridge.formula.formula import usable_rows
from bridge.models.regression.model import Regression
from bridge.models.regression.retransform import Retransformed

# A term's form: 0 is absent, 1 is linear, and 2 or more is a spline with that many df.
Forms = tuple[int, ...]


@dataclass(frozen=True)
class Stepwise(Retransformed):
    """Start with every term linear. Move one term by one form while deviance + 2·df·φ falls.

    φ is the starting model's scale. Splines are the gam package's, as they were S-Plus's.
    """

    response: str
    terms: tuple[str, ...]
    always: tuple[str, ...] = ()  # Terms that may bend, but not leave.
    max_df: int = 4
    family: str | None = None

    @property
    def _names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.always + self.terms))

    def _model(self, forms: Forms) -> Regression:
        terms = [
            rcode.name(name) if form == 1 else f"s({rcode.name(name)}, {form})"
            for name, form in zip(self._names, forms, strict=True)
            if form
        ]
        return Regression(
            f"{self.response} ~ {' + '.join(terms) or '1'}",
            "gam" if max(forms, default=0) > 1 else None,
            self.family,
            **{field.name: getattr(self, field.name) for field in fields(Retransformed)},
        )

    @property
    def _start(self) -> Forms:
        return (1,) * len(self._names)

    def columns(self) -> tuple[str, ...]:
        return self._model(self._start).columns()

    def check(self, target: str) -> None:
        if self.max_df < 1:
            raise BridgeError("max_df is below 1.\nUse 1 for linear terms alone, or up to 4.")
        self._model(self._start).check(target)

    @property
    def uses_r(self) -> bool:
        return self.max_df > 1

    def fit(self, history: History) -> Fitted:
        full = self._model(self._start).spec
        _, notes = usable_rows(full.parsed, history.train, full.columns)
        fitted = forecast(self.chosen(history), history)
        return replace(fitted, notes=tuple(dict.fromkeys(notes + fitted.notes)))

    def r_code(self, history: History) -> str:
        return self.chosen(history).r_code(history)

    def chosen(self, history: History) -> Regression:
        return history.memo(("chosen", self), lambda: self._select(history))

    def _select(self, history: History) -> Regression:
        full = self._model(self._start).spec
        train, _ = usable_rows(full.parsed, history.train, full.columns)

        def estimate(spec: Spec) -> Estimate:
            return spec.estimate(train, None, Wanted(), history.r)

        scale = estimate(full).scale

        def score(forms: Forms) -> float:
            try:
                fit = estimate(self._model(forms).spec)
            except (TooFewYears, TooFewValues):
                return float("inf")
            return fit.deviance + 2 * fit.edf * scale if fit.df_residual > 1 else float("inf")

        forms, best = self._start, score(self._start)
        while moves := self._moves(forms):
            tasks = (self._model(move).spec.task(train, None, Wanted()) for move in moves)
            history.r.solve(task for task in tasks if task)
            lowest, move = min((score(move), move) for move in moves)
            if not lowest < best:
                break
            forms, best = move, lowest
        return self._model(forms)

    def _moves(self, forms: Forms) -> list[Forms]:
        return [
            (*forms[:i], form + step, *forms[i + 1 :])
            for i, (name, form) in enumerate(zip(self._names, forms, strict=True))
            for step in (-1, 1)
            if (name in self.always) <= form + step <= self.max_df
        ]
