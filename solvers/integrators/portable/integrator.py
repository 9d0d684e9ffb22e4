"""Integration by CasADi's CVODES, IDAS and Rosenbrock method."""

import contextlib
import io
from functools import lru_cache

import casadi
import numpy as np

from eqmodels.solvers.discretisation.layout import Layout
from eqmodels.solvers.integrators.interface import (
    NO_STEP,
    TOO_MANY_STEPS,
    Control,
    IntegrationError,
    Progress,
    Trigger,
)
from eqmodels.solvers.integrators.interrupts import interruptible, stop_if_abandoned
from eqmodels.solvers.integrators.portable.consistency import Consistency
from eqmodels.solvers.integrators.portable.functions import (
    BUILDING,
    by_row,
    nodal_values,
    with_derivatives,
)

_WORK_PER_ENTRY = 50  # what a step costs for each entry of the Jacobian
_USUAL_STEPS = 500  # CasADi does not tell how many an integrator inside a function took
_UNEVENNESS = 10  # how many times its even share of the steps one interval may take
_FOR_A_SLOPE = 1e-6  # of a segment: how long before its end the state is sampled for `rates`
_SEARCH_POINTS = 200  # at which a trigger is looked for, in each of two passes

# Tried in turn. At a steep isotherm each of them fails where another does not.
_SUNDIALS = {
    "linear_solver": "qr",
    "second_order_correction": False,
    "disable_internal_warnings": True,
    "show_eval_warnings": False,
}
_IDAS = _SUNDIALS | {"suppress_algebraic": True}
_FOR_ODES = [("cvodes", _SUNDIALS), ("rosenbrock", {})]
_FOR_DAES = [
    ("idas", _IDAS),
    ("idas", _IDAS | {"calc_ic": False}),
    ("idas", _IDAS | {"second_order_correction": True}),
    ("rosenbrock", {}),
]


