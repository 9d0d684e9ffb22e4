"""Arithmetic for formulas that neither overflows nor cancels where the result is representable."""

import functools
import operator
from typing import Any, NamedTuple

import casadi
import sympy

from eqmodels.solvers.expressions import Leaf, Lowering, erfc_parts
from eqmodels.solvers.formulas.quadrature import integral
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.special import SpecialFunction

# Below this exponent a number is left whole, so ordinary arguments are rounded as usual.
_ORDINARY = 60.0
_LARGEST_EXPONENT = 700.0


class _Wide(NamedTuple):
    """The number `mantissa * exp(shift)`; no shift is None."""

    mantissa: Any
    shift: Any = None

    def narrow(self) -> Any:
        if self.shift is None:
            return self.mantissa
        half = casadi.exp(casadi.fmin(self.shift / 2, _LARGEST_EXPONENT))
        return self.mantissa * half * half


def _exponential(x: Any, ordinary: Any, is_extreme: Any) -> _Wide:
    return _Wide(casadi.if_else(is_extreme, 1, ordinary), casadi.if_else(is_extreme, x, 0))


def _product(factors: list[_Wide]) -> _Wide:
    shifts = [factor.shift for factor in factors if factor.shift is not None]
    mantissa = functools.reduce(operator.mul, (factor.mantissa for factor in factors))
    return _Wide(mantissa, sum(shifts) if shifts else None)


def _sum(terms: list[_Wide]) -> _Wide:
    if all(term.shift is None for term in terms):
        return _Wide(sum(term.mantissa for term in terms))
    pairs = [(m, casadi.SX(0) if shift is None else shift) for m, shift in terms]
    # A term that is zero must not push the others out of range.
    sizes = [casadi.if_else(m == 0, casadi.fmin(shift, 0), shift) for m, shift in pairs]
    top = functools.reduce(lambda a, b: casadi.if_else(a >= b, a, b), sizes)
    return _Wide(
        sum(m * casadi.exp(casadi.fmin(shift - top, _LARGEST_EXPONENT)) for m, shift in pairs), top
    )


class WideLowering(Lowering):
    """Keeps large exponents apart until the end, so `exp(x)/(1 + exp(x))` is right for any x.

    A power of zero is zero, and has no slope. `at_branch_point` tells where that was used, since
    the slope along the variable that vanishes is then still to be found.
    """

    def __init__(self, leaf: Leaf) -> None:
        super().__init__(leaf)
        self._wide_done: dict[sympy.Basic, _Wide] = {}
        self.at_branch_point = casadi.SX(0)

    def translate(self, node: sympy.Basic) -> Any:
        if isinstance(node, sympy.log):
            return self._logarithm(node.args[0])
        if isinstance(node, sympy.Integral) and len(node.limits[-1]) == 3:
            return self._integral(node)
        if isinstance(node, SpecialFunction):
            for argument in node.args:
                self._note_branch_point(self(argument) == 0)
        return self._wide(node).narrow() if self._widens(node) else super().translate(node)

    def summed(self, term: sympy.Expr, index: sympy.Symbol, values: range) -> Any:
        return sum(self(term.xreplace({index: sympy.Integer(k)})) for k in values)

    def _integral(self, node: sympy.Integral) -> casadi.SX:
        *others, (variable, lower, upper) = node.limits
        if lower.is_infinite or upper.is_infinite:
            raise ModelError(f"Substitute a variable that gives {text(node)} finite limits.")
        inner = node.func(node.function, *others) if others else node.function

        def integrand(point: casadi.SX) -> casadi.SX:
            return WideLowering(lambda x: point if x == variable else self.leaf(x))(inner)

        return integral(integrand, self(lower), self(upper))

    def _note_branch_point(self, condition: casadi.SX) -> None:
        self.at_branch_point = casadi.logic_or(self.at_branch_point, condition)

    @staticmethod
    def _widens(node: sympy.Basic) -> bool:
        kinds = (sympy.Add, sympy.Mul, sympy.Pow, sympy.exp, sympy.sinh, sympy.cosh, sympy.erfc)
        return isinstance(node, kinds)

    def _wide(self, node: sympy.Basic) -> _Wide:
        if node not in self._wide_done:
            self._wide_done[node] = self._widen(node) if self._widens(node) else _Wide(self(node))
        return self._wide_done[node]

    def _widen(self, node: sympy.Basic) -> _Wide:
        if node.is_Add:
            return _sum(self._terms(list(node.args)))
        if node.is_Mul:
            return _product([self._wide(factor) for factor in node.args])
        if node.is_Pow:
            return self._power(node.base, node.exp)
        x = self(node.args[0])
        if isinstance(node, sympy.erfc):
            return _Wide(*erfc_parts(x))
        is_extreme = casadi.fabs(x) > _ORDINARY
        if isinstance(node, sympy.exp):
            return _exponential(x, casadi.exp(x), is_extreme)
        if isinstance(node, sympy.cosh):
            half, ordinary = 0.5, casadi.cosh(x)
        else:
            half, ordinary = casadi.sign(x) / 2, casadi.sinh(x)
        shift = casadi.if_else(is_extreme, casadi.fabs(x), 0)
        return _Wide(casadi.if_else(is_extreme, half, ordinary), shift)

    def _terms(self, terms: list[sympy.Expr]) -> list[_Wide]:
        """The terms of a sum, with `a*exp(x) - a` taken as one."""
        for term in terms:
            for factor in sympy.Mul.make_args(term):
                if isinstance(factor, sympy.exp) and (rest := -term / factor) in terms:
                    x = self(factor.args[0])
                    less_one = _exponential(x, casadi.expm1(x), x > _ORDINARY)
                    others = [other for other in terms if other not in (term, rest)]
                    return [_product([self._wide(-rest), less_one]), *self._terms(others)]
        return [self._wide(term) for term in terms]

    def _logarithm(self, argument: sympy.Expr) -> Any:
        mantissa, shift = self._wide(argument)
        general = casadi.log(mantissa) + (0 if shift is None else shift)
        if not (argument.is_Add and sympy.S.One in argument.args):
            return general
        excess = self(argument - 1)
        return casadi.if_else(casadi.fabs(excess) < 0.5, casadi.log1p(excess), general)

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> _Wide:
        mantissa, shift = self._wide(base)
        if exponent.is_Integer:
            n = int(exponent)
            return _Wide(mantissa**n, None if shift is None else shift * n)
        p = self(exponent)
        vanishes = casadi.logic_and(mantissa == 0, p > 0)
        self._note_branch_point(vanishes)
        ordinary = casadi.sqrt(mantissa) if exponent == sympy.S.Half else mantissa**p
        ordinary = casadi.if_else(vanishes, mantissa * (p == 1), ordinary)
        outer = _Wide(1, None if shift is None else shift * p)
        if exponent.is_number:
            return _product([_Wide(ordinary), outer])
        size = p * casadi.log(mantissa)
        is_extreme = casadi.logic_and(mantissa > 0, casadi.fabs(size) > _ORDINARY)
        return _product([_exponential(size, ordinary, is_extreme), outer])
