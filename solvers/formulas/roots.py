"""Solving the equations of an implicit formula at many points at once."""

from collections.abc import Iterator, Sequence

import numpy as np
import sympy

from eqmodels.solvers.formulas.kernel import Kernel
from eqmodels.symbolic.units import parse_unit

_ITERATIONS = 100
_HALVINGS = 30
_CONVERGED = 1e-14
_ACCEPTED = 1e-9  # where rounding stops the iteration earlier
_START_DECADES = (0, -3, 3, -6, 6, -12)


def solve_linear(matrices: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """The solution of each system; NaN where it is singular."""
    with np.errstate(all="ignore"):
        scale = np.abs(matrices).max(axis=2, keepdims=True)
        matrices, sides = matrices / scale, sides / scale
        usable = np.isfinite(matrices).all(axis=(1, 2))
        usable[usable] = np.linalg.slogdet(matrices[usable])[0] != 0
    solution = np.full(sides.shape, np.nan)
    solution[usable] = np.linalg.solve(matrices[usable], sides[usable])
    return solution


class RootFinder:
    """Damped Newton from several starts, and bisection where there is one unknown.

    Each unknown stays within its domain, which is how a model chooses among roots. Of several
    there, it is the one that its `guess` leads to.
    """

    def __init__(
        self,
        residuals: Sequence[sympy.Expr],
        given: Sequence[sympy.Expr],
        unknowns: Sequence[sympy.Expr],
    ) -> None:
        sizes = [sum(sympy.Abs(x, evaluate=False) for x in r.as_ordered_terms()) for r in residuals]
        self._kernel = Kernel([*residuals, *sizes], [*given, *unknowns])
        self._along = tuple(range(len(given), len(given) + len(unknowns)))
        declared = [unknown.declaration for unknown in unknowns]
        self._unit = np.array([parse_unit(d.unit).scale for d in declared])
        offset = np.array([parse_unit(d.unit).offset for d in declared])
        self._lower = np.array([d.domain.lower for d in declared]) * self._unit + offset
        self._upper = np.array([d.domain.upper for d in declared]) * self._unit + offset
        guesses = [np.nan if d.typical is None else d.typical for d in declared]
        self._guesses = np.array(guesses) * self._unit + offset
        self._may_be_zero = np.array([0 in d.domain for d in declared])

    def solve(self, points: np.ndarray) -> np.ndarray:
        """The unknowns at each point; NaN where none were found."""
        roots = np.full((len(points), len(self._along)), np.nan)
        with np.errstate(all="ignore"):
            for attempt, start in enumerate(self._starts()):
                left = np.flatnonzero(np.isnan(roots[:, 0]))
                if not left.size:
                    break
                roots[left] = self._newton(points[left], np.tile(start, (len(left), 1)))
                left = np.flatnonzero(np.isnan(roots[:, 0]))
                if attempt == 0 and left.size and len(self._along) == 1:
                    roots[left] = self._newton(points[left], self._bisect(points[left]))
        return roots

    def _inside(self, distance: np.ndarray) -> np.ndarray:
        """A point of the domain, about that far from its finite end."""
        share = distance / (distance + self._unit)
        one_sided = np.where(np.isfinite(self._upper), self._upper - distance, distance)
        one_sided = np.where(np.isfinite(self._lower), self._lower + distance, one_sided)
        width = self._upper - self._lower
        return np.where(np.isfinite(width), self._lower + share * width, one_sided)

    def _starts(self) -> Iterator[np.ndarray]:
        first = np.where(self._may_be_zero, 0.0, self._inside(self._unit))
        if not np.isnan(self._guesses).all():
            for others in (first, self._inside(self._unit)):
                yield np.where(np.isnan(self._guesses), others, self._guesses)
        yield first
        free = np.isinf(self._lower) & np.isinf(self._upper)
        for decades in _START_DECADES:
            start = self._inside(self._unit * 10.0**decades)
            yield start
            if free.any():
                yield np.where(free, 0.0, start)
                yield np.where(free, -start, start)

    def _residuals(self, points: np.ndarray, y: np.ndarray) -> np.ndarray:
        return self._kernel.plain(np.hstack([points, y]))[:, : len(self._along), 0]

    def _newton(self, points: np.ndarray, y: np.ndarray) -> np.ndarray:
        m = len(self._along)
        roots = np.full(y.shape, np.nan)
        active = np.arange(len(y))
        for _ in range(_ITERATIONS):
            table = self._kernel.plain(np.hstack([points[active], y]), self._along)
            residuals, slopes, sizes = table[:, :m, 0], table[:, :m, 1:], table[:, m:, 0]
            step = -solve_linear(slopes, residuals[..., None])[..., 0]
            # What rounding leaves of a residual: that of its terms, and that of the unknowns.
            sizes = sizes + np.nan_to_num(np.abs(slopes * y[:, None, :])).sum(axis=2)
            error = np.where(residuals == 0, 0, np.abs(residuals) / sizes).max(axis=1)
            is_small = (np.abs(step) <= 1e-7 * np.abs(y)).all(axis=1)
            polished = np.where(is_small[:, None], self._confined(y, step), y)
            done = error <= _CONVERGED
            moved = y.copy()
            moved[~done] = self._damped(points[active[~done]], y[~done], step[~done], slopes[~done])
            stuck = (moved == y).all(axis=1)
            found = done | (stuck & is_small & (error <= _ACCEPTED))
            found[found] = self._is_determined(y[found], slopes[found], sizes[found])
            roots[active[found]] = polished[found]
            active, y = active[~stuck], moved[~stuck]
            if not active.size:
                break
        return roots

    def _is_determined(self, y: np.ndarray, slopes: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """False on an asymptote, where rounding alone makes the residual vanish."""
        blur = np.abs(solve_linear(slopes, 1e-16 * sizes[:, None, :] * np.eye(y.shape[1]))).sum(2)
        return (blur <= 1e-6 * np.maximum(np.abs(y), self._unit)).all(axis=1) | ~sizes.any(axis=1)

    def _confined(self, y: np.ndarray, step: np.ndarray) -> np.ndarray:
        return y + np.clip(step, 0.999 * (self._lower - y), 0.999 * (self._upper - y))

    def _damped(
        self, points: np.ndarray, y: np.ndarray, step: np.ndarray, slopes: np.ndarray
    ) -> np.ndarray:
        """The longest part of each step after which the next one would be shorter."""
        moved = y.copy()
        left = np.flatnonzero(np.isfinite(step).all(axis=1))
        weight = 1 / np.maximum(np.maximum(np.abs(y), np.abs(step)), 1e-6 * self._unit)
        for halving in range(_HALVINGS):
            if not left.size:
                break
            trial = self._confined(y[left], step[left] / 2**halving)
            residuals = self._residuals(points[left], trial)
            following = solve_linear(slopes[left], residuals[..., None])[..., 0]
            after, before = (np.abs(x * weight[left]).sum(axis=1) for x in (following, step[left]))
            better = after < before
            moved[left[better]] = trial[better]
            left = left[~better]
        return moved

    def _bisect(self, points: np.ndarray) -> np.ndarray:
        """The first change of sign along the domain, or that nearest a guess."""
        distances = self._unit * 10.0 ** np.r_[-300:-30:10, -30:30:0.5, 30:301:10]
        grid = np.r_[self._inside(distances), -distances, 0, distances]
        grid = np.unique(grid[(grid >= self._lower) & (grid <= self._upper)])
        pairs = np.repeat(points, len(grid), axis=0), np.tile(grid, len(points))[:, None]
        signs = np.sign(self._residuals(*pairs)).reshape(len(points), len(grid))
        changes = signs[:, :-1] * signs[:, 1:] <= 0
        distances = np.nan_to_num(abs(grid[:-1] - self._guesses[0]))
        first = np.where(changes, distances, np.inf).argmin(axis=1)
        low, high, sign = grid[first], grid[first + 1], signs[np.arange(len(points)), first]
        for _ in range(60):
            middle = (low + high) / 2
            same = np.sign(self._residuals(points, middle[:, None])[:, 0]) == sign
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        return np.where(changes.any(axis=1), np.where(sign == 0, low, high), np.nan)[:, None]
