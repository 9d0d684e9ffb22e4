"""The limit of an expression at a point where arithmetic gives 0/0, 0*inf or the like."""

import math
from collections.abc import Sequence

import sympy

_DIGITS = 320
_DISTANCES = (40, 80)  # decades between the point and its two neighbours
_STEP = 40  # further decades, for a difference quotient
_HUGE_EXPONENT = 1e200


def limit(
    expression: sympy.Expr, symbols: Sequence[sympy.Expr], point: Sequence[float], along: int | None
) -> float:
    """The value, or the derivative `along` one symbol, as the point is approached from above.

    It is taken at two neighbours, in different directions and with hundreds of digits. Where
    they neither agree, nor vanish, nor grow, there is no one limit, and the result is NaN.
    """
    if expression.has(sympy.Integral):  # at this precision it would take minutes
        return math.nan
    far, near = (_nearby(expression, symbols, point, along, decades) for decades in _DISTANCES)
    if not all(x.is_Number and x.is_finite for x in (far, near)):
        return math.nan
    if abs(far - near) <= 1e-13 * abs(near):
        return float(near)
    if abs(near) < 1e-6 * abs(far):
        return 0.0
    return math.copysign(math.inf, sympy.sign(near)) if abs(near) > 1.9 * abs(far) else math.nan


def _nearby(
    expression: sympy.Expr,
    symbols: Sequence[sympy.Expr],
    point: Sequence[float],
    along: int | None,
    decades: int,
) -> sympy.Expr:
    distance = sympy.Float(10, _DIGITS) ** -decades
    offsets = [distance * (abs(x) or 1) * (1 + i / decades) for i, x in enumerate(point)]
    values = {
        symbol: sympy.Float(x, _DIGITS) + offset
        for symbol, x, offset in zip(symbols, point, offsets, strict=True)
    }
    here = _value(expression, values)
    if along is None:
        return here
    step = offsets[along] / 10**_STEP
    moved = values | {symbols[along]: values[symbols[along]] + step}
    return (_value(expression, moved) - here) / step


def _value(expression: sympy.Basic, values: dict[sympy.Expr, sympy.Expr]) -> sympy.Expr:
    def visit(node: sympy.Basic) -> sympy.Basic:
        if node in values or not node.args:
            return values.get(node, node)
        arguments = [visit(argument) for argument in node.args]
        if isinstance(node, sympy.exp) and abs(arguments[0]).evalf() > _HUGE_EXPONENT:
            return sympy.exp(sympy.sign(arguments[0]) * sympy.oo)  # mpmath would never finish
        return node.func(*arguments)

    try:
        return visit(expression).evalf(_DIGITS)
    except (TypeError, ValueError, ArithmeticError):  # such as ordering complex numbers
        return sympy.nan
