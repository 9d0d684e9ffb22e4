"""Solving for the constants of one model, so that its coefficients become those of another."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import sympy

from eqmodels.algebra import numbers
from eqmodels.algebra.signs import bounds, sign
from eqmodels.algebra.solving import Solution, compose, roots
from eqmodels.algebra.structure.reduction import vanishes
from eqmodels.symbolic.structure import linear_parts

_MOST_SOLUTIONS = 6


def equating_values(
    pairs: Sequence[tuple[sympy.Expr, sympy.Expr]],
    unknowns: Sequence[sympy.Symbol],
    usual: Mapping[sympy.Symbol, sympy.Expr],
) -> Iterator[Solution]:
    """Values that make each pair equal, earlier unknowns being solved for first.

    An unknown that is not needed takes its `usual` value, or else stays free. These are proposals:
    the caller proves them.
    """
    absent = [own for own, target in pairs if target == 0]
    for zeros in islice(_solve(absent, unknowns), _MOST_SOLUTIONS):
        left = [(own.xreplace(zeros), target) for own, target in pairs if target != 0]
        open_ones = [u for u in unknowns if u not in zeros]
        needed = _independent([own for own, _ in left], open_ones)
        pinned = {u: usual[u] for u in open_ones if u not in needed and u in usual}
        equations = [(own - target).xreplace(pinned) for own, target in left]
        for found in islice(_solve(equations, needed), _MOST_SOLUTIONS):
            yield _composed(zeros, pinned | found)


def _composed(first: Solution, then: Solution) -> Solution:
    return {u: v if u in then else sympy.factor(v) for u, v in compose(first, then).items()}


def _independent(
    expressions: Sequence[sympy.Expr], unknowns: Sequence[sympy.Symbol]
) -> list[sympy.Symbol]:
    """The earliest unknowns that between them move the expressions in every way that all can."""
    slopes = [[e.diff(u) / e if e.has(u) else sympy.S.Zero for e in expressions] for u in unknowns]
    return [unknowns[index] for index in numbers.independent(slopes)]


def _solve(equations: Sequence[sympy.Expr], unknowns: Sequence[sympy.Symbol]) -> Iterator[Solution]:
    """Back-substitution from the equation with the fewest unknowns, by each of its factors."""
    if any(e.has(sympy.zoo, sympy.nan) for e in equations):
        return
    left = sorted(
        (e for e in equations if not vanishes(e)),
        key=lambda e: (len(e.free_symbols.intersection(unknowns)), e.count_ops()),
    )
    if not left:
        yield {}
        return
    for equation in left:
        above = sympy.factor(sympy.together(equation).as_numer_denom()[0])
        factors = [f.base if f.is_Pow else f for f in sympy.Mul.make_args(above)]
        possible = [f for f in factors if f.has(*unknowns) and _can_vanish(f)]
        if not possible:
            return
        if steps := [root for factor in possible for root in _roots(factor, unknowns)]:
            for unknown, value in steps:
                others = [e.xreplace({unknown: value}) for e in left if e is not equation]
                for rest in _solve(others, [u for u in unknowns if u != unknown]):
                    yield _composed({unknown: value}, rest)
            return


def _can_vanish(factor: sympy.Expr) -> bool:
    return not factor.is_positive if factor.is_Symbol else not sign(factor)


def _roots(
    factor: sympy.Expr, unknowns: Sequence[sympy.Symbol]
) -> list[tuple[sympy.Symbol, sympy.Expr]]:
    present = [u for u in unknowns if factor.has(u)]
    for unknown in present:
        if parts := linear_parts(factor, unknown):
            return [(unknown, sympy.factor(-parts[1] / parts[0]))]
    for unknown in present:
        constant, varying = factor.expand().as_independent(unknown, as_Add=True)
        scale, power = sympy.factor_terms(varying).as_independent(unknown, as_Add=False)
        base, exponent = sympy.powsimp(power).as_base_exp()
        if base == unknown and not exponent.has(unknown) and bounds(unknown)[0] >= 0:
            return [(unknown, sympy.factor(-constant / scale) ** (1 / exponent))]
    if len(present) > 1:
        return []
    return [(present[0], root) for root in roots(factor, present[0]) or ()]
