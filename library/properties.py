"""Diffusivities, porosities and densities from what is easier to measure."""

from sympy import Rational

from eqmodels.library.groups import definition, molecular_diffusivity
from eqmodels.library.isotherms import freundlich
from eqmodels.library.sources import CHATTERJEE, EPA, KOGEJ, SOETAREDJO, SULAYMON
from eqmodels.library.symbols import (
    area,
    bulk_density,
    condition,
    gas_constant,
    length,
    particle_density,
    particle_porosity,
    pore_diffusivity,
    sorbent_mass,
    temperature,
    valence,
)
from eqmodels.symbolic.symbols import Parameter, Variable

_MOLECULAR = Variable("molecular_diffusivity", "m^2/s", latex="D_m")
_POROSITY = Variable("bed_porosity", domain="real", shared=True, latex=r"\varepsilon")

_molar_mass = Parameter("molar_mass", "g/mol", known=True, latex="M")
_unit_mass = condition("reference_molar_mass", "g/mol", "M_r", "a constant of the fit", default=1)
_unit_diffusivity = condition(
    "reference_diffusivity", "m^2/s", "D_r", "a constant of the fit", default=2.74e-9
)
diffusivity_from_molar_mass = definition(
    "diffusivity_from_molar_mass",
    "molecular diffusivity, inverse to the cube root of molar mass",
    _MOLECULAR,
    _unit_diffusivity * (_unit_mass / _molar_mass) ** Rational(1, 3),
    f"{SULAYMON}, eq. 23",
    ["Size goes with mass"],
    "a rough estimate in water at room temperature; for ions, nernst is better",
)
_conductivity = Parameter(
    "ionic_conductivity", "S*cm^2/mol", known=True, latex=r"\lambda", description="per mole of ion"
)
_faraday = condition("faraday_constant", "C/mol", "F", "Faraday constant", default=96485.33212)
nernst = definition(
    "nernst",
    "molecular diffusivity of an ion from its limiting conductivity",
    _MOLECULAR,
    gas_constant * temperature * _conductivity / (valence * _faraday) ** 2,
    f"{CHATTERJEE}, section 3.5.5",
    ["The ion moves on its own"],
    "dilute solutions, at the temperature of the conductivity",
)
_tortuosity = condition("tortuosity", "", r"\tau", "tortuosity factor", "[1, inf)")
_constrictivity = condition("constrictivity", "", r"\delta", "hindrance by the walls", "(0, 1]", 1)
tortuous_diffusivity = definition(
    "tortuous_diffusivity",
    "pore_diffusivity as the particle models take it, per pore area",
    Variable("pore_diffusivity", "m^2/s", latex="D_p"),
    molecular_diffusivity * _constrictivity / _tortuosity,
    f"{CHATTERJEE}, eq. 3.40, without the porosity",
    ["The pores are full of liquid"],
)
effective_diffusivity = definition(
    "effective_diffusivity",
    "diffusivity per whole area of a porous particle",
    Variable("effective_diffusivity", "m^2/s", latex="D_e"),
    molecular_diffusivity * particle_porosity * _constrictivity / _tortuosity,
    f"{CHATTERJEE}, eq. 3.40",
    ["The pores are full of liquid"],
)
_flux_ratio = Parameter(
    "flux_ratio", domain="nonnegative", typical=5, latex="F", description="surface over pore flux"
)
_level = Parameter(
    "design_concentration", "mg/L", known=True, latex="c_d", description="a typical feed"
)
_loading = freundlich.equations[0].rhs.xreplace({freundlich["c"]: _level})
flux_ratio_diffusivity = definition(
    "flux_ratio_diffusivity",
    "surface diffusivity from the ratio of surface to pore flux, for Freundlich's isotherm",
    Variable("surface_diffusivity", "m^2/s", latex="D_s"),
    _flux_ratio * particle_porosity * pore_diffusivity * _level / (particle_density * _loading),
    f"{EPA}, whose examples take a ratio of 5",
    ["Both fluxes are driven from the design concentration down to zero"],
    "activated carbon that organic matter has not fouled",
)

_filled = sorbent_mass / (particle_density * area * length)
porosity_from_mass = definition(
    "porosity_from_mass",
    "bed porosity from the sorbent's mass",
    _POROSITY,
    1 - _filled,
    f"{KOGEJ}, eq. 5",
    validity="particles that fit into the bed",
    ranges=[("The porosity", 1 - _filled, 0, 1)],
)
porosity_from_densities = definition(
    "porosity_from_densities",
    "bed porosity from the bulk and particle densities",
    _POROSITY,
    1 - bulk_density / particle_density,
    f"{SOETAREDJO}, eq. 17",
    validity="a bulk density below the particles'",
    ranges=[("The porosity", 1 - bulk_density / particle_density, 0, 1)],
)
density_from_volume = definition(
    "density_from_volume",
    "density of the solid from its compressed, dry volume",
    Variable("solid_density", "g/L", shared=True, latex=r"\rho_s"),
    sorbent_mass / condition("solid_volume", "mL", "V_s", "volume of the solid alone"),
    f"{KOGEJ}, eq. 6",
)
apparent_density = definition(
    "apparent_density",
    "particle density from that of the solid",
    Variable("particle_density", "g/L", shared=True, latex=r"\rho_p"),
    condition("solid_density", "g/L", r"\rho_s", "of the solid alone") * (1 - particle_porosity),
    f"{KOGEJ}, eq. 7",
)
