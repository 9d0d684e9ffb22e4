"""A model's balances as equations between fields: `d(stored)/dt = change` at every node."""

from dataclasses import dataclass

import sympy

from eqmodels.solvers.discretisation.clock import Clock
from eqmodels.solvers.discretisation.fields import Domain, Fields
from eqmodels.solvers.discretisation.pieces import Variant
from eqmodels.solvers.discretisation.rates import nodal_rate, volume_sum
from eqmodels.solvers.discretisation.smoothing import Smoother
from eqmodels.solvers.discretisation.space import Space
from eqmodels.solvers.discretisation.switches import without_impulses
from eqmodels.solvers.discretisation.windows import lookouts
from eqmodels.symbolic.balances import Balance, SolvableForm
from eqmodels.symbolic.conditions import sloped_variables
from eqmodels.symbolic.structure import linear_parts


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
    principal: int  # how many of these, from the first, every solve observes
    smoother: Smoother
    clock: Clock


def discretise(
    form: SolvableForm,
    observed: dict[str, sympy.Expr],
    principal: int,
    limited: frozenset[sympy.Symbol],
    audited: bool,
    variant: Variant,
) -> Equations:
    """The field equations. Along `limited` coordinates, advection gets a slope limiter.

    The first so many of the `observed` are the `principal` output.

    If `audited`, each balance gets a ledger: an unknown that starts at what is held, and adds what
    crosses the boundaries and what the sources give. It is observed as `ledger n`, beside `held n`.
    """
    space = Space(form, variant)
    signs = {
        field: sympy.Dummy(**variable.declaration.domain.assumptions())
        for variable, field in space.unknowns.items()
    }
    smoother = Smoother(space.fields, signs)
    for count in (1, None):  # a variable's own balance decides before the others
        for balance in form.balances:
            _set_directions(space, balance, count)
    unknowns: dict[sympy.Symbol, sympy.Expr | None] = {f: x for x, f in space.unknowns.items()}
    watched = {name: space.field(value, {}) for name, value in observed.items()}
    rows = []
    for number, balance in enumerate(form.balances):
        rate = nodal_rate(space, smoother, balance, limited)
        domain = tuple(sorted(space.positions.index(x) for x in balance.positions))
        if balance.stored is None:
            rows.append(Row(balance.label, domain, rate.change))
            continue
        stored = space.field(balance.stored, {})
        start = space.field(balance.conditions[form.time, sympy.S.Zero], {})
        rows.append(
            Row(balance.label, domain, rate.change, stored, start, space.unknowns[balance.owner])
        )
        if audited:
            ledger = space.fields.new(())
            unknowns[ledger] = None
            held = volume_sum(space, rate.capacity * stored, balance.positions)
            start = ledger - held
            rows.append(Row(balance.label, (), rate.net, ledger, start, ledger, is_ledger=True))
            watched |= {f"ledger {number}": ledger, f"held {number}": held}
    smoother.is_used |= space.clock.is_rounded
    rates = [row.change for row in rows if not row.is_ledger]
    first = dict(list(watched.items())[:principal])
    first |= lookouts(rates, space, smoother)
    return Equations(
        space.fields,
        space.positions,
        [space.axis(x).curvature for x in space.positions],
        [_outflow(space, x) for x in space.positions],
        [space.axis(x).nodes for x in space.positions],
        unknowns,
        rows,
        first | watched,
        len(first),
        smoother,
        space.clock,
    )


def _set_directions(space: Space, balance: Balance, count: int | None) -> None:
    """Gradients look upstream: to the end with the only condition, or against the advection."""
    for x in balance.positions:
        variables = sloped_variables(balance, x)
        ends = [point for coordinate, point in balance.conditions if coordinate == x]
        for variable in variables[:count]:
            if len(ends) == 1:
                backwards = ends[0] == x.declaration.extent[1]
            else:
                change = without_impulses(balance.change / balance.divisor)
                parts = linear_parts(change, variable.diff(x))
                is_particle = space.axis(x).curvature is not None
                backwards = bool(parts and parts[0].is_nonnegative and not is_particle)
            space.directions.setdefault((variable, x), -1 if backwards else 1)


def _outflow(space: Space, x: sympy.Symbol) -> int:
    directions = {direction for (_, along), direction in space.directions.items() if along == x}
    is_bed = space.axis(x).curvature is None
    return sum(directions) if is_bed else 0
