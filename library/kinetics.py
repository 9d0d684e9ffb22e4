"""Uptake in a batch where a reaction or the film sets the rate."""

from sympy import Eq, exp, log, sqrt

from eqmodels.library.sources import CHATTERJEE
from eqmodels.library.symbols import (
    adsorption_rate,
    affinity,
    constant,
    dose,
    film_coefficient,
    initial_concentration,
    particle_density,
    particle_radius,
    partition,
    q,
    q_max,
    rate_constant,
    second_order_rate,
    t,
)
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Variable

CLEAN = "Clean sorbent at the start"
INFINITE_BATH = "The bath keeps its concentration"
FINITE_BATH = "The bath loses what the sorbent gains"
_FILM = "Spheres, whose film alone resists uptake"

equilibrium_loading = constant("equilibrium_loading", "mg/g", "q_e", "loading at rest", 20)
_left = initial_concentration - dose * q
BOTH_PHASES = {"loading": q, "concentration": _left}

pseudo_first_order = Model(
    {"uptake": Eq(q, equilibrium_loading * (1 - exp(-rate_constant * t)))},
    outputs={"loading": q},
    name="pseudo_first_order",
    description="the rate is linear in the distance from rest",
    assumptions=[CLEAN, INFINITE_BATH],
    validity="one run: the constants change with concentration and dose",
    citation=f"{CHATTERJEE}, eqs. 1.44 and 3.16",
)

_progress = second_order_rate * equilibrium_loading * t
pseudo_second_order = Model(
    {"uptake": Eq(q, equilibrium_loading * _progress / (1 + _progress))},
    outputs={"loading": q},
    name="pseudo_second_order",
    description="the rate is quadratic in the distance from rest",
    assumptions=[CLEAN, INFINITE_BATH],
    validity="one run: the constants change with concentration and dose",
    citation=f"{CHATTERJEE}, eqs. 1.45 and 3.17",
)

_initial_rate = constant("initial_rate", "mg/(g*min)", r"\alpha", "rate at the start", 1)
_slowing = constant("elovich_constant", "g/mg", r"\beta", "fall of log(rate) with loading", 0.2)
elovich = Model(
    {"uptake": Eq(q, log(1 + _initial_rate * _slowing * t) / _slowing)},
    outputs={"loading": q},
    name="elovich",
    description="the rate falls exponentially with loading",
    assumptions=[CLEAN, "The activation energy rises linearly with loading"],
    validity="far from rest: the loading has no limit",
    citation="Elovich's equation, as in the R package PUPAK",
)

# At rest the loading is the smaller root of a quadratic, and `_spread` its discriminant's root.
_c0 = initial_concentration
_spread = Variable("s", "mg/L", description="dose times the distance between the two roots")
_rest = Variable("q_e", "mg/g", description="loading at rest")
_AT_REST = {
    "discriminant": Eq(
        _spread, sqrt((_c0 - dose * q_max + 1 / affinity) ** 2 + 4 * dose * q_max / affinity)
    ),
    "rest": Eq(_rest, 2 * _c0 * q_max / (_c0 + dose * q_max + 1 / affinity + _spread)),
}
_decay = exp(-adsorption_rate * _spread * t)
integrated_langmuir = Model(
    {
        "uptake": Eq(q, _rest * (1 - _decay) / (1 - dose * _rest**2 / (_c0 * q_max) * _decay)),
        **_AT_REST,
    },
    outputs=BOTH_PHASES,
    name="integrated_langmuir",
    description="reversible Langmuir kinetics in a finite bath",
    assumptions=[CLEAN, FINITE_BATH, "Binding alone sets the rate"],
    validity="exact, at any dose and concentration",
    citation=f"{CHATTERJEE}, eq. 1.40 with the balance of the bath",
)

_conductance = 3 * film_coefficient / (particle_radius * particle_density)
film_infinite_bath = Model(
    {"uptake": Eq(q, partition * _c0 * (1 - exp(-_conductance * t / partition)))},
    outputs={"loading": q},
    name="film_infinite_bath",
    description="film diffusion with a linear isotherm, in an infinite bath",
    assumptions=[CLEAN, INFINITE_BATH, _FILM, "A linear isotherm"],
    validity="exact",
    citation=f"{CHATTERJEE}, section 3.5.4.2",
)

linear_rest = partition * _c0 / (1 + dose * partition)
film_finite_bath = Model(
    {"uptake": Eq(q, linear_rest * (1 - exp(-_conductance * (dose + 1 / partition) * t)))},
    outputs=BOTH_PHASES,
    name="film_finite_bath",
    description="film diffusion with a linear isotherm, in a finite bath",
    assumptions=[CLEAN, FINITE_BATH, _FILM, "A linear isotherm"],
    validity="exact",
    citation=f"{CHATTERJEE}, eqs. 3.27 and 3.28",
)

_w = Variable("w", description="-log(1 - q/q_e)")
_share = dose * (q_max - _rest) / _spread
film_langmuir = Model(
    {
        "uptake": Eq(q, _rest * (1 - exp(-_w))),
        "progress": Eq(
            _share * _w - (1 - _share) * log(1 - dose * _rest * q / (_c0 * q_max)),
            _conductance * dose * t,
        ),
        **_AT_REST,
    },
    outputs=BOTH_PHASES,
    name="film_langmuir",
    description="film diffusion with Langmuir's isotherm, in a finite bath",
    assumptions=[CLEAN, FINITE_BATH, _FILM, "Langmuir's isotherm"],
    validity="exact",
    citation=f"{CHATTERJEE}, eq. 3.29, integrated",
)

initial_slope = Model(
    {"uptake": Eq(q, _c0 * (1 - exp(-_conductance * dose * t)) / dose)},
    outputs={"loading": q, "concentration": _c0 * exp(-_conductance * dose * t)},
    name="initial_slope",
    description="the first fall of the bath, from which a fit gets the film coefficient",
    assumptions=[CLEAN, FINITE_BATH, _FILM, "The surface concentration is still zero"],
    validity="the first samples: the rate is too high by the surface's share of the concentration",
    citation=f"{CHATTERJEE}, eqs. 3.32 and 3.33",
)
