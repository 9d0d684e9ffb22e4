"""The linearised uncertainty of estimates, with the directions that the data leave open."""

import math
from dataclasses import dataclass, replace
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

    Where the errors' model was itself estimated, each of `doubts` is the change of the covariance
    for one standard error of that model. A result that rests on them has fewer degrees of freedom.
    """

    root: np.ndarray
    open_directions: np.ndarray
    sizes: np.ndarray
    freedom: float
    doubts: np.ndarray | None = None
    least_freedom: float = 1.0
    added: int = 0  # columns of `root` that only widen it
    of_new_bed: "Covariance | None" = None  # with the variation between beds added

    def for_new_bed(self) -> "Covariance":
        """Of the parameters that one more bed would have, and not of their mean."""
        return self.of_new_bed or self

    def widened(self, root: np.ndarray, freedom: float = math.inf) -> "Covariance":
        """With the further variance `root @ root.T`, known to these degrees of freedom."""
        doubt = (root @ root.T * math.sqrt(2 / freedom))[None]
        doubts = doubt if self.doubts is None else np.concatenate([self.doubts, doubt])
        new_bed = self.of_new_bed and self.of_new_bed.widened(root, freedom)
        return replace(
            self,
            root=np.hstack([self.root, root]),
            doubts=doubts,
            least_freedom=min(self.least_freedom, freedom),
            added=self.added + root.shape[1],
            of_new_bed=new_bed,
        )

    def extended(self, deviations: np.ndarray) -> "Covariance":
        """With further independent parameters, which have these standard deviations."""
        more = (0, len(deviations))
        longer = Covariance(
            np.pad(self.root, (more, (0, 0))),
            np.pad(self.open_directions, (more, (0, 0))),
            np.concatenate([self.sizes, deviations]),
            self.freedom,
            None if self.doubts is None else np.pad(self.doubts, ((0, 0), more, more)),
            self.least_freedom,
            self.added,
        ).widened(np.vstack([np.zeros((len(self.sizes), more[1])), np.diag(deviations)]))
        return replace(longer, of_new_bed=self.of_new_bed and self.of_new_bed.extended(deviations))

    @property
    def rank(self) -> int:
        """How many combinations of the parameters the data determine."""
        return self.root.shape[1] - self.added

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
        """The half-width of an interval in standard errors, if the errors' model is certain."""
        return float(self.quantiles(level, np.zeros((1, len(self.sizes))))[0])

    def quantiles(self, level: float, gradients: np.ndarray | None = None) -> np.ndarray:
        """The half-width of each result's interval, in standard errors; by default, the estimates'.

        The degrees of freedom are Satterthwaite's.
        """
        tail = (1 + fraction("level", level)) / 2
        gradients = np.eye(len(self.sizes)) if gradients is None else gradients
        freedom = np.full(len(gradients), self.freedom)
        if self.doubts is not None and self.freedom > 0:
            with np.errstate(all="ignore"):
                unit = gradients / lengths(gradients @ self.root, 1)[:, None]
                shares = np.nan_to_num(np.einsum("ri,kij,rj->rk", unit, self.doubts, unit))
                freedom = np.maximum(
                    1 / (1 / freedom + np.sum(shares**2, axis=1) / 2), self.least_freedom
                )
        return np.where(np.isinf(freedom), special.ndtri(tail), special.stdtrit(freedom, tail))

    def half_widths(self, level: float, gradients: np.ndarray | None = None) -> np.ndarray:
        """Of each result's interval; by default, of the estimates'."""
        gradients = np.eye(len(self.sizes)) if gradients is None else gradients
        return self.quantiles(level, gradients) * self.deviations(gradients)

    def interval(self, value: float, gradient: np.ndarray, unit: str, level: float) -> Interval:
        """For a result with this gradient in the parameters."""
        value, stderr = float(value), float(self.deviations(gradient[None])[0])
        half = float(self.half_widths(level, gradient[None])[0])
        return Interval(value, unit, stderr, value - half, value + half, level)
