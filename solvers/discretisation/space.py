"""A model's expressions as fields: derivatives, integrals and boundary values become operators."""

from collections.abc import Mapping

import sympy
from sympy.core.function import AppliedUndef

from eqmodels.solvers.discretisation.axis import Axis
from eqmodels.solvers.discretisation.boundaries import boundary_of
from eqmodels.solvers.discretisation.clock import Choice, Clock, Ramp, line_of
from eqmodels.solvers.discretisation.fields import Domain, Fields, elapsed
from eqmodels.solvers.discretisation.fluxes import curvature_of
from eqmodels.solvers.discretisation.pieces import Variant
from eqmodels.solvers.discretisation.reversal import REVERSED
from eqmodels.solvers.discretisation.smoothing import SMOOTHING
from eqmodels.solvers.discretisation.switches import (
    JUMPS,
    KINKS,
    SAWS,
    as_stairs,
    has_variables,
    without_impulses,
)
from eqmodels.symbolic.balances import SolvableForm, variables_in
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.structure import free_positions, order_in
from eqmodels.symbolic.symbols import is_time, kind_of
from eqmodels.symbolic.traversal import free_symbols_in, replaced

Points = Mapping[sympy.Symbol, sympy.Expr]  # the place of each fixed coordinate, from 0 to 1

ENDS = (sympy.S.Zero, sympy.S.One)
_FIRST_INSTANT = SMOOTHING**3  # in seconds


