"""What was known when. This is the only code that cuts the future from a stock's data."""

import zlib
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from bridge.arrays import Floats, Mask
from bridge.errors import BridgeError
from bridge.options.editions import LATEST, Defaults
from bridge.r.batches import Session
from bridge.stocks.age_structure import run_totals
from bridge.stocks.joins import lay_out
from bridge.stocks.prepare import Step
from bridge.stocks.roles import young_fish_among
from bridge.stocks.series import Series
from bridge.tables.rows import Rows

T = TypeVar("T")

# A hindcast made only to weigh or calibrate a model needs this many years before it.
FEWEST_TRAINING_YEARS = 5


class Fold(NamedTuple):
    """One year to forecast, and the years that may be used for it."""

    year: int
    scheme: str = "hindcast"  # Or "loo", or "forecast" for the run's own forecast.
    window: int | None = None  # Train on at most this many earlier years.
    through: int | None = None  # For "loo", the last year that may be trained on.


@lru_cache(maxsize=1024)
def _hindcast_fold(year: int, window: int | None) -> Fold:
    """Each fold asks for all the earlier ones, so they are not made anew each time."""
    return Fold(year, window=window)


class Memo:
    """Results by key. A failure is kept too, and raised again."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, Any] = {}

    def __call__(self, key: Hashable, compute: Callable[[], T]) -> T:
        if (found := self._kept.get(key, self)) is self:
            try:
                found = compute()
            except BridgeError as error:
                found = type(error)(str(error))
            self._kept[key] = found
        if isinstance(found, BridgeError):
            raise type(found)(str(found))
        return found  # type: ignore[no-any-return]


class Archive:
    """Every stock's whole record. Models never see it; they get a `History` cut from it."""

    def __init__(
        self,
        stocks: Mapping[str, Series],
        *,
        steps: Mapping[str, Sequence[Step]] | None = None,
        companions: Mapping[str, Series] | None = None,
        r: Session | None = None,
        seed: int = 1,
        keep_fits: bool = False,
        defaults: Defaults = LATEST,
    ) -> None:
        """`steps` has each stock's prepare steps that are fitted again in every fold."""
        self.stocks, self.steps, self.companions = stocks, steps or {}, companions or {}
        self.r = r or Session()
        self.seed, self.keep_fits, self.defaults = seed, keep_fits, defaults
        self._histories: dict[str, dict[Fold, History]] = {}
        self.shared = Memo()

    def with_stocks(self, stocks: Mapping[str, Series]) -> "Archive":
        """The same settings, for other values of the same stocks."""
        other = copy(self)  # A copy has none of this one's fits, as `__getstate__` shows.
        other.stocks = stocks
        return other

    def release(self, stock: str) -> None:
        """Free a finished stock's fits. What other stocks need of it is kept in `shared`."""
        self._histories.pop(stock, None)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_histories": {}, "shared": Memo()}

    def history(self, stock: str, fold: Fold) -> "History":
        made = self._histories.setdefault(stock, {})
        if fold not in made:
            made[fold] = History(self, self.stocks[stock], fold, self.steps.get(stock, ()))
        return made[fold]

    def hindcasts(self, stock: str, years: Iterable[int], window: int | None) -> list["History"]:
        made = self._histories.setdefault(stock, {})
        folds = (_hindcast_fold(year, window) for year in years)
        return [made.get(fold) or self.history(stock, fold) for fold in folds]


