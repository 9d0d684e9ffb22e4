"""The logistic breakthrough curve under its several names, and the empirical curves."""

from sympy import Eq, Expr, exp, log

from eqmodels.library.sources import CHATTERJEE, HU, SOETAREDJO
from eqmodels.library.symbols import (
    area,
    constant,
    feed,
    flow,
    length,
    relative_outlet,
    sorbent_mass,
    t,
)
from eqmodels.symbolic.clauses import Range
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Parameter, Variable, redeclare, total

STEP_FEED = "A clean bed, with constant feed and flow"
_IRREVERSIBLE = (
    STEP_FEED,
    "Plug flow",
    "Irreversible binding, at a rate proportional to concentration and free capacity",
    "The liquid held in the bed is negligible",
)
_LONG_BED = "a long bed: the error against bohart_adams_exact is below the curve's value at t = 0"

thomas_rate = constant("thomas_rate", "L/(mg*min)", "k_{Th}", "rate constant", 1e-3)
thomas_capacity = constant("thomas_capacity", "mg/g", "q_{Th}", "loading at saturation", 30)
_rate = constant("bohart_adams_rate", "L/(mg*min)", "k_{BA}", "rate constant", 1e-3)
_capacity = constant("bed_capacity", "mg/L", "N_0", "capacity per bed volume", 5000)
_half_time = constant("half_time", "min", r"\tau", "time to half the feed", 200)
_u = Variable("u", "cm/min", shared=True, description="superficial velocity")
_VELOCITY = {"superficial velocity": Eq(_u, flow / area)}
_OUTLET = {"relative_outlet": relative_outlet}

_thomas_exponent = thomas_rate * thomas_capacity * sorbent_mass / flow - thomas_rate * feed * t
thomas = Model(
    {"breakthrough": Eq(relative_outlet, 1 / (1 + exp(_thomas_exponent)))},
    name="thomas",
    description="the logistic curve, with a capacity per sorbent mass",
    assumptions=_IRREVERSIBLE,
    validity=_LONG_BED,
    citation=f"{CHATTERJEE}, eq. 2.9",
)


def _inhibited_thomas(name: str, description: str, share: Expr, validity: str) -> Model:
    exponent = _thomas_exponent.xreplace({thomas_rate: share * redeclare(thomas_rate, known=True)})
    return Model(
        {"breakthrough": Eq(relative_outlet, 1 / (1 + exp(exponent)))},
        name=name,
        description=description,
        assumptions=[*_IRREVERSIBLE, "Competition slows the rate found for the solute alone"],
        validity=f"{validity}; only ratios of theta count, and the outlet cannot overshoot",
        citation=f"{SOETAREDJO}, eqs. 13 to 16",
    )


_own, _other, _theta = (
    constant(name, "", rf"\{name}", f"coverage by {whom}", 0.3, "(0, 1)")
    for name, whom in [("theta_1", "this solute"), ("theta_2", "the other"), ("theta", "a solute")]
)
modified_thomas = _inhibited_thomas(
    "modified_thomas",
    "Thomas's curve for one solute of a pair",
    _own / (_own + _other),
    "one curve of a binary run",
)
competitive_thomas = _inhibited_thomas(
    "competitive_thomas",
    "modified_thomas for all the solutes together",
    _theta / total(_theta),
    "the curves of a binary run",
)

_bohart_adams_exponent = _rate * _capacity * length / _u - _rate * feed * t
bohart_adams = Model(
    {"breakthrough": Eq(relative_outlet, 1 / (1 + exp(_bohart_adams_exponent))), **_VELOCITY},
    outputs=_OUTLET,
    name="bohart_adams",
    description="the logistic curve, with a capacity per bed volume",
    assumptions=_IRREVERSIBLE,
    validity=_LONG_BED,
    citation=f"{CHATTERJEE}, eq. 2.10",
)

_yoon_nelson_rate = constant("yoon_nelson_rate", "1/min", "k_{YN}", "rate constant", 0.03)
yoon_nelson = Model(
    {"breakthrough": Eq(relative_outlet, 1 / (1 + exp(_yoon_nelson_rate * (_half_time - t))))},
    name="yoon_nelson",
    description="the logistic curve, by its midpoint and steepness",
    assumptions=[STEP_FEED, "The outlet rises in proportion to c/feed and to 1 - c/feed"],
    validity="one run: the constants change with flow, feed and bed",
    citation=f"{CHATTERJEE}, eq. 2.11",
)

