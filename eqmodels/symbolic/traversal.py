"""Walks over expressions that visit each shared part once.

In a mixture, one sum over all components stands in the equations of each, many times over. SymPy's
own `atoms`, `free_symbols`, `xreplace` and `diff` walk through it wherever it stands, so their time
grows with a high power of the number of components. These give the same results.
"""

from collections.abc import Mapping
from functools import lru_cache

import sympy

REMEMBERED_PARTS = 2**15  # enough for the largest mixture; they take some tens of megabytes


@lru_cache(maxsize=REMEMBERED_PARTS)
def atoms_in(expression: sympy.Basic, *kinds: type) -> frozenset[sympy.Basic]:
    """The parts of these kinds, like `expression.atoms(*kinds)`."""
    own = {expression} if isinstance(expression, kinds) else set()
    return frozenset(own.union(*(atoms_in(part, *kinds) for part in expression.args)))


@lru_cache(maxsize=REMEMBERED_PARTS)
def free_symbols_in(expression: sympy.Basic) -> frozenset[sympy.Basic]:
    """Like `expression.free_symbols`."""
    has_own_rule = type(expression).free_symbols is not sympy.Basic.free_symbols
    if has_own_rule:  # such as a symbol, or an integral
        return frozenset(expression.free_symbols)
    return frozenset().union(*map(free_symbols_in, expression.args))


def replaced(expression: sympy.Basic, rule: Mapping[sympy.Basic, sympy.Basic]) -> sympy.Basic:
    """Like `expression.xreplace(rule)`."""
    done = dict(rule)

    def visit(node: sympy.Basic) -> sympy.Basic:
        if node not in done:
            parts = tuple(map(visit, node.args))
            done[node] = node if parts == node.args else node.func(*parts)
        return done[node]

    return visit(expression) if rule else expression


@lru_cache(maxsize=REMEMBERED_PARTS)
def derivative(expression: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """Like `expression.diff(x)`."""
    parts = expression.args
    if x not in free_symbols_in(expression):
        return sympy.S.Zero
    if expression.is_Add:
        return sympy.Add(*(derivative(term, x) for term in parts))
    if expression.is_Mul:
        terms = []
        for i, factor in enumerate(parts):
            if x in free_symbols_in(factor):
                terms.append(sympy.Mul(*parts[:i], derivative(factor, x), *parts[i + 1 :]))
        return sympy.Add(*terms)
    if expression.is_Pow and x not in free_symbols_in(expression.exp):
        return expression * (derivative(expression.base, x) * expression.exp / expression.base)
    return expression.diff(x)


def cancelled(expression: sympy.Expr) -> sympy.Expr:
    """Like `sympy.cancel`, which would turn a harmless `exp(-x)` into `exp(x)`, and overflow."""
    powers = sorted(atoms_in(expression, sympy.exp), key=sympy.default_sort_key)
    hidden = {power: sympy.Dummy(positive=True) for power in powers}
    simpler = sympy.cancel(expression.xreplace(hidden))
    return simpler.xreplace({dummy: power for power, dummy in hidden.items()})
