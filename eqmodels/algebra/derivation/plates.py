"""What the moments say of a bed: its plate height, van Deemter's equation and a lumped rate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy

from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.simplification import grouped
from eqmodels.algebra.derivation.system import FlatSystem
from eqmodels.algebra.derivation.units import is_rate, quotient, squared
from eqmodels.algebra.derivation.worksheet import Worksheet, equal
from eqmodels.algebra.linear.fractions import coefficients
from eqmodels.algebra.linear.kernels import Growth, elementary, lowered
from eqmodels.algebra.linear.series import scaled_limit
from eqmodels.algebra.linear.transfer import Response, transfer_function
from eqmodels.algebra.signs import sign
from eqmodels.symbolic.clauses import Range, at
from eqmodels.symbolic.dimensions import dimension_of
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import kind_of, redeclare


class Moments(NamedTuple):
    """Those of one response, in terms of kernels."""

    area: sympy.Expr
    mean: sympy.Expr
    variance: sympy.Expr


def moments_of(response: Response) -> Moments:
    """From the first three coefficients of the response's series."""
    series = response.series
    if series.lowest_power() != 0:
        raise NotDerivable("after a step, its output grows without end or returns to its start.")
    mean = lowered(-series[1] / series[0])
    return Moments(series[0], mean, lowered(2 * series[2] / series[0] - mean**2))


@dataclass(frozen=True)
class Flow:
    """`c_t + speed*c_z = dispersion*c_zz + ...`. Results show `velocity` for the `parameter` that
    sets the flow. Without a single bed, all is empty.
    """

    c: Any = None
    z: Any = None
    speed: sympy.Expr = sympy.S.Zero
    dispersion: sympy.Expr = sympy.S.Zero
    parameter: Any = None
    velocity: Any = None
    definitions: tuple[sympy.Eq, ...] = ()

    def in_velocity(self, value: sympy.Expr) -> sympy.Expr:
        """The value in terms of the velocity, and of exponentials that decay."""
        for definition in self.definitions:
            value = value.xreplace(
                {self.parameter: self.parameter * self.velocity / definition.rhs}
            )
        rising = [f for f in value.atoms(Growth) if sign(elementary(f.args[0])) == 1]
        return lowered(value.xreplace({f: 1 / Growth(-f.args[0]) for f in rising}))

    def keep(
        self,
        sheet: Worksheet,
        name: str,
        description: str,
        outputs: Mapping[str, sympy.Eq],
        more: Sequence[sympy.Eq] = (),
        ranges: Sequence[Range] = (),
    ) -> None:
        """Record a result, with the velocity's definition if it needs that."""
        definitions = [*outputs.values(), *more]
        definitions += [d for d in self.definitions if any(e.has(d.lhs) for e in definitions)]
        used = sympy.Tuple(*definitions).free_symbols
        ranges = [each for each in ranges if each.expression.free_symbols <= used]
        named = {k: e.lhs for k, e in outputs.items()}
        sheet.keep_formula(name, description, definitions, named, ranges=ranges)


def flow_in(sheet: Worksheet, model: Model) -> Flow:
    """The flow along the model's bed, if it has just one."""
    system = FlatSystem(model)
    z, t = system.bed, system.t
    if z is None or len(fluid := system.differentiated(z)) != 1:
        return Flow()
    (c,) = fluid
    if (
        len({x for v in model.unknowns if len(v.args) == 2 for x in v.args} & {*system.positions})
        > 1
    ):
        return Flow()
    law = next(r for r in system.residuals if r.has(system.d(c, z)))
    holdup, carried, spread = (law.diff(system.d(c, *x)) for x in ([t], [z], [z, z]))
    if holdup == 0:
        return Flow(dispersion=spread)
    speed, dispersion = lowered(carried / holdup), lowered(-spread / holdup)
    size = speed * (sign(speed) or 1)
    drivers = [p for p in sorted(size.free_symbols, key=str) if is_rate(p)]
    if len(drivers) != 1 or lowered(size / drivers[0]).has(drivers[0]):
        return Flow(system.field(c), z, speed, dispersion)
    if dimension_of(drivers[0]) == dimension_of(size):
        return Flow(system.field(c), z, speed, dispersion, drivers[0], drivers[0])
    unit = quotient(z.declaration.unit, t.declaration.unit)
    velocity = sheet.variable("velocity", unit, "positive")
    return Flow(
        system.field(c), z, speed, dispersion, drivers[0], velocity, (equal(velocity, size),)
    )


def derive_plates(
    sheet: Worksheet,
    model: Model,
    output: str,
    moments: Moments,
    flow: Flow,
    stated: Mapping[str, sympy.Eq],
) -> None:
    """The results that need the outlet of a single bed."""
    if flow.z is None:
        return
    lower, upper = flow.z.declaration.extent
    end = upper if sign(flow.speed) != -1 else lower
    if upper.is_infinite or model.outputs[output] != flow.c.subs(flow.z, end):
        return
    mean, variance = stated["mean"], stated["variance"]
    height = sheet.variable("plate_height", flow.z.declaration.unit)
    definitions = {
        "plate_height": equal(height, (upper - lower) * variance.lhs / mean.lhs**2),
        "plates": equal(sheet.variable("plates"), mean.lhs**2 / variance.lhs),
    }
    if variance.rhs == 0:
        return
    sheet.state("Define the height and the number of plates.", sympy.Tuple(*definitions.values()))
    flow.keep(sheet, "plate_height", "the height of a plate", definitions, [mean, variance])
    if kind_of(upper) == "parameter":
        sheet.aside("No van Deemter equation", _van_deemter, moments, flow, upper)
        sheet.aside("No lumped rate", _lumped, model, output, moments, flow)


