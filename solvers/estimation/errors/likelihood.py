"""The restricted likelihood (REML) of the errors' terms, for the model linearised at its optimum.

It is the likelihood of what the estimates cannot absorb, so it allows for their number.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from eqmodels.solvers.estimation.errors.layout import Layout
from eqmodels.solvers.estimation.errors.structure import Structure, Terms

_STEP = 0.05  # of a term's numbers, in differences
_FLATTEST = 0.15  # a number's variance is taken to be at most the inverse of this
_MOST_PAIRED = 25  # numbers, up to which their errors are taken to be correlated
_MOST_RATIO = np.log(1e6)  # of two variances
_MEMORIES = 3  # a curve is taken to be this many times as long as its errors' memory, at least


def limits(layout: Layout, name: str) -> tuple[float, float]:
    """The range of the numbers of a term."""
    if name == "serial":
        longest = np.bincount(layout.chain).max()
        return 0.0, float(np.arctanh(np.exp(-_MEMORIES / longest)))
    if name == "white":
        return 0.0, 5.0
    return (-2 * _MOST_RATIO, 2 * _MOST_RATIO) if name == "run_levels" else (0.0, _MOST_RATIO)


def packed(terms: Terms, names: Collection[str]) -> np.ndarray:
    """The numbers of these terms, in one array."""
    return np.concatenate([np.empty(0), *(terms[name] for name in names)])


def unpacked(terms: Terms, names: Collection[str], numbers: np.ndarray) -> Terms:
    """`terms` with the numbers of these ones replaced."""
    changed, start = dict(terms), 0
    for name in names:
        changed[name] = numbers[start : start + len(terms[name])]
        start += len(terms[name])
    return changed


def bounds_of(layout: Layout, terms: Terms, names: Collection[str]) -> np.ndarray:
    """A row of limits for each of the packed numbers."""
    return np.array([limits(layout, name) for name in names for _ in terms[name]]).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """`columns` holds the directions in which the fit could move, and last the residuals."""

    layout: Layout
    columns: np.ndarray
    # Variances that were found from replicates, and the degrees of freedom of each.
    replicated: tuple[np.ndarray, float] | None = None

    @classmethod
    def of(cls, layout: Layout, directions: np.ndarray, residuals: np.ndarray) -> "Likelihood":
        """From arrays in the order of the problem's measurements."""
        empty = cls(layout, residuals[layout.rows, None])
        return empty.with_directions(directions)

    def with_directions(self, directions: np.ndarray) -> "Likelihood":
        """For a model that could also move in these, as far as they are new."""
        base = self.layout.base[:, None]
        every = np.hstack([self.columns[:, :-1], directions[self.layout.rows]]) / base
        norms = np.linalg.norm(every, axis=0)
        basis, strengths, _ = np.linalg.svd(every / np.where(norms > 0, norms, 1), False)
        columns = np.hstack([base * basis[:, strengths > 1e-6], self.columns[:, -1:]])
        return replace(self, columns=columns)

    @property
    def freedom(self) -> int:
        """The degrees of freedom of the residuals."""
        return len(self.columns) - self.columns.shape[1] + 1

    def _parts(self, structure: Structure) -> tuple[float, float]:
        """The least sum of squares, and the logarithm of the determinants."""
        products, determinant = structure.products(self.columns)
        try:
            pivots = np.linalg.cholesky(products).diagonal()
        except np.linalg.LinAlgError:
            return np.inf, np.inf
        return pivots[-1] ** 2, determinant + 2 * np.log(pivots[:-1]).sum()

    def variance(self, terms: Terms) -> float:
        """The factor that the structure lacks."""
        return self._parts(Structure(self.layout, terms))[0] / self.freedom

    def deviance(self, terms: Terms) -> float:
        """Minus twice the logarithm of the likelihood, but for a constant."""
        structure = Structure(self.layout, terms)
        squares, determinant = self._parts(structure)
        deviance = self.freedom * np.log(squares) + determinant
        if self.replicated is not None:
            variances, freedom = self.replicated
            expected = structure.deviations**2
            misfit = np.log(np.mean(variances / expected)) + np.mean(np.log(expected))
            deviance += freedom * len(expected) * misfit
        return float(min(deviance, 1e300))

    def best(self, start: Terms, names: Collection[str]) -> Terms:
        """The likeliest numbers of the terms in `names`, with the others held."""
        if not names:
            return start
        found = optimize.minimize(
            lambda numbers: self.deviance(unpacked(start, names, numbers)),
            packed(start, names),
            method="L-BFGS-B",
            bounds=bounds_of(self.layout, start, names),
            options={"ftol": 1e-7, "gtol": 1e-2, "eps": 1e-5, "maxiter": 60},
        )
        return unpacked(start, names, found.x)

    def doubts(self, terms: Terms) -> list[tuple[Terms, float]]:
        """Independent directions in which the likeliest terms may be off.

        Each is the terms a small step that way, and the steps in one standard error.
        """
        numbers, lowest = packed(terms, terms), bounds_of(self.layout, terms, terms)[:, 0]
        steps = _STEP * np.eye(len(numbers))[numbers - _STEP > lowest]

        def height(step: np.ndarray) -> float:
            return self.deviance(unpacked(terms, terms, numbers + step)) / 2

        middle, ahead = height(0 * numbers), [height(step) for step in steps]
        curvature = np.zeros((len(steps), len(steps)))
        for i, step in enumerate(steps):
            curvature[i, i] = ahead[i] - 2 * middle + height(-step)
            # The levels of many runs are all but independent, and their pairs are dear.
            for j in range(i if len(steps) <= _MOST_PAIRED else 0):
                curvature[i, j] = height(step + steps[j]) - ahead[i] - ahead[j] + middle
        strengths, directions = np.linalg.eigh(curvature / _STEP**2)
        sizes = 1 / np.sqrt(np.maximum(strengths, _FLATTEST))
        return [
            (unpacked(terms, terms, numbers + direction @ steps / 10), 10 * size / _STEP)
            for direction, size in zip(directions.T, sizes, strict=True)
        ]
