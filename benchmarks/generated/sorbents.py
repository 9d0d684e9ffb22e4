"""Linear ways of taking solute up from a liquid: sites, and particles with a core and a shell."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import sympy

from benchmarks.generated import shapes
from benchmarks.generated.draft import DIFFUSIVITY, LENGTH, RATE, SPEED, Draft, Numbers
from benchmarks.generated.laplace import admittance


@dataclass(frozen=True)
class Sorbent:
    """The `uptake` per volume, and its `transform` for a concentration of 1."""

    uptake: sympy.Expr
    transform: Callable[[Numbers, np.ndarray], np.ndarray]
    capacity: float = 0.0


NONE = Sorbent(sympy.S.Zero, lambda _, s: 0 * s)


def draw(draft: Draft, c: sympy.Expr, *over: sympy.Symbol) -> Sorbent:
    kind = draft.feature("", "", "equilibrium", "sites", "particle", "core and shell")
    if kind == "":
        return NONE
    if kind == "sites":
        return sites(draft, c, *over)
    if kind == "equilibrium":
        q, capacity = draft.variable("q", *over), draft.decades(0.3, 30)
        draft.equate(q, draft.parameter("capacity", capacity) * c)
        return Sorbent(q.diff(draft.t), lambda numbers, s: numbers["capacity"] * s, capacity)
    return _particle(draft, c, over, has_core=kind == "core and shell")


def sites(draft: Draft, c: sympy.Expr, *over: sympy.Symbol) -> Sorbent:
    """A linear driving force."""
    q, number = draft.variable("q", *over), draft.decades(0.3, 1e4)
    capacity = draft.parameter("capacity", number)
    rate = draft.parameter("exchange", draft.decades(0.3, 30) / number, RATE)
    draft.equate(q.diff(draft.t), rate * (capacity * c - q))
    draft.hold(draft.t, 0, q)

    def transform(numbers: Numbers, s: np.ndarray) -> np.ndarray:
        return numbers["capacity"] * numbers["exchange"] * s / (s + numbers["exchange"])

    return Sorbent(draft.pick([q.diff(draft.t), rate * (capacity * c - q)]), transform, number)


def _particle(
    draft: Draft, c: sympy.Expr, over: tuple[sympy.Symbol, ...], has_core: bool
) -> Sorbent:
    shape = ["slab", "cylinder", "sphere"].index(draft.feature("slab", "cylinder", "sphere")) + 1
    size, number = draft.decades(0.003, 0.1), draft.decades(0.5, 1e4)
    conductivity = size**2 * draft.decades(0.1, 3)
    radius = draft.parameter("radius", size, LENGTH, suspect=has_core)
    r = draft.position("r", radius)
    cp = draft.variable("cp", *over, r)
    capacity = draft.parameter("capacity", number)
    diffusivity = draft.parameter("diffusivity", conductivity, DIFFUSIVITY)
    film = draft.parameter("film", conductivity / size * draft.decades(0.5, 50), SPEED)
    storage, local = capacity, diffusivity
    if has_core:
        core = draft.parameter("core", size * draft.uniform(0.3, 0.95), LENGTH, suspect=True)
        inside = 1 - shapes.step(draft, r, core)
        storage *= 1 + (draft.parameter("core_capacity", draft.decades(0.1, 3)) - 1) * inside
        local *= 1 + (draft.parameter("core_diffusivity", draft.decades(0.1, 3)) - 1) * inside
    area = r ** (shape - 1)
    draft.equate(storage * cp.diff(draft.t), sympy.Derivative(area * local * cp.diff(r), r) / area)
    draft.hold(draft.t, 0, cp)
    draft.hold(r, 0, cp.diff(r))
    draft.hold(r, radius, diffusivity * cp.diff(r), film * (c - cp))

    def transform(numbers: Numbers, s: np.ndarray) -> np.ndarray:
        outer, d, loss = numbers["radius"], numbers["diffusivity"], numbers["capacity"] * s
        shells = [(outer, d, loss)]
        if has_core:
            inner = (d * numbers["core_diffusivity"], loss * numbers["core_capacity"])
            shells.insert(0, (numbers["core"], *inner))
        return shape / outer / (1 / numbers["film"] + 1 / admittance(shape, shells))

    return Sorbent(shape / radius * film * (c - cp.subs(r, radius)), transform, number)
