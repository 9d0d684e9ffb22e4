"""A coarse discretisation, enough to tell in which directions the parameters move the outputs.

Each variable is a polynomial in its positions. An equation of order k holds at k points fewer than
that has coefficients, which leaves room for its conditions. Time takes implicit Euler steps.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, reduce
from itertools import product

import numpy as np
import sympy
from numpy.polynomial import Legendre, legendre

from eqmodels.algebra.compilation import compiled
from eqmodels.algebra.numbers import Undefined
from eqmodels.algebra.structure.jets import Across, Jet, free_coordinates, jets_in
from eqmodels.algebra.structure.system import JetSystem, Relation
from eqmodels.symbolic.symbols import Declaration, is_time

_COEFFICIENTS = 5
_STEPS = np.geomspace(0.01, 3.0, 36)
_MEAN = sympy.S.NegativeOne  # in place of a point: the integral over the whole position
Values = Mapping[sympy.Symbol, float]


def _positions(coordinates: Sequence[sympy.Symbol] | set[sympy.Symbol]) -> list[sympy.Symbol]:
    return sorted((x for x in coordinates if not is_time(x)), key=str)


@cache
def _basis(order: int, point: float) -> np.ndarray:
    if point == float(_MEAN):
        return np.eye(_COEFFICIENTS)[0]
    polynomials = [Legendre.basis(n, domain=(0, 1)) for n in range(_COEFFICIENTS)]
    return np.array([polynomial.deriv(order)(point) for polynomial in polynomials])


def _without_integrals(system: JetSystem) -> JetSystem:
    """Each integrand becomes a variable, whose integral is then linear in its coefficients."""
    while found := [e for e in system.everything.atoms(Across) if not e.args[0].has(Across)]:
        integral = min(found, key=str)
        kernel, x = integral.args
        over = tuple(_positions(free_coordinates(kernel)))
        name = f"integrand {len(system.variables)}"
        variable = replace(system.variables[0], base_name=name, over=over)
        system = system.replaced(
            {integral: Jet(variable, (), tuple(_MEAN if y == x else None for y in over))}
        )
        system = replace(
            system, relations=(*system.relations, Relation(name, Jet(variable), kernel))
        )
    return system


def _smooth(expression: sympy.Expr) -> sympy.Expr:
    """A polynomial dips below zero, so fractional powers are continued as odd functions."""
    return expression.replace(
        lambda node: node.is_Pow and not node.exp.is_Integer and node.base.has(Jet),
        lambda node: node.base * (node.base**2 + sympy.Float(1e-40)) ** ((node.exp - 1) / 2),
    )


class _Rows:
    """An expression at its collocation points."""

    def __init__(
        self,
        expression: sympy.Expr,
        slots: Mapping[Declaration, slice],
        unknown: Sequence[sympy.Symbol],
    ) -> None:
        expression = _smooth(expression)
        self._jets = jets_in(expression)
        along = _positions(free_coordinates(expression))
        orders = [max((j.order(x) for j in self._jets if x in j.free), default=0) for x in along]
        axes = [(legendre.leggauss(_COEFFICIENTS - order)[0] + 1) / 2 for order in orders]
        points = [dict(zip(along, point, strict=True)) for point in product(*axes)]
        self._grid = {x: np.array([point[x] for point in points]) for x in along}
        self._operators = [np.array([self._row(j, p, slots) for p in points]) for j in self._jets]
        self._count, self._width = len(points), max(slot.stop for slot in slots.values())
        self._others = sorted(expression.free_symbols - set(self._jets), key=str)
        slopes = [expression.diff(x) for x in (*self._jets, *unknown)]
        self._evaluate = compiled([*self._jets, *self._others], [expression, *slopes], "numpy")

    @staticmethod
    def _row(jet: Jet, point: Values, slots: Mapping[Declaration, slice]) -> np.ndarray:
        fixed = dict(zip(jet.variable.over, jet.points, strict=True))
        factors = [
            _basis(jet.order(x), point[x] if fixed[x] is None else float(fixed[x]))
            for x in _positions(jet.variable.over)
        ]
        row = np.zeros(max(slot.stop for slot in slots.values()))
        row[slots[jet.variable]] = np.ravel(reduce(np.multiply.outer, factors)) if factors else 1
        return row

    def at(self, state: np.ndarray, rate: np.ndarray, values: Values) -> list[np.ndarray]:
        """The values, and their derivatives by the state, by its rate and by the parameters."""
        pairs = list(zip(self._jets, self._operators, strict=True))
        given = {**values, **self._grid}
        arguments = [matrix @ (rate if jet.time_order else state) for jet, matrix in pairs]
        arguments += [given.get(symbol, 0.0) for symbol in self._others]
        if self._count == 1:  # quadrature takes no arrays
            arguments = [np.ravel(argument)[0] for argument in arguments]
        columns = np.array(
            [np.broadcast_to(v, self._count) for v in self._evaluate(*arguments)], float
        )
        slopes = np.zeros((2, self._count, self._width))
        for (jet, matrix), slope in zip(pairs, columns[1:], strict=False):
            slopes[jet.time_order] += slope[:, None] * matrix
        return [columns[0], *slopes, columns[1 + len(pairs) :].T]


class Collocation:
    """The derivatives of a system's outputs by `unknown`."""

    def __init__(self, system: JetSystem, unknown: Sequence[sympy.Symbol]) -> None:
        system = _without_integrals(system)
        sizes = [_COEFFICIENTS ** len(_positions(v.over)) for v in system.variables]
        ends = zip(system.variables, sizes, np.cumsum(sizes), strict=True)
        slots = {variable: slice(end - size, end) for variable, size, end in ends}
        self._shape = sum(sizes), len(unknown)
        rows = {r: _Rows(r.residual, slots, unknown) for r in system.relations}
        stored = {jet.variable for jet in system.jets if jet.time_order}

        def is_tie(relation: Relation) -> bool:
            jets = jets_in(relation.residual)
            return not relation.place and all(
                j.variable in stored and not any(j.orders) for j in jets
            )

        self._start = [each for r, each in rows.items() if r.is_initial or is_tie(r)]
        self._running = [each for r, each in rows.items() if not r.is_initial]
        self._outputs = [_Rows(value, slots, unknown) for value in system.outputs.values()]

    def in_time(self, values: Values, time: sympy.Symbol) -> Iterator[np.ndarray]:
        """One block of rows for each step."""
        state, slopes = np.zeros(self._shape[0]), np.zeros(self._shape)
        if self._start:
            state, slopes = self._settle(self._start, state, slopes, np.inf, values)
        for step, now in zip(_STEPS, np.cumsum(_STEPS), strict=True):
            given = {**values, time: now}
            after, slopes_after = self._settle(self._running, state, slopes, step, given)
            _, by_state, by_rate, direct = _stack(
                self._outputs, after, (after - state) / step, given
            )
            yield by_state @ slopes_after + by_rate @ (slopes_after - slopes) / step + direct
            state, slopes = after, slopes_after

    def at_rest(self, values: Values) -> np.ndarray:
        """The rows of an implicit formula, at the arguments among the values."""
        guess = np.full(self._shape[0], 0.7)
        state, slopes = self._settle(self._running, guess, np.zeros(self._shape), np.inf, values)
        _, by_state, _, direct = _stack(self._outputs, state, state, values)
        return by_state @ slopes + direct

    def _settle(
        self, rows: list[_Rows], before: np.ndarray, slopes: np.ndarray, step: float, values: Values
    ) -> tuple[np.ndarray, np.ndarray]:
        """Damped Newton from the state before, and the derivatives of the state that it reaches."""

        def evaluate(state: np.ndarray) -> list[np.ndarray]:
            return _stack(rows, state, (state - before) / step, values)

        state, (residual, by_state, by_rate, direct) = before, evaluate(before)
        for _ in range(60):
            matrix = by_state + by_rate / step
            change, size = _solution(matrix, -residual), np.linalg.norm(residual)
            if size < 1e-9 and np.linalg.norm(change) < 1e-13 * (1 + np.linalg.norm(state)):
                return state, _solution(matrix, by_rate @ slopes / step - direct)
            for damping in 0.5 ** np.arange(30):
                residual, by_state, by_rate, direct = evaluate(state + damping * change)
                if np.linalg.norm(residual) < max(float(size), 1e-9):
                    break
            else:
                break
            state = state + damping * change
        raise Undefined


def _stack(
    rows: list[_Rows], state: np.ndarray, rate: np.ndarray, values: Values
) -> list[np.ndarray]:
    with np.errstate(all="ignore"):
        return [
            np.concatenate(p) for p in zip(*(r.at(state, rate, values) for r in rows), strict=True)
        ]


def _solution(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    if not (np.isfinite(matrix).all() and np.isfinite(right).all()):
        raise Undefined
    try:
        return np.linalg.solve(matrix, right)
    except np.linalg.LinAlgError:  # at the start, where only some variables are determined
        return np.linalg.lstsq(matrix, right, rcond=None)[0]
