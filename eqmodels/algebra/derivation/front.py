"""What the balance alone says of a bed: retardation, front velocity and stoichiometric time."""

from dataclasses import dataclass

import sympy

from eqmodels.algebra.derivation.balance import Balance, find_balance
from eqmodels.algebra.derivation.elimination import Solved, eliminate
from eqmodels.algebra.derivation.outlet import other_output, state_bed_alone
from eqmodels.algebra.derivation.rest import Rest, state_rest
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.simplification import readable
from eqmodels.algebra.derivation.system import FlatSystem
from eqmodels.algebra.derivation.units import quotient
from eqmodels.algebra.derivation.worksheet import Worksheet, equal
from eqmodels.algebra.normal_form import is_zero
from eqmodels.symbolic.symbols import Variable, join_name, redeclare


@dataclass(frozen=True)
class Wave:
    """The change of a bed from its `start` to `rest` with the feed, for one solute."""

    balance: Balance
    start: Solved
    rest: Rest
    fed: Solved
    length: sympy.Expr

    @property
    def step(self) -> sympy.Expr:
        """The rise in concentration."""
        return self.balance.feed - self.start[self.balance.c]

    @property
    def rise(self) -> sympy.Expr:
        """What the balance holds at rest with the feed, less what it held at the start."""
        last = self.balance.held.xreplace(self.rest.values).xreplace(self.fed)
        return last - self.balance.at(self.start)

    @property
    def gains(self) -> list[sympy.Expr]:
        """The rise of each term of what the bed holds."""
        rises = self.balance.rises(self.start)
        return [each.xreplace(self.rest.values).xreplace(self.fed) for each in rises]

    @property
    def slowness(self) -> sympy.Expr:
        """One over the front's velocity."""
        scale = self.balance.liquid or 1
        return scale * sympy.Add(*(readable(each / (self.step * scale)) for each in self.gains))

    @property
    def arrival(self) -> sympy.Expr:
        """The stoichiometric time."""
        return self.length * self.slowness

    @property
    def implicit(self) -> list[sympy.Eq]:
        """The equations of an implicit isotherm, at the feed."""
        return [equal(each.xreplace(self.fed), 0) for each in self.rest.implicit]


def derive_front(sheet: Worksheet, system: FlatSystem) -> list[Wave]:
    """The results of the balances. Returns the change of each solute."""
    fluid = system.differentiated(system.bed)
    balances = [find_balance(sheet, system, c) for c in fluid]
    rest = state_rest(sheet, system, fluid)
    stored = [v for v in system.variables if v in fluid or any(b.held.has(v) for b in balances)]
    start, fed = system.start(stored), {each.c: each.feed for each in balances}
    for v in (v for v in system.variables if v not in (*fluid, *rest.values)):
        fed[v] = redeclare(v, base_name=sheet.name(f"{v.declaration.base_name}_feed"), latex="")
    lower, upper = system.bed.declaration.extent
    if upper.is_infinite:
        raise NotDerivable(f"the bed along {system.bed} has no end.")
    waves = [Wave(each, start, rest, fed, upper - lower) for each in balances]
    if any(wave.step == 0 for wave in waves):
        raise NotDerivable("the feed is what the bed holds already.")
    if len(waves) == 1:
        _retardation(sheet, system, balances[0], rest)
        _velocity(sheet, system, waves[0])
    for each in balances:
        end = upper if each.direction > 0 else lower
        if other := other_output(system, each.c, end, each.feed):
            state_bed_alone(sheet, system, end, other)
            break
    _stoichiometric_times(sheet, system, waves)
    return waves


