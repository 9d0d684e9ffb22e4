"""The covariance of the errors, but for one factor.

    D R D + (within each bed) Z G Z'

D holds the standard deviations, R their correlation along a curve, Z the layout's effects and G
the variances of those between beds. Nothing here forms a matrix of all pairs of measurements, so
the work grows in proportion to their number.

Each term is an array of numbers that are 0 where the term is absent:

    run_levels    the logarithm of each group's variance, over the first group's
    proportional  log(1 + r), with r the variance in proportion to each size, over the floor's
    between_runs  log(1 + g) for each effect
    serial        atanh of the correlation of successive errors
    white         log(1 + r), with r the variance of independent noise, over the correlated noise's
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from eqmodels.solvers.estimation.errors.layout import Layout

Terms = Mapping[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Structure:
    """Arrays given to its methods have one row for each entry of the layout."""

    layout: Layout
    terms: Terms

    @cached_property
    def deviations(self) -> np.ndarray:
        """D: of each measurement, within its own bed."""
        layout, variance = self.layout, np.ones(len(self.layout.rows))
        if "proportional" in self.terms:
            ratios = np.expm1(self.terms["proportional"])
            variance = (1 + layout.sizes @ ratios) / (1 + ratios.sum() / 4)
        if "run_levels" in self.terms:
            logs = np.concatenate([[0.0], self.terms["run_levels"]])
            variance = variance * np.exp(logs - logs.mean())[layout.group]
        return layout.base * np.sqrt(variance)

    @property
    def correlation(self) -> float:
        """Of successive errors, apart from any independent part."""
        return float(np.tanh(self.terms["serial"][0])) if "serial" in self.terms else 0.0

    @property
    def white_share(self) -> float:
        """The independent part of the variance, beside the correlated."""
        return float(-np.expm1(-self.terms["white"][0])) if "white" in self.terms else 0.0

    @property
    def between(self) -> np.ndarray:
        """G: the variance of each effect."""
        return np.expm1(self.terms.get("between_runs", np.zeros(self.layout.effects.shape[1])))

    @cached_property
    def _filter(self) -> tuple[np.ndarray, np.ndarray]:
        """The weights of an error and of the one before it, whose sum is an independent error."""
        rho = self.correlation * self.layout.follows
        own = 1 / np.sqrt(1 - rho**2)
        return own, -rho * own

    def _whitened(self, columns: np.ndarray) -> tuple[np.ndarray, float]:
        """Freed of D and R, and the logarithm of the determinant of D R D."""
        columns = columns / self.deviations[:, None]
        determinant = 2 * np.log(self.deviations).sum()
        if "serial" not in self.terms:
            return columns, determinant
        own, before = self._filter
        filtered = own[:, None] * columns
        filtered[1:] += before[1:, None] * columns[:-1]
        determinant -= 2 * np.log(own).sum()
        if share := self.white_share:  # the filter ties neighbours of the independent part
            bands = np.zeros((2, len(own)))
            bands[0] = 1 - share + share * (own**2 + before**2)
            bands[1, :-1] = share * own[:-1] * before[1:]
            root = linalg.cholesky_banded(bands, lower=True, check_finite=False)
            filtered = linalg.solve_banded((1, 0), root, filtered, check_finite=False)
            determinant += 2 * np.log(root[0]).sum()
        return filtered, determinant

    def products(self, columns: np.ndarray) -> tuple[np.ndarray, float]:
        """The columns' inner products under the inverse covariance, and its log determinant."""
        present = self.between > 0
        if not present.any():
            white, determinant = self._whitened(columns)
            return white.T @ white, determinant
        effects = self.layout.effects[:, present] * np.sqrt(self.between[present])
        count = effects.shape[1]
        white, determinant = self._whitened(np.hstack([effects, columns]))
        # Woodbury's identity, for all beds at once.
        by_bed = np.add.reduceat(white[:, :count, None] * white[:, None], self.layout.bed_starts)
        inner, mixed = by_bed[:, :, :count] + np.eye(count), by_bed[:, :, count:]
        explained = np.einsum("bij,bik->jk", mixed, np.linalg.solve(inner, mixed))
        plain = white[:, count:].T @ white[:, count:]
        return plain - explained, determinant + np.linalg.slogdet(inner)[1].sum()

    def covariance_of(self, weights: np.ndarray) -> np.ndarray:
        """Of the weighted sums of the errors, one sum for each column."""
        scaled = weights * self.deviations[:, None]
        covariance = scaled.T @ scaled
        if "serial" in self.terms:
            own, before = self._filter
            summed = linalg.solve_banded((0, 1), np.array([before, own]), scaled)
            covariance = self.white_share * covariance + (1 - self.white_share) * summed.T @ summed
        if "between_runs" in self.terms:
            shifts = self.layout.effects[:, :, None] * weights[:, None]
            by_bed = np.add.reduceat(shifts, self.layout.bed_starts)
            covariance = covariance + np.einsum("bij,i,bik->jk", by_bed, self.between, by_bed)
        return covariance

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """One set of normal errors."""
        layout, share = self.layout, self.white_share
        own, before = self._filter
        fresh, white = rng.normal(size=(2, len(own)))
        correlated = linalg.solve_banded((1, 0), np.array([own, np.roll(before, -1)]), fresh)
        within = self.deviations * (np.sqrt(1 - share) * correlated + np.sqrt(share) * white)
        beds = rng.normal(size=(layout.bed.max() + 1, len(self.between))) * np.sqrt(self.between)
        return within + np.sum(layout.effects * beds[layout.bed], axis=1)
