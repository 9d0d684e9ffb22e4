"""Local optimisation: trust-region least squares, and the test of having arrived."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from eqmodels.solvers.estimation.objective.problem import Prediction, Problem
from eqmodels.symbolic.errors import ComputationError

_HUGE = 1e100  # residuals and slopes beyond this would overflow when squared and added
_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class Point:
    """The objective at one set of values."""

    x: np.ndarray
    prediction: Prediction
    residuals: np.ndarray
    jacobian: np.ndarray

    @classmethod
    def of(cls, problem: Problem, x: np.ndarray, prediction: Prediction) -> "Point":
        """From a prediction already made."""
        return cls(x, prediction, *problem.standardised(x, prediction))

    @property
    def cost(self) -> float:
        """The sum of the squared residuals."""
        return float(self.residuals @ self.residuals)


@dataclass
class Tally:
    """The work done."""

    starts: int = 0
    evaluations: int = 0
    failed_evaluations: int = 0
    failed_starts: int = 0

    def add(self, other: dict[str, int]) -> None:
        """Count a job's work too."""
        for name, count in other.items():
            setattr(self, name, getattr(self, name) + count)


class Coordinates:
    """Where an optimiser moves: logarithms or relative changes, all 0 at the start."""

    def __init__(self, problem: Problem, x: np.ndarray, free: np.ndarray, logs: bool) -> None:
        unknowns = [u for u, is_free in zip(problem.unknowns, free, strict=True) if is_free]
        self._x, self._free = x, free
        self._limits = [bound[free] for bound in problem.bounds]
        # A start on a bound would begin with a trust region of no size.
        self.origin = np.array([u.inside(v) for u, v in zip(unknowns, x[free], strict=True)])
        self.log = np.array([logs and unknown.log for unknown in unknowns])
        self.size = np.where(self.origin == 0, 1.0, np.abs(self.origin))
        with np.errstate(all="ignore"):
            self.lower, self.upper = (
                np.where(self.log, np.log(b / self.size), (b - self.origin) / self.size)
                for b in self._limits
            )

    def values(self, u: np.ndarray) -> np.ndarray:
        """Of all parameters."""
        x = self._x.copy()
        grown = self.size * np.exp(np.clip(u, -200, 200))
        x[self._free] = np.clip(
            np.where(self.log, grown, self.origin + self.size * u), *self._limits
        )
        return x

    def slopes(self, x: np.ndarray) -> np.ndarray:
        """Of the free parameters by their coordinates."""
        return np.where(self.log, x[self._free], self.size)


class _Arrived(Exception):
    pass


