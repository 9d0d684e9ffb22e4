"""A parabolic profile in the particle, which turns diffusion into a linear driving force."""

import sympy

from eqmodels.algebra.derivation.elimination import Solved
from eqmodels.algebra.derivation.fields import occurrences, replace_fields
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.simplification import readable
from eqmodels.algebra.derivation.system import FlatSystem
from eqmodels.algebra.derivation.worksheet import Worksheet, equal, equations
from eqmodels.symbolic.clauses import Condition
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import declared_in, redeclare

_SHAPES = {0: "slab", 1: "cylinder", 2: "sphere"}


class Parabola:
    """Each variable of the particle by its mean, which keeps its name, and its surface value."""

    def __init__(self, sheet: Worksheet, system: FlatSystem) -> None:
        if len(system.particles) != 1:
            raise NotDerivable(f"it has {len(system.particles)} particle coordinates, not one.")
        self.r = r = system.particles[0]
        centre, self.radius = r.declaration.extent
        self.order = n = _order(system, r)
        if centre != 0:
            raise NotDerivable(f"{r} does not start from the centre of a particle.")
        self.mean: Solved = {}
        self.surface: Solved = {}
        for v in (v for v in system.model.unknowns if r in v.args):
            self.mean[v] = mean = redeclare(v, over=tuple(x for x in v.args if x != r))
            name = sheet.name(f"{v.declaration.base_name}_surface")
            self.surface[v] = redeclare(
                mean, base_name=name, latex="", description="at the surface"
            )
        self.shape = ((n + 3) * (r / self.radius) ** 2 - (n + 1)) / 2

    def profile(self, v: sympy.Expr) -> sympy.Expr:
        """A variable along the radius."""
        if v not in self.mean:
            return v
        return self.mean[v] + (self.surface[v] - self.mean[v]) * self.shape

    def applied(self, expression: sympy.Expr) -> sympy.Expr:
        """The expression with the profiles in it, and integrals of them over the radius done."""
        result = replace_fields(expression, lambda o: o.of(self.profile(o.variable)))
        return result.replace(lambda e: isinstance(e, sympy.Integral), self._integral)

    def _integral(self, integral: sympy.Integral) -> sympy.Expr:
        function, limits = integral.function, list(integral.limits)
        if limits[0][0] == self.r:
            function = self._polynomial_integral(function, *limits.pop(0)[1:])
        return sympy.Integral(function, *limits) if limits else function

    def _polynomial_integral(
        self, f: sympy.Expr, lower: sympy.Expr, upper: sympy.Expr
    ) -> sympy.Expr:
        terms = [term.as_coeff_exponent(self.r) for term in sympy.Add.make_args(f.expand())]
        if any(weight.has(self.r) or power < 0 for weight, power in terms):
            raise NotDerivable("diffusion in the particle is not linear, so it has no simple mean.")
        parts = (w * (upper ** (p + 1) - lower ** (p + 1)) / (p + 1) for w, p in terms)
        return readable(sympy.Add(*parts))

    def average(self, expression: sympy.Expr) -> sympy.Expr:
        """The mean over the particle's volume."""
        n = self.order
        weighted = (n + 1) * self.r**n * self.applied(expression) / self.radius ** (n + 1)
        return self._polynomial_integral(weighted, sympy.S.Zero, self.radius)

    def at(self, expression: sympy.Expr, values: Solved) -> sympy.Expr:
        """An expression without radial derivatives, taken at the means or at the surface."""
        return replace_fields(expression, lambda o: o.of(values.get(o.variable, o.variable)))


def _order(system: FlatSystem, r: sympy.Symbol) -> int:
    """0, 1 or 2 for a slab, a cylinder or a sphere: the n of `u_rr + n/r u_r`."""
    orders = {
        readable(r * residual.diff(system.d(v, r)) / curvature)
        for residual in system.residuals
        for v in system.differentiated(r, r)
        if (curvature := residual.diff(system.d(v, r, r))) != 0
    }
    if len(orders) != 1 or not orders <= _SHAPES.keys():
        raise NotDerivable(
            f"the equation along {r} is not diffusion with a constant coefficient in a slab, a "
            "cylinder or a sphere."
        )
    return int(orders.pop())


