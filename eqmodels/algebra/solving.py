"""Solving equations for parameters, by eliminating one unknown at a time.

The solutions are proposals: whoever uses one proves it afterwards.
"""

import math
from collections.abc import Iterator, Sequence

import sympy

from eqmodels.algebra.factoring import factors_of
from eqmodels.algebra.normal_form import NormalForm, numerator
from eqmodels.algebra.signs import bounds, sign
from eqmodels.symbolic.symbols import kind_of

Solution = dict[sympy.Expr, sympy.Expr]

_NOT_REAL = (sympy.I, sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)
_DEEPEST_ROOT = 6
_INVERSES = {sympy.log: sympy.exp, sympy.atan: sympy.tan, sympy.erf: sympy.erfinv}


def solutions(
    equations: Sequence[sympy.Expr], unknowns: Sequence[sympy.Expr]
) -> Iterator[Solution]:
    """Ways to make every expression zero. An unknown that a solution leaves out is free."""
    if rooted := _under_a_root(equations, unknowns):
        yield from _by_its_root(equations, unknowns, *rooted)
        return
    try:
        factored = [f for e in equations if (f := _factors(e, unknowns)) is not None]
    except ZeroDivisionError:
        return
    if not factored:
        yield {}
        return
    if not all(factored):
        return
    factored.sort(key=lambda fs: (len(fs), _effort(sympy.Mul(*fs), unknowns)))
    for factors in factored:
        steps = [step for factor in factors for step in _steps(factor, unknowns)]
        if steps:
            break
    for unknown, candidates in steps:
        for root in candidates:
            if may_lie_in_domain(unknown, root):
                rest = [sympy.Mul(*f).xreplace({unknown: root}) for f in factored if f != factors]
                for others in solutions(rest, [u for u in unknowns if u != unknown]):
                    yield compose({unknown: root}, others)


def _under_a_root(
    equations: Sequence[sympy.Expr], unknowns: Sequence[sympy.Expr]
) -> tuple[sympy.Expr, int] | None:
    """A positive unknown with fractional powers, and their common denominator."""
    powers = [p for p in sympy.Tuple(*equations).atoms(sympy.Pow) if p.exp.is_Rational]
    for unknown in unknowns:
        degree = math.lcm(*(p.exp.q for p in powers if p.base == unknown))
        if 1 < degree <= _DEEPEST_ROOT and unknown.is_positive and len(unknowns) > 1:
            return unknown, degree
    return None


def _by_its_root(
    equations: Sequence[sympy.Expr],
    unknowns: Sequence[sympy.Expr],
    unknown: sympy.Expr,
    degree: int,
) -> Iterator[Solution]:
    """Solve for the root itself. To square it away and take it again would lose its sign."""
    root = sympy.Dummy(positive=True)
    rewritten = [each.xreplace({unknown: root**degree}) for each in equations]
    for found in solutions(rewritten, [root if u == unknown else u for u in unknowns]):
        if root in found:
            yield {unknown: found.pop(root) ** degree} | found
        else:
            back = {root: sympy.root(unknown, degree)}
            yield {u: value.xreplace(back) for u, value in found.items()}


def compose(first: Solution, then: Solution) -> Solution:
    """Both substitutions as one."""
    return {unknown: root.xreplace(then) for unknown, root in first.items()} | then


def may_lie_in_domain(symbol: sympy.Expr, value: sympy.Expr) -> bool:
    """False if the value is proved to be outside the symbol's domain."""
    if value.has(*_NOT_REAL):
        return False
    lower, upper = bounds(symbol)
    for end, gap in ((lower, value - lower), (upper, upper - value)):
        if end.is_finite and (sign(gap) == -1 or (gap == 0 and end not in closed_ends(symbol))):
            return False
    return True


def closed_ends(symbol: sympy.Expr) -> list[sympy.Expr]:
    """The ends of its domain that a symbol may take."""
    if not kind_of(symbol):
        return []
    domain = symbol.declaration.domain
    included = zip(bounds(symbol), (domain.includes_lower, domain.includes_upper), strict=True)
    return [end for end, closed in included if closed and end.is_finite]


