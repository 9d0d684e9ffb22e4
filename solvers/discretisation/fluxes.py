"""Reading fluxes, and the shape of a particle, from second derivatives.

The coefficient of a second derivative, as it is written, is the conductance of a flux. That flux
is kept continuous where the conductance jumps.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import sympy
from sympy.core.function import AppliedUndef

from eqmodels.solvers.discretisation.switches import (
    has_variables,
    impulses,
    thresholds,
    without_impulses,
)
from eqmodels.symbolic.balances import Balance, SolvableForm
from eqmodels.symbolic.conditions import sloped_variables
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.structure import free_positions, linear_parts
from eqmodels.symbolic.traversal import atoms_in, derivative, replaced

_ROUNDING = 1e-13  # of a number that was written in an equation
_OPAQUE = (
    *(sympy.Symbol, AppliedUndef, sympy.Derivative, sympy.Subs, sympy.Integral),
    *(sympy.Piecewise, sympy.Max, sympy.Min, sympy.Heaviside, sympy.DiracDelta),
    *(sympy.floor, sympy.ceiling, sympy.Mod),
)


@dataclass(frozen=True)
class Transport:
    """An expression as `div(sum of conductance * slope) + rest` along one coordinate."""

    conductances: dict[sympy.Expr, sympy.Expr]
    rest: sympy.Expr


def split_transport(
    label: str, change: sympy.Expr, variables: list[sympy.Expr], x: sympy.Symbol, curvature: int
) -> Transport:
    """Take the second derivatives along `x` out of an expression, as a divergence."""
    conductances, rest = {}, change
    for variable in variables:
        second = derivative(derivative(variable, x), x)
        if second in atoms_in(rest, sympy.Derivative):
            parts = linear_parts(rest, second)
            if parts is None or any(parts[0].has(derivative(other, x)) for other in variables):
                raise ModelError(
                    f"{label!r} is not linear in its second derivative along {x}. Write the flux "
                    "as a coefficient, free of derivatives, times a slope."
                )
            conductances[variable], rest = parts
    for variable, conductance in conductances.items():
        growth = slope_beside(change, conductance, x) + curvature * conductance / x
        rest -= growth * derivative(variable, x)
    slopes = [
        d for d in atoms_in(rest, sympy.Derivative) if d.variables == (x,) and has_variables(d)
    ]
    if conductances and cancel_out(rest, slopes):
        rest = rest.xreplace(dict.fromkeys(slopes, sympy.S.Zero))
    return Transport(conductances, rest)


def slope_beside(change: sympy.Expr, factor: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """The derivative of a factor, with those of its impulses that the expression has too."""
    slope, written = derivative(factor, x), impulses(change)
    return slope.xreplace({k: v for k, v in impulses(slope).items() if k not in written})


def cancel_out(expression: sympy.Expr, atoms: list[sympy.Expr]) -> bool:
    """Whether the atoms drop out: at a random point, the terms with each add up to nothing."""
    opaque = atoms_in(expression, *_OPAQUE, sympy.exp)
    if any(part not in atoms and part.has(*atoms) for part in opaque):
        return False
    generator = random.Random(0)
    point = {x: sympy.Float(generator.uniform(0.2, 0.7), 40) for x in sorted(opaque, key=str)}
    for atom in atoms:
        mark = sympy.Dummy(real=True)
        slope = derivative(replaced(expression, {atom: mark}), mark)
        for part in (*atoms_in(slope, *_OPAQUE), mark):
            point.setdefault(part, sympy.Float(generator.uniform(0.2, 0.7), 40))
        total, size = _sum_and_size(slope, point)
        if not (total.is_Number and total.is_finite and abs(total) <= _ROUNDING * size):
            return False
    return True


def _sum_and_size(node: sympy.Expr, point: dict) -> tuple[sympy.Expr, sympy.Expr]:
    """The value at a point, and what it would be if no terms cancelled."""
    if node.is_Add or node.is_Mul:
        values, sizes = zip(*(_sum_and_size(part, point) for part in node.args), strict=True)
        return node.func(*values), node.func(*sizes)
    value = node.xreplace(point).evalf(40)
    return value, abs(value)


def split_advection(
    rest: sympy.Expr, variables: list[sympy.Expr], x: sympy.Symbol
) -> tuple[dict[sympy.Expr, sympy.Expr], sympy.Expr]:
    """An expression as the derivative of a sum of `speed * variable`, and a rest.

    This finds the speeds that vary along `x` and were written under the derivative.
    """
    speeds = {}
    for variable in variables:
        parts = linear_parts(rest, derivative(variable, x))
        if parts is None or has_variables(parts[0]) or not parts[0].has(x):
            continue
        speed = _outside_functions(sympy.expand_mul, parts[0])
        left = parts[1] - slope_beside(rest, speed, x) * variable
        if _term_count(left) < _term_count(parts[1]):
            speeds[variable], rest = speed, left
    return speeds, rest


def _term_count(expression: sympy.Expr) -> int:
    return sum(
        term != 0 for term in sympy.Add.make_args(_outside_functions(sympy.expand_mul, expression))
    )


def _outside_functions(rewrite: Callable, expression: sympy.Expr) -> sympy.Expr:
    """Rewritten, with the insides of functions left alone."""
    hidden = {x: sympy.Dummy() for x in atoms_in(expression, sympy.Function, *_OPAQUE[2:])}
    return rewrite(expression.xreplace(hidden)).xreplace({d: x for x, d in hidden.items()})


def without_cancelled_impulses(label: str, rest: sympy.Expr) -> sympy.Expr:
    """What is left of a balance beside its fluxes; `ModelError` if that still has an impulse."""
    for impulse in impulses(rest):
        if not cancel_out(rest, [impulse]):
            raise ModelError(
                f"{label!r} has the impulse {text(impulse)} outside a flux. Put all of a flux "
                "whose coefficient jumps under one derivative, and give a point source a width."
            )
    return without_impulses(rest)


def conservative(balance: Balance) -> tuple[sympy.Expr, sympy.Expr]:
    """The change in the form in which its fluxes are read, and what it must then be divided by.

    A factor that varies along a position, such as a porosity, is kept out of the fluxes. A power
    of a radius is not, so that the shape of a particle shows.
    """
    change, divisor = _with_bare_fluxes(balance.change, balance.divisor)
    if divisor.has(AppliedUndef):
        return change, divisor
    if not free_positions(divisor):
        return change / divisor, sympy.S.One
    kept: list[sympy.Expr] = []
    divided: list[sympy.Expr] = []
    for factor in sympy.Mul.make_args(_outside_functions(sympy.factor_terms, divisor)):
        base = factor.as_base_exp()[0]
        is_radius = base in balance.positions and base.declaration.extent[0] == 0
        (kept if free_positions(factor) and not is_radius else divided).append(factor)
    return change / sympy.Mul(*divided), sympy.Mul(*kept)


def _with_bare_fluxes(change: sympy.Expr, divisor: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """Both divided by what jumps in front of the derivative of a flux, as in `flux'/porosity`."""
    terms = sympy.Add.make_args(change)
    for term in terms if impulses(change) else ():
        factors = sympy.Mul.make_args(term)
        if any(x.is_Add and impulses(x) and has_variables(x) for x in factors):
            front = sympy.Mul(*(x for x in factors if _jumps(x) and not impulses(x)))
            bare = sympy.Mul(*(x for x in factors if impulses(x) or not _jumps(x)))
            return bare + sympy.Add(*(x / front for x in terms if x != term)), divisor / front
    return change, divisor


def _jumps(factor: sympy.Expr) -> bool:
    is_given = bool(free_positions(factor)) and not has_variables(factor)
    return is_given and any(thresholds(node) for node in sympy.preorder_traversal(factor))


def balance_transport(balance: Balance, x: sympy.Symbol, curvature: int) -> Transport:
    """`split_transport` for a balance as it is between its jumps."""
    change = without_impulses(conservative(balance)[0])
    return split_transport(balance.label, change, sloped_variables(balance, x), x, curvature)


@lru_cache(maxsize=64)
def curvature_of(form: SolvableForm, x: sympy.Symbol) -> int | None:
    """0, 1 or 2 if `x` runs from the centre of a slab, cylinder or sphere; otherwise None."""
    balances = [balance for balance in form.balances if sloped_variables(balance, x)]
    if not balances or x.declaration.extent[0] != 0:
        return None
    for balance in balances:
        centre = balance.conditions.get((x, sympy.S.Zero), sympy.S.One)
        if centre.xreplace(dict.fromkeys(atoms_in(centre, sympy.Derivative), sympy.S.Zero)) != 0:
            return None
    for curvature in (2, 0, 1):
        rests = [balance_transport(balance, x, curvature).rest for balance in balances]
        if not any(d.variables == (x,) for rest in rests for d in atoms_in(rest, sympy.Derivative)):
            return curvature
    return None
