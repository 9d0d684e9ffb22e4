"""Choosing between schemes for a grid, by trying them."""

from dataclasses import replace

import numpy as np

from eqmodels.solvers.accuracy.error_estimate import ErrorEstimate
from eqmodels.solvers.discretisation.grids import Grid
from eqmodels.solvers.discretisation.resolution import Resolution
from eqmodels.solvers.integrators.interface import IntegrationError
from eqmodels.solvers.marching.scheduled import ScheduledModel

_ROUGH = 2e-3  # a large grid of high order has such an error only if the solution is not smooth
_LARGE_BED, _LARGE_PARTICLE = 70, 25  # nodes
# An error below this that falls faster than at this order is one that finite volumes cannot beat.
_RESOLVED, _SMOOTH_ORDER = 1e-2, 2.2
_REMATCH = 2.5  # schemes are compared again once a grid has grown by this factor


class Contest:
    """Equal elements against graded ones, and high order against finite volumes."""

    def __init__(self, problem: ScheduledModel, estimate: ErrorEstimate) -> None:
        self._problem, self._estimate = problem, estimate
        # The size of each grid when it last met another grading, and when finite volumes.
        self._regraded: dict[int, int] = {}
        self._volumes_tried: dict[int, int] = {}
        self._before: dict[int, tuple[int, float]] = {}  # each grid's last size and error

    def _rivals(self, grid: Grid, axis: int, error: float) -> list[Grid]:
        """The grids of about the same cost that are due for a try."""
        outflow, rivals = self._problem.outflows[axis], []
        if outflow and grid.elements > 1 and grid.size >= _REMATCH * self._regraded.get(axis, 0):
            self._regraded[axis] = grid.size
            rivals.append(replace(grid, grading=0 if grid.grading else outflow))
        large = _LARGE_BED if grid.curvature is None else _LARGE_PARTICLE
        is_due = grid.size >= max(large, _REMATCH * self._volumes_tried.get(axis, 0))
        size, before = self._before.get(axis, (grid.size, 0.0))
        self._before[axis] = grid.size, error
        is_smooth = error < before * (size / grid.size) ** _SMOOTH_ORDER and error < _RESOLVED
        if grid.degree and is_due and error > _ROUGH and not is_smooth:
            self._volumes_tried[axis] = grid.size
            rivals.append(replace(grid, elements=2 * grid.size, degree=0))
        return [x for x in rivals if not (x.is_limited and self._problem.is_delayed)]

    def winner(self, resolution: Resolution, axis: int, error: float) -> Resolution | None:
        """A better scheme for a grid that has this error, if there is one."""
        grid = resolution.grids[axis]
        if not (rivals := self._rivals(grid, axis, error)):
            return None
        entrants = [resolution, *(resolution.with_grid(axis, rival) for rival in rivals)]
        best = min(entrants, key=lambda entrant: self._misfit(entrant, axis))
        if best.grids[axis].degree != grid.degree:  # its grading has been tried at this cost
            self._regraded[axis] = best.grids[axis].size
        return None if best is resolution else best

    def _misfit(self, resolution: Resolution, axis: int) -> float:
        """Not the largest error, which depends on how close an output time is to a front."""
        try:
            return float(np.linalg.norm(self._estimate.error(resolution, axis)))
        except IntegrationError as error:
            if error.out_of_work:
                raise
            return np.inf
