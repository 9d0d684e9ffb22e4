"""Expressions with kinks and jumps, taken piece by piece.

An *edge* is an expression at whose zero another one changes form: `K*x - q` in `Min(K*x, q)`.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import sympy
from sympy.core.relational import Relational

from eqmodels.algebra.signs import bounds, sign, stretched

KINKS = (sympy.Abs, sympy.Min, sympy.Max)
JUMPS = (sympy.Piecewise, sympy.Heaviside, sympy.sign)
SWITCHES = (*KINKS, *JUMPS)

Side = Callable[[sympy.Expr], int | None]


class Piece(NamedTuple):
    """What an expression is wherever everything in `positive` is so."""

    value: sympy.Expr
    positive: tuple[sympy.Expr, ...]


def edges(expression: sympy.Basic) -> list[sympy.Expr]:
    """The edges of the expression, innermost first."""
    found = []
    for node in sympy.postorder_traversal(expression):
        if isinstance(node, Relational):
            found.append(node.lhs - node.rhs)
        elif isinstance(node, sympy.Min | sympy.Max):
            found += [x - y for i, x in enumerate(node.args) for y in node.args[:i]]
        elif isinstance(node, sympy.Abs | sympy.sign | sympy.Heaviside):
            found.append(node.args[0])
    return list(dict.fromkeys(found))


def resolved(expression: sympy.Basic, positive: Sequence[sympy.Expr] = ()) -> sympy.Basic:
    """The expression without the switches whose side is proved from the domains and `positive`."""
    if not expression.has(*SWITCHES):
        return expression
    return _switched(expression, lambda edge: _side(edge, positive))


def pieces(expression: sympy.Expr, positive: Sequence[sympy.Expr] = ()) -> Iterator[Piece]:
    """Every smooth form that the expression may take. Some may apply nowhere."""
    expression = resolved(expression, positive)
    edge = next(iter(edges(expression)), None)
    if edge is None:
        yield Piece(expression, tuple(positive))
        return
    for side in (1, -1):
        on_side = _switched(expression, {edge: side, -edge: -side}.get)
        yield from pieces(on_side, (*positive, side * edge))


def cases(expression: sympy.Expr, positive: Sequence[sympy.Expr]) -> Iterator[Piece]:
    """The expression on either side of its first edge, and on the edge itself if it may jump.

    Where the edge can be solved for a symbol, the distance from it takes that symbol's place.
    Other signs then follow, such as that of `x - a` beyond `x = a + b`.
    """
    edge = edges(expression)[0]
    crossing = _crossing(edge, positive)
    for side in (1, -1, 0) if expression.has(*JUMPS) else (1, -1):
        piece = Piece(_switched(expression, {edge: side, -edge: -side}.get), tuple(positive))
        if crossing is not None:
            symbol, root, direction = crossing
            rule = {symbol: _beside(symbol, root, side * direction)}
            assumed = (each.xreplace(rule) for each in positive)
            piece = Piece(piece.value.xreplace(rule), tuple(x for x in assumed if x != 0))
        elif side:
            piece = Piece(piece.value, (*positive, side * edge))
        yield piece


def _side(edge: sympy.Expr, positive: Sequence[sympy.Expr]) -> int | None:
    return 0 if edge == 0 else sign(edge, positive)


def _switched(node: sympy.Basic, side_of: Side) -> sympy.Basic:
    """With each switch set whose edge has a known side: 1, -1, or 0 for on it."""
    if not node.has(*SWITCHES, Relational):
        return node
    parts = [_switched(part, side_of) for part in node.args]
    if isinstance(node, sympy.Min | sympy.Max):
        return node.func(*_contenders(parts, 1 if isinstance(node, sympy.Max) else -1, side_of))
    if isinstance(node, Relational) and (side := side_of(parts[0] - parts[1])) is not None:
        return node.func(side, 0)
    is_of_one_edge = isinstance(node, sympy.Abs | sympy.sign | sympy.Heaviside)
    if is_of_one_edge and (side := side_of(parts[0])) is not None:
        return side * parts[0] if isinstance(node, sympy.Abs) else node.func(side, *parts[1:])
    return node.func(*parts)


def _contenders(values: list[sympy.Expr], winning: int, side_of: Side) -> list[sympy.Expr]:
    """The arguments of a Max (`winning` 1) or a Min (-1) that no other is known to beat."""
    left = list(values)
    for value in values:
        others = list(left)
        others.remove(value)
        if any(side_of(other - value) in (winning, 0) for other in others):
            left = others
    return left


def _crossing(
    edge: sympy.Expr, positive: Sequence[sympy.Expr]
) -> tuple[sympy.Symbol, sympy.Expr, int] | None:
    """A symbol in which the edge is linear, its value on the edge, and the sign of the slope."""
    found = []
    for symbol in sympy.ordered(edge.free_symbols):
        slope = edge.diff(symbol)
        if not slope.has(symbol) and (direction := sign(slope, positive)):
            found.append((symbol, sympy.cancel(-edge.xreplace({symbol: 0}) / slope), direction))
    # A root that is known to be inside the domain keeps more signs known.
    return max(found, key=lambda each: _is_above_lower(*each[:2]), default=None)


def _is_above_lower(symbol: sympy.Symbol, value: sympy.Expr) -> bool:
    lower = bounds(symbol)[0]
    return bool(lower.is_finite) and sign(value - lower) == 1


def _beside(symbol: sympy.Symbol, root: sympy.Expr, side: int) -> sympy.Expr:
    """Every value of the symbol above (1), below (-1) or at (0) the root."""
    distance = sympy.Dummy(positive=True)
    if side == -1 and _is_above_lower(symbol, root):
        lower = bounds(symbol)[0]
        return lower + (root - lower) * stretched(distance, sympy.S.Zero, sympy.S.One)
    return root + side * distance
