"""Reactors: the liquid's balance in a column, a flask or a tank, around any sorbent."""

from collections.abc import Sequence
from typing import Any

import sympy

from eqmodels.library import symbols
from eqmodels.library.options import check_option
from eqmodels.library.particle import Particle, equal
from eqmodels.library.sorbent import Sorbent
from eqmodels.library.sources import CHATTERJEE
from eqmodels.library.symbols import (
    area,
    bed_porosity,
    bulk_density,
    condition,
    dispersion,
    dose,
    flow,
    length,
    particle_density,
    sorbent_mass,
    t,
)
from eqmodels.symbolic.clauses import Range, at
from eqmodels.symbolic.domain import Domain
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Coordinate, Input, Variable, redeclare

z = Coordinate("z", "cm", end=length)
volume = condition("volume", "L", "V", "volume of liquid")
active_fraction = condition(
    "active_fraction", "", r"\alpha", "share of the sorbent that the flow reaches", "(0, 1]", 1
)

_DENSITIES = (
    (particle_density, bulk_density / (1 - bed_porosity)),
    (particle_density, sorbent_mass / (area * length * (1 - bed_porosity))),
)
_contact_time = condition("contact_time", "min", r"\tau", "empty bed contact time")
_loading_rate = condition("loading_rate", "m/h", "u", "flow per cross-section", "nonnegative")
_space_velocity = condition("space_velocity", "1/h", "s", "bed volumes per time", "nonnegative")
# A contact time gives the flow, or the length if something else gives the flow.
_HYDRAULICS = (
    (flow, _loading_rate * area),
    (flow, _space_velocity * area * length),
    (flow, area * length / _contact_time),
    (length, _contact_time * flow / area),
)
# No solid is denser, so a value beyond it is a slip in the mass or the sizes.
_PLAUSIBLE_DENSITY = Range("The particle density in kg/m^3", particle_density, 0, 25_000)
_DOSES = ((dose, sorbent_mass / volume),)
_CITATION = f"{CHATTERJEE}, section 1.8"


def column(
    components: Sequence[str] = (),
    *,
    transport: str = "dispersed",
    inlet: str = "danckwerts",
    film: bool = False,
    particle: str | None = None,
    shape: str = "sphere",
    binding: Any = "equilibrium",
    isotherm: Any = None,
    sizes: int = 1,
) -> Model:
    """A fixed bed that starts clean.

    Give one of `particle_density`, `bulk_density` and `sorbent_mass`. In the place of `flow`, give
    `loading_rate`, `space_velocity` or `contact_time`; the last can also stand for `length`.

    Parameters
    ----------
    components : sequence of str
        The solutes' names; none for one unnamed solute.
    transport : str
        "dispersed" or "plug".
    inlet : str
        "danckwerts" or "fixed".
    film : bool
        Whether a liquid film resists transfer.
    particle : str, optional
        "ldf", "surface_diffusion", "pore_diffusion", "pore_surface_diffusion", "shrinking_core"
        or "lumped_pores".
    shape : str
        "sphere", "cylinder" or "slab".
    binding : str or Expr
        "equilibrium", "first_order", "second_order", "langmuir_kinetics", "irreversible",
        "salt_modulator", or a rate in variables called `c`, `q` and `q_star`.
    isotherm : str or Isotherm
        Langmuir's by default.
    sizes : int
        The number of particle sizes. With several, give `size1_radius`, `size1_share` (by mass)
        and so on.

    Returns
    -------
    Model
        With the outputs `outlet`, mean `loading` and solute `held`.

    Raises
    ------
    ModelError
        If an option is unknown, or the options do not go together. The message says why.

    Examples
    --------
    >>> bed = lib.column(["Pb"], film=True, particle="ldf")
    >>> list(bed.outputs)
    ['outlet[Pb]', 'loading[Pb]', 'held[Pb]']
    """
    check_option("transport", transport, ("dispersed", "plug"))
    check_option("inlet", inlet, ("danckwerts", "fixed"))
    sorbent = Sorbent.choose(components, film, particle, shape, binding, isotherm, sizes)
    sorbent.refuse_clean_liquid()
    c, feed = _concentration(sorbent, t, z), _feed(sorbent)
    grain = sorbent.immersed(c, (t, z))
    e, v = bed_porosity, flow / (area * bed_porosity)
    mixing = dispersion * c.diff(z, 2) if transport == "dispersed" else 0
    balance = equal(
        c.diff(t) + v * c.diff(z), mixing - active_fraction * (1 - e) * grain.uptake / e
    )
    ends = [at(z, 0, equal(c, feed))]
    if transport == "dispersed":
        if inlet == "danckwerts":
            ends = [at(z, 0, equal(v * c - dispersion * c.diff(z), v * feed))]
        ends.append(at(z, length, c.diff(z)))
    sorbed = active_fraction * (1 - e) * particle_density * grain.loading
    model = Model(
        {"bed": balance, **grain.equations},
        [*ends, at(t, 0, equal(c, 0)), *grain.conditions],
        {
            "outlet": c.subs(z, length),
            "loading": active_fraction / length * sympy.Integral(grain.loading, (z, 0, length)),
            "held": area * sympy.Integral(e * c + sorbed, (z, 0, length)),
        },
        name="column",
        description=f"fixed bed with {transport} flow",
        assumptions=["The bed is uniform, isothermal and the same over its cross-section"],
        citation=_CITATION,
        alternatives=(*_DENSITIES, *_HYDRAULICS),
        ranges=[_PLAUSIBLE_DENSITY],
    )
    return sorbent.completed(model, grain, feed)