def _retardation(sheet: Worksheet, system: FlatSystem, balance: Balance, rest: Rest) -> None:
    c, t = balance.c, system.t
    if balance.liquid == 0:
        sheet.notes.append("No retardation factor: the balance has no term for the liquid alone.")
        return
    terms = sympy.Add.make_args(balance.held.xreplace(rest.values))
    value = sympy.Add(*(readable(rest.slope(term, c) / balance.liquid) for term in terms))
    rates = {system.d(v, t): rest.slope(rest.values.get(v, v), c) for v in system.variables}
    storage = system.rate_of(balance.held).xreplace(rates).xreplace(rest.values)
    retardation = sheet.variable("retardation")
    sheet.prove(
        "By the chain rule, each concentration moves slower than the liquid by this factor.",
        equal(retardation, value),
        [storage - value * balance.liquid],
    )
    definitions = [equal(retardation, value), *(equal(each, 0) for each in rest.implicit)]
    outputs = {"retardation": retardation}
    sheet.keep_formula("retardation", "the retardation factor", definitions, outputs, [c])


def _velocity(sheet: Worksheet, system: FlatSystem, wave: Wave) -> None:
    t, z, balance = system.t, system.bed, wave.balance
    velocity = sheet.variable("front_velocity", quotient(z.declaration.unit, t.declaration.unit))
    c_z = system.d(balance.c, z)
    level = balance.direction * (balance.c - velocity * balance.held) - balance.spread * c_z
    # In a front that travels at this velocity, each rate is a multiple of the slope.
    travelling = {
        system.d(v, t): -balance.direction * velocity * system.d(v, z) for v in system.variables
    }
    slope = system.slope_of(level, z)
    sheet.prove(
        "In a front that travels steadily, the sum of the equations is the slope of one quantity.",
        equal(sympy.Derivative(system.restored(level), z), 0),
        [balance.law.xreplace(travelling) - slope],
    )
    definition = equal(velocity, 1 / wave.slowness)
    jump = wave.step - velocity * wave.rise
    sheet.prove(
        "That quantity is the same at rest behind the front as ahead of it. For a front that "
        "spreads, this gives the velocity of its centre.",
        definition,
        [jump.xreplace({velocity: definition.rhs})],
    )
    definitions, outputs = [definition, *wave.implicit], {"front_velocity": velocity}
    sheet.keep_formula("front_velocity", "the velocity of the front", definitions, outputs)


def _stoichiometric_times(sheet: Worksheet, system: FlatSystem, waves: list[Wave]) -> None:
    t, z = system.t, system.bed
    definitions, outputs, residuals = [], {}, []
    for wave in waves:
        balance = wave.balance
        name = join_name(sheet.name("stoichiometric_time"), solute_of(balance.c, len(waves)))
        time = Variable(name, t.declaration.unit, domain="real")
        outputs[join_name("stoichiometric_time", solute_of(balance.c, len(waves)))] = time
        definitions.append(equal(time, wave.arrival))
        flux = balance.direction * balance.c - balance.spread * system.d(balance.c, z)
        residuals.append(balance.law - system.rate_of(balance.held) - system.slope_of(flux, z))
        residuals.append(wave.step * definitions[-1].rhs - wave.length * wave.rise)
    is_open = not all(_is_closed(system, wave.balance) for wave in waves)
    sheet.prove(
        "Integrate the balance over the bed and over time. By the stoichiometric time, the feed "
        "has brought what the bed holds at rest.",
        sympy.Tuple(*definitions),
        residuals,
        ["no solute enters or leaves by dispersion"] if is_open else [],
    )
    definitions += waves[0].implicit
    sheet.keep_formula("stoichiometric_time", "the mean breakthrough time", definitions, outputs)


def _is_closed(system: FlatSystem, balance: Balance) -> bool:
    """Whether the conditions let just the feed in at the inlet, and just c out at the outlet."""
    c, slope = balance.c, system.d(balance.c, system.bed)
    inlet = system.bed.declaration.extent[0 if balance.direction > 0 else 1]
    closed = set()
    for condition in system.conditions(system.bed):
        solved, _ = eliminate([system.flat_condition(condition)], [slope])
        carried = balance.feed if condition.point == inlet else c
        flux = c - balance.direction * balance.spread * solved.get(slope, slope)
        if is_zero(flux - carried):
            closed.add(condition.point)
    return balance.spread == 0 or len(closed) == 2


def solute_of(c: sympy.Expr, count: int) -> str | None:
    """What tells a solute's results from those of the others, of `count` solutes in all."""
    return c.declaration.component or (c.name if count > 1 else None)
