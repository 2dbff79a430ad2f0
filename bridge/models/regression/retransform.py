"""From a regression's prediction to a distribution in fish: bias corrections and intervals."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from bridge.arrays import Floats
from bridge.core.distribution import Distribution, Quantiles, from_draws, student
from bridge.core.history import History
from bridge.core.protocol import Model
from bridge.engines.estimate import Estimate, Wanted
from bridge.errors import BridgeError, ModelError, TooFewYears
from bridge.formula import rcode
from bridge.formula.response import PREDICTION, Response
from bridge.formula.syntax import deparse
from bridge.notes import Kind, Note
from bridge.tables.rows import Rows

_NO_WEIGHT = Note(
    Kind.INTERVAL, "The forecast year has no weight, so its interval uses the mean weight."
)


@dataclass(frozen=True, kw_only=True)
class Retransformed(Model):
    """The settings that every model with a formula's left side shares."""

    # "lognormal-ml" divides the squared residuals by n, as ForecastR does, and not by their df.
    bias: Literal["none", "lognormal", "lognormal-ml", "smearing"] = "none"
    # "mean-bootstrap" leaves out process error, as Wang et al. (2009) did.
    interval: Literal["analytic", "bootstrap", "mean-bootstrap"] = "analytic"
    # Apply the lognormal correction to the bounds too, as Miller and Brenner (2019) did.
    correct_interval: bool = False
    draws: int = 2000

    @property
    def _is_lognormal(self) -> bool:
        return self.bias in ("lognormal", "lognormal-ml")

    def _half_variance(self, estimate: Estimate, response: Response) -> float:
        half = estimate.scale * (response.log_factor or 1.0) / 2
        if self.bias == "lognormal-ml":
            half *= estimate.df_residual / (estimate.df_residual + estimate.edf)
        return half

    def wanted(self, history: History) -> Wanted:
        return Wanted(
            history.run_seed, self.interval != "analytic", history.final, history.keep_fits
        )

    def check_response(self, response: Response) -> None:
        if self._is_lognormal and response.log_factor is None:
            raise BridgeError(
                f"The lognormal correction needs a log on the left side, not "
                f'{deparse(response.left)}.\nUse bias = "smearing" or "none".'
            )
        if self.draws < 100:
            raise BridgeError(f"{self.draws} draws are too few for an interval.\nUse 100 or more.")

    def distribution(
        self, estimate: Estimate, response: Response, row: Rows, history: History
    ) -> Distribution:
        if not estimate.is_linear and (self.bias, self.interval) != ("none", "analytic"):
            raise ModelError(
                f"Bias corrections and bootstraps are for Gaussian models, not {estimate.family} "
                f"with a {estimate.link} link.\nLeave them out: this family gives its own mean."
            )
        if not estimate.df_residual > 0.5:
            raise TooFewYears("Too few years: the fit leaves no residuals.\nUse fewer terms.")
        centre = float(estimate.predicted[0])
        correction: Floats = np.zeros(1)
        if self._is_lognormal:
            correction += self._half_variance(estimate, response)
        elif self.bias == "smearing":
            correction = estimate.residuals
        point = float(np.mean(response.to_fish(centre + correction, row)))
        on_left = self._left_side(estimate, response, history.seed)
        shift = correction[0] if self.correct_interval and self._is_lognormal else 0.0
        plain, above = response.to_fish(np.array([centre, centre + 1e-6 * (1 + abs(centre))]), row)

        def quantile(p: Floats) -> Floats:
            return np.asarray(response.to_fish(on_left(1 - p if plain > above else p) + shift, row))

        is_mean = self.bias != "none" or not estimate.is_linear
        return Distribution(
            point,
            quantile,
            "mean" if is_mean else "median",
            self.interval,
            (_NO_WEIGHT,) if np.isnan(estimate.new_weight) else (),
            uncorrected=max(float(plain), 0.0),
            is_corrected=is_mean,
        ).not_negative()

    def _left_side(self, estimate: Estimate, response: Response, seed: int) -> Quantiles:
        if not estimate.is_linear:
            return from_draws(estimate.draws)
        centre = float(estimate.predicted[0])
        weight = estimate.weights.mean() if np.isnan(estimate.new_weight) else estimate.new_weight
        if self.interval == "analytic":
            sd = np.sqrt(estimate.se[0] ** 2 + estimate.scale / weight)
            return lambda p: centre + sd * student(estimate.df_residual, p)
        rng = np.random.default_rng(seed)
        root = np.sqrt(estimate.weights)
        residuals = estimate.residuals * root
        if self.interval == "bootstrap":  # Residuals are smaller than the errors behind them.
            residuals = (residuals - residuals.mean()) * np.sqrt(len(root) / estimate.df_residual)
        resampled = rng.choice(residuals, (self.draws, len(root))) / root
        refitted = centre + resampled @ estimate.influence
        if self.interval == "bootstrap":
            return from_draws(refitted + rng.choice(residuals, self.draws) / np.sqrt(weight))
        if self.bias == "smearing" and response.log_factor:
            factor = response.log_factor
            refitted += np.log(np.mean(np.exp(factor * estimate.residuals))) / factor
        elif self._is_lognormal and not self.correct_interval:
            refitted += self._half_variance(estimate, response)
        return from_draws(refitted)

    def forecast_code(
        self,
        fit: str,
        response: Response,
        prediction: str = 'c(predict(fit, new, type = "response"))',
        variance: str = "fit_variance(fit)",
    ) -> str:
        """R code that fits, predicts and inverts."""
        if self._is_lognormal:
            factor = "" if response.log_factor == 1 else f" * {rcode.literal(response.log_factor)}"
            if self.bias == "lognormal-ml":
                factor += " * df.residual(fit) / nobs(fit)"
            prediction += f" + {variance}{factor} / 2"
        elif self.bias == "smearing":
            prediction += ' + residuals(fit, type = "response")'
        inverse = f"with(new, {response.code})"
        return rcode.block(
            f"fit <- {fit}",
            f"{PREDICTION} <- {prediction}",
            f"max({f'mean({inverse})' if self.bias == 'smearing' else inverse}, 0)",
        )
