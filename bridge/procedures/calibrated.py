"""Intervals from a model's own earlier hindcast errors."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from bridge.models.distribution import around
from bridge.models.history import History
from bridge.models.protocol import Fitted, Model, forecast, past_points, planned
from bridge.r.tasks import Task

_FEWEST_ERRORS = 4


@dataclass(frozen=True)
class Wrapper(Model):
    """A model with another's point forecast, which needs that model's earlier hindcasts."""

    model: Model

    def columns(self) -> tuple[str, ...]:
        return self.model.columns()

    def optional_columns(self) -> tuple[str, ...]:
        return self.model.optional_columns()

    def check(self, target: str) -> None:
        self.model.check(target)

    @property
    def uses_r(self) -> bool:
        return self.model.uses_r

    def requests(self, history: History) -> Iterable[Task]:
        return planned(self.model, [history, *(earlier for earlier, _ in history.earlier())])


@dataclass(frozen=True)
class PastErrors(Wrapper):
    """A t interval on logs, whose scale is the root mean square of the earlier errors."""

    keep_own: bool = False  # Leave alone a forecast that came with an interval.

    def fit(self, history: History) -> Fitted:
        outcome = forecast(self.model, history)
        made = outcome.distribution
        if self.keep_own and made.interval != "borrowed":
            return outcome.fitted
        earlier = history.earlier()
        points, runs = past_points(self.model, earlier), np.array([run for _, run in earlier])
        if np.count_nonzero(~np.isnan(points)) >= _FEWEST_ERRORS:
            made = replace(made, quantile=around(made.point, runs, points), interval="hindcast")
        else:
            made = made.noting(
                f"With fewer than {_FEWEST_ERRORS} earlier hindcasts, the interval is {made.interval}."
            )
        return replace(outcome.fitted, predict=lambda _: made)


@dataclass(frozen=True)
class Calibrated(PastErrors):
    pass
