"""The plain state of a finished fit, from which all else is worked out."""

import platform
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import import_module

import numpy as np

from eqmodels.solvers.estimation.errors.model import ErrorModel
from eqmodels.solvers.estimation.fitted import criteria
from eqmodels.solvers.estimation.fitted.covariance import Covariance
from eqmodels.solvers.estimation.jobs.running import digest
from eqmodels.solvers.estimation.objective.problem import Problem
from eqmodels.solvers.estimation.search.descent import Point
from eqmodels.symbolic.units import Quantity


@cache
def _versions() -> tuple[tuple[str, str], ...]:
    packages = ("eqmodels", "casadi", "numpy", "scipy", "sympy")
    found = [(name, str(import_module(name).__version__)) for name in packages]
    return (*found, ("python", platform.python_version()))


@dataclass(frozen=True, eq=False)
class Fitted:
    """A problem at its optimum `x`. Users meet it wrapped in a `Fit`."""

    problem: Problem  # without grids, if it was loaded from a file; see `solvable`
    x: np.ndarray
    predicted: np.ndarray
    covariance: Covariance
    accuracy: float  # of the simulations at the optimum; 0 for a formula
    converged: bool
    warnings: tuple[str, ...]
    effort: Mapping[str, int]
    errors: ErrorModel | None = None  # None for independent errors, as they were weighted
    findings: tuple[str, ...] = ()  # what was found in the errors, and what that did
    versions: Mapping[str, str] = field(default_factory=lambda: dict(_versions()))

    @cached_property
    def solvable(self) -> Problem:
        """The problem on grids that hold at the optimum."""
        is_loaded = self.problem.accuracy != self.accuracy
        return self.problem.refined(self.x, self.accuracy) if is_loaded else self.problem

    @cached_property
    def point(self) -> Point:
        """The residuals and their derivatives at the optimum."""
        return Point.of(self.solvable, self.x, self.solvable.predict(self.x))

    @property
    def values(self) -> dict[str, Quantity]:
        """The estimates by name."""
        pairs = zip(self.problem.unknowns, self.x.tolist(), strict=True)
        return {unknown.label: Quantity(x, unknown.unit) for unknown, x in pairs}

    @cached_property
    def statistics(self) -> criteria.Statistics:
        """RSS, RMSE, R², AICc and BIC."""
        return criteria.statistics(self.problem, self.predicted, self.covariance.rank)

    @property
    def deviations(self) -> np.ndarray:
        """Of each measurement, within its own bed."""
        return self.problem.noise.deviations if self.errors is None else self.errors.deviations

    def inflation(self, change: np.ndarray) -> float:
        """By how much independent errors overstate the evidence on this change of the curves."""
        change = change / (abs(change).max(initial=0) or 1.0)  # or its square could underflow
        weights = change / self.problem.noise.deviations**2
        if self.errors is None or not weights.any():
            return 1.0
        structure = self.errors.structure
        variance = structure.covariance_of(weights[structure.layout.rows, None]).item()
        return max(self.errors.variance * variance / float(weights @ change), 1.0)

    @property
    def identity(self) -> str:
        """A hash of the fit, for the jobs that start from it."""
        levels = self.problem.noise.levels.tolist()
        return digest([self.problem.setup.identity, self.accuracy, levels, self.x.tolist()])
