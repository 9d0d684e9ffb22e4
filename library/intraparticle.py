"""Uptake in a batch by diffusion into spheres: Crank's series and their approximations."""

from sympy import Eq, Rational, exp, pi, sqrt

from eqmodels.library.kinetics import (
    BOTH_PHASES,
    CLEAN,
    FINITE_BATH,
    INFINITE_BATH,
    equilibrium_loading,
    linear_rest,
)
from eqmodels.library.sources import CHATTERJEE
from eqmodels.library.symbols import (
    constant,
    dose,
    film_coefficient,
    initial_concentration,
    particle_density,
    particle_radius,
    partition,
    q,
    surface_diffusivity,
    t,
)
from eqmodels.symbolic.clauses import Range
from eqmodels.symbolic.crank import crank_film, crank_finite_bath, crank_infinite_bath
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Parameter

_SPHERES = (CLEAN, "Equal spheres, with a constant diffusivity")
_CRANK_1 = (*_SPHERES, INFINITE_BATH, "No film")
_tau = surface_diffusivity * t / particle_radius**2

crank_1 = Model(
    {"uptake": Eq(q, equilibrium_loading * crank_infinite_bath(_tau))},
    outputs={"loading": q},
    name="crank_1",
    description="diffusion into spheres from an infinite bath",
    assumptions=_CRANK_1,
    validity="exact, for any isotherm",
    citation=f"{CHATTERJEE}, eqs. 1.46 and 3.20",
)

crank_2 = Model(
    {"uptake": Eq(q, linear_rest * crank_finite_bath(_tau, 1 / (dose * partition)))},
    outputs=BOTH_PHASES,
    name="crank_2",
    description="diffusion into spheres from a finite bath",
    assumptions=[*_SPHERES, FINITE_BATH, "No film", "A linear isotherm"],
    validity="exact",
    citation=f"{CHATTERJEE}, eqs. 1.53 and 3.26",
)

_biot = film_coefficient * particle_radius / (particle_density * partition * surface_diffusivity)
crank_3 = Model(
    {"uptake": Eq(q, partition * initial_concentration * crank_film(_tau, _biot))},
    outputs={"loading": q},
    name="crank_3",
    description="diffusion through a film and into spheres, from an infinite bath",
    assumptions=[*_SPHERES, INFINITE_BATH, "A linear isotherm"],
    validity="exact",
    citation=f"{CHATTERJEE}, eqs. 3.30 and 3.31",
)

_slope = constant("weber_morris_rate", "mg/(g*min^0.5)", "k_{id}", "6 q_e sqrt(D/pi) / R", 1)
_intercept = Parameter(
    "intercept", "mg/g", domain="real", default=0, typical=1, latex="I", description="q at t = 0"
)
weber_morris = Model(
    {"uptake": Eq(q, _slope * sqrt(t) + _intercept)},
    outputs={"loading": q},
    name="weber_morris",
    description="the square-root law: the start of crank_1",
    assumptions=_CRANK_1,
    validity="up to 30 % of the loading at rest, where it exceeds crank_1 by 0.029 of that loading",
    citation=f"{CHATTERJEE}, eqs. 1.48 and 3.22",
)

boyd = Model(
    {"uptake": Eq(q, equilibrium_loading * (1 - 6 / pi**2 * exp(-(pi**2) * _tau)))},
    outputs={"loading": q},
    name="boyd",
    description="the first term of crank_1: Reichenberg's form for long times",
    assumptions=_CRANK_1,
    validity="above 85 % of the loading at rest, within 0.0006 of that loading",
    ranges=[Range("The fractional uptake in Boyd's form", q / equilibrium_loading, lower=0.85)],
    citation=f"{CHATTERJEE}, eqs. 1.49 and 3.23",
)

reichenberg = Model(
    {"uptake": Eq(q, equilibrium_loading * (6 * sqrt(_tau / pi) - 3 * _tau))},
    outputs={"loading": q},
    name="reichenberg",
    description="the first two terms of crank_1 at short times",
    assumptions=_CRANK_1,
    validity="up to 85 % of the loading at rest, within 0.0002 of that loading",
    ranges=[Range("B t in Reichenberg's form", pi**2 * _tau, upper=1.41)],
    citation=f"{CHATTERJEE}, eqs. 1.50 and 3.24, solved for the uptake",
)

vermeulen = Model(
    {"uptake": Eq(q, equilibrium_loading * sqrt(1 - exp(-(pi**2) * _tau)))},
    outputs={"loading": q},
    name="vermeulen",
    description="Vermeulen's, or Urano's, approximation of crank_1",
    assumptions=_CRANK_1,
    validity="any time, within 0.023 of the loading at rest",
    citation=f"{CHATTERJEE}, eqs. 1.52 and 3.25",
)

_cubic = -_tau + Rational(96, 100) * _tau**2 - Rational(292, 100) * _tau**3
helfferich = Model(
    {"uptake": Eq(q, equilibrium_loading * sqrt(1 - exp(pi**2 * _cubic)))},
    outputs={"loading": q},
    name="helfferich",
    description="Helfferich and Plesset's fit to crank_1",
    assumptions=[*_CRANK_1, "The exchanging ions are equally mobile"],
    validity="any time, within 0.013 of the loading at rest",
    citation=f"{CHATTERJEE}, eq. 1.51",
)
