"""A problem's solves, with the resolutions that were verified for it."""

import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from eqmodels.solvers.accuracy.neighbourhood import Neighbourhood
from eqmodels.solvers.accuracy.refinement import Refinement
from eqmodels.solvers.discretisation.grids import Grid
from eqmodels.solvers.discretisation.resolution import Resolution
from eqmodels.solvers.integrators.interface import IntegrationError
from eqmodels.solvers.integrators.interrupts import interruptible
from eqmodels.solvers.marching.scheduled import ScheduledModel, Seeds, Values
from eqmodels.solvers.marching.solved import Solved
from eqmodels.symbolic.errors import ModelWarning, SolveError

_REMEMBERED = 32
# So that a front cannot hide between them, output times are made this much denser, or this many.
_DENSER, _FEWEST_DENSE_TIMES = 16, 4000
_MOST_DENSE_TIMES = 50_000


class VerifiedSolver:
    """Positions in `fixed` keep their grid. For `may_be_partial`, see `Refinement.run`."""

    def __init__(
        self, problem: ScheduledModel, fixed: Mapping[int, Grid], may_be_partial: bool = False
    ) -> None:
        self.problem, self._fixed, self._may_be_partial = problem, fixed, may_be_partial
        self._verified: list[tuple[frozenset[str], Neighbourhood]] = []
        self._may_go_dense = problem.sample_count * _DENSER <= _MOST_DENSE_TIMES

    def solve(
        self,
        values: Values,
        resolution: Resolution,
        seeds: Seeds,
        all_observed: bool = False,
        audited: bool = False,
    ) -> Solved:
        """On a resolution as it is."""
        try:
            return self.problem.solve(
                values, resolution, seeds, all_observed=all_observed, audited=audited
            )
        except IntegrationError as error:
            raise self.problem.failure(error) from None

    def refined(
        self, values: Values, accuracy: float, seeds: Seeds, start: Resolution | None
    ) -> Resolution:
        """The first resolution from `start` on that meets the accuracy."""
        with interruptible():
            refinement = Refinement(self.problem, values, accuracy, self._fixed, seeds)
            return refinement.run(start, self._may_be_partial)

    def resolution(
        self,
        values: Values,
        accuracy: float,
        gradients: frozenset[str],
        seeds: Seeds,
        start: Resolution | None = None,
    ) -> tuple[Resolution, bool]:
        """One that serves these values, and whether it was verified for just these."""
        for covered, around in self._verified:
            resolution = around.resolution
            if not gradients <= covered:
                continue
            if around.values == values:
                return resolution, True
            # One that came with a warning is verified again, so that the warning is not lost.
            if resolution.error <= accuracy and resolution.is_steady and around.covers(values):
                return resolution, False
        near = [around.resolution for _, around in self._verified if around.is_near(values)]
        resolution = self.refined(values, accuracy, seeds, near[0] if near else start)
        # A second solve nearby is seldom the last, so it pays to find one resolution for them all.
        if near and not resolution.is_steady and resolution.error <= accuracy:
            resolution = self._steadied(values, accuracy, seeds, resolution)
        around = Neighbourhood(self.problem, values, resolution, accuracy)
        self._verified = [*self._verified[-_REMEMBERED:], (gradients, around)]
        return resolution, True

    @interruptible()
    def _steadied(
        self, values: Values, accuracy: float, seeds: Seeds, resolution: Resolution
    ) -> Resolution:
        """One that is also accurate between the output times, where other values move a front.

        If there is none, as at a shock, it is the given one.
        """
        if not self._may_go_dense or any(grid.is_limited for grid in resolution.grids):
            return resolution
        problem = self.problem
        denser = max(_DENSER, _FEWEST_DENSE_TIMES // problem.sample_count)
        if problem.times is None:
            dense = replace(problem, points=(problem.points - 1) * denser + 1)
        else:
            places = np.arange((len(problem.times) - 1) * denser + 1) / denser
            times = np.interp(places, np.arange(len(problem.times)), problem.times)
            dense = replace(problem, times=times)
        try:
            with warnings.catch_warnings(action="ignore", category=ModelWarning):
                found = Refinement(dense, values, accuracy, self._fixed, seeds).run(
                    resolution, self._may_be_partial
                )
        except SolveError:
            found = resolution
        self._may_go_dense = found.is_steady and found.error <= accuracy  # do not fail twice
        return found if self._may_go_dense else resolution
