"""Series in `s` around zero, whose coefficients are the moments of a response.

Each coefficient is computed only when it is asked for, so terms that cancel cost no accuracy.
"""

from collections.abc import Callable, Iterable

import sympy

from eqmodels.algebra.linear.forms import NoTransferFunction
from eqmodels.algebra.linear.kernels import (
    Growth,
    Radial,
    Root,
    S,
    elementary,
    lowered,
    square_root,
    vanishes,
)
from eqmodels.algebra.signs import sign

_MOST_ZEROS = 12  # leading coefficients that may vanish before a series is taken to be zero


class Series:
    """`series[n]` is the coefficient of `s**n`. None comes before `start`."""

    def __init__(self, start: int, rule: Callable[[int], sympy.Expr]) -> None:
        self.start = start
        self._rule = rule
        self._known: dict[int, sympy.Expr] = {}

    def __getitem__(self, n: int) -> sympy.Expr:
        if n < self.start:
            return sympy.S.Zero
        if n not in self._known:
            self._known[n] = lowered(self._rule(n))
        return self._known[n]

    def lowest_power(self) -> int:
        """The power of the first coefficient that is not zero."""
        for n in range(self.start, self.start + _MOST_ZEROS):
            if not vanishes(self[n]):
                self.start = n
                return n
        raise NoTransferFunction("its series in s has no leading term.")


def series_of(expression: sympy.Expr, done: dict[sympy.Expr, Series] | None = None) -> Series:
    """The series of a fraction of kernels. `done` holds those of the parts met so far."""
    done = {} if done is None else done
    if expression not in done:
        done[expression] = _expanded(expression, done)
    return done[expression]


def _expanded(node: sympy.Expr, done: dict[sympy.Expr, Series]) -> Series:
    if not node.has(S):
        return _single(node, 0)
    if node == S:
        return _single(sympy.S.One, 1)
    if node.is_Add:
        parts = [series_of(part, done) for part in node.args]
        return Series(min(p.start for p in parts), lambda n: sympy.Add(*(p[n] for p in parts)))
    if node.is_Mul:
        constant, varying = node.as_independent(S, as_Add=False)
        first, rest = varying.as_two_terms() if constant == 1 else (constant, varying)
        return _product(series_of(first, done), series_of(rest, done))
    if node.is_Pow and node.exp.is_Integer:
        return _power(series_of(node.base, done), node.exp)
    if not isinstance(node, Growth | Radial | Root):
        raise NoTransferFunction("it has no series in whole powers of s.")
    inner = series_of(node.args[-1], done)
    if isinstance(node, Root):
        return _power(inner, sympy.S.Half)
    if inner.lowest_power() < 0:
        raise NoTransferFunction("it has no series in whole powers of s.")
    return _composed(node, inner)


def _single(value: sympy.Expr, power: int) -> Series:
    return Series(power, lambda n: value if n == power else sympy.S.Zero)


def _product(a: Series, b: Series) -> Series:
    def rule(n: int) -> sympy.Expr:
        return sympy.Add(*(a[k] * b[n - k] for k in range(a.start, n - b.start + 1) if a[k] != 0))

    return Series(a.start + b.start, rule)


def _power(base: Series, exponent: sympy.Rational) -> Series:
    """From `base * power' = exponent * base' * power`, term by term."""
    low = base.lowest_power()
    if not (low * exponent).is_Integer:
        raise NoTransferFunction("it has no series in whole powers of s.")
    start, lead = int(low * exponent), base[low]

    def rule(n: int) -> sympy.Expr:
        m = n - start
        if m == 0:
            return lead**exponent if exponent.is_Integer else square_root(lead)
        terms = (((exponent + 1) * k - m) * base[low + k] * power[n - k] for k in range(1, m + 1))
        return sympy.Add(*terms) / (m * lead)

    power = Series(start, rule)
    return power


def _composed(kernel: sympy.Expr, inner: Series) -> Series:
    """From the chain rule. The slope of each of these kernels is another of its kind."""
    orders = kernel.args[:-1]
    slopes: list[Series] = []

    def rule(n: int) -> sympy.Expr:
        if n == 0:
            return kernel.func(*orders, inner[0])
        if not slopes:
            is_radial = isinstance(kernel, Radial)
            slopes.append(_composed(Radial(orders[0] + 1, S), inner) if is_radial else result)
        total = sympy.Add(*(k * inner[k] * slopes[0][n - k] for k in range(1, n + 1)))
        return total / (4 * orders[0] * n if orders else n)

    result = Series(0, rule)
    return result


def scaled_limit(value: sympy.Expr, symbols: Iterable[sympy.Expr], side: int) -> sympy.Expr | None:
    """The limit as the symbols grow together without bound, or for `side` -1 shrink to zero.

    The value is a fraction of kernels without `s`. None if no finite limit is found.
    """
    near = value.xreplace({symbol: symbol / S**side for symbol in symbols})
    try:
        dying = {}
        for growth in near.atoms(Growth):
            exponent = series_of(growth.args[0])
            lowest = exponent.lowest_power()
            if lowest < 0 and sign(elementary(exponent[lowest])) == -1:
                dying[growth] = sympy.S.Zero
        near = near.xreplace(dying)
        if near.has(sympy.nan, sympy.zoo):
            return None
        series = series_of(near := lowered(near))
        return series[0] if near == 0 or series.lowest_power() >= 0 else None
    except (NoTransferFunction, ZeroDivisionError):
        return None


def diverges(value: sympy.Expr, x: sympy.Symbol, point: sympy.Expr) -> int | None:
    """1 or -1 if a fraction in the root of x tends to that infinity, as x goes to 0 or infinity."""
    if point not in (0, sympy.oo):
        return None
    try:
        series = series_of(lowered(value.xreplace({x: S**2 if point == 0 else S**-2})))
        lowest = series.lowest_power()
    except (NoTransferFunction, ZeroDivisionError):
        return None
    return sign(series[lowest]) if lowest < 0 else None
