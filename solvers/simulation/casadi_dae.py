"""A model on its grids as a semi-explicit DAE in CasADi's own terms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import casadi
import numpy as np

from eqmodels.solvers.discretisation.clock import SEGMENT_MIDDLE, line_name
from eqmodels.solvers.integrators.portable.functions import BUILDING, by_row, nodal_values
from eqmodels.solvers.marching.first_state import first_state
from eqmodels.solvers.marching.scheduled import ScheduledModel
from eqmodels.solvers.marching.solved import Solved
from eqmodels.symbolic.errors import ParameterError
from eqmodels.symbolic.symbols import Declaration
from eqmodels.symbolic.units import parse_unit

# The start is found to this share of each unknown's usual size. Residuals say nothing, since those
# of trace solutes are tiny in SI.
_START_OPTIONS = {"abstol": 0, "abstolStep": 1e-10, "line_search": False, "error_on_fail": True}


@dataclass(frozen=True)
class Dae:
    """A discretised model for CasADi, as `Simulator.to_dae` gives it.

    Attributes
    ----------
    equations : dict
        `t`, `x`, `z`, `p`, `ode` and `alg`, as `casadi.integrator` takes them. `x` is what is
        stored at the nodes and `z` the other unknowns, both scaled to about 1.
    start : casadi.Function
        From `p` to the consistent `x0` and `z0`.
    outputs : casadi.Function
        From `t`, `x`, `z` and `p` to each output, with a row for each component.
    nominal : numpy.ndarray
        The simulator's own values of `p` at the start.
    """

    equations: dict[str, casadi.SX]
    start: casadi.Function
    outputs: casadi.Function
    nominal: np.ndarray


def exported(
    problem: ScheduledModel,
    solved: Solved,
    groups: Sequence[Sequence[str]],
    outputs: Mapping[str, Declaration],
    units: Mapping[str, str],
) -> Dae:
    """On the grids of a solve. Each group of names is one parameter."""
    _refuse_unusable(problem, {name for group in groups for name in group})
    schedule, binding = problem.schedule, problem.schedule.binding
    # What the steps vary is a parameter, so any one of them gives the other values.
    given = schedule.given(schedule.distinct_stages[0], solved.values, {}, 0.0, 0.0)[0]
    given |= {line_name(name): 0.0 for name in schedule.series}
    seconds = parse_unit(units["time"]).scale

    with BUILDING:
        t, p = casadi.SX.sym("t"), casadi.SX.sym("p", len(groups))
        # The whole run is one segment, so each switch in time is decided at the present moment.
        symbols, nominal = {SEGMENT_MIDDLE.name: t * seconds}, np.empty(len(groups))
        for i, group in enumerate(groups):
            for name in group:
                unit, declared = binding.units[name], binding.model[name].declaration
                symbols[name] = binding.basis.to_si(p[i], unit, declared)
                nominal[i] = binding.basis.from_si(given[name], unit, declared)
        constants = casadi.vertcat(
            t * seconds, solved.system.compiled.constants.symbolic(given, symbols)
        )
        system = _SemiExplicit(solved, constants)
        x, z, ode = system.x, system.z, seconds * system.ode

        tables: dict[str, list[casadi.SX]] = {}
        for name, declared in outputs.items():
            value = binding.basis.from_si(
                system.observed[name], units[declared.base_name], declared
            )
            tables.setdefault(declared.base_name, []).append(value)
        columns = [casadi.vertcat(*rows) for rows in tables.values()]
        names = ["t", "x", "z", "p"], list(tables)
        options = {"allow_duplicate_io_names": True}  # an output may be called x
        observe = casadi.Function("outputs", [t, x, z, p], columns, *names, options)
        equations = {"t": t, "x": x, "z": z, "p": p, "ode": ode, "alg": system.alg}
        start = _start(equations, system.conditions, system.first_guess(given))
    return Dae(equations, start, observe, nominal)


def _refuse_unusable(problem: ScheduledModel, named: set[str]) -> None:
    if missing := sorted(problem.schedule.varying - named):
        raise ParameterError(
            f"The steps or a series vary {', '.join(missing)}, but a DAE has neither. Name "
            f"{'them' if missing[1:] else 'it'} among its parameters."
        )
    for x in problem.positions:
        along = problem.breaks.along.get(x)
        if along and (moving := sorted(named.intersection(along.names))):
            raise ParameterError(
                f"The grid along {x} has edges that move with {', '.join(moving)}, which a DAE "
                "cannot follow. Leave that out, or use to_function."
            )


class _SemiExplicit:
    """`dx/dt = ode` in seconds and `0 = alg`; at the start, `0 = conditions` too."""

    def __init__(self, solved: Solved, constants: casadi.SX) -> None:
        self._solved = solved
        layout, scales = solved.system.layout, solved.scales
        program, n = layout.program, layout.unknowns

        # An unknown that is just what its row stores is a state. Every other one is algebraic.
        pairs = zip(program.equations.rows, program.stored, strict=True)
        stores_own = np.array([field is not None and field == row.owner for row, field in pairs])
        balances = np.flatnonzero(layout.owners >= 0)
        direct = np.flatnonzero(stores_own[layout.row_of])
        constraints = np.setdiff1d(np.arange(n), direct)
        algebraic = np.setdiff1d(np.arange(n), layout.owners[direct])
        self._state_rows = np.append(n + balances, algebraic)  # of x and then z

        self.x, self.z = casadi.SX.sym("x", len(balances)), casadi.SX.sym("z", len(algebraic))
        storage, unknowns = casadi.SX.zeros(n), casadi.SX.zeros(n)
        storage[balances.tolist(), 0] = self.x * scales[n + balances]
        unknowns[layout.owners[direct].tolist(), 0] = storage[direct.tolist(), 0]
        unknowns[algebraic.tolist(), 0] = self.z * scales[algebraic]

        fields = nodal_values(layout, unknowns, constants)
        change = by_row(layout, fields, program.change) / scales[n : 2 * n]
        gap = (by_row(layout, fields, program.stored) - storage) / scales[n : 2 * n]
        residuals = casadi.if_else(casadi.DM(layout.owners < 0), change, gap)
        self.ode = change[balances.tolist(), 0]
        self.alg = casadi.densify(residuals[constraints.tolist(), 0])
        self.conditions = by_row(layout, fields, program.start)[balances.tolist(), 0]
        self.observed = {name: fields[field] for name, field in program.observed.items()}

    def first_guess(self, given: Mapping[str, float]) -> np.ndarray:
        """`x` and then `z` at the start, as the solver finds them for these values."""
        system, scales = self._solved.system, self._solved.scales
        constants = np.append(0, system.compiled.constants.evaluate(given, {}, 0)[0])
        state, _ = first_state(system, given, constants[:, None], scales)
        return (state[:, 0] / scales)[self._state_rows]


def _start(
    equations: dict[str, casadi.SX], conditions: casadi.SX, guess: np.ndarray
) -> casadi.Function:
    """Newton's method on the initial conditions and the algebraic equations."""
    t, x, z, p = (equations[name] for name in "txzp")
    residual = casadi.densify(casadi.substitute(casadi.vertcat(conditions, equations["alg"]), t, 0))
    problem = {"x": casadi.vertcat(x, z), "p": p, "g": residual}
    solver = casadi.rootfinder("consistent", "newton", problem, _START_OPTIONS)
    numbers = casadi.MX.sym("p", p.numel())
    found = casadi.vertsplit(solver(guess, numbers), [0, x.numel(), len(guess)])
    return casadi.Function("start", [numbers], found, ["p"], ["x0", "z0"])
