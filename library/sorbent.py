"""The sorbent: film, particle, binding and isotherm, checked against each other and joined."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from eqmodels.library import catalogue, film as film_part
from eqmodels.library.binding import Binding, choose_binding, loading_unit, with_salt_first
from eqmodels.library.equilibrium import (
    choose_isotherm,
    holds_ions_when_clean,
    is_infinite_when_clean,
    started_at_rest,
    with_isotherm,
)
from eqmodels.library.options import check_option
from eqmodels.library.particle import (
    PARTICLES,
    Particle,
    Surroundings,
    behind_a_film,
    no_resistance,
)
from eqmodels.library.shape import SHAPES, Shape
from eqmodels.library.sizes import MOST_SIZES, of_sizes
from eqmodels.symbolic.components import check_components
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.isotherm import loading_unit_for
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.units import parse_unit


@dataclass(frozen=True)
class Sorbent:
    """Everything about a reactor but its liquid. The same one serves a flask and a bed."""

    components: tuple[str, ...]
    film: bool
    particle: str | None
    shape: Shape
    binding: Binding
    isotherm: Model | None  # None where the rate law or the particle says it all
    sizes: int = 1

    @classmethod
    def choose(
        cls,
        components: Sequence[str],
        film: bool,
        particle: str | None,
        shape: str,
        binding: Any,
        isotherm: Any,
        sizes: int = 1,
    ) -> "Sorbent":
        """From a reactor's options; `ModelError` if they do not go together."""
        if not isinstance(film, bool):
            raise ModelError(f"film must be true or false, not {film!r}.")
        if particle is not None:
            check_option("particle", particle, PARTICLES)
        check_option("shape", shape, SHAPES)
        names = check_components(components) or getattr(isotherm, "components", ())
        is_mixture = len(names) > 1
        given = None if isotherm is None else choose_isotherm(isotherm, names)
        law = choose_binding(binding, given, is_mixture)
        if given is not None and not law.needs_isotherm and not isinstance(binding, str):
            raise ModelError(
                f"The rate law does not use the isotherm {given.name}. Write q_star for the "
                "isotherm's loading, or leave the isotherm out."
            )
        if particle == "shrinking_core":
            _check_shrinking_core(film, law, given, is_mixture)
        used = None
        if law.needs_isotherm and particle != "shrinking_core":
            used = given or choose_isotherm("langmuir", names)
        sorbent = cls(names, film, particle, SHAPES[shape], law, used, sizes)
        sorbent._check()
        return sorbent

    def _check(self) -> None:
        if type(self.sizes) is not int or not 1 <= self.sizes <= MOST_SIZES:
            raise ModelError(f"sizes must be a whole number from 1 to {MOST_SIZES}.")
        if self.sizes > 1 and not self.film and self.particle is None:
            raise ModelError("Size has no effect without a film or a particle model. Add one.")
        if self.particle == "lumped_pores" and not self.film:
            raise ModelError(
                "particle = 'lumped_pores' has all its resistance in the film. Set film = true."
            )
        if self.particle in ("ldf", "surface_diffusion") and self.binding.rate is not None:
            raise ModelError(
                f"particle = {self.particle!r} has no pore liquid to bind from, and takes its "
                "surface to be at equilibrium. Use binding = 'equilibrium', or particle = "
                "'pore_diffusion' or 'pore_surface_diffusion'."
            )
        if self.shape.name != "sphere" and not self.film and self.particle is None:
            raise ModelError(
                f"shape = {self.shape.name!r} has no effect without a film or a particle model. "
                "Add one, or leave the shape out."
            )
        if not parse_unit(self.concentration_unit).dimension:
            raise ModelError(
                "The isotherm or rate law has a concentration without a unit. Declare it like "
                "eq.Variable('c', 'mg/L'), and give its parameters units too."
            )

    @property
    def has_resistance(self) -> bool:
        """Whether uptake takes time."""
        return self.film or self.particle is not None or self.binding.rate is not None

    @property
    def concentration_unit(self) -> str:
        """The unit, and so the basis, in which the isotherm or the rate law counts solute."""
        if self.isotherm is not None:
            return self.isotherm.independent[0].declaration.unit
        c = self.binding.variables.get("c")
        return "mg/L" if c is None else c.declaration.unit

    @property
    def loading_unit(self) -> str:
        """The unit of the loading, on the same basis."""
        if self.isotherm is not None:
            return loading_unit(self.isotherm)
        return loading_unit_for(self.concentration_unit)

    def refuse_clean_liquid(self) -> None:
        """Raise `ModelError` if the isotherm has no value where there is no solute yet."""
        if self.isotherm is not None and is_infinite_when_clean(self.isotherm):
            raise ModelError(
                f"The isotherm {self.isotherm.name} is infinite at zero concentration, where a "
                "clean sorbent starts. Choose one that passes through the origin, like 'sips'."
            )

    def immersed(self, c: sympy.Expr, over: tuple[sympy.Symbol, ...]) -> Particle:
        """The particles in liquid of concentration `c`, at each point of `over`."""
        particle = self._particle(c, over)
        return particle if self.sizes == 1 else of_sizes(particle, c, self.sizes)

    def _particle(self, c: sympy.Expr, over: tuple[sympy.Symbol, ...]) -> Particle:
        units = self.concentration_unit, self.loading_unit
        given = self.isotherm
        is_exchanger = given is not None and not given.explicit() and holds_ions_when_clean(given)
        around = Surroundings(c, over, self.film, self.shape, self.binding, *units, is_exchanger)
        is_rectangular = self.isotherm == catalogue.lookup("rectangular")
        if (
            is_rectangular
            and self.film
            and self.binding.rate is None
            and self.particle in (None, "ldf")
        ):
            return behind_a_film(around, has_ldf=self.particle == "ldf")
        return PARTICLES.get(self.particle or "", no_resistance)(around)

    def completed(self, reactor: Model, particle: Particle, supply: sympy.Expr) -> Model:
        """The reactor's model for each component, with the isotherm and the assumptions in it."""
        model = reactor.for_components(self.components) if self.components else reactor
        model = with_salt_first(model)
        assumptions = [*reactor.assumptions, *[film_part.ASSUMPTION] * self.film]
        assumptions += [particle.assumption, self.binding.assumption]
        parts = ["film" * self.film, self.particle, self.binding.name]
        if self.isotherm is not None:
            for number, size in enumerate(particle.sizes or [particle], 1):
                isotherm = self.isotherm
                if particle.sizes:
                    labels = [f"size {number} {label}" for label in isotherm.labels]
                    isotherm = isotherm.replace(labels=labels)
                model = with_isotherm(model, isotherm, size.q_star, size.local, supply)
            if holds_ions_when_clean(self.isotherm):
                model = started_at_rest(model, self.isotherm, self.loading_unit)
            assumptions += self.isotherm.assumptions
            parts.append(self.isotherm.name)
        description = ", ".join(filter(None, [reactor.description, *parts])).replace("_", " ")
        return model.replace(assumptions=tuple(assumptions), description=description)


def _check_shrinking_core(
    film: bool, binding: Binding, isotherm: Model | None, is_mixture: bool
) -> None:
    if binding.rate is not None or isotherm not in (None, catalogue.lookup("rectangular")):
        raise ModelError(
            "A shrinking core needs binding that is instant and for good: the rectangular "
            "isotherm at equilibrium. For any other, use particle = 'pore_diffusion'."
        )
    if is_mixture:
        raise ModelError(
            "A shrinking core has one front, so it holds one solute. For a mixture, use "
            "particle = 'pore_diffusion'."
        )
    if not film:
        raise ModelError(
            "Without a film, a fresh particle with a shrinking core takes up solute infinitely "
            "fast. Set film = true; a large film_coefficient gives the limit."
        )
