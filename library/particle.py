"""The particle: how solute gets from the liquid around it to the binding sites."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy

from eqmodels.library.binding import Binding
from eqmodels.library.film import film_flux
from eqmodels.library.shape import Shape, r
from eqmodels.library.symbols import (
    condition,
    film_coefficient,
    particle_density,
    particle_porosity,
    particle_radius,
    pore_diffusivity,
    q_max,
    surface_diffusivity,
    t,
)
from eqmodels.symbolic.clauses import Condition, at
from eqmodels.symbolic.symbols import Variable

# The share of the capacity over which irreversible uptake comes smoothly to a stop.
_LAST_SHARE = sympy.Rational(1, 10**4)
_wetting = condition(
    "surface_liquid", "", r"\epsilon_s", "liquid behind the film, per particle volume", default=1e-4
)
_UNIFORM = "Diffusion inside the particles is fast"
_PARABOLIC = "The loading is parabolic in a particle"


def equal(left: sympy.Expr, right: sympy.Expr | int) -> sympy.Eq:
    """An equation, without SymPy's slow attempt to decide it."""
    return sympy.Eq(left, right, evaluate=False)


@dataclass(frozen=True)
class Surroundings:
    """What a particle is told by its reactor."""

    c: sympy.Expr  # of the liquid around it
    over: tuple[sympy.Symbol, ...]
    film: bool
    shape: Shape
    binding: Binding
    concentration_unit: str
    loading_unit: str
    is_exchanger: bool  # whether its total loading is fixed, and so says nothing of the liquid

    def liquid(self, name: str, latex: str, description: str, *inner: sympy.Symbol) -> sympy.Expr:
        """A concentration in or on the particle."""
        over = (*self.over, *inner)
        return Variable(name, self.concentration_unit, over, latex=latex, description=description)

    def surface(self) -> sympy.Expr:
        """The concentration at the particle's surface."""
        if not self.film:
            return self.c
        return self.liquid("c_surface", "c_s", "concentration at the particle's surface")

    def loading(self, *inner: sympy.Symbol) -> sympy.Expr:
        """The solute bound per mass of sorbent."""
        return Variable("q", self.loading_unit, (*self.over, *inner), description="loading")

    def q_star(self, *inner: sympy.Symbol) -> sympy.Expr:
        """The loading that the isotherm gives."""
        over = (*self.over, *inner)
        return Variable("q_star", self.loading_unit, over, latex="q^*", description="at rest")


@dataclass(frozen=True)
class Particle:
    """A particle's equations, and what its reactor needs to know of it."""

    equations: dict[str, sympy.Eq]
    conditions: list[Condition]
    uptake: sympy.Expr  # per time and particle volume
    loading: sympy.Expr  # all the solute in it, per mass of sorbent
    q_star: sympy.Expr  # stands for the isotherm ...
    local: sympy.Expr  # ... at this concentration
    assumption: str
    sizes: tuple["Particle", ...] = ()  # if it is a mixture of sizes, each of them


def _clean(variable: sympy.Expr) -> Condition:
    return at(t, 0, equal(variable, 0))


def _uniform(s: Surroundings, label: str, rate: sympy.Expr | None, assumption: str) -> Particle:
    """One loading for the whole particle, at equilibrium if there is no rate."""
    q, q_star, surface = s.loading(), s.q_star(), s.surface()
    equations = {label: equal(q, q_star) if rate is None else equal(q.diff(t), rate)}
    if s.film:
        inflow = s.shape.area_per_volume * film_flux(s.c, surface)
        gain = particle_density * (q.diff(t) if rate is None else rate)
        equations["film"] = equal(gain, inflow)
    conditions = [_clean(q)] if s.film or rate is not None else []
    uptake = particle_density * q.diff(t)
    return Particle(equations, conditions, uptake, q, q_star, surface, assumption)


def no_resistance(s: Surroundings) -> Particle:
    """Every site is in contact with the liquid at the surface."""
    at_rest = s.binding.rate is None
    if at_rest and s.film and s.is_exchanger:
        return _wetted(s)
    rate = None if at_rest else s.binding.rate_at(s.surface(), s.loading(), s.q_star())
    return _uniform(s, "binding", rate, _UNIFORM)


def _wetted(s: Surroundings) -> Particle:
    """A trace of liquid at the surface keeps account of what the loading leaves open."""
    q, q_star, surface = s.loading(), s.q_star(), s.surface()
    inflow = s.shape.area_per_volume * film_flux(s.c, surface)
    gain = particle_density * q.diff(t) + _wetting * surface.diff(t)
    equations = {"binding": equal(q, q_star), "film": equal(gain, inflow)}
    loading = q + _wetting * surface / particle_density
    return Particle(equations, [_clean(surface)], inflow, loading, q_star, surface, _UNIFORM)


def _ldf_constant(s: Surroundings) -> sympy.Expr:
    return s.shape.ldf_factor * surface_diffusivity / particle_radius**2


def _ldf(s: Surroundings) -> Particle:
    rate = _ldf_constant(s) * (s.q_star() - s.loading())
    return _uniform(s, "linear driving force", rate, _PARABOLIC)


def _filling(s: Surroundings, label: str, inflow: sympy.Expr, assumption: str) -> Particle:
    """A particle that binds for good whatever flows in, so that no isotherm is left to solve."""
    q = s.loading()
    uptake = particle_density * q.diff(t)
    equations = {label: equal(uptake, inflow)}
    return Particle(equations, [_clean(q)], uptake, q, s.q_star(), s.c, assumption)


def _until_full(s: Surroundings) -> sympy.Expr:
    """1, until it falls to 0 over the last of the capacity."""
    return sympy.tanh((1 - s.loading() / q_max) / _LAST_SHARE)


