"""What must hold for a mapping to be real and to stay inside its parameters' domains."""

from collections.abc import Sequence

import sympy

from eqmodels.algebra.signs import bounds, sign, sign_with_squares
from eqmodels.algebra.solving import Solution, closed_ends, may_lie_in_domain, shortest


def conditions_of(mapping: Solution) -> tuple[sympy.Basic, ...] | None:
    """Inequalities that the domains do not already imply; None if one can never hold."""
    positive, nonzero = [], []
    for symbol, value in mapping.items():
        if value.has(sympy.I, sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
            return None
        for part in sympy.postorder_traversal(value):
            if isinstance(part, sympy.log) or (part.is_Pow and not part.exp.is_Integer):
                positive.append(part.args[0])
            elif isinstance(part, sympy.erfinv):
                positive.append(1 - part.args[0] ** 2)
            if part.is_Pow and part.exp.is_negative:
                nonzero.append(part.base)
        lower, upper = bounds(symbol)
        if value not in closed_ends(symbol):
            if lower.is_finite:
                positive.append(value - lower)
            if upper.is_finite:
                positive.append(upper - value)
    found: list[sympy.Basic] = []
    for expression in positive:
        rest = _undecided_part(expression, assumed(found), nonzero)
        if rest.is_number and not rest.is_positive:
            return None
        if not rest.is_number:
            found.append(_as_inequality(rest))
    for expression in dict.fromkeys(nonzero):
        if not sign(expression, assumed(found)):
            found.append(sympy.Ne(expression, 0, evaluate=False))
    return tuple(dict.fromkeys(found))


def needs_only(mapping: Solution, conditions: Sequence[sympy.Basic]) -> bool:
    """Whether these conditions are enough to keep the mapping inside its domains."""
    needed = conditions_of(mapping)
    return needed is not None and set(needed) <= set(conditions)


def settled(mapping: Solution, loose: Sequence[sympy.Expr]) -> Solution:
    """The mapping with a value for each `loose` symbol on which it puts a condition.

    Each value lies between the bounds that the conditions set, so that only the order of those
    bounds is left as a condition. This is Fourier-Motzkin elimination.
    """
    for symbol in loose:
        margins = [each for each in assumed(conditions_of(mapping) or ()) if each.has(symbol)]
        if margins and (value := _between_bounds(symbol, margins)) is not None:
            mapping = {p: sympy.factor(v.xreplace({symbol: value})) for p, v in mapping.items()}
            mapping[symbol] = value
    return mapping


def _between_bounds(symbol: sympy.Expr, margins: Sequence[sympy.Expr]) -> sympy.Expr | None:
    """A value that makes every margin positive if any does; None unless they are linear in it."""
    lower, upper = ([end] if end.is_finite else [] for end in bounds(symbol))
    for margin in margins:
        slope = margin.diff(symbol)
        if slope.has(symbol) or not (side := sign(slope)):
            return None
        (lower if side > 0 else upper).append(sympy.factor(-margin.subs(symbol, 0) / slope))
    lower = [x for x in dict.fromkeys(lower) if not any(sign(y - x) == 1 for y in lower)]
    upper = [x for x in dict.fromkeys(upper) if not any(sign(x - y) == 1 for y in upper)]
    if len(lower) == len(upper) == 1:
        return sympy.factor((lower[0] + upper[0]) / 2)
    if lower == [0] and all(sign(x) == 1 for x in upper):
        return sympy.factor(1 / sum(1 / x for x in upper)) if upper else None
    if not upper and all(sign(x) == 1 for x in lower):
        return sympy.factor(2 * sum(lower))
    if lower and upper:
        return None
    side, ends = (1, lower) if lower else (-1, upper)
    return side * sum(sympy.sqrt(x**2 + 1) for x in ends if x != 0)


def open_ends(mapping: Solution, symbols: Sequence[sympy.Expr]) -> list[sympy.Basic]:
    """The ends of the symbols' domains, such as a zero affinity, at which the mapping fails."""
    return [
        sympy.Ne(symbol, end, evaluate=False)
        for symbol in symbols
        for end in closed_ends(symbol)
        if not all(may_lie_in_domain(p, v.xreplace({symbol: end})) for p, v in mapping.items())
    ]


def assumed(conditions: Sequence[sympy.Basic]) -> list[sympy.Expr]:
    """The expressions that the conditions make positive."""
    return [each.gts - each.lts for each in conditions if not isinstance(each, sympy.Ne)]


def _undecided_part(
    expression: sympy.Expr, positive: list[sympy.Expr], nonzero: list[sympy.Expr]
) -> sympy.Expr:
    """A simpler expression of the same sign. Factors that need only not be zero join `nonzero`."""
    side = sign(expression, positive) or sign_with_squares(expression)
    if side := side or sign(shortest(expression), positive):
        return sympy.Integer(side)
    rest = sympy.S.One
    for factor in sympy.Mul.make_args(sympy.factor(expression, deep=False)):
        base, power = factor.args if factor.is_Pow else (factor, sympy.S.One)
        if side := sign_with_squares(factor) or sign(sympy.logcombine(factor), positive):
            rest *= side
        elif factor.is_nonnegative or not power.is_Integer or power.is_even:
            nonzero.append(base.args[0] if isinstance(base, sympy.Abs) else base)
        elif (plain := _without_logarithm(base, positive)) is not None:
            rest *= _undecided_part(plain, positive, nonzero)
        else:
            rest *= base
    return rest


def _without_logarithm(expression: sympy.Expr, positive: list[sympy.Expr]) -> sympy.Expr | None:
    """For c*log(u) + d with c > 0, the sign is that of u*exp(d/c) - 1."""
    logarithms = list(sympy.ordered(expression.atoms(sympy.log)))
    coefficients = [expression.coeff(logarithm) for logarithm in logarithms]
    if not logarithms or not (side := sign(c := coefficients[0], positive)):
        return None
    powers = [sympy.cancel(each / c) for each in coefficients]
    d = sympy.expand_mul(expression - sum(map(sympy.Mul, coefficients, logarithms)))
    if d.has(sympy.log) or not all(power.is_Rational for power in powers):
        return None
    product = sympy.Mul(*(u.args[0] ** n for u, n in zip(logarithms, powers, strict=True)))
    return side * (product - sympy.exp(-d / c))


def _as_inequality(expression: sympy.Expr) -> sympy.Basic:
    terms = sympy.Add.make_args(sympy.powsimp(expression))
    right = -sympy.Add(*(term for term in terms if term.could_extract_minus_sign()))
    left = sympy.Add(*terms) + right
    if left.is_number:
        return sympy.Lt(right, left, evaluate=False)
    return sympy.Gt(left, right, evaluate=False)


def restricts(
    conditions: Sequence[sympy.Basic], free: Sequence[sympy.Expr], adjustable: Sequence[sympy.Expr]
) -> bool:
    """Whether the conditions may exclude a whole range of the `free` parameters.

    They do not if they exclude single values only, or if a large or a small enough value of one
    `adjustable` operating condition meets them all.
    """
    binding = [each for each in assumed(conditions) if each.free_symbols.intersection(free)]
    ways = [(known, end) for known in adjustable for end in (0, -1) if bounds(known)[0] == 0]
    return bool(binding) and not any(
        all(_positive_towards(each, *way) for each in binding) for way in ways
    )


def _positive_towards(expression: sympy.Expr, symbol: sympy.Expr, end: int) -> bool:
    """Whether a polynomial is positive for large (`end` 0) or small (-1) values of the symbol."""
    if not expression.is_polynomial(symbol) or (end == 0 and bounds(symbol)[1].is_finite):
        return False
    return sign(sympy.Poly(expression, symbol).coeffs()[end]) == 1
