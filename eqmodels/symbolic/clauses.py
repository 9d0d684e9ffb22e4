"""What a model states beside its equations: conditions, and ranges of validity."""

import math
from dataclasses import dataclass
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from eqmodels.symbolic import printing
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.symbols import (
    as_expression,
    declaration,
    kind_of,
    with_explicit_points,
)


@dataclass(frozen=True)
class Condition:
    """An equation that holds where `coordinate` is `point`."""

    coordinate: sympy.Symbol
    point: sympy.Expr
    equation: sympy.Eq

    def __str__(self) -> str:
        return f"{printing.text(self.equation)} at {self.coordinate} = {self.point}"


@dataclass(frozen=True)
class Range:
    """Where a model holds. Outside it, a result comes with a warning."""

    label: str
    expression: sympy.Expr
    lower: float = -math.inf
    upper: float = math.inf


def at(coordinate: sympy.Symbol, point: Any, equation: Any) -> Condition:
    """A boundary or initial condition.

    Parameters
    ----------
    coordinate : Symbol
        Time, or a position.
    point : number or Expr
        0 for time; one of the ends for a position.
    equation : Eq or Expr
        What holds there. An expression alone means that it is zero.

    Returns
    -------
    Condition
        For the `conditions` of a `Model`.

    Raises
    ------
    ModelError
        If the point is not an end of the coordinate.

    Examples
    --------
    >>> t = eq.Coordinate("t", "min")
    >>> print(eq.at(t, 0, eq.Variable("c", "mg/L", t)))
    c = 0 at t = 0
    """
    if kind_of(coordinate) != "coordinate":
        raise ModelError(f"A condition needs a coordinate first, as in at(z, 0, ...): {coordinate}")
    where = as_expression(point)
    ends = declaration(coordinate).extent or (sympy.S.Zero,)
    matching = [end for end in ends if where == end or (where - end).is_zero]
    if not matching:
        allowed = " or ".join(str(end) for end in ends)
        raise ModelError(f"A condition on {coordinate} must be at {allowed}, not at {where}.")
    given = as_equation(equation, f"at {coordinate} = {where}")
    sides = (_without_point(side, coordinate, matching[0]) for side in given.args)
    return Condition(coordinate, matching[0], sympy.Eq(*sides, evaluate=False))


def _without_point(expression: sympy.Expr, x: sympy.Symbol, point: sympy.Expr) -> sympy.Expr:
    """In a condition at z = 0, `c(t, 0)` is plain `c`."""
    expression = (
        with_explicit_points(expression) if expression.has(sympy.Derivative) else expression
    )
    expression = expression.xreplace(
        {
            s: s.expr
            for s in expression.atoms(sympy.Subs)
            if (s.variables, s.point) == ((x,), (point,))
        }
    )
    plain = {}
    for applied in expression.atoms(AppliedUndef):
        pairs = zip(declaration(applied).over, applied.args, strict=True)
        plain[applied] = applied.func(*(own if (own, p) == (x, point) else p for own, p in pairs))
    return expression.xreplace(plain)


def as_equation(given: Any, label: str) -> sympy.Eq:
    """An equation as it is; an expression alone means that it is zero."""
    if isinstance(given, sympy.Eq):
        return given
    if isinstance(given, sympy.Expr):
        return sympy.Eq(given, 0, evaluate=False)
    raise ModelError(
        f"The equation {label!r} is {given!r}, not an equation. Write sympy.Eq(left, right), "
        "not left == right, and check that both sides can be equal."
    )
