"""Film and dispersion coefficients of a bed. Each can stand as a parameter's value."""

from sympy import Expr, Max, Rational, log

from eqmodels.library.groups import Re, Sc, definition, molecular_diffusivity
from eqmodels.library.sources import CHATTERJEE, KOGEJ, SULAYMON
from eqmodels.library.symbols import (
    area,
    bed_porosity,
    dispersion,
    flow,
    length,
    particle_radius,
)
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


wilson_geankoplis = definition(
    "wilson_geankoplis",
    "film coefficient from Sh = 1.09/e (Re Sc)^(1/3)",
    _FILM,
    _film(Rational(109, 100) / bed_porosity * Sc**_THIRD, _THIRD),
    f"{KOGEJ}, eq. 8; {CHATTERJEE}, eq. 3.38",
    [*_SPHERES, _AT_REST],
    "Re from 0.0016 to 55",
    [("Re", Re, 0.0016, 55)],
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
    [("Re/e", Re / bed_porosity, 0.08, 125)],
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
    "Chung and Wen's correlation, in its usual form",
    _SPHERES,
    "Re from 0.001 to 1000",
    [("Re", Re, 1e-3, 1e3)],
)
