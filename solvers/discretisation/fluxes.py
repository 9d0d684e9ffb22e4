"""Reading fluxes, and the shape of a particle, from second derivatives."""

import random
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import sympy
from sympy.core.function import AppliedUndef

from eqmodels.symbolic.balances import Balance, SolvableForm
from eqmodels.symbolic.conditions import sloped_variables
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.reduction import linear_parts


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
        rest -= (conductance.diff(x) + curvature * conductance / x) * variable.diff(x)
    slopes = [d for d in rest.atoms(sympy.Derivative) if d.variables == (x,) and rest.has(d)]
    if conductances and _cancel_out(rest, slopes):
        rest = rest.xreplace(dict.fromkeys(slopes, sympy.S.Zero))
    return Transport(conductances, rest)


def _cancel_out(expression: sympy.Expr, slopes: list[sympy.Expr]) -> bool:
    """Whether the slopes drop out, tested at a random point in 40 digits."""
    generator = random.Random(0)

    def draw(atoms: list[sympy.Expr]) -> dict[sympy.Expr, sympy.Float]:
        return {x: sympy.Float(generator.uniform(0.2, 0.7), 40) for x in sorted(atoms, key=str)}

    if any(
        part.has(*slopes)
        for part in expression.atoms(sympy.Subs, sympy.Piecewise, sympy.Max, sympy.Min)
    ):
        return False
    opaque = expression.atoms(
        sympy.Symbol, AppliedUndef, sympy.Derivative, sympy.Subs, sympy.Integral
    )
    point = draw(list(opaque))
    first, second = (expression.xreplace(point | draw(slopes)).evalf(40) for _ in range(2))
    difference = abs(first - second)
    return bool(difference.is_Number and difference.is_finite and difference < 1e-30)


def balance_transport(balance: Balance, x: sympy.Symbol, curvature: int) -> Transport:
    """`split_transport` for a balance, first divided by its divisor unless that varies in time."""
    change = balance.change / constant_divisor(balance)
    return split_transport(balance.label, change, sloped_variables(balance, x), x, curvature)


def constant_divisor(balance: Balance) -> sympy.Expr:
    """The divisor, or 1 if it holds variables."""
    return sympy.S.One if balance.divisor.has(AppliedUndef) else balance.divisor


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
            parts = linear_parts(balance.change / balance.divisor, balance.owner.diff(x))
            if len(ends) == 1 and parts:
                inward = -1 if ends[0] == x.declaration.extent[0] else 1
                speed = inward * parts[0].xreplace({x: ends[0]})
                if not speed.has(AppliedUndef, form.time, *balance.positions):
                    found.append((balance.label, x, ends[0], speed))
    return found
