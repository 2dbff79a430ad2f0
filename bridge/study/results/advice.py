"""A run's tables of harvest, and each stock's levels and categories in fish."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from bridge.core.distribution import Distribution, from_grid
from bridge.errors import Remedy, listing
from bridge.evaluation.categories import category_of, probabilities
from bridge.evaluation.choice import Choice
from bridge.evaluation.outcomes import StockResult
from bridge.management import goals
from bridge.management.harvest import Advice, advise, chance_by_catch, still_to_take
from bridge.management.record import fished
from bridge.notes import Kind, Note
from bridge.options.study import Study
from bridge.stocks import names
from bridge.stocks.lines import comparable_years
from bridge.stocks.series import Series
from bridge.study.loading.load import Loaded


class Adviser:
    """It is made before the models are run, so that a wrong goal is refused at once."""

    def __init__(self, study: Study, loaded: Loaded) -> None:
        self._study, self._stocks = study, loaded.archive.stocks
        stocks = [*self._stocks, *loaded.refused]
        self._aims = goals.aims_by_stock(study.management, stocks)
        self._levels = goals.runs_by_stock(study.levels, stocks, "levels")
        self._categories = goals.runs_by_stock(study.categories, stocks, "categories")

    def _ranges(self, stock: str, year: int) -> dict[str, float]:
        series, is_pink = self._stocks[stock], self._study.indices.life_history == "pink"
        alike = comparable_years(series.rows.labels, series.values, year, stock, is_pink)
        ranges = goals.in_fish(self._categories[stock], series.values[alike])
        lowest = min(ranges, key=ranges.__getitem__, default=None)
        if lowest and ranges[lowest] > 0 and self._study.defaults.names_runs_below:
            ranges[f"below {lowest}"] = 0.0
        return ranges

    def categories(
        self, forecast: pd.DataFrame, results: Sequence[StockResult]
    ) -> dict[str, pd.DataFrame]:
        """Each forecast's chance of each category and level, and the category of its point."""
        chances, ranges = [], {}
        for result in results:
            stock = result.stock
            ranges[stock] = self._ranges(stock, result.rows[-1].year)
            levels = {name: float(run) for name, run in self._levels[stock].items()}
            for model, final in result.finals.items():
                made = Distribution(np.nan, from_grid(final.grid))
                chances += [
                    (stock, model, *one) for one in probabilities(made, ranges[stock], levels)
                ]
        if self._study.categories:
            forecast = forecast.assign(
                category=[
                    category_of(point, ranges[stock]) if ranges[stock] and point >= 0 else ""
                    for stock, point in zip(forecast["stock"], forecast["point"], strict=True)
                ]
            )
        columns = ["stock", "model", "kind", "name", "from", "to", "chance"]
        return {"forecast": forecast, "categories": pd.DataFrame(chances, columns=columns)}

    def notes(self) -> Iterator[Note]:
        study = self._study
        shared = goals.shared_by_all(study.management, study.levels, study.categories)
        if shared and len(self._stocks) > 1:
            example = Remedy("goal", {next(iter(self._stocks)): 12000})
            yield Note(
                Kind.GOAL,
                f"The same {listing(shared)} is applied to each of the {len(self._stocks)} stocks, and "
                f"not to their total. If they differ, give each stock its own, as in {example}.",
            )

    def harvest(self, choices: Mapping[str, Sequence[Choice]]) -> dict[str, pd.DataFrame]:
        advice, chances, record = [], [], []
        for stock, aims in self._aims.items():
            for row, forecast, _ in choices.get(stock, ()):
                key = {"stock": stock, "year": row.year}
                if row.scheme == "forecast":
                    given = advise(forecast, aims, self._study.forecast.level)
                    so_far = self._so_far(self._stocks[stock], row.year, forecast.point, given)
                    advice.append(key | given._asdict() | so_far)
                    if aims.has_goal:
                        chances += [(stock, *one) for one in chance_by_catch(forecast, aims)]
                elif aims.has_goal:
                    record += [key | one._asdict() for one in fished(forecast, row.observed, aims)]
        return {
            "harvest": pd.DataFrame(advice),
            "harvest_chances": pd.DataFrame(chances, columns=["stock", "harvest", "chance_goal"]),
            "harvest_record": pd.DataFrame(record),
        }

    def _so_far(self, series: Series, year: int, run: float, advice: Advice) -> dict[str, float]:
        """In season, what has been counted and caught. An index of the run says neither."""
        season = self._study.inseason
        if not season or not season.through or season.totals or np.isnan(advice.goal):
            return {}
        counted = series.observed(year, "count")
        catches = names.saying(season.count, names.CATCH)
        caught = sum(series.observed(year, f"count_{name}") for name in catches)
        return {
            "counted": counted,
            "caught": caught if catches else np.nan,
            "remaining": still_to_take(advice.surplus, run, counted, caught),
            "safe_remaining": still_to_take(
                advice.safe_harvest, advice.safe_harvest + advice.goal_lower, counted, caught
            ),
        }
