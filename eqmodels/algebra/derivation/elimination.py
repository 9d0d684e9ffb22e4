"""Solving algebraic equations one unknown at a time, the simplest first."""

from collections.abc import Iterable, Mapping, Sequence

import sympy

from eqmodels.algebra.deadline import attempt
from eqmodels.algebra.derivation.fields import is_finite
from eqmodels.algebra.derivation.simplification import factor, readable
from eqmodels.algebra.normal_form import is_zero
from eqmodels.algebra.numbers import number, samples
from eqmodels.algebra.signs import bounds
from eqmodels.symbolic.structure import linear_parts
from eqmodels.symbolic.symbols import kind_of

Solved = dict[sympy.Expr, sympy.Expr]


def eliminate(
    residuals: Iterable[sympy.Expr], unknowns: Sequence[sympy.Expr], roots: bool = False
) -> tuple[Solved, list[sympy.Expr]]:
    """The unknowns that could be solved for, and the residuals that are left.

    Only equations linear in an unknown are used, unless `roots` allows others.
    """
    solved: Solved = {}
    left = [each for each in residuals if each != 0]
    while left:
        remaining = [u for u in unknowns if u not in solved]
        pivot = _lone_pivot(left, remaining) if roots else None
        pivot = pivot or _linear_pivot(left, remaining)
        if pivot is None:
            left = [_essential(each, remaining) for each in left]
            pivot = _linear_pivot(left, remaining)
        if pivot is None and roots:
            pivot = _root_pivot(left, remaining, solved)
        if pivot is None:
            break
        row, unknown, value = pivot
        solved = {u: v.xreplace({unknown: value}) for u, v in solved.items()} | {unknown: value}
        left = [each.xreplace({unknown: value}) for i, each in enumerate(left) if i != row]
        left = [each for each in left if not is_zero(each)]
    return solved, left


Pivot = tuple[int, sympy.Expr, sympy.Expr]


def isolate(expression: sympy.Expr, u: sympy.Expr, value: sympy.Expr) -> sympy.Expr | None:
    """Solve `expression = value` by undoing each operation on `u`, if that occurs only once.

    Powers are undone by their principal roots, so the caller must check the result.
    """
    while expression != u:
        inner = [each for each in expression.args if each.has(u)]
        if len(inner) != 1:
            return None
        rest = [each for each in expression.args if each is not inner[0]]
        if expression.is_Add:
            value -= sympy.Add(*rest)
        elif expression.is_Mul:
            value = sympy.Add(*(readable(x / sympy.Mul(*rest)) for x in sympy.Add.make_args(value)))
        elif expression.is_Pow and inner[0] is expression.base:
            value **= 1 / expression.exp
        elif isinstance(expression, sympy.exp | sympy.log):
            value = expression.inverse()(value)
        else:
            return None
        expression = inner[0]
    return value


def _lone_pivot(residuals: Sequence[sympy.Expr], unknowns: Sequence[sympy.Expr]) -> Pivot | None:
    """An unknown that occurs just once in a nonlinear equation of its own."""
    for row, residual in enumerate(residuals):
        present = [u for u in unknowns if residual.has(u)]
        if len(present) == 1 and not residual.is_polynomial(present[0]):
            root = isolate(residual, present[0], sympy.S.Zero)
            usable = root is not None and is_finite(root) and not root.has(sympy.I)
            if usable and is_zero(residual.xreplace({present[0]: root})):
                return row, present[0], root
    return None


def _linear_pivot(residuals: Sequence[sympy.Expr], unknowns: Sequence[sympy.Expr]) -> Pivot | None:
    options = []
    for row, residual in enumerate(residuals):
        present = [u for u in unknowns if residual.has(u)]
        for u in present:
            if parts := linear_parts(residual, u):
                slope = parts[0]
                # Dividing by what varies would lose the case in which it is zero.
                varies = any(kind_of(s) in ("variable", None) for s in slope.free_symbols)
                cost = (slope.has(*unknowns), varies, len(present), unknowns.index(u), row)
                options.append((cost, u, slope))
    for cost, u, slope in sorted(options, key=lambda option: option[0]):
        if not is_zero(slope):
            return cost[-1], u, -residuals[cost[-1]].xreplace({u: sympy.S.Zero}) / slope
    return None


