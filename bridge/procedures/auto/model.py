"""The default model: members that suit the table, weighed for each age by their recent errors."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np

from bridge.arrays import Floats
from bridge.core.distribution import Distribution, Member, log_student
from bridge.core.history import History
from bridge.core.protocol import Fitted, Model, forecast
from bridge.errors import BridgeError, listing, spans
from bridge.notes import Kind, Note
from bridge.procedures.auto.editions import EDITIONS
from bridge.procedures.auto.explanation import explain
from bridge.procedures.auto.members import Evidence, Members
from bridge.procedures.auto.r_call import r_call
from bridge.stocks.lines import line_name

_ERROR_DISCOUNT, _MOST_ERRORS = 0.95, 40
_PRIOR_YEARS = 2.0  # Weights are shrunk toward equal as if by this many years of equal errors.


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
    def is_auto(self) -> bool:
        return True

    @property
    def takes_covariates(self) -> bool:
        return self.covariates is None

    def _members(self, history: History) -> tuple[Evidence, Members]:
        def compute() -> tuple[Evidence, Members]:
            names = history.covariates if self.covariates is None else self.covariates
            evidence = Evidence.of(history, names, EDITIONS[self.edition])
            return evidence, evidence.forecast()

        return history.memo(("members", self), compute)

    def _misses(self, earlier: History, fish: Floats, names: tuple[str, ...]) -> Floats:
        """Each member's squared log error by age in one earlier year."""

        def compute() -> Floats:
            evidence, then = self._members(earlier)
            offset, came = evidence.predictors.offset, np.nan_to_num(fish)
            squares = np.log((np.array([*then.fish.values()]) + offset) / (came + offset)) ** 2
            # A member that was not in use then is given the others' mean.
            by_name, mean = dict(zip(then.fish, squares, strict=True)), squares.mean(axis=0)
            return np.array([by_name.get(name, mean) for name in names])

        return earlier.memo(("misses", self, names), compute)

    def _weights(self, history: History) -> Floats:
        """A row for each member and a column for each age. An age that is not counted has none."""
        evidence, members = self._members(history)
        names, first = tuple(members.fish), int(history.known.labels[0])
        fish = history.fish if history.ages else history.values[:, None]
        squares, years = np.zeros((len(names), fish.shape[1])), 0.0
        for earlier, run in history.earlier(_MOST_ERRORS):
            if earlier.year < first:
                continue
            came = fish[earlier.year - first] if history.ages else np.array([run])
            try:
                misses = self._misses(earlier, came, names)
            except BridgeError:
                continue
            weight = _ERROR_DISCOUNT ** (history.year - 1 - earlier.year)
            squares, years = squares + weight * misses, years + weight
        weights = (squares + _PRIOR_YEARS * squares.mean(axis=0) / max(years, 1e-9) + 1e-12) ** -2.0
        weights *= evidence.priors(names)[:, None]
        if evidence.edition.pools_roots:
            # These weights give the same forecast as averaging the members' square roots would.
            roots = np.sqrt(np.array([*members.fish.values()]) + evidence.predictors.offset)
            weights /= roots + np.average(roots, axis=0, weights=weights)
        return np.asarray(weights / weights.sum(axis=0) * evidence.in_run)

    def fit(self, history: History) -> Fitted:
        if (hindcast := history.looking_back()) is not history:
            return forecast(self, hindcast)
        (evidence, members), weights = self._members(history), self._weights(history)
        names, forecasts = [*members.fish], np.array([*members.fish.values()])
        by_age = (weights * forecasts).sum(axis=0)
        point, offset = float(by_age.sum()), evidence.predictors.offset
        shares = by_age / point if point > 0 else np.full(len(by_age), 1 / len(by_age))
        # In-sample variances run low. This spread is only the start for a calibrated interval.
        sds = 1.2 * np.sqrt(members.variance)
        listed = [
            Member(name, float(w @ shares), float(fish[evidence.in_run].sum()))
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
        used = evidence.covariates.logged
        chances = dict(zip(used, members.chances.tolist(), strict=True))
        about = {"engine": "native", "edition": self.edition, "covariates": chances}
        if not history.final:
            return Fitted(made, about)
        causes = explain(evidence, members, weights)
        return Fitted(made, about, tuple(_notes(history, evidence)), causes=causes)

    def r_code(self, history: History) -> str:
        return r_call(history, self._members(history)[0], self._weights(history))


def _notes(history: History, evidence: Evidence) -> Iterator[Note]:
    for name, why in evidence.covariates.left_out.items():
        yield Note(Kind.LEFT_OUT, f"{name} {why}, so the forecast leaves it out.")
    if len(skipped := evidence.covariates.skipped):
        text = f"A covariate is blank in {spans(skipped)}, so those years do not set the covariates' effects."
        yield Note(Kind.LEFT_OUT, text)
    for name, values in evidence.cohort_covariates.values.items():
        lacking = np.isnan(values[-1])
        if lacking.any():
            ages = listing(age.label for age in compress(history.ages, lacking))
            yield Note(
                Kind.LEFT_OUT,
                f"Age {ages} has no {name} for {history.year}, so it is forecast without it.",
            )
        gaps = np.isnan(values[:, ~lacking]).any(axis=1) & (evidence.runs >= 0)
        if gaps.any():
            years = spans(history.known.labels[evidence.rows][gaps])
            yield Note(
                Kind.LEFT_OUT, f"An age has no {name} in {years}, where it counts as average."
            )
    if evidence.one_line:
        yield Note(
            Kind.FIT,
            "Odd and even years look like two populations, as with pink salmon, so only the "
            f"{line_name(history.year)} years are used.",
        )
