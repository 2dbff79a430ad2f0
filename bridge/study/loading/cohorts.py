"""Give each age the value that a covariate had in its own brood year or year of ocean entry."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from bridge.arrays import Floats
from bridge.errors import BridgeError
from bridge.stocks.ages import Age
from bridge.stocks.prepare import shift
from bridge.stocks.sea_ages import ask_freshwater
from bridge.stocks.series import Series

STAGES = ("brood", "entry")


def split_stage(name: str) -> tuple[str, str] | None:
    """`fry.brood` is the column fry, at the stage brood."""
    column, _, stage = name.removesuffix(".sibling").rpartition(".")
    return (column, stage) if column and stage in STAGES else None


def plain_names(names: Iterable[str]) -> list[str]:
    return [split[0] for name in names if (split := split_stage(name))]


@dataclass(frozen=True)
class LifeStages:
    series: Series
    freshwater: int | None  # The winters in fresh water, for ages whose labels do not say.

    def years_back(self, age: Age, stage: str) -> int:
        if stage == "brood" and not age.gives_brood:
            seen = f"the age {age.label} does not say in which year the fish were spawned."
            raise ask_freshwater(seen).within(self.series.rows.source)
        if stage == "brood":
            return age.total
        winters = self.freshwater if age.freshwater is None else age.freshwater
        if winters is None:
            raise BridgeError(
                f"{self.series.rows.source}: the age {age.label} does not say when the fish went to "
                "sea.\nUnder [data], set freshwater_winters: 0 if they go in the year after their "
                "brood year, or 1 for yearling smolts."
            )
        return age.total - winters - 1

    def spread(self, name: str, stage: str, earlier: Callable[[int], Floats]) -> dict[str, Floats]:
        """A column for each age. `earlier` gives the covariate so many years before each row."""
        series = self.series
        if not series.ages:
            raise BridgeError(
                f"{series.rows.source} has no ages, so {name} has no one {stage} year.\n"
                "Use a lag step, with the years that suit the usual age."
            )
        columns = {}
        for age in series.ages:
            # Jacks that come back in their first year at sea have no value before their run.
            back, blank = self.years_back(age, stage), np.full(len(series.rows), np.nan)
            columns[f"{name}_{age.label}"] = earlier(back) if back > 0 else blank
        return columns

    def from_table(self, column: str, stage: str, is_outcome: bool) -> dict[str, Floats]:
        """For a column of the stock's own table, whose rows are return years."""
        series, name = self.series, f"{column}.{stage}"
        values = series.rows.numbers(column)

        def earlier(years: int) -> Floats:
            unknown = is_outcome and years < series.horizon
            return shift(values * np.nan if unknown else values, years)

        return self.spread(name, stage, earlier)

    def by_cohort_already(self, column: str, stage: str) -> dict[str, Floats]:
        """A brood table's own columns are on each age's row from the start."""
        series = self.series
        own = {age.label: series.rows.numbers(f"{column}_{age.label}") for age in series.ages}
        if stage == "entry":
            raise BridgeError(
                f"{series.rows.source} gives {column} by brood or by age, and not by calendar year."
                f"\nWrite {column} without .entry."
            )
        return {f"{column}.brood_{label}": values for label, values in own.items()}


def per_age_columns(stocks: Iterable[Series], names: Iterable[str]) -> tuple[str, ...]:
    """Those of `names` that some stock has only as a column for each age."""
    stocks = [series for series in stocks if series.ages]
    return tuple(
        name
        for name in dict.fromkeys(names)
        if any(
            name not in one.rows.columns and f"{name}_{one.ages[0].label}" in one.rows.columns
            for one in stocks
        )
    )
