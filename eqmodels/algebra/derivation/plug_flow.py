"""A bed in plug flow whose rate is linear in the concentration and in the loading.

Whatever it is called and however it is written, such a model is one problem with one constant.
"""

from dataclasses import dataclass

import sympy

from eqmodels.algebra.derivation.elimination import Solved, eliminate
from eqmodels.algebra.derivation.fields import value_at
from eqmodels.algebra.derivation.regions import Front, Solution
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.simplification import readable
from eqmodels.algebra.derivation.system import FlatSystem
from eqmodels.algebra.derivation.worksheet import Worksheet, equal, equations, positive
from eqmodels.algebra.normal_form import is_zero
from eqmodels.algebra.signs import sign
from eqmodels.symbolic.printing import text


@dataclass(frozen=True)
class PlugFlow:
    """`delay*c_t + c_z + capacity*q_t = 0` and `q_t = on*c - crowding*c*q - off*q`.

    Here `c` and `q` are counted from their values at the start.
    """

    system: FlatSystem
    c: sympy.Expr
    q: sympy.Expr
    others: Solved
    start: Solved
    inlet: sympy.Expr
    feed: sympy.Expr
    delay: sympy.Expr
    capacity: sympy.Expr
    on: sympy.Expr
    crowding: sympy.Expr
    off: sympy.Expr

    @property
    def outlet(self) -> sympy.Expr:
        """The other end of the bed."""
        return next(end for end in self.system.bed.declaration.extent if end != self.inlet)

    @property
    def step(self) -> sympy.Expr:
        """The rise in concentration at the inlet."""
        return self.feed - self.start[self.c]

    @property
    def rate(self) -> sympy.Expr:
        """How fast the sorbent at the inlet comes to rest."""
        return readable(self.off + self.crowding * self.step)

    @property
    def separation(self) -> sympy.Expr:
        """The separation factor: 0 for irreversible binding and 1 for a linear isotherm."""
        return readable(self.off / self.rate)

    @property
    def saturation(self) -> sympy.Expr:
        """The rise in loading once the bed is at rest with the feed."""
        return readable(self.on * self.step / self.rate)

    def units(self, z: sympy.Expr) -> sympy.Expr:
        """The number of transfer units from the inlet to `z`."""
        return readable(self.on * self.capacity * (z - self.inlet))

    def contact(self, z: sympy.Expr) -> sympy.Expr:
        """The time since the first of the feed reached `z`."""
        return self.system.t - readable(self.delay * (z - self.inlet))

    def solution(self, x: sympy.Expr, y: sympy.Expr) -> Solution:
        """Every variable, where concentration and loading have risen by the fractions x and y."""
        c, q, start = self.c, self.q, self.start
        values = {c: start[c] + self.step * x, q: start[q] + self.saturation * y}
        values |= {v: value.xreplace(values) for v, value in self.others.items()}
        return {self.system.field(v): value for v, value in values.items()}

    def fronts(self) -> list[Front]:
        """The first of the feed, ahead of which the bed is as it started."""
        untouched = self.solution(sympy.S.Zero, sympy.S.Zero)
        return [Front(self.contact(self.system.bed), untouched)] if self.delay != 0 else []


def recognise(system: FlatSystem) -> PlugFlow:
    """The model in the form of `PlugFlow`; `NotDerivable` says what stands in the way."""
    t, z = system.t, system.bed
    if system.differentiated(z, z):
        raise NotDerivable(
            f"it has a second derivative along {z} (dispersion). Assume that its factor is zero. "
            "If the bed is linear and at equilibrium, you may instead assume an infinite length."
        )
    fluid = system.differentiated(z)
    if len(fluid) != 1:
        raise NotDerivable(f"{len(fluid)} variables flow along {z}, and only one may.")
    states, solved = system.rate_form(fluid)
    if len(states) != 1:
        raise NotDerivable(
            f"the sorbent has {len(states)} rate laws, and an exact solution needs just one."
        )
    c, q = fluid[0], states[0]
    rate, slope = solved[system.d(q, t)], solved[system.d(c, z)]
    start = system.start([c, q])
    on, crowding, off = _rate_constants(system, rate, start)
    delay = readable(-slope.diff(system.d(c, t)))
    capacity = readable(-(slope + delay * system.d(c, t)) / rate)
    capacity = capacity if system.is_constant(capacity) else sympy.cancel(capacity)
    if not system.is_constant(sympy.Tuple(delay, capacity)) or capacity == 0:
        raise NotDerivable(
            "the liquid must flow at a constant velocity and lose just what the sorbent takes up."
        )
    inlet, feed = inlet_of(system, c)
    if is_zero(feed - start[c]) or (crowding == 0 and off == 0):
        raise NotDerivable("the feed is what the bed holds already, or the sorbent never fills.")
    others = {v: solved[v] for v in system.variables if v in solved}
    return PlugFlow(system, c, q, others, start, inlet, feed, delay, capacity, on, crowding, off)


