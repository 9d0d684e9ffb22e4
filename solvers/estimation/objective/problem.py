"""The objective of a fit and its exact derivatives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from eqmodels.solvers.estimation.jobs.progress import tick
from eqmodels.solvers.estimation.jobs.running import digest
from eqmodels.solvers.estimation.jobs.threads import side_by_side
from eqmodels.solvers.estimation.objective.constraints import Constraint
from eqmodels.solvers.estimation.objective.experiment import Experiment, Measured
from eqmodels.solvers.estimation.objective.noise import Noise
from eqmodels.solvers.estimation.objective.setup import Setup
from eqmodels.solvers.estimation.objective.unknowns import Unknown
from eqmodels.symbolic.errors import ParameterError, SolveError

Prediction = tuple[np.ndarray, np.ndarray]  # of each measurement, and the Jacobian


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Bounded least squares in `x`: the parameters of `names`, in `units`.

    The grids of dynamic models stay as they are, so the objective is smooth. A point at which
    the model cannot be solved raises `SolveError`.
    """

    setup: Setup
    unknowns: tuple[Unknown, ...]
    experiments: tuple[Experiment, ...]
    noise: Noise
    constraints: tuple[Constraint, ...]

    def __repr__(self) -> str:
        return f"<Problem in {', '.join(self.names)}: {len(self.noise.observed)} measurements>"

    @property
    def names(self) -> list[str]:
        """Of the estimated parameters."""
        return [unknown.label for unknown in self.unknowns]

    @property
    def units(self) -> list[str]:
        """Of the estimated parameters."""
        return [unknown.unit for unknown in self.unknowns]

    @cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The lower and the upper."""
        lower, upper = np.array([(u.lower, u.upper) for u in self.unknowns]).T
        return lower, upper

    def residuals(self, x: Any) -> np.ndarray:
        """Weighted, with one more for each prior."""
        return self.standardised(x, self.predict(x, gradients=False))[0]

    def jacobian(self, x: Any) -> np.ndarray:
        """Of the residuals."""
        return self.standardised(x, self.predict(x))[1]

    def objective(self, x: Any) -> float:
        """The sum of the squared residuals."""
        return float(np.sum(self.residuals(x) ** 2))

    def gradient(self, x: Any) -> np.ndarray:
        """Of the objective."""
        residuals, jacobian = self.standardised(x, self.predict(x))
        return 2 * residuals @ jacobian

    @cached_property
    def is_dynamic(self) -> bool:
        """Whether any run needs a simulation."""
        return any(each.predictor.is_dynamic for each in self.experiments)

    @property
    def accuracy(self) -> float:
        """That of the present grids; 0 for formulas."""
        return max(each.predictor.accuracy for each in self.experiments)

    @property
    def identity(self) -> str:
        """A hash of all that decides the objective."""
        return digest([self.setup.identity, self.accuracy, self.noise.levels.tolist()])

    def series(self) -> Iterator[tuple[Experiment, Measured, slice]]:
        """Each measured column, with its place among all measurements."""
        end = 0
        for experiment in self.experiments:
            for measured in experiment.measured:
                start, end = end, end + len(measured.column)
                yield experiment, measured, slice(start, end)

    def refined(self, x: np.ndarray, accuracy: float) -> "Problem":
        """On grids that meet `accuracy` at `x`; itself, if its own do."""
        experiments = tuple(self._each(lambda experiment: experiment.refined(x, accuracy)))
        return self if experiments == self.experiments else replace(self, experiments=experiments)

    def one_rung_finer(self) -> "Problem":
        """On the next grids, which show where the present ones err."""
        finer = (replace(e, predictor=e.predictor.one_rung_finer()) for e in self.experiments)
        return replace(self, experiments=tuple(finer))

    def predict(self, x: Any, gradients: bool = True) -> Prediction:
        """In the data's units."""
        x = np.asarray(x, float)
        if x.shape != (len(self.unknowns),):
            raise ParameterError(f"Give one number for each of {', '.join(self.names)}.")
        if not np.isfinite(x).all():
            raise SolveError("A parameter is not a finite number.")
        tick()
        with np.errstate(all="ignore"):
            parts = self._each(lambda experiment: experiment.predict(x, gradients))
        values, jacobian = (np.concatenate(part) for part in zip(*parts, strict=True))
        if not (np.isfinite(values).all() and np.isfinite(jacobian).all()):
            what = "slope" if np.isfinite(values).all() else "value"
            raise SolveError(f"The model has no finite {what} at some of the data's points.")
        return values, jacobian

    def standardised(self, x: Any, prediction: Prediction) -> tuple[np.ndarray, np.ndarray]:
        """The residuals and their Jacobian, from a prediction already made."""
        with np.errstate(all="ignore"):
            residuals, slopes = self.noise.residuals(prediction[0])
            jacobian = slopes[:, None] * prediction[1]
        rows, means = self._priors
        return np.concatenate([residuals, rows @ x - means]), np.vstack([jacobian, rows])

    def information(self, prediction: Prediction) -> np.ndarray:
        """A matrix whose square is the information in the data and the priors."""
        weights = self.noise.information(prediction[0])
        return np.vstack([weights[:, None] * prediction[1], self._priors[0]])

    @property
    def has_priors(self) -> bool:
        """Whether any parameter has one."""
        return bool(len(self._priors[0]))

    @cached_property
    def _priors(self) -> tuple[np.ndarray, np.ndarray]:
        held = [(i, u.prior_mean, u.prior_sd) for i, u in enumerate(self.unknowns) if u.prior_sd]
        places, means, deviations = np.array(held, float).reshape(-1, 3).T
        rows = np.eye(len(self.unknowns))[places.astype(int)] / deviations[:, None]
        return rows, means / deviations

    def _each(self, work: Callable[[Experiment], Any]) -> list[Any]:
        if sum(each.predictor.is_dynamic for each in self.experiments) < 2:
            return [work(experiment) for experiment in self.experiments]
        return side_by_side(work, self.experiments)
