"""High-precision numbers, which may propose a relation or refute one but never prove it."""

import operator
import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from functools import lru_cache
from typing import Any

import mpmath
import numpy as np
import sympy
from sympy.logic.boolalg import BooleanAtom, BooleanFunction

from eqmodels.algebra.signs import bounds, stretched
from eqmodels.symbolic.special import SpecialFunction
from eqmodels.symbolic.symbols import kind_of

Point = dict[sympy.Expr, Any]
Rows = list[list[Any]]

DIGITS = 50
_NAMES = "exp log sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf erfc"
_FUNCTIONS = {getattr(sympy, name): getattr(mpmath, name) for name in _NAMES.split()} | {
    sympy.Abs: abs,
    sympy.Min: min,
    sympy.Max: max,
    sympy.Add: lambda *terms: mpmath.fsum(terms),
    sympy.Mul: lambda *factors: mpmath.fprod(factors),
    sympy.Pow: mpmath.power,
}
_ORDERS = {">": "gt", ">=": "ge", "<": "lt", "<=": "le", "!=": "ne", "==": "eq"}
_LARGEST_BITS = 1000  # of an argument: the exponential of anything larger would fill the memory


class Undefined(ArithmeticError):
    """The expression has no real value at this point."""


def value(expression: sympy.Basic, point: Mapping[sympy.Expr, Any]) -> Any:
    """A real number at mpmath's working precision, or the truth of an inequality."""
    known = {symbol: _as_mpf(number) for symbol, number in point.items()}

    def visit(node: sympy.Basic) -> Any:
        if node not in known:
            known[node] = compute(node)
        return known[node]

    def compute(node: sympy.Basic) -> Any:
        if node.is_Rational:
            return _as_mpf(node)
        if node.is_Relational and node.rel_op in _ORDERS:
            return getattr(operator, _ORDERS[node.rel_op])(visit(node.lhs), visit(node.rhs))
        if isinstance(node, SpecialFunction):
            return _special(node.func, tuple(map(visit, node.args)), mpmath.mp.dps)
        if isinstance(node, sympy.Piecewise):
            return visit(next((value for value, where in node.args if visit(where)), sympy.nan))
        if isinstance(node, BooleanAtom | BooleanFunction):
            return bool(node.func(*map(visit, node.args)) if node.args else node)
        if node.func not in _FUNCTIONS:
            at = {s: sympy.Float(known[s], mpmath.mp.dps) for s in node.free_symbols}
            return _as_mpf(node.xreplace(at).evalf(mpmath.mp.dps))
        arguments = [visit(argument) for argument in node.args]
        grows = not (node.is_Add or node.is_Mul or node.func is sympy.log)
        if grows and mpmath.mag(arguments[-1]) > _LARGEST_BITS:
            raise Undefined
        result = _FUNCTIONS[node.func](*arguments)
        if node.is_Add and not result and any(map(_levels_off, node.args)):
            raise Undefined  # 1 - tanh(1000) is zero at both precisions, and yet not zero
        return _as_mpf(result)

    try:
        return visit(expression)
    except (ArithmeticError, ValueError, TypeError, mpmath.libmp.NoConvergence):
        raise Undefined from None


def _levels_off(term: sympy.Expr) -> bool:
    return isinstance(term.as_coeff_Mul()[1], sympy.tanh | sympy.erf | sympy.erfc)


@lru_cache(maxsize=1024)
def _special(function: type, arguments: tuple[Any, ...], digits: int) -> Any:
    exact = [
        int(x) if abs(x) < 100 and mpmath.isint(x) else sympy.Float(x, digits) for x in arguments
    ]
    return _as_mpf(function(*exact).evalf(digits))


def digits_for(expressions: Iterable[sympy.Expr]) -> int:
    """The precision to start from. Special functions are slow at high ones."""
    return 22 if any(each.has(SpecialFunction) for each in expressions) else DIGITS


def _as_mpf(number: Any) -> Any:
    if isinstance(number, sympy.Rational):
        return mpmath.mpf(number.p) / number.q
    if isinstance(number, sympy.Basic) and not number.is_Float:
        raise Undefined
    if isinstance(number, mpmath.mpc) or not mpmath.isfinite(result := mpmath.mpf(number)):
        raise Undefined
    return result


