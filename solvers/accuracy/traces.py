"""Following a state far below its peak, where it can grow again.

A time step's error is measured against each state's peak, so a population that falls to a
millionth of that is lost, and a tenfold tighter tolerance loses it just the same. Where the
equations let a trace multiply, one more solve therefore measures that state's error against its
present value. If the outputs change, that is how it is solved from then on.
"""

from dataclasses import replace

import numpy as np

from eqmodels.solvers.accuracy.error_estimate import ErrorEstimate
from eqmodels.solvers.accuracy.local_rates import multiplying_rows
from eqmodels.solvers.accuracy.scaling import extremes
from eqmodels.solvers.discretisation.resolution import Resolution
from eqmodels.solvers.integrators.interface import IntegrationError
from eqmodels.solvers.marching.scheduled import ScheduledModel, Values

# Shares of the peak down to which a state is followed. Rounding may forbid the first ones.
_DEPTHS = (1e-100, 1e-30, 1e-14, 1e-7)
_DEARER = 30  # the most that such a solve may cost, against an ordinary one
_LEAST_WORK = 1e8
_BEYOND_CHANCE = 3
_SURELY = 10  # times the accuracy


class Traces:
    """For one search for a resolution."""

    def __init__(
        self, problem: ScheduledModel, values: Values, estimate: ErrorEstimate, accuracy: float
    ) -> None:
        self._problem, self._values = problem, values
        self._estimate, self._accuracy = estimate, accuracy
        self._depths = list(_DEPTHS)  # that have not failed

    def followed(self, resolution: Resolution) -> Resolution:
        """The resolution with the traces followed that matter; itself if no further ones do."""
        solved = self._estimate.solve(resolution)
        rows = multiplying_rows(self._problem, self._values, extremes(solved))
        if rows <= resolution.traces:
            return resolution
        work = max(_LEAST_WORK, _DEARER * solved.trajectory.work)
        while self._depths:
            deep = replace(resolution, traces=rows | resolution.traces, depth=self._depths[0])
            try:
                change = self._estimate.change(solved, self._estimate.solve(deep, work))
            except IntegrationError:
                del self._depths[0]
            else:
                # Any two solves differ by about the error of their time steps.
                usual = _BEYOND_CHANCE * self._estimate.error(resolution, "time").max()
                least = np.clip(usual, self._accuracy / 2, _SURELY * self._accuracy)
                return deep if change.max() > least else resolution
        return resolution

    def after_failure(self, resolution: Resolution) -> Resolution:
        """A depth that one grid could bear may be too much for the next."""
        if not resolution.traces or resolution.depth == _DEPTHS[-1]:
            return resolution
        self._depths = [depth for depth in _DEPTHS if depth > resolution.depth]
        return replace(resolution, depth=self._depths[0])