def _rate_constants(system: FlatSystem, rate: sympy.Expr, start: Solved) -> list[sympy.Expr]:
    (c, c0), (q, q0) = start.items()
    shown = text(system.restored(readable(rate)))
    not_linear = NotDerivable(f"the rate {shown} is not linear in each of {c} and {q}.")
    if any(each.has(c, q) for each in rate.atoms(sympy.Abs, sympy.sign)):
        raise not_linear
    slopes = [rate.diff(c), -rate.diff(c, q), -rate.diff(q)]
    on, crowding, off = (readable(each.xreplace(start)) for each in slopes)
    bilinear = on * (c - c0) - crowding * (c - c0) * (q - q0) - off * (q - q0)
    constants = sympy.Tuple(on, crowding, off)
    if not system.is_constant(constants) or not is_zero(rate - rate.xreplace(start) - bilinear):
        raise not_linear
    if not is_zero(rate.xreplace(start)):
        raise NotDerivable("the bed does not start at rest.")
    return [on, crowding, off]


def inlet_of(system: FlatSystem, c: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """Where the liquid enters, and the concentration that a bed at rest has there."""
    for condition in system.conditions(system.bed):
        residual = system.flat_condition(condition)
        for derivative in system.derivatives(residual):
            residual = value_at(residual, derivative, sympy.S.Zero)
        solved, _ = eliminate([residual], [c])
        if c in solved and system.is_constant(solved[c]):
            return condition.point, readable(solved[c])
    raise NotDerivable(f"no condition gives {c} a constant value at the inlet.")


def state_standard_form(sheet: Worksheet, bed: PlugFlow) -> tuple[sympy.Symbol, ...]:
    """Scale the model to `X_N + Y_T = 0`. Returns the symbols N, T, X, Y and r."""
    system, t, z = bed.system, bed.system.t, bed.system.bed
    if sign(bed.units(bed.outlet)) == -1 or sign(bed.rate) == -1:
        raise NotDerivable("the solution grows without bound. Check the signs in the equations.")
    n, tau, x, y, r = (sympy.Symbol(sheet.name(name), positive=True) for name in "NTXYr")
    scaled = {
        n: bed.units(z),
        tau: bed.rate * bed.contact(z),
        x: (bed.c - bed.start[bed.c]) / bed.step,
        y: (bed.q - bed.start[bed.q]) / bed.saturation,
    } | ({r: bed.separation} if bed.off != 0 else {})
    sheet.state(
        "Count depth in transfer units, and time from the arrival of the feed at each depth.",
        equations(scaled),
        positive(bed.units(bed.outlet), bed.rate),
    )
    # In the original equations, X and Y take the slopes that the standard form gives them.
    exchange = x * (1 - y) - bed.separation * y * (1 - x)
    x_t, y_n = sympy.Dummy(real=True), sympy.Dummy(real=True)
    values = {system.flat(v): value for v, value in bed.solution(x, y).items()}
    for v, value in list(values.items()):
        by_n = -value.diff(x) * exchange + value.diff(y) * y_n
        by_t = value.diff(x) * x_t + value.diff(y) * exchange
        values |= {
            system.d(v, s): by_n * scaled[n].diff(s) + by_t * scaled[tau].diff(s) for s in (t, z)
        }
    big_x, big_y = (sympy.Function(each.name)(n, tau) for each in (x, y))
    law = x * (1 - y) - (r if bed.off != 0 else 0) * y * (1 - x)
    sheet.prove(
        f"The model becomes this, with {x} = 1 at {n} = 0 and {y} = 0 at {tau} = 0.",
        sympy.Tuple(equal(big_x.diff(n) + big_y.diff(tau), 0), equal(big_y.diff(tau), law)),
        [residual.xreplace(values) for residual in system.residuals],
    )
    return n, tau, x, y, r
