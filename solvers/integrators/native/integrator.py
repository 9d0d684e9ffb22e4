"""The compiled integrator, called through ctypes. Calls release the interpreter's lock."""

import ctypes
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
from eqmodels.solvers.integrators.native.runtime import Runtime
from eqmodels.solvers.integrators.native.structures import CSegment
from eqmodels.solvers.integrators.native.tables import Tables
from eqmodels.solvers.integrators.native.tapes import Tapes

_CHANGE = 3  # the part that an algebraic row keeps at zero
_DONE, _TRIGGERED, _OUT_OF_WORK, _STEP_TOO_SMALL, _NOT_CONVERGED, _OUT_OF_MEMORY, _PAUSED = range(7)
_REASONS = {
    _OUT_OF_WORK: TOO_MANY_STEPS,
    _STEP_TOO_SMALL: NO_STEP,
    _NOT_CONVERGED: INCONSISTENT,
    _OUT_OF_MEMORY: "memory ran out",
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

    def _record(self, state: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(state[self._tables.origins].T)

    def settle(
        self, constants: np.ndarray, state: np.ndarray, holds: np.ndarray, scales: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        tables, layout = self._tables, self._layout
        parts = np.where(layout.owners < 0, _CHANGE, holds)[tables.packs].astype(np.intc)
        record, constants = self._record(state), np.ascontiguousarray(constants.T)
        scales, change = scales[tables.origins], np.empty(len(tables.origins))
        status = self._runtime.settle(
            self._system,
            constants.ctypes.data,
            record.ctypes.data,
            len(record),
            parts.ctypes.data,
            scales.ctypes.data,
            change.ctypes.data,
        )
        if status != _DONE:
            raise IntegrationError(_REASONS[status])
        return record.T[tables.places], change[tables.places[: layout.unknowns]]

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
        segment = CSegment(
            scales=control.scales[tables.origins],
            times=np.asarray(times, float),
            samples=samples,
            lowest=lowest,
            highest=highest,
            duration=duration,
            tolerance=control.tolerance,
            longest_step=control.longest_step,
            time_count=len(times),
            trigger=-1,
            all_observed=control.all_observed,
            # At a switch the stiffness changes at once, which old factors would hide.
            longest_age=1 if program.equations.smoother.has_steps else 20,
            pass_cost=tables.pass_cost,
            factoring_cost=tables.factoring_cost,
            allowed_work=control.work,
        )
        if trigger:
            segment.trigger, segment.sign = trigger.index, trigger.sign
            segment.threshold = trigger.threshold
        arguments = constants.ctypes.data, record.ctypes.data, len(record), ctypes.byref(segment)
        status = _PAUSED
        try:
            while status == _PAUSED:  # Ctrl-C is noticed between the calls
                status = self._runtime.advance(self._system, *arguments)
        finally:
            self._runtime.release(ctypes.byref(segment))
        if status not in (_DONE, _TRIGGERED):
            raise IntegrationError(_REASONS[status], segment.elapsed, status == _OUT_OF_WORK)
        unknowns = tables.places[: self._layout.unknowns]
        return Progress(
            record.T[tables.places],
            segment.elapsed,
            samples[: segment.sampled],
            status == _TRIGGERED,
            lowest[unknowns],
            highest[unknowns],
            segment.work,
        )