class Descent:
    """Goes downhill in the `free` parameters. `scales` are the sizes that they may well have."""

    def __init__(
        self, problem: Problem, scales: np.ndarray, tally: Tally, free: np.ndarray | None = None
    ) -> None:
        self.problem, self.scales, self.tally = problem, scales, tally
        self.free = np.ones(len(scales), bool) if free is None else free
        self.failure = "the residuals are too large to add up."
        self._last: Point | None = None

    def evaluate(self, x: np.ndarray) -> Point | None:
        """None where the model cannot be solved."""
        if self._last is not None and np.array_equal(self._last.x, x):
            return self._last
        self.tally.evaluations += 1
        try:
            point = Point.of(self.problem, x, self.problem.predict(x))
            if max(np.abs(point.residuals).max(), np.abs(point.jacobian * x).max()) < _HUGE:
                self._last = point
                return point
        except ComputationError as error:
            self.failure = str(error)
        self.tally.failed_evaluations += 1
        return None

    def first(self, x: np.ndarray) -> Point:
        """As `evaluate`, for a point without which nothing can go on."""
        point = self.evaluate(x)
        if point is None:
            raise ComputationError(self.failure)
        return point

    def descend(self, x: np.ndarray, budget: int, exactly: bool = False) -> tuple[Point, bool]:
        """The best point within `budget` evaluations, and whether it is a minimum.

        With `exactly`, the minimum is located as closely as the model's accuracy allows.
        """
        if not self.free.any():
            return self.first(x), True
        while (point := self._trust_region(x, budget, logs=True)) and self._hold_runaways(point):
            x = point.x
        # A logarithm hides the way back from near zero.
        if not self.problem.is_dynamic and not self.is_minimum(point):
            again = self._trust_region(point.x, budget, logs=False)
            point = min(point, again, key=lambda each: each.cost)
        point = self._polished(point) if exactly else point
        return point, self.is_minimum(point)

    def _trust_region(self, x: np.ndarray, budget: int, logs: bool) -> Point:
        is_at_zero = self.free & (x == 0) & (self.problem.bounds[0] == 0)
        space = Coordinates(
            self.problem, np.where(is_at_zero, self.scales / 1e3, x), self.free, logs
        )
        origin = np.zeros(self.free.sum())
        best = self.first(space.values(origin))
        unit = np.sqrt(best.cost) or 1.0

        def residuals(u: np.ndarray) -> np.ndarray:
            point = self.evaluate(space.values(u))
            return np.full(len(best.residuals), np.nan) if point is None else point.residuals / unit

        def jacobian(u: np.ndarray) -> np.ndarray:
            nonlocal best
            best = self.first(space.values(u))
            slopes = best.jacobian[:, self.free] * space.slopes(best.x) / unit
            is_level = not np.abs(best.residuals @ slopes).max() > 1e-100
            if is_level or self._runaways(best).any() or self._is_near_enough(best):
                raise _Arrived
            return slopes

        tolerance = max(self.problem.accuracy * 1e-2, 1e-14)
        with suppress(_Arrived, np.linalg.LinAlgError), np.errstate(all="ignore"):
            optimize.least_squares(
                residuals,
                origin,
                jacobian,
                (space.lower, space.upper),
                ftol=1e-9 if self.problem.is_dynamic else 1e-13,
                xtol=tolerance,
                gtol=None,
                x_scale=1.0 if logs else "jac",
                max_nfev=budget,
            )
        return best

    def step(self, point: Point) -> tuple[np.ndarray, float]:
        """The Gauss-Newton step, within the bounds and each parameter's size, and its gain."""
        free, x = self.free, point.x
        reach = np.maximum(np.abs(x), self.scales)[free]
        lower, upper = ((bound - x)[free] / reach for bound in self.problem.bounds)
        matrix = point.jacobian[:, free] * reach
        norms = np.linalg.norm(matrix, axis=0)
        norms[norms < 1e-100] = 1.0
        unit = np.sqrt(point.cost) or 1.0
        limits = np.maximum(lower, -1) * norms / unit, np.minimum(upper, 1) * norms / unit
        with np.errstate(all="ignore"):
            best = optimize.lsq_linear(matrix / norms, -point.residuals / unit, limits, "bvls").x
        change = matrix @ (best / norms * unit)
        step = np.zeros(len(x))
        step[free] = best / norms * unit * reach
        return step, float(-change @ (2 * point.residuals + change))

    def variance(self, point: Point) -> float:
        """Of one residual. A gain of this much is a step of one standard error."""
        return point.cost / max(len(point.residuals) - int(self.free.sum()), 1)

    def _runaways(self, point: Point) -> np.ndarray:
        """Parameters of a simulation on their way to 0 or infinity, with next to nothing to gain.

        Followed further, they would make fronts that no grid can resolve.
        """
        if not self.problem.is_dynamic or not self.free.any():
            return np.zeros(len(point.x), bool)
        relative, variance = point.jacobian * point.x, self.variance(point)
        pull = -point.residuals @ relative
        is_faint = (np.sum(relative**2, axis=0) < 0.25 * variance) & (
            np.abs(pull) < 0.25 * variance
        )
        is_outward = np.where(pull > 0, point.x > 10 * self.scales, point.x < self.scales / 10)
        runaways = self.free & is_faint & is_outward & (self.problem.bounds[0] >= 0)
        return runaways & (runaways.sum() < self.free.sum())

    def _hold_runaways(self, point: Point) -> bool:
        runaways = self._runaways(point)
        self.free = self.free & ~runaways
        return bool(runaways.any())

    def _blur(self, point: Point) -> float:
        """How much the objective jitters, as the solver's time steps change with the values."""
        noise = self.problem.noise
        errors = self.problem.accuracy / 3 * (noise.peaks / noise.levels)[noise.group]
        return float(
            2 * np.linalg.norm(point.residuals[: len(errors)] * errors) + 1e-9 * point.cost
        )

    def _is_near_enough(self, point: Point) -> bool:
        """Whether comparing a simulation's objectives can no longer tell a good step."""
        if not self.problem.is_dynamic:
            return False
        step, gain = self.step(point)
        return gain <= min(self._blur(point), self.variance(point)) or self._is_lost(
            point, step, gain
        )

    def _is_lost(self, point: Point, step: np.ndarray, gain: float) -> bool:
        """Whether a step is too short to be worth a simulation."""
        accuracy = self.problem.accuracy
        is_short = (np.abs(step) <= accuracy * np.abs(point.x)).all()
        return bool(is_short or gain <= 0.1 * accuracy * self.variance(point))

    def is_minimum(self, point: Point) -> bool:
        """Whether what is left to gain is lost in the scatter of the data or in numerical error."""
        (step, gain), noise = self.step(point), self.problem.noise
        error = max(self.problem.accuracy / 10, 100 * _EPSILON)
        numerical = np.sum((error * (noise.peaks / noise.levels)[noise.group]) ** 2)
        variance = self.variance(point)
        scatter = (1e-2 if self.problem.is_dynamic else 1e-3) * variance
        scatter = max(scatter, min(self._blur(point), variance))
        is_short = (np.abs(step) <= 10 * error * np.abs(point.x)).all()
        return bool(is_short or gain <= max(scatter, numerical))

    def _polished(self, point: Point) -> Point:
        """The objective is too flat to show the last digits, but its gradient still does."""
        (step, gain), (lower, upper) = self.step(point), self.problem.bounds
        is_open = np.array([0 not in u.declared.domain for u in self.problem.unknowns]) & (
            lower == 0
        )
        length, damping = np.linalg.norm(point.jacobian @ step), 1.0
        for _ in range(8 if self.problem.is_dynamic else 30):
            if not length or (self.problem.is_dynamic and self._is_lost(point, step, gain)):
                break
            floor = np.where(is_open, point.x / 1e3, lower)
            if self.problem.is_dynamic:  # exactly 0 would change the kind of the equations
                floor = np.where(lower == 0, point.x / 3, lower)
            following = self.evaluate(np.clip(point.x + damping * step, floor, upper))
            if following is not None and following.cost <= point.cost + self._blur(point):
                after = self.step(following)
                if (shorter := np.linalg.norm(following.jacobian @ after[0])) < 0.99 * length:
                    point, (step, gain), length = following, after, shorter
                    if self._hold_runaways(point):
                        step, gain = self.step(point)
                    continue
            if damping < 1:
                break
            damping = 0.4  # large residuals can make the full step overshoot
        return point
