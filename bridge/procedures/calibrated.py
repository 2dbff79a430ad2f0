"""Intervals from a model's own earlier hindcast errors."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from bridge.arrays import Floats
from bridge.core.distribution import around, log_offset, log_student, student
from bridge.core.history import History
from bridge.core.protocol import Fitted, Model, forecast, past_points, planned
from bridge.errors import BridgeError
from bridge.notes import Kind, Note
from bridge.r.tasks import Task
from bridge.stocks.ages import Age
from bridge.stocks.lines import are_apart

_FEWEST_ERRORS = 4

_DF = 6
_DISCOUNT = 0.95
_OFFSET = 0.02  # Of the median run, added before taking logs.
_PRIOR_YEARS = 4.0  # The model's own spread counts for this many errors.
_PRIOR_SCORES = 40  # The unstretched t distribution counts for this many scores in the pool.


@dataclass(frozen=True, eq=False)
class _Record:
    point: float
    offset: float
    scale: float
    scores: Floats  # The earlier errors, each in units of its own year's scale.

    def error(self, run: float) -> float:
        return float(np.log((run + self.offset) / (self.point + self.offset)))


@dataclass(frozen=True)
class Wrapper(Model):
    """A model with another's point forecast, which needs that model's earlier hindcasts."""

    model: Model

    def parts(self) -> tuple[Model, ...]:
        return (self.model,)

    @property
    def is_outside(self) -> bool:
        return self.model.is_outside

    @property
    def is_auto(self) -> bool:
        return self.model.is_auto

    @property
    def is_by_age(self) -> bool:
        return self.model.is_by_age

    def in_hindsight(self, history: History) -> Model:
        return replace(self, model=self.model.in_hindsight(history))

    def r_code(self, history: History) -> str | None:
        return self.model.r_code(history)

    def age_r_code(self, history: History, age: Age) -> str | None:
        return self.model.age_r_code(history, age)

    def requests(self, history: History) -> Iterable[Task]:
        return planned(self.model, [history, *(earlier for earlier, _ in history.earlier())])


@dataclass(frozen=True)
class PastErrors(Wrapper):
    """A t interval on logs, whose scale is the root mean square of the earlier errors."""

    keep_own: bool = False  # Leave alone a forecast that came with an interval.

    def fit(self, history: History) -> Fitted:
        fitted = forecast(self.model, history)
        made = fitted.distribution
        if self.keep_own and made.interval != "borrowed":
            return fitted
        earlier = history.earlier()
        points, runs = past_points(self.model, earlier), np.array([run for _, run in earlier])
        if np.count_nonzero(~np.isnan(points)) >= _FEWEST_ERRORS:
            made = replace(made, quantile=around(made.point, runs, points), interval="hindcast")
        else:
            text = f"With fewer than {_FEWEST_ERRORS} earlier hindcasts, the interval is {made.interval}."
            made = made.noting(Note(Kind.INTERVAL, text))
        return replace(fitted, distribution=made)


@dataclass(frozen=True)
class Calibrated(Wrapper):
    """An interval whose width is set by how such intervals have done, on all the run's stocks.

    A stock's scale comes from its own recent log errors, starting from the model's own spread.
    Each earlier error, divided by the scale that was in use then, joins a pool over stocks. The
    two halves of a t distribution are stretched to match the pool's 10% and 90% points.
    """

    def _record(self, history: History) -> _Record:
        def compute() -> _Record:
            past = []
            records = history.once(("records", self, history.window), dict[int, _Record | None])
            for earlier, run in history.earlier():
                if earlier.year not in records:
                    records[earlier.year] = None
                    with suppress(BridgeError):
                        records[earlier.year] = self._record(earlier)
                if then := records[earlier.year]:
                    past.append((earlier.year, run, then.point, then.offset, then.scale))
            year, run_then, point, offsets, scales = np.reshape(past, (-1, 5)).T
            errors = np.log((run_then + offsets) / (point + offsets))
            weights = _DISCOUNT ** (history.year - 1 - year)
            squares, years, scores = weights @ errors**2, weights.sum(), errors / scales
            made = forecast(self.model, history).distribution
            offset = max(_OFFSET * float(np.nanmedian(history.values)), log_offset(history.values))
            lower, upper = made.bounds(0.6827)
            own = min(float(np.log((upper + offset) / (lower + offset))) / 2, 2.0)
            scale = np.sqrt((squares + _PRIOR_YEARS * own**2) / (years + _PRIOR_YEARS))
            return _Record(made.point, offset, max(float(scale), 1e-6), scores)

        return history.memo(("record", self), compute)

    def _stretch(self, histories: list[History]) -> Floats:
        pool: list[float] = []
        for history in histories:
            # The last record before this year holds all but the latest of the stock's scores.
            with suppress(BridgeError):
                for earlier, run in history.earlier(1):
                    then = self._record(earlier)
                    latest = then.error(run) / then.scale
                    pool += [*then.scores.tolist(), latest]
        if not pool:
            return np.ones(2)
        tails = np.array([0.1, 0.9])
        seen = np.maximum(np.quantile(pool, tails) / student(_DF, tails), 0.2)
        return np.asarray((len(pool) * seen + _PRIOR_SCORES) / (len(pool) + _PRIOR_SCORES))

    def _scales(self, history: History) -> Floats:
        """Of the lower half and of the upper."""
        return self._record(history).scale * history.across_stocks(("stretch", self), self._stretch)

    def fit(self, history: History) -> Fitted:
        fitted, record = forecast(self.model, history), self._record(history)
        halves = [
            log_student(record.point, scale, _DF, record.offset) for scale in self._scales(history)
        ]
        made = replace(
            fitted.distribution,
            quantile=lambda p: np.where(p < 0.5, halves[0](p), halves[1](p)),
            interval="calibrated",
        )
        return replace(fitted, distribution=made)


@dataclass(frozen=True)
class Sharpened(Calibrated):
    """`auto`'s calibrated interval, mended for what its record on many stocks shows.

    A run that is forecast above its long-run level seldom comes in far higher still. And a width
    that is estimated from a few years is partly luck, so it is drawn toward the usual one.

        lower scale = 1.03 s (h / 0.6)^−0.14
        upper scale = 0.84 s (h / 0.6)^−0.14 exp(−0.19 d)

    s is the stock's scale, times the fourth root of the product of the pool's two stretches. h is
    the half-width of an 80% interval of that scale. d is the log forecast, less the mean of the
    past log runs, with each year counting 0.97 times the next. docs/skill.md says how the constants
    were chosen.
    """

    def _scales(self, history: History) -> Floats:
        record = self._record(history)
        scale = float(np.sqrt(record.scale * np.sqrt(super()._scales(history).prod())))
        half_width = scale * student(_DF, np.array([0.9]))[0]
        known = ~np.isnan(history.values)
        own_line = known & ((history.year - history.known.labels) % 2 == 0)
        if not history.ages and own_line.any() and are_apart(history.values):
            known = own_line
        weights = 0.97 ** np.abs(history.year - history.known.labels[known])
        errors = np.log((record.point + record.offset) / (history.values[known] + record.offset))
        above_level = np.clip(np.average(errors, weights=weights), -2, 2)
        sides = np.array([1.03, 0.84 * np.exp(-0.19 * above_level)])
        return np.asarray(sides * scale * (half_width / 0.6) ** -0.14)
