"""Breakthrough curves that solve the plug-flow balance, exactly or in a long bed."""

from sympy import Eq, Expr, Max, Piecewise, Rational, erf, exp, log, sqrt

from eqmodels.library.breakthrough import STEP_FEED
from eqmodels.library.sources import CHATTERJEE, SAADAT
from eqmodels.library.symbols import (
    adsorption_rate,
    affinity,
    area,
    bed_porosity,
    feed,
    film_coefficient,
    flow,
    length,
    particle_radius,
    partition,
    q_max,
    rate_constant,
    relative_outlet,
    sorbent_mass,
    surface_diffusivity,
    t,
)
from eqmodels.symbolic.clauses import Range
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Variable
from eqmodels.symbolic.thomas_j import thomas_j

_PLUG = (STEP_FEED, "Plug flow")
_OUTLET = {"relative_outlet": relative_outlet}
_theta = Variable("theta", "min", domain="real", description="time since the first liquid left")
_DELAY = {"delay": Eq(_theta, t - bed_porosity * area * length / flow)}
_xi = Variable("xi", description="length, in transfer units")
_tau = Variable("tau", domain="real", description="time, in transfer units")
_particle_density = sorbent_mass / (area * length * (1 - bed_porosity))
_film_conductance = 3 * film_coefficient / (particle_radius * _particle_density)
_ldf_rate = 15 * surface_diffusivity / particle_radius**2


def _after_delay(curve: Expr, xi: Expr, rate: Expr) -> dict[str, Eq]:
    """The equations of a curve in `_xi` and `_tau`, which is zero until the bed is flushed."""
    return {
        "breakthrough": Eq(relative_outlet, Piecewise((curve, _theta >= 0), (0, True))),
        "length": Eq(_xi, xi),
        "time": Eq(_tau, rate * _theta),
        **_DELAY,
    }


_sites = adsorption_rate * q_max * sorbent_mass / flow
bohart_adams_exact = Model(
    _after_delay(exp(_tau) / (exp(_tau) + exp(_xi) - 1), _sites, adsorption_rate * feed),
    outputs=_OUTLET,
    name="bohart_adams_exact",
    description="plug flow with irreversible binding",
    assumptions=[*_PLUG, "Irreversible binding alone sets the rate"],
    validity="exact, for any bed",
    citation=f"{SAADAT}, eqs. 21 to 23",
)

_r = 1 / (1 + affinity * feed)
_ahead = thomas_j(_r * _xi, _tau)
_behind = exp((_r - 1) * (_tau - _xi)) * (1 - thomas_j(_xi, _r * _tau))
thomas_exact = Model(
    _after_delay(_ahead / (_ahead + _behind), _sites, adsorption_rate * (feed + 1 / affinity)),
    outputs=_OUTLET,
    name="thomas_exact",
    description="plug flow with reversible Langmuir kinetics",
    assumptions=[*_PLUG, "Langmuir kinetics alone set the rate"],
    validity="exact, for any bed",
    citation=f"{SAADAT}, eqs. 12 to 17",
)

_contact = partition * sorbent_mass / flow
anzelius = Model(
    _after_delay(thomas_j(_xi, _tau), rate_constant * _contact, rate_constant),
    outputs=_OUTLET,
    name="anzelius",
    description="plug flow with a linear isotherm and a linear rate",
    assumptions=[*_PLUG, "A linear isotherm", "A first-order rate"],
    validity="exact, for any bed",
    citation=f"{CHATTERJEE}, table 1.1, row 1",
)

_overall = 1 / (partition / _film_conductance + 1 / _ldf_rate)
# As printed, the curve turns back up to 1 as tau falls below 1/8. It is held level there.
_root = sqrt(Max(_tau, Rational(1, 8)))
_front = (1 + erf(_root - sqrt(_xi) + 1 / (8 * _root) + 1 / (8 * sqrt(_xi)))) / 2
klinkenberg = Model(
    _after_delay(_front, _overall * _contact, _overall),
    outputs=_OUTLET,
    name="klinkenberg",
    description="an error function close to anzelius, with film and particle in series",
    assumptions=[*_PLUG, "A linear isotherm", "Spheres, with a film and a linear driving force"],
    validity="xi above 2: within 0.007 of the feed once tau exceeds 1, and within 0.06 before",
    ranges=[Range("The number of transfer units", _xi, lower=2)],
    citation=f"{CHATTERJEE}, eqs. 3.34 to 3.37, with 5 D/R for the particle's coefficient",
)

# The outlet is solved for through its logit, which keeps both tails accurate.
_w = Variable("w", domain="real", description="log(x/(1 - x)), where x is the relative outlet")
_log_x, _log_rest = -log(1 + exp(-_w)), -log(1 + exp(_w))
_ratio = q_max * affinity * _r


def _constant_pattern(name: str, control: str, row: int, shape: Expr, rate: Expr) -> Model:
    """`shape` is a function of the outlet whose mean over the front is zero."""
    return Model(
        {
            "breakthrough": Eq(relative_outlet, 1 / (1 + exp(-_w))),
            "pattern": Eq(shape, rate * _theta - _xi),
            "length": Eq(_xi, rate * _ratio * sorbent_mass / flow),
            **_DELAY,
        },
        outputs=_OUTLET,
        name=name,
        description=f"the front in a long bed, with Langmuir's isotherm and {control}",
        assumptions=[*_PLUG, "Langmuir's isotherm", "Spheres", "The front keeps its shape"],
        validity="xi (1 - sqrt(r))^2 above 5, with r = 1/(1 + affinity feed): within 0.002 of feed",
        ranges=[Range("xi (1 - sqrt(r))^2", _xi * (1 - sqrt(_r)) ** 2, lower=5)],
        citation=f"{CHATTERJEE}, table 1.1, row {row}",
    )


constant_pattern_film = _constant_pattern(
    "constant_pattern_film",
    "film control",
    11,
    _log_x + _w / (affinity * feed) + 1,
    _film_conductance / _ratio,
)
constant_pattern_ldf = _constant_pattern(
    "constant_pattern_ldf",
    "a linear driving force",
    12,
    _w / (affinity * feed) - _log_rest - 1,
    _ldf_rate,
)
