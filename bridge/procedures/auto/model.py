"""The default model: members that suit the table, weighed for each age by their recent errors.

One rule serves every stock. docs/auto.md says how its constants were chosen.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from itertools import compress

import numpy as np

from bridge.arrays import Floats, Mask
from bridge.core.distribution import Distribution, Member, log_student
from bridge.core.history import FEWEST_TRAINING_YEARS, History
from bridge.core.protocol import Fitted, Model
from bridge.errors import BridgeError, ModelError, TooFewYears, listing, spans
from bridge.formula import rcode
from bridge.notes import Kind, Note
from bridge.procedures.auto.cohorts import Cohorts, cohort_forecast
from bridge.procedures.auto.covariates import CohortCovariates, Covariates
from bridge.procedures.auto.discounted import Discounted, Predictors, within_reason
from bridge.procedures.auto.editions import EDITIONS
from bridge.stocks.age_structure import counted
from bridge.stocks.lines import are_apart, is_empty_line, line_name

_LEVEL = Discounted({}, strength=1, discount=0.65)


def _with_ages(parents: float) -> dict[str, Discounted]:
    everything = {"sibling": 0.45, "lag 1": 0.1, "parents": parents - 0.05, "cycle": 0.0}
    everything |= {"same smolt year": 0.05, "second sibling": 0.05}
    return {
        "recent level": _LEVEL,
        "sibling, recent years": Discounted({"sibling": 0.55}, strength=6, discount=0.75),
        "sibling, square roots": Discounted(
            {"sibling": 0.6}, strength=5, discount=0.95, drift=0.75, root=True
        ),
        "sibling and parents": Discounted(
            {"sibling": 0.55, "parents": parents}, strength=5, discount=0.95, drift=0.7
        ),
        "all predictors": Discounted(everything, strength=12, discount=0.9),
        "all predictors, drifting": Discounted(everything, strength=12, discount=0.95, drift=0.6),
    }


# Spawners say more about a brood than its parents' whole run does, much of which was caught.
WITH_SPAWNERS, WITH_AGES = _with_ages(0.3), _with_ages(0.1)
WITHOUT_AGES = {
    "recent level": _LEVEL,
    "last year, toward the level": Discounted({"lag 1": 0.4}, strength=8, discount=0.85),
    "last five years": Discounted(
        {"lag 1": 0.3, "lag 2": 0, "lag 3": 0, "lag 4": 0.15, "lag 5": 0.1},
        strength=20,
        discount=0.9,
    ),
    "two- and four-year cycle": Discounted({"lag 2": 0.1, "lag 4": 0.4}, strength=3, discount=0.9),
}
COHORTS = {
    "cohorts, with a trend": Cohorts(
        level=0.45, age=0.85, cohort=0.33, smolt_year=0.35, return_year=0.35, cycle=0, noise=0.13
    ),
    "cohorts, with a cycle": Cohorts(
        level=0.23, age=0.35, cohort=0.23, smolt_year=0.25, return_year=0.46, cycle=2, noise=0.28
    ),
}

# What a member counts for before its errors are heeded. Any other counts for one.
_PRIORS = {"level and cycles": 5.0, "covariates": 15.0, "covariates alone": 3.0}
_PRIORS_WITH_AGES = {"last year": 2.0, "covariates": 2.0, "covariates alone": 0.4}
_PRIORS_WITH_AGES |= dict.fromkeys(
    (*COHORTS, "the cohort's covariates", "sibling and covariates"), 4.0
)

_ERROR_DISCOUNT = 0.95
_PRIOR_YEARS = 2.0  # Weights are shrunk toward equal as if by this many years of equal errors.


def _regressions(history: History) -> dict[str, Discounted]:
    return WITHOUT_AGES if not history.ages else WITH_SPAWNERS if history.spawners else WITH_AGES


@dataclass(frozen=True, eq=False)
class _Members:
    """One fold's member forecasts."""

    fish: dict[str, Floats]  # By member, with a value for each age.
    offset: float
    variance: Floats  # Of each age's log.
    covariates: Covariates
    chances: Floats
    cohorts: CohortCovariates
    one_line: bool  # Whether only the years of the forecast's own line, odd or even, were used.