def batch(
    components: Sequence[str] = (),
    *,
    bath: str = "finite",
    film: bool = False,
    particle: str | None = None,
    shape: str = "sphere",
    binding: Any = None,
    isotherm: Any = None,
    sizes: int = 1,
) -> Model:
    """Clean sorbent in a stirred flask. Give the `dose`, or `sorbent_mass` and `volume`.

    Parameters
    ----------
    components : sequence of str
        The solutes' names; none for one unnamed solute.
    bath : str
        "finite", or "infinite" for one that stays at its `initial_concentration`.
    film, particle, shape, binding, isotherm, sizes
        As for `column`. `binding` is "first_order" by default where nothing else takes time.

    Returns
    -------
    Model
        With the outputs `concentration`, unless the bath is infinite, and mean `loading`.

    Raises
    ------
    ModelError
        If an option is unknown, or the options do not go together. The message says why.

    Examples
    --------
    >>> list(lib.batch(particle="ldf").outputs)
    ['concentration', 'loading']
    """
    check_option("bath", bath, ("finite", "infinite"))
    if binding is None:
        binding = "equilibrium" if film or particle else "first_order"
    sorbent = Sorbent.choose(components, film, particle, shape, binding, isotherm, sizes)
    if not sorbent.has_resistance:
        raise ModelError(
            "With binding at equilibrium and no film or particle, a batch is at rest at once. "
            "Add one of them or a rate law, or use the isotherm alone."
        )
    start = redeclare(
        symbols.initial_concentration,
        unit=sorbent.concentration_unit,
        domain=Domain.parse("nonnegative"),
    )
    c = _concentration(sorbent, t) if bath == "finite" else start
    grain = sorbent.immersed(c, (t,))
    if grain.local != c:
        sorbent.refuse_clean_liquid()
    equations, conditions, outputs = grain.equations, grain.conditions, {"loading": grain.loading}
    if bath == "finite":
        equations = {"bath": equal(c.diff(t), -_removal(grain)), **equations}
        conditions = [at(t, 0, equal(c, start)), *conditions]
        outputs = {"concentration": c, **outputs}
    model = Model(
        equations,
        conditions,
        outputs,
        name="batch",
        description=f"batch with {'a finite' if bath == 'finite' else 'an infinite'} bath",
        assumptions=["The liquid is well mixed and isothermal"],
        citation=_CITATION,
        alternatives=_DOSES,
    )
    return sorbent.completed(model, grain, start)


def tank(
    components: Sequence[str] = (),
    *,
    film: bool = False,
    particle: str | None = None,
    shape: str = "sphere",
    binding: Any = "equilibrium",
    isotherm: Any = None,
    sizes: int = 1,
) -> Model:
    """A stirred tank with flow through it, which keeps its sorbent and starts clean.

    Give the `volume` of liquid, and the `dose` or the `sorbent_mass`.

    Parameters
    ----------
    components : sequence of str
        The solutes' names; none for one unnamed solute.
    film, particle, shape, binding, isotherm, sizes
        As for `column`.

    Returns
    -------
    Model
        With the outputs of `column`.

    Raises
    ------
    ModelError
        If an option is unknown, or the options do not go together. The message says why.

    Examples
    --------
    >>> "volume" in lib.tank(isotherm="linear")
    True
    """
    sorbent = Sorbent.choose(components, film, particle, shape, binding, isotherm, sizes)
    sorbent.refuse_clean_liquid()
    c, feed = _concentration(sorbent, t), _feed(sorbent)
    grain = sorbent.immersed(c, (t,))
    model = Model(
        {"tank": equal(c.diff(t), flow / volume * (feed - c) - _removal(grain)), **grain.equations},
        [at(t, 0, equal(c, 0)), *grain.conditions],
        {"outlet": c, "loading": grain.loading, "held": volume * (c + dose * grain.loading)},
        name="tank",
        description="stirred tank",
        assumptions=["The liquid is well mixed and isothermal, and its volume is constant"],
        citation=_CITATION,
        alternatives=_DOSES,
    )
    return sorbent.completed(model, grain, feed)


def _concentration(sorbent: Sorbent, *over: sympy.Symbol) -> sympy.Expr:
    return Variable("c", sorbent.concentration_unit, over, description="concentration")


def _feed(sorbent: Sorbent) -> sympy.Expr:
    unit = sorbent.concentration_unit
    return Input("feed", unit, t, latex="c_0", description="feed concentration")


def _removal(grain: Particle) -> sympy.Expr:
    """What the sorbent takes from a unit of liquid volume in a unit of time."""
    return dose * grain.uptake / particle_density