def sample(
    symbols: Iterable[sympy.Expr], seed: int, decades: int = 0, simple: bool = False
) -> Point:
    """A point inside the symbols' domains: near one, or spread over `decades` and both signs.

    `simple` fractions are for exact arithmetic, where a value may be an exponent.
    """
    generator = random.Random(seed)
    point, sizes = {}, {sympy.S.One, sympy.Integer(2)}
    step = sympy.Rational(1, 13 if simple else 1000)
    for symbol in sympy.ordered(symbols) if isinstance(symbols, Set) else symbols:
        size = step * (generator.randrange(401, 1999, 2) * step.q // 1000)
        while size in sizes:  # a round value, or two equal ones, would make a special case
            size += 2 * step
        sizes.add(size)
        size *= sympy.Integer(10) ** generator.randint(-decades, decades)
        lower, upper = bounds(symbol)
        if decades and lower.is_infinite and upper.is_infinite:
            size *= generator.choice((1, -1))
        point[symbol] = stretched(size, lower, upper)
    return point


def samples(expressions: Iterable[sympy.Basic], count: int = 8) -> Iterator[Point]:
    """Points for every symbol of the expressions, with each position inside its extent."""
    symbols = set().union(*(each.free_symbols for each in expressions))
    extents = {x: x.declaration.extent for x in symbols if kind_of(x) and x.declaration.extent}
    symbols.update(*(end.free_symbols for ends in extents.values() for end in ends))
    for seed in range(count):
        point = sample(symbols, seed)
        for x, (start, end) in extents.items():
            point[x] = stretched(abs(point[x]), start.xreplace(point), end.xreplace(point))
        yield point


def number(expression: sympy.Expr, point: Mapping[sympy.Expr, Any]) -> float | None:
    """The value as a float: zero where it cancels to rounding, None where it is not real."""
    digits = digits_for([expression])
    try:
        with mpmath.workdps(digits):
            rough = value(expression, point)
        with mpmath.workdps(2 * digits):
            fine = value(expression, point)
    except Undefined:
        return None
    return float(fine) if abs(rough - fine) <= abs(fine) / 10**6 else 0.0


def independent(rows: Sequence[Sequence[sympy.Expr]]) -> list[int]:
    """The indices of the earliest rows that span all of them, at one point."""
    symbols = set().union(*(entry.free_symbols for row in rows for entry in row))
    best: list[int] = []
    for seed in range(4):
        point = sample(symbols, seed)
        matrix = np.array([[number(entry, point) for entry in row] for row in rows], dtype=float)
        chosen: list[int] = []
        for index, row in enumerate(matrix):
            if not (np.isfinite(row).all() and row.any()):
                continue
            if np.linalg.matrix_rank(matrix[[*chosen, index]], tol=1e-9) > len(chosen):
                chosen.append(index)
        best = max(best, chosen, key=len)
        if np.isfinite(matrix).all():
            break
    return best


def grid(
    expressions: Sequence[sympy.Expr], arguments: Sequence[sympy.Expr], at: Point, count: int
) -> list[Point]:
    """`count` points that extend `at` by arguments for which every expression is real."""
    points = []
    for seed in range(1000, 1020 + 4 * count):
        point = at | sample(arguments, seed, decades=int(seed > 1010 + 2 * count))
        try:
            value(sympy.Add(*expressions, evaluate=False), point)
        except Undefined:
            continue
        if point not in points:
            points.append(point)
        if len(points) == count:
            return points
    raise Undefined


def rank(rows_at: Callable[[Point], Rows], points: Sequence[Point], digits: int = DIGITS) -> int:
    """A lower bound on the rank of the matrix that has these rows for each point.

    A pivot counts only if it stays the same at twice the precision and at points moved slightly.
    Rounding noise does neither.
    """
    pivots = []
    for precision, shift in ((digits, 0), (2 * digits, sympy.Rational(1, 10**13))):
        with mpmath.workdps(precision):
            moved = [{s: x * (1 + shift) for s, x in point.items()} for point in points]
            pivots.append(_pivots([row for point in moved for row in rows_at(point)]))
    agree = [abs(x - y) < abs(y) / 10**4 for x, y in zip(*pivots, strict=False)]
    return [*agree, False].index(False)


def _pivots(rows: Rows) -> list[Any]:
    pivots = []
    while rows and rows[0]:
        size, i, j = max((abs(x), i, j) for i, row in enumerate(rows) for j, x in enumerate(row))
        if not size:
            break
        pivots.append(size)
        top = rows.pop(i)
        ratios = [row[j] / top[j] for row in rows]
        rows = [
            [x - ratio * top[k] for k, x in enumerate(row) if k != j]
            for row, ratio in zip(rows, ratios, strict=True)
        ]
    return pivots


def is_nonzero(expression: sympy.Expr, point: Point) -> bool:
    """Whether the value at this point is certainly not zero."""
    try:
        return rank(lambda at: [[value(expression, at)]], [point], digits_for([expression])) == 1
    except Undefined:
        return False


def is_nonzero_somewhere(expression: sympy.Expr) -> bool:
    """Whether a point shows that it is not identically zero. A failed proof shows nothing."""
    symbols = expression.free_symbols
    return any(is_nonzero(expression, sample(symbols, seed, seed // 3)) for seed in range(6))


def satisfies(conditions: Iterable[sympy.Basic], point: Point) -> bool:
    """Whether every inequality holds at the point."""
    with mpmath.workdps(2 * DIGITS):
        try:
            return all(value(condition, point) for condition in conditions)
        except Undefined:
            return False


def violates(conditions: Iterable[sympy.Basic], point: Point) -> bool:
    """Whether an inequality certainly fails at the point, and not by rounding or overflow."""
    return any(
        not satisfies([each], point) and is_nonzero(each.lhs - each.rhs, point)
        for each in conditions
    )


def describe(point: Point) -> str:
    """A point as text."""
    return ", ".join(f"{symbol} = {float(number):.6g}" for symbol, number in point.items())