def _in_a_long_bed(value: sympy.Expr, length: sympy.Symbol) -> sympy.Expr:
    limit = scaled_limit(value, [length], +1)
    if limit is None:
        raise NotDerivable("the moments do not grow in proportion to the bed's length.")
    return limit


def _van_deemter(sheet: Worksheet, moments: Moments, flow: Flow, length: sympy.Symbol) -> None:
    if flow.velocity is None:
        raise NotDerivable("no single parameter sets the velocity.")
    exact = (length - flow.z.declaration.extent[0]) * moments.variance / moments.mean**2
    limit = _in_a_long_bed(exact, length)
    v = flow.velocity
    if kind_of(v) == "parameter":
        v = redeclare(v, kind="variable", default=None, typical=None, known=False)
    limit = limit.xreplace({flow.velocity: v})
    unit, time = flow.z.declaration.unit, sheet.time_unit
    height = sheet.variable("plate_height", unit)
    above, below = lowered(limit * v).as_numer_denom()
    terms = {n - 1: lowered(weight / below) for (n,), weight in coefficients(above, [v]).items()}
    value, constants = elementary(grouped(limit)), {}
    if max(terms, default=0) <= 1 and not any(weight.has(v) for weight in terms.values()):
        value = sympy.S.Zero
        spread = quotient(squared(unit), time)
        for name, power, own in (("A", 0, unit), ("B", -1, spread), ("C", 1, time)):
            weight = elementary(grouped(terms.get(power, sympy.S.Zero)))
            constants[name] = equal(sheet.variable(name, own), weight)
            value += constants[name].lhs * v**power
    definitions = {"plate_height": equal(height, value)} | constants
    sheet.prove(
        "In a long bed the ends no longer count, which leaves van Deemter's equation.",
        sympy.Tuple(*definitions.values()),
        [value.xreplace({e.lhs: e.rhs for e in constants.values()}) - elementary(limit)],
        ["a long bed"] if lowered(exact).has(length) else [],
    )
    outputs = {name: each.lhs for name, each in definitions.items()}
    description = "the height of a plate against the velocity"
    sheet.keep_formula("van_deemter", description, definitions.values(), outputs, [v])


def _lumped(sheet: Worksheet, model: Model, output: str, moments: Moments, flow: Flow) -> None:
    """The bed with one linear driving force that has the same mean and variance."""
    length = flow.z.declaration.extent[1]
    speed, dispersion = flow.in_velocity(abs(flow.speed)), flow.in_velocity(flow.dispersion)
    if moments.area.has(Growth) or len(model.inputs) > 1:
        raise NotDerivable("the bed does not give back just what one feed brings.")
    retardation = lowered(speed * _in_a_long_bed(moments.mean / length, length))
    growth = _in_a_long_bed(moments.variance / length, length)
    kinetic = lowered(speed * growth / 2 - dispersion * retardation**2 / speed**2)
    if kinetic == 0 or retardation == 1:
        raise NotDerivable("the sorbent is at equilibrium.")
    delay = lowered(kinetic / (retardation - 1))
    in_series = sympy.Add(*(elementary(grouped(part)) for part in _resistances(delay)))
    back = {each.lhs: each.rhs for each in flow.definitions}
    capacity = elementary(grouped(retardation - 1))
    bed = _lumped_bed(sheet, model, output, flow, capacity.xreplace(back), in_series.xreplace(back))
    response = transfer_function(bed).response(output, next(iter(bed.inputs), None))
    matched = [elementary(flow.in_velocity(each)) for each in moments_of(response)]
    rate = equal(sheet.variable("lumped_rate", quotient("", sheet.time_unit)), 1 / in_series)
    sheet.prove(
        "A bed with one linear driving force at this rate has the same mean and variance. "
        "Verify by its own transfer function.",
        sympy.Tuple(rate, *bed.equations),
        [new - elementary(old) for new, old in zip(matched[1:], moments[1:], strict=True)],
    )
    flow.keep(sheet, "lumped_rate", "the rate that matches the variance", {"lumped_rate": rate})
    sheet.keep("lumped", bed, "a linear driving force with the same mean and variance")


def _resistances(total: sympy.Expr) -> list[sympy.Expr]:
    """A sum of resistances, as the parts that go when each rate is made infinite."""
    parts = []
    for rate in sorted(filter(is_rate, total.free_symbols), key=str):
        rest = scaled_limit(total, [rate], +1) if kind_of(rate) == "parameter" else None
        if rest is not None:
            parts.append(total - rest)
            total = rest
    return [*parts, total]


def _lumped_bed(
    sheet: Worksheet, model: Model, output: str, flow: Flow, capacity: sympy.Expr, delay: sympy.Expr
) -> Model:
    c, z, t = flow.c, flow.z, model.time
    held = redeclare(c, base_name=sheet.name("sorbed"), latex="", description="per liquid volume")
    transport = c.diff(t) + flow.speed * c.diff(z) + held.diff(t)
    equations = {
        "bed": equal(transport, flow.dispersion * c.diff(z, 2)),
        "driving force": equal(held.diff(t), (capacity * c - held) / delay),
    }
    ends = [each for each in model.conditions if each.coordinate == z]
    conditions = [*ends, at(t, 0, equal(c, 0)), at(t, 0, equal(held, 0))]
    return Model(equations, conditions, {output: model.outputs[output]})
