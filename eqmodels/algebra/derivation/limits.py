"""A model in the limit where one of its parameters is zero or infinite."""

from typing import Any

import sympy

from eqmodels.algebra.deadline import attempt
from eqmodels.algebra.derivation.fields import Occurrence, is_finite, occurrences, replace_fields
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.simplification import inside_domains, readable
from eqmodels.algebra.derivation.worksheet import equal
from eqmodels.algebra.limits import limit_at_zero
from eqmodels.algebra.normal_form import is_zero
from eqmodels.symbolic.clauses import Condition
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.printing import text

# Equations that grow without bound: each one's residual, and the terms of it that grow fastest.
Fast = list[tuple[sympy.Expr, sympy.Expr]]


def model_limit(model: Model, p: sympy.Symbol, point: sympy.Expr) -> Model:
    """Each equation's limit. One that grows without bound leaves its fastest terms in balance."""

    def finite(value: sympy.Expr) -> sympy.Expr:
        if (found := _limit_of(value, p, point)) is None:
            raise NotDerivable(f"{text(value)} has no finite limit as {p} tends to {point}.")
        return found

    fast: Fast = []
    conditions = [_condition_limit(each, p, point, fast) for each in model.conditions]
    if model.explicit():
        if any(_limit_of(each.rhs, p, point) is None for each in model.equations):
            model = _inlined(model)
        equations = [equal(each.lhs, finite(each.rhs)) for each in model.equations]
    else:
        equations = [_equation_limit(each, p, point, fast) for each in model.equations]
    if not model.is_dynamic:
        model = model.replace(independent=model.independent)  # even one that drops out
    if any(value.has(p) for value in model.outputs.values()):
        model = model.replace(outputs={name: finite(y) for name, y in model.outputs.items()})
    return model.replace(
        equations=tuple(equations),
        conditions=tuple(conditions),
        ranges=tuple(each for each in model.ranges if not each.expression.has(p)),
        alternatives=tuple(a for a in model.alternatives if not sympy.Tuple(*a).has(p)),
    )


def _equation_limit(given: sympy.Eq, p: sympy.Symbol, point: sympy.Expr, fast: Fast) -> sympy.Eq:
    if not given.has(p):
        return given
    left, right = (_limit_of(side, p, point) for side in given.args)
    if left is not None and right is not None and not is_zero(left - right):
        return equal(left, right)
    whole = given.lhs - given.rhs
    lead = _leading(whole, p, point)
    # Where one fast rate is in two equations, their sum is the balance that survives.
    for other, other_lead in fast:
        if not occurrences(ratio := readable(lead / other_lead)):
            balance = equal(sympy.expand_mul(whole - ratio * other), 0)
            return _equation_limit(balance, p, point, [])
    fast.append((whole, lead))
    return equal(sympy.Mul(*filter(occurrences, sympy.Mul.make_args(readable(lead)))), 0)


def _condition_limit(given: Condition, p: sympy.Symbol, point: sympy.Expr, fast: Fast) -> Condition:
    """A fast flux at a boundary joins `fast`, as the equations that use it would write it."""
    own: Fast = []
    equation = _equation_limit(given.equation, p, point, own)
    place = (given.coordinate, given.point)

    def there(o: Occurrence) -> sympy.Expr:
        return o._replace(points=(*o.points, place)).of(o.variable)

    fast += [(replace_fields(whole, there), replace_fields(lead, there)) for whole, lead in own]
    return Condition(*place, equation)


def _inlined(model: Model) -> Model:
    """An explicit formula without its intermediate variables, whose limits may be infinite."""
    values = model.explicit() or {}
    named = {k: v for k, v in model.outputs.items() if v in model.unknowns}
    return model.replace(
        equations=tuple(equal(v, values[k]) for k, v in named.items()),
        labels=tuple(named),
        ranges=(),
        outputs=tuple((values | named).items()),
    )


def _as_algebra(expression: sympy.Expr, work: Any) -> sympy.Expr | None:
    """`work(expression)` with plain symbols for the variables; None unless that is finite."""
    symbols: dict[Occurrence, sympy.Expr] = {}

    def symbol(o: Occurrence) -> sympy.Expr:
        is_positive = not o.along and o.variable.declaration.domain.lower >= 0
        return symbols.setdefault(
            o, sympy.Dummy(positive=True) if is_positive else sympy.Dummy(real=True)
        )

    found = attempt(5, inside_domains, work, replace_fields(expression, symbol))
    if found is None or not is_finite(found):
        return None
    return found.xreplace({s: o.of(o.variable) for o, s in symbols.items()})


def _small(
    expression: sympy.Expr, p: sympy.Symbol, point: sympy.Expr
) -> tuple[sympy.Expr, sympy.Dummy]:
    small = sympy.Dummy(positive=True)
    return expression.xreplace({p: small if point == 0 else sympy.sign(point) / small}), small


def _limit_of(expression: sympy.Expr, p: sympy.Symbol, point: sympy.Expr) -> sympy.Expr | None:
    """The limit, taken part by part where that is finite, so that the form is kept."""
    if not expression.has(p):
        return expression
    if expression.is_Add or expression.is_Mul:
        parts = [_limit_of(each, p, point) for each in expression.args]
        if None not in parts:
            return expression.func(*parts)
    if isinstance(expression, sympy.Integral) and not sympy.Tuple(*expression.limits).has(p):
        inner = _limit_of(expression.function, p, point)
        return None if inner is None else sympy.Integral(inner, *expression.limits)
    if isinstance(expression, sympy.Piecewise) and not any(c.has(p) for _, c in expression.args):
        parts = [_limit_of(value, p, point) for value, _ in expression.args]
        return (
            None
            if None in parts
            else sympy.Piecewise(*zip(parts, (c for _, c in expression.args), strict=True))
        )
    near, small = _small(expression, p, point)
    return _as_algebra(near, lambda e: limit_at_zero(e, small))


def _leading(expression: sympy.Expr, p: sympy.Symbol, point: sympy.Expr) -> sympy.Expr:
    near, small = _small(expression, p, point)
    lead = _as_algebra(near, lambda e: sympy.together(e).as_leading_term(small))
    if lead is None or not occurrences(lead):
        raise NotDerivable(f"{text(expression)} = 0 has no limit as {p} tends to {point}.")
    return lead.xreplace({small: p if point == 0 else sympy.sign(point) / p})