def shortest(expression: sympy.Expr) -> sympy.Expr:
    """A short way to write the expression."""
    form = NormalForm()
    try:
        normal = form.of(expression)
    except ZeroDivisionError:
        return sympy.nan
    plain = _as_powers(form.restore(sympy.factor(normal)))
    choices = [plain, sympy.factor_terms(_as_powers(form.restore(sympy.expand(normal))))]
    if form.meaning:
        choices += [sympy.powsimp(plain), _termwise(form, normal)]
        if len(plain.atoms(sympy.log)) > 1:
            choices.append(_as_powers(sympy.powsimp(sympy.logcombine(plain))))
    return min([*choices, _as_powers(expression)], key=sympy.count_ops)


def _termwise(form: NormalForm, normal: sympy.Expr) -> sympy.Expr:
    """As a sum with one exponential in each term, like exp(a/b) - 1."""
    terms = map(form.restore, sympy.Add.make_args(sympy.expand_mul(normal)))
    joined = sympy.Add(*(sympy.powsimp(term, combine="exp") for term in terms))
    return _as_powers(joined.replace(sympy.exp, lambda power: sympy.exp(sympy.factor(power))))


def _as_powers(expression: sympy.Expr) -> sympy.Expr:
    def as_power(exponent: sympy.Expr) -> sympy.Expr:
        logs = [f for f in sympy.Mul.make_args(exponent) if isinstance(f, sympy.log)]
        return logs[0].args[0] ** (exponent / logs[0]) if len(logs) == 1 else sympy.exp(exponent)

    return expression.replace(sympy.exp, as_power)


def _effort(expression: sympy.Expr, unknowns: Sequence[sympy.Expr]) -> tuple[int, int]:
    return len(expression.free_symbols.intersection(unknowns)), sympy.count_ops(expression)


def _factors(equation: sympy.Expr, unknowns: Sequence[sympy.Expr]) -> list[sympy.Expr] | None:
    """The factors that the unknowns might make zero; None if the equation holds already."""
    if equation.has(*_NOT_REAL):
        return []
    form = NormalForm()
    above = numerator(form.of(equation))
    if above == 0:
        return None
    found = []
    for factor in factors_of(above):
        base = form.restore(factor.as_base_exp()[0])
        present = [u for u in unknowns if base.has(u)]
        if present and not sign(base):
            found.append(base)
        else:  # of one sign inside the domain, so zero on its edge at most
            found += [u - end for u in present for end in closed_ends(u) if _edge(base, u, end)]
    return sorted(dict.fromkeys(found), key=lambda factor: factor.is_Symbol)


def _edge(base: sympy.Expr, unknown: sympy.Expr, end: sympy.Expr) -> bool:
    return not isinstance(base, sympy.exp) and base.xreplace({unknown: end}) == 0


def _steps(
    factor: sympy.Expr, unknowns: Sequence[sympy.Expr]
) -> list[tuple[sympy.Expr, list[sympy.Expr]]]:
    """The unknown that is simplest to isolate, with its roots."""
    best = []
    for unknown in (u for u in unknowns if factor.has(u)):
        found = roots(factor, unknown)
        if found is not None:
            if len(found) == 1 and factor.is_polynomial(unknown) and not _has_root(found[0]):
                return [(unknown, found)]
            best.append((unknown, found))
    return sorted(best, key=lambda step: sum(map(sympy.count_ops, step[1])))[:1]


def _has_root(expression: sympy.Expr) -> bool:
    return any(not power.exp.is_Integer for power in expression.atoms(sympy.Pow))


