"""What every model does: `fit(history)`, then `predict(rows)`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from bridge.arrays import Floats
from bridge.core.distribution import Distribution
from bridge.core.history import History
from bridge.engines.estimate import Estimate
from bridge.engines.spec import Spec
from bridge.errors import BridgeError, ModelError
from bridge.r.tasks import Task
from bridge.tables.rows import Rows


@dataclass(frozen=True, eq=False)
class RegressionFit:
    """What diagnostics need of a fitted formula."""

    spec: Spec | None
    estimate: Estimate
    train: Rows


@dataclass(frozen=True, eq=False)
class Fitted:
    # Takes the forecast year's row, `history.rows`.
    predict: Callable[[Rows], Distribution]
    # What ran, for the record: the engine, the family and method, what was chosen.
    about: Mapping[str, object] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    # R code that recomputes the point forecast from `rows`, `train` and `new`.
    recipe: Callable[[], str | None] = lambda: None
    # The fitted run for each row of `history.known`, where the model has such a thing.
    past: Callable[[], Floats] | None = None
    regression: RegressionFit | None = None


class Model(ABC):
    """A model is a frozen dataclass of settings, so equal models share their forecasts."""

    @abstractmethod
    def fit(self, history: History) -> Fitted: ...

    def columns(self) -> tuple[str, ...]:
        """The columns that it reads, besides the target."""
        return ()

    def optional_columns(self) -> tuple[str, ...]:
        """Columns whose absence fails this model alone, with a reason, and not the run."""
        return ()

    def check(self, target: str) -> None:
        """Refuse settings that can never forecast this target."""
        return

    @property
    def uses_r(self) -> bool:
        """Whether `fit` may need R. The loop then starts R early, and asks for `requests`."""
        return False

    def requests(self, history: History) -> Iterable[Task]:
        """The work in R that `fit` will ask for, so that the loop can send it in one batch."""
        return ()


@dataclass(frozen=True, eq=False)
class Outcome:
    fitted: Fitted
    distribution: Distribution


def forecast(model: Model, history: History) -> Outcome:
    """Fit and predict, once for each model and training window."""

    def compute() -> Outcome:
        try:
            fitted = model.fit(history)
            distribution = fitted.predict(history.rows)
        except np.linalg.LinAlgError:
            raise ModelError("The fit is singular.\nUse fewer terms, or more years.") from None
        if not np.isfinite(distribution.point):
            raise ModelError("The forecast is not a finite number.\nCheck the covariates' values.")
        return Outcome(fitted, distribution)

    return history.memo(model, compute)


def past_points(model: Model, earlier: list[tuple[History, float]]) -> Floats:
    """The model's hindcasts for earlier years, NaN where it failed."""
    points = np.full(len(earlier), np.nan)
    for i, (history, _) in enumerate(earlier):
        try:
            points[i] = forecast(model, history).distribution.point
        except BridgeError:
            continue
    return points


def planned(model: Model, histories: Iterable[History]) -> list[Task]:
    """The model's requests. A fold that cannot even ask fails later, with its reason."""

    def ask(history: History) -> list[Task]:
        try:
            return history.memo(("requests", model), lambda: list(model.requests(history)))
        except BridgeError:
            return []

    if not model.uses_r:
        return []
    # Nested models ask for the same earlier folds again and again.
    return list(dict.fromkeys(task for history in histories for task in ask(history)))