@dataclass(frozen=True)
class Auto(Model):
    covariates: tuple[str, ...] | None = None
    edition: int = max(EDITIONS)

    def __post_init__(self) -> None:
        if self.edition not in EDITIONS:
            raise BridgeError(
                f"auto has no edition {self.edition}.\nUse {listing(EDITIONS, 'or')}."
            )

    def optional_columns(self) -> tuple[str, ...]:
        return self.covariates or ()

    @property
    def takes_covariates(self) -> bool:
        return self.covariates is None

    def _members(self, history: History) -> _Members:
        return history.memo(("members", self), lambda: self._fit_members(history))

    def _fit_members(self, history: History) -> _Members:
        edition = EDITIONS[self.edition]
        until = np.arange(
            history.at + 1
        )  # In a leave-one-out fold too, only earlier years are used.
        one_line = edition.separates_lines and _has_own_line(history)
        if one_line:
            until = until[history.at % 2 :: 2]
        runs = history.values[until]
        if np.count_nonzero(runs >= 0) < FEWEST_TRAINING_YEARS or not np.nansum(runs) > 0:
            raise TooFewYears(
                f"Too few years: it needs {FEWEST_TRAINING_YEARS} earlier runs, not all zero."
            )
        fish = history.fish[until] if history.ages else runs[:, None]
        spawners = history.known.numbers(history.spawners)[until] if history.spawners else None
        predictors = Predictors.of(fish, runs, history.ages, spawners)
        names = history.covariates if self.covariates is None else self.covariates
        cohorts = CohortCovariates.of(history, names if edition.takes_cohorts else ())
        more = {f"covariate {name}": values for name, values in cohorts.values.items()}
        predictors = replace(predictors, logs={**predictors.logs, **more})
        made, variances, offset = {}, [], predictors.offset
        for name, member in (_regressions(history) | cohorts.members()).items():
            made[name], variance = predictors.forecast(member)
            if not member.root:
                variances.append(variance)
        if history.ages:
            for name, sds in COHORTS.items():
                found = cohort_forecast(predictors.fish, runs, history.ages, sds)
                found = np.where(np.isnan(found), made["recent level"], found)  # The rare ages.
                made[name] = within_reason(found, predictors.fish)
        made["last year"] = predictors.fish[runs >= 0][-1]
        # The members that forecast only a total divide it among the ages as the others do.
        shares = np.mean([*made.values()], axis=0) + 1e-300
        shares /= shares[_in_run(history)].sum()
        yearly = [name for name in names if name not in cohorts.values]
        covariates = Covariates.of(history, yearly, until, edition.takes_gaps)
        chances: Floats = np.empty(0)
        if covariates.logged:
            total, chances = covariates.forecast(runs, offset)
            made["covariates"] = total * shares
            made["covariates alone"] = covariates.forecast(runs, offset, memory=False)[0] * shares
        elif not history.ages:
            made["level and cycles"] = covariates.forecast(runs, offset)[0] * shares
        return _Members(
            made, offset, np.mean(variances, axis=0), covariates, chances, cohorts, one_line
        )

    def _errors(self, history: History, names: list[str]) -> tuple[Floats, float]:
        """Each member's discounted squared log errors by age, and the years that they amount to."""
        squares, years = np.zeros((len(names), max(len(history.ages), 1))), 0.0
        for earlier, run in history.earlier(40):
            try:
                then = self._members(earlier)
            except BridgeError:
                continue
            at = earlier.year - int(history.known.labels[0])
            if at < 0:
                continue
            fish = np.nan_to_num(history.fish[at]) if history.ages else run
            logs = {
                name: np.log((forecast + then.offset) / (fish + then.offset)) ** 2
                for name, forecast in then.fish.items()
            }
            # A member that had no usable covariate then is given the others' mean.
            errors = [logs[n] if n in logs else np.mean([*logs.values()], axis=0) for n in names]
            weight = _ERROR_DISCOUNT ** (history.year - 1 - earlier.year)
            squares, years = squares + weight * np.array(errors), years + weight
        return squares, years

    def _weights(self, history: History) -> Floats:
        """A row for each member and a column for each age. An age that is not counted has none."""
        names = [*self._members(history).fish]
        squares, years = self._errors(history, names)
        weights = (squares + _PRIOR_YEARS * squares.mean(axis=0) / max(years, 1e-9) + 1e-12) ** -2.0
        priors = _PRIORS_WITH_AGES if history.ages else _PRIORS
        weights *= [[priors.get(name, 1.0)] for name in names]
        return np.asarray(weights / weights.sum(axis=0) * _in_run(history))

    def fit(self, history: History) -> Fitted:
        members, weights = self._members(history), self._weights(history)
        names, forecasts = [*members.fish], np.array([*members.fish.values()])
        by_age = (weights * forecasts).sum(axis=0)
        point, offset = float(by_age.sum()), members.offset
        shares = by_age / point if point > 0 else np.full(len(by_age), 1 / len(by_age))
        # In-sample variances run low. This spread is only the start for a calibrated interval.
        sds = 1.2 * np.sqrt(members.variance)
        listed = [
            Member(name, float(w @ shares), float(fish[_in_run(history)].sum()))
            for name, w, fish in zip(names, weights, forecasts, strict=True)
        ]
        listed += [
            Member(name, float(weights[m, a]), float(forecasts[m, a]), age.label)
            for a, age in enumerate(history.ages if history.final else ())
            for m, name in enumerate(names)
            if by_age[a] > 0
        ]
        made = Distribution(
            point,
            log_student(point, float(shares @ sds), 8, offset),
            members=tuple(listed),
            ages={
                age.label: Distribution(float(fish), log_student(fish, sd, 8, offset))
                for age, fish, sd in zip(history.ages, by_age, sds, strict=False)
                if age.counted
            },
        )
        used = members.covariates.logged
        chances = dict(zip(used, members.chances.tolist(), strict=True))
        about = {"engine": "native", "edition": self.edition, "covariates": chances}
        return Fitted(made, about, tuple(_notes(history, members)) if history.final else ())

    def r_code(self, history: History) -> str:
        return _r_call(history, self._members(history), self._weights(history))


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


