"""The limit of an expression as a positive symbol falls to zero."""

from collections.abc import Sequence

import mpmath
import sympy

from eqmodels.algebra import numbers
from eqmodels.algebra.normal_form import is_zero
from eqmodels.algebra.signs import bounds
from eqmodels.symbolic.special import SpecialFunction

SMALL = (sympy.Rational(1, 10**25), sympy.Rational(1, 10**50))  # where numbers look at a limit


def digits_near_limit(expressions: Sequence[sympy.Expr]) -> int:
    """The precision that cancellation at `SMALL` needs. Special functions are slow at it."""
    return 30 if any(each.has(SpecialFunction) for each in expressions) else 220


def limit_at_zero(expression: sympy.Expr, epsilon: sympy.Symbol) -> sympy.Expr | None:
    """SymPy's limit from above, if it is finite and numbers do not contradict it."""
    inside = {s: sympy.Dummy(positive=True) for s in expression.free_symbols if bounds(s)[0] >= 0}
    separate = sympy.expand_power_base(expression.xreplace(inside))
    found = _limit(separate, inside[epsilon]) if epsilon in inside else separate
    if found.has(sympy.Limit, sympy.AccumBounds, sympy.oo, -sympy.oo, sympy.zoo, sympy.nan):
        return None
    found = found.xreplace({new: old for old, new in inside.items()})
    others = list(sympy.ordered(expression.free_symbols - {epsilon}))
    with mpmath.workdps(digits_near_limit([expression])):
        for point in numbers.grid(
            [found, expression], others, {epsilon: SMALL[1]}, 2 if others else 1
        ):
            expected = numbers.value(found, point)
            if abs(numbers.value(expression, point) - expected) > (abs(expected) or 1) / 10**5:
                return None
    return found


def _limit(expression: sympy.Expr, epsilon: sympy.Symbol) -> sympy.Expr:
    """A special function is continuous, so it takes its value at its arguments' limits."""
    special = {f: sympy.Dummy(positive=True) for f in expression.atoms(SpecialFunction)}
    outer = sympy.limit(expression.xreplace(special), epsilon, 0, "+")
    values = {u: f.func(*(_limit(x, epsilon) for x in f.args)) for f, u in special.items()}
    return outer.xreplace(values)


def tends_to(expression: sympy.Expr, goal: sympy.Expr, epsilon: sympy.Symbol) -> bool:
    """Whether the limit is proved to be `goal`."""
    found = limit_at_zero(expression, epsilon)
    return found is not None and is_zero(found - goal)
