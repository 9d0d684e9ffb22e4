"""Taylor coefficients and ranks in interval arithmetic, where "not zero" is a proof."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import sympy
from mpmath.ctx_iv import MPIntervalContext

from eqmodels.algebra.numbers import Point, Undefined

iv = MPIntervalContext()
iv.prec = 400
Interval = Any
# The relative error allowed to a function that has no interval form.
_UNCERTAIN = iv.mpf(["0.999999999999", "1.000000000001"])


def _sign(x: Interval) -> int:
    if 0 in x:
        raise Undefined
    return 1 if x > 0 else -1


def _positive(x: Interval) -> Interval:
    if _sign(x) < 0:
        raise Undefined
    return x


_FUNCTIONS: dict[Any, Callable[..., Interval]] = {
    sympy.exp: iv.exp,
    sympy.log: lambda x: iv.log(_positive(x)),
    sympy.sin: iv.sin,
    sympy.cos: iv.cos,
    sympy.sinh: lambda x: (iv.exp(x) - iv.exp(-x)) / 2,
    sympy.cosh: lambda x: (iv.exp(x) + iv.exp(-x)) / 2,
    sympy.tanh: lambda x: 1 - 2 / (iv.exp(2 * x) + 1),
    sympy.Abs: abs,
    sympy.sign: lambda x: iv.mpf(_sign(x)),
    sympy.Heaviside: lambda x, *_: iv.mpf(int(_sign(x) > 0)),
    sympy.DiracDelta: lambda x, *_: iv.mpf(0) * _sign(x),
    sympy.Max: lambda *xs: reduce(lambda x, y: (x + y + abs(x - y)) / 2, xs),
    sympy.Min: lambda *xs: reduce(lambda x, y: (x + y - abs(x - y)) / 2, xs),
}


class Series:
    """Expansions in time of expressions in constants and in states, which have rates and starts."""

    def __init__(
        self,
        point: Point,
        rates: Mapping[sympy.Symbol, sympy.Expr] | None = None,
        starts: Mapping[sympy.Symbol, sympy.Expr] | None = None,
        *,
        strict: bool = False,
    ) -> None:
        self.is_rigorous = True
        self._strict = strict  # whether a function without an interval form is refused
        self._point, self._rates, self._starts = point, rates or {}, starts or {}
        self._known: dict[tuple[sympy.Expr, int], Interval] = {}
        self._slopes: dict[tuple[sympy.Expr, int], sympy.Expr] = {}

    def term(self, node: sympy.Expr, k: int = 0) -> Interval:
        """The coefficient of the k-th power of time."""
        if (node, k) not in self._known:
            value = self._term(node, k)
            if not abs(value).b < iv.inf:
                raise Undefined
            self._known[node, k] = value
        return self._known[node, k]

    def _term(self, node: sympy.Expr, k: int) -> Interval:
        if node in self._rates:
            return self.term(self._rates[node], k - 1) / k if k else self.term(self._starts[node])
        if k and node.free_symbols.isdisjoint(self._rates):
            return iv.mpf(0)
        if node.is_Add:
            return sum(self.term(part, k) for part in node.args)
        if node.is_Mul:
            first, rest = node.as_two_terms()
            return sum(self.term(first, j) * self.term(rest, k - j) for j in range(k + 1))
        if isinstance(node, sympy.Piecewise):
            values = (value for value, condition in node.args if self._holds(condition))
            return self.term(next(values, sympy.nan), k)
        if not k:
            return self._value(node)
        moving = [i for i, part in enumerate(node.args) if part.has(*self._rates)]
        return sum(
            j * self.term(node.args[i], j) * self.term(self._slope(node, i), k - j) / k
            for i in moving
            for j in range(1, k + 1)
        )

    def _slope(self, node: sympy.Expr, index: int) -> sympy.Expr:
        if (node, index) not in self._slopes:
            x = sympy.Dummy(real=True)
            general = node.func(*node.args[:index], x, *node.args[index + 1 :])
            self._slopes[node, index] = general.diff(x).xreplace({x: node.args[index]})
        return self._slopes[node, index]

    def _holds(self, condition: sympy.Basic) -> bool:
        if isinstance(condition, sympy.Lt | sympy.Le | sympy.Gt | sympy.Ge):
            return _sign(self.term(condition.gts - condition.lts)) > 0
        if isinstance(condition, sympy.Eq | sympy.Ne):
            _sign(self.term(condition.lhs - condition.rhs))
            return isinstance(condition, sympy.Ne)
        return bool(condition.func(*map(self._holds, condition.args)))

    def _value(self, node: sympy.Expr) -> Interval:
        if node.is_Rational:
            return iv.mpf(node.p) / node.q
        if node in self._point:
            return self.term(self._point[node])
        if node in (sympy.pi, sympy.E):
            return +(iv.pi if node == sympy.pi else iv.e)
        if node.is_Pow and node.exp.is_Integer:
            return self.term(node.base) ** int(node.exp)
        if node.is_Pow:
            return iv.exp(self.term(node.exp) * iv.log(_positive(self.term(node.base))))
        if node.func in _FUNCTIONS:
            return _FUNCTIONS[node.func](*map(self.term, node.args))
        if self._strict:
            raise Undefined
        self.is_rigorous = False
        floats = {symbol: sympy.Float(number, 30) for symbol, number in self._point.items()}
        value = node.xreplace(self._starts).xreplace(floats).evalf(20)
        if not (value.is_Number and value.is_finite):
            raise Undefined
        return iv.mpf(str(value)) * _UNCERTAIN


def null_space(rows: Sequence[Sequence[Interval]], width: int) -> np.ndarray:
    """The directions, as columns, along which no row is certainly other than zero."""

    def certain(row: Sequence[Interval]) -> list[int]:
        return [j for j, entry in enumerate(row) if 0 not in entry]

    def less(row: Sequence[Interval], j: int, pivot: Sequence[Interval]) -> list[Interval]:
        pairs = enumerate(zip(row, pivot, strict=True))
        return [iv.mpf(0) if i == j else x - row[j] * y for i, (x, y) in pairs]

    left = [list(row) for row in rows]
    pivots: dict[int, list[Interval]] = {}
    while choices := [(i, j) for i, row in enumerate(left) for j in certain(row)]:
        # The entry that is best known against the rest of its row widens the intervals least.
        i, j = min(
            choices, key=lambda c: max(x.delta for x in left[c[0]]) / abs(left[c[0]][c[1]]).a
        )
        row = left.pop(i)
        pivot = [entry / row[j] for entry in row]
        left = [less(other, j, pivot) for other in left]
        pivots = {k: less(other, j, pivot) for k, other in pivots.items()} | {j: pivot}
    free = [j for j in range(width) if j not in pivots]
    null = np.eye(width)[:, free]
    for j, row in pivots.items():
        null[j] = [0.0 if 0 in row[k] else -float(row[k].mid) for k in free]
    return null
