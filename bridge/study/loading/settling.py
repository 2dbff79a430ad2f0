"""Give each stock its forecast year and its added columns, and then settle every column's role."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

from bridge.arrays import Floats, Ints
from bridge.core.protocol import Model
from bridge.errors import BridgeError
from bridge.evaluation.folds import years_ahead
from bridge.notes import Kind, Note
from bridge.ocean.seasons import Predictor, expand_names
from bridge.options.study import Study
from bridge.stocks import prepare, roles
from bridge.stocks.joins import extend, with_columns
from bridge.stocks.lines import is_empty_line, line_name
from bridge.stocks.series import Series, Stocks
from bridge.study.inputs import Inputs
from bridge.study.loading import cohorts, side_tables
from bridge.study.loading.ocean_columns import OceanColumns
from bridge.study.loading.shaping import Shaped, columns_in_settings
from bridge.tables import columns as cols

_MOST_ADDED_YEARS = 20


def columns_in_models(models: Iterable[Model]) -> list[str]:
    return [
        name
        for model in models
        for name in (*model.columns(), *model.optional_columns(), *model.candidate_columns())
    ]


def later_columns(study: Study, steps: list[prepare.Step]) -> list[str]:
    """The columns that steps and joins add or change, after the table has been read."""
    names = [column for step in steps for column in step.writes]
    for join in study.join:
        names += join.columns
        if isinstance(join.columns, dict):
            names += join.columns.values()
    return names


class Settler:
    def __init__(self, study: Study, shaped: Shaped, inputs: Inputs, models: list[Model]) -> None:
        self._study, self._data, self._models = study, study.data, models
        self._steps, self._in_table = shaped.steps, list(shaped.draft.frame.columns)
        self._in_models = columns_in_models(models)
        self._required = {name for model in models for name in model.columns()}
        listed = study.data.covariates
        self._covariates = None if listed is None else expand_names(tuple(listed))
        self.ocean = OceanColumns(study.indices, inputs, study.defaults)
        self._joins = [(join, side_tables.read_join(join, inputs)) for join in study.join]
        self._notes: list[Note] = []

    @property
    def notes(self) -> list[Note]:
        return [*self._notes, *self.ocean.notes]

    def each_stock(self, stocks: Stocks) -> dict[str, roles.Settled]:
        """A stock that fails is added to `stocks.refused`, unless all do."""
        settled = {}
        for stock, series in stocks.series.items():
            try:
                settled[stock] = self._settle(series)
            except BridgeError as error:
                if not settled and stock == list(stocks.series)[-1]:
                    raise
                stocks.refused[stock] = str(error)
        if not self._study.indices.ocean:
            return settled
        winters = self._data.freshwater_winters
        return {
            stock: replace(one, series=self.ocean.with_ocean(one.series, winters))
            for stock, one in settled.items()
        }

    def _settle(self, series: Series) -> roles.Settled:
        observed = self._observed_years(series)
        open_year = int(observed.max(initial=0) or series.rows.labels[-1]) + 1
        year = self._forecast_year(series, open_year)
        last = min(max(year, open_year), open_year + _MOST_ADDED_YEARS)
        whole = self._with_added_columns(extend(series, last), year)
        whole = replace(whole, horizon=years_ahead(observed, year))
        for name in self._required.intersection(whole.rows.columns):
            if whole.rows[name].dtype == object and cols.is_mostly_numbers(whole.rows[name]):
                whole.rows.numbers(name)  # It refuses the odd cell that would make this a factor.
        added = set(whole.rows.columns) - set(series.rows.columns)
        return roles.settle(
            whole, self._named(added), self._steps, year, added, self._study.defaults
        )

    def _observed_years(self, series: Series) -> Ints:
        """The years that have a run, which a prepare step may have to make."""
        prepare.check_target(series, self._steps)
        if making := prepare.steps_behind(series.target, self._steps):
            series = replace(series, rows=prepare.apply_all(self._joined(series).rows, making))
        return series.observed_years

    def _forecast_year(self, series: Series, open_year: int) -> int:
        if self._study.forecast.year:
            return self._study.forecast.year
        may_skip = self._study.defaults.skips_empty_line and not series.ages
        if may_skip and is_empty_line(series.rows.labels, series.values, open_year):
            line = line_name(open_year)
            text = f"No {line} year has had any fish, so the forecast is for {open_year + 1}."
            self._notes.append(Note(Kind.READING, text, series.stock))
            return open_year + 1
        return open_year

    def _joined(self, series: Series) -> Series:
        for join, parts in self._joins:
            series = side_tables.add_joined(series, join, parts, self._data.freshwater_winters)
        return replace(series, region=side_tables.pink_region(series, self._study.pink))

    def _with_added_columns(self, series: Series, year: int) -> Series:
        wanted = [*self._in_models, *columns_in_settings(self._study, self._steps)]
        series = self.ocean.add(self._joined(series), year, wanted, self._required)
        for name in dict.fromkeys([*self._in_models, *(self._covariates or ())]):
            if (split := cohorts.split_stage(name)) and name not in self._in_table:
                series = with_columns(series, self._at_stage(series, year, *split))
        return series

    def _at_stage(self, series: Series, year: int, column: str, stage: str) -> dict[str, Floats]:
        """The columns, one for each age, that a name such as `sst.entry` stands for."""
        own = cohorts.LifeStages(series, self._data.freshwater_winters)
        name = f"{column}.{stage}"
        for join, parts in self._joins:
            if column in join.columns:
                earlier = partial(side_tables.joined_values, series, join, parts, column)
                return own.spread(name, stage, earlier)
        if cohorts.per_age_columns([series], [column]):
            return own.by_cohort_already(column, stage)
        if column in series.rows.columns:
            return own.from_table(column, stage, column in (*series.outcomes, *self._data.outcomes))
        if predictor := Predictor.parse(column):
            return own.spread(name, stage, partial(self.ocean.earlier, predictor, series, year))
        raise cols.unknown_column(series.rows.source, column, series.rows.columns)

    def _named(self, added: Iterable[str]) -> roles.Named:
        """What the study and its models say of the columns."""
        data, models = self._data, self._models
        columns = [*self._in_table, *added, *later_columns(self._study, self._steps)]

        def spelt(name: str) -> str:
            if found := cols.match_column(dict.fromkeys(columns), name):
                return found
            raise cols.unknown_column(Path(data.file).name, name, columns)

        for name in self._covariates or ():
            if not cohorts.split_stage(name) and not Predictor.parse(name):
                spelt(name)
        outside = {name for model in models for name in model.outside_columns()}
        if issued := self._study.management.issued:
            outside.add(spelt(issued))
        return roles.Named(
            covariates=self._covariates,
            outcomes=tuple(map(spelt, data.outcomes)),
            smolts=tuple(map(spelt, data.smolts)),
            spawners=data.spawners is not None,
            in_models={*self._in_models, *cohorts.plain_names(self._in_models)} - outside,
            outside=outside,
            takes_covariates=any(model.takes_covariates for model in models),
            takes_candidates=any(model.takes_candidates for model in models),
        )
