"""The linearised uncertainty of estimates, with the directions that the data leave open."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from eqmodels.solvers.estimation.objective.settings import fraction
from eqmodels.solvers.estimation.search.directions import lengths
from eqmodels.symbolic.units import Quantity

# A result that changes less than this along an open direction, relatively, is determined.
_ESTIMABLE = 1e-3


class Interval(NamedTuple):
    """A result with its standard error and its confidence interval."""

    value: float
    unit: str
    stderr: float
    lower: float
    upper: float
    level: float

    def to(self, unit: str) -> float:
        """The number that states the value in `unit`."""
        return Quantity(self.value, self.unit).to(unit)

    def __repr__(self) -> str:
        value = f"{self.value:.6g} {self.unit}".strip()
        if not math.isfinite(self.stderr):
            return f"{value} (not determined)" if self.stderr > 0 else value
        span = f"{100 * self.level:g} % interval {self.lower:.4g} to {self.upper:.4g}"
        return f"{value} ± {self.stderr:.3g} ({span})"


@dataclass(frozen=True, eq=False)
class Covariance:
    """`root @ root.T` is the covariance of all that is determined.

    The columns of `open_directions` are changes that the data cannot see. `sizes` are changes of
    equal effect, which make the parameters comparable. `freedom` is infinite where the deviations
    of the data are stated, and 0 where nothing is left to estimate them from.
    """

    root: np.ndarray
    open_directions: np.ndarray
    sizes: np.ndarray
    freedom: float

    @property
    def rank(self) -> int:
        """How many combinations of the parameters the data determine."""
        return self.root.shape[1]

    def deviations(self, gradients: np.ndarray) -> np.ndarray:
        """The standard error of each result with a row of `gradients`; infinite if it is open."""
        with np.errstate(over="ignore", invalid="ignore"):
            spread = lengths(gradients @ self.root, 1) if self.freedom > 0 else np.nan
            drift = lengths(gradients @ self.open_directions, 1)
            whole = lengths(gradients * self.sizes, 1)
        return np.where((drift > _ESTIMABLE * whole) | np.isinf(drift), np.inf, spread)

    @property
    def stderr(self) -> np.ndarray:
        """Of each parameter."""
        return self.deviations(np.eye(len(self.sizes)))

    @property
    def matrix(self) -> np.ndarray:
        """With an infinite variance, and no covariances, for what is not determined."""
        stderr = self.stderr
        with np.errstate(over="ignore", invalid="ignore"):
            is_known = np.isfinite(np.add.outer(stderr, stderr))
            matrix = np.where(is_known, self.root @ self.root.T, np.nan)
            np.fill_diagonal(matrix, stderr**2)
        return matrix

    def quantile(self, level: float) -> float:
        """The half-width of an interval, in standard errors."""
        tail = (1 + fraction("level", level)) / 2
        if math.isinf(self.freedom):
            return float(special.ndtri(tail))
        return float(special.stdtrit(self.freedom, tail))

    def interval(self, value: float, gradient: np.ndarray, unit: str, level: float) -> Interval:
        """For a result with this gradient in the parameters."""
        value, stderr = float(value), float(self.deviations(gradient[None])[0])
        half = self.quantile(level) * stderr
        return Interval(value, unit, stderr, value - half, value + half, level)
