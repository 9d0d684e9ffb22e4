"""The symbols that library models have in common, so that one name has one meaning."""

import sympy

from eqmodels.symbolic.symbols import Coordinate, Parameter, Variable


def condition(
    name: str,
    unit: str,
    latex: str,
    description: str,
    domain: str = "positive",
    default: float | None = None,
) -> sympy.Symbol:
    """A known quantity that is the same for all components."""
    return Parameter(
        name,
        unit,
        domain=domain,
        default=default,
        known=True,
        shared=True,
        latex=latex,
        description=description,
    )


def constant(
    name: str, unit: str, latex: str, description: str, typical: float, domain: str = "positive"
) -> sympy.Symbol:
    """A property of each component, which a fit may estimate."""
    return Parameter(
        name, unit, domain=domain, typical=typical, latex=latex, description=description
    )


t = Coordinate("t", "min")

# The arguments and results of formulas. Dynamic models declare their own, over coordinates.
c = Variable("c", "mg/L", description="concentration")
q = Variable("q", "mg/g", description="loading")
molar_c = Variable("c", "mmol/L", description="concentration")

relative_outlet = Variable("relative_outlet", latex="c/c_0", description="outlet over feed")

# Operation and geometry
feed = Parameter("feed", "mg/L", known=True, latex="c_0", description="feed concentration")
flow = condition("flow", "mL/min", "Q", "volumetric flow", "nonnegative")
length = condition("length", "cm", "L", "bed length")
diameter = condition("diameter", "cm", "d", "bed diameter")
sorbent_mass = condition("sorbent_mass", "g", "m", "mass of sorbent")
bed_porosity = condition("bed_porosity", "", r"\varepsilon", "void fraction of the bed", "(0, 1)")
bulk_density = condition("bulk_density", "g/L", r"\rho_b", "sorbent mass per bed volume")
particle_radius = condition("particle_radius", "mm", "R", "particle radius")
particle_density = condition(
    "particle_density", "g/L", r"\rho_p", "sorbent mass per whole particle volume"
)
particle_porosity = condition(
    "particle_porosity", "", r"\varepsilon_p", "void fraction of a particle", "(0, 1)"
)
dose = condition("dose", "g/L", "m_V", "sorbent mass per volume of liquid")
initial_concentration = Parameter(
    "initial_concentration", "mg/L", known=True, latex="c_0", description="the bath at the start"
)
temperature = condition("temperature", "K", "T", "temperature", default=298.15)
pH = condition("pH", "", r"\mathrm{pH}", "of the liquid", "[-1, 15]")
gas_constant = condition(
    "gas_constant", "J/(mol*K)", "R_g", "gas constant", default=8.31446261815324
)
area = sympy.pi * diameter**2 / 4

# Equilibrium
q_max = constant("q_max", "mg/g", "q_m", "capacity", 50)
affinity = constant("affinity", "L/mg", "b", "Langmuir affinity", 0.1, "nonnegative")
partition = constant("partition", "L/g", "K", "slope of the linear isotherm", 1, "nonnegative")
reference_concentration = Parameter(
    "reference_concentration",
    "mg/L",
    default=1,
    known=True,
    latex="c_r",
    description="the concentration that the constants refer to",
)
valence = Parameter("valence", known=True, latex="z", description="charge of the ion, unsigned")

# Rates
rate_constant = constant(
    "rate_constant", "1/min", "k_1", "first-order rate constant", 0.05, "nonnegative"
)
second_order_rate = constant(
    "second_order_rate", "g/(mg*min)", "k_2", "second-order rate constant", 1e-3, "nonnegative"
)
adsorption_rate = constant(
    "adsorption_rate", "L/(mg*min)", "k_a", "adsorption rate constant", 1e-3, "nonnegative"
)
film_coefficient = constant("film_coefficient", "m/s", "k_f", "film coefficient", 1e-5)
surface_diffusivity = constant(
    "surface_diffusivity", "m^2/s", "D_s", "diffusivity of the sorbed solute", 1e-12, "nonnegative"
)
pore_diffusivity = constant(
    "pore_diffusivity", "m^2/s", "D_p", "diffusivity in the pore liquid", 3e-10, "nonnegative"
)
dispersion = Parameter(
    "dispersion",
    "m^2/s",
    domain="nonnegative",
    typical=1e-6,
    shared=True,
    latex="D_L",
    description="axial dispersion coefficient",
)
