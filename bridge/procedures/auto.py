"""The default model."""

from dataclasses import dataclass

from bridge.models.history import History
from bridge.models.protocol import Fitted, Model
from bridge.models.simple import Lag, RecentMean
from bridge.procedures.ensemble import Ensemble


@dataclass(frozen=True)
class Auto(Model):
    covariates: tuple[str, ...] | None = None

    def fit(self, history: History) -> Fitted:
        return Ensemble((("last_year", Lag(1)), ("mean(4)", RecentMean(4)))).fit(history)
