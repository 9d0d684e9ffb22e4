"""Variables and their derivatives, anywhere or at a point, as plain symbols.

In these symbols a differential equation is an algebraic one. Every position is relative: it runs
from 0 to 1, and the size of the bed or particle has moved into the coefficients.
"""

from collections.abc import Callable
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.symbols import Declaration, is_time, kind_of

Points = tuple[sympy.Expr | None, ...]


class Jet(sympy.Symbol):
    """A derivative of `variable`, of `orders` along its coordinates, each free or at a point."""

    __slots__ = ("identity", "orders", "points", "variable")

    def __new__(
        cls, variable: Declaration, orders: tuple[int, ...] = (), points: Points = ()
    ) -> Any:
        over = variable.over
        orders, points = orders or (0,) * len(over), points or (None,) * len(over)
        along = "".join(x.name * n for x, n in zip(over, orders, strict=True))
        fixed = ",".join(f"{x}={p}" for x, p in zip(over, points, strict=True) if p is not None)
        name = variable.name + (f"_{along}" if along else "") + (f"({fixed})" if fixed else "")
        jet = sympy.Symbol.__xnew__(cls, name, real=True)
        jet.variable, jet.orders, jet.points = variable, orders, points
        # Coordinates that print alike may differ, as in their length, so they count as symbols.
        jet.identity = repr((variable, orders)), *over
        return jet

    def _hashable_content(self) -> tuple[Any, ...]:
        return (*super()._hashable_content(), *self.identity)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return Jet, (self.variable, self.orders, self.points)

    @property
    def free(self) -> set[sympy.Symbol]:
        """The coordinates along which it still varies."""
        return {x for x, p in zip(self.variable.over, self.points, strict=True) if p is None}

    @property
    def time_order(self) -> int:
        """How often it is differentiated in time."""
        return sum(self.order(x) for x in self.variable.over if is_time(x))

    def order(self, x: sympy.Symbol) -> int:
        """How often it is differentiated along `x`."""
        return dict(zip(self.variable.over, self.orders, strict=True)).get(x, 0)


