"""How fast the reactions and exchanges at one point act, without transport.

Their Jacobian is sampled over the values that the unknowns take. It shows which of them are so
fast that rounding matters, and which states can multiply from a trace.
"""

from collections.abc import Iterator
from functools import lru_cache

import casadi
import numpy as np
import sympy

from eqmodels.solvers.accuracy.pointwise import Pointwise
from eqmodels.solvers.integrators.portable.functions import BUILDING
from eqmodels.solvers.marching.scheduled import ScheduledModel, Values
from eqmodels.symbolic.balances import SolvableForm
from eqmodels.symbolic.symbols import kind_of

_SAMPLES = 48
_TRACE = 1e-9  # of its range; the value that stands for a trace
_NEAR_ZERO = 1e-2  # of its range; an unknown that comes so near to zero can be a trace
_MANIFOLD = 5  # the logarithm of a growth that makes a small error matter
_PART = 1e-2  # the least share that a state must have in a growing mode


class _LocalRates:
    """The slopes of each balance's rate by the unknowns that the balances carry."""

    def __init__(self, form: SolvableForm) -> None:
        point = Pointwise(form)
        self.rows = [i for i, balance in enumerate(form.balances) if balance.owner is not None]
        balances = [form.balances[i] for i in self.rows]
        self.owners = [form.unknowns.index(balance.owner) for balance in balances]
        carried = point.unknowns[self.owners, 0]
        empty = casadi.SX(0, 1)
        change = casadi.vertcat(empty, *(point.lower(x.change / x.divisor) for x in balances))
        stored = casadi.vertcat(empty, *(point.lower(x.stored) for x in balances))
        capacities = casadi.densify(casadi.diag(casadi.jacobian(stored, carried)))
        slopes = casadi.diag(1 / capacities) @ casadi.jacobian(change, carried)
        self.given = list(point.given)
        inputs = point.arguments
        self._slopes = casadi.Function("slopes", inputs, [slopes]).map(_SAMPLES)
        diagonal = casadi.densify(casadi.diag(slopes))
        self._own_slopes = casadi.Function("own_slopes", inputs, [diagonal]).map(_SAMPLES)

    def slopes(self, unknowns: np.ndarray, given: np.ndarray) -> np.ndarray:
        """One matrix for each sample, which is a column of the arguments."""
        count = len(self.rows)
        slopes = self._slopes(unknowns, given).full()
        return slopes.reshape(count, _SAMPLES, count).swapaxes(0, 1)

    def own_slopes(self, unknowns: np.ndarray, given: np.ndarray) -> np.ndarray:
        """The diagonals of `slopes` alone, with a column for each sample."""
        return self._own_slopes(unknowns, given).full()


@lru_cache(maxsize=32)
def _local_rates(form: SolvableForm) -> _LocalRates | None:
    if all(balance.owner is None for balance in form.balances):
        return None
    with BUILDING:
        return _LocalRates(form)


def _given(
    problem: ScheduledModel, rates: _LocalRates, values: Values, random: np.random.Generator
) -> np.ndarray:
    """Samples of what is given: any step's parameters, at any time and place."""
    stages = problem.schedule.stages
    chosen = [stages[i] for i in random.integers(len(stages), size=_SAMPLES)] if stages else []
    given = np.empty((len(rates.given), _SAMPLES))
    for row, atom in zip(given, rates.given, strict=True):
        name, shares = atom.declaration.name, random.random(_SAMPLES)
        if kind_of(atom) == "coordinate":
            ends = atom.declaration.extent or (sympy.S.Zero, sympy.Float(problem.span))
            start, end = (_number(x, values) for x in ends)
            row[:] = start + (end - start) * shares
        elif name in problem.schedule.series:
            row[:] = values[name] * random.choice(problem.schedule.series[name][1], _SAMPLES)
        elif name in problem.schedule.varying or any(name in x.fixed for x in stages):
            row[:] = [x.fixed.get(name, x.shares.get(name, 1) * values[name]) for x in chosen]
        else:
            row[:] = values[name]
    return given


def _number(expression: sympy.Expr, values: Values) -> float:
    return float(expression.xreplace({p: values[p.name] for p in expression.free_symbols}))


