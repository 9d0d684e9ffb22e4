"""The right side of one balance at the nodes: diffusion, advection and sources."""

from dataclasses import dataclass
from typing import Any

import sympy

from eqmodels.solvers.discretisation.fields import elapsed
from eqmodels.solvers.discretisation.fluxes import (
    conservative,
    split_advection,
    split_transport,
    without_cancelled_impulses,
)
from eqmodels.solvers.discretisation.reversal import REVERSED, diffusive_part
from eqmodels.solvers.discretisation.smoothing import Smoother
from eqmodels.solvers.discretisation.space import ENDS, Space
from eqmodels.solvers.discretisation.switches import has_variables, impulses, without_impulses
from eqmodels.symbolic.balances import Balance
from eqmodels.symbolic.conditions import sloped_variables
from eqmodels.symbolic.special import SpecialFunction
from eqmodels.symbolic.structure import linear_parts

# Below this share of its usual size, a difference between cells is too small to limit.
_FLAT = sympy.Float(1e-4)

Terms = dict[sympy.Expr, sympy.Expr]  # a coefficient for each variable


@dataclass(frozen=True)
class Rate:
    """What is stored at each node grows by `change`.

    The sum of `capacity * stored` over the volume grows by `net`, which is taken from the fluxes
    through the boundaries and from the sources, and so checks the rest.
    """

    change: sympy.Expr
    capacity: sympy.Expr
    net: sympy.Expr


def nodal_rate(
    space: Space, smoother: Smoother, balance: Balance, limited: frozenset[sympy.Symbol]
) -> Rate:
    """Along `limited` coordinates, advection gets a slope limiter."""
    rest, divisor = conservative(balance)
    diffusion = net = advection = sympy.S.Zero
    limited_slopes = {}
    for x in sorted(balance.positions, key=space.positions.index):
        axis, variables = space.axis(x), sloped_variables(balance, x)
        transport = split_transport(balance.label, rest, variables, x, axis.curvature or 0)
        rest = transport.rest
        if transport.conductances:
            direction = space.directions[variables[0], x]
            inside, inflow = _diffusion(space, transport.conductances, x, direction)
            diffusion += inside
            net += volume_sum(space, inflow, balance.positions - {x})
        limiter = smoother if x in limited else None
        if axis.is_reversible:
            rest += _kept_when_reversed(rest, transport.conductances, x)
        if axis.is_reversible or impulses(rest):
            speeds, rest = split_advection(rest, variables, x)
            for variable, speed in speeds.items():
                carried = without_impulses(speed) * variable
                advection += _slope(space, carried, x, space.directions[variable, x], limiter)
        for variable in variables if limiter else ():
            slope = _slope(space, variable, x, space.directions[variable, x], limiter)
            limited_slopes[variable.diff(x)] = slope
    rest = without_cancelled_impulses(balance.label, rest)
    sources = advection + space.field(rest.xreplace(limited_slopes), {})
    capacity = space.field(divisor, {})
    change = (diffusion + sources) / capacity
    if has_variables(divisor) or capacity.has(elapsed) or divisor.has(space.form.time):
        return Rate(change, sympy.S.One, volume_sum(space, change, balance.positions))
    return Rate(change, capacity, net + volume_sum(space, sources, balance.positions))


def volume_sum(space: Space, field: sympy.Expr, positions: frozenset[sympy.Symbol]) -> sympy.Expr:
    """The integral of a field over the volume, with each extent taken as 1."""
    for x in sorted(positions, key=space.positions.index, reverse=True):
        field = space.apply("volume", 0, x, field * space.axis(x).stretch * space.axis(x).area)
    return field


def _diffusion(
    space: Space, conductances: Terms, x: sympy.Symbol, direction: int
) -> tuple[sympy.Expr, sympy.Expr]:
    """The divergence of the flux at the nodes, and what the ends let in."""
    axis = space.axis(x)
    flux = sympy.Add(*(k * variable.diff(x) for variable, k in conductances.items()))
    terms = [space.apply("divergence", direction, x, axis.area * space.field(flux, {}))]
    inflow = sympy.S.Zero
    for end in ENDS if axis.curvature is None else ENDS[1:]:  # nothing crosses a centre
        boundary, at_end = space.boundaries[x, end], flux
        if axis.is_reversible and boundary.has_slopes_free_of(x):
            # The condition names the coefficients of its own end, and takes those along.
            point = {x: x.declaration.extent[end]}
            at_end = sympy.Add(*(_at(k, point) * v.diff(x) for v, k in conductances.items()))
        through = space.field(boundary.with_slopes(at_end), {x: end})
        terms.append(space.apply("flux", end, x, through))
        inflow += (2 * end - 1) * through / axis.extent
    return sympy.Add(*(space.per_length(term, x) / axis.area for term in terms)), inflow


def _at(coefficient: sympy.Expr, point: dict[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    """With a coordinate held at a point, except in the variables."""
    variables = {x: x for x in coefficient.atoms(sympy.Function) if hasattr(x, "declaration")}
    return coefficient.xreplace(variables | point)


def _kept_when_reversed(rest: sympy.Expr, conductances: Terms, x: sympy.Symbol) -> sympy.Expr:
    """What undoes the turning of those slopes that belong to diffusion."""
    correction = sympy.S.Zero
    for variable, conductance in conductances.items():
        if parts := linear_parts(without_impulses(rest), variable.diff(x)):
            correction -= 2 * REVERSED * diffusive_part(parts[0], conductance) * variable.diff(x)
    return correction


def _slope(
    space: Space, carried: sympy.Expr, x: sympy.Symbol, direction: int, limiter: Smoother | None
) -> sympy.Expr:
    """Upwind. With a limiter, it is of values that van Albada's reconstructs at the faces."""
    behind = space.difference(carried, x, direction)
    if limiter is None:
        return space.per_length(behind, x)
    ahead = space.apply("shift", direction, x, behind)
    flat = _FLAT * limiter.size(space.field(carried, {}))
    slope = LimitedSlope(behind / flat, ahead / flat) * flat
    return space.per_length(behind + (slope - space.apply("shift", -direction, x, slope)) / 2, x)


class LimitedSlope(SpecialFunction):
    """A mean of two slopes that vanishes at an extremum."""

    nargs = 2

    @classmethod
    def compute(cls, math: Any, *arguments: Any) -> Any:
        a, b = arguments
        return math.fmax(a * b, 0) * (a + b) / (a * a + b * b + 1)
