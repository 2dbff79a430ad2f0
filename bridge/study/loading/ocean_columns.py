"""Build the ocean predictors that a study names, if they would have been known in time."""

import datetime
from collections.abc import Collection, Iterable
from functools import partial

import numpy as np

from bridge.arrays import Floats
from bridge.errors import BridgeError, Remedy, choose, listing
from bridge.notes import Kind, Note
from bridge.ocean import indices as ocean
from bridge.ocean.files import Monthly
from bridge.ocean.seasons import Predictor, last_month
from bridge.options.editions import Defaults
from bridge.options.study import Indices
from bridge.procedures.auto.ocean import COLUMN as OCEAN_COLUMN
from bridge.stocks.counts import Day
from bridge.stocks.joins import with_columns
from bridge.stocks.lines import is_empty_line
from bridge.stocks.series import Series
from bridge.study.inputs import Inputs
from bridge.study.loading.cohorts import LifeStages, split_stage

# Years from ocean entry to the return of the usual age.
_YEARS_AT_SEA = {"coho": 1, "pink": 1, "sockeye": 2, "chum": 3, "chinook": 3}
_YEARS_AT_SEA |= {"steelhead": 2, "atlantic": 1}
_WINTERS = {"coho": 1, "pink": 0, "sockeye": 1, "chum": 0, "chinook": 0}  # In fresh water.
_WINTERS |= {"steelhead": 2, "atlantic": 2}
_SUMMER, _DECADE = Predictor("PDO.MJJ", "PDO", "MJJ", 1), Predictor("PDO.MJJ10", "PDO", "MJJ", 10)


