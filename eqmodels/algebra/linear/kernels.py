"""The three functions of which every transfer function is a fraction.

SymPy would split and merge its own roots and exponentials, so that equal parts no longer look
equal. These stay whole until `elementary` writes them out.
"""

from typing import Any

import sympy

from eqmodels.algebra.linear.fractions import coefficients, lowest_terms
from eqmodels.algebra.signs import sign

S = sympy.Symbol("s", positive=True)  # Laplace's variable


class Kernel(sympy.Function):
    """A function whose last argument is kept in lowest terms."""

    @classmethod
    def eval(cls, *arguments: Any) -> sympy.Expr | None:
        *orders, argument = arguments
        lowest = lowest_terms(argument)
        if lowest == 0:
            return sympy.S.Zero if cls is Root else sympy.S.One
        return None if lowest == argument else cls(*orders, lowest, evaluate=False)


class Root(Kernel):
    """The square root."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return 1 / (2 * self)


class Growth(Kernel):
    """The exponential."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return self


class Radial(Kernel):
    """`Radial(b, y)` is the hypergeometric function `0F1(; b; y/4)`, a power series in y.

    With b = 1/2, 1 and 3/2, `Radial(b, mu*r**2)` is the profile in a slab, a cylinder and a sphere
    whose Laplacian is mu times itself: `cosh(x)`, `I0(x)` and `sinh(x)/x` of `x = sqrt(mu)*r`.
    """

    def fdiff(self, argindex: int = 2) -> sympy.Expr:
        order, argument = self.args
        return Radial(order + 1, argument) / (4 * order)


def lowered(expression: sympy.Expr) -> sympy.Expr:
    """The expression in lowest terms, with only the first two orders of each `Radial`."""
    while high := [f for f in expression.atoms(Radial) if f.args[0] > 2]:
        rule = {}
        for kernel in high:
            b, y = kernel.args[0] - 1, kernel.args[1]
            rule[kernel] = 4 * b * (b - 1) * (Radial(b - 1, y) - Radial(b, y)) / y
        expression = expression.xreplace(rule)
    return lowest_terms(expression)


def vanishes(expression: sympy.Expr) -> bool:
    """True only if the expression is zero, given that the square of a root is its argument."""
    above = sympy.numer(lowered(expression))
    return any(_factor_vanishes(f.as_base_exp()[0]) for f in sympy.Mul.make_args(above))


def _factor_vanishes(polynomial: sympy.Expr) -> bool:
    if not polynomial.is_Add:
        return polynomial == 0
    for root in polynomial.atoms(Root):
        terms = coefficients(polynomial, [root])
        if max(terms) > (1,):
            square = root.args[0]
            parts = (w * square ** (n // 2) * root ** (n % 2) for (n,), w in terms.items())
            return vanishes(sympy.Add(*parts))
    return False


def square_root(value: sympy.Expr) -> sympy.Expr:
    """The root, with each squared factor of known sign taken out of it."""
    number, product = lowest_terms(value).as_coeff_Mul()
    outside, inside = sympy.sqrt(abs(number)).as_coeff_Mul()
    inside = inside**2 * sympy.sign(number)
    for factor in sympy.Mul.make_args(product):
        base, power = factor.as_base_exp()
        side = sign(base) if power.is_Integer and not base.has(Kernel) else None
        if side:
            outside *= (side * base) ** (power // 2)
            inside *= base ** (power % 2)
        else:
            inside *= factor
    return outside if inside == 1 else outside * Root(inside)


def elementary(expression: sympy.Expr) -> sympy.Expr:
    """The expression in SymPy's own functions."""

    def written_out(kernel: Kernel) -> sympy.Expr:
        if isinstance(kernel, Growth):
            return sympy.exp(kernel.args[0])
        x = sympy.sqrt(kernel.args[-1])
        if isinstance(kernel, Root):
            return x
        order = kernel.args[0]
        if order.is_Integer:
            return sympy.gamma(order) * (2 / x) ** (order - 1) * sympy.besseli(order - 1, x)
        return sympy.cosh(x) if order == sympy.S.Half else sympy.sinh(x) / x

    if any(kernel.args[0] > 2 for kernel in expression.atoms(Radial)):
        expression = lowered(expression)
    return expression.replace(lambda node: isinstance(node, Kernel), written_out)