def behind_a_film(s: Surroundings, has_ldf: bool) -> Particle:
    """The rectangular isotherm: the surface is clean until it is full, and then it is full."""
    through_film = s.shape.area_per_volume * film_flux(s.c, sympy.S.Zero)
    if not has_ldf:
        return _filling(s, "film", through_film * sympy.sign(q_max - s.loading()), _UNIFORM)
    into_solid = particle_density * _ldf_constant(s) * (q_max - s.loading())
    slower = sympy.Min(through_film, into_solid, evaluate=False)
    return _filling(s, "film or linear driving force", slower, _PARABOLIC)


def _shrinking_core(s: Surroundings) -> Particle:
    n = s.shape.dimensions
    # The radius of the core, as a share of the particle's; kept off zero, where slopes diverge.
    core = sympy.Max(1 - s.loading() / q_max, _LAST_SHARE / 10) ** sympy.Rational(1, n)
    shell = particle_radius * {3: 1 / core - 1, 2: -sympy.log(core), 1: 1 - core}[n]
    # A loading that dips below zero must not cancel the resistance of the film.
    resistance = 1 / film_coefficient + sympy.Abs(shell) / (particle_porosity * pore_diffusivity)
    inflow = s.shape.area_per_volume * s.c / resistance * _until_full(s)
    assumption = "A saturated shell grows around a clean core, and its pores store nothing"
    return _filling(s, "shrinking core", inflow, assumption)


def _surface_diffusion(s: Surroundings) -> Particle:
    q, q_star, surface = s.loading(r), s.q_star(), s.surface()
    equations = {"surface diffusion": equal(q.diff(t), surface_diffusivity * s.shape.laplacian(q))}
    inward = particle_density * surface_diffusivity * q.diff(r)
    if s.film and s.is_exchanger:  # the same, but the flux decides the liquid at the surface
        flux, boundary = film_flux(s.c, surface), equal(q, q_star)
        equations["film"] = equal(inward.subs(r, particle_radius), flux)
    elif s.film:
        flux = film_flux(s.c, surface)
        equations["binding"] = equal(q.subs(r, particle_radius), q_star)
        boundary = equal(inward, flux)
    else:
        flux, boundary = inward.subs(r, particle_radius), equal(q, q_star)
    conditions = [at(r, 0, q.diff(r)), at(r, particle_radius, boundary), _clean(q)]
    uptake = s.shape.area_per_volume * flux
    assumption = "Solute diffuses in the sorbed state; there is no pore liquid"
    return Particle(equations, conditions, uptake, s.shape.mean(q), q_star, surface, assumption)


def _porous(s: Surroundings, creeps: bool) -> Particle:
    """Pore diffusion; where the sorbed solute `creeps`, surface diffusion beside it."""
    cp, q, q_star = s.liquid("cp", "c_p", "pore concentration", r), s.loading(r), s.q_star(r)
    stored = particle_porosity * cp.diff(t) + particle_density * q.diff(t)
    spread = particle_porosity * pore_diffusivity * s.shape.laplacian(cp)
    inward = particle_porosity * pore_diffusivity * cp.diff(r)
    creep = surface_diffusivity * s.shape.laplacian(q) if creeps else 0
    conditions = [_clean(cp), at(r, 0, cp.diff(r))]
    if s.binding.rate is None:
        binding = equal(q, q_star)
        spread += particle_density * creep
        inward += particle_density * surface_diffusivity * q.diff(r) if creeps else 0
    else:
        rate = s.binding.rate_at(cp, q, q_star)
        binding = equal(q.diff(t), creep + rate)
        conditions.append(_clean(q))
        if creeps:
            stored = particle_porosity * cp.diff(t) + particle_density * rate
            conditions += [at(r, end, q.diff(r)) for end in (0, particle_radius)]
    boundary = equal(inward, film_flux(s.c, cp)) if s.film else equal(cp, s.c)
    flux = film_flux(s.c, cp) if s.film else inward
    return Particle(
        {"particle": equal(stored, spread), "binding": binding},
        [*conditions, at(r, particle_radius, boundary)],
        s.shape.area_per_volume * flux.subs(r, particle_radius),
        s.shape.mean(q + particle_porosity * cp / particle_density),
        q_star,
        cp,
        "Solute diffuses in the pore liquid" + " and in the sorbed state" * creeps,
    )


def _lumped_pores(s: Surroundings) -> Particle:
    """One concentration for all the pore liquid, so that the film holds the whole resistance."""
    cp, q, q_star = s.liquid("cp", "c_p", "pore concentration"), s.loading(), s.q_star()
    inflow = s.shape.area_per_volume * film_flux(s.c, cp)
    stored = particle_porosity * cp.diff(t) + particle_density * q.diff(t)
    equations, conditions = {"particle": equal(stored, inflow)}, [_clean(cp)]
    if s.binding.rate is None:
        equations["binding"] = equal(q, q_star)
    else:
        equations["binding"] = equal(q.diff(t), s.binding.rate_at(cp, q, q_star))
        conditions.append(_clean(q))
    loading = q + particle_porosity * cp / particle_density
    return Particle(
        equations, conditions, inflow, loading, q_star, cp, "The pore liquid is uniform"
    )


PARTICLES: dict[str, Callable[[Surroundings], Particle]] = {
    "ldf": _ldf,
    "surface_diffusion": _surface_diffusion,
    "pore_diffusion": lambda s: _porous(s, creeps=False),
    "pore_surface_diffusion": lambda s: _porous(s, creeps=True),
    "shrinking_core": _shrinking_core,
    "lumped_pores": _lumped_pores,
}
