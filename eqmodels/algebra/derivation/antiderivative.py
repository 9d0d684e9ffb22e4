"""Antiderivatives in real, dimensionless terms."""

import sympy

from eqmodels.algebra.deadline import attempt
from eqmodels.algebra.derivation.simplification import factor, readable
from eqmodels.algebra.normal_form import is_zero
from eqmodels.algebra.numbers import number, samples


def partial_fractions(integrand: sympy.Expr, x: sympy.Symbol) -> list[sympy.Expr] | None:
    """A rational function as constants times powers of lines, where its poles can be written."""
    if not integrand.is_rational_function(x):
        return None
    above, below = factor(integrand).as_numer_denom()
    terms = []
    for pole, order in below.as_powers_dict().items():
        if not pole.has(x):
            continue
        regular = above / (below / pole**order)
        weights = [readable(each) for each in sympy.Poly(pole, x).all_coeffs()]
        if len(weights) == 2:
            root = -weights[1] / weights[0]
            for k in range(order):
                weight = regular.diff(x, k).subs(x, root) / (sympy.factorial(k) * weights[0] ** k)
                terms.append(readable(weight) * pole ** (k - order))
        elif len(weights) == 3 and order == 1 and sympy.degree(below, x) == 2:
            terms += _over_quadratic(regular, x, *weights)
        else:
            return None
    if sympy.degree(above, x) >= sympy.degree(below, x):
        whole = sympy.Poly(sympy.quo(above, below, x), x)
        terms += [readable(weight) * x**power for (power,), weight in whole.terms()]
    return terms


def _over_quadratic(
    above: sympy.Expr, x: sympy.Symbol, a: sympy.Expr, b: sympy.Expr, c: sympy.Expr
) -> list[sympy.Expr]:
    root = sympy.sqrt(b**2 - 4 * a * c)
    return [
        2 * a * above.subs(x, (side - b) / (2 * a)) / side / (2 * a * x + b - side)
        for side in (root, -root)
    ]


def antiderivative(integrand: sympy.Expr, x: sympy.Symbol, base: sympy.Expr) -> sympy.Expr | None:
    """A proved antiderivative whose logarithms are zero at `base`; None if none was found."""
    found = [_elementary(integrand, x, base)]
    if found[0] is None:
        terms = attempt(3, partial_fractions, integrand, x) or sympy.Add.make_args(integrand)
        found = [_elementary(term, x, base) for term in terms if term != 0]
    if any(each is None for each in found):
        found = [attempt(3, _in_one_line, integrand, x, base)]
    if found[0] is None:
        return None
    result = sympy.Add(*found)
    roots = [each.base for each in result.atoms(sympy.Pow) if abs(each.exp) == sympy.S.Half]
    roots = [each for each in roots if not each.has(x)]
    if any((number(each, point) or 0) < 0 for each in roots for point in samples([each])):
        return None
    return result if attempt(3, is_zero, result.diff(x) - integrand) else None


def _elementary(term: sympy.Expr, x: sympy.Symbol, base: sympy.Expr) -> sympy.Expr | None:
    """For a power or an exponential of a line, in a form that keeps the line whole."""
    weight, part = term.as_independent(x, as_Add=False)
    line, power = part.as_base_exp()
    if part == 1:
        return weight * x
    if part.is_Mul:
        return None
    if not line.has(x) and not power.diff(x).has(x):
        return term / (power.diff(x) * sympy.log(line))
    if power.has(x) or line.diff(x).has(x) or line.has(sympy.Piecewise):
        return None
    if power != -1:
        return weight * line ** (power + 1) / ((power + 1) * line.diff(x))
    ratio = line / line.subs(x, base)
    if ratio.has(sympy.zoo, sympy.nan):
        return None
    return readable(weight / line.diff(x)) * sympy.log(
        ratio.subs(x, 0) + readable(ratio.diff(x)) * x
    )


def _in_one_line(integrand: sympy.Expr, x: sympy.Symbol, start: sympy.Expr) -> sympy.Expr | None:
    """For a sum of powers and logarithms of one line, as a shrinking core has of `1 - x`."""
    lines = {each.base for each in integrand.atoms(sympy.Pow) if not each.exp.is_Integer}
    lines |= {each.args[0] for each in integrand.atoms(sympy.log)}
    lines = {each for each in lines if each.has(x) and not each.diff(x).has(x)}
    if not lines:
        return None
    line, u = min(lines, key=sympy.default_sort_key), sympy.Dummy(positive=True)
    slope = line.diff(x)
    inside = integrand.xreplace({line: u}).xreplace({x: (u - line.subs(x, 0)) / slope})
    shapes: dict[sympy.Expr, sympy.Expr] = {}  # by their constant factor, one for each resistance
    for term in sympy.Add.make_args(sympy.expand(factor(sympy.expand_log(inside)))):
        weight, part = term.as_independent(u, as_Add=False)
        logs = part.as_powers_dict().get(sympy.log(u), 0)
        rest = sympy.powsimp(part / sympy.log(u) ** logs)
        base, power = (u, sympy.S.Zero) if rest == 1 else rest.as_base_exp()
        if base != u or power.has(u) or logs not in (0, 1):
            return None
        if power == -1:
            primitive, scale = sympy.log(u) ** (logs + 1), logs + 1
        else:
            by_parts = sympy.log(u) - 1 / (power + 1) if logs else 1
            primitive, scale = u ** (power + 1) * by_parts, power + 1
        first = primitive.xreplace({u: line.subs(x, start)})
        if first.is_number and first.is_finite:
            primitive -= first
        number, constant = (weight / (scale * slope)).as_coeff_Mul()
        shapes[constant] = shapes.get(constant, 0) + number * primitive
    return sympy.Add(*(readable(w) * shape for w, shape in shapes.items())).xreplace({u: line})


def over_unit_interval(expression: sympy.Basic) -> sympy.Basic:
    """The expression with each integral from 0 to 1, so that its variable has no dimension."""

    def rescaled(integrand: sympy.Expr, limits: sympy.Tuple) -> sympy.Expr:
        (old, lower, upper), s = limits, sympy.Dummy("s", positive=True)
        inside = integrand.xreplace({old: lower + s * (upper - lower)})
        return (upper - lower) * sympy.Integral(inside, (s, 0, 1))

    return expression.replace(sympy.Integral, rescaled)