def _notes(history: History, members: _Members) -> Iterator[Note]:
    for name, why in members.covariates.left_out.items():
        yield Note(Kind.LEFT_OUT, f"{name} {why}, so the forecast leaves it out.")
    if len(skipped := members.covariates.skipped):
        text = f"A covariate is blank in {spans(skipped)}, so those years do not set the covariates' effects."
        yield Note(Kind.LEFT_OUT, text)
    for name, values in members.cohorts.values.items():
        lacking = np.isnan(values[-1])
        if lacking.any():
            ages = listing(age.label for age in compress(history.ages, lacking))
            yield Note(
                Kind.LEFT_OUT, f"Age {ages} has no {name} for {history.year}, and goes without."
            )
        gaps = np.isnan(values[:, ~lacking]).any(axis=1) & (history.values[: history.at + 1] >= 0)
        if gaps.any():
            years = spans(history.known.labels[: history.at + 1][gaps])
            yield Note(
                Kind.LEFT_OUT, f"An age has no {name} in {years}, where it counts as average."
            )
    if members.one_line:
        yield Note(
            Kind.FIT,
            "Odd and even years look like two populations, as with pink salmon, so only the "
            f"{line_name(history.year)} years are used.",
        )


def _in_run(history: History) -> Mask:
    """Which of the forecast's columns count in the run."""
    return counted(history.ages) if history.ages else np.ones(1, dtype=bool)


def _r_call(history: History, members: _Members, weights: Floats) -> str:
    settings = [
        rcode.call(
            "list",
            slopes=dict(m.slopes) or None,
            strength=m.strength,
            discount=m.discount,
            drift=m.drift,
            root=m.root,
        )
        for m in (_regressions(history) | members.cohorts.members()).values()
    ]
    covariates = members.covariates
    by_cohort = [
        f"{rcode.literal(name)} = {rcode.literal(columns)}"
        for name, columns in members.cohorts.columns.items()
    ]
    return rcode.call(
        "auto",
        rcode.Code(
            f"rows[rows$.year %% 2 == {history.year % 2}, ]" if members.one_line else "rows"
        ),
        history.target,
        members=rcode.call("list", *settings),
        cohorts=rcode.call("list", *map(asdict, COHORTS.values())) if history.ages else None,
        weights=rcode.call("rbind", *weights.tolist()),
        ages={age.column: age.total for age in history.ages} or None,
        smolt_ages=[age.freshwater or 0 for age in history.ages] or None,
        spawners=history.spawners if history.ages else None,
        covariates=covariates.logged or None,
        smolts=[*compress(covariates.logged, covariates.young), *members.cohorts.young] or None,
        by_cohort=rcode.Code(f"rbind({', '.join(by_cohort)})") if by_cohort else None,
    )
