"""Signs of expressions, proved from the declared domains of their symbols."""

import math
from collections.abc import Iterable
from functools import lru_cache

import sympy
from sympy.core.function import AppliedUndef

from eqmodels.symbolic.symbols import kind_of
from eqmodels.symbolic.units import parse_unit

_LARGEST_SEARCHED = 150  # operations; factoring anything larger takes seconds


def exact(expression: sympy.Basic) -> sympy.Basic:
    """The expression with each float as the decimal number that it was written as."""
    floats = expression.atoms(sympy.Float)
    return expression.xreplace({x: sympy.Rational(repr(float(x))) for x in floats})


def bounds(atom: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """The ends of a symbol's domain, in SI units."""
    if not kind_of(atom):
        return (
            sympy.S.Zero if atom.is_nonnegative else -sympy.oo,
            sympy.S.Zero if atom.is_nonpositive else sympy.oo,
        )
    declared = atom.declaration

    def in_si(end: float) -> sympy.Expr:
        if math.isinf(end):
            return sympy.oo if end > 0 else -sympy.oo
        # Loading Pint takes longer than most proofs, and zero needs it only for a temperature.
        if declared.unit and (end or "deg" in declared.unit or "°" in declared.unit):
            unit = parse_unit(declared.unit)
            end = end * unit.scale + unit.offset
        return sympy.Rational(f"{end:.15g}")

    return in_si(declared.domain.lower), in_si(declared.domain.upper)


def stretched(size: sympy.Expr, lower: sympy.Expr, upper: sympy.Expr) -> sympy.Expr:
    """A positive size as a value between the ends; with no end, the size itself."""
    if lower.is_infinite:
        return size if upper.is_infinite else upper - size
    return lower + size if upper.is_infinite else (lower + upper * size) / (1 + size)


def interior(expression: sympy.Expr) -> sympy.Expr:
    """The expression over the inside of its domain, in symbols that are positive or any real."""
    rule = {}
    for atom in expression.atoms(sympy.Symbol, AppliedUndef):
        lower, upper = bounds(atom)
        if atom.is_integer or (atom.is_positive and lower == 0 and upper.is_infinite):
            continue
        if lower.is_finite or upper.is_finite:
            rule[atom] = stretched(sympy.Dummy(positive=True), lower, upper)
    if expression.has(sympy.Derivative, sympy.Integral, sympy.Sum, sympy.Subs):
        opaque = expression.atoms(sympy.Derivative, sympy.Integral, sympy.Sum, sympy.Subs)
        rule |= {part: sympy.Dummy(real=True) for part in opaque}
    return expression.xreplace(rule)


def sign(expression: sympy.Expr, positive: Iterable[sympy.Expr] = ()) -> int | None:
    """1 or -1 if that is the sign everywhere inside the domain, else None.

    `positive` lists expressions that are assumed to be so.
    """
    return _sign(expression, tuple(positive))


@lru_cache(maxsize=4096)
def _sign(expression: sympy.Expr, positive: tuple[sympy.Expr, ...]) -> int | None:
    for known in (sympy.S.One, *positive):
        ratio = interior(expression if known == 1 else sympy.cancel(expression / known))
        if found := _plain_sign(ratio):
            return found
        above, below = (_plain_sign(part.expand()) for part in ratio.as_numer_denom())
        if above and below:
            return above * below
        if ratio.has(sympy.exp) and (found := _sign_by_growth(ratio)):
            return found
    return None


@lru_cache(maxsize=1024)
def sign_with_squares(expression: sympy.Expr) -> int | None:
    """As `sign`, but slower: it also sees sums of squares, and the roots of a quadratic."""
    if found := sign(expression):
        return found
    inside = interior(expression)
    return _sign_by_squaring(inside) or _sign_by_squares(inside)


def _sign_by_squaring(expression: sympy.Expr) -> int | None:
    """The sign of a + b*sqrt(d), as the roots of a quadratic have it: the larger part decides."""
    roots = {p.base for p in expression.atoms(sympy.Pow) if p.exp.is_Rational and p.exp.q == 2}
    roots = {base for base in roots if base.is_Add}
    if len(roots) != 1 or sympy.count_ops(expression) > _LARGEST_SEARCHED:
        return None
    (square,), root = roots, sympy.Dummy(positive=True)
    if sign_with_squares(square) != 1:
        return None
    powers = [p for p in expression.atoms(sympy.Pow) if p.base == square and p.exp.is_Rational]
    plain = expression.xreplace({p: root ** (2 * p.exp) for p in powers})
    if not plain.is_rational_function():
        return None
    result = 1
    for part in sympy.together(plain).as_numer_denom():
        reduced = sympy.expand(sympy.rem(part.expand(), root**2 - square, root))
        a, b = reduced.coeff(root, 0), reduced.coeff(root, 1)
        excess = sign_with_squares(sympy.factor(b**2 * square - a**2))
        if excess is None:
            side = sign(a) if sign(a) == sign(b) else None
        else:
            side = sign(sympy.factor(b if excess == 1 else a))
        if side is None:
            return None
        result *= side
    return result


def _sign_by_squares(expression: sympy.Expr) -> int | None:
    """The sign of a fraction whose factors are sums like x**2 + x*y + (y - z)**2."""
    if not expression.is_rational_function() or sympy.count_ops(expression) > _LARGEST_SEARCHED:
        return None
    # A square that is mixed with other terms shows as a symbol of at least the second degree.
    if not any(abs(power.exp) > 1 for power in expression.atoms(sympy.Pow)):
        return None
    result = 1
    for factor in sympy.Mul.make_args(sympy.factor(expression)):
        base, power = factor.as_base_exp()
        side = _plain_sign(base) or next((s for s in (1, -1) if _is_sum_of_squares(s * base)), None)
        if side is None:
            return None
        result *= side ** (int(power) % 2)
    return result


def _is_sum_of_squares(polynomial: sympy.Expr) -> bool:
    """Whether, in one positive symbol, a coefficient is positive and none can be negative."""

    def is_never_negative(value: sympy.Expr) -> bool:
        factors = sympy.Mul.make_args(sympy.factor(value))
        odd = [f for f in factors if not (f.is_Pow and f.exp.is_even)]
        return _plain_sign(sympy.Mul(*odd)) == 1

    for x in sympy.ordered(polynomial.free_symbols):
        coefficients = sympy.Poly(polynomial, x).coeffs() if x.is_positive else []
        if 1 in map(_plain_sign, coefficients) and all(map(is_never_negative, coefficients)):
            return True
    return False


def _sign_by_growth(expression: sympy.Expr) -> int | None:
    """The exponential of something positive is one plus something positive."""
    expanded = sympy.expand_power_exp(expression)
    rule = {}
    excess: dict[sympy.Expr, sympy.Expr] = {}
    for power in expanded.atoms(sympy.exp):
        factor, rest = power.args[0].as_coeff_Mul()
        if factor.is_Integer and abs(factor) < 9 and (side := _plain_sign(rest)):
            base = 1 + excess.setdefault(rest, sympy.Dummy(positive=True))
            rule[power] = base ** (side * factor)
    if not rule:
        return None
    parts = expanded.xreplace(rule).as_numer_denom()
    above, below = (_plain_sign(part.expand()) for part in parts)
    return above * below if above and below else None


def _plain_sign(expression: sympy.Expr) -> int | None:
    if expression.is_positive:
        return 1
    if expression.is_negative:
        return -1
    if isinstance(expression, sympy.log):
        return _plain_sign(sympy.factor_terms(sympy.together(expression.args[0] - 1)))
    if expression.is_Mul:
        signs = [_plain_sign(factor) for factor in expression.args]
        return math.prod(filter(None, signs)) if all(signs) else None
    if expression.is_Pow and (base := _plain_sign(expression.base)):
        if base > 0 and expression.exp.is_real:
            return 1
        return base ** (int(expression.exp) % 2) if expression.exp.is_Integer else None
    if expression.is_Add:
        if len(expression.args) == 2 and expression.has(sympy.exp):
            first, second = expression.args
            ratio = sympy.powsimp(-first / second, combine="exp")
            if isinstance(ratio, sympy.exp) and (side := _plain_sign(first)):
                growth = _plain_sign(ratio.args[0]) or _plain_sign(sympy.factor(ratio.args[0]))
                return growth and side * growth
        terms = {_plain_sign(term) for term in expression.args}
        if terms == {1, -1} and len(expression.free_symbols) == 1:
            # Such as 1 - porosity. Settled here, it spares the expansion of all that holds it.
            above, below = expression.as_numer_denom()
            if below.free_symbols and (side := _plain_sign(above.expand())):
                return side * (_plain_sign(below) or 0) or None
        return terms.pop() if len(terms) == 1 else None
    return None
