"""The functions that jump or bend, and what is zero where they do."""

from itertools import combinations

import sympy
from sympy.core.relational import Relational

from eqmodels.symbolic.symbols import kind_of
from eqmodels.symbolic.traversal import atoms_in, replaced

STAIRS = (sympy.floor, sympy.ceiling)
SAWS = (sympy.Mod, sympy.frac)
KINKS = (sympy.Abs, sympy.Min, sympy.Max)
JUMPS = (Relational, sympy.Heaviside, sympy.sign, *STAIRS, *SAWS)


def thresholds(node: sympy.Basic) -> list[sympy.Expr]:
    """Expressions that change sign where this very node breaks; none if it is smooth.

    A function of one's own, such as a table, gives them by a method `breaks`.
    """
    if isinstance(node, Relational):
        return [node.lhs - node.rhs]
    if isinstance(node, sympy.Heaviside | sympy.sign | sympy.Abs):
        return [node.args[0]]
    if isinstance(node, sympy.Min | sympy.Max):
        return [first - second for first, second in combinations(node.args, 2)]
    if isinstance(node, sympy.Mod):
        return [sympy.sin(sympy.pi * node.args[0] / node.args[1], evaluate=False)]
    if isinstance(node, (*STAIRS, sympy.frac)):
        return [sympy.sin(sympy.pi * node.args[0], evaluate=False)]
    return list(node.breaks()) if hasattr(node, "breaks") else []


def as_stairs(saw: sympy.Expr) -> sympy.Expr:
    """`Mod` or `frac` as a line less a staircase."""
    line, period = (*saw.args, sympy.S.One)[:2]
    return line - period * sympy.floor(line / period)


def has_variables(node: sympy.Basic) -> bool:
    """Whether an expression depends on what is solved for."""
    return any(kind_of(atom) == "variable" for atom in atoms_in(node, sympy.Function))


def impulses(expression: sympy.Expr) -> dict[sympy.Expr, sympy.Expr]:
    """The derivatives of given jumps in an expression, each with its value between the jumps."""
    found = {}
    for atom in atoms_in(expression, sympy.DiracDelta, sympy.Subs, sympy.Derivative):
        inner = atom.expr if isinstance(atom, sympy.Subs) else atom
        sloped = inner.expr if isinstance(inner, sympy.Derivative) else None
        if has_variables(atom):
            continue
        if isinstance(atom, sympy.DiracDelta) or isinstance(sloped, STAIRS):
            found[atom] = sympy.S.Zero
        elif isinstance(sloped, SAWS):
            found[atom] = sloped.args[0].diff(*inner.variables)
    return found


def without_impulses(expression: sympy.Expr) -> sympy.Expr:
    """An expression as it is between its jumps."""
    return replaced(expression, impulses(expression))
