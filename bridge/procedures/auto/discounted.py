"""Regressions that discount old years and shrink their slopes toward usual values.

They are fitted to all age classes at once. Arrays have a row for each year, the forecast year
last, and a column for each age.
"""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from bridge.arrays import Floats
from bridge.stocks.ages import Age
from bridge.stocks.prepare import shift

# Fractions of the typical run that are added before taking logs, so that zeros and rare ages do
# not steer a fit. A younger age gets less, since a few jacks can say much.
_OFFSET, _SIBLING_OFFSET = 0.04, 0.1
_CEILING = 1.5  # No member forecasts more than this multiple of an age's record.


@dataclass(frozen=True)
class Discounted:
    slopes: Mapping[str, float]  # Each predictor, and the slope that it is shrunk toward.
    _: KW_ONLY
    strength: float  # That slope counts for this many years of data.
    discount: float  # A year's weight, relative to the year after it.
    drift: float = 0.0  # Add the mean of past residuals, discounted at this rate.
    root: bool = False  # Fit square roots, which heed big years more than logs do.


@dataclass(frozen=True, eq=False)
class Predictors:
    fish: Floats
    offset: float
    shares: Floats
    logs: Mapping[str, Floats]

    @classmethod
    def of(
        cls, fish: Floats, runs: Floats, ages: Sequence[Age], spawners: Floats | None
    ) -> "Predictors":
        """Without `ages`, `fish` is the run in one column."""
        known = ~np.isnan(runs)
        fish = np.where(known[:, None], np.nan_to_num(fish), np.nan)
        floor = 1e-4 * runs[known].mean()
        weights = 0.9 ** np.flatnonzero(known[::-1])[::-1]
        typical = float(np.exp(weights @ np.log(runs[known] + floor) / weights.sum()))
        shares = (fish[known] / (runs[known, None] + floor)).mean(axis=0)
        own = np.log(fish + _OFFSET * typical)
        logs = {f"lag {years}": shift(own, years) for years in range(1, 6 if not ages else 2)}
        if ages:
            small = typical * np.maximum(_SIBLING_OFFSET * shares, 1e-4)
            parents = runs if spawners is None or not np.nansum(spawners) > 0 else spawners
            parents = np.log(parents + 0.01 * np.nanmean(parents))
            totals = np.array([age.total for age in ages])
            smolts = np.array([age.freshwater or 0 for age in ages])
            younger, same = totals[:, None] - totals, smolts[:, None] == smolts
            entered_later = younger - (smolts[:, None] - smolts)

            def pooled(which: np.ndarray, years: int) -> Floats:
                sums = (fish + small) @ which.T
                return shift(np.log(np.where(which.any(axis=1), sums, np.nan)), years)

            logs |= {
                "sibling": pooled(same & (younger == 1), 1),
                "second sibling": pooled(same & (younger == 2), 2),
                "same smolt year": pooled(~same & (entered_later == 1), 1),
                "parents": np.column_stack([shift(parents, total) for total in totals]),
                "cycle": np.column_stack(
                    [shift(own[:, i], total) for i, total in enumerate(totals)]
                ),
            }
        return cls(fish, _OFFSET * typical, shares, logs)

    def forecast(self, member: Discounted) -> tuple[Floats, Floats]:
        """Each age's forecast, and its residual variance on the member's scale."""
        x = np.stack([self.logs[name] for name in member.slopes] or [np.nan * self.fish], axis=-1)
        if member.root:
            y, x = np.sqrt(self.fish), np.exp(x / 2)
            x = x * _mean(y)[:, None] / _mean(x)
            centre, variance = _ridge(x, y, member)
            fish = np.maximum(centre, 0) ** 2
        else:
            centre, variance = _ridge(x, np.log(self.fish + self.offset), member)
            fish = self.to_fish(centre, variance, self.offset)
        return within_reason(fish, self.fish), variance

    def to_fish(self, centre: Floats, variance: Floats, offset: float) -> Floats:
        """From logs. The median of a sum of ages lies above the sum of their medians."""
        lift = 0.6 * (1 - self.shares @ self.shares) * np.minimum(variance, 1) / 2
        return np.asarray(np.exp(np.minimum(centre + lift, 700)) - offset)


def within_reason(forecast: Floats, past: Floats) -> Floats:
    """Not below zero, nor far above the record."""
    return np.asarray(np.clip(forecast, 0, _CEILING * np.fmax.reduce(past, axis=0)))


def _mean(values: Floats) -> Floats:
    return np.asarray(
        np.nansum(values, axis=0) / np.maximum((~np.isnan(values)).sum(axis=0), 1) + 1e-300
    )


def _ridge(x: Floats, y: Floats, member: Discounted) -> tuple[Floats, Floats]:
    """A predictor counts as average in a year when it is blank, and not at all if it is blank now."""
    weights = member.discount ** np.arange(len(y))[::-1, None] * ~np.isnan(y)
    total = weights.sum(axis=0)
    level = (weights * np.nan_to_num(y)).sum(axis=0) / total
    y = np.nan_to_num(y - level)
    x_weights = weights[..., None] * ~np.isnan(x)
    x_total = x_weights.sum(axis=0)
    x = x - (x_weights * np.nan_to_num(x)).sum(axis=0) / np.where(x_total > 0, x_total, np.nan)
    x = (np.nan_to_num(x) * ~np.isnan(x[-1])).transpose(1, 0, 2)
    weighted = (x * weights.T[..., None]).transpose(0, 2, 1)
    gram, moments = weighted @ x, (weighted @ y.T[..., None])[..., 0]
    y_variance = (weights * y**2).sum(axis=0) / total
    x_variance = np.diagonal(gram, axis1=1, axis2=2) / total[:, None]
    varies = x_variance > 1e-12 * y_variance[:, None] + 1e-300
    x_variance = np.where(varies, x_variance, 1.0)
    # The usual slopes are in units of standard deviations.
    usual = np.array([*member.slopes.values()] or [0.0]) * np.minimum(
        np.sqrt(y_variance[:, None] / x_variance), 2
    )
    penalty = member.strength * x_variance
    slopes = np.linalg.solve(
        gram + penalty[..., None] * np.eye(x.shape[2]),
        (moments + penalty * usual * varies)[..., None],
    )
    fitted = (x @ slopes)[..., 0].T
    drift = np.zeros(y.shape[1])
    if member.drift:
        recent = (weights > 0)[:-1] * member.drift ** np.arange(len(y) - 1)[::-1, None]
        drift = (recent * (y - fitted)[:-1]).sum(axis=0) / (recent.sum(axis=0) + 1)
    return level + fitted[-1] + drift, (weights * (y - fitted) ** 2).sum(axis=0) / total
