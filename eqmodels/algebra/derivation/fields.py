"""Variables as they occur in equations: plain, differentiated, or taken at a point."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import sympy

from eqmodels.algebra.deadline import attempt
from eqmodels.algebra.limits import limit_at_zero
from eqmodels.algebra.linear.series import diverges
from eqmodels.symbolic.symbols import kind_of


class Occurrence(NamedTuple):
    """A variable, differentiated `along` coordinates and then taken at `points`."""

    variable: sympy.Expr
    along: tuple[sympy.Symbol, ...] = ()
    points: tuple[tuple[sympy.Symbol, sympy.Expr], ...] = ()

    def of(self, value: sympy.Expr) -> sympy.Expr:
        """What this occurrence is when the variable is `value`."""
        for x in self.along:
            value = value.diff(x)
        for x, point in self.points:
            value = value_at(value, x, point)
        return value


def is_finite(expression: sympy.Basic) -> bool:
    """Whether no part is infinite, undefined, or a limit that was not found."""
    undefined = (sympy.nan, sympy.zoo, sympy.AccumBounds, sympy.Limit)
    return not expression.has(sympy.oo, -sympy.oo, *undefined)


def value_at(expression: sympy.Expr, x: sympy.Symbol, point: sympy.Expr) -> sympy.Expr:
    """The value at a point, or the limit where substitution gives none."""
    value = expression.subs(x, point)
    if expression.has(sympy.erfc) and (point.is_infinite or not is_finite(value)):
        terms = sympy.Add.make_args(sympy.expand_mul(expression, deep=False))
        expression = sympy.Add(*(_past_the_tail(term, x, point) for term in terms))
        value = expression.subs(x, point)
    if is_finite(value):
        return value
    gap = sympy.Dummy(positive=True)
    for near in [1 / gap] if point.is_infinite else [point + gap, point - gap]:
        if (limit := attempt(3, limit_at_zero, expression.subs(x, near), gap)) is not None:
            return limit
    return value


def _past_the_tail(term: sympy.Expr, x: sympy.Symbol, point: sympy.Expr) -> sympy.Expr:
    """A product without the Gaussians that die away at the point. SymPy is slow to see them."""
    exponent, rest = sympy.S.Zero, sympy.S.One
    for factor in sympy.Mul.make_args(term):
        side = diverges(factor.args[0], x, point) if isinstance(factor, sympy.erfc) else None
        if side == -1:
            mirrored = term / factor * sympy.erfc(-factor.args[0], evaluate=False)
            return 2 * term / factor - _past_the_tail(mirrored, x, point)
        if side == 1:
            exponent -= factor.args[0] ** 2
        elif isinstance(factor, sympy.exp):
            exponent += factor.args[0]
        else:
            rest *= factor
    is_algebraic = not any(f.has(x) for f in rest.atoms(sympy.Function))
    return sympy.S.Zero if is_algebraic and diverges(exponent, x, point) == -1 else term


def _occurrence(node: sympy.Basic) -> Occurrence | None:
    # SymPy writes a derivative at a point as Subs, or as a derivative by the point's own symbol.
    bound = {}
    if isinstance(node, sympy.Subs):
        bound, node = dict(zip(node.variables, node.point, strict=True)), node.expr
    by: tuple[sympy.Symbol, ...] = ()
    if isinstance(node, sympy.Derivative):
        by, node = node.variables, node.expr
    if kind_of(node) != "variable":
        return None
    over = node.declaration.over
    along = sorted((over[node.args.index(x)] for x in by), key=over.index)
    places = [(x, bound.get(at, at)) for x, at in zip(over, node.args, strict=True)]
    return Occurrence(
        node.declaration.symbol(), tuple(along), tuple(p for p in places if p[0] != p[1])
    )


def replace_fields(
    expression: sympy.Basic, value: Callable[[Occurrence], sympy.Expr]
) -> sympy.Basic:
    """The expression with each occurrence of a variable replaced by its `value`."""
    if found := _occurrence(expression):
        return sympy.S.One * value(found)
    if isinstance(expression, sympy.Derivative | sympy.Subs):
        carried_out = expression.doit(integrals=False)
        if carried_out != expression:
            return replace_fields(carried_out, value)
    if not expression.args:
        return expression
    return expression.func(*(replace_fields(argument, value) for argument in expression.args))


def occurrences(*expressions: sympy.Basic) -> list[Occurrence]:
    """Every occurrence of a variable, in order of first use."""
    found: dict[Occurrence, sympy.Expr] = {}
    for expression in expressions:
        sides = expression.args if isinstance(expression, sympy.Eq) else [expression]
        for side in sides:
            replace_fields(side, lambda each: found.setdefault(each, sympy.Dummy()))
    return list(found)


def inserted(expression: sympy.Expr, solution: Mapping[sympy.Expr, sympy.Expr]) -> sympy.Expr:
    """The expression with a solution in place of its variables, and integrals of it done."""
    result = replace_fields(expression, lambda o: o.of(solution.get(o.variable, o.variable)))
    if not result.has(sympy.Integral):
        return result
    integrated = attempt(3, lambda: result.doit(conds="none"))
    return result if integrated is None else integrated
