"""Liquid water by its temperature, and what diffuses and dissociates in it."""

from sympy import Expr, Float, Rational, exp, log

from eqmodels.library.groups import definition
from eqmodels.library.sources import EPA, PHREEQC
from eqmodels.library.symbols import condition, pH, temperature
from eqmodels.symbolic.symbols import Parameter, Variable

_ONLY_A_UNIT = "only a unit, in which the correlation was fitted"
_scale = condition("temperature_scale", "K", "T_s", "only a scale", default=300)
_centipoise = condition("unit_viscosity", "mPa*s", r"\mu_1", _ONLY_A_UNIT, default=1)
_kilogram_per_litre = condition("unit_density", "kg/L", r"\rho_1", _ONLY_A_UNIT, default=1)
_T = 300 * temperature / _scale  # the number of kelvin
_LIQUID = [("The temperature in K", _T, 273, 353)]


def _in_centipoise(kelvin: Expr) -> Expr:
    # SymPy would take a decimal constant out of the exponent, and print it as 1.9e-11.
    return exp(Rational("-24.71") + 4209 / kelvin + 0.04527 * kelvin - 3.376e-5 * kelvin**2)


_COEFFICIENTS = (-1.41768, 8.97665, -12.2755, 7.45844, -1.73849)
_specific_gravity = 0.98396 * sum(k * (_T / 324.65) ** n for n, k in enumerate(_COEFFICIENTS))
kinematic_viscosity_of_water = (
    _centipoise * _in_centipoise(_T) / (_kilogram_per_litre * _specific_gravity)
)

water_viscosity = definition(
    "water_viscosity",
    "dynamic viscosity of water from its temperature",
    Variable("viscosity", "mPa*s", shared=True, latex=r"\mu"),
    _centipoise * _in_centipoise(_T),
    EPA,
    ["Pure water at atmospheric pressure"],
    "0 to 80 °C; within about 2 % of the tabulated values",
    _LIQUID,
)
water_density = definition(
    "water_density",
    "density of water from its temperature",
    Variable("liquid_density", "kg/m^3", shared=True, latex=r"\rho"),
    _kilogram_per_litre * _specific_gravity,
    EPA,
    ["Pure water at atmospheric pressure"],
    "0 to 80 °C",
    _LIQUID,
)
water_kinematic_viscosity = definition(
    "water_kinematic_viscosity",
    "kinematic viscosity of water from its temperature",
    Variable("kinematic_viscosity", "m^2/s", shared=True, latex=r"\nu"),
    kinematic_viscosity_of_water,
    EPA,
    ["Pure water at atmospheric pressure"],
    "0 to 80 °C",
    _LIQUID,
)

_MOLECULAR = Variable("molecular_diffusivity", "m^2/s", latex="D_m")
_molar_volume = Parameter(
    "molar_volume", "cm^3/mol", known=True, latex="V_b", description="at the normal boiling point"
)
_unit_volume = Parameter(
    "unit_molar_volume", "cm^3/mol", default=1, known=True, latex="V_1", description=_ONLY_A_UNIT
)
_factor = condition("hayduk_laudie_factor", "cm^2/s", "D_1", "as fitted", default=13.26e-5)
hayduk_laudie = definition(
    "hayduk_laudie",
    "molecular diffusivity in water from the molar volume and the temperature",
    _MOLECULAR,
    _factor / (_in_centipoise(_T) ** 1.14 * (_molar_volume / _unit_volume) ** 0.589),
    f"Hayduk and Laudie (1974), as in {EPA}",
    ["A dilute solute, as a neutral molecule"],
    "small organic molecules in water",
    _LIQUID,
)
_at_25 = Parameter("diffusivity_at_25", "m^2/s", known=True, latex="D_{25}", description="in water")
stokes_einstein = definition(
    "stokes_einstein",
    "molecular diffusivity in water from that at 25 °C",
    _MOLECULAR,
    _at_25 * _T / 298.15 * _in_centipoise(Float(298.15)) / _in_centipoise(_T),
    "The Stokes-Einstein relation, as the R package marelac applies it",
    ["Diffusivity goes with temperature over viscosity"],
    "dilute solutions",
    _LIQUID,
)

_alkalinity = condition("alkalinity", "meq/L", "A", "total alkalinity")
_charge = condition("unit_charge", "meq/mmol", "e", "charge of a monovalent ion", default=1)
_molar = condition("unit_concentration", "mol/L", "c_1", "only a unit, that of pH", default=1)
_log_T = log(_T) / log(10)
_pK2 = 107.8871 + 0.03252849 * _T - 5151.79 / _T - 38.92561 * _log_T + 563713.9 / _T**2
_pKw = -293.29227 - 0.1360833 * _T + 10576.913 / _T + 123.73158 * _log_T + 6.996455e-5 * _T**2
_of_carbonates = _alkalinity / _charge + _molar * (10**-pH - 10 ** (pH - _pKw))
bicarbonate_from_alkalinity = definition(
    "bicarbonate_from_alkalinity",
    "bicarbonate from alkalinity and pH",
    Variable("bicarbonate", "mmol/L", shared=True, latex=r"c_\mathrm{HCO_3}"),
    _of_carbonates / (1 + 2 * 10 ** (pH - _pK2)),
    f"The carbonate balance, with the constants of {PHREEQC}",
    ["All alkalinity is carbonate's and water's", "Activities are concentrations"],
    "fresh water, with more alkalinity than hydroxide",
    [*_LIQUID, ("The carbonates' share", _of_carbonates * _charge / _alkalinity, 0, float("inf"))],
)
