"""Which covariates `auto` can use in a fold, and in which years."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bridge.arrays import Floats, Ints, Mask
from bridge.core.history import History
from bridge.errors import spans
from bridge.procedures.auto.discounted import Discounted, within_reason
from bridge.procedures.auto.editions import Edition
from bridge.procedures.auto.level_and_covariates import Averaging, average_forecast

_FEWEST_WITH_GAPS = 8
_YOUNG_SLOPE = 0.7


def _fault(name: str, history: History, rows: Ints, takes_gaps: bool) -> str | None:
    """Why a covariate cannot be used. One that the real forecast lacks is in no hindcast."""
    known = history.known
    if name not in known.columns:
        return "has a value for each age, or is not in the table"
    if name in history.outcomes:
        return "is not known before the run"
    values = known.numbers(name)[rows]
    blank = np.isnan(values)
    if blank[-1] and takes_gaps:
        return f"is blank in {history.year}"
    if blank.any() and not takes_gaps:
        return f"is blank in {spans(known.labels[rows][blank])}"
    if history.years_lacking(name) or (history.has_gaps(name) and not takes_gaps):
        return "is blank in a year that the real forecast needs"
    if blank.any() and (years := int((~blank[:-1]).sum())) < _FEWEST_WITH_GAPS:
        return f"has {years} earlier years, of the {_FEWEST_WITH_GAPS} that it needs"
    if not np.ptp(values[~blank][:-1]) > 0:
        return "does not vary"
    return None


def _shared_rows(history: History, names: Sequence[str], rows: Ints) -> tuple[Ints, dict[str, str]]:
    """The rows that the covariates share, and those that would cost the others too many of them."""
    filled = {name: rows[history.known.complete([name])[rows]] for name in names}
    longest = max(map(len, filled.values()), default=0)
    left_out = {}
    for name in sorted(names, key=lambda name: -len(filled[name])):
        shared = np.intersect1d(rows, filled[name])
        if len(shared) == len(rows) or len(shared) > max(_FEWEST_WITH_GAPS, longest / 2):
            rows = shared
        else:
            gaps = spans(history.known.labels[np.setdiff1d(rows, shared)])
            left_out[name] = f"is blank in {gaps}, too many of the other covariates' years"
    return rows, left_out


def _is_like_a_count(values: Floats) -> bool:
    """Whether positive values span a fivefold range, and are less skewed as logs."""
    if values.max() <= 5 * values.min():
        return False
    plain, logs = (abs(np.mean(((x - x.mean()) / x.std()) ** 3)) for x in (values, np.log(values)))
    return bool(logs < plain - 1e-9)


@dataclass(frozen=True, eq=False)
class Covariates:
    """Those that can be used, in the known years that have them all and then the forecast year."""

    years: Ints  # Positions among the rows that are forecast from.
    values: Floats
    logged: dict[str, bool]  # By name. A count of fish, which spans a wide range, is logged.
    young: Mask  # Which are logged counts of young fish.
    left_out: dict[str, str]  # Each of the others, and why.
    skipped: Ints  # The years that have a run, and lack one of them.

    @classmethod
    def none(cls, runs: Floats) -> "Covariates":
        years = np.append(np.flatnonzero(runs[:-1] >= 0), len(runs) - 1)
        return cls(years, np.empty((len(years), 0)), {}, np.empty(0, bool), {}, years[:0])

    @classmethod
    def of(
        cls, history: History, names: Sequence[str], line: Ints, edition: Edition
    ) -> "Covariates":
        """`line` has the rows of `history.known` that are forecast from, and the forecast's last."""
        every = np.append(line[:-1][history.values[line[:-1]] >= 0], history.at)
        left_out = {n: why for n in names if (why := _fault(n, history, every, edition.takes_gaps))}
        rows, short = _shared_rows(history, [n for n in names if n not in left_out], every)
        left_out |= short
        columns, logged, young = [], {}, []
        for name in (name for name in dict.fromkeys(names) if name not in left_out):
            values, smolts = history.known.numbers(name)[rows], name in history.smolts
            if not np.ptp(values[:-1]) > 0:
                left_out[name] = "does not vary in the years that the other covariates have"
                continue
            logged[name] = bool(values.min() > 0) and (
                smolts
                or name == history.spawners
                or (edition.logs_counts and _is_like_a_count(values[:-1]))
            )
            columns.append(np.log(values) if logged[name] else values)
            young.append(smolts and logged[name])
        matrix = np.reshape(columns, (-1, len(rows))).T
        skipped = history.known.labels[np.setdiff1d(every, rows)]
        return cls(
            np.searchsorted(line, rows), matrix, logged, np.array(young, bool), left_out, skipped
        )

    def forecast(
        self, runs: Floats, offset: float, settings: Averaging, memory: bool = True
    ) -> tuple[Floats, Floats]:
        """The total by the averaged models, and each covariate's chance of mattering."""
        runs, chances, young = runs[self.years[:-1]], np.ones(len(self.logged)), self.young
        offset *= settings.offset_share
        logs, others = np.log(runs + offset), self.values[:, ~young]
        centre, chances[~young] = average_forecast(
            logs, self.years, others, self.values[:, young], memory, settings
        )
        return within_reason(np.exp(min(centre, 700)) - offset, runs), chances


@dataclass(frozen=True, eq=False)
class CohortCovariates:
    """Those with a value for each age, such as the fry of its own brood."""

    values: dict[str, Floats]  # By name: a row for each year, and a column for each age.
    young: list[str]  # Those that are counts of young fish, and are logged.
    columns: dict[str, list[str]]  # Each age's column, or "" if the real forecast lacks it.

    @classmethod
    def of(cls, history: History, names: Sequence[str], rows: Ints) -> "CohortCovariates":
        made, known = cls({}, [], {}), history.known
        for name in dict.fromkeys(names):
            own = [f"{name}_{age.label}" for age in history.ages]
            if name in known.columns or not own or not set(own) <= set(known.columns):
                continue
            own = ["" if history.years_lacking(column) else column for column in own]
            blank = np.full(len(known), np.nan)
            values = np.column_stack([known.numbers(c) if c else blank for c in own])[rows]
            if set(own) & set(history.smolts) and not (values <= 0).any():
                values = np.log(values)
                made.young.append(name)
            made.values[name], made.columns[name] = values, own
        return made

    def members(self) -> dict[str, Discounted]:
        """A run is expected to follow its young fish. Any other slope is shrunk toward zero."""
        if not self.values:
            return {}
        usual = _YOUNG_SLOPE / max(len(self.young), 1)
        slopes = {f"covariate {name}": usual * (name in self.young) for name in self.values}
        halved = {name: slope / 2 for name, slope in slopes.items()}
        return {
            "the cohort's covariates": Discounted(slopes, strength=3, discount=0.95, drift=0.5),
            "sibling and covariates": Discounted(
                {"sibling": 0.45, **halved}, strength=5, discount=0.95, drift=0.5
            ),
        }
