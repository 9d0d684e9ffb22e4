"""One solve on one grid: through the steps, restarting wherever an input breaks."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from eqmodels.solvers.integrators.interface import Control, Hold, IntegrationError, Trigger
from eqmodels.solvers.marching.compiled import GriddedModel
from eqmodels.solvers.marching.schedule import SAME_MOMENT, Event, Schedule, Stage
from eqmodels.solvers.marching.transitions import mirrored, replaced


@dataclass(frozen=True)
class Stretch:
    """So many samples in a row, and what the steps had done to the state by then."""

    count: int
    jump: np.ndarray  # what transitions have added to the observed values
    is_reversed: bool


@dataclass(frozen=True)
class Trajectory:
    """What one solve found. Moments and samples have a value and then its derivatives."""

    samples: np.ndarray  # time by observed value by column
    step_ends: list[np.ndarray]
    missed: list[Event]  # the events that did not happen in time
    lowest: np.ndarray  # of each unknown's nodes
    highest: np.ndarray
    stretches: list[Stretch]
    work: float

    def jumps(self, place: int) -> np.ndarray:
        """For each time, what transitions have added to one observed value."""
        return np.repeat([x.jump[place] for x in self.stretches], [x.count for x in self.stretches])

    def reversed(self) -> np.ndarray:
        """For each time, whether the bed lay end for end."""
        return np.repeat([x.is_reversed for x in self.stretches], [x.count for x in self.stretches])


class March:
    """`values` are in SI by name, and `seeds` give their derivatives in each direction.

    All happens later by the moment `delay`, before which the outputs are zero.
    """

    def __init__(
        self,
        system: GriddedModel,
        schedule: Schedule,
        values: Mapping[str, float],
        seeds: Mapping[str, np.ndarray],
        control: Control,
        delay: np.ndarray,
    ) -> None:
        self._system, self._schedule, self._control = system, schedule, control
        self._values, self._seeds = values, seeds
        self._delay, self._columns = delay, len(delay)
        layout = system.layout
        self._n = layout.unknowns
        self._state = np.zeros((len(control.scales), self._columns))
        self._state[: self._n, 0] = layout.positive * control.scales[: self._n]
        self._holds = np.full(self._n, Hold.START)
        self._is_reversed = False
        self._now = delay.copy()
        self._lowest, self._highest = np.full(self._n, np.inf), np.full(self._n, -np.inf)
        self._jump = np.zeros(len(layout.observed_of))
        self._stretches: list[Stretch] = []
        self._sampled = 0
        self._has_begun = False
        self._work = 0.0

    def run(self, times: np.ndarray, to_the_end: bool) -> Trajectory:
        """Sample at `times`, and stop after the last one unless `to_the_end`."""
        self._times = times
        self._last = math.inf if to_the_end else max(times[-1], self._now[0])
        program = self._system.compiled.program
        watched = len(self._jump) if self._control.all_observed else program.principal
        self._samples = np.zeros((len(times), watched, self._columns))
        self._record(self._samples[: np.searchsorted(times, self._now[0])])
        stages = self._schedule.stages or (Stage(times[-1]),)
        ends, missed = [], []
        for stage in stages:
            if self._has_begun and self._now[0] >= self._last * (1 - SAME_MOMENT):
                break
            self._begin(stage)
            end = self._moment(stage.duration) + self._now
            try:
                triggered = self._run_stage(stage, end)
            except IntegrationError as error:
                error.elapsed += self._now[0]
                raise
            if triggered or self._now[0] >= end[0] * (1 - SAME_MOMENT):
                ends.append(self._now)
                missed += [stage.event] if stage.event and not triggered else []
        samples = self._samples[: self._sampled]
        return Trajectory(
            samples, ends, missed, self._lowest, self._highest, self._stretches, self._work
        )

    def _moment(self, time: float) -> np.ndarray:
        return np.append(time, np.zeros(self._columns - 1))

    def _begin(self, stage: Stage) -> None:
        layout = self._system.layout
        if stage.reverse != self._is_reversed:
            self._state, self._is_reversed = mirrored(layout, self._state), stage.reverse
        if stage.replace and self._has_begun:
            self._state, self._holds = replaced(layout, self._state, stage.replace)

    def _run_stage(self, stage: Stage, end: np.ndarray) -> bool:
        end = min(end, self._moment(self._last), key=lambda moment: moment[0])
        breaks = [moment for moment in self._breaks(stage) if self._now[0] < moment[0] < end[0]]
        for moment in [*sorted(breaks, key=lambda moment: moment[0]), end]:
            is_long = moment[0] - self._now[0] > SAME_MOMENT * moment[0]
            if (is_long or not self._has_begun) and self._run_segment(stage, moment):
                return True
        return False

    def _breaks(self, stage: Stage) -> list[np.ndarray]:
        series = [
            times for name, (times, _) in self._schedule.series.items() if name not in stage.shares
        ]
        moments = [self._moment(time) for times in series for time in times]
        if self._system.compiled.program.equations.clock.breaks:
            given = self._given(stage, 0.0, 0.0)
            moments += list(
                np.column_stack(self._system.compiled.breaks.evaluate(*given, self._columns - 1))
            )
        return [moment + self._delay for moment in moments]

    def _given(self, stage: Stage, start: float, middle: float) -> tuple[dict, dict]:
        lag = self._delay[0]
        return self._schedule.given(stage, self._values, self._seeds, start - lag, middle - lag)

    def _run_segment(self, stage: Stage, end: np.ndarray) -> bool:
        start, n = self._now[0], self._n
        given = self._given(stage, start, (start + end[0]) / 2)
        constants = np.zeros((1 + len(self._system.compiled.program.constants), self._columns))
        constants[1:, 0], constants[1:, 1:] = self._system.compiled.constants.evaluate(
            *given, self._columns - 1
        )
        constants[0, 1:] = -self._delay[1:]
        self._settle(constants)
        if not self._has_begun:
            at_once = np.searchsorted(self._times, start, "right") - self._sampled
            self._record(np.repeat(self._state[None, 2 * n :], at_once, axis=0))
            self._has_begun = True
        trigger = self._trigger(stage.event)
        if (
            trigger
            and trigger.sign * (self._state[2 * n + trigger.index, 0] - trigger.threshold) >= 0
        ):
            return True
        duration = end[0] - start
        if duration <= 0:
            return False
        due = self._times[
            self._sampled : np.searchsorted(self._times, end[0] * (1 + SAME_MOMENT), "right")
        ]
        control = replace(self._control, work=self._control.work - self._work)
        progress = self._system.integrator.advance(
            constants, self._state, duration, np.minimum(due - start, duration), trigger, control
        )
        self._record(progress.samples)
        self._state, self._work = progress.state, self._work + progress.work
        np.minimum(self._lowest, progress.lowest, out=self._lowest)
        np.maximum(self._highest, progress.highest, out=self._highest)
        self._now = self._moment(start + progress.elapsed) if progress.triggered else end.copy()
        if self._columns > 1 and (progress.triggered or end[1:].any()):
            constants[0, 0] = progress.elapsed
            self._follow_moving_end(constants, stage.event if progress.triggered else None)
        return progress.triggered

    def _record(self, samples: np.ndarray) -> None:
        self._samples[self._sampled :][: len(samples)] = samples[:, : self._samples.shape[1]]
        self._sampled += len(samples)
        self._stretches.append(Stretch(len(samples), self._jump, self._is_reversed))

    def _settle(self, constants: np.ndarray) -> None:
        """Make the state consistent; its derivatives then are those at a fixed time again."""
        integrator, scales, n = self._system.integrator, self._control.scales, self._n
        before, is_replaced = self._state[2 * n :, 0], self._has_begun and self._holds.any()
        try:
            self._state, change = integrator.settle(constants, self._state, self._holds, scales)
        except IntegrationError:
            if self._has_begun:
                raise
            self._state[:n, 0] = scales[:n]  # zero is a poor guess where slopes are infinite
            self._state, change = integrator.settle(constants, self._state, self._holds, scales)
        if is_replaced:
            self._jump = self._jump + self._state[2 * n :, 0] - before
        self._holds = np.full(n, Hold.STORED)
        if self._now[1:].any():
            self._state[n : 2 * n, 1:] -= np.outer(change, self._now[1:])
            self._state, _ = integrator.settle(constants, self._state, self._holds, scales)

    def _trigger(self, event: Event | None) -> Trigger | None:
        if event is None:
            return None
        index = list(self._system.compiled.program.observed).index(event.output)
        whole = 1.0 if event.relative_to is None else self._values[event.relative_to]
        return Trigger(index, event.sign, event.threshold * whole)

    def _follow_moving_end(self, constants: np.ndarray, event: Event | None) -> None:
        """Where a segment's end depends on the parameters, let the derivatives move with it."""
        integrator, scales, n = self._system.integrator, self._control.scales, self._n
        self._state, change = integrator.settle(constants, self._state, self._holds, scales)
        clock = np.column_stack([constants[:, 0], np.arange(len(constants)) == 0])
        moving = np.column_stack([self._state[:, 0], np.zeros(len(self._state))])
        moving[n : 2 * n, 1] = change
        rates = integrator.settle(clock, moving, self._holds, scales)[0][:, 1]
        if event and (trigger := self._trigger(event)):
            row = 2 * n + trigger.index
            threshold = event.threshold * self._seeds.get(event.relative_to or "", 0.0)
            self._now[1:] = (threshold - self._state[row, 1:]) / rates[row]
        self._state[:, 1:] += np.outer(rates, self._now[1:])