_a = constant("logistic_rate", "1/min", "a", "steepness", 0.03)
_b = constant("logistic_offset", "", "b", "steepness times the time to half the feed", 5)
logistic = Model(
    {"breakthrough": Eq(relative_outlet, 1 / (1 + exp(_b - _a * t)))},
    name="logistic",
    description="the curve that Thomas, Bohart-Adams and Yoon-Nelson share",
    assumptions=[STEP_FEED],
    validity="one run: the constants change with flow, feed and bed",
    citation=f"{CHATTERJEE}, eq. 2.14",
)

_exponent = constant("exponent", "", "a", "steepness", 4)
dose_response = Model(
    {"breakthrough": Eq(relative_outlet, 1 - 1 / (1 + (t / _half_time) ** _exponent))},
    name="dose_response",
    description="logistic in the logarithm of time, so it starts from zero",
    assumptions=[STEP_FEED, "Empirical"],
    validity="one run: the constants change with flow, feed and bed",
    citation=f"{CHATTERJEE}, eq. 2.12; {SOETAREDJO}, eqs. 10 and 11",
)

_clark_a = constant("clark_a", "", "A", "sets the outlet at t = 0", 100)
_clark_rate = constant("clark_rate", "1/min", "r", "rate constant", 0.03)
_n = constant("freundlich_n", "", "n", "reciprocal of Freundlich's exponent", 2.5, "(1, inf)")
clark = Model(
    {
        "breakthrough": Eq(
            relative_outlet, (1 + _clark_a * exp(-_clark_rate * t)) ** (-1 / (_n - 1))
        )
    },
    name="clark",
    description="the constant pattern under film control with Freundlich's isotherm",
    assumptions=[STEP_FEED, "Plug flow", "The film controls the rate", "A constant pattern"],
    validity="a long bed and a favourable isotherm",
    citation=f"Clark (1987), Environ. Sci. Technol. 21, 573, as in {HU}, eq. 17",
)

_beta = constant("wolborska_rate", "1/min", r"\beta_a", "film coefficient per bed volume", 5)
_early = exp(_beta * feed * t / _capacity - _beta * length / _u)
wolborska = Model(
    {"breakthrough": Eq(relative_outlet, _early), **_VELOCITY},
    outputs=_OUTLET,
    name="wolborska",
    description="the exponential foot of the curve",
    assumptions=[STEP_FEED, "Plug flow", "The film controls the rate"],
    validity="early times: it exceeds the logistic curve by the fraction c/feed",
    ranges=[Range("c/feed in Wolborska's model", relative_outlet, upper=0.5)],
    citation=f"Wolborska (1989), Water Res. 23, 85, as in {HU}, eq. 22",
)

_gompertz_rate = constant("gompertz_rate", "1/min", "k_G", "rate constant", 0.02)
_inflection = constant("inflection_time", "min", "t_i", "time to 1/e of the feed", 200)
gompertz = Model(
    {"breakthrough": Eq(relative_outlet, exp(-exp(_gompertz_rate * (_inflection - t))))},
    name="gompertz",
    description="a sharp rise with a long tail",
    assumptions=[STEP_FEED, "Empirical"],
    validity="one run: the constants change with flow, feed and bed",
    citation=f"Gompertz's function, as in {HU}, eq. 43",
)

_depth = Variable(
    "length", "cm", domain="positive", shared=True, latex="L", description="bed length"
)
_service_time = Variable("service_time", "min", domain="real", latex="t_b")
_limit = Parameter(
    "breakthrough_fraction",
    domain="(0, 1)",
    default=0.05,
    known=True,
    latex="x_b",
    description="c/feed that ends the service",
)
bdst = Model(
    {
        "service time": Eq(
            _service_time, _capacity * _depth / (feed * _u) - log(1 / _limit - 1) / (_rate * feed)
        ),
        **_VELOCITY,
    },
    outputs={"service_time": _service_time},
    name="bdst",
    description="bed depth service time: Bohart-Adams solved for the time",
    assumptions=_IRREVERSIBLE,
    validity="beds longer than the critical depth, at which the service time is zero",
    ranges=[Range("The service time in seconds", _service_time, lower=0)],
    citation=f"{SOETAREDJO}, eqs. 7 to 9; {CHATTERJEE}, eqs. 1.58 to 1.60",
)