def average_particle(sheet: Worksheet, system: FlatSystem, assumed: bool = True) -> Model:
    """The model without its particle coordinate.

    Unless the profile is `assumed`, only the balances are used, and they hold for any profile.
    """
    parabola, model = Parabola(sheet, system), system.model
    r, radius = parabola.r, parabola.radius
    lumped: dict[str, sympy.Eq] = {}
    residuals, local, assumptions = [], {}, []
    for label, equation, flat in zip(model.labels, model.equations, system.residuals, strict=True):
        if r not in equation.free_symbols:
            lumped[label] = equal(*map(parabola.applied, equation.args))
        elif any(r in o.along for o in occurrences(equation)):
            lumped[label], left, nonlinear = _averaged(system, parabola, flat)
            residuals.append(left)
            assumptions += [f"what is nonlinear in {label!r} is taken at the means"] * nonlinear
        else:
            local[label] = equation
            lumped[label] = equal(*(parabola.at(side, parabola.mean) for side in equation.args))
            if any(flat.diff(v).has(*system.variables) for v in system.variables):
                assumptions.append(f"{label!r} also holds between the means")
    for each in system.conditions(r):
        sides = [parabola.applied(side).subs(r, each.point) for side in each.equation.args]
        if each.point == radius:
            label = "surface" if "surface" not in lumped else f"surface {len(lumped)}"
            lumped[label] = equal(*map(readable, sides))
        else:
            residuals.append(sides[0] - sides[1])
    lumped |= _at_surface(parabola, local, list(lumped.values()))
    conditions = [
        Condition(
            c.coordinate, c.point, equal(*(parabola.at(s, parabola.mean) for s in c.equation.args))
        )
        for c in model.conditions
        if c.coordinate != r
    ]
    outputs = {name: parabola.applied(value) for name, value in model.outputs.items()}
    result = Model(lumped, conditions, outputs, name=model.name)
    sheet.reserve(result)
    if not assumed:
        sheet.state(
            f"Average over the {_SHAPES[parabola.order]}: each name now stands for a mean.", ()
        )
        return result
    used = [v for v in parabola.mean if parabola.surface[v] in result.unknowns]
    sheet.prove(
        f"Give the {_SHAPES[parabola.order]} a parabolic profile. From here on, each name stands "
        "for the mean over the particle.",
        equations({sympy.Function(v.declaration.name)(r): parabola.profile(v) for v in used}),
        [parabola.average(v) - parabola.mean[v] for v in used],
        ["the profile in the particle is a parabola, which fails at short times"],
    )
    sheet.prove(
        "Substitute it. The centre's condition holds, and so does diffusion on average.",
        sympy.Tuple(*(e for e in lumped.values() if e not in model.equations)),
        residuals,
        assumptions,
    )
    return result


def _averaged(
    system: FlatSystem, parabola: Parabola, residual: sympy.Expr
) -> tuple[sympy.Eq, sympy.Expr, bool]:
    """The mean of a diffusion equation, what is left of it to verify, and if it is nonlinear."""
    r, t = parabola.r, system.t
    radial = [d for d in system.derivatives(residual) if r in system.meaning[d].along]
    changes = [d for d in system.derivatives(residual) if t in system.meaning[d].along]
    if not changes:
        raise NotDerivable(f"the equation along {r} has no time derivative.")
    # An equation may be written times r**2, or with its sides exchanged.
    lead = residual.diff(changes[0])
    residual /= lead.as_independent(r, as_Add=False)[1] if (readable(lead)).has(r) else 1
    residual *= -1 if lead.could_extract_minus_sign() else 1
    slopes = {d: readable(residual.diff(d)) for d in radial}
    if any(slope.free_symbols & system.meaning.keys() for slope in slopes.values()):
        raise NotDerivable("the diffusion coefficient is not constant.")
    diffusion = system.restored(-sum(slope * d for d, slope in slopes.items()))
    storage = residual.xreplace(dict.fromkeys(radial, sympy.S.Zero))
    storage = readable(storage) if storage.has(r) else storage
    nonlinear = any(
        storage.diff(s).has(*system.variables) for s in storage.free_symbols & system.meaning.keys()
    )
    stored = parabola.at(system.restored(storage), parabola.mean)
    flux = sympy.Add(*(parabola.average(part) for part in _by_variable(diffusion)))
    whole = diffusion if nonlinear else diffusion - system.restored(storage)
    left = parabola.average(whole) - flux + (0 if nonlinear else stored)
    return equal(stored, flux), left, nonlinear


def _by_variable(diffusion: sympy.Expr) -> list[sympy.Expr]:
    def part(v: sympy.Expr) -> sympy.Expr:
        return replace_fields(diffusion, lambda o: o.of(v) if o.variable == v else 0)

    return [part(v) for v in dict.fromkeys(o.variable for o in occurrences(diffusion))]


def _at_surface(
    parabola: Parabola, local: dict[str, sympy.Eq], lumped: list[sympy.Eq]
) -> dict[str, sympy.Eq]:
    """The equations that tie the surface values together, where more than one is used."""
    used = set(declared_in(lumped)) & set(parabola.surface.values())
    return {
        f"{label} at the surface": equal(*(parabola.at(side, parabola.surface) for side in e.args))
        for label, e in local.items()
        if len(used) > 1
    }
