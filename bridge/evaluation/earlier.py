"""The outcomes that earlier runs in this process got from the same data, settings and versions."""

import hashlib
import pickle
from collections.abc import Hashable, Mapping
from functools import cached_property

from bridge import reuse
from bridge.core.history import Archive, Fold
from bridge.core.protocol import Model, planned
from bridge.evaluation.folds import Plan
from bridge.evaluation.outcomes import Outcome


class Earlier:
    def __init__(self, archive: Archive, plan: Plan, folds: Mapping[str, list[Fold]]) -> None:
        self._archive, self._plan, self._folds = archive, plan, folds
        self._keys: dict[tuple[str, str], Hashable] = {}
        self._in_r: set[str] = set()
        self.found: dict[tuple[str, str], list[Outcome]] = {}  # By stock and model.

    @cached_property
    def _digest(self) -> bytes:
        one = self._archive
        given = (one.stocks, one.steps, one.companions, one.seed, one.keep_fits, one.defaults)
        return hashlib.sha256(pickle.dumps(given)).digest()

    def recall(self, models: Mapping[str, Model]) -> None:
        """A model that needs R is known by the workers that made its fits, so those come first."""
        archive = self._archive
        if not archive.r.reuses:
            return
        self._in_r |= {name for name, model in models.items() if model.uses_r}
        for stock, folds in self._folds.items():
            histories = [archive.history(stock, fold) for fold in folds]
            for name, model in models.items():
                workers = archive.r.makers(planned(model, histories))
                if not model.is_repeatable or (model.uses_r and not workers):
                    continue
                key = self._keys[stock, name] = (
                    self._digest,
                    self._plan,
                    stock,
                    name,
                    model,
                    workers,
                )
                if outcomes := reuse.kept.get(key):
                    self.found[stock, name] = outcomes

    def keep(self, stock: str, name: str, outcomes: list[Outcome]) -> None:
        """A failure in R may be a crash or a time limit, which need not happen again."""
        may_differ = name in self._in_r and any(outcome.error for outcome in outcomes)
        if (stock, name) in self._keys and not may_differ:
            reuse.kept.put(self._keys[stock, name], outcomes)
