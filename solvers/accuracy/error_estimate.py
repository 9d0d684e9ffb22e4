"""Estimating the error of a resolution.

Each source of error (the time steps, each grid, the smoothing) is measured by solving again with
that one alone two rungs finer. The estimate is the sum of the changes, with a margin.
Smoothing is made a rung coarser instead, since a narrower one would need a finer grid as well.
"""

import math
from dataclasses import replace

import numpy as np

from eqmodels.solvers.accuracy.scaling import largest_sizes, output_peaks
from eqmodels.solvers.discretisation.resolution import Resolution, is_too_fine
from eqmodels.solvers.discretisation.windows import IN_TIME
from eqmodels.solvers.integrators.interface import IntegrationError
from eqmodels.solvers.marching.compiled import compiled
from eqmodels.solvers.marching.scheduled import WORK, ScheduledModel, Seeds, Values
from eqmodels.solvers.marching.solved import Solved

Axis = int | str

# For the error that the finer solve still has.
_MARGIN = 1.2
_GRID_MARGIN = 1.4
_LIMITED_MARGIN = 2.0  # finite volumes converge slowly
_SMOOTHING_MARGIN = 0.7  # enough if the error grows like the width to the power 0.8, or faster
_GRADIENT_ALLOWANCE = 10  # a gradient's mean error may be so many times the accuracy
_KEPT_BYTES = 2**23
_FEWEST_KEPT = 3
_TIGHTEST_TOLERANCE = 1e-14


class ErrorEstimate:
    """At one set of values. All its solves share one allowance of work."""

    def __init__(
        self, problem: ScheduledModel, values: Values, seeds: Seeds, accuracy: float
    ) -> None:
        self._problem, self._values, self._seeds = problem, values, seeds
        self._solved: dict[Resolution, Solved] = {}
        self._errors: dict[tuple[Resolution, Axis], np.ndarray] = {}
        self._allowance = WORK * max(1, 1e-3 / accuracy) ** 0.25
        self.spent = 0.0
        self.judged: int | None = None  # how many of the outputs count, from the first; or all
        self._sizes = largest_sizes(problem, values)

    def solve(self, resolution: Resolution, most_work: float = math.inf) -> Solved:
        """Each resolution is solved once, unless it has so many samples that few can be kept."""
        if resolution not in self._solved:
            if resolution.tolerance < _TIGHTEST_TOLERANCE or any(
                map(is_too_fine, resolution.grids)
            ):
                raise IntegrationError("it cannot be refined further", np.nan, out_of_work=True)
            solved = self._problem.solve(
                self._values,
                resolution,
                self._seeds,
                all_observed=True,
                work=min(self._allowance - self.spent, most_work),
            )
            self.spent += solved.trajectory.work
            self._solved[resolution] = solved
        self._solved[resolution] = latest = self._solved.pop(resolution)
        room = max(_FEWEST_KEPT, _KEPT_BYTES // max(1, latest.trajectory.samples.nbytes))
        self._solved = dict(list(self._solved.items())[-room:])
        return latest

    def change(self, coarse: Solved, fine: Solved) -> np.ndarray:
        """Output time by output, as a share of each output's peak."""
        count = min(len(coarse.times), len(fine.times))
        samples, peaks = fine.trajectory.samples[:count], output_peaks(fine, self._sizes)
        scales = np.maximum(abs(samples).max(axis=0), peaks[:, None])
        changes = samples - coarse.trajectory.samples[:count]
        np.divide(np.abs(changes, out=changes), scales, out=changes)
        # Where an output is nothing, its gradient is all that there is to resolve. Elsewhere a
        # gradient is judged by its mean error: at a jump it has a spike that never converges.
        is_plain = samples[..., 0].any(axis=0)
        at_outputs = changes[len(fine.trajectory.check_times) :]  # checks carry no gradients
        if len(at_outputs):
            means = at_outputs[:, is_plain, 1:].mean(axis=0)
            at_outputs[:, is_plain, 1:] = means / _GRADIENT_ALLOWANCE
        # The checks for events are no output times, so only what an event watches counts there.
        watched = {stage.event.output for stage in self._problem.schedule.stages if stage.event}
        observed = fine.system.compiled.program.observed
        is_other = [name not in watched for name in observed]
        changes[: len(fine.trajectory.check_times), is_other] = 0
        changes[:, [name.startswith(IN_TIME) for name in observed]] = 0  # they only shorten steps
        return np.pad(changes.max(axis=2), ((0, self._problem.sample_count - count), (0, 0)))

    def error(self, resolution: Resolution, axis: Axis) -> np.ndarray:
        """The error from one source, at each output time."""
        return self.by_output(resolution, axis)[:, : self.judged].max(axis=1)

    def by_output(self, resolution: Resolution, axis: Axis) -> np.ndarray:
        """The error from one source, output time by output."""
        if (resolution, axis) not in self._errors:
            self._errors[resolution, axis] = self._measured(resolution, axis)
        return self._errors[resolution, axis]

    def of_all_outputs(self, resolution: Resolution) -> float:
        """As `total`, but also for the outputs that are not `judged`."""
        errors = [self.by_output(resolution, axis).max(axis=1) for axis in self.errors(resolution)]
        return float(np.sum(errors, axis=0).max())

    def _measured(self, resolution: Resolution, axis: Axis) -> np.ndarray:
        coarse = resolution if axis == "time" else resolution.refined("time", 2)
        margin, rungs = _MARGIN, 2
        if axis == "smoothing":
            margin, rungs = _SMOOTHING_MARGIN, -1
        if isinstance(axis, int):
            margin = _GRID_MARGIN if resolution.grids[axis].degree else _LIMITED_MARGIN
        pair = (self.solve(self.tied(each)) for each in (coarse, coarse.refined(axis, rungs)))
        return margin * self.change(*pair)

    def errors(self, resolution: Resolution) -> dict[Axis, np.ndarray]:
        """The error from each source, at each output time."""
        axes: list[Axis] = ["time", *range(len(resolution.grids))]
        axes += ["smoothing"] * compiled(self._problem.form).program.equations.smoother.is_used
        return {axis: self.error(resolution, axis) for axis in axes}

    def total(self, resolution: Resolution) -> float:
        """The error estimate of a resolution as it is."""
        try:
            return float(np.sum(list(self.errors(resolution).values()), axis=0).max())
        except IntegrationError as error:
            raise self._problem.failure(error) from None

    def tied(self, resolution: Resolution) -> Resolution:
        """A state can move from one bed to another only if their grids are alike."""
        if not any(stage.replace for stage in self._problem.schedule.stages):
            return resolution
        finest = {
            g.curvature: g for g in sorted(resolution.grids, key=lambda g: (not g.degree, g.size))
        }
        return replace(resolution, grids=tuple(finest[grid.curvature] for grid in resolution.grids))
