"""Refining until the error estimate meets the accuracy."""

import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from eqmodels.solvers.accuracy.error_estimate import Axis, ErrorEstimate
from eqmodels.solvers.accuracy.failures import diagnosed, unconverged
from eqmodels.solvers.accuracy.next_rungs import GROSS, next_rungs
from eqmodels.solvers.accuracy.scaling import (
    calibrated,
    guessed_scales,
    output_peaks,
    refuse_negative,
    with_least_scales,
)
from eqmodels.solvers.accuracy.schemes import Contest
from eqmodels.solvers.accuracy.traces import Traces
from eqmodels.solvers.discretisation.advection import check_inflows, undamped_transport
from eqmodels.solvers.discretisation.grids import Grid
from eqmodels.solvers.discretisation.resolution import Resolution, first_grid
from eqmodels.solvers.discretisation.windows import ON_GRID
from eqmodels.solvers.integrators.interface import IntegrationError
from eqmodels.solvers.marching.compiled import compiled
from eqmodels.solvers.marching.scheduled import ScheduledModel, Seeds, Values
from eqmodels.solvers.marching.solved import Solved
from eqmodels.symbolic.errors import ModelWarning
from eqmodels.symbolic.reduction import solvable_form

_NOISY = 0.4  # a grid's error may be all noise if the time steps have this share of it
_GOOD = 0.5  # of the accuracy; grids within it are not what needs refining
_MOST_ROUNDS = 60
_MOST_FAILURES = 4
_MOST_CALIBRATIONS = 4
_FALLING = 0.7  # the most that a finer grid may leave of an error that is its own
_STUBBORN = 1e-3  # of the accuracy; a tolerance that few models need
# The other outputs wait until they are asked for, if after so much work their error is so many
# times that of the principal one.
_DEAR, _BEHIND = 2e9, 5
# A jump is never resolved. Refinement stops at so many nodes if it affects few output times.
_NODES_FOR_A_JUMP = 500
_JUMP = 0.02  # a smaller error is that of a corner, which does shrink
_SHARE_IN_A_JUMP = 0.15
_LEAP = 0.25  # of the peak; a larger change from one output time to the next hides a front
_USER = 8  # calls up from a warning to `solve`'s caller
_USABLE = 0.05  # at a jump or a switch, this much error is warned of once the work is spent


