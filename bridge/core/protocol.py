"""What every model does: `fit(history)` gives the distribution of that year's run."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bridge.arrays import Floats
from bridge.core.distribution import Distribution
from bridge.core.history import History
from bridge.engines.estimate import Estimate
from bridge.engines.spec import Spec
from bridge.errors import BridgeError, ModelError
from bridge.formula.formula import Formula
from bridge.notes import Note
from bridge.r.tasks import Task
from bridge.stocks.ages import Age
from bridge.tables.rows import Rows


@dataclass(frozen=True, eq=False)
class RegressionFit:
    """What diagnostics need of a fitted formula."""

    spec: Spec | None
    estimate: Estimate
    train: Rows


@dataclass(frozen=True)
class Cause:
    """One step of a forecast's explanation."""

    name: str
    point: float  # The forecast, once this and the earlier causes are heeded.


@dataclass(frozen=True, eq=False)
class Fitted:
    """One model, fitted for one year."""

    distribution: Distribution
    # What ran, for the record: the engine, the family and method, what was chosen.
    about: Mapping[str, object] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    # The fitted run for each row of `history.known`, where the model has such a thing.
    past: Floats | None = None
    regression: RegressionFit | None = None
    # An ensemble's members, by name.
    members: Mapping[str, "Fitted"] = field(default_factory=dict)
    causes: tuple[Cause, ...] = ()  # Only the run's own forecast is explained.


class Model(ABC):
    """A model is a frozen dataclass of settings, so equal models share their forecasts.

    A model that is built on others lists them in `parts`. Every question below is then passed on
    to them, so no code needs to know what kind of model it holds.
    """

    @abstractmethod
    def fit(self, history: History) -> Fitted: ...

    def r_code(self, history: History) -> str | None:
        """R code that recomputes the point forecast from `rows`, `train` and `new`."""
        return None

    def age_r_code(self, history: History, age: Age) -> str | None:
        """The same for one age class."""
        return None

    def parts(self) -> tuple["Model", ...]:
        return ()

    def columns(self) -> tuple[str, ...]:
        """The columns that it cannot do without."""
        return tuple(name for part in self.parts() for name in part.columns())

    def optional_columns(self) -> tuple[str, ...]:
        """Columns whose absence is this model's own affair, and does not stop the run."""
        return tuple(name for part in self.parts() for name in part.optional_columns())

    def candidate_columns(self) -> tuple[str, ...]:
        """Columns that the user listed for it to choose among."""
        return tuple(name for part in self.parts() for name in part.candidate_columns())

    def outside_columns(self) -> tuple[str, ...]:
        """Columns that it takes as someone else's forecast."""
        return tuple(name for part in self.parts() for name in part.outside_columns())

    def formulas(self) -> tuple[Formula, ...]:
        """The formulas that it always fits."""
        return tuple(formula for part in self.parts() for formula in part.formulas())

    def check(self, target: str) -> None:
        """Refuse settings that can never forecast this target."""
        for part in self.parts():
            part.check(target)

    @property
    def is_outside(self) -> bool:
        """Whether its point forecast is someone else's, for the others to be compared with."""
        return False

    @property
    def is_auto(self) -> bool:
        """Whether it is the default model, which is put forward unless it is clearly beaten."""
        return False

    @property
    def is_by_age(self) -> bool:
        """Whether it fits another model to each age."""
        return False

    @property
    def takes_covariates(self) -> bool:
        """Whether it uses the stock's covariates without naming them."""
        return any(part.takes_covariates for part in self.parts())

    @property
    def takes_candidates(self) -> bool:
        """Whether it may pick any column that is not hidden from it."""
        return any(part.takes_candidates for part in self.parts())

    @property
    def uses_r(self) -> bool:
        """Whether `fit` may need R. The loop then starts R early, and asks for `requests`."""
        return any(part.uses_r for part in self.parts())

    @property
    def is_repeatable(self) -> bool:
        """Whether equal settings and data always give the same forecast. A user's code may not."""
        return all(part.is_repeatable for part in self.parts())

    @property
    def precision(self) -> float:
        """How far, as a share, another processor may move its numbers. It is 0 for a direct fit."""
        return max((part.precision for part in self.parts()), default=0.0)

    def requests(self, history: History) -> Iterable[Task]:
        """The work in R that `fit` will ask for, so that the loop can send it in one batch."""
        return ()

    def searches(self) -> tuple["Searching", ...]:
        """The searches among predictors that it makes. Each adds its own tables to a run."""
        return tuple(search for part in self.parts() for search in part.searches())

    def in_hindsight(self, history: History) -> "Model":
        """This model with its searches' choices for `history` held fixed."""
        return self


class Searching(Model):
    """A model that scores many sets of predictors."""

    def searches(self) -> tuple["Searching", ...]:
        return (self,)

    @abstractmethod
    def leaders_table(self, history: History) -> tuple[pd.DataFrame, tuple[Note, ...]]:
        """The best sets, and what there is to say of the search."""

    def table_requests(self, history: History) -> Iterable[Task]:
        """The work in R that `leaders_table` will ask for."""
        return ()

    @abstractmethod
    def best_score(self, history: History) -> float: ...

    @abstractmethod
    def free_columns(self, history: History) -> list[str]:
        """The columns that it may take or leave."""


def forecast(model: Model, history: History) -> Fitted:
    """Fit, once for each model and training window."""

    def compute() -> Fitted:
        try:
            fitted = model.fit(history)
        except np.linalg.LinAlgError:
            raise ModelError("The fit is singular.\nUse fewer terms, or more years.") from None
        if not np.isfinite(fitted.distribution.point):
            raise ModelError("The forecast is not a finite number.\nCheck the covariates' values.")
        return fitted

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
