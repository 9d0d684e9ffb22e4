"""Film and dispersion coefficients of a bed. Each can stand as a parameter's value."""

from sympy import Expr, Max, Piecewise, Rational, log, sqrt

from eqmodels.library.groups import Re, Sc, definition, kinematic_viscosity, molecular_diffusivity
from eqmodels.library.sources import CHATTERJEE, EPA, KOGEJ, SULAYMON
from eqmodels.library.symbols import (
    area,
    bed_porosity,
    condition,
    dispersion,
    flow,
    length,
    particle_radius,
)
from eqmodels.library.water import kinematic_viscosity_of_water
from eqmodels.symbolic.symbols import Parameter, Variable

_u, _d = flow / area, 2 * particle_radius
_THIRD = Rational(1, 3)
_SPHERES = (
    "A bed of equal spheres in a liquid",
    "Takes the superficial velocity, flow over the empty cross-section",
)
_FILM = Variable("film_coefficient", "m/s", latex="k_f")
_DISPERSION = Variable("dispersion", "m^2/s", latex="D_L")
_AT_REST = "As the flow stops, Sh falls no lower than 2, that of a sphere in still liquid"


def _film(factor: Expr, power: Rational) -> Expr:
    """The coefficient for Sh = factor Re^power, or for Sh = 2 if that is more.

    The floor is put on Re, since the slope of its root is infinite at zero.
    """
    sherwood = factor * Max(Re, (2 / factor) ** (1 / power), evaluate=False) ** power
    return sherwood * molecular_diffusivity / _d


def _while_flowing(reynolds: Expr) -> Expr:
    """What a range of validity tests. At rest the limit holds, so there is nothing to warn of."""
    return Piecewise((reynolds, flow > 0), (1, True))


wilson_geankoplis = definition(
    "wilson_geankoplis",
    "film coefficient from Sh = 1.09/e (Re Sc)^(1/3)",
    _FILM,
    _film(Rational(109, 100) / bed_porosity * Sc**_THIRD, _THIRD),
    f"{KOGEJ}, eq. 8; {CHATTERJEE}, eq. 3.38",
    [*_SPHERES, _AT_REST],
    "Re from 0.0016 to 55",
    [("Re", _while_flowing(Re), 0.0016, 55)],
)
low_reynolds_film = definition(
    "low_reynolds_film",
    "film coefficient from Sh = 1.13/e Re^0.21 Sc^(1/3)",
    _FILM,
    _film(Rational(113, 100) / bed_porosity * Sc**_THIRD, Rational(21, 100)),
    f"{CHATTERJEE}, eq. 3.39; 1.13, illegible in the scan, is the usual constant",
    [*_SPHERES, _AT_REST],
    "Re below 10",
    [("Re", Re, 0, 10)],
)
_factor = Rational(24, 10) * bed_porosity ** Rational(66, 100) * Sc ** Rational(42, 100)
crittenden = definition(
    "crittenden",
    "film coefficient 2.4 u / (Sc^0.58 (Re/e)^0.66)",
    _FILM,
    _film(_factor, Rational(34, 100)),
    f"{SULAYMON}, eq. 22",
    [*_SPHERES, "Its Reynolds number, Re/e, takes the interstitial velocity", _AT_REST],
    "Re/e from 0.08 to 125",
    [("Re/e", _while_flowing(Re / bed_porosity), 0.08, 125)],
)
_in_water = {kinematic_viscosity: kinematic_viscosity_of_water}
_between_grains = (Re / bed_porosity).xreplace(_in_water)
# The floor keeps the root's slope finite at rest.
_laminar = sqrt(Max(_between_grains, Rational(1, 10**20), evaluate=False))
_one_sphere = 2 + Rational(644, 1000) * _laminar * Sc.xreplace(_in_water) ** _THIRD
gnielinski = definition(
    "gnielinski",
    "film coefficient in water from Sh = (1 + 1.5 (1 - e)) (2 + 0.644 (Re/e)^(1/2) Sc^(1/3))",
    _FILM,
    (1 + Rational(3, 2) * (1 - bed_porosity)) * _one_sphere * molecular_diffusivity / _d,
    f"Gnielinski's laminar term as in {EPA}, which has 0.644 for the usual 0.664",
    [*_SPHERES, "The liquid is water at the given temperature"],
    "laminar flow, taken as Re/e below 100",
    [("Re/e", _between_grains, 0, 100)],
)
_leak = Parameter(
    "first_outlet", domain="(0, 1)", known=True, latex="x_1", description="first effluent over feed"
)
_removed = -log(_leak) / length
first_effluent_film = definition(
    "first_effluent_film",
    "film coefficient from what leaks through a short, clean bed",
    _FILM,
    (_u + bed_porosity * dispersion * _removed) * _removed * _d / (6 * (1 - bed_porosity)),
    f"{CHATTERJEE}, eq. 1.71, solved for the coefficient",
    [*_SPHERES, "The surface concentration is still zero", "The bed's ends do not matter"],
    "strong sorption, and a bed Peclet number above 10",
    [("1/Pe", bed_porosity * dispersion / (_u * length), 0, 0.1)],
)

wakao = definition(
    "wakao",
    "axial dispersion from e D/Dm = 20 + Re Sc / 2",
    _DISPERSION,
    (20 * molecular_diffusivity + _u * _d / 2) / bed_porosity,
    f"{KOGEJ}, eq. 11",
    [*_SPHERES, "Uptake is fast; for an inert tracer in slow flow the constant 20 is too high"],
    "Re below 10 000",
    [("Re", Re, 0, 1e4)],
)
power_law_dispersion = definition(
    "power_law_dispersion",
    "axial dispersion from D/Dm = 0.67 + 1.15 (Re Sc)^1.2",
    _DISPERSION,
    molecular_diffusivity * (Rational(67, 100) + Rational(115, 100) * (Re * Sc) ** Rational(6, 5)),
    f"{SULAYMON}, eq. 24",
    _SPHERES,
    "laminar flow, taken as Re below 10; the source states no range",
    [("Re", Re, 0, 10)],
)
chung_wen = definition(
    "chung_wen",
    "axial dispersion from u d / D = 0.2 + 0.011 Re^0.48",
    _DISPERSION,
    _u * _d / (Rational(1, 5) + Rational(11, 1000) * Re ** Rational(48, 100)),
    "Chung and Wen (1968), on dispersion in fixed and fluidized beds (not checked against it)",
    _SPHERES,
    "Re from 0.001 to 1000",
    [("Re", Re, 1e-3, 1e3)],
)

_density = condition(
    "liquid_density", "kg/m^3", r"\rho", "by default, of water at 25 °C", default=997
)
_solids = 1 - bed_porosity
_friction = 150 * _solids * kinematic_viscosity / _d + Rational(7, 4) * _u
ergun = definition(
    "ergun",
    "pressure drop over a bed",
    Variable("pressure_drop", "Pa", shared=True, latex=r"\Delta p"),
    _friction * _density * _u * length * _solids / (_d * bed_porosity**3),
    "Ergun (1952), Chem. Eng. Prog. 48, 89",
    [*_SPHERES, "The bed is clean and rigid, and the liquid's density is constant"],
    "laminar and turbulent flow, in a bed much wider than its particles",
)
