"""Consistent states, by Newton's method."""

from collections.abc import Callable

import casadi
import numpy as np

from eqmodels.solvers.discretisation.layout import Layout
from eqmodels.solvers.integrators.interface import (
    INCONSISTENT,
    Hold,
    IntegrationError,
)
from eqmodels.solvers.integrators.interrupts import interruptible
from eqmodels.solvers.integrators.portable.functions import BUILDING, with_derivatives

_NEWTON_ITERATIONS = 200


class Consistency:
    """`parts` are each row's change, what it stores and its start, and then what is observed."""

    def __init__(
        self, layout: Layout, y: casadi.SX, constants: casadi.SX, parts: list[casadi.SX]
    ) -> None:
        self._layout, n = layout, layout.unknowns
        change, stored, start, observed = parts
        self._parts = casadi.Function(
            "parts", [y, constants], [casadi.vertcat(y, stored, observed), change]
        )
        holds, given = casadi.SX.sym("holds", n), casadi.SX.sym("given", 2 * n)
        own = np.maximum(layout.owners, 0).tolist()
        held = casadi.if_else(holds == Hold.UNKNOWN, y[own] - given[own], stored - given[n:])
        held = casadi.if_else(holds == Hold.START, start, held)
        residual = casadi.if_else(casadi.DM(layout.owners < 0), change, held)
        inputs = [y, constants, given, holds]
        self._residual = casadi.Function("residual", inputs, [casadi.densify(residual)])
        self._jacobian = casadi.Function("jacobian", inputs, [casadi.jacobian(residual, y)])

    def settle(
        self, constants: np.ndarray, state: np.ndarray, holds: np.ndarray, scales: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """See `Integrator.settle`."""
        n = self._layout.unknowns
        y, given = state[:n].copy(), state[: 2 * n]
        with BUILDING, interruptible():
            fixed = [constants[:, 0], given[:, 0], holds]
            y[:, 0] = self._newton(y[:, 0], fixed, scales[:n])
            modes = np.zeros_like(y)
            modes[:, 0] = holds
            slopes = with_derivatives(self._residual, y, constants, given, modes)[0][:, 0, 1:]
            if slopes.any():
                y[:, 1:] -= self._factored(y[:, 0], fixed)(slopes)
            state, change = with_derivatives(self._parts, y, constants)
        return state[:, 0], change[:, 0, 0]

    def _factored(
        self, y: np.ndarray, fixed: list[np.ndarray]
    ) -> Callable[[np.ndarray], np.ndarray]:
        from scipy.sparse.linalg import splu

        try:
            return splu(self._jacobian(y, *fixed).sparse()).solve
        except RuntimeError:
            raise IntegrationError(INCONSISTENT) from None

    def _newton(self, y: np.ndarray, fixed: list[np.ndarray], scales: np.ndarray) -> np.ndarray:
        """With Deuflhard's damping, which unlike CasADi's line search ignores the rows' scales."""

        def residual(at: np.ndarray) -> np.ndarray:
            return self._residual(at, *fixed).full().ravel()

        def size(step: np.ndarray, floor: float) -> float:
            return float(np.sqrt(np.mean((step / (abs(y) + floor * scales)) ** 2)))

        for _ in range(_NEWTON_ITERATIONS):
            if not (present := residual(y)).any():
                return y
            solve = self._factored(y, fixed)
            step = -solve(present)
            if size(step, 1e-5) < 1e-7:
                return y + step
            for damping in 0.5 ** np.arange(40):
                trial = np.maximum(
                    y + damping * step, np.where(self._layout.positive, y / 100, -np.inf)
                )
                if size(solve(residual(trial)), 1) < size(step, 1):
                    break
            else:
                if size(step, 1) < 1e-9:
                    return y
                break
            y = trial
        raise IntegrationError(INCONSISTENT)