class History:
    """One stock's data as they stood before one year's run."""

    def __init__(
        self, archive: Archive, series: Series, fold: Fold, steps: Sequence[Step] = ()
    ) -> None:
        self._archive, self._series, self._fold, self._steps = archive, series, fold, steps
        self.stock, self.region = series.stock, series.region
        self.time, self.target = series.time, series.target
        self.ages, self.spawners = series.ages, series.spawners
        self.outcomes = series.outcomes
        self.covariates, self.candidates = series.covariates, series.candidates
        self.year, self.horizon = fold.year, series.horizon
        self.window = fold.window
        self.final = fold.scheme == "forecast"
        self.keep_fits = self.final and archive.keep_fits
        self.r, self.defaults = archive.r, archive.defaults
        self.memo = Memo()

    @cached_property
    def known(self) -> Rows:
        """An unbroken run of years that includes the forecast year, whose outcomes are blank."""
        series, fold = self._series, self._fold
        start = int(series.rows.labels[0])
        first, last = min(start, self.year), max(self.year, fold.through or self.year)
        rows = series.rows.take(slice(max(last - start + 1, 0)))
        if len(rows) < last - first + 1:
            rows = lay_out(rows, self.time, first, last)
        rows = self._without_outcomes(rows, series.outcomes)
        if self.ages:  # Even which ages a total must wait for is judged from the past alone.
            fish = np.column_stack([rows[age.column] for age in self.ages])
            rows = self._without_outcomes(
                rows.assign({self.target: run_totals(fish, self.ages)}), [self.target]
            )
        in_window = rows.labels >= (self.year - fold.window if fold.window else first)
        for step in self._steps:
            rows = rows.assign(step.apply(rows, in_window & ~self._unknown(rows, self.horizon)))
            rows = self._without_outcomes(rows, series.outcomes.intersection(step.writes))
        rows = replace(rows, hidden=series.rows.hidden)
        return rows if in_window.all() else rows.take(in_window)

    def _unknown(self, rows: Rows, years: int) -> Mask:
        return (rows.labels > self.year - years) & (rows.labels <= self.year)

    def _without_outcomes(self, rows: Rows, names: Iterable[str]) -> Rows:
        blanked = {}
        for name in names:
            if name in rows.columns:  # A step may not have made it yet.
                last = self.year - int(rows.labels[0])
                first = max(last - self._series.leads[name] + 1, 0)
                values = blanked[name] = rows[name].copy()
                values[first : last + 1] = np.nan if values.dtype == float else None
        return rows.assign(blanked)

    @cached_property
    def _real_forecast(self) -> Rows | None:
        """The rows of the run's own forecast. Only which of their cells are blank may be used."""
        if self._series.year is None:
            return None
        fold = Fold(self._series.year, "forecast", self._fold.window)
        try:
            return self._archive.history(self.stock, fold).known
        except BridgeError:
            return None

    def years_lacking(self, name: str) -> int:
        """For how many years, up to its own, the run's own forecast has no value of a column."""

        def count() -> int:
            real = self._real_forecast
            if real is None or name not in real.columns:
                return 0
            return len(real) - 1 - int(np.flatnonzero(real.complete([name])).max(initial=-1))

        return self._archive.shared(("lacking", self.stock, name, self._fold.window), count)

    def has_gaps(self, name: str) -> bool:
        """Whether the run's own forecast lacks a column in any year that it is fitted to."""

        def look() -> bool:
            real = self._real_forecast
            if real is None or name not in real.columns:
                return False
            return bool((real.complete([self.target]) & ~real.complete([name])).any())

        return self._archive.shared(("gaps", self.stock, name, self._fold.window), look)

    def available(self, name: str) -> Floats:
        """A column, without the latest years that the run's own forecast lacks.

        A model that can do without a column reads it here. Its hindcasts then do without it
        too, so that its track record belongs to the forecast that is made.
        """
        values, years = self.known.numbers(name), self.years_lacking(name)
        return np.where(self._unknown(self.known, years), np.nan, values) if years else values

    @cached_property
    def smolts(self) -> tuple[str, ...]:
        """The counts of young fish. A guess is made from this fold's earlier years alone."""
        series = self._series
        if not series.perhaps_smolts:
            return series.smolts
        past = series.rows.labels < self.year

        def values(name: str) -> Floats:
            if name in series.rows.columns:
                return series.rows.numbers(name)[past]
            return self.known.numbers(name)[self.known.labels < self.year]

        return young_fish_among({name: values(name) for name in series.perhaps_smolts})

    @cached_property
    def at(self) -> int:
        """The forecast year's position in `known`."""
        return self.year - int(self.known.labels[0])

    @cached_property
    def values(self) -> Floats:
        """The target, for each row of `known`."""
        return self.known.numbers(self.target)

    @cached_property
    def fish(self) -> Floats:
        """Fish by age, with a row for each row of `known` and a column for each of `ages`."""
        return np.column_stack([self.known[age.column] for age in self.ages])

    @cached_property
    def train(self) -> Rows:
        """The years whose run is known."""
        return self.known.take(~np.isnan(self.values))

    @cached_property
    def rows(self) -> Rows:
        """The one row to forecast."""
        return self.known.take(slice(self.at, self.at + 1))

    @property
    def seed(self) -> int:
        """The same for this stock and year, whichever process or order they are run in."""
        return zlib.crc32(f"{self._archive.seed} {self.stock} {self.year}".encode()) >> 1

    @property
    def run_seed(self) -> int:
        return self._archive.seed

    def earlier(self, most: int | None = None) -> list[tuple["History", float]]:
        """The hindcasts of earlier years, oldest first, each with the run that then came."""
        return self._earlier[-most:] if most else self._earlier

    @cached_property
    def _earlier(self) -> list[tuple["History", float]]:
        whole = self._archive.history(self.stock, Fold(self.year)).train
        years = whole.labels[FEWEST_TRAINING_YEARS:].tolist()
        hindcasts = self._archive.hindcasts(self.stock, years, self.window)
        return list(
            zip(hindcasts, whole[self.target][FEWEST_TRAINING_YEARS:].tolist(), strict=True)
        )

    def looking_back(self) -> "History":
        """For a model that uses no later year, a leave-one-out fold is that year's hindcast."""
        is_alike = self._fold.scheme == "loo" and not self._steps and not self.ages
        return self._at_year(self.year) if is_alike else self

    @property
    def open_year(self) -> int:
        """The year after the record's last run. It says where a file ends, and nothing of its runs."""
        return int(self._series.observed_years[-1]) + 1

    def hindsight(self) -> "History":
        """The whole record, later years included. Only the options that copy a paper use it."""
        return self._archive.history(
            self.stock, Fold(int(self._series.rows.labels[-1]) + self.horizon)
        )

    def _at_year(self, year: int) -> "History":
        return self._archive.history(self.stock, Fold(year, window=self._fold.window))

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """A result that is the same in all of this stock's folds."""
        return self._archive.shared((key, self.stock), compute)

    def across_stocks(self, key: Hashable, compute: Callable[[list["History"]], T]) -> T:
        """A result that needs every stock's history before this year, worked out once for all."""

        def once() -> T:
            fold = Fold(self.year, window=self._fold.window)
            return compute([self._archive.history(s, fold) for s in sorted(self._archive.stocks)])

        return self._archive.shared((key, self.year, self._fold.window), once)

    def companions(self, key: Hashable, compute: Callable[[list["History"]], T]) -> T:
        """The same, for a second table's stocks in this stock's region."""

        def once() -> T:
            near = [s for s in self._archive.companions.values() if s.region == self.region]
            near = [replace(series, horizon=self.horizon) for series in near]
            return compute([History(self._archive, series, Fold(self.year)) for series in near])

        return self._archive.shared((key, self.region, self.year, self.horizon), once)

    def with_rows(self, known: Rows) -> "History":
        """The same fold over columns made from `known`, such as one age class and its sibling."""
        series = replace(
            self._series, rows=known, outcomes=frozenset({self.target}), ages=(), year=None
        )
        archive = Archive(
            {self.stock: series}, r=self.r, seed=self.run_seed, defaults=self.defaults
        )
        history = archive.history(self.stock, self._fold)
        history.known = known  # Its future is gone already.
        return history
