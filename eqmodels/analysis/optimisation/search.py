"""The best point of a task that meets its limits.

An outlet is flat before breakthrough and after it, so a long step of any gradient method can land
where no gradient leads back. SLSQP therefore works within a box around the best point so far,
which moves while it gains and shrinks when it fails.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import optimize, stats

from eqmodels.analysis.optimisation.task import Table, Task
from eqmodels.symbolic.errors import ComputationError, SolveError

_FIRST_BOX, _SMALLEST_BOX = 0.25, 1e-4  # as shares of each range
_ROUNDS, _ITERATIONS = 40, 20
_MOST_TRIALS = 40  # in one box; more mean that the line search is lost in noise
_LINEAR_BELOW = 0.05  # of its bound, a limited figure counts linearly; above, by its logarithm
_FAILED = 1e3  # the aim and the excess where the model cannot be solved
_STATIONARY = 0.02  # the share of the aim's gradient that may be left at an optimum


@dataclass(frozen=True)
class Goal:
    """Which aim to pursue, with the other one no worse than `other_within` if that is given."""

    aim: int = 0
    other_within: float | None = None


class Infeasible(ComputationError):
    """No point meets the limits. `nearest` comes closest."""

    def __init__(self, message: str, nearest: np.ndarray | None = None) -> None:
        super().__init__(message)
        self.nearest = nearest


class Search:
    """A limit counts as met within `tolerance`, relative to its bound."""

    def __init__(self, task: Task, goal: Goal, tolerance: float) -> None:
        self.task, self._goal, self._tolerance = task, goal, tolerance
        self._tables: dict[bytes, Table | SolveError] = {}
        self._size = len(task.choices)
        self.texts = [limit.text for limit in task.limits]
        self._signs = np.array([limit.figure.sign for limit in task.limits])
        if goal.other_within is not None:
            other = task.aims[1 - goal.aim]
            self.texts, self._signs = [*self.texts, other.text], np.append(self._signs, other.sign)
        self._scales: np.ndarray | None = None

    def table(self, point: np.ndarray) -> Table:
        """Raises `SolveError` where the model cannot be solved."""
        point = np.clip(point, 0, 1)
        if point.tobytes() not in self._tables:
            try:
                self._tables[point.tobytes()] = self.task.at(point)
            except SolveError as error:
                self._tables[point.tobytes()] = error
        found = self._tables[point.tobytes()]
        if isinstance(found, SolveError):
            raise found
        return found

    def _sides(self, table: Table) -> tuple[np.ndarray, np.ndarray]:
        if self._goal.other_within is None:
            return table.figures, table.bounds
        level = np.append(self._goal.other_within, np.zeros(self._size))
        return np.vstack([table.figures, table.aims[1 - self._goal.aim]]), np.vstack(
            [table.bounds, level]
        )

    def excess(self, point: np.ndarray) -> np.ndarray:
        """By how much each limit is passed, roughly relatively, with derivatives."""
        try:
            sides = self._sides(self.table(point))
        except SolveError:
            return np.outer(np.full(len(self.texts), _FAILED), np.eye(1 + self._size)[0])
        if self._scales is None:
            figures, bounds = (abs(side[:, 0]) for side in sides)
            sizes = np.where(bounds > 0, bounds * _LINEAR_BELOW, figures)
            self._scales = np.where(sizes > 0, sizes, 1.0)[:, None]
        figures, bounds = (_arcsinh(side / self._scales) for side in sides)
        return self._signs[:, None] * (figures - bounds)

    def aim(self, point: np.ndarray) -> np.ndarray:
        """What is to be least, with derivatives."""
        try:
            return self.task.aims[self._goal.aim].sign * self.table(point).aims[self._goal.aim]
        except SolveError:
            return np.append(np.inf, np.zeros(self._size))

    def _rank(self, point: np.ndarray) -> tuple[float, float]:
        """Meeting the limits comes before the aim."""
        passed = np.maximum(self.excess(point)[:, 0] - self._tolerance, 0).sum()
        return float(passed), float(self.aim(point)[0])

    def _scan(self) -> list[np.ndarray]:
        """The middle, the corners while they are few, and points spread between."""
        corners = product([0.0, 1.0], repeat=self._size) if self._size <= 4 else ()
        spread = stats.qmc.Halton(self._size, seed=0).random(2 * self._size + 2)
        return [np.full(self._size, 0.5), *map(np.array, corners), *spread]

    def best(self, start: np.ndarray | None = None) -> np.ndarray:
        """The local optimum from `start`, or else from the best point of a scan."""
        point = min(self._scan(), key=self._rank) if start is None else start
        self.table(point)
        if self._rank(point)[0] > 0:
            point = self._feasible(point)
        radius = _FIRST_BOX if start is None else _FIRST_BOX / 4
        for _ in range(_ROUNDS):
            better, has_arrived = self._within_box(point, radius)
            if has_arrived or radius < _SMALLEST_BOX:
                return better
            is_on_edge = abs(better - point).max() > 0.9 * radius
            point, radius = better, min(2 * radius, 0.5) if is_on_edge else radius / 3
        return point

    def _within_box(self, centre: np.ndarray, radius: float) -> tuple[np.ndarray, bool]:
        """The best point that SLSQP meets, and whether that is an optimum of the whole task."""
        here, tried = self.aim(centre), [centre]
        scale = max(abs(here[0]), abs(here[1:]).max() * radius) or 1.0

        def aim(point: np.ndarray) -> tuple[float, np.ndarray]:
            if len(tried) > _MOST_TRIALS:
                raise StopIteration
            tried.append(np.clip(point, 0, 1))
            row = self.aim(point) / scale
            return min(row[0], _FAILED), row[1:]

        room = {
            "type": "ineq",
            "fun": lambda point: -self.excess(point)[:, 0],
            "jac": lambda point: -self.excess(point)[:, 1:],
        }
        try:
            is_done = optimize.minimize(
                aim,
                centre,
                jac=True,
                method="SLSQP",
                bounds=optimize.Bounds(
                    np.maximum(centre - radius, 0), np.minimum(centre + radius, 1)
                ),
                constraints=[room] if self.texts else [],
                options={"maxiter": _ITERATIONS, "ftol": self._tolerance / 3},
            ).success
        except StopIteration:
            is_done = False
        best = min(tried, key=self._rank)
        is_inside = abs(best - centre).max() < 0.99 * radius
        return best, bool(is_done and is_inside and self.prices(best)[1])

    def _nearest(self, start: np.ndarray, kept: list[int]) -> tuple[np.ndarray, bool]:
        """The point that comes closest to meeting these limits, and whether it does."""

        def passed(point: np.ndarray) -> np.ndarray:
            rows = self.excess(point)[kept]
            rows[:, 0] += self._tolerance
            return np.where(rows[:, :1] > 0, rows, 0)

        def missing(point: np.ndarray) -> float:
            return float(np.linalg.norm(passed(point)[:, 0]))

        def is_met(point: np.ndarray) -> bool:
            return bool((self.excess(point)[kept, 0] <= self._tolerance).all())

        def starts() -> Iterator[np.ndarray]:
            yield start
            yield from sorted(self._scan(), key=missing)[:3]

        ends = []
        for point in starts():
            if not is_met(point):
                point = optimize.least_squares(
                    lambda x: passed(x)[:, 0],
                    point,
                    lambda x: passed(x)[:, 1:],
                    bounds=(0, 1),
                    method="dogbox",
                    max_nfev=_ITERATIONS,
                    ftol=1e-3,
                ).x
            if is_met(point):
                return point, True
            ends.append(point)
        return min(ends, key=missing), False

    def _feasible(self, start: np.ndarray) -> np.ndarray:
        conflict = list(range(len(self.texts)))
        nearest, is_met = self._nearest(start, conflict)
        if is_met:
            return nearest
        # A limit takes no part in the conflict if the others cannot be met even without it.
        for index in list(conflict):
            rest = [i for i in conflict if i != index]
            if rest and not self._nearest(nearest, rest)[1]:
                conflict = rest
        listed = " together with ".join(repr(self.texts[i]) for i in conflict)
        raise Infeasible(
            f"No values within the ranges were found that meet {listed}. Loosen "
            f"{'one of these limits' if conflict[1:] else 'this limit'}, or widen a range.",
            nearest,
        )

    def prices(self, point: np.ndarray) -> tuple[dict[int, float], bool]:
        """For each limit that binds, the aim's relative gain for a relative loosening of it.

        Also whether those limits and the ranges account for all of the aim's gradient.
        """
        aim, excess = self.aim(point), self.excess(point)
        size = abs(aim[0]) or 1.0
        tight = np.flatnonzero(excess[:, 0] > -max(30 * self._tolerance, 1e-5))
        unit = np.eye(self._size)
        walls = np.vstack([excess[tight, 1:], -unit[point < 1e-6], unit[point > 1 - 1e-6]])
        gradient = aim[1:] / size
        if len(walls):
            weights, left = optimize.nnls(walls.T, -gradient)
        else:
            weights, left = np.empty(0), np.linalg.norm(gradient)
        is_stationary = left <= _STATIONARY * max(1, np.linalg.norm(gradient) * bool(len(walls)))
        # An aim that falls to zero has no relative gradient.
        is_stationary |= not len(walls) and abs(aim[0]) <= self._tolerance * self._largest_aim()
        return {int(i): float(x) for i, x in zip(tight, weights, strict=False)}, bool(is_stationary)

    def _largest_aim(self) -> float:
        tables = [x for x in self._tables.values() if isinstance(x, Table)]
        return max(abs(table.aims[self._goal.aim, 0]) for table in tables)


def _arcsinh(rows: np.ndarray) -> np.ndarray:
    return np.column_stack([np.arcsinh(rows[:, 0]), rows[:, 1:] / np.hypot(1, rows[:, :1])])