def roots(equation: sympy.Expr, unknown: sympy.Expr, depth: int = 0) -> list[sympy.Expr] | None:
    """Candidates for every real root; None if the unknown cannot be isolated."""
    if depth > 6:
        return None
    form = NormalForm()
    above = numerator(form.of(equation))
    holders = {s for s in above.free_symbols if form.restore(s).has(unknown)}
    radicals = {p.base for p in above.atoms(sympy.Pow) if p.base.is_Add and p.has(*holders)}
    if len(holders) == 1 and not radicals and not above.atoms(sympy.Function):
        (holder,) = holders
        found = _polynomial_roots(above, holder)
        if found is None or holder == unknown:
            return found and [form.restore(root) for root in found]
        inner = [_undo(form.restore(holder), form.restore(root), unknown) for root in found]
        if any(each is None for each in inner):
            return None
        nested = [roots(each, unknown, depth + 1) for group in inner for each in group or ()]
        return None if None in nested else [root for group in nested for root in group or ()]
    simpler = _without_outer_function(above, holders, radicals, form)
    return None if simpler is None else roots(form.restore(simpler), unknown, depth + 1)


def _polynomial_roots(above: sympy.Expr, symbol: sympy.Expr) -> list[sympy.Expr] | None:
    terms: dict[sympy.Expr, sympy.Expr] = {}
    for term in sympy.Add.make_args(above):
        coefficient, power = term.as_coeff_exponent(symbol)
        if coefficient.has(symbol):
            return None
        terms[power] = terms.get(power, 0) + coefficient
    powers = sorted(terms)
    found = [sympy.S.Zero] if powers[0] > 0 else []
    if len(powers) == 1:
        return found
    step = powers[1] - powers[0]
    if len(powers) == 2:
        values = [-terms[powers[0]] / terms[powers[1]]]
    elif len(powers) == 3 and powers[2] - powers[1] == step:
        c, b, a = (terms[power] for power in powers)
        root = sympy.sqrt(sympy.factor(b**2 - 4 * a * c))
        values = [(-b + root) / (2 * a), (-b - root) / (2 * a)]
    else:
        return None
    return [r for value in values for r in _real_roots(sympy.factor(value), step)] + found


def _real_roots(value: sympy.Expr, degree: sympy.Rational) -> list[sympy.Expr]:
    if degree == 1:
        return [value]
    if sign(value) == -1:
        return [-((-value) ** (1 / degree))] if degree.is_odd else []
    return [value ** (1 / degree), *([-(value ** (1 / degree))] if degree.is_even else [])]


def _undo(applied: sympy.Expr, value: sympy.Expr, unknown: sympy.Expr) -> list[sympy.Expr] | None:
    """The equations, one level further in, that make `applied` equal to `value`."""
    if isinstance(applied, sympy.exp) or applied.is_Pow:
        base, exponent = applied.as_base_exp()
        possible = value != 0 and sign(value) != -1
        return [exponent * sympy.log(base) - sympy.log(value)] if possible else []
    if applied.func in _INVERSES:
        return [applied.args[0] - _INVERSES[applied.func](value)]
    if isinstance(applied, sympy.Abs):
        return [applied.args[0] - value, applied.args[0] + value]
    return None


def _without_outer_function(
    above: sympy.Expr, holders: set[sympy.Expr], radicals: set[sympy.Expr], form: NormalForm
) -> sympy.Expr | None:
    """The equation after squaring away a root, exponentiating logarithms or taking logarithms."""
    groups: dict[sympy.Expr, sympy.Expr] = {}
    for term in sympy.Add.make_args(above):
        coefficient, part = term.as_independent(*holders, as_Add=False)
        groups[part] = groups.get(part, 0) + coefficient
    parts = [part for part in groups if part != 1]
    if parts and all(isinstance(form.meaning.get(part), sympy.log) for part in parts):
        return sympy.exp(sympy.expand(sympy.cancel(above / groups[parts[0]]))) - 1
    if len(radicals) == 1:
        (base,) = radicals
        powers = [p for p in above.atoms(sympy.Pow) if p.base == base]
        without, with_root = above.as_independent(*powers, as_Add=True)
        degree = math.lcm(*(p.exp.q for p in powers))
        return with_root**degree - (-without) ** degree
    if len(groups) == 2 and any(form.exponent(holder) is not None for holder in holders):
        (first, a), (second, b) = groups.items()
        return None if sign(-b / a) == -1 else sympy.log(first / second) - sympy.log(-b / a)
    return None
