"""Proving that equations have no solution inside their unknowns' domains.

`solving` looks for a solution and may miss one. Here every step keeps all solutions, and every
branch must end in a contradiction, so a search that gets stuck proves nothing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import sympy

from eqmodels.algebra import numbers
from eqmodels.algebra.factoring import factors_of
from eqmodels.algebra.normal_form import NormalForm, numerator
from eqmodels.algebra.signs import bounds, sign
from eqmodels.algebra.solving import closed_ends, roots

_AT_ONCE = 3  # equations; later ones are larger, and shrink as unknowns are eliminated


def has_no_solution(claims: Sequence[sympy.Basic], unknowns: Sequence[sympy.Expr]) -> bool:
    """True only if no values inside the domains make every expression zero and each `>` hold.

    The unknowns are the only symbols, and simple equations should come first. The ends of the
    domains are left to `at_closed_ends`.
    """
    usable = [each for each in claims if is_defined(each)]
    zero = tuple(each for each in usable if isinstance(each, sympy.Expr))
    positive = tuple(each.gts - each.lts for each in usable if isinstance(each, sympy.Gt))
    return sympy.false in usable or _is_contradictory(_Case(zero, tuple(unknowns), positive))


def at_closed_ends(unknowns: Sequence[sympy.Expr]) -> Iterator[dict[sympy.Expr, sympy.Expr]]:
    """Each way to put some unknowns at ends that their domains include, starting with none."""
    for ends in product(*([None, *closed_ends(unknown)] for unknown in unknowns)):
        yield {u: end for u, end in zip(unknowns, ends, strict=True) if end is not None}


def is_defined(expression: sympy.Basic) -> bool:
    """Whether it is free of infinities, and of powers of zero, which may be infinite."""
    powers_of_zero = any(power.base == 0 for power in expression.atoms(sympy.Pow))
    return not (powers_of_zero or expression.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo))


@dataclass(frozen=True)
class _Case:
    """What must be zero, what must be positive, and what must not be zero."""

    zero: tuple[sympy.Expr, ...]
    unknowns: tuple[sympy.Expr, ...]
    positive: tuple[sympy.Expr, ...] = ()
    nonzero: tuple[sympy.Expr, ...] = ()

    def with_value(self, unknown: sympy.Expr, value: sympy.Expr) -> "_Case":
        lower, upper = bounds(unknown)
        margins = [gap for gap in (value - lower, upper - value) if is_defined(gap)]

        def put(expressions: Sequence[sympy.Expr]) -> tuple[sympy.Expr, ...]:
            return tuple(filter(is_defined, (e.xreplace({unknown: value}) for e in expressions)))

        others = tuple(u for u in self.unknowns if u != unknown)
        return _Case(put(self.zero), others, put([*self.positive, *margins]), put(self.nonzero))


def _is_contradictory(case: _Case) -> bool:
    if any(_is_not_positive(each) for each in case.positive):
        return True
    if any(sympy.expand(sympy.together(each).as_numer_denom()[0]) == 0 for each in case.nonzero):
        return True
    products: list[list[sympy.Expr]] = []
    poles = list(case.nonzero)
    waiting = list(case.zero)
    while waiting and len(products) < _AT_ONCE:
        equation = waiting.pop(0)
        factors, divisors = _factors(equation)
        if factors == []:
            return True
        if factors is not None:
            products.append(factors)
            poles += divisors
    if not products:
        return False
    simplest = min(products, key=_effort)
    others = tuple(sympy.Mul(*factors) for factors in products if factors is not simplest)
    rest = replace(case, zero=(*others, *waiting), nonzero=tuple(dict.fromkeys(poles)))
    for factor in simplest:
        branches = _branches(factor, rest)
        if branches is None or not all(map(_is_contradictory, branches)):
            return False
    return True


def _is_not_positive(expression: sympy.Expr) -> bool:
    if not expression.free_symbols:
        return expression == 0 or (numbers.number(expression, {}) or 0) < 0
    return sign(sympy.factor_terms(expression)) == -1


def _factors(equation: sympy.Expr) -> tuple[list[sympy.Expr] | None, list[sympy.Expr]]:
    """The factors that can be zero (None if the equation may hold anyway), and the divisors."""
    form = NormalForm()
    try:
        normal = sympy.together(form.of(equation))
    except ZeroDivisionError:
        return None, []
    found = []
    for factor in factors_of(numerator(normal)):
        base = form.restore(factor.as_base_exp()[0])
        if not base.free_symbols and not numbers.is_nonzero(base, {}):
            return None, []
        if base.free_symbols and not sign(base):
            found.append(base)
    below = sympy.Mul.make_args(normal.as_numer_denom()[1])
    divisors = [form.restore(factor.as_base_exp()[0]) for factor in below]
    return found, [each for each in divisors if each.free_symbols and not sign(each)]


def _effort(factors: Sequence[sympy.Expr]) -> tuple[bool, int, int]:
    whole = sympy.Mul(*factors)
    is_linear = all(any(_slope(f, u) is not None for u in f.free_symbols) for f in factors)
    return not is_linear, len(whole.free_symbols), sympy.count_ops(whole)


def _slope(factor: sympy.Expr, unknown: sympy.Expr) -> sympy.Expr | None:
    """The coefficient of an unknown in which the factor is linear."""
    if not factor.is_polynomial(unknown):
        return None
    slope = factor.diff(unknown)
    return None if slope.has(unknown) else slope


def _branches(factor: sympy.Expr, case: _Case) -> list[_Case] | None:
    """Simpler cases that between them hold every zero of the factor; None if none are found."""
    present = [u for u in case.unknowns if factor.has(u)]
    slopes = {u: slope for u in present if (slope := _slope(factor, u)) is not None}
    for unknown, slope in sorted(slopes.items(), key=lambda item: not sign(item[1])):
        rest = factor.xreplace({unknown: sympy.S.Zero})
        solved = replace(case, nonzero=(*case.nonzero, slope)).with_value(unknown, -rest / slope)
        if sign(slope):
            return [solved]
        if slope.free_symbols:
            return [solved, replace(case, zero=(slope, rest, *case.zero))]
    in_powers = [u for u in present if factor.is_polynomial(u)]
    if len(present) == 1 and _has_no_root(factor, present[0]):
        return []
    for unknown in sorted(in_powers, key=lambda u: sympy.degree(factor, u)):
        if len(present) > 1 or sympy.degree(factor, unknown) > 2:
            return [_without(unknown, factor, case)]
    if len(present) == 1 and (found := roots(factor, present[0])) is not None:
        return [case.with_value(present[0], root) for root in found if root.is_real is not False]
    return [case] if case.zero else None  # without this equation, the others may still clash


def _has_no_root(factor: sympy.Expr, unknown: sympy.Expr) -> bool:
    """By Sturm's theorem, for a polynomial with rational coefficients."""
    polynomial = factor.as_poly(unknown)
    if polynomial is None or not all(each.is_Rational for each in polynomial.coeffs()):
        return False
    ends = [end if end.is_finite else None for end in bounds(unknown)]
    return polynomial.count_roots(*ends) == 0


def _without(unknown: sympy.Expr, factor: sympy.Expr, case: _Case) -> _Case:
    """The unknown eliminated by resultants, which vanish wherever two polynomials share a root."""
    zero = []
    for given in case.zero[:_AT_ONCE]:
        equation = sympy.together(given).as_numer_denom()[0]
        if not equation.has(unknown):
            zero.append(equation)
        elif equation.is_polynomial(unknown):
            zero.append(sympy.resultant(factor, equation, unknown))
    return replace(case, zero=(*zero, *(e for e in case.zero[_AT_ONCE:] if not e.has(unknown))))
