"""A model's balances as equations between fields: `d(stored)/dt = change` at every node."""

from dataclasses import dataclass
from typing import Any

import sympy

from eqmodels.solvers.discretisation.clock import Clock
from eqmodels.solvers.discretisation.fields import Domain, Fields
from eqmodels.solvers.discretisation.fluxes import constant_divisor, split_transport
from eqmodels.solvers.discretisation.smoothing import Smoother
from eqmodels.solvers.discretisation.space import Space, extent
from eqmodels.symbolic.balances import Balance, SolvableForm
from eqmodels.symbolic.conditions import sloped_variables
from eqmodels.symbolic.reduction import linear_parts
from eqmodels.symbolic.special import SpecialFunction

_ENDS = (sympy.S.Zero, sympy.S.One)
# Below this share of its usual size, a difference between cells is too small to limit.
_FLAT = sympy.Float(1e-4)


@dataclass(frozen=True)
class Row:
    """One balance, or one algebraic equation if nothing is stored."""

    label: str
    domain: Domain
    change: sympy.Expr
    stored: sympy.Expr | None = None
    start: sympy.Expr | None = None  # zero where the initial condition holds
    owner: sympy.Symbol | None = None  # the unknown whose state it carries
    is_ledger: bool = False


@dataclass(frozen=True)
class Equations:
    """A model with space discretised, on grids that are still to be chosen."""

    fields: Fields
    positions: list[sympy.Symbol]
    curvatures: list[int | None]
    outflows: list[int]  # 1 if all flows towards the end of a bed, -1 towards its start, or 0
    nodes: list[sympy.Symbol]
    unknowns: dict[sympy.Symbol, sympy.Expr | None]  # the variable that each one is, if any
    rows: list[Row]
    observed: dict[str, sympy.Expr]
    smoother: Smoother
    clock: Clock


def discretise(
    form: SolvableForm,
    observed: dict[str, sympy.Expr],
    limited: frozenset[sympy.Symbol],
    audited: bool,
) -> Equations:
    """The field equations. Along `limited` coordinates, advection gets a slope limiter.

    If `audited`, each balance gets a ledger: an unknown that starts at what is held, and adds
    what crosses the boundaries and what the sources give. It
    is observed as `ledger n`, beside `held n`.
    """
    space = Space(form)
    signs = {
        field: sympy.Dummy(**variable.declaration.domain.assumptions())
        for variable, field in space.unknowns.items()
    }
    smoother = Smoother(space.fields, signs)
    for balance in form.balances:
        _set_directions(space, balance)
    unknowns: dict[sympy.Symbol, sympy.Expr | None] = {f: x for x, f in space.unknowns.items()}
    watched = {name: space.field(value, {}) for name, value in observed.items()}
    rows = []
    for number, balance in enumerate(form.balances):
        change, net = _change(space, smoother, balance, limited)
        domain = tuple(sorted(space.positions.index(x) for x in balance.positions))
        if balance.stored is None:
            rows.append(Row(balance.label, domain, change))
            continue
        stored = space.field(balance.stored, {})
        start = space.field(balance.conditions[form.time, sympy.S.Zero], {})
        rows.append(
            Row(balance.label, domain, change, stored, start, space.unknowns[balance.owner])
        )
        if audited:
            ledger = space.fields.new(())
            unknowns[ledger] = None
            held = _volume_sum(space, stored, balance.positions)
            rows.append(Row(balance.label, (), net, ledger, ledger - held, ledger, is_ledger=True))
            watched |= {f"ledger {number}": ledger, f"held {number}": held}
    return Equations(
        space.fields,
        space.positions,
        space.curvatures,
        [_outflow(space, x) for x in space.positions],
        space.nodes,
        unknowns,
        rows,
        watched,
        smoother,
        space.clock,
    )


def _set_directions(space: Space, balance: Balance) -> None:
    """Gradients look upstream: to the end with the only condition, or against the advection."""
    for x in balance.positions:
        variables = sloped_variables(balance, x)
        ends = [point for coordinate, point in balance.conditions if coordinate == x]
        for variable in variables:
            if len(ends) == 1:
                backwards = ends[0] == x.declaration.extent[1]
            else:
                parts = linear_parts(balance.change / balance.divisor, variable.diff(x))
                is_particle = space.curvatures[space.positions.index(x)] is not None
                backwards = bool(parts and parts[0].is_nonnegative and not is_particle)
            space.directions.setdefault((variable, x), -1 if backwards else 1)


def _outflow(space: Space, x: sympy.Symbol) -> int:
    directions = {direction for (_, along), direction in space.directions.items() if along == x}
    is_bed = space.curvatures[space.positions.index(x)] is None
    return sum(directions) if is_bed else 0


def _volume_sum(space: Space, field: sympy.Expr, positions: frozenset[sympy.Symbol]) -> sympy.Expr:
    for x in sorted(positions, key=space.positions.index, reverse=True):
        field = space.apply("volume", 0, x, field)
    return field


def _change(
    space: Space, smoother: Smoother, balance: Balance, limited: frozenset[sympy.Symbol]
) -> tuple[sympy.Expr, sympy.Expr]:
    """The rate at each node; and its total, summed from boundary fluxes and sources instead."""
    rest = balance.change / constant_divisor(balance)
    change = net = sympy.S.Zero
    advected: dict[sympy.Expr, sympy.Expr] = {}
    for x in sorted(balance.positions, key=space.positions.index):
        variables = sloped_variables(balance, x)
        curvature = space.curvatures[space.positions.index(x)] or 0
        transport = split_transport(balance.label, rest, variables, x, curvature)
        rest = transport.rest
        if transport.conductances:
            flux = sympy.Add(*(k * v.diff(x) for v, k in transport.conductances.items()))
            direction = space.directions[variables[0], x]
            change += space.apply("divergence", direction, x, space.field(flux, {})) / extent(x)
            for end in _ENDS[space.curvatures[space.positions.index(x)] is not None :]:
                through = space.field(space.boundaries[x, end].with_slopes(flux), {x: end})
                change += space.apply("flux", end, x, through) / extent(x)
                across = _volume_sum(space, through, balance.positions - {x})
                net += (2 * end - 1) * across / extent(x)
        if x in limited:
            advected |= {v.diff(x): _limited_gradient(space, smoother, v, x) for v in variables}
    sources = space.field(rest.xreplace(advected), {})
    divisor = space.field(balance.divisor / constant_divisor(balance), {})
    change = (change + sources) / divisor
    if divisor != 1:
        return change, _volume_sum(space, change, balance.positions)
    return change, net + _volume_sum(space, sources, balance.positions)


def _limited_gradient(
    space: Space, smoother: Smoother, variable: sympy.Expr, x: sympy.Symbol
) -> sympy.Expr:
    """Upwind differences of values that van Albada's limiter reconstructs at the faces."""
    direction = space.directions[variable, x]
    behind = space.gradient(variable, x)
    ahead = space.apply("shift", direction, x, behind)
    flat = _FLAT * smoother.size(space.field(variable, {})) / extent(x)
    slope = LimitedSlope(behind / flat, ahead / flat) * flat
    return behind + (slope - space.apply("shift", -direction, x, slope)) / 2


class LimitedSlope(SpecialFunction):
    """A mean of two slopes that vanishes at an extremum."""

    nargs = 2

    @classmethod
    def compute(cls, math: Any, *arguments: Any) -> Any:
        a, b = arguments
        return math.fmax(a * b, 0) * (a + b) / (a * a + b * b + 1)
