"""Reading fluxes, and the shape of a particle, from second derivatives.

The coefficient of a second derivative, as it is written, is the conductance of a flux. That flux
is kept continuous where the conductance jumps.
"""

import random
from collections.abc import Mapping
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
        if rest.has(variable.diff(x, 2)):
            parts = linear_parts(rest, variable.diff(x, 2))
            if parts is None or any(parts[0].has(other.diff(x)) for other in variables):
                raise ModelError(
                    f"{label!r} is not linear in its second derivative along {x}. Write the flux "
                    "as a coefficient, free of derivatives, times a slope."
                )
            conductances[variable], rest = parts
    for variable, conductance in conductances.items():
        growth = slope_beside(change, conductance, x) + curvature * conductance / x
        rest -= growth * variable.diff(x)
    slopes = [d for d in rest.atoms(sympy.Derivative) if d.variables == (x,) and has_variables(d)]
    if conductances and cancel_out(rest, slopes):
        rest = rest.xreplace(dict.fromkeys(slopes, sympy.S.Zero))
    return Transport(conductances, rest)


def slope_beside(change: sympy.Expr, factor: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """The derivative of a factor, with those of its impulses that the expression has too."""
    slope, written = factor.diff(x), impulses(change)
    return slope.xreplace({k: v for k, v in impulses(slope).items() if k not in written})


def cancel_out(expression: sympy.Expr, atoms: list[sympy.Expr]) -> bool:
    """Whether the atoms drop out, tested at a random point in 40 digits."""
    generator = random.Random(0)

    def draw(atoms: list[sympy.Expr]) -> dict[sympy.Expr, sympy.Float]:
        return {x: sympy.Float(generator.uniform(0.2, 0.7), 40) for x in sorted(atoms, key=str)}

    opaque = expression.atoms(*_OPAQUE)
    if any(part not in atoms and part.has(*atoms) for part in opaque):
        return False
    point = draw(list(opaque))
    first, second = (expression.xreplace(point | draw(atoms)).evalf(40) for _ in range(2))
    difference = abs(first - second)
    return bool(difference.is_Number and difference.is_finite and difference < 1e-30)


def split_advection(
    rest: sympy.Expr, variables: list[sympy.Expr], x: sympy.Symbol
) -> tuple[dict[sympy.Expr, sympy.Expr], sympy.Expr]:
    """An expression as the derivative of a sum of `speed * variable`, and a rest.

    This finds the speeds that vary along `x` and were written under the derivative.
    """
    speeds = {}
    for variable in variables:
        parts = linear_parts(rest, variable.diff(x))
        if parts is None or has_variables(parts[0]) or not parts[0].has(x):
            continue
        speed = _expanded(parts[0])
        left = parts[1] - slope_beside(rest, speed, x) * variable
        if _term_count(left) < _term_count(parts[1]):
            speeds[variable], rest = speed, left
    return speeds, rest


def _term_count(expression: sympy.Expr) -> int:
    return sum(term != 0 for term in sympy.Add.make_args(_expanded(expression)))


def _expanded(expression: sympy.Expr) -> sympy.Expr:
    """With products multiplied out, but the insides of functions left alone."""
    hidden = {x: sympy.Dummy() for x in expression.atoms(sympy.Function, *_OPAQUE[2:])}
    return sympy.expand_mul(expression.xreplace(hidden)).xreplace({d: x for x, d in hidden.items()})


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
    kept = sympy.S.One
    if free_positions(divisor):
        for factor in sympy.Mul.make_args(sympy.factor_terms(divisor)):
            base = factor.as_base_exp()[0]
            is_radius = base in balance.positions and base.declaration.extent[0] == 0
            if free_positions(factor) and not is_radius:
                kept *= factor
        return change / (sympy.factor_terms(divisor) / kept), kept
    return change / divisor, kept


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


def curvature_of(form: SolvableForm, x: sympy.Symbol) -> int | None:
    """0, 1 or 2 if `x` runs from the centre of a slab, cylinder or sphere; otherwise None."""
    balances = [balance for balance in form.balances if sloped_variables(balance, x)]
    if not balances or x.declaration.extent[0] != 0:
        return None
    for balance in balances:
        centre = balance.conditions.get((x, sympy.S.Zero), sympy.S.One)
        if centre.xreplace(dict.fromkeys(centre.atoms(sympy.Derivative), sympy.S.Zero)) != 0:
            return None
    for curvature in (2, 0, 1):
        rests = [balance_transport(balance, x, curvature).rest for balance in balances]
        if not any(d.variables == (x,) for rest in rests for d in rest.atoms(sympy.Derivative)):
            return curvature
    return None


def undamped_transport(form: SolvableForm, x: sympy.Symbol, values: Mapping[str, float]) -> str:
    """Whether something moves along `x` without dispersion at these values, and so can jump.

    The answer is "pure" if its balance has no source either, so that fronts are shocks; "with
    sources" if it has; and otherwise empty.
    """
    kinds = [""]
    for conductances, is_pure in _advection(form, x):
        zeros = {p: 0 for k in conductances for p in k.free_symbols if values.get(p.name) == 0}
        if all(k.xreplace(zeros) == 0 for k in conductances):
            kinds.append("pure" if is_pure else "with sources")
    return "pure" if "pure" in kinds else kinds[-1]


@lru_cache(maxsize=64)
def _advection(form: SolvableForm, x: sympy.Symbol) -> list[tuple[list[sympy.Expr], bool]]:
    found = []
    for balance in form.balances if curvature_of(form, x) is None else ():
        transport = balance_transport(balance, x, 0)
        slopes = {v.diff(x): sympy.S.Zero for v in sloped_variables(balance, x)}
        if transport.rest.has(*slopes):
            is_pure = transport.rest.xreplace(slopes) == 0
            found.append((list(transport.conductances.values()), is_pure))
    return found


def check_inflows(form: SolvableForm, values: Mapping[str, float]) -> None:
    """Raise `ModelError` where the only condition along a position is at the outflow."""
    for label, x, end, speed in _inflows(form):
        value = speed.xreplace({p: sympy.Float(values[p.name]) for p in speed.free_symbols})
        if value.is_negative:
            raise ModelError(
                f"In {label!r} the flow leaves at {x} = {end}, where its condition is. Check the "
                "sign of the advection term, or give the condition at the other end."
            )


@lru_cache(maxsize=64)
def _inflows(form: SolvableForm) -> list[tuple[str, sympy.Symbol, sympy.Expr, sympy.Expr]]:
    """For balances of first order, the speed at which they enter, if parameters alone give it."""
    found = []
    for balance in form.balances:
        if balance.owner is None:
            continue
        for x in balance.positions:
            ends = [point for coordinate, point in balance.conditions if coordinate == x]
            change = without_impulses(balance.change / balance.divisor)
            parts = linear_parts(change, balance.owner.diff(x))
            if len(ends) == 1 and parts:
                inward = -1 if ends[0] == x.declaration.extent[0] else 1
                speed = inward * parts[0].xreplace({x: ends[0]})
                if not speed.has(AppliedUndef, form.time, *balance.positions):
                    found.append((balance.label, x, ends[0], speed))
    return found
