"""An expression's value in floating point. Every solve asks, and SymPy takes as long as a solve."""

import math
from collections.abc import Mapping
from functools import lru_cache

import sympy

from eqmodels.symbolic.symbols import declared_in, kind_of


@lru_cache(maxsize=256)
def names_in(expression: sympy.Expr) -> frozenset[str]:
    """The names of the symbols for which `quick_value` needs values."""
    return frozenset(atom.declaration.name for atom in declared_in([expression]))


def quick_value(expression: sympy.Expr, si: Mapping[str, float]) -> float:
    """The value for these SI values, or not a number if it is not real."""
    try:
        return _in_floats(expression, si)
    except (ArithmeticError, ValueError):  # a step on the way left the real numbers
        return _in_sympy(expression, si)


def _in_floats(node: sympy.Expr, si: Mapping[str, float]) -> float:
    if node.is_Mul:
        return math.prod([_in_floats(factor, si) for factor in node.args])
    if node.is_Add:
        return math.fsum([_in_floats(term, si) for term in node.args])
    if node.is_Pow or isinstance(node, sympy.exp):
        return math.pow(_in_floats(node.base, si), _in_floats(node.exp, si))
    if node.is_Number or node.is_NumberSymbol:
        return _constant(node)
    if kind_of(node):
        return float(si[node.declaration.name])
    value = _in_sympy(node, si)
    if math.isnan(value):
        raise ValueError(node)
    return value


_constant = lru_cache(maxsize=256)(float)


def _in_sympy(node: sympy.Expr, si: Mapping[str, float]) -> float:
    numbers = {x: sympy.Float(si[x.declaration.name]) for x in declared_in([node])}
    value = node.xreplace(numbers)
    return float(value) if value.is_real else math.nan
