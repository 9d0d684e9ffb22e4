"""SymPy expressions as CasADi expressions."""

import functools
import operator
from collections.abc import Callable
from typing import Any

import casadi
import sympy

from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.special import SpecialFunction
from eqmodels.symbolic.symbols import kind_of

# Gives the value of a symbol, or of anything else it knows better; None leaves it to the rules.
Leaf = Callable[[sympy.Basic], Any]

# Beyond this argument, so many terms of Laplace's continued fraction give erfc in full.
_TAIL, _FRACTION_DEPTH = 2, 60

_FUNCTIONS: dict[type, Callable[..., Any]] = {
    getattr(sympy, name): getattr(casadi, name)
    for name in (
        *("exp", "log", "erf", "sign", "floor", "atan2"),
        *("sin", "cos", "tan", "asin", "acos", "atan"),
        *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    )
} | {
    sympy.Abs: casadi.fabs,
    sympy.Mod: lambda x, period: x - period * casadi.floor(x / period),
    sympy.frac: lambda x: x - casadi.floor(x),
    sympy.ITE: casadi.if_else,
    sympy.ceiling: casadi.ceil,
    sympy.cot: lambda x: 1 / casadi.tan(x),
    sympy.coth: lambda x: 1 / casadi.tanh(x),
    sympy.sech: lambda x: 1 / casadi.cosh(x),
    sympy.Heaviside: lambda x, at_zero: (x > 0) + at_zero * (x == 0),
    sympy.Not: casadi.logic_not,
    sympy.StrictLessThan: operator.lt,
    sympy.LessThan: operator.le,
    sympy.StrictGreaterThan: operator.gt,
    sympy.GreaterThan: operator.ge,
    sympy.Eq: operator.eq,
    sympy.Ne: operator.ne,
}
_REDUCTIONS: dict[type, Callable[[Any, Any], Any]] = {
    sympy.Max: casadi.fmax,
    sympy.Min: casadi.fmin,
    sympy.And: casadi.logic_and,
    sympy.Or: casadi.logic_or,
    sympy.Xor: operator.ne,
}


def erfc_parts(x: Any) -> tuple[Any, Any]:
    """`erfc(x)` as `mantissa * exp(exponent)`. In the tail, `1 - erf(x)` has no digits left."""
    far = casadi.fmin(casadi.fmax(x, _TAIL), 1e100)
    fraction = far
    for n in range(_FRACTION_DEPTH, 0, -1):
        fraction = far + n / 2 / fraction
    mantissa = casadi.if_else(x > _TAIL, 1 / (casadi.pi**0.5 * fraction), 1 - casadi.erf(x))
    return mantissa, casadi.if_else(x > _TAIL, -far * far, 0)


class Lowering:
    """Translates expressions, each shared subexpression once. Values may be vectors."""

    def __init__(self, leaf: Leaf) -> None:
        self.leaf = leaf
        self._done: dict[sympy.Basic, Any] = {}

    def __call__(self, node: sympy.Basic) -> casadi.SX:
        if node not in self._done:
            value = self.leaf(node)
            self._done[node] = casadi.SX(self.translate(node) if value is None else value)
        return self._done[node]

    def translate(self, node: sympy.Basic) -> Any:
        """The value of a node that `leaf` does not know."""
        if node is sympy.true or node is sympy.false:
            return float(bool(node))
        if node.is_Number or node.is_NumberSymbol:
            return float(node)
        if node.is_Add and len(node.args) == 2 and node.args[0] in (1, -1):
            one, other = node.args
            if isinstance(-one * other, sympy.exp):  # keeps its digits near zero
                return -int(one) * casadi.expm1(self((-one * other).args[0]))
        if isinstance(node, sympy.log) and node.args[0].as_coeff_Add()[0] == 1:
            return casadi.log1p(self(node.args[0] - 1))
        if isinstance(node, sympy.Sum) and all(x.is_Integer for x in node.limits[-1][1:]):
            index, first, last = node.limits[-1]
            inner = (
                node.func(node.function, *node.limits[:-1]) if node.limits[:-1] else node.function
            )
            return self.summed(inner, index, range(first, last + 1))
        if isinstance(node, sympy.erfc):
            mantissa, exponent = erfc_parts(self(node.args[0]))
            return mantissa * casadi.exp(exponent)
        if node.is_Add:
            return functools.reduce(operator.add, self._scalars_first(node.args))
        if node.is_Mul:
            return functools.reduce(operator.mul, self._scalars_first(node.args))
        if node.is_Pow:
            return self.power(node.base, node.exp)
        if isinstance(node, sympy.Piecewise):
            value = casadi.SX(float("nan"))
            for branch, condition in reversed(node.args):
                value = casadi.if_else(self(condition), self(branch), value)
            return value
        if isinstance(node, SpecialFunction):
            return node.compute(casadi, *map(self, node.args))
        if node.func in _FUNCTIONS:
            return _FUNCTIONS[node.func](*map(self, node.args))
        if node.func in _REDUCTIONS:
            return functools.reduce(_REDUCTIONS[node.func], map(self, node.args))
        # Once the equations are discretised, the arguments are no longer in the user's symbols.
        is_own = all(map(kind_of, node.free_symbols))
        shown = text(node) if is_own else f"{type(node).__name__}(...)"
        raise ModelError(
            f"{shown} cannot be computed: the solver has no rule for {type(node).__name__}. "
            "Write it with elementary functions, or as an equation for a further variable."
        )

    def summed(self, term: sympy.Expr, index: sympy.Symbol, values: range) -> Any:
        """The term is translated once, since SymPy is slow to put numbers into it."""
        counter = casadi.SX.sym("index")
        lowered = Lowering(lambda x: counter if x == index else self.leaf(x))(term)
        return sum(casadi.substitute(lowered, counter, k) for k in values)

    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> Any:
        """`base**exponent`."""
        if exponent == sympy.S.Half:
            return casadi.sqrt(self(base))
        return self(base) ** (int(exponent) if exponent.is_Integer else self(exponent))

    def _scalars_first(self, arguments: tuple[sympy.Basic, ...]) -> list[casadi.SX]:
        """So that constants are combined once, not at every node of a grid."""
        return sorted(map(self, arguments), key=lambda value: value.numel())
