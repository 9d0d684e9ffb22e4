"""One solve on one grid: through the steps, restarting wherever something breaks in time.

A moment is an array: a time, and then its derivative in each direction.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from eqmodels.solvers.discretisation.locating import Along
from eqmodels.solvers.integrators.interface import (
    Control,
    Hold,
    IntegrationError,
    Progress,
    Trigger,
)
from eqmodels.solvers.marching.compiled import GriddedModel
from eqmodels.solvers.marching.events import Watch, overlooked
from eqmodels.solvers.marching.first_state import first_state
from eqmodels.solvers.marching.partition import Given
from eqmodels.solvers.marching.recorder import Recorder
from eqmodels.solvers.marching.schedule import SAME_MOMENT, Event, Schedule, Stage, duration_name
from eqmodels.solvers.marching.segments import Stop, stops
from eqmodels.solvers.marching.trajectory import Trajectory
from eqmodels.solvers.marching.transitions import mirrored, replaced

# Each part of a narrow smooth pulse takes at least so many steps, over the tolerance's fifth root:
# about 60 by default. With fewer, their errors in its area cancel by chance, so a tighter solve may
# be hardly better, and the error estimate misses what both share.
_STEPS_IN_A_PULSE = 12


class March:
    """`values` are in SI by name, and `seeds` give their derivatives in each direction.

    `breaks` are those of formulas in time. All happens later by the moment `delay`,
    before which the outputs are zero.
    """

    def __init__(
        self,
        system: GriddedModel,
        schedule: Schedule,
        breaks: Along | None,
        values: Mapping[str, float],
        seeds: Mapping[str, np.ndarray],
        control: Control,
        delay: np.ndarray,
    ) -> None:
        self._system, self._schedule, self._control = system, schedule, control
        self._breaks, self._values, self._seeds = breaks, values, seeds
        self._delay, self._columns = delay, len(delay)
        layout = system.layout
        self._n = layout.unknowns
        self._state = np.zeros((len(control.scales), self._columns))
        # After an end that moves: the rates by the equations there, less the true ones.
        self._noise: np.ndarray | None = None
        self._holds = Hold.START.for_all(self._n)
        self._is_reversed = False
        self._now, self._stage_start = delay.copy(), delay[0]
        self._watch: Watch | None = None
        self._has_begun = self._is_resumed = False

    def run(
        self, times: np.ndarray, to_the_end: bool, start: np.ndarray | None = None
    ) -> Trajectory:
        """Sample at `times`, and stop after the last one unless `to_the_end`.

        With a `start`, the run goes on from that state as if the last step had just ended in it.
        """
        if start is not None:
            self._resume(start)
        self._last = math.inf if to_the_end else max(times[-1], self._now[0])
        observed = len(self._system.layout.observed_of)
        watched = observed if self._control.all_observed else self._system.layout.program.principal
        self._log = Recorder(times, watched, observed, self._n, self._columns)
        if self._now[0]:
            self._log.skip_to(self._now[0])
        for number, stage in enumerate(self._schedule.stages or (Stage(times[-1]),)):
            self._watch = None
            if stage.event:
                self._watch = self._log.start_watch(self._now[0], stage.duration)
            if not self._has_begun or self._now[0] < self._last * (1 - SAME_MOMENT):
                end = self._moment(stage.duration) + self._now
                end[1:] += self._seeds.get(duration_name(number), 0.0)
                triggered = self._run_stage(stage, end)
                if triggered or self._now[0] >= end[0] * (1 - SAME_MOMENT):
                    self._log.end_step(self._now, self._state, None if triggered else stage.event)
            if self._watch:
                self._watch.finish(self._now[0], self._observed[:, 0])
        return self._log.trajectory()

    @property
    def _observed(self) -> np.ndarray:
        return self._state[2 * self._n :]

    def _resume(self, state: np.ndarray) -> None:
        layout, stages = self._system.layout, self._schedule.stages
        self._state, self._is_reversed = state.copy(), stages[-1].reverse
        self._is_resumed = True
        self._holds = Hold.STORED.for_all(self._n)
        if stages[0].replace:
            self._state, self._holds = replaced(layout, self._state, stages[0].replace)
        is_ledger = np.array([row.is_ledger for row in layout.program.equations.rows])
        self._holds[is_ledger[layout.row_of]] = Hold.START

    def _moment(self, time: float) -> np.ndarray:
        moment = np.zeros(self._columns)
        moment[0] = time
        return moment

    def _run_stage(self, stage: Stage, end: np.ndarray) -> bool:
        """Whether the stage's event ended it."""
        layout, self._stage_start = self._system.layout, self._now[0]
        if stage.reverse != self._is_reversed:
            self._state, self._is_reversed = mirrored(layout, self._state), stage.reverse
            if self._noise is not None:
                self._noise = mirrored(layout, self._noise)
        self._log.is_reversed = stage.reverse
        if stage.replace and self._has_begun:
            self._state, self._holds = replaced(layout, self._state, stage.replace)
            if self._noise is not None:
                self._noise = replaced(layout, self._noise, stage.replace)[0]
        if end[0] > self._last:
            end = self._moment(self._last)
        try:
            for first, last in pairwise(self._stops(stage, end)):
                self._log.has_clash |= first.has_clash or last.has_clash
                is_long = last.moment[0] - self._now[0] > SAME_MOMENT * last.moment[0]
                if (is_long or not self._has_begun) and self._run_segment(stage, first, last):
                    return True
        except IntegrationError as error:
            error.elapsed += self._now[0]
            raise
        return False

    def _stops(self, stage: Stage, end: np.ndarray) -> list[Stop]:
        knots = self._schedule.knots(stage)
        if not (knots or self._breaks):
            return [Stop(self._now), Stop(end)]
        given = partial(self._given, stage)
        found = stops(self._now - self._delay, end - self._delay, knots, self._breaks, given)
        later = [replace(stop, moment=stop.moment + self._delay) for stop in found]
        return [*later[:-1], replace(later[-1], moment=end)]

    def _given(self, stage: Stage, start: float, middle: float) -> Given:
        """These times are the model's own, without the delay."""
        return self._schedule.given(stage, self._values, self._seeds, start, middle)

    def _constants(self, stage: Stage, start: float, middle: float) -> np.ndarray:
        compiled = self._system.compiled
        constants = np.zeros((1 + len(compiled.program.constants), self._columns))
        constants[1:, 0], constants[1:, 1:] = compiled.constants.evaluate(
            *self._given(stage, start, middle), self._columns - 1
        )
        if self._columns > 1:
            constants[0, 1:] = -self._delay[1:]
        return constants

    def _run_segment(self, stage: Stage, first: Stop, last: Stop, is_pause: bool = False) -> bool:
        """Whether the stage's event ended it."""
        start, end, lag = self._now[0], last.moment, self._delay[0]
        constants = self._constants(stage, start - lag, (start + end[0]) / 2 - lag)
        arriving = self._settle(constants)
        if not self._has_begun:
            self._log.record(self._observed[None].repeat(len(self._log.due(start)), axis=0))
            self._resample_at_switch(stage, start, first)
            self._has_begun = True
        trigger = self._trigger(stage.event)
        is_past = False
        if stage.event and trigger:
            excess = trigger.sign * (self._observed[trigger.index, 0] - trigger.threshold)
            is_past = excess >= 0
            if trigger.threshold and start == self._stage_start > lag:
                self._log.leads.append((stage.event, abs(excess / trigger.threshold)))
        if is_past or end[0] <= start:
            self._state = arriving
            return is_past
        checks = self._watch.due(end[0]) if self._watch else np.empty(0)
        is_pulse = first.is_cut or last.is_cut
        progress, checked = self._advance(constants, end[0], checks, trigger, is_pulse)
        if trigger and self._watch:
            peak = None if is_pause else overlooked(trigger, checks, checked)
            if peak is not None:  # again, with a stop at which the integrator cannot miss it
                self._state = arriving
                pause = Stop(self._moment(peak), is_cut=is_pulse)
                if self._run_segment(stage, first, pause, is_pause=True):
                    return True
                return self._run_segment(stage, pause, last)
            self._watch.record(checked)
        self._log.record_progress(progress)
        self._state, self._noise = progress.state, None
        self._now = self._moment(start + progress.elapsed) if progress.triggered else end.copy()
        if not progress.triggered:
            self._resample_at_switch(stage, start, last)
        if self._columns > 1 and (progress.triggered or end[1:].any()):
            constants[0, 0] = progress.elapsed
            event = stage.event if progress.triggered else None
            self._follow_moving_end(constants, progress.rates, event)
        return progress.triggered

    def _advance(
        self,
        constants: np.ndarray,
        end: float,
        checks: np.ndarray,
        trigger: Trigger | None,
        is_pulse: bool,
    ) -> tuple[Progress, np.ndarray]:
        """The progress with its samples at the output times, and the values at the `checks`."""
        start, duration = self._now[0], end - self._now[0]
        due = self._log.due(end)
        control = self._control._replace(work=self._control.work - self._log.work)
        if is_pulse:
            steps = _STEPS_IN_A_PULSE / control.tolerance**0.2
            control = control._replace(longest_step=min(control.longest_step, duration / steps))
        times = due
        if len(checks):
            times = np.append(due, checks)
            order = times.argsort(kind="stable")
            times = times[order]
        since = np.minimum(np.maximum(times - start, 0), duration)
        integrator = self._system.integrator
        progress = integrator.advance(constants, self._state, duration, since, trigger, control)
        self._log.work += progress.work
        if not len(checks):
            return progress, progress.samples[:0, :, 0]
        is_output = order[: len(progress.samples)] < len(due)
        checked = progress.samples[~is_output, :, 0]
        return progress._replace(samples=progress.samples[is_output]), checked

    def _resample_at_switch(self, stage: Stage, start: float, stop: Stop) -> None:
        """At the very moment of a switch, `t >= a` holds and `t > a` does not."""
        if stop.switch is None or not len(values := self._log.values_since(self._now[0])):
            return
        constants = self._constants(stage, start - self._delay[0], stop.switch)[:, :1]
        constants[0, 0] = self._now[0] - start
        state, _ = self._system.integrator.settle(
            constants, self._state[:, :1], self._holds, self._control.scales
        )
        values[:] = state[2 * self._n :, 0][: values.shape[1]]

    def _settle(self, constants: np.ndarray) -> np.ndarray:
        """Make the state consistent; its derivatives then are those at a fixed time again.

        Gives the state as it is before that last change, with derivatives that follow the moment.
        """
        integrator, scales, n = self._system.integrator, self._control.scales, self._n
        before = self._observed[:, 0]
        is_replaced = self._has_begun and np.count_nonzero(self._holds)
        if self._has_begun or self._is_resumed:
            self._state, change = integrator.settle(constants, self._state, self._holds, scales)
        else:
            self._state, change = first_state(self._system, self._values, constants, scales)
        if is_replaced:
            self._log.jump = self._log.jump + self._observed[:, 0] - before
        if self._noise is not None:
            self._noise = self._along(self._noise, constants[:, 0], 0.0)
            change = change - self._noise[n : 2 * n]
        self._holds = Hold.STORED.for_all(n)
        arriving = self._state
        if self._columns > 1 and self._now[1:].any():
            fixed = arriving.copy()
            fixed[n : 2 * n, 1:] -= np.outer(change, self._now[1:])
            self._state, _ = integrator.settle(constants, fixed, self._holds, scales)
        return arriving

    def _along(self, direction: np.ndarray, constants: np.ndarray, pace: float) -> np.ndarray:
        """A direction from the present state, made consistent while time moves at this pace."""
        clock = np.column_stack([constants, pace * (np.arange(len(constants)) == 0)])
        state = np.column_stack([self._state[:, 0], direction])
        integrator = self._system.integrator
        return integrator.settle(clock, state, self._holds, self._control.scales)[0][:, 1]

    def _trigger(self, event: Event | None) -> Trigger | None:
        if event is None:
            return None
        index = list(self._system.compiled.program.observed).index(event.output)
        whole = 1.0 if event.relative_to is None else self._values[event.relative_to]
        return Trigger(index, event.sign, event.threshold * whole)

    def _follow_moving_end(
        self, constants: np.ndarray, rates: np.ndarray, event: Event | None
    ) -> None:
        """Where a segment's end depends on the parameters, let the derivatives move with it.

        They move at the solution's own `rates`. In a stiff model the equations' are far off, since
        they multiply the integrator's error by the fastest rate. The next segment has only its
        equations to go by, so it is told of that noise.
        """
        integrator, scales, n = self._system.integrator, self._control.scales, self._n
        self._state, change = integrator.settle(constants, self._state, self._holds, scales)
        by_equations = np.zeros(len(rates))
        by_equations[n : 2 * n] = change
        self._noise = self._along(by_equations, constants[:, 0], 1.0) - rates
        if event and (trigger := self._trigger(event)):
            row = 2 * n + trigger.index
            threshold = event.threshold * self._seeds.get(event.relative_to or "", 0.0)
            self._now[1:] = (threshold - self._state[row, 1:]) / rates[row]
        self._state[:, 1:] += np.outer(rates, self._now[1:])