class OceanColumns:
    def __init__(self, settings: Indices, inputs: Inputs, defaults: Defaults) -> None:
        for name in (*settings.versions, *settings.delays):
            choose(name, list(ocean.INDICES), "an index")
        self._settings, self._inputs, self._defaults = settings, inputs, defaults
        self._read: dict[str, Monthly] = {}
        self._pdo: dict[str, Monthly | None] = {}
        self.notes: list[Note] = []
        self.too_late: set[str] = set()

    @property
    def _lag(self) -> int:
        """A row's year less its year of ocean entry."""
        settings = self._settings
        if settings.entry_lag is not None:
            return settings.entry_lag
        return _YEARS_AT_SEA[settings.life_history or "coho"] - settings.return_lag

    def _version(self, name: str) -> str:
        asked = self._settings.versions.get(name, self._settings.version)
        return ocean.version_of(name, asked, self._defaults)

    def _delay(self, name: str) -> ocean.Delay:
        if name in self._settings.delays:
            return ocean.Delay(self._settings.delays[name])
        return ocean.delay_of(name, self._version(name), self._defaults)

    def _how_to_get(self, predictor: Predictor) -> str:
        """Advice for an index that ends too early."""
        index, version = predictor.index, self._version(predictor.index)
        own = f"add your own values to the table, as a column named {predictor.name}."
        if ocean.CURRENT not in ocean.INDICES[index].versions:
            return f"There is no later file of {index}, so {own}"
        if version != ocean.CURRENT:
            return f'Set versions = {{ {index} = "current" }} under [indices], or {own}'
        return f"Run `salmon-bridge indices --refresh {index}`. If it still ends there, {own}"

    def _index(self, name: str) -> Monthly:
        if name not in self._read:
            source, reader = ocean.locate(name, self._version(name))
            read = partial(ocean.read, source, reader)
            self._read[name] = read(self._inputs.source(source, read))
        return self._read[name]

    def add(
        self, series: Series, year: int, names: Iterable[str], required: Collection[str]
    ) -> Series:
        """Add those of `names` that are predictors and not columns already.

        One that comes too late or ends too early is an error if it is `required`. Otherwise it is
        only a candidate, and is named in a note.
        """
        absent = [name for name in dict.fromkeys(names) if name not in series.rows.columns]
        absent = [name for name in absent if not split_stage(name)]
        wanted = [predictor for name in absent if (predictor := Predictor.parse(name))]
        if not wanted:
            return series
        settings, columns = self._settings, {}
        if settings.entry_lag is None and settings.life_history is None:
            self._note(
                "Ocean indices are taken from the year before the run, as suits coho and pink salmon. "
                "For others, set life_history under [indices]."
            )
        deadline = Day.parse(settings.forecast_date).in_year(year + settings.return_lag)
        for predictor in wanted:
            delay = self._delay(predictor.index)
            if (published := predictor.published(year - self._lag, delay)) > deadline:
                if predictor.name in required:
                    raise BridgeError(
                        f"{predictor.name} for {year} is not published until {published}, after the "
                        f"forecast date, {deadline}.\nUse an earlier season, or change forecast_date "
                        "or delays under [indices]."
                    )
                self.too_late.add(predictor.name)
                continue
            index = self._index(predictor.index)
            values = columns[predictor.name] = predictor.values(
                index, series.rows.labels - self._lag
            )
            if np.isnan(values[series.rows.labels >= year]).all():
                ends = f"{predictor.index} ends in {last_month(index)}"
                if predictor.name in required:
                    raise BridgeError(
                        f"{ends}, so there is no {predictor.name} for {year}.\n"
                        + self._how_to_get(predictor)
                    )
                self._note(f"{ends}, too early for some of its seasons to forecast {year}.")
        if self.too_late:
            late = listing(sorted(self.too_late), most=12)
            self._note(f"Left out, as not published by {settings.forecast_date}: {late}.")
        return with_columns(series, columns)

    def earlier(self, predictor: Predictor, series: Series, year: int, back: int) -> Floats:
        """A predictor `back` years before each row. It is blank if it is not published in time."""
        deadline = Day.parse(self._settings.forecast_date).in_year(year)
        values = predictor.values(self._index(predictor.index), series.rows.labels - back)
        if predictor.published(year - back, self._delay(predictor.index)) <= deadline:
            return values
        self._note(
            f"{predictor.name} of {year - back} is not published by {deadline}, so the ages that "
            "need it are forecast without it."
        )
        return values * np.nan

    def with_ocean(self, series: Series, winters: int | None) -> Series:
        """Add what `auto` knows of the sea: the summer PDO at entry, less its mean before that."""
        species, year = self._settings.life_history, series.year
        if species is None:
            raise BridgeError(
                f"{Remedy('ocean')} needs the species, for the year of ocean entry.\nAdd {Remedy('species')}."
            )
        if species == "atlantic":
            self._note(
                f"{Remedy('ocean')} has no slope for Atlantic salmon, since the PDO is an index of "
                "the Pacific. auto goes on without the ocean. To use an Atlantic index, add it to "
                "the table as a covariate."
            )
            return series
        assert year is not None
        lags = {OCEAN_COLUMN: self._lag}
        if series.ages:
            if winters is None and any(age.freshwater is None for age in series.ages):
                winters = _WINTERS[species]
                self._note(
                    f"The fish are taken to go to sea {winters + 1} year{'s' * winters} after their "
                    "brood year. To change that, set freshwater_winters under [data]."
                )
            cohorts = LifeStages(series, winters)
            lags = {
                f"{OCEAN_COLUMN}_{a.label}": cohorts.years_back(a, "entry") for a in series.ages
            }
        deadline = Day.parse(self._settings.forecast_date).in_year(year + self._settings.return_lag)
        # Several years ahead, the fish may not have gone to sea yet.
        every_other = is_empty_line(series.rows.labels, series.values, year - 1)
        deadline -= datetime.timedelta(365 * max(series.horizon - 1 - every_other, 0))
        delay = self._delay("PDO")
        lags = {
            n: lag for n, lag in lags.items() if _SUMMER.published(year - lag, delay) <= deadline
        }
        if not lags:
            self._note(
                "The summer PDO of ocean entry is not published in time, so auto forecasts without it."
            )
            return series
        index = self._pdo_through(year - min(lags.values()))
        if index is None:
            return series
        entry = {name: series.rows.labels - lag for name, lag in lags.items()}
        return with_columns(
            series,
            {n: _SUMMER.values(index, y) - _DECADE.values(index, y - 1) for n, y in entry.items()},
        )

    def _pdo_through(self, year: int) -> Monthly | None:
        """The pinned PDO if it reaches a year, or else the provider's. None if neither can be had."""
        asked = self._settings.versions.get("PDO", self._settings.version)
        for version in [asked] if asked else [ocean.PACEA, ocean.CURRENT]:
            source, reader = ocean.locate("PDO", version)
            if version not in self._pdo:
                read = partial(ocean.read, source, reader)
                try:
                    self._pdo[version] = read(self._inputs.source(source, read))
                except BridgeError as error:
                    self._pdo[version] = None
                    self._note(f"auto goes on without the ocean. {' '.join(str(error).split())}")
            if (index := self._pdo[version]) is None:
                return None
            if not np.isnan(_SUMMER.values(index, np.array([year]))[0]):
                return index
        self._note(
            f"The PDO does not reach the summer of {year}, so auto goes on without the ocean."
        )
        return None

    def _note(self, text: str) -> None:
        if (note := Note(Kind.COLUMNS, text)) not in self.notes:
            self.notes.append(note)
