"""What one fold gives `auto` to go on, and each member's forecast from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bridge.arrays import Floats, Ints, Mask
from bridge.core.history import FEWEST_TRAINING_YEARS, History
from bridge.errors import ModelError, TooFewYears
from bridge.procedures.auto.cohorts import cohort_forecast
from bridge.procedures.auto.covariates import CohortCovariates, Covariates
from bridge.procedures.auto.decline import decline_forecast, how_clear_the_fall
from bridge.procedures.auto.discounted import Discounted, Predictors, within_reason
from bridge.procedures.auto.editions import (
    COHORTS,
    DECLINE,
    RECENT_LEVEL,
    WITH_AGES,
    WITH_SPAWNERS,
    Edition,
)
from bridge.procedures.auto.level_and_covariates import PLAIN
from bridge.stocks.age_structure import counted
from bridge.stocks.ages import Age
from bridge.stocks.lines import are_apart, is_empty_line, line_name


@dataclass(frozen=True, eq=False)
class Members:
    fish: dict[str, Floats]  # By member, with a value for each age.
    variance: Floats  # Of each age's log.
    chances: Floats  # That each covariate matters.


@dataclass(frozen=True, eq=False)
class Evidence:
    """Arrays have a row for each of `rows`. Without ages, the run is the one age."""

    edition: Edition
    rows: Ints  # The positions in `history.known` that are forecast from, and the forecast's last.
    one_line: bool  # Whether they are only the years of the forecast's own line, odd or even.
    runs: Floats
    ages: Sequence[Age]
    regressions: Mapping[str, Discounted]
    predictors: Predictors
    by_cohorts: Mapping[str, Floats]  # The cohort members' forecasts, NaN for a rare age.
    covariates: Covariates
    cohort_covariates: CohortCovariates
    fall: float  # How clearly the stock is falling, from 0 to 1.

    @classmethod
    def of(cls, history: History, names: Sequence[str], edition: Edition) -> "Evidence":
        rows = np.arange(history.at + 1)  # In a leave-one-out fold too, only earlier years.
        one_line = edition.separates_lines and _has_own_line(history)
        if one_line:
            rows = rows[history.at % 2 :: 2]
        known = rows[history.values[rows] >= 0]
        if edition.most_years and len(known) > edition.most_years:
            rows = rows[rows >= known[-edition.most_years]]
        runs, ages = history.values[rows], history.ages
        if len(known) < FEWEST_TRAINING_YEARS or not np.nansum(runs) > 0:
            raise TooFewYears(
                f"Too few years: it needs {FEWEST_TRAINING_YEARS} earlier runs, not all zero."
            )
        fish = history.fish[rows] if ages else runs[:, None]
        spawners = history.known.numbers(history.spawners)[rows] if history.spawners else None
        predictors = Predictors.of(fish, runs, ages, spawners)
        own = CohortCovariates.of(history, names if edition.takes_cohorts else (), rows)
        more = {f"covariate {name}": values for name, values in own.values.items()}
        regressions, by_cohorts = edition.without_ages, {}
        if ages:
            regressions = WITH_SPAWNERS if history.spawners else WITH_AGES
            for name, sds in COHORTS.items():
                by_cohorts[name] = cohort_forecast(predictors.fish, runs, ages, sds)
        yearly = [name for name in names if name not in own.values]
        return cls(
            edition,
            rows,
            one_line,
            runs,
            ages,
            {**regressions, **own.members()},
            replace(predictors, logs={**predictors.logs, **more}),
            by_cohorts,
            Covariates.of(history, yearly, rows, edition),
            own,
            how_clear_the_fall(runs) if DECLINE in edition.priors else 0.0,
        )

    @property
    def in_run(self) -> Mask:
        """Which ages count in the run."""
        return counted(self.ages) if self.ages else np.ones(1, dtype=bool)

    def priors(self, names: Sequence[str]) -> Floats:
        priors = self.edition.priors_with_ages if self.ages else self.edition.priors
        return np.array(
            [priors.get(name, 1.0) * (self.fall if name == DECLINE else 1.0) for name in names]
        )

    def forecast(self) -> Members:
        predictors, runs, offset = self.predictors, self.runs, self.predictors.offset
        made, variances = {}, []
        for name, member in self.regressions.items():
            made[name], variance = predictors.forecast(member)
            if not member.root:
                variances.append(variance)
        for name, found in self.by_cohorts.items():
            found = np.where(np.isnan(found), made[RECENT_LEVEL], found)
            made[name] = within_reason(found, predictors.fish)
        if self.fall:
            made[DECLINE] = decline_forecast(predictors)
        made["last year"] = predictors.fish[runs >= 0][-1]
        # The members that forecast only a total divide it among the ages as the others do.
        shares = np.mean([*made.values()], axis=0) + 1e-300
        shares /= shares[self.in_run].sum()
        covariates, settings = self.covariates, self.edition.with_covariates
        chances: Floats = np.empty(0)
        if covariates.logged:
            total, chances = covariates.forecast(runs, offset, settings)
            alone, _ = covariates.forecast(runs, offset, settings, memory=False)
            made["covariates"], made["covariates alone"] = total * shares, alone * shares
        # This one keeps the years that the covariates lack.
        if not self.ages and (not covariates.logged or len(covariates.skipped)):
            total, _ = Covariates.none(runs).forecast(runs, offset, PLAIN)
            made["level and cycles"] = total * shares
        return Members(made, np.mean(variances, axis=0), chances)


def _has_own_line(history: History) -> bool:
    if history.ages:
        return False
    years, runs = history.known.labels[: history.at], history.values[: history.at]
    if is_empty_line(years, runs, history.year):
        raise ModelError(
            f"No {line_name(history.year)} year has had any fish.\n"
            f"Forecast an {line_name(history.year + 1)} year."
        )
    own = runs[history.at % 2 :: 2]
    return int(np.sum(own >= 0)) >= FEWEST_TRAINING_YEARS and are_apart(runs)
