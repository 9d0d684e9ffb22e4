"""Choosing between schemes for a grid, by trying them."""

from collections import Counter
from dataclasses import replace

import numpy as np

from eqmodels.solvers.accuracy.error_estimate import ErrorEstimate
from eqmodels.solvers.discretisation.grids import Grid
from eqmodels.solvers.discretisation.resolution import Resolution
from eqmodels.solvers.integrators.interface import IntegrationError
from eqmodels.solvers.marching.scheduled import ScheduledModel

_ROUGH = 2e-3  # a large grid of high order has such an error only if the solution is not smooth
_LARGE_BED, _LARGE_PARTICLE = 70, 25  # nodes
_DECISIVE = 2
_REMATCH = 2.5  # schemes are compared again once a grid has grown by this factor


class Contest:
    """Equal elements against graded ones, and high order against finite volumes."""

    def __init__(self, problem: ScheduledModel, estimate: ErrorEstimate) -> None:
        self._problem, self._estimate = problem, estimate
        self._sizes: dict[int, int] = {}  # of each grid when it last met its rivals
        self._wins: Counter[int] = Counter()  # how often in a row its grading has proved best

    def rivals(self, resolution: Resolution, axis: int) -> list[Grid]:
        """The grids of about the same cost that are due for a try."""
        grid, outflow, rivals = resolution.grids[axis], self._problem.outflows[axis], []
        if grid.size < _REMATCH * self._sizes.get(axis, 0):
            return []
        if outflow and grid.elements > 1 and self._wins[axis] < _DECISIVE:
            rivals.append(replace(grid, grading=0 if grid.grading else outflow))
        if grid.degree and grid.size >= (_LARGE_BED if grid.curvature is None else _LARGE_PARTICLE):
            rivals.append(replace(grid, elements=2 * grid.size, degree=0))
        return [x for x in rivals if not (x.is_limited and self._problem.is_delayed)]

    def winner(self, resolution: Resolution, axis: int, error: float) -> Resolution | None:
        """A better scheme for a grid that has this error, if there is one."""
        grid, rivals = resolution.grids[axis], self.rivals(resolution, axis)
        rivals = [rival for rival in rivals if error > _ROUGH or rival.degree == grid.degree]
        if not rivals:
            return None
        self._sizes[axis] = grid.size
        entrants = [resolution, *(resolution.with_grid(axis, rival) for rival in rivals)]
        best = min(entrants, key=lambda entrant: self._misfit(entrant, axis))
        is_same = best.grids[axis].grading == grid.grading
        self._wins[axis] = self._wins[axis] + 1 if is_same else 1
        return None if best is resolution else best

    def _misfit(self, resolution: Resolution, axis: int) -> float:
        """Not the largest error, which depends on how close an output time is to a front."""
        try:
            return float(np.linalg.norm(self._estimate.error(resolution, axis)))
        except IntegrationError as error:
            if error.out_of_work:
                raise
            return np.inf
