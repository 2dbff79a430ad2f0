"""What a native fit needs in order to predict."""

import pickle
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from bridge.arrays import Floats
from bridge.engines.families import Link
from bridge.formula.design import Design
from bridge.tables.rows import Rows


@dataclass(frozen=True, eq=False)
class LinearFit:
    """A coefficient that repeats others is 0, with no variance."""

    design: Design
    link: Link
    coefficients: Floats
    covariance: Floats
    means: Floats  # Of the model matrix's columns, about which R centres a term.

    def __reduce__(self) -> tuple[Any, ...]:
        """A design holds closures, which plain pickle cannot store."""
        import cloudpickle

        return _unpickled, (cloudpickle.dumps(vars(self)),)

    def matrix(self, new: Rows, exclude: Collection[str] = ()) -> Floats:
        return np.asarray(self.design.matrix(new) * ~np.isin(self.design.owners, list(exclude)))

    def _combine(self, x: Floats) -> tuple[Floats, Floats]:
        return x @ self.coefficients, np.sqrt(np.sum(x @ self.covariance * x, axis=1))

    def predict(self, new: Rows, on_link: bool, exclude: Collection[str]) -> tuple[Floats, Floats]:
        link, se = self._combine(self.matrix(new, exclude))
        link = link + self.design.offset(new)
        if on_link:
            return link, se
        return self.link.inverse(link), se * np.abs(self.link.slope(link))

    def terms(self, new: Rows) -> dict[str, tuple[Floats, Floats]]:
        centred = self.design.matrix(new) - self.means * self.design.terms.intercept
        owners = np.array(self.design.owners)
        labels = [label for label in dict.fromkeys(self.design.owners) if label != "(Intercept)"]
        return {label: self._combine(centred * (owners == label)) for label in labels}


def _unpickled(data: bytes) -> LinearFit:
    return LinearFit(**pickle.loads(data))