class Refinement:
    """One search. Positions in `fixed` keep their grid."""

    def __init__(
        self,
        problem: ScheduledModel,
        values: Values,
        accuracy: float,
        fixed: Mapping[int, Grid],
        seeds: Seeds,
    ) -> None:
        self._problem, self._accuracy, self._fixed = problem, accuracy, fixed
        self._estimate = ErrorEstimate(problem, values, seeds, accuracy)
        self._guesses = guessed_scales(problem, values)
        self._contest = Contest(problem, self._estimate)
        self._traces = Traces(problem, values, self._estimate, accuracy)
        self._worst: Axis = "time"
        self._latest: dict[Axis, np.ndarray] = {}  # the last errors that were seen
        self._grids: tuple[Grid, ...] = ()  # and on which grids
        self._values, self._may_be_partial = values, False
        self._compiled, form = compiled(problem.form), problem.form
        self._has_steps = self._compiled.program.equations.smoother.has_steps
        check_inflows(solvable_form(problem.model), values)
        self._undamped = [undamped_transport(form, x, values) for x in problem.positions]

    def _first(self, start: Resolution | None) -> Resolution:
        equations = self._compiled.program.equations
        is_delayed = self._problem.is_delayed
        grids = [
            first_grid(
                curvature, not is_delayed and (kind == "pure" or equations.smoother.has_steps)
            )
            for curvature, kind in zip(equations.curvatures, self._undamped, strict=True)
        ]
        smoothing = self._accuracy / (3 if equations.smoother.has_steps else 10)
        first = Resolution((), self._accuracy / 4, smoothing, self._guesses, is_delayed=is_delayed)
        if start is not None and start.is_delayed == is_delayed:
            pairs = zip(start.grids, grids, strict=True)
            grids = [new if old.degree and not new.degree else old for old, new in pairs]
            tolerance = min(start.tolerance, first.tolerance)
            smoothing = min(start.smoothing, smoothing)
            first = replace(start, tolerance=tolerance, smoothing=smoothing)
        for axis, grid in self._fixed.items():
            grids[axis] = replace(grid, grading=grid.grading * self._problem.outflows[axis])
        return replace(first, grids=tuple(grids))

    def _calibrated(self, resolution: Resolution) -> Resolution:
        """With scales that a solve on them bears out, or else the most cautious that were seen."""
        tried = [resolution]
        for _ in range(_MOST_CALIBRATIONS):
            solved = self._estimate.solve(tried[-1])
            resolution = calibrated(tried[-1], solved, self._guesses)
            if resolution is tried[-1]:
                return resolution
            tried.append(resolution)
        # A solve that diverges has huge peaks, and on such scales the next one is not controlled.
        return with_least_scales(tried)

    def run(self, start: Resolution | None, may_be_partial: bool = False) -> Resolution:
        """The first resolution from `start` on that is accurate enough, or `SolveError`.

        If it `may_be_partial`, a search that gets dear goes on for the principal output alone.
        """
        stages = self._problem.schedule.stages
        self._may_be_partial = may_be_partial and not any(stage.event for stage in stages)
        resolution, failures = self._first(start), 0
        best: tuple[Resolution, np.ndarray, Solved] | None = None
        for _ in range(_MOST_ROUNDS):
            try:
                resolution = self._calibrated(self._estimate.tied(resolution))
                if (climbed := self._climbed(resolution)) is not resolution:
                    resolution = self._calibrated(climbed)
                if foregone := self._foregone(resolution):
                    resolution = self._next(resolution, self._without_noise(resolution, foregone))
                    continue
                for axis in range(len(resolution.grids)):
                    self._let_others_wait(resolution, axis)
                solved, errors = self._estimate.solve(resolution), self._estimate.errors(resolution)
                free = {axis: error for axis, error in errors.items() if axis not in self._fixed}
                total = np.sum(list(free.values()), axis=0)
                resolution = replace(resolution, error=self._estimate.total(resolution))
                is_stuck = total.max() > _JUMP and self._is_down_to_a_jump(resolution, total)
                is_done = total.max() <= self._accuracy or is_stuck
                # A lost trace leaves either no sign, or noise that shorter steps do not cure.
                if is_done or resolution.tolerance < _STUBBORN * self._accuracy:
                    followed = self._traces.followed(resolution)
                    if followed is not resolution:
                        resolution, best = followed, None
                        continue
                if is_done:
                    return self._accepted(resolution, total, solved)
                if best is None or total.max() < best[1].max():
                    best = resolution, total, solved
                resolution = self._next(resolution, self._without_noise(resolution, free))
            except IntegrationError as error:
                failures += 1
                if error.out_of_work and best:
                    break
                if failures > _MOST_FAILURES and (rescued := self._traces.rescued(resolution)):
                    resolution, best = rescued, None
                    continue
                if error.out_of_work or failures > _MOST_FAILURES:
                    raise diagnosed(self._problem, self._values, resolution, error) from None
                resolution = self._after_failure(self._traces.after_failure(resolution), failures)
        is_usable = best is not None and best[1].max() < _USABLE
        if best and is_usable and (self._has_steps or self._is_down_to_a_jump(*best[:2], 0)):
            return self._accepted(*best)
        times = best[2].times if best else np.zeros(1)
        raise unconverged(self._problem, self._grids, self._latest, times, self._accuracy)

    def _foregone(self, resolution: Resolution) -> dict[Axis, np.ndarray] | None:
        """The errors, if the time steps and the smoothing alone fail on grids that were good.

        Those two are cheap to measure, so the grids' errors can wait for a round that may succeed.
        """
        of_grids = {axis: x for axis, x in self._latest.items() if isinstance(axis, int)}
        is_known = resolution.grids == self._grids and len(of_grids) == len(self._grids) > 0
        if not is_known or resolution.tolerance < _STUBBORN * self._accuracy or self._has_steps:
            return None
        if np.sum(list(of_grids.values()), axis=0).max() > _GOOD * self._accuracy:
            return None
        others = {x: self._estimate.error(resolution, x) for x in self._latest if x not in of_grids}
        fails = np.sum(list(others.values()), axis=0).max() > self._accuracy
        return others | of_grids if fails else None

    def _without_noise(
        self, resolution: Resolution, errors: dict[Axis, np.ndarray]
    ) -> dict[Axis, np.ndarray]:
        """The time steps' error alone, if it may be all that the others show.

        It would otherwise decide between schemes. But one that stays is the fault of a poor grid.
        """
        noise, worst = errors["time"].max(), max(error.max() for error in errors.values())
        is_noisy = noise > max(2 * self._accuracy, _NOISY * worst)
        is_stubborn = resolution.tolerance < _STUBBORN * self._accuracy
        return {"time": errors["time"]} if is_noisy and not is_stubborn else errors

    def _climbed(self, resolution: Resolution) -> Resolution:
        """Refine the grid that was worst last time while it alone is far from good enough."""
        blur, previous = np.max(self._latest.get("smoothing", 0)), np.inf
        while isinstance(axis := self._worst, int):
            is_high_order = resolution.grids[axis].degree > 0
            # Finite volumes may be at a jump, which only a whole round can tell.
            if not is_high_order and (self._undamped[axis] or self._has_steps):
                break
            self._let_others_wait(resolution, axis)
            errors = self._estimate.error(resolution, axis)
            error = errors.max()
            is_near = error < (2 if is_high_order else 1) * self._accuracy
            is_blurred = blur > max(error, GROSS * self._accuracy)
            # An error that hardly falls may be the noise of the time steps.
            if is_near or is_blurred or error > _FALLING * previous:
                break
            resolution = self._estimate.tied(self._next(resolution, {axis: errors}))
            previous = error
        return resolution

    def _let_others_wait(self, resolution: Resolution, axis: int) -> None:
        """Judge the principal output alone from now on, if the others need a far finer grid."""
        errors = self._estimate.by_output(resolution, axis).max(axis=0)
        count = self._compiled.program.principal
        are_far_behind = errors.max() > _BEHIND * max(self._accuracy, errors[:count].max())
        if self._may_be_partial and are_far_behind and self._estimate.spent > _DEAR:
            self._estimate.judged = count

    def _after_failure(self, resolution: Resolution, failures: int) -> Resolution:
        """A grid that is far too coarse can oscillate out of the equations' domain.

        One that was seen to be good is kept at first, since other steps may well get through.
        """
        for axis, grid in enumerate(resolution.grids):
            is_good = np.max(self._latest.get(axis, np.inf)) <= _GOOD * self._accuracy
            if axis in self._fixed or (is_good and failures == 1):
                continue
            if self._undamped[axis] and grid.degree and not resolution.is_delayed:
                # At a jump, so does any grid of high order.
                resolution = resolution.with_grid(axis, first_grid(grid.curvature, True))
            else:
                resolution = resolution.refined(axis, 2)
        return resolution.refined("time", 1)

    def _next(self, resolution: Resolution, errors: dict[Axis, np.ndarray]) -> Resolution:
        """A better scheme, if a poor grid has one, or else the next rungs."""
        self._grids, self._latest = resolution.grids, errors
        for axis, error in errors.items():
            is_poor = isinstance(axis, int) and error.max() > 2 * self._accuracy
            if is_poor and (winner := self._contest.winner(resolution, int(axis), error.max())):
                return winner
        resolution, self._worst = next_rungs(resolution, errors, self._accuracy, self._has_steps)
        return resolution

    def _is_down_to_a_jump(
        self, resolution: Resolution, errors: np.ndarray, nodes: int = _NODES_FOR_A_JUMP
    ) -> bool:
        pairs = zip(resolution.grids, self._undamped, strict=True)
        is_fine = any(kind and grid.size >= nodes for grid, kind in pairs)
        return is_fine and (errors > self._accuracy).sum() <= max(1, _SHARE_IN_A_JUMP * len(errors))

    def _accepted(self, resolution: Resolution, errors: np.ndarray, solved: Solved) -> Resolution:
        refuse_negative(solved, resolution)
        unresolved = solved.times[errors[: len(solved.times)] > self._accuracy]
        if len(unresolved):
            first, last = (self._problem.clock_time(time) for time in unresolved[[0, -1]])
            message = (
                f"The equations or their solution have a jump, which no grid resolves. At "
                f"{len(unresolved)} output times, from {first} to {last}, the error is up to "
                f"{errors.max():.2g} of the peak; all others meet the accuracy."
            )
            if any(name.startswith(ON_GRID) for name in self._compiled.program.observed):
                message += " It may be larger if a window of a variable is only a few nodes wide."
            warnings.warn(message, ModelWarning, stacklevel=_USER)
        elif resolution.error > self._accuracy:
            message = f"On the given grid the error is about {resolution.error:.2g} of the peak."
            warnings.warn(message, ModelWarning, stacklevel=_USER)
        is_sharp = any(grid.is_limited or grid.grading for grid in resolution.grids)
        leaps = abs(np.diff(solved.trajectory.samples[..., 0], axis=0))
        has_leap = bool((leaps > _LEAP * output_peaks(solved)).any())
        resolution = replace(resolution, is_steady=not (is_sharp and has_leap), is_partial=False)
        if self._estimate.judged is None:
            return resolution
        error = self._estimate.of_all_outputs(resolution)
        if error > max(self._accuracy, resolution.error):
            return replace(resolution, is_partial=True)
        return replace(resolution, error=error)