class Across(sympy.Function):
    """The integral of the first argument over the whole of a relative position, the second."""

    nargs = 2
    is_real = True
    integrates = True  # so `is_zero` does not split it into cases

    @classmethod
    def eval(cls, kernel: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
        """Sums and constant factors move outside, so that equal integrals look alike."""
        along = [x, *(jet for jet in kernel.atoms(Jet) if x in jet.free)]
        if not kernel.has(*along[1:]):
            return sympy.integrate(kernel, (x, 0, 1))
        parts = terms(kernel, lambda factor: factor.has(*along))
        pairs = [part.as_independent(*along, as_Add=False) for part in parts]
        if pairs == [(1, kernel)]:
            return None
        return sympy.Add(*(outside * cls(inside, x) for outside, inside in pairs))


def terms(expression: sympy.Expr, opens: Callable[[sympy.Expr], bool]) -> list[sympy.Expr]:
    """The terms of a sum, multiplying out those brackets for which `opens` is true."""
    if expression.is_Add:
        return [term for part in expression.args for term in terms(part, opens)]
    factors = sympy.Mul.make_args(expression)
    for index, factor in enumerate(factors):
        if factor.is_Add and opens(factor):
            rest = sympy.Mul(*factors[:index], *factors[index + 1 :])
            return [term for part in factor.args for term in terms(rest * part, opens)]
    return [expression]


def jets_in(expression: sympy.Basic) -> list[Jet]:
    """The jets of an expression, in a fixed order."""
    return sorted(expression.atoms(Jet), key=lambda jet: jet.name)


def free_coordinates(expression: sympy.Basic) -> set[sympy.Symbol]:
    """The coordinates along which an expression varies."""
    if isinstance(expression, Jet):
        return expression.free
    if isinstance(expression, Across):
        return free_coordinates(expression.args[0]) - {expression.args[1]}
    own = {expression} if kind_of(expression) == "coordinate" else set()
    return own.union(*map(free_coordinates, expression.args))


def differentiated(expression: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """The total derivative along a coordinate."""
    held = {integral: sympy.Dummy(real=True) for integral in expression.atoms(Across)}
    plain = expression.xreplace(held)
    result = plain.diff(x)
    for jet in jets_in(plain):
        if x in jet.free:
            orders = tuple(jet.order(y) + (y == x) for y in jet.variable.over)
            result += plain.diff(jet) * Jet(jet.variable, orders, jet.points)
    for integral, symbol in held.items():
        kernel, y = integral.args
        if y != x:
            result += plain.diff(symbol) * Across(differentiated(kernel, x), y)
    return result.xreplace({symbol: integral for integral, symbol in held.items()})


def restricted(expression: sympy.Expr, x: sympy.Symbol, point: sympy.Expr) -> sympy.Expr:
    """The expression where `x` is at `point`."""
    rule = {each: each for each in expression.atoms(Across) if each.args[1] == x}
    for jet in expression.atoms(Jet):
        if x in jet.free:
            pairs = zip(jet.variable.over, jet.points, strict=True)
            rule[jet] = Jet(
                jet.variable, jet.orders, tuple(point if y == x else p for y, p in pairs)
            )
    return expression.xreplace({**rule, x: point})


def value_of(jet: Jet, definition: sympy.Expr) -> sympy.Expr:
    """What the jet is, if its variable equals `definition`."""
    for x, order, point in zip(jet.variable.over, jet.orders, jet.points, strict=True):
        for _ in range(order):
            definition = differentiated(definition, x)
        if point is not None:
            definition = restricted(definition, x, point)
    return definition


def span(x: sympy.Symbol) -> tuple[sympy.Expr, sympy.Expr]:
    """Where a coordinate starts, and its length; time counts as it is."""
    start, end = x.declaration.extent or (sympy.S.Zero, sympy.S.One)
    return start, end - start


def relative(x: sympy.Symbol, point: sympy.Expr) -> sympy.Expr:
    """A point as a fraction of its coordinate's length."""
    start, length = span(x)
    fraction = sympy.cancel((point - start) / length)
    if not fraction.is_number:
        raise ModelError(
            f"The point {x} = {text(point)} is no fixed fraction of the length of {x}. Take values "
            "at an end, or at a stated fraction of the way."
        )
    return fraction


def in_jets(node: sympy.Basic, unknowns: tuple[sympy.Expr, ...] = ()) -> sympy.Basic:
    """A model's expression in jets. `unknowns` are a formula's, which have no coordinates."""
    if isinstance(node, AppliedUndef | sympy.Derivative):
        return _derivative(node)
    if node in unknowns:
        return Jet(node.declaration)
    if kind_of(node) == "coordinate":
        return span(node)[0] + span(node)[1] * node
    if isinstance(node, sympy.Subs):
        named = {x: _coordinate_at(node.expr, x) for x in node.variables}
        result = in_jets(node.expr.xreplace(named))
        for x, point in zip(named.values(), node.point, strict=True):
            result = restricted(result, x, relative(x, point))
        return result
    if isinstance(node, sympy.Integral) and all(map(_is_whole_position, node.limits)):
        result = in_jets(node.function)
        for x, _, _ in node.limits:
            result = span(x)[1] * Across(result, x)
        return result
    if isinstance(node, sympy.Integral) and node.has(AppliedUndef):
        raise ModelError(
            f"{text(node)} does not run over the whole of a position. Give the integral a "
            "variable and a differential equation of its own."
        )
    return node.func(*(in_jets(part, unknowns) for part in node.args)) if node.args else node


def _is_whole_position(limits: sympy.Tuple) -> bool:
    return kind_of(limits[0]) == "coordinate" and limits[1:] == limits[0].declaration.extent


def _coordinate_at(expression: sympy.Expr, symbol: sympy.Expr) -> sympy.Symbol:
    """The coordinate for which a symbol stands: SymPy writes c_z at z = L as a derivative by L."""
    if kind_of(symbol) != "coordinate":
        for applied in expression.atoms(AppliedUndef):
            if symbol in applied.args:
                return applied.declaration.over[applied.args.index(symbol)]
        raise ModelError(f"{text(expression)} is differentiated by {symbol}, not by a coordinate.")
    return symbol


def _derivative(node: sympy.Expr) -> sympy.Expr:
    inner, counts = (node.expr, node.variable_count) if node.is_Derivative else (node, ())
    points = {}
    if isinstance(inner, AppliedUndef):
        result = Jet(inner.declaration)
        points = {x: p for x, p in zip(inner.declaration.over, inner.args, strict=True) if p != x}
        if any(x in points for x, _ in counts):
            return sympy.S.Zero
    else:
        named = {symbol: _coordinate_at(inner, symbol) for symbol, _ in counts}
        if any(symbol != x for symbol, x in named.items()):
            raise ModelError(
                f"Carry out the derivative in {text(node)} before taking it at a point."
            )
        result = in_jets(inner)
    for symbol, count in counts:
        x = _coordinate_at(inner, symbol)
        for _ in range(count):
            result = differentiated(result, x) / span(x)[1]
    for x, point in points.items():
        result = restricted(result, x, relative(x, point))
    return result


def in_functions(node: sympy.Basic) -> sympy.Basic:
    """The reverse of `in_jets`."""
    if isinstance(node, Jet):
        result = node.variable.symbol()
        for x, order in zip(node.variable.over, node.orders, strict=True):
            result = result.diff(x, order) * span(x)[1] ** order if order else result
        for x, point in zip(node.variable.over, node.points, strict=True):
            if point is not None:
                result = result.subs(x, span(x)[0] + span(x)[1] * point)
        return result
    if isinstance(node, Across):
        kernel, x = node.args
        return sympy.Integral(in_functions(kernel), (x, *x.declaration.extent)) / span(x)[1]
    if kind_of(node) == "coordinate":
        return (node - span(node)[0]) / span(node)[1]
    return node.func(*map(in_functions, node.args)) if node.args else node
