"""A differential equation that every curve of a family satisfies.

The equation is a sum of terms in the arguments, the output and its derivatives, with constant
coefficients. Whatever the coefficients, the terms are linearly dependent along each curve, and
stay so in any limit of the family. That is an invariant which needs no parameter values.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import mpmath
import sympy

from eqmodels.algebra import numbers
from eqmodels.algebra.normal_form import NormalForm, is_zero, numerator

_HIGHEST_ORDER = 4
_MOST_TERMS = 40
JET = tuple(sympy.Symbol("y" + "'" * order, real=True) for order in range(_HIGHEST_ORDER + 1))

Derivative = Callable[[int], sympy.Expr]  # of a curve, by its order


@dataclass(frozen=True)
class Relation:
    """The sum of `coefficients` times `terms` is zero, where y, y', ... are the `derivatives`."""

    derivatives: tuple[sympy.Expr, ...]
    arguments: tuple[sympy.Expr, ...]
    coefficients: tuple[sympy.Expr, ...]
    terms: tuple[sympy.Expr, ...]

    def terms_along(self, derivative: Derivative) -> list[sympy.Expr]:
        """The terms with y and its derivatives those of another curve."""
        used = sympy.Tuple(*self.terms).free_symbols
        rule = {y: derivative(n) for n, y in enumerate(JET) if y in used}
        return [term.xreplace(rule) for term in self.terms]

    @property
    def residual(self) -> sympy.Expr:
        """What is zero if the relation is true."""
        terms = self.terms_along(self.derivatives.__getitem__)
        return sympy.Add(*map(sympy.Mul, self.coefficients, terms))

    def is_broken_by(self, curve: sympy.Expr, at: numbers.Point) -> bool:
        """Whether the terms are certainly independent along one curve."""
        terms = self.terms_along(partial(curve.diff, self.arguments[0]))
        try:
            points = numbers.grid([curve], self.arguments, at, len(terms))
            digits = numbers.digits_for([curve]) + 2 * len(terms)
            found = numbers.rank(lambda p: [[numbers.value(t, p) for t in terms]], points, digits)
        except numbers.Undefined:
            return False
        return found == len(terms)


@lru_cache(maxsize=128)
def relation_of(curve: sympy.Expr, arguments: tuple[sympy.Expr, ...]) -> Relation | None:
    """The relation of a formula, in derivatives by its first argument."""
    return relation_among(partial(curve.diff, arguments[0]), arguments)


def relation_among(
    derivative: Derivative, arguments: tuple[sympy.Expr, ...], states: Sequence[sympy.Expr] = ()
) -> Relation | None:
    """Differentiate until the `states` and the kernels, such as exp(k*t), can be eliminated."""
    form, equations = NormalForm(), []
    radicals: dict[tuple[sympy.Expr, int], sympy.Expr] = {}
    for order, y in enumerate(JET):
        above = numerator(y - form.of(derivative(order)))
        equations.append(above)
        polynomials, kernels = _as_polynomials(equations, form, (*arguments, *states), radicals)
        kernels += [x for x in states if any(each.has(x) for each in polynomials)]
        if len(polynomials) > len(kernels):
            break
    else:
        return None
    derivatives = tuple(map(derivative, range(order + 1)))
    meaning = dict(zip(JET, derivatives, strict=False))
    meaning |= {
        root: form.restore(base) ** sympy.Rational(1, n) for (base, n), root in radicals.items()
    }

    def vanishing_factor(polynomial: sympy.Expr) -> sympy.Expr | None:
        factors = [f for f, _ in sympy.factor_list(polynomial)[1] if f.has(*JET, *kernels)]
        return next((f for f in factors if _seems_zero(form.restore(f).xreplace(meaning))), None)

    for kernel in kernels:
        holding = [p for p in polynomials if p.has(kernel)]
        polynomials = [p for p in polynomials if not p.has(kernel)]
        holding.sort(key=lambda p: (sympy.degree(p, kernel), sympy.count_ops(p)))
        resultants = (sympy.resultant(holding[0], other, kernel) for other in holding[1:])
        polynomials += [f for r in resultants if (f := vanishing_factor(r)) is not None]
    found = vanishing_factor(min(polynomials, key=sympy.count_ops)) if polynomials else None
    if found is None:
        return None
    coefficients, terms = _collected(found, [*arguments, *JET])
    restored = tuple(form.restore(c).xreplace(meaning) for c in coefficients)
    relation = Relation(derivatives, tuple(arguments), restored, terms)
    proper = len(terms) <= _MOST_TERMS and not all(map(_seems_zero, restored))
    return relation if proper and is_zero(relation.residual) else None


def _as_polynomials(
    equations: list[sympy.Expr], form: NormalForm, arguments: Sequence[sympy.Expr], radicals: dict
) -> tuple[list[sympy.Expr], list[sympy.Expr]]:
    """The equations with a symbol for each root, those that define the roots, and the kernels."""
    whole = sympy.Tuple(*equations)
    fractional = [p for p in whole.atoms(sympy.Pow) if not p.exp.is_Integer]
    rule: dict[sympy.Expr, sympy.Expr] = {}
    defining, varying = [], []
    for base in sympy.ordered({p.base for p in fractional}):
        own = [p for p in fractional if p.base == base]
        degree = math.lcm(*(p.exp.q for p in own))
        root = radicals.setdefault((base, degree), sympy.Dummy(positive=True))
        rule |= {p: root ** (p.exp * degree) for p in own}
        if form.restore(base).has(*arguments):
            defining.append(root**degree - base)
            varying.append(root)
    polynomials = [numerator(e.xreplace(rule)) for e in (*equations, *defining)]
    symbols = sympy.ordered(sympy.Tuple(*polynomials).free_symbols & form.meaning.keys())
    return polynomials, varying + [s for s in symbols if form.restore(s).has(*arguments)]


def _seems_zero(expression: sympy.Expr) -> bool:
    symbols = list(sympy.ordered(expression.free_symbols))
    with mpmath.workdps(numbers.DIGITS):
        (point,) = numbers.grid([expression], symbols, {}, 1)
    return not numbers.is_nonzero(expression, point)


def _collected(polynomial: sympy.Expr, variables: list[sympy.Expr]) -> tuple[list, tuple]:
    """As few terms as possible: those whose coefficients are tied together are added up."""
    terms = sympy.Poly(polynomial, *variables).as_dict()
    monomials = [sympy.Mul(*map(sympy.Pow, variables, powers)) for powers in terms]
    coefficients = list(terms.values())
    columns = [sympy.expand(c).as_coefficients_dict() for c in coefficients]
    products = list({product: None for column in columns for product in column})
    reduced, pivots = sympy.Matrix([[c.get(p, 0) for c in columns] for p in products]).rref()
    grouped = tuple(reduced.row(i).dot(monomials) for i in range(len(pivots)))
    return [coefficients[j] for j in pivots], grouped
