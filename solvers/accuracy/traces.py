"""Following a state far below its peak, where it can grow again.

A time step's error is measured against each state's peak, so a population that falls to a
millionth of that is lost, and a tenfold tighter tolerance loses it just the same. Where the
equations let a trace multiply, one more solve therefore measures that state's error against its
present value. If the outputs change, that is how it is solved from then on. A small distance from
any level other than zero has no such measure, so there the tolerance is made very tight instead.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from eqmodels.solvers.accuracy.error_estimate import ErrorEstimate
from eqmodels.solvers.accuracy.local_rates import is_repelled, multiplying_rows
from eqmodels.solvers.accuracy.scaling import extremes
from eqmodels.solvers.discretisation.resolution import Resolution
from eqmodels.solvers.integrators.interface import IntegrationError
from eqmodels.solvers.marching.scheduled import ScheduledModel, Values

# Shares of the peak down to which a state is followed. Rounding may forbid the first ones.
_DEPTHS = (1e-100, 1e-30, 1e-14, 1e-7)
_TIGHT = 1e-11  # leaves room for the error estimate's tighter solves
_DEARER = 30  # the most that such a solve may cost, against an ordinary one
_LEAST_WORK = 1e8
_BEYOND_CHANCE = 3
_SURELY = 10  # times the accuracy
_AGREEMENT = 0.8  # of the accuracy; the rest is for the error that the closer solve still has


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
        ranges = extremes(solved)
        rows = multiplying_rows(self._problem, self._values, ranges)
        while self._depths and not rows <= resolution.traces:
            deep = replace(resolution, traces=rows | resolution.traces, depth=self._depths[0])
            try:
                if (chosen := self._chosen(resolution, deep)) is not resolution:
                    return chosen
                break
            except IntegrationError:
                del self._depths[0]
        if resolution.tolerance > _TIGHT and is_repelled(self._problem, self._values, ranges):
            with suppress(IntegrationError):
                return self._chosen(resolution, replace(resolution, tolerance=_TIGHT))
        return resolution

    def _chosen(self, resolution: Resolution, closer: Resolution) -> Resolution:
        """The closer one if their solves differ, and the given one if they agree."""
        solved = self._estimate.solve(resolution)
        work = max(_LEAST_WORK, _DEARER * solved.trajectory.work)
        change = self._estimate.change(solved, self._estimate.solve(closer, work)).max()
        # Any two solves differ by about the error of their time steps.
        error = self._estimate.error(resolution, "time").max()
        # A solve that claims the accuracy must also agree with the closer one within it.
        most = self._accuracy * (1 if error <= self._accuracy else _SURELY)
        if change > np.clip(_BEYOND_CHANCE * error, self._accuracy / 2, most):
            return closer
        if error <= self._accuracy and change > _AGREEMENT * self._accuracy:
            return resolution.refined("time", 1)  # far cheaper, and it is then compared again
        return resolution

    def after_failure(self, resolution: Resolution) -> Resolution:
        """A depth that one grid could bear may be too much for the next."""
        if not resolution.traces or resolution.depth == _DEPTHS[-1]:
            return resolution
        self._depths = [depth for depth in _DEPTHS if depth > resolution.depth]
        return replace(resolution, depth=self._depths[0])

    def rescued(self, resolution: Resolution) -> Resolution | None:
        """With traces followed, if that cures a solve that fails without.

        A lost trace can turn negative and then grow without bound, so that no solve shows it.
        """
        ranges = [(0.0, scale) for scale in resolution.scales]
        rows = multiplying_rows(self._problem, self._values, ranges)
        if rows <= resolution.traces:
            return None
        for depth in self._depths:
            deep = replace(resolution, traces=rows | resolution.traces, depth=depth)
            with suppress(IntegrationError):
                self._estimate.solve(self._estimate.tied(deep), _LEAST_WORK)
                return deep
        return None