class Space:
    """Translates expressions. `directions` says which way each coordinate's gradient looks."""

    def __init__(self, form: SolvableForm, variant: Variant) -> None:
        self.form, self._ramped = form, variant.ramped
        self.fields = Fields()
        self.clock = Clock()
        self._translated: dict[tuple[sympy.Basic, frozenset], sympy.Basic] = {}
        over = [x.declaration.over[1:] for x in form.unknowns]
        depth = {x: max(o.index(x) for o in over if x in o) for o in over for x in o}
        self.positions = sorted(depth, key=lambda x: (depth[x], str(x)))
        pieces = {each.x: each for each in variant.pieces}
        self._axes = {}
        for number, x in enumerate(self.positions):
            curvature = curvature_of(form, x)
            turns = variant.is_reversible and curvature is None and depth[x] == 0
            self._axes[x] = Axis(x, self.fields.new((number,)), curvature, pieces.get(x), turns)
        self.unknowns = {x: self.fields.new(self.domain(x)) for x in form.unknowns}
        self.boundaries = {
            (x, sympy.Integer(end)): boundary_of(form, x, point)
            for x in self.positions
            for end, point in enumerate(x.declaration.extent)
        }
        self.directions: dict[tuple[sympy.Expr, sympy.Symbol], int] = {}

    def axis(self, x: sympy.Symbol) -> Axis:
        """The geometry of a position."""
        if x not in self._axes:
            raise ModelError(f"No variable is over {x}, so nothing can be taken along it.")
        return self._axes[x]

    def domain(self, expression: sympy.Expr) -> Domain:
        """The axes of an expression of the model."""
        return tuple(sorted(self.positions.index(x) for x in free_positions(expression)))

    def apply(self, name: str, argument: float, x: sympy.Symbol, field: sympy.Expr) -> sympy.Expr:
        """An operator along a coordinate. Its argument may depend on the direction of the flow."""
        if isinstance(argument, sympy.Expr) and argument.has(REVERSED):
            ahead, back = (self.apply(name, argument.subs(REVERSED, i), x, field) for i in (0, 1))
            return (1 - REVERSED) * ahead + REVERSED * back
        return self.fields.apply(name, float(argument), self.positions.index(x), field)

    def field(self, node: sympy.Basic, points: Points) -> sympy.Basic:
        """The expression as a field, with some coordinates held at `points`."""
        key = node, frozenset(points.items())
        if key in self._translated:
            return self._translated[key]
        field = self._translate(node, points)
        if elapsed not in free_symbols_in(field):  # the clock must hear of each reading of the time
            self._translated[key] = field
        return field

    def _translate(self, node: sympy.Basic, points: Points) -> sympy.Basic:
        if node == self.form.time:
            return self.clock.now()
        if kind_of(node) == "input":
            level, slope = line_of(node.declaration.name)
            return level + slope * elapsed
        if kind_of(node) == "parameter" and node.name in self._ramped:
            return Ramp(node, line_of(node.name)[1] * elapsed)
        if kind_of(node) == "coordinate":
            return self.axis(node).coordinate(points.get(node, self.axis(node).nodes))
        if isinstance(node, AppliedUndef):
            return self._variable(*self._located(node, points))
        if isinstance(node, sympy.Derivative):
            return self._derivative(node, points)
        if isinstance(node, sympy.Subs):
            pairs = zip(node.variables, node.point, strict=True)
            return self.field(node.expr, {**points, **{x: self.axis(x).place(p) for x, p in pairs}})
        if isinstance(node, sympy.Integral):
            return self._integral(node, points)
        if isinstance(node, sympy.Sum):
            return node.func(self.field(node.function, points), *node.limits)
        if isinstance(node, SAWS):
            return self.field(as_stairs(node), points)
        if isinstance(node, JUMPS) and not has_variables(node):
            return self._switch(node, points)
        if isinstance(node, KINKS) and self._is_timed(node) and not has_variables(node):
            return self._kink(node, points)
        if node.is_Pow and self._is_singular_at_the_start(node):
            return self._rounded_at_the_start(node, points)
        if node.is_Pow and node.exp.is_negative and _is_given_along_a_coordinate(node.base):
            return self._rebuilt_without_overflow(node, points)
        return self._rebuilt(node, points)

    def _is_singular_at_the_start(self, power: sympy.Pow) -> bool:
        """Whether it is like `(k*t)**-h`."""
        if power.exp.is_nonnegative or power.exp.is_integer or has_variables(power):
            return False
        return power.base.as_independent(self.form.time, as_Add=False)[1] == self.form.time

    def _rounded_at_the_start(self, power: sympy.Pow, points: Points) -> sympy.Expr:
        """The rate of fractal-like kinetics is infinite at first, but its integral is not.

        So `t**p` becomes the slope of `t*(t + instant)**p / (p + 1)`, which keeps that integral.
        """
        self.clock.is_rounded = True
        now, p = self.field(power.base, points), self.field(power.exp, points)
        instant = self.field(power.base / self.form.time, points) * _FIRST_INSTANT
        rounded = (now + instant) ** (p - 1) * (now + instant / (p + 1))
        return Choice(p, now**p, Choice(p + 1, rounded, now**p))

    def _rebuilt(self, node: sympy.Basic, points: Points) -> sympy.Basic:
        arguments = [self.field(argument, points) for argument in node.args]
        return node if arguments == list(node.args) else node.func(*arguments)

    def _rebuilt_without_overflow(self, node: sympy.Pow, points: Points) -> sympy.Expr:
        """Far from a steep step like `1/(1 + exp(z/w))`, its slope would be infinity times zero."""
        base = node.base.rewrite(sympy.exp) if isinstance(node.base, sympy.cosh) else node.base
        factors, exponents = [], []
        for term in sympy.Add.make_args(base):
            factor, growth = term.as_independent(sympy.exp, as_Add=False)
            if growth != 1 and not isinstance(growth, sympy.exp):
                return self._rebuilt(node, points)
            factors.append(self.field(factor, points))
            exponents.append(self.field(growth.args[0], points) if growth != 1 else sympy.S.Zero)
        if not any(exponents):
            return self._rebuilt(node, points)
        largest, power = sympy.Max(*exponents, evaluate=False), self.field(node.exp, points)
        scaled = [k * sympy.exp(u - largest) for k, u in zip(factors, exponents, strict=True)]
        return sympy.Add(*scaled) ** power * sympy.exp(power * largest)

    def _is_timed(self, node: sympy.Basic) -> bool:
        return any(is_time(x) or x.name in self._ramped for x in free_symbols_in(node))

    def _kink(self, node: sympy.Expr, points: Points) -> sympy.Expr:
        """A bend in time takes one branch for a whole segment, up to its very ends."""
        branches = [self.field(argument, points) for argument in node.args]
        if self.fields.within(sympy.Tuple(*branches)) != [elapsed]:
            return node.func(*branches)
        if isinstance(node, sympy.Abs):
            return branches[0] * sympy.sign(self.clock.decided(branches[0]))
        chosen, *others = branches
        for other in others:
            gap = other - chosen if isinstance(node, sympy.Max) else chosen - other
            chosen = Choice(self.clock.decided(gap), other, chosen)
        return chosen

    def _switch(self, node: sympy.Basic, points: Points) -> sympy.Basic:
        """A given jump. A segment of time, or an end of a position, takes it from within."""
        if not self._is_timed(node):
            inside = {x: self.axis(x).inside(p) for x, p in points.items() if p in ENDS}
            return self._rebuilt(node, {**points, **inside})
        was_read = self.clock.is_read
        switch = self._rebuilt(node, points)
        if self.fields.within(switch) != [elapsed]:
            return switch
        self.clock.is_read = was_read
        return self.clock.decided(switch)

    def _located(self, applied: sympy.Expr, points: Points) -> tuple[sympy.Expr, Points]:
        variable = applied.declaration.symbol()
        own = {x: points[x] for x in variable.args if x in points}
        for x, point in zip(variable.args[1:], applied.args[1:], strict=True):
            if x != point:
                own[x] = self.axis(x).place(point)
        return variable, own

    def _fixed_value(
        self, variable: sympy.Expr, x: sympy.Symbol, end: sympy.Expr
    ) -> sympy.Expr | None:
        boundary = self.boundaries.get((x, end))
        return boundary.values.get(variable) if boundary else None

    def _variable(self, variable: sympy.Expr, points: Points) -> sympy.Expr:
        for x, point in points.items():
            if (value := self._fixed_value(variable, x, point)) is not None:
                return self.field(value, points)
        if variable not in self.form.definitions:
            return self._sampled(self.unknowns[variable], points)
        definition = without_impulses(self.form.definitions[variable])
        if self._diffuses_itself(variable, points):
            return self._sampled(self.field(definition, {}), points)
        return self.field(definition, points)

    def _diffuses_itself(self, variable: sympy.Expr, points: Points) -> bool:
        """Whether a defined variable's own nodes must give its value at these points.

        With `c = Max(h - 1, 0)`, the `c` of an extrapolated `h` can be above zero while that of
        every node is zero. Nothing would then diffuse inwards, on any grid.
        """
        is_transported = any(
            balance.transported.get(x) == variable and order_in(balance.change, x) == 2
            for balance in self.form.balances
            for x in points
        )
        used = variables_in([variable], self.form.definitions) if is_transported else []
        fixed = [self._fixed_value(y, x, point) for y in used for x, point in points.items()]
        return is_transported and all(value is None for value in fixed)

    def _sampled(self, field: sympy.Expr, points: Points) -> sympy.Expr:
        for x in sorted(points, key=self.positions.index, reverse=True):
            field = self.apply("value", points[x], x, field)
        return field

    def _jump(self, expression: sympy.Expr, x: sympy.Symbol, end: sympy.Expr) -> sympy.Expr:
        """From the nodes' own value at an end to the one that a condition gives it."""
        used = variables_in([expression], self.form.definitions)
        if all(self._fixed_value(each, x, end) is None for each in used):
            return sympy.S.Zero
        own = self.apply("value", end, x, self.field(expression, {}))
        return self.field(expression, {x: end}) - own

    def difference(self, expression: sympy.Expr, x: sympy.Symbol, direction: int) -> sympy.Expr:
        """At the nodes, the derivative of an expression by the place on the grid."""
        slope = self.apply("gradient", direction, x, self.field(expression, {}))
        for end in ENDS:
            slope += self.apply("jump", end, x, self._jump(expression, x, end))
        return slope

    def per_length(self, difference: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
        """A derivative by the place on the grid, as one by the coordinate."""
        return difference / (self.axis(x).extent * self.axis(x).stretch)

    def gradient(self, variable: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
        """The slope of a variable at the nodes."""
        direction = self.directions.get((variable, x), 1)
        return self.per_length(self.difference(variable, x, direction), x)

    def _derivative(self, node: sympy.Derivative, points: Points) -> sympy.Expr:
        x = node.variables[0]
        if node.derivative_count > 1 or x not in self.positions or kind_of(node.expr) != "variable":
            raise ModelError(
                f"{text(node)} cannot be used where it stands. A time derivative or a second "
                "derivative belongs in the balance of its own variable, and inputs have none."
            )
        variable, points = self._located(node.expr, points)
        others = {other: point for other, point in points.items() if other != x}
        if x not in points:
            return self._sampled(self.gradient(variable, x), others)
        point = points[x]
        boundary = self.boundaries.get((x, point))
        if boundary and variable.diff(x) in boundary.slopes:
            return self.field(boundary.slopes[variable.diff(x)], points)
        slope = self.apply("slope", point, x, self.gradient(variable, x))
        is_downstream = point == (self.directions.get((variable, x), 1) > 0)
        if boundary and is_downstream and not self.axis(x).is_one_particle:
            # Here the one-sided gradient alone would not hold the value in place.
            penalty = self.apply("jump", point, x, self._jump(variable, x, point))
            slope += self.apply("slope", point, x, self.per_length(penalty, x))
        return self._sampled(slope, others)

    def _integral(self, node: sympy.Integral, points: Points) -> sympy.Expr:
        *inner, (x, *limits) = node.limits
        if kind_of(x) != "coordinate" or is_time(x) or len(limits) != 2:
            raise ModelError(
                f"{text(node)} must run between two points of a position. For an integral over "
                "time, add a variable whose derivative is the integrand."
            )
        integrand = sympy.Integral(node.function, *inner) if inner else node.function
        field = self.field(integrand, {other: p for other, p in points.items() if other != x})
        axis = self.axis(x)
        field *= self._between(axis, *limits)
        is_curved = axis.is_one_particle and axis.curvature
        if is_curved and replaced(field, {axis.nodes: sympy.S.Zero}) == 0:
            return axis.extent * self.apply("volume", 0, x, field / axis.nodes**axis.curvature)
        return axis.extent * self.apply("integral", 0, x, field * axis.stretch)

    @staticmethod
    def _between(axis: Axis, lower: sympy.Expr, upper: sympy.Expr) -> sympy.Expr:
        """At the nodes, 1 between two limits and 0 elsewhere; -1 if the limits are in reverse."""
        first, last = axis.place_in_bed(lower), axis.place_in_bed(upper)
        if (first, last) == ENDS:
            return sympy.S.One
        place = axis.turned(axis.nodes)
        return sympy.Heaviside(place - first) - sympy.Heaviside(place - last)


def _is_given_along_a_coordinate(node: sympy.Expr) -> bool:
    has_coordinate = any(kind_of(x) == "coordinate" for x in free_symbols_in(node))
    return has_coordinate and not has_variables(node)
