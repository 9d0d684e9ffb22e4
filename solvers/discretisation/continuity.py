"""Telling whether a `Piecewise` only bends, as a spline does. Then it needs no smoothing."""

import random

import sympy
from sympy.core.relational import Relational

from eqmodels.symbolic.structure import linear_parts

_BESIDE = sympy.Float(1e-25, 40)
_SAME_VALUE = 1e-11  # of the largest value; a table's coefficients have 15 digits


def is_continuous(node: sympy.Piecewise) -> bool:
    """Whether its branches meet at each threshold, at random values of all else.

    That is told only where the conditions set one quantity against numbers, or there is only one.
    """
    conditions = sympy.Tuple(*(condition for _, condition in node.args))
    gaps = sorted({each.lhs - each.rhs for each in conditions.atoms(Relational)}, key=str)
    quantities = {frozenset({rest, -rest}) for _, rest in (gap.as_coeff_Add() for gap in gaps)}
    if len(quantities) != 1 or conditions.has(sympy.Eq, sympy.Ne):
        return False
    generator = random.Random(0)
    symbols = sorted(node.free_symbols, key=str)
    point = {x: sympy.Float(generator.uniform(0.2, 0.7), 40) for x in symbols}
    for gap in gaps:
        lines = [(x, parts) for x in symbols if (parts := linear_parts(gap, x))]
        if not lines:
            return False
        x, (slope, level) = lines[0]
        knot = (-level / slope).xreplace(point).evalf(40)
        sides = [_value(node, point | {x: knot + side}) for side in (-_BESIDE, 0, _BESIDE)]
        if not all(side.is_Number and side.is_finite for side in sides):
            return False
        if max(sides) - min(sides) > _SAME_VALUE * max(map(abs, sides)) + 1e-22:
            return False
    return True


def _value(node: sympy.Piecewise, point: dict[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    try:
        return node.xreplace(point).evalf(40)
    except (TypeError, ValueError):  # a comparison with what is undefined
        return sympy.nan


def extended(node: sympy.Piecewise) -> sympy.Piecewise:
    """A table with its first and last branch carried on, since a state may stray a little."""
    (first, first_holds), (last, last_holds) = node.args[0], node.args[-1]
    if last_holds is sympy.true:
        return node
    branches = [tuple(branch) for branch in node.args[:-1]]
    if isinstance(first_holds, sympy.And) and branches:
        # Of the two bounds of the first branch, that towards the second is kept.
        later = {
            frozenset(each.args) for _, holds in node.args[1:] for each in holds.atoms(Relational)
        }
        shared = [each for each in first_holds.args if frozenset(each.args) in later]
        branches[0] = (first, sympy.And(*shared) if len(shared) == 1 else first_holds)
    return sympy.Piecewise(*branches, (last, True))
