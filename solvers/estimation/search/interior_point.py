"""Local optimisation under constraints, by IPOPT."""

from typing import Any

import casadi
import numpy as np

from eqmodels.solvers.estimation.objective.constraints import excess_function
from eqmodels.solvers.estimation.search.descent import Coordinates, Descent, Point
from eqmodels.symbolic.errors import ComputationError

FEASIBLE = 1e-6


class _Objective(casadi.Callback):
    """The objective, its gradient and its Gauss-Newton Hessian, in one evaluation."""

    def __init__(self, descent: Descent, space: Coordinates, unit: float) -> None:
        super().__init__()
        self._descent, self._space, self._unit = descent, space, unit
        self._size = int(descent.free.sum())
        self.interruption: BaseException | None = None
        self.construct("objective")

    def get_n_out(self) -> int:
        return 3

    def get_sparsity_in(self, _: int) -> casadi.Sparsity:
        return casadi.Sparsity.dense(self._size)

    def get_sparsity_out(self, index: int) -> casadi.Sparsity:
        return casadi.Sparsity.dense(*[(1, 1), (self._size, 1), (self._size, self._size)][index])

    def eval(self, arguments: Any) -> list[Any]:
        point = None
        if self.interruption is None:
            try:
                point = self._descent.evaluate(self._space.values(arguments[0].full().ravel()))
            except BaseException as error:  # CasADi would swallow it
                self.interruption = error
        if point is None:  # IPOPT then shortens its step
            return [np.nan, np.zeros(self._size), np.eye(self._size)]
        slopes = point.jacobian[:, self._descent.free] * self._space.slopes(point.x)
        parts = point.cost, 2 * point.residuals @ slopes, 2 * slopes.T @ slopes
        return [part / self._unit for part in parts]


def descend_with_ipopt(descent: Descent, x: np.ndarray, budget: int) -> tuple[Point, bool]:
    """As `Descent.descend`. Where the constraints cannot be met, `ComputationError`."""
    problem = descent.problem
    point, converged = descent.first(x), True
    # The tolerance is relative to the objective at the start, so a far start needs a second pass.
    for _ in range(4 if descent.free.any() else 0):
        before = point
        point, converged = _solve(descent, point, budget)
        if point.cost > before.cost / 10:
            break
    if problem.constraints:
        excess = excess_function(problem.constraints, point.x)(point.x)[0].full().ravel()
        for constraint, amount in zip(problem.constraints, excess, strict=True):
            if not (abs(amount) if constraint.is_equality else amount) <= FEASIBLE:
                raise ComputationError(f"no values were found that satisfy {constraint.text}.")
    return point, converged or descent.is_minimum(point)


def _solve(descent: Descent, start: Point, budget: int) -> tuple[Point, bool]:
    problem, size = descent.problem, int(descent.free.sum())
    space = Coordinates(problem, start.x, descent.free, logs=True)
    objective = _Objective(descent, space, max(descent.variance(start), 1e-12))
    excess, curvature = _constraint_functions(descent, space, start.x)
    u, none = casadi.MX.sym("u", size), casadi.MX.sym("p", 0)
    weight, multipliers = casadi.MX.sym("weight"), casadi.MX.sym("lambda", len(problem.constraints))
    cost, gradient, hessian = objective(u)
    lagrangian = casadi.triu(weight * hessian + curvature(u, multipliers))
    tolerance = max(problem.accuracy * 10, 1e-8)
    options = {
        "grad_f": casadi.Function("grad_f", [u, none], [cost, gradient]),
        "hess_lag": casadi.Function("hess_lag", [u, none, weight, multipliers], [lagrangian]),
        **{"no_nlp_grad": True, "calc_lam_p": False},
        **{"print_time": False, "show_eval_warnings": False},
        "ipopt": {
            **{"print_level": 0, "sb": "yes", "max_iter": budget, "bound_relax_factor": 0.0},
            **{"tol": tolerance, "constr_viol_tol": 1e-9, "compl_inf_tol": 1e-8},
            **{"acceptable_tol": max(10 * tolerance, 1e-4), "acceptable_iter": 4},
            **{"acceptable_constr_viol_tol": 1e-8, "mu_init": 1e-2},
        },
    }
    solver = casadi.nlpsol("fit", "ipopt", {"x": u, "f": cost, "g": excess(u)}, options)
    lowest = [0.0 if each.is_equality else -np.inf for each in problem.constraints]
    found = solver(x0=0, lbx=space.lower, ubx=space.upper, lbg=lowest, ubg=0)
    if objective.interruption is not None:
        raise objective.interruption
    return descent.first(space.values(found["x"].full().ravel())), bool(solver.stats()["success"])


def _constraint_functions(
    descent: Descent, space: Coordinates, start: np.ndarray
) -> tuple[casadi.Function, casadi.Function]:
    constraints = descent.problem.constraints
    u = casadi.SX.sym("u", int(descent.free.sum()))
    multipliers = casadi.SX.sym("lambda", len(constraints))
    x = casadi.SX(start)
    for k, place in enumerate(np.flatnonzero(descent.free)):
        size, origin = space.size[k], space.origin[k]
        x[place] = size * casadi.exp(u[k]) if space.log[k] else origin + size * u[k]
    excess = excess_function(constraints, start)(x)[0] if constraints else casadi.SX(0, 1)
    curvature = casadi.hessian(casadi.dot(multipliers, excess), u)[0]
    return casadi.Function("g", [u], [excess]), casadi.Function("h", [u, multipliers], [curvature])
