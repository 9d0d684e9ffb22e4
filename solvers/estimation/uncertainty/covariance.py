"""The linearised uncertainty of estimates, with the directions that the data leave open."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from eqmodels.solvers.estimation.objective.settings import fraction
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


def lengths(vectors: np.ndarray, axis: int) -> np.ndarray:
    """Euclidean, without the squares that overflow or vanish for a parameter that ran far off."""
    return np.hypot.reduce(vectors, axis=axis, initial=0.0)


def sizes_of(x: np.ndarray) -> np.ndarray:
    """The magnitude of each value, and 1 for a zero."""
    return np.abs(x) + (x == 0)


def decompose(
    jacobian: np.ndarray, tolerance: float, equalities: np.ndarray, scales: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `root`, `open_directions` and `sizes` for residuals of unit variance.

    Singular values below `tolerance` of the largest are numerical error. The rows of
    `equalities` are the gradients of constraints that hold exactly.
    """
    norms = lengths(jacobian, 0)
    seen = (norms * scales > 1e-100) & (norms > 1e-280)
    sizes = np.divide(1.0, norms, np.maximum(scales, 1.0), where=seen)
    allowed = linalg.null_space(equalities * sizes) if len(equalities) else np.eye(len(sizes))
    scaled = (jacobian * sizes * seen) @ allowed
    padded = np.vstack([scaled, np.zeros((allowed.shape[1],) * 2)])
    _, singular, rows = np.linalg.svd(padded, full_matrices=False)
    directions = sizes[:, None] * (allowed @ rows.T)
    kept = singular > tolerance * max(singular.max(initial=0), 1)
    return directions[:, kept] / singular[kept], directions[:, ~kept], sizes
