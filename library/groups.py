"""Dimensionless groups, and the form that every correlation takes."""

from collections.abc import Iterable

from sympy import Eq, Expr

from eqmodels.library.sources import CHATTERJEE, KOGEJ, SULAYMON
from eqmodels.library.symbols import (
    affinity,
    area,
    bed_porosity,
    condition,
    dispersion,
    feed,
    film_coefficient,
    flow,
    length,
    particle_density,
    particle_porosity,
    particle_radius,
    partition,
    pore_diffusivity,
    surface_diffusivity,
)
from eqmodels.symbolic.clauses import Range
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Parameter, Variable

kinematic_viscosity = condition(
    "kinematic_viscosity", "m^2/s", r"\nu", "by default, of water at 25 °C", default=8.93e-7
)
molecular_diffusivity = Parameter(
    "molecular_diffusivity", "m^2/s", known=True, latex="D_m", description="in free solution"
)
Re = flow / area * 2 * particle_radius / kinematic_viscosity
Sc = kinematic_viscosity / molecular_diffusivity


def definition(
    name: str,
    description: str,
    result: Expr,
    value: Expr,
    citation: str,
    assumptions: Iterable[str] = ("A definition",),
    validity: str = "any values",
    ranges: Iterable[tuple[str, Expr, float, float]] = (),
) -> Model:
    """The model `result = value`. Each range is a label, a quantity and its bounds."""
    return Model(
        {name: Eq(result, value, evaluate=False)},
        name=name,
        description=description,
        assumptions=assumptions,
        validity=validity,
        ranges=[Range(f"{label} in {name}", *rest) for label, *rest in ranges],
        citation=citation,
    )


reynolds = definition(
    "reynolds",
    "Reynolds number, by particle diameter and superficial velocity",
    Variable("Re", shared=True),
    Re,
    f"{KOGEJ}, eq. 10",
)
schmidt = definition("schmidt", "Schmidt number", Variable("Sc"), Sc, f"{KOGEJ}, eq. 9")
sherwood = definition(
    "sherwood",
    "Sherwood number, by particle diameter",
    Variable("Sh"),
    2 * particle_radius * film_coefficient / molecular_diffusivity,
    f"{KOGEJ}, eq. 8",
)
peclet = definition(
    "peclet",
    "Peclet number, by bed length and interstitial velocity",
    Variable("Pe", shared=True),
    flow * length / (area * bed_porosity * dispersion),
    SULAYMON,
)
biot = definition(
    "biot",
    "Biot number of film and pore diffusion, by particle radius",
    Variable("Bi"),
    film_coefficient * particle_radius / (particle_porosity * pore_diffusivity),
    SULAYMON,
)
surface_biot = definition(
    "surface_biot",
    "Biot number of film and surface diffusion, by particle radius",
    Variable("Bi"),
    film_coefficient * particle_radius / (particle_density * partition * surface_diffusivity),
    f"{CHATTERJEE}, eq. 3.31",
    ["partition is the loading over the concentration, at the feed"],
)
separation_factor = definition(
    "separation_factor",
    "Langmuir's separation factor: 0 is rectangular, 1 is linear",
    Variable("separation_factor", latex="R_L"),
    1 / (1 + affinity * feed),
    f"{CHATTERJEE}, eq. 1.9; {SULAYMON}, eq. 21",
    ["Langmuir's isotherm"],
)
