"""The posterior density of a fit's parameters, and of the numbers that describe its errors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from eqmodels.solvers.estimation.errors.layout import Layout
from eqmodels.solvers.estimation.errors.likelihood import bounds_of, packed, unpacked
from eqmodels.solvers.estimation.errors.readings import with_zeros_as_limits
from eqmodels.solvers.estimation.errors.structure import Structure
from eqmodels.solvers.estimation.fitted.state import Fitted
from eqmodels.solvers.estimation.objective.noise import Noise
from eqmodels.solvers.estimation.objective.problem import Problem
from eqmodels.symbolic.errors import ComputationError


@dataclass(frozen=True, eq=False)
class Density:
    """Over the parameters, then the logarithms of the levels of noise, then the errors' terms.

    A positive parameter is sampled in its logarithm, but its prior is flat in the value, within
    its bounds, unless it has a normal one. The priors of the rest are flat as they stand here.
    """

    fit: Fitted
    problem: Problem

    @cached_property
    def _is_log(self) -> np.ndarray:
        return np.array([u.log for u in self.problem.unknowns]) & (self.fit.x > 0)

    @cached_property
    def _levels(self) -> np.ndarray:
        if self.fit.errors is not None:
            return np.sqrt([self.fit.errors.variance])
        return np.empty(0) if self.problem.noise.is_stated else self.problem.noise.levels

    @cached_property
    def _terms(self) -> tuple[np.ndarray, np.ndarray]:
        """Their likeliest numbers, and a row of limits for each."""
        if self.fit.errors is None:
            return np.empty(0), np.empty((0, 2))
        layout, terms = self.fit.errors.structure.layout, self.fit.errors.structure.terms
        return packed(terms, terms), bounds_of(layout, terms, terms)

    @cached_property
    def _limited(self) -> Noise:
        return with_zeros_as_limits(self.problem)

    @cached_property
    def _scattering(self) -> Layout:
        assert self.fit.errors is not None
        return self.fit.errors.structure.layout.take(self.problem.noise.scattering)

    @property
    def size(self) -> int:
        """How many numbers are sampled."""
        return len(self.fit.x) + len(self._levels) + len(self._terms[0])

    def values(self, points: np.ndarray) -> np.ndarray:
        """The parameters at points, which lie along the last axis."""
        own = points[..., : len(self.fit.x)]
        return np.where(self._is_log, np.exp(np.minimum(own, 700)), own)

    def start(self, rng: np.random.Generator) -> np.ndarray:
        """A point about as far from the optimum as the linearised covariance suggests."""
        x, root = self.fit.x, self.fit.covariance.root
        numbers, limits = self._terms
        for tries in range(60):
            step = root @ rng.normal(size=root.shape[1]) * 0.8**tries
            in_logs = np.log(np.abs(x) + (x == 0)) + np.clip(step / (np.abs(x) + (x == 0)), -1, 1)
            levels = np.log(self._levels) + 0.1 * rng.normal(size=len(self._levels))
            moved = numbers + 0.2 * rng.normal(size=len(numbers))
            terms = np.clip(moved, limits[:, 0] + 0.1 * rng.random(len(moved)), None)
            terms = np.minimum(terms, limits[:, 1] - 0.1 * rng.random(len(moved)))
            point = np.concatenate([np.where(self._is_log, in_logs, x + step), levels, terms])
            if np.isfinite(self(point)):
                return point
        raise ComputationError("The model cannot be solved near the estimates, so no chain starts.")

    def __call__(self, point: np.ndarray) -> float:
        """The logarithm of the density, but for a constant."""
        x, count = self.values(point), len(self.fit.x)
        logs, numbers = np.split(point[count:], [len(self._levels)])
        (lower, upper), limits = self.problem.bounds, self._terms[1]
        is_inside = ((lower <= x) & (x <= upper)).all()
        if not (is_inside and ((limits[:, 0] <= numbers) & (numbers <= limits[:, 1])).all()):
            return -np.inf
        try:
            predicted = self.problem.predict(x, gradients=False)[0]
        except ComputationError:
            return -np.inf
        pairs = zip(self.problem.unknowns, x, strict=True)
        deviance = sum(
            ((value - u.prior_mean) / u.prior_sd) ** 2 for u, value in pairs if u.prior_sd
        )
        if self.fit.errors is None:
            deviance += self._independent(predicted, np.exp(logs))
        else:
            deviance += self._modelled(predicted, float(np.exp(logs[0])), numbers)
        density = point[:count][self._is_log].sum() - deviance / 2
        return float(density) if np.isfinite(density) else -np.inf

    def _independent(self, predicted: np.ndarray, levels: np.ndarray) -> float:
        noise = self.problem.noise
        if len(levels):  # the scatter is never taken to be below the solver's error
            noise = replace(noise, levels=np.maximum(levels, self.fit.accuracy * noise.peaks))
            if (levels < noise.levels / 2).any():
                return np.inf
        residuals = noise.residuals(predicted)[0]
        return float(residuals @ residuals + 2 * np.log(noise.deviations[~noise.censored]).sum())

    def _modelled(self, predicted: np.ndarray, level: float, numbers: np.ndarray) -> float:
        assert self.fit.errors is not None
        whole, noise = self.fit.errors.structure, self._limited
        terms, layout = unpacked(whole.terms, whole.terms, numbers), self._scattering
        residuals = (noise.residuals(predicted)[0] * noise.deviations)[layout.rows]
        squares, determinant = Structure(layout, terms).products(residuals[:, None] / level)
        deviance = squares.item() + determinant + 2 * len(residuals) * np.log(level)
        if noise.censored.any():
            rows = whole.layout.rows
            room = (noise.observed - predicted)[rows] / Structure(whole.layout, terms).deviations
            deviance -= 2 * special.log_ndtr(room[noise.censored[rows]] / level).sum()
        return float(deviance)