def fastest_rate(problem: ScheduledModel, values: Values, scales: tuple[float, ...]) -> float:
    """The rate constant, in 1/s, of the fastest balance, with unknowns of about these sizes."""
    if (rates := _local_rates(problem.form)) is None:
        return 0.0
    random = np.random.default_rng(0)
    unknowns = np.array(scales)[:, None] * random.random((len(scales), _SAMPLES))
    slopes = rates.own_slopes(unknowns, _given(problem, rates, values, random))
    return float(np.median(np.nan_to_num(abs(slopes), nan=0, posinf=0).max(axis=0)))


def _states(
    problem: ScheduledModel, extremes: list[tuple[float, float]], random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Each unknown's lowest and highest value, and samples between; None if no step was taken."""
    lowest, highest = np.array(extremes[: len(problem.form.unknowns)]).T[:, :, None]
    if not np.isfinite([lowest, highest]).all():
        return None
    shares = random.uniform(0.02, 0.98, (len(lowest), _SAMPLES))
    return lowest, highest, lowest + (highest - lowest) * shares


def multiplying_rows(
    problem: ScheduledModel, values: Values, extremes: list[tuple[float, float]]
) -> frozenset[int]:
    """The balances whose states can grow from a trace, as microbes do.

    `extremes` has the lowest and highest value of each unknown in some solution.
    """
    rates, random = _local_rates(problem.form), np.random.default_rng(0)
    if rates is None or (states := _states(problem, extremes, random)) is None:
        return frozenset()
    lowest, highest, unknowns = states
    can_be_trace = lowest <= _NEAR_ZERO * abs(highest)
    is_trace = can_be_trace & (random.random(unknowns.shape) < 0.6)
    is_nonnegative = [[x.declaration.domain.lower >= 0] for x in problem.form.unknowns]
    is_trace |= is_nonnegative & (unknowns < 0)
    unknowns = np.where(is_trace, _TRACE * (highest - lowest), unknowns)
    slopes = rates.slopes(unknowns, _given(problem, rates, values, random))
    # Only the traces act on each other here; the rest is their surroundings.
    among_traces = is_trace[rates.owners].T
    slopes = np.where(among_traces[:, :, None] & among_traces[:, None, :], slopes, 0)
    slopes = slopes[np.isfinite(slopes).all(axis=(1, 2))]
    return frozenset(rates.rows[i] for i in _growing(slopes, 1 / (problem.span or 1)))


def is_repelled(
    problem: ScheduledModel, values: Values, extremes: list[tuple[float, float]]
) -> bool:
    """Whether a state can run away from its highest value, or from a lowest one other than zero.

    Its distance from there is then a trace too, as that of nearly full sites from their capacity.
    """
    rates, random = _local_rates(problem.form), np.random.default_rng(0)
    if rates is None or (states := _states(problem, extremes, random)) is None:
        return False
    lowest, highest, unknowns = states
    given = _given(problem, rates, values, random)

    def own_slopes(row: int, level: np.ndarray) -> np.ndarray:
        state = unknowns.copy()
        state[rates.owners[row]] = level[rates.owners[row]]
        return np.nan_to_num(rates.own_slopes(state, given)[row], posinf=0)

    for row, owner in enumerate(rates.owners):
        for end in (lowest, highest):
            if abs(end[owner]) > _NEAR_ZERO * (highest - lowest)[owner]:
                # Growth that is the same at all levels comes from samples that no solution has,
                # such as competing solutes that each fill all the sites.
                there, midway = own_slopes(row, end), own_slopes(row, (lowest + highest) / 2)
                if (there > _MANIFOLD / (problem.span or 1) + np.maximum(midway, 0)).any():
                    return True
    return False


def _growing(matrices: np.ndarray, slowest: float) -> Iterator[int]:
    """The states that take part in a mode that grows faster than this rate."""
    growth = np.linalg.eigvals(matrices).real.max(axis=1, initial=0)
    rounding = 1e-7 * abs(matrices.diagonal(axis1=1, axis2=2)).max(axis=1, initial=0)
    for matrix in matrices[growth > np.maximum(slowest, rounding)]:
        exponents, modes = np.linalg.eig(matrix)
        parts = abs(modes * np.linalg.pinv(modes).T)[:, exponents.real > slowest]
        yield from np.flatnonzero(
            (parts > _PART).any(axis=1) | (matrix.diagonal() > slowest)
        ).tolist()
