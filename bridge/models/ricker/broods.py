"""Spawners and recruits by brood year, and the way back from broods to a return year."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from bridge.arrays import Floats, Ints, Mask
from bridge.core.age_sums import NO_FISH, add_ages
from bridge.core.distribution import Distribution, log_student
from bridge.core.history import History
from bridge.errors import BridgeError, ModelError, Remedy, listing
from bridge.models.gls import Line
from bridge.models.simple import needed_value
from bridge.notes import Kind, Note
from bridge.stocks.age_structure import by_brood, main_ages, mean_shares, row_totals
from bridge.stocks.prepare import shift


@dataclass(frozen=True, eq=False)
class Broods:
    """Arrays run over the rows of `history.known`, here read as brood years.

    A table without ages is already by brood: it has one age class, which returns in its own row.
    """

    history: History
    spawners: Floats
    recruits: Floats  # NaN until all the main ages have returned.
    main: Mask
    shares: Floats
    lags: Ints

    @classmethod
    def of(cls, history: History, hindsight: Collection[str] = ()) -> "Broods":
        return history.memo(("broods", *hindsight), lambda: cls._build(history, hindsight))

    @classmethod
    def _build(cls, history: History, hindsight: Collection[str]) -> "Broods":
        if history.spawners is None:
            raise ModelError(
                f"It needs spawners, and the table has none.\nName them with {Remedy('spawners')}."
            )
        spawners = history.known.numbers(history.spawners)
        if not history.ages:
            zero = ((spawners == 0) | (history.values == 0)) & ~np.isnan(spawners + history.values)
            if zero.any():
                at, known = int(np.argmax(zero)), history.known
                name = history.spawners if spawners[at] == 0 else history.target
                raise BridgeError(
                    f"{known.place(at)}: {name} is 0{known.when(at)}, "
                    "so the log of recruits per spawner is undefined.\n"
                    "Correct the value, or leave the cell blank to skip that year."
                )
            one = np.ones(1)
            return cls(history, spawners, history.values, one > 0, one, np.zeros(1, dtype=int))
        fish = by_brood(history.fish, history.ages)
        main = cls.of(history.hindsight()).main if "main_ages" in hindsight else main_ages(fish)
        recruits = row_totals(fish, main)
        shares = mean_shares(fish[(recruits > 0) & (spawners > 0)])
        if "age_shares" in hindsight:
            shares = cls.of(history.hindsight()).shares
        return cls(
            history, spawners, recruits, main, shares, np.array([a.total for a in history.ages])
        )

    @property
    def productivity(self) -> Floats:
        """log(R/S), NaN where it is unknown or undefined."""
        usable = (self.recruits > 0) & (self.spawners > 0)
        return np.log(np.where(usable, self.recruits, np.nan) / np.where(usable, self.spawners, 1))

    @property
    def notes(self) -> tuple[Note, ...]:
        zero = ((self.recruits == 0) | (self.spawners == 0)) & ~np.isnan(self.recruits)
        if not zero.any():
            return ()
        years = listing(self.history.known.labels[zero])
        text = f"Left out of the fit: brood {years}, with no spawners or no recruits."
        return (Note(Kind.LEFT_OUT, text),)

    def at_entry(self, yearly: Floats) -> Floats:
        """A yearly index in each brood's first summer at sea, weighted over its smolt ages.

        Only years before the forecast count. Without ages, the row's own value is used.
        """
        if not self.history.ages:
            return yearly
        yearly = np.where(self.history.known.labels == self.history.year, np.nan, yearly)
        total, weight = np.zeros((2, len(yearly)))
        for age, share in zip(self.history.ages, self.shares, strict=True):
            at_sea = shift(yearly[::-1], (age.freshwater or 0) + 1)[::-1]
            total += share * np.nan_to_num(at_sea)
            weight += share * ~np.isnan(at_sea)
        return total / np.where(weight > 0, weight, np.nan)

    def returns(self, line: Line, correct: bool) -> Distribution:
        """R = S exp(fit + σ²/2) for each brood, spread over return years by the mean age shares."""
        history = self.history
        median = self.spawners * np.exp(np.minimum(line.mean, 50.0))
        recruits = median * np.exp(correct * line.variance / 2)
        centre = "mean" if correct else "median"
        if not history.ages:
            needed_value(history.rows, str(history.spawners))
            at = history.at
            spread = log_student(median[at], line.sd[at], line.df)
            return Distribution(recruits[at], spread, centre, is_corrected=correct)
        past = self.past(line, correct)
        # An age's share varies from brood to brood, on top of the error in the brood's size.
        offset = 0.01 * np.nanmean(self.recruits)
        fish = by_brood(history.fish, history.ages)
        share_errors = np.log((fish + offset) / (np.outer(self.recruits, self.shares) + offset))
        counts = np.maximum((~np.isnan(share_errors)).sum(axis=0) - 1, 1)
        share_variance = np.nansum(share_errors**2, axis=0) / counts
        parts = {}
        for i, age in enumerate(history.ages):
            brood, point = history.at - age.total, past[history.at, i]
            if np.isnan(point) and self.main[i] and age.counted:
                raise ModelError(
                    f"It needs spawners for {history.year - age.total}, the brood of age {age.label}."
                )
            parts[age.label] = NO_FISH
            if point > 0:
                sd = np.sqrt(line.sd[brood] ** 2 + share_variance[i])
                spread = log_student(median[brood] * self.shares[i], sd, line.df)
                parts[age.label] = Distribution(point, spread, centre, is_corrected=correct)
        return add_ages(parts, past, history)

    def past(self, line: Line, correct: bool) -> Floats:
        """The fitted fish by return year and age."""
        recruits = self.spawners * np.exp(np.minimum(line.mean + correct * line.variance / 2, 50.0))
        return np.column_stack([shift(recruits, lag) for lag in self.lags]) * self.shares