class PortableIntegrator:
    """See `Integrator`."""

    name = "casadi"

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        n, k = layout.unknowns, 1 + len(layout.program.constants)
        y, constants = casadi.SX.sym("y", n), casadi.SX.sym("constants", k)
        program, values = layout.program, nodal_values(layout, y, constants)
        change, stored, start = (
            by_row(layout, values, x) for x in (program.change, program.stored, program.start)
        )
        observed = casadi.vertcat(*(values[field] for field in program.observed.values()))
        self._observed = casadi.Function("observed", [y, constants], [observed])
        self.settle = Consistency(layout, y, constants, [change, stored, start, observed]).settle
        self._build_dae(y, constants, change, stored)
        self._methods = _FOR_DAES if len(self._algebraic) else _FOR_ODES
        self._over = lru_cache(maxsize=64)(self._integrator_over)

    def _build_dae(
        self, y: casadi.SX, constants: casadi.SX, change: casadi.SX, stored: casadi.SX
    ) -> None:
        """The states are what is stored. Unknowns that are not states become algebraic."""
        layout, n = self._layout, self._layout.unknowns
        self._balances = np.flatnonzero(layout.owners >= 0)
        pairs = zip(layout.program.equations.rows, layout.program.stored, strict=True)
        is_own = [field is not None and field == row.owner for row, field in pairs]
        is_direct = np.array(is_own)[layout.row_of]
        direct = layout.owners[is_direct]
        self._algebraic = np.setdiff1d(np.arange(n), direct)
        self._idle = int(not len(self._balances))  # CasADi needs a state, even if nothing is stored
        x = casadi.SX.sym("x", len(self._balances) + self._idle)
        z = casadi.SX.sym("z", len(self._algebraic))
        scales, duration, clock = (
            casadi.SX.sym("scales", 2 * n),
            casadi.SX.sym("d"),
            casadi.SX.sym("t"),
        )
        storage = casadi.SX.zeros(n)
        if not self._idle:
            storage[self._balances.tolist()] = x * scales[(n + self._balances).tolist()]
        unknowns = casadi.SX.zeros(n)
        unknowns[direct.tolist(), 0] = storage[np.flatnonzero(is_direct).tolist(), 0]
        unknowns[self._algebraic.tolist(), 0] = z * scales[self._algebraic.tolist(), 0]
        now = casadi.vertcat(clock * duration, constants[1:, 0])
        change, stored = casadi.Function("rows", [y, constants], [change, stored])(unknowns, now)
        constraints = (
            casadi.if_else(casadi.DM(layout.owners < 0), change, stored - storage) / scales[n:]
        )
        p = casadi.vertcat(constants, scales, duration)
        ode = -x if self._idle else (duration * change / scales[n:])[self._balances.tolist()]
        algebraic = casadi.densify(constraints[np.flatnonzero(~is_direct).tolist(), 0])
        dae = {
            "t": clock,
            "x": x,
            "z": z,
            "p": p,
            "u": casadi.SX(0, 1),
            "ode": ode,
            "alg": algebraic,
        }
        dae |= {"quad": casadi.SX(0, 1), "zero": casadi.SX(0, 1)}
        self._dae = casadi.Function("dae", dae, casadi.dyn_in(), casadi.dyn_out())
        self._unpack = casadi.Function(
            "unpack", [x, z, clock, p], [unknowns, self._observed(unknowns, now)]
        )
        self._entries = n + casadi.jacobian_sparsity(change, casadi.vertcat(x, z)).nnz()

    def _integrator_over(
        self, method: int, grid: tuple[float, ...], tolerance: float, longest: float, steps: int
    ) -> casadi.Function:
        plugin, options = self._methods[method]
        limits = {
            "abstol": tolerance / 10,
            "reltol": tolerance / 10,
            "max_num_steps": steps,
            "max_step_size": longest,
        }
        solver = casadi.integrator("steps", plugin, self._dae, 0, list(grid), options | limits)
        x, z, p = (casadi.MX.sym(name, solver.sparsity_in(name)) for name in ("x0", "z0", "p"))
        result = solver(x0=x, z0=z, p=p)
        unpacked = self._unpack.map(len(grid))(result["xf"], result["zf"], casadi.DM(grid).T, p)
        return casadi.Function("segment", [x, z, p], [*unpacked, result["xf"]])

    def _integrate(
        self,
        constants: np.ndarray,
        state: np.ndarray,
        duration: float,
        times: np.ndarray,
        control: Control,
    ) -> list[np.ndarray]:
        """The unknowns and observed values at `times` and at the end, and then the states."""
        n, scales = self._layout.unknowns, control.scales
        scaled = state / scales[:, None]
        fixed = np.zeros((2 * n + 1, state.shape[1]))
        fixed[:, 0] = [*scales[: 2 * n], duration]
        grid, where = np.unique(np.append(times / duration, 1), return_inverse=True)
        # CasADi limits the steps between two outputs, not those of the whole segment.
        allowed = control.work / (_WORK_PER_ENTRY * self._entries)
        steps = int(np.clip(allowed * min(1, _UNEVENNESS / len(grid)), 500, 100_000))
        settings = tuple(grid), control.tolerance, min(control.longest_step / duration, 1), steps
        arguments = (
            np.pad(scaled[n + self._balances], ((0, self._idle), (0, 0))),
            scaled[self._algebraic],
            np.vstack([constants, fixed]),
        )
        for method in range(len(self._methods)):
            try:
                with contextlib.redirect_stderr(io.StringIO()):
                    unknowns, observed, states = with_derivatives(
                        self._over(method, *settings), *arguments
                    )
            except RuntimeError as error:
                stop_if_abandoned()
                if "KeyboardInterrupt" in str(error):
                    raise KeyboardInterrupt from None
                if "TOO_MUCH_WORK" in str(error):
                    raise IntegrationError(TOO_MANY_STEPS, np.nan, out_of_work=True) from None
            else:
                return [unknowns[:, where], observed[:, where], states[:, where]]
        raise IntegrationError(NO_STEP, np.nan)

    def _trigger_time(
        self,
        constants: np.ndarray,
        state: np.ndarray,
        duration: float,
        trigger: Trigger,
        control: Control,
    ) -> float | None:
        early, late = 0.0, duration
        gaps = trigger.sign * (
            state[2 * self._layout.unknowns + trigger.index, :1] - trigger.threshold
        )
        for _ in range(2):
            times = np.linspace(early, late, _SEARCH_POINTS + 1)
            observed = self._integrate(constants[:, :1], state[:, :1], late, times[1:], control)[1]
            gaps = np.append(
                gaps[0], trigger.sign * (observed[trigger.index, :-1, 0] - trigger.threshold)
            )
            if gaps.max() < 0:
                return None if late == duration else late
            first = int(np.argmax(gaps >= 0))
            (early, late), gaps = times[first - 1 : first + 1], gaps[first - 1 : first + 1]
        return float(np.interp(0, gaps, [early, late]))

    def advance(
        self,
        constants: np.ndarray,
        state: np.ndarray,
        duration: float,
        times: np.ndarray,
        trigger: Trigger | None,
        control: Control,
    ) -> Progress:
        n = self._layout.unknowns
        with BUILDING, interruptible():
            stop_if_abandoned()
            fired = trigger and self._trigger_time(constants, state, duration, trigger, control)
            elapsed = fired or duration
            times = times[times <= elapsed]
            just_before = [elapsed * (1 - _FOR_A_SLOPE)] if state.shape[1] > 1 else []
            unknowns, observed, states = self._integrate(
                constants, state, elapsed, np.append(times, just_before), control
            )
        watched = len(observed) if control.all_observed else self._layout.program.principal

        def state_at(place: int) -> np.ndarray:
            stored = np.zeros_like(state[:n])
            scales = control.scales[n + self._balances, None]
            stored[self._balances] = states[self._idle :, place] * scales
            return np.vstack([unknowns[:, place], stored, observed[:, place]])

        rates = np.zeros(len(state))
        if just_before:
            rates = (state_at(-1) - state_at(-2))[:, 0] / (elapsed * _FOR_A_SLOPE)
        return Progress(
            state_at(-1),
            elapsed,
            observed[:watched, : len(times)].swapaxes(0, 1),
            bool(fired),
            np.minimum(state[:n, 0], unknowns[..., 0].min(axis=1)),
            np.maximum(state[:n, 0], unknowns[..., 0].max(axis=1)),
            _WORK_PER_ENTRY * self._entries * _USUAL_STEPS * state.shape[1],
            rates,
        )
