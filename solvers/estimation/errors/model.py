"""The model of a fit's errors, and the covariance that it gives the estimates."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from eqmodels.solvers.estimation.errors.layout import Layout
from eqmodels.solvers.estimation.errors.likelihood import Likelihood
from eqmodels.solvers.estimation.errors.structure import Structure, Terms
from eqmodels.solvers.estimation.objective.problem import Problem
from eqmodels.solvers.estimation.search.descent import Point


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """The errors have the covariance of `structure`, times `variance`."""

    structure: Structure
    variance: float

    @property
    def deviations(self) -> np.ndarray:
        """Of each of the problem's measurements, within its own bed."""
        return self._in_order(self.structure.deviations)

    @property
    def between(self) -> np.ndarray:
        """A root of the covariance of the parameters from bed to bed."""
        return self.structure.layout.changes * np.sqrt(self.variance * self.structure.between)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """The errors of one simulated repeat of the whole experiment."""
        return self._in_order(self.structure.draw(rng))

    def _in_order(self, values: np.ndarray) -> np.ndarray:
        return np.sqrt(self.variance) * values[np.argsort(self.structure.layout.rows)]

    def covariance(self, problem: Problem, point: Point, root: np.ndarray) -> np.ndarray:
        """Of the estimates, in the coordinates of `root`, their root for independent errors.

        This is the sandwich: it holds whatever weights the estimates were found with.
        """
        noise, rows = problem.noise, self.structure.layout.rows
        pulls = problem.information(point.prediction) @ root
        weights = noise.information(point.prediction[0])
        weights = np.where(noise.censored, 1 / noise.deviations, weights)
        of_data, of_priors = pulls[: len(rows)] * weights[:, None], pulls[len(rows) :]
        return self.variance * self.structure.covariance_of(of_data[rows]) + of_priors.T @ of_priors

    def at(self, terms: Terms, likelihood: Likelihood) -> "ErrorModel":
        """With other numbers for its terms."""
        return ErrorModel(replace(self.structure, terms=terms), likelihood.variance(terms))

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        layout = self.structure.layout
        return {
            "layout": {each.name: getattr(layout, each.name).tolist() for each in fields(layout)},
            "terms": {name: numbers.tolist() for name, numbers in self.structure.terms.items()},
            "variance": self.variance,
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "ErrorModel":
        """The reverse of `to_dict`."""
        layout = Layout(**{name: np.array(numbers) for name, numbers in data["layout"].items()})
        terms = {name: np.array(numbers, float) for name, numbers in data["terms"].items()}
        return cls(Structure(layout, terms), float(data["variance"]))
