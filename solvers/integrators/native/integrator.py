"""The C runtime as an `Integrator`, called through ctypes. Calls release the interpreter's lock."""

import ctypes
from enum import IntEnum
from functools import lru_cache

import numpy as np

from eqmodels.solvers.discretisation.layout import Layout
from eqmodels.solvers.discretisation.program import Program
from eqmodels.solvers.integrators.interface import (
    INCONSISTENT,
    NO_STEP,
    TOO_MANY_STEPS,
    Control,
    IntegrationError,
    Progress,
    Trigger,
)
from eqmodels.solvers.integrators.interrupts import stop_if_abandoned
from eqmodels.solvers.integrators.native.runtime import Runtime
from eqmodels.solvers.integrators.native.structures import CSegment, address
from eqmodels.solvers.integrators.native.tables import Tables
from eqmodels.solvers.integrators.native.tapes import Tapes

_CHANGE = 3  # the part that an algebraic row keeps at zero
# Steps for which Newton's factors may serve. At a switch the stiffness changes at once, which old
# factors would hide.
_LONGEST_AGE, _LONGEST_AGE_WITH_SWITCHES = 20, 1


class _Status(IntEnum):
    """How a call ends, as in system.h."""

    DONE, TRIGGERED, OUT_OF_WORK, STEP_TOO_SMALL, NOT_CONVERGED, OUT_OF_MEMORY, PAUSED = range(7)


_REASONS = {
    _Status.OUT_OF_WORK: TOO_MANY_STEPS,
    _Status.STEP_TOO_SMALL: NO_STEP,
    _Status.NOT_CONVERGED: INCONSISTENT,
    _Status.OUT_OF_MEMORY: "memory ran out",
}


@lru_cache(maxsize=64)
def _tapes(program: Program, runtime: Runtime) -> Tapes:
    """The tapes do not depend on the grid, so all grids of a model share them."""
    return Tapes(program, runtime)


class NativeIntegrator:
    """See `Integrator`."""

    name = "native"

    def __init__(self, layout: Layout, runtime: Runtime) -> None:
        self._runtime, self._layout = runtime, layout
        self._tables = Tables(layout, runtime.lanes, _tapes(layout.program, runtime))
        self._system = ctypes.byref(self._tables.system)
        self._unknowns = self._tables.places[: layout.unknowns]
        self._algebraic_packs = np.flatnonzero(layout.owners[self._tables.packs] < 0)

    def _record(self, state: np.ndarray) -> np.ndarray:
        """A state as C holds it: column after column, in the order of the tiles."""
        return state.T.take(self._tables.origins, axis=1)

    def settle(
        self, constants: np.ndarray, state: np.ndarray, holds: np.ndarray, scales: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        tables = self._tables
        parts = holds[tables.packs].astype(np.intc, copy=False)
        parts[self._algebraic_packs] = _CHANGE
        record, constants = self._record(state), np.ascontiguousarray(constants.T)
        scales, change = scales[tables.origins], np.empty(len(tables.origins))
        status = self._runtime.settle(
            self._system,
            address(constants),
            address(record),
            len(record),
            address(parts),
            address(scales),
            address(change),
        )
        if status != _Status.DONE:
            raise IntegrationError(_REASONS[status])
        return record.T.take(tables.places, axis=0), change[self._unknowns]

    def advance(
        self,
        constants: np.ndarray,
        state: np.ndarray,
        duration: float,
        times: np.ndarray,
        trigger: Trigger | None,
        control: Control,
    ) -> Progress:
        tables, program = self._tables, self._layout.program
        record, constants = self._record(state), np.ascontiguousarray(constants.T)
        watched = tables.system.observed if control.all_observed else program.principal
        samples = np.empty((len(times), watched, len(record)))
        lowest, highest = record[0].copy(), record[0].copy()
        rates, scales = np.zeros(len(tables.origins)), control.scales[tables.origins]
        times = np.ascontiguousarray(times, float)
        has_switches = program.equations.smoother.has_steps
        segment = CSegment(
            scales=address(scales),
            times=address(times),
            samples=address(samples),
            lowest=address(lowest),
            highest=address(highest),
            rates=address(rates),
            duration=duration,
            tolerance=control.tolerance,
            longest_step=control.longest_step,
            time_count=len(times),
            trigger=-1,
            all_observed=control.all_observed,
            longest_age=_LONGEST_AGE_WITH_SWITCHES if has_switches else _LONGEST_AGE,
            pass_cost=tables.pass_cost,
            factoring_cost=tables.factoring_cost,
            allowed_work=control.work,
        )
        if trigger:
            segment.trigger, segment.sign = trigger.index, trigger.sign
            segment.threshold = trigger.threshold
        arguments = address(constants), address(record), len(record), ctypes.byref(segment)
        status = _Status.PAUSED
        try:
            while status == _Status.PAUSED:  # Ctrl-C is noticed between the calls
                stop_if_abandoned()
                status = self._runtime.advance(self._system, *arguments)
        finally:
            if segment.stepper:
                self._runtime.release(ctypes.byref(segment))
        if status not in (_Status.DONE, _Status.TRIGGERED):
            raise IntegrationError(_REASONS[status], segment.elapsed, status == _Status.OUT_OF_WORK)
        return Progress(
            record.T.take(tables.places, axis=0),
            segment.elapsed,
            samples[: segment.sampled],
            status == _Status.TRIGGERED,
            lowest[self._unknowns],
            highest[self._unknowns],
            segment.work,
            rates[tables.places],
        )
