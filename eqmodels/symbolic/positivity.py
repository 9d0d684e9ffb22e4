"""Variables that cannot be zero, such as a concentration of protons, and what follows for others.

Such a variable may span many decades. It can be divided by, and is solved for as its logarithm.
"""

import math
from collections.abc import Collection, Iterable
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from eqmodels.symbolic.domain import Domain
from eqmodels.symbolic.special import SpecialFunction
from eqmodels.symbolic.symbols import Declaration, declared_in, join_name, kind_of, redeclare
from eqmodels.symbolic.units import parse_unit


class Antilog(SpecialFunction):
    """A positive variable in SI, from the unknown that is its logarithm.

    Unlike `exp` it does not merge with other factors, so that its usual size can be looked up.
    """

    nargs = 1
    is_positive = True

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return self

    def _eval_evalf(self, prec: int) -> sympy.Expr:
        return sympy.exp(self.args[0])._eval_evalf(prec)

    @classmethod
    def compute(cls, math: Any, *arguments: Any) -> Any:
        return math.exp(arguments[0])


class AboveZero(SpecialFunction):
    """A total that must not be negative. The solver rounds its corner off, to a trace above 0."""

    nargs = 1
    is_positive = True

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.Heaviside(self.args[0])

    @classmethod
    def compute(cls, math: Any, *arguments: Any) -> Any:
        return math.fmax(arguments[0], 0)


def logarithm_of(x: sympy.Expr) -> sympy.Expr:
    """The unknown that stands in for a positive variable, named `log(x)`."""
    declared, unit = x.declaration, parse_unit(x.declaration.unit)
    guess = math.log(declared.typical * unit.scale + unit.offset) if declared.typical else None
    name = f"log({declared.base_name})"
    return redeclare(x, base_name=name, unit="", domain=Domain.parse("real"), typical=guess)


def is_logarithm(declared: Declaration) -> bool:
    """Whether `logarithm_of` made it. No name of a user's has parentheses."""
    return declared.base_name.startswith("log(")


def original_name(declared: Declaration) -> str:
    """The name of a variable, or of the one whose logarithm it is."""
    if not is_logarithm(declared):
        return declared.name
    return join_name(declared.base_name.removeprefix("log(").removesuffix(")"), declared.component)


def positive_variables(algebraic: Iterable[sympy.Expr]) -> set[sympy.Expr]:
    """The variables in these residuals that are declared positive, or must be.

    That is so of `h` and `oh` in `h*oh = Kw`, and of `h` in an equation with the term `Kw/h`.
    """
    found = set()
    for residual in algebraic:
        for x in declared_in([residual]):
            if kind_of(x) != "variable" or x.declaration.domain.lower < 0:
                continue
            is_declared = 0 not in x.declaration.domain
            if is_declared or _is_factor_of_a_constant(x, residual) or _divides(x, residual):
                found.add(x)
    return found


def _divides(x: sympy.Expr, residual: sympy.Expr) -> bool:
    """Whether a term is a constant over a power of `x`, and so infinite if that is zero."""
    for term in sympy.Add.make_args(residual):
        constant, rest = term.as_independent(AppliedUndef, as_Add=False)
        base, exponent = rest.as_base_exp()
        if base == x and exponent.is_negative and constant.is_nonzero:
            return True
    return False


def _is_factor_of_a_constant(x: sympy.Expr, residual: sympy.Expr) -> bool:
    constant, rest = residual.as_independent(AppliedUndef, as_Add=True)
    if not (constant.is_nonzero and rest.is_Mul) or len(rest.atoms(AppliedUndef)) < 2:
        return False
    return any(
        base == x and exponent.is_positive for base, exponent in rest.as_powers_dict().items()
    )


def with_signs(expression: sympy.Expr, positive: Collection[sympy.Expr]) -> sympy.Expr:
    """The expression with stand-ins for its variables, of which SymPy knows the signs."""
    stand_ins = {}
    for applied in expression.atoms(AppliedUndef):
        signs = applied.declaration.domain.assumptions()
        if applied.declaration.symbol() in positive:
            signs = {"positive": True}
        stand_ins[applied] = sympy.Dummy(**signs)
    return expression.xreplace(stand_ins)
