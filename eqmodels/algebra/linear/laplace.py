"""Laplace's transform of a linear model: each derivative in time becomes a factor `s`."""

from typing import NamedTuple

import sympy

from eqmodels.algebra.linear.forms import (
    ONE,
    Form,
    NoTransferFunction,
    Operation,
    Span,
    Term,
    applied,
    form_of,
    substituted,
    summed,
)
from eqmodels.algebra.linear.kernels import S
from eqmodels.algebra.signs import exact
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.symbols import kind_of


class Transformed(NamedTuple):
    """The equations and boundary conditions as `rows` that are zero, and the outputs.

    The term `ONE` stands for a unit step, whose transform is `1/s`. It carries the constants and
    the initial values.
    """

    rows: list[Form]
    outputs: dict[str, Form]
    start: dict[sympy.Expr, Form]  # the initial values


def transformed(model: Model) -> Transformed:
    """The model in terms of `s`."""
    t = model.time
    rows = [form_of(exact(e.lhs - e.rhs)) for e in model.equations]
    initial = []
    for condition in model.conditions:
        form = form_of(exact(condition.equation.lhs - condition.equation.rhs))
        if condition.coordinate == t:
            initial.append(form)
        else:
            rows.append(applied(Operation(condition.coordinate, 0, exact(condition.point)), form))
    start = _initial_values(initial, rows[: len(model.equations)], t)
    outputs = {name: form_of(exact(value)) for name, value in model.outputs.items()}
    return Transformed(
        [_in_s(row, t, start) for row in rows],
        {name: _in_s(form, t, start) for name, form in outputs.items()},
        start,
    )


def _initial_values(
    conditions: list[Form], equations: list[Form], t: sympy.Symbol
) -> dict[sympy.Expr, Form]:
    """Each variable's first value, from the conditions and then from the algebraic equations."""
    values: dict[sympy.Expr, Form] = {}
    local = [row for row in equations if all(term.is_plain for term in row)]
    means = [row for row in equations if row not in local and all(map(_is_level_or_mean, row))]
    for row in (*conditions, *local, *means):
        row = summed((term, factor.xreplace({t: sympy.S.Zero})) for term, factor in row.items())
        for variable, value in values.items():
            row = substituted(row, variable, value)
        unknowns = [term for term in row if kind_of(term.variable) == "variable"]
        if unknowns and all(term.is_plain for term in unknowns):
            pivot = max(unknowns, key=lambda term: len(term.operations))
            value = summed((k, -factor / row[pivot]) for k, factor in row.items() if k != pivot)
            values = {v: substituted(old, pivot.variable, value) for v, old in values.items()}
            values[pivot.variable] = value
    return values


def _is_level_or_mean(term: Term) -> bool:
    return all(not o.order and isinstance(o.where, Span | None) for o in term.operations)


def _in_s(form: Form, t: sympy.Symbol, start: dict[sympy.Expr, Form]) -> Form:
    pairs = []
    for term, factor in form.items():
        if term == ONE:
            pairs.append((ONE, _forcing(factor, t)))
            continue
        name, own = text(term.variable), term.along(t)
        if factor.has(t):
            raise NoTransferFunction(f"the factor of {name} changes with time.")
        if own is None or own.order > 1:
            raise NoTransferFunction(f"{name} is taken at one time, or differentiated twice by it.")
        positions = tuple(o for o in term.operations if o.x != t)
        pairs.append((Term(term.variable, positions), factor * S**own.order))
        if own.order:
            first = start.get(term.variable)
            if first is None or set(first) - {ONE}:
                raise NoTransferFunction(f"the parameters alone do not give {name} at the start.")
            for operation in positions:
                first = applied(operation, first)
            pairs.append((ONE, -factor * S * first.get(ONE, 0)))
    return summed(pairs)


def _forcing(value: sympy.Expr, t: sympy.Symbol) -> sympy.Expr:
    """`s` times the transform of a sum of powers and exponentials of time."""
    if not value.has(t):
        return value
    total = sympy.S.Zero
    for part in sympy.Add.make_args(sympy.expand(value)):
        weight, course = part.as_independent(t, as_Add=False)
        power = course.as_powers_dict().get(t, 0)
        rest = course / t**power
        rate = sympy.cancel(rest.diff(t) / rest)
        is_whole = sympy.S(power).is_Integer and power >= 0
        if rate.has(t) or not is_whole or rest.has(sympy.Piecewise):
            raise NoTransferFunction(f"{text(course)} is no power or exponential of time.")
        total += weight * rest.subs(t, 0) * sympy.factorial(power) * S / (S - rate) ** (power + 1)
    return total
