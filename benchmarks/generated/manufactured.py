"""Nonlinear beds, each with the source that makes a chosen function its exact solution."""

from typing import Any

import numpy as np
import sympy
from sympy import Derivative, cos, exp, pi

from benchmarks.generated import shapes
from benchmarks.generated.draft import (
    CONCENTRATION,
    DIFFUSIVITY,
    LENGTH,
    RATE,
    SPEED,
    Case,
    Curves,
    Draft,
    Numbers,
    numeric,
)


class Manufactured:
    """Adds equations and conditions with whatever the chosen solutions leave over."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.solutions: dict[sympy.Expr, sympy.Expr] = {}

    def exact(self, expression: sympy.Expr) -> sympy.Expr:
        """The expression with the solutions put in, and their derivatives carried out."""
        inserted = expression.xreplace(self.solutions)
        return inserted.replace(lambda x: isinstance(x, Derivative), lambda x: x.doit(deep=False))

    def equate(self, left: sympy.Expr, right: sympy.Expr, *at_points: tuple[Any, Any]) -> None:
        """`at_points` are terms of the right side that are taken at a point, with their values."""
        source = self.exact(left - right) - sum(value for _, value in at_points)
        self.draft.equate(left, right + sum(term for term, _ in at_points) + source)

    def hold(self, x: sympy.Symbol, point: Any, expression: sympy.Expr) -> None:
        self.draft.hold(x, point, expression, self.exact(expression).subs(x, point))


def _loading(made: Manufactured, c: sympy.Expr, z: sympy.Symbol, level: sympy.Symbol) -> sympy.Expr:
    """What is sorbed at equilibrium with `c`."""
    draft = made.draft
    kind = draft.feature("Langmuir", "power law", "implicit isotherm", "S-shaped")
    k, x = draft.parameter("capacity", draft.decades(0.5, 5)), c / level
    q = draft.variable("q", z)
    if kind == "implicit isotherm":
        # q + q^2 = k c, which only the solver sees unsolved.
        made.solutions[q] = made.exact(level * (sympy.sqrt(1 + 4 * k * x) - 1) / 2)
        draft.equate(q + q**2 / level, k * c)
        return q
    laws = {"Langmuir": x / (1 + 3 * x), "power law": x**0.6, "S-shaped": x**2 / (1 + x**2)}
    law = k * level * laws[kind]
    if draft.pick([True, False]):
        return law
    made.solutions[q] = made.exact(law)
    draft.equate(q, law)
    return q


def _particle(made: Manufactured, c: sympy.Expr, z: sympy.Symbol, level: Any) -> tuple[Any, Any]:
    """Nonlinear diffusion in particles. Gives their release into the bed, and its exact value."""
    draft, t = made.draft, made.draft.t
    size = draft.decades(0.01, 0.1)
    radius = draft.parameter("radius", size, LENGTH)
    r = draft.position("r", radius)
    cp, area = draft.variable("cp", z, r), r ** draft.pick([0, 1, 2])
    made.solutions[cp] = made.solutions[c] * (1 + (r / radius) ** 2) / 3
    diffusivity = draft.parameter("diffusivity", size**2 * draft.decades(0.1, 3), DIFFUSIVITY)
    film = draft.parameter("film", size * draft.decades(0.3, 3), SPEED)
    made.equate(
        cp.diff(t), Derivative(area * diffusivity * (1 + cp / level) * cp.diff(r), r) / area
    )
    made.hold(t, 0, cp)
    draft.hold(r, 0, cp.diff(r))
    made.hold(r, radius, diffusivity * cp.diff(r) - film * (c - cp))
    release = film / radius * (cp - c)
    return release.subs(r, radius), made.exact(release).subs(r, radius)


def _moving_solid(made: Manufactured, c: sympy.Expr, z: sympy.Symbol, length: Any) -> sympy.Expr:
    """A second phase that flows against the first. Gives what it takes up."""
    draft, t = made.draft, made.draft.t
    carried = draft.variable("carried", z)
    made.solutions[carried] = made.solutions[c] * (2 - z / length)
    uptake = draft.parameter("transfer", draft.decades(0.3, 10), RATE) * (c - carried)
    speed = draft.parameter("solid_speed", draft.decades(0.1, 2), SPEED)
    made.equate(carried.diff(t) - speed * carried.diff(z), uptake)
    made.hold(t, 0, carried)
    made.hold(z, length, carried)
    return uptake


def nonlinear_bed(draft: Draft) -> Case:
    """A wave or a narrow bump, under nonlinear sorption, dispersion and reaction."""
    made, t = Manufactured(draft), draft.t
    length = draft.parameter("length", 1.0, LENGTH)
    z = draft.position("z", length)
    c, level = draft.variable("c", z), draft.parameter("level", 1.0, CONCENTRATION)
    pace = draft.parameter("pace", draft.decades(1, 4), RATE, suspect=True)
    if draft.feature("manufactured wave", "manufactured bump") == "manufactured wave":
        form = 2 + cos(pi * draft.pick([1, 2, 3]) * z / length - pace * t)
    else:
        at = draft.parameter("bump_at", draft.uniform(0.2, 0.8), LENGTH, suspect=True)
        width = draft.parameter("bump_width", draft.decades(0.005, 0.1), LENGTH, suspect=True)
        form = (1 + z / length + 2 * exp(-(((z - at) / width) ** 2))) * (1.2 - exp(-pace * t))
    made.solutions[c] = level * form

    velocity = draft.parameter("velocity", 1.0, SPEED)
    is_plug = bool(draft.feature("", "", "", "plug flow"))
    flux = velocity * c
    if not is_plug:
        spread = draft.parameter("dispersion", draft.decades(0.01, 0.3), DIFFUSIVITY)
        flux -= spread * (1 + c / level if draft.feature("", "D(c)") else 1) * c.diff(z)
    reaction = draft.parameter("reaction", draft.decades(0.2, 3), RATE) * c**2 / level
    if draft.pick([True, False]):
        reaction *= shapes.profile(draft, z, "reaction").expression
    if draft.feature("", "", "", "countercurrent"):
        reaction += _moving_solid(made, c, z, length)
    release = [_particle(made, c, z, level)] if draft.feature("", "", "particle") else []
    stored = c + _loading(made, c, z, level)
    made.equate(Derivative(stored, t), -Derivative(flux, z) - reaction, *release)
    made.hold(t, 0, c)
    made.hold(z, 0, c if is_plug else draft.pick([c, velocity * c - spread * c.diff(z)]))
    if not is_plug:
        made.hold(z, length, c.diff(z))
    draft.outputs["outlet"] = c.subs(z, length)
    draft.outputs["mean"] = sympy.Integral(c, (z, 0, length)) / length
    solution = numeric(made.solutions[c], t, z)

    def truth(numbers: Numbers, times: np.ndarray) -> Curves:
        places = np.linspace(0, numbers["length"], 2001)
        profiles = solution(numbers, times[:, None], places)
        mean = np.trapezoid(profiles, places) / numbers["length"]
        return {"outlet": profiles[:, -1], "mean": mean}

    return Case(draft, truth, 2.0)
