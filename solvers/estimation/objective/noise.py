"""The errors of measurement: weights, robust losses and detection limits.

Each becomes a transformation of the residuals, so that every fit is one of least squares.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

# Each is 95 % as efficient as least squares when the errors are in fact normal.
_TUNING = {"huber": 1.345, "soft_l1": 1.287, "cauchy": 2.385}
_EFFICIENCY = 0.95
_GROSS = 3.0  # standard deviations, beyond which an error counts as an outlier
_MEDIAN_OF_NORMAL = 0.6744897501960817
_FIRST_LEVEL = 0.05


@dataclass(frozen=True, eq=False)
class Noise:
    """Measurement i has the standard deviation `shape[i] * levels[group[i]]`."""

    observed: np.ndarray
    censored: np.ndarray
    shape: np.ndarray
    group: np.ndarray
    levels: np.ndarray
    weighting: str
    loss: str
    clipped: np.ndarray | None = None  # readings such as exact zeros, which show no scatter

    @classmethod
    def guess(
        cls,
        observed: np.ndarray,
        censored: np.ndarray,
        shape: np.ndarray,
        group: np.ndarray,
        weighting: str,
        loss: str,
    ) -> "Noise":
        """With levels that serve until there are residuals."""
        noise = cls(observed, censored, shape, group, np.ones(group.max() + 1), weighting, loss)
        return noise if noise.is_stated else replace(noise, levels=_FIRST_LEVEL * noise.peaks)

    @property
    def is_stated(self) -> bool:
        """Whether the data state the deviations, so that none is estimated."""
        return self.weighting == "deviation"

    @property
    def levels_move_optimum(self) -> bool:
        """Whether they do more than scale the objective."""
        return len(self.levels) > 1 or self.loss != "squares" or bool(self.censored.any())

    @property
    def peaks(self) -> np.ndarray:
        """The largest weighted measurement of each group."""
        sizes = np.abs(self.observed / self.shape)
        return np.array([sizes[self.group == g].max() or 1.0 for g in range(len(self.levels))])

    @property
    def deviations(self) -> np.ndarray:
        """The standard deviation of each measurement."""
        return self.shape * self.levels[self.group]

    @property
    def scattering(self) -> np.ndarray:
        """Which measurements show how large the errors are."""
        return ~self.censored if self.clipped is None else ~(self.censored | self.clipped)

    def effective_residuals(self, predicted: np.ndarray) -> np.ndarray:
        """Measured less predicted, with outliers drawn in as far as the loss discounts them."""
        if self.loss == "squares":
            return self.observed - predicted
        z, own = (self.observed - predicted) / self.deviations, self.scattering
        pull, curvature = _influence(z, self.loss)
        asymptotic = 1 / max(curvature[own].mean(), 0.1)
        # A few normal errors often look heavy-tailed by chance, and the asymptotic variance then
        # promises too much. So it is never below the scatter of all but gross outliers.
        scatter = np.linalg.norm(np.clip(z[own], -_GROSS, _GROSS))
        least = scatter / (np.linalg.norm(pull[own]) or 1.0) / np.sqrt(_EFFICIENCY)
        return self.deviations * pull * max(asymptotic, float(least))

    def residuals(self, predicted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Residuals whose squares add up to the objective, and their slopes in the predictions."""
        deviations = self.deviations
        z = (predicted - self.observed) / deviations
        values, slopes = _robust(z, self.loss)
        if self.censored.any():
            values[self.censored], slopes[self.censored] = _below_limit(z[self.censored])
        return values, slopes / deviations

    def information(self, predicted: np.ndarray) -> np.ndarray:
        """Weights whose squares give each measurement's information on its prediction."""
        z = (predicted - self.observed) / self.deviations
        weights = np.ones(len(z))
        if self.loss != "squares":  # Huber's asymptotic variance
            pull, curvature = _influence(z[self.scattering], self.loss)
            spread = np.sqrt(np.mean(pull**2))
            weights *= max(curvature.mean(), 0.1) / spread if spread > 1e-3 else 1.0
        hazard = _hazard(z[self.censored])
        weights[self.censored] = np.sqrt(np.clip(hazard * (hazard - z[self.censored]), 0, 1))
        return weights / self.deviations

    def estimated(self, predicted: np.ndarray, leverage: np.ndarray, error: float) -> "Noise":
        """With the levels that these predictions imply. `leverage` counts the freedom used up.

        No level is below the `error` of the predictions, a share of the peak.
        """
        if self.is_stated:
            return self
        errors = (predicted - self.observed) / self.shape
        levels = self.levels.copy()
        for g, peak in enumerate(self.peaks):
            plain, limits = (self.group == g) & self.scattering, (self.group == g) & self.censored
            freedom = float(np.sum(1 - leverage[plain]))
            if freedom > 0.5:
                level = self._level(errors[plain], errors[limits], freedom)
                levels[g] = max(level, max(error, np.finfo(float).eps) * peak)
        return replace(self, levels=levels)

    def _level(self, errors: np.ndarray, excess: np.ndarray, freedom: float) -> float:
        if self.loss != "squares":
            kept = np.sort(np.abs(errors))[round(len(errors) - freedom) // 2 :]
            return float(np.median(kept)) / _MEDIAN_OF_NORMAL
        squares = float(errors @ errors)
        plain = np.sqrt(squares / freedom)
        if not excess.size or not plain:
            return plain

        def score(log_ratio: float) -> float:
            z = excess / (plain * np.exp(log_ratio))
            return freedom * np.expm1(-2 * log_ratio) + float(z @ _hazard(z))

        return plain * np.exp(optimize.brentq(score, -10, 50))

    def deviance(self, predicted: np.ndarray) -> float:
        """Minus twice the log likelihood, at the most likely levels."""
        best = self.estimated(predicted, np.zeros(len(predicted)), 0.0)
        values = best.residuals(predicted)[0]
        return float(values @ values + np.log(2 * np.pi * best.deviations**2)[~self.censored].sum())


def _robust(z: np.ndarray, loss: str) -> tuple[np.ndarray, np.ndarray]:
    if loss == "squares":
        return z.copy(), np.ones(len(z))
    k = _TUNING[loss]
    s = (z / k) ** 2
    if loss == "huber":
        rho = np.where(s <= 1, s, 2 * np.sqrt(s) - 1)
    else:
        rho = np.log1p(s) if loss == "cauchy" else 2 * s / (np.sqrt(1 + s) + 1)
    values = np.sign(z) * k * np.sqrt(rho)
    return values, np.divide(_influence(z, loss)[0], values, np.ones(len(z)), where=values != 0)


def _influence(z: np.ndarray, loss: str) -> tuple[np.ndarray, np.ndarray]:
    """The first and second derivatives of half the loss."""
    k = _TUNING[loss]
    s = (z / k) ** 2
    if loss == "huber":
        return np.clip(z, -k, k), (s <= 1) * 1.0
    if loss == "cauchy":
        return z / (1 + s), (1 - s) / (1 + s) ** 2
    return z / np.sqrt(1 + s), (1 + s) ** -1.5


def _hazard(z: np.ndarray) -> np.ndarray:
    return np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))


def _below_limit(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From the chance of a reading below a limit that the prediction exceeds by `z` deviations."""
    values = np.sqrt(np.abs(2 * special.log_ndtr(-z)))
    return values, np.divide(_hazard(z), values, np.zeros(len(z)), where=values > 0)
