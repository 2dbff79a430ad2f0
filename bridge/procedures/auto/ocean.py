"""Move a forecast by how warm the sea was when its fish entered it.

One slope serves all of a run's stocks, since they miss together. It is learned from the model's own
earlier errors, so it takes only what siblings and covariates have not already told.
"""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from bridge.core.distribution import Distribution, log_offset
from bridge.core.history import History
from bridge.core.protocol import Cause, Fitted, forecast
from bridge.errors import BridgeError
from bridge.formula import rcode
from bridge.notes import Kind, Note
from bridge.procedures.calibrated import Wrapper

COLUMN = "PDO at entry"

# A high PDO goes with poor survival south of Alaska, and good survival in it (Mantua et al. 1997).
_USUAL_SLOPES = {"south": -0.1, "north": 0.05}
_PRIOR_YEARS = 10.0
_ALREADY_TOLD = 0.25  # How much the sea counts where siblings or covariates may carry its news.


@dataclass(frozen=True)
class WithOcean(Wrapper):
    region: str

    def _signal(self, history: History) -> float:
        """The PDO's departure from its recent mean, averaged over the ages of the forecast."""
        made = forecast(self.model, history).distribution
        # Counts of young fish and of parents say nothing of the sea. Other covariates may.
        informed = set(history.covariates) - {*history.smolts, history.spawners}
        if not history.ages:
            return _value(history, COLUMN) * (_ALREADY_TOLD if informed else 1.0)
        signal = 0.0
        for age in (age for age in history.ages if age.counted and made.point > 0):
            share = made.ages[age.label].point / made.point
            weight = _ALREADY_TOLD if age.sibling(history.ages) else 1.0
            signal += share * weight * _value(history, f"{COLUMN}_{age.label}")
        return signal

    def _slope(self, histories: list[History]) -> float:
        """Each earlier year counts once, however many stocks it has."""
        by_year = defaultdict(list)
        for history in histories:
            for earlier, run in history.earlier():
                with suppress(BridgeError):
                    by_year[earlier.year].append(self._evidence(earlier, run))
        product, square = sum((np.mean(one, axis=0) for one in by_year.values()), np.zeros(2))
        return float(
            (product + _PRIOR_YEARS * _USUAL_SLOPES[self.region]) / (square + _PRIOR_YEARS)
        )

    def _evidence(self, history: History, run: float) -> tuple[float, float]:
        def compute() -> tuple[float, float]:
            point, signal = forecast(self.model, history).distribution.point, self._signal(history)
            offset = log_offset(np.append(history.values, [run, point]))
            return signal * float(np.log((run + offset) / (point + offset))), signal**2

        return history.memo(("evidence", self), compute)

    def _factor(self, history: History) -> float:
        slope = history.across_stocks(("slope", self), self._slope)
        return float(np.exp(slope * self._signal(history)))

    def fit(self, history: History) -> Fitted:
        fitted, factor = forecast(self.model, history), self._factor(history)
        made = _times(fitted.distribution, factor)
        if history.final and factor != 1:
            sea = "warmer" if self._signal(history) > 0 else "cooler"
            text = (
                f"By the PDO, the sea was {sea} than in recent years when these fish entered it. That moves "
                f"the forecast by {100 * (factor - 1):+.0f}%."
            )
            made = made.noting(Note(Kind.FIT, text))
            sea_cause = Cause("The sea: the PDO when these fish entered it", made.point)
            fitted = replace(fitted, causes=(*fitted.causes, sea_cause))
        return replace(fitted, distribution=made, about={**fitted.about, "ocean": factor})

    def r_code(self, history: History) -> str:
        return rcode.Code(f"{rcode.literal(self._factor(history))} * {self.model.r_code(history)}")


def _value(history: History, column: str) -> float:
    """An index that was not published in time says nothing."""
    rows = history.rows
    return float(np.nan_to_num(rows.numbers(column)[0])) if column in rows.columns else 0.0


def _times(made: Distribution, factor: float) -> Distribution:
    return replace(
        made,
        point=made.point * factor,
        quantile=lambda p: made.quantile(p) * factor,
        ages={label: _times(part, factor) for label, part in made.ages.items()},
    )
