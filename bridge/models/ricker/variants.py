"""Ricker stock–recruitment models: log(R/S) = a − bS + ε, and the variants of Haeseker et al."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from bridge.arrays import Floats
from bridge.core.history import History
from bridge.core.protocol import Fitted, Model, forecast
from bridge.errors import ModelError, TooFewYears
from bridge.formula import rcode
from bridge.models import gls
from bridge.models.ricker.broods import Broods
from bridge.notes import Note, fit_notes
from bridge.stocks.age_structure import counted
from bridge.stocks.ages import Age

_FEWEST_FOR_PINKS = 5


@dataclass(frozen=True, kw_only=True)
class Ricker(Model):
    """log(R/S) = a − bS + ε"""

    bias: Literal["lognormal", "none"] = "lognormal"
    fewest_broods: int = 8
    # What to take from the whole series, as the paper did. Each lets a hindcast see later years.
    hindsight: tuple[Literal["main_ages", "age_shares", "pink_index"], ...] = ()

    errors: ClassVar[str] = "independent"
    covariate_name: ClassVar[str] = ""

    def covariate(self, broods: Broods) -> Floats | None:
        return None

    def line(self, x: Floats, y: Floats, broods: Broods) -> gls.Line:
        return gls.ordinary(x, y)

    def fit(self, history: History) -> Fitted:
        broods = Broods.of(history, self.hindsight)
        y, extra = broods.productivity, self.covariate(broods)
        known = ~np.isnan(y if extra is None else y + extra)
        if known.sum() < max(self.fewest_broods, 5):
            needs = f" with {self.covariate_name}" if extra is not None else ""
            raise TooFewYears(
                f"Too few years: it needs {max(self.fewest_broods, 5)} complete broods{needs}, and "
                f"has {known.sum()}."
            )
        size = broods.spawners[known].mean()
        x = np.column_stack([np.ones(len(y)), broods.spawners / size])
        notes: tuple[Note, ...] = ()
        if extra is not None:
            x = np.column_stack([x, np.where(np.isnan(extra), extra[known].mean(), extra)])
            if np.isnan(extra[history.at - broods.lags[broods.main]]).any():
                notes = fit_notes(
                    f"A returning brood has no {self.covariate_name}, so the mean is used."
                )
        line = self.line(x, np.where(known, y, np.nan), broods)
        correct = self.bias == "lognormal"
        made = broods.returns(line, correct).noting(*notes)
        a, slope, *effect = line.coefficients.tolist()
        about = {"engine": "native", "errors": self.errors, "a": a, "b": -slope / size}
        about |= {"variance": line.variance, **({"effect": effect[0]} if effect else {})}
        about |= {} if np.isnan(line.parameter) else {"parameter": line.parameter}
        past = broods.past(line, correct)
        if history.ages:
            past = past[:, counted(history.ages)]
        return Fitted(made, about, broods.notes, np.nansum(past, axis=1))

    def r_code(self, history: History) -> str | None:
        return self._r_call(history, [age for age in history.ages if not age.counted])

    def age_r_code(self, history: History, age: Age) -> str | None:
        return self._r_call(history, [other for other in history.ages if other != age])

    def r_arguments(self, history: History) -> dict[str, object]:
        return {"rows": rcode.Code("rows")}

    def _r_call(self, history: History, left_out: list[Age]) -> str | None:
        if "age_shares" in self.hindsight:
            return None
        broods = Broods.of(history, self.hindsight)
        columns = [age.column for age in history.ages] or [history.target]
        return rcode.call(
            "ricker",
            **self.r_arguments(history),
            spawners=history.spawners,
            ages=dict(zip(columns, broods.lags.tolist(), strict=True)),
            main=[column for column, main in zip(columns, broods.main, strict=True) if main],
            uncounted=[age.column for age in left_out] or None,
            correct=self.bias == "lognormal",
            errors=None if self.errors == "independent" else self.errors,
            parameter=forecast(self, history).about.get("parameter"),
        )


@dataclass(frozen=True, kw_only=True)
class RickerAR1(Ricker):
    """log(R/S) = a − bS + ε[t], where ε[t] = φ ε[t−1] + v[t]"""

    errors = "ar1"

    def line(self, x: Floats, y: Floats, broods: Broods) -> gls.Line:
        return gls.autoregressive(x, y)


@dataclass(frozen=True, kw_only=True)
class RickerKalman(Ricker):
    """log(R/S) = a[t] − bS + ε, where a[t] = a[t−1] + v[t]"""

    errors = "random walk"

    def line(self, x: Floats, y: Floats, broods: Broods) -> gls.Line:
        return gls.random_walk(x, y)


@dataclass(frozen=True, kw_only=True)
class RickerSST(Ricker):
    """log(R/S) = a − bS + γ SST + ε, with SST in the year of ocean entry"""

    sst: str = "sst"

    covariate_name = "SST"

    def covariate(self, broods: Broods) -> Floats:
        known = broods.history.known
        if self.sst not in known.columns:
            raise ModelError(
                f"It needs SST, and the table has no column {self.sst!r}.\n"
                "Add one, or name it with the model's sst option."
            )
        history = broods.history
        only_validated = not history.ages and history.years_lacking(str(history.spawners))
        if self.hindsight or only_validated:
            return broods.at_entry(known.numbers(self.sst))
        return broods.at_entry(history.available(self.sst))

    def optional_columns(self) -> tuple[str, ...]:
        return (self.sst,)

    def r_arguments(self, history: History) -> dict[str, object]:
        return {"rows": rcode.Code("rows"), "sst": self.sst, "entry": _entry_lags(history)}


@dataclass(frozen=True, kw_only=True)
class RickerPink(Ricker):
    """log(R/S) = a − bS + δ PI + ε, with PI the survival of the pinks that went to sea with them"""

    covariate_name = "pink salmon index"

    def covariate(self, broods: Broods) -> Floats:
        return broods.at_entry(self._index(broods.history))

    def _index(self, history: History) -> Floats:
        source = history.hindsight() if "pink_index" in self.hindsight else history
        index = source.companions("pink index", _pink_index)
        if not index or not history.ages:
            raise ModelError(
                "It needs returns by age, and pink salmon stocks of the same region.\n"
                "Name their table under [pink] in the study file."
            )
        years = history.known.labels.tolist()
        return np.array([index.get(year, np.nan) for year in years])

    def r_arguments(self, history: History) -> dict[str, object]:
        rows = rcode.call("cbind", rcode.Code("rows"), **{".pinks": self._index(history).tolist()})
        return {"rows": rows, "sst": ".pinks", "entry": _entry_lags(history)}


def _entry_lags(history: History) -> list[int]:
    """Years from each age's brood year to its first summer at sea."""
    return [(age.freshwater or 0) + 1 for age in history.ages] or [0]


def _pink_index(stocks: list[History]) -> dict[int, float]:
    """The mean of the stocks' standardised Ricker residuals, by year of ocean entry."""
    by_year: dict[int, list[float]] = {}
    for pinks in stocks:
        spawners, recruits = pinks.known.numbers(str(pinks.spawners)), pinks.values
        known = (spawners > 0) & (recruits > 0)
        if known.sum() >= _FEWEST_FOR_PINKS:
            y, size = np.log(recruits[known] / spawners[known]), spawners[known]
            line = gls.ordinary(np.column_stack([np.ones(len(y)), size / size.mean()]), y)
            residuals = y - line.mean
            for year, value in zip(pinks.known.labels[known], residuals, strict=True):
                by_year.setdefault(int(year) - 1, []).append(value / residuals.std(ddof=1))
    return {year: float(np.mean(values)) for year, values in by_year.items()}