def _essential(residual: sympy.Expr, unknowns: Sequence[sympy.Expr]) -> sympy.Expr:
    """An expression with the same zeros: no denominators, powers or factors free of unknowns."""
    bases = []
    for each in sympy.Mul.make_args(factor(residual)):
        base, power = each.as_base_exp()
        if base.has(*unknowns) and not power.is_negative:
            inner = base.args[0] if isinstance(base, sympy.Abs) else base
            bases.append(inner if inner == each else _essential(inner, unknowns))
    distinct = [b for i, b in enumerate(bases) if not {b, -b} & set(bases[:i])]
    return sympy.Mul(*distinct) if distinct else residual


def _root_pivot(
    residuals: Sequence[sympy.Expr], unknowns: Sequence[sympy.Expr], solved: Solved
) -> Pivot | None:
    for row, residual in enumerate(residuals):
        present = [u for u in unknowns if residual.has(u)]
        if len(present) == 1:
            found = attempt(3, _roots, residual, present[0]) or ()
            root = _physical(list(found), present[0], solved)
            if root is not None and attempt(3, is_zero, residual.xreplace({present[0]: root})):
                return row, present[0], root
    return None


def _roots(residual: sympy.Expr, unknown: sympy.Expr) -> list[sympy.Expr]:
    """The roots of a quadratic in the unknown, or in one function of it.

    Unlike `solving.roots`, this leaves each power whole, so that every part keeps a dimension.
    """
    if residual.is_polynomial(unknown):
        coefficients = [readable(each) for each in sympy.Poly(residual, unknown).all_coeffs()]
        if len(coefficients) != 3:
            return []
        a, b, c = coefficients
        root = sympy.sqrt(b**2 - 4 * a * c)
        return [2 * c / (-b + root), 2 * c / (-b - root)] if c != 0 else [c, -b / a]
    # SymPy's own solver is not used: it can stall in arithmetic that no time limit interrupts.
    joined = sympy.powsimp(residual, combine="exp")
    joined = joined.replace(sympy.exp, lambda power: sympy.exp(sympy.collect(power, unknown)))
    y = sympy.Dummy(real=True)
    for kernel in sorted(joined.atoms(sympy.Pow, sympy.Function), key=sympy.default_sort_key):
        rest = joined.xreplace({kernel: y})
        if not rest.has(unknown) and rest.is_polynomial(y):
            values = list(eliminate([rest], [y])[0].values()) or _roots(rest, y)
            found = (isolate(kernel, unknown, value) for value in values)
            return [each for each in found if each is not None and not each.has(sympy.I)]
    return []


def _physical(
    roots: Sequence[sympy.Expr], unknown: sympy.Expr, solved: Mapping[sympy.Expr, sympy.Expr]
) -> sympy.Expr | None:
    """The root nearest zero among those that keep all variables in their domains.

    That is the one which a clean sorbent reaches. None if it differs from sample to sample.
    """
    watched = {u: v for u, v in solved.items() if kind_of(u) and v.has(unknown)}
    chosen = set()
    for point in samples([*roots, *watched.values()]):
        allowed = {}
        for root in roots:
            values = {u: v.xreplace({unknown: root}) for u, v in watched.items()} | {unknown: root}
            numbers = {u: number(v, point) for u, v in values.items()}
            if all(n is not None and bounds(u)[0] <= n <= bounds(u)[1] for u, n in numbers.items()):
                allowed[root] = abs(numbers[unknown] or 0)
        if allowed:
            chosen.add(min(allowed, key=allowed.__getitem__))
    return chosen.pop() if len(chosen) == 1 else None
