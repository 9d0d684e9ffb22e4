"""Ion exchange by mass action."""

from sympy import Abs, Eq, Expr, Piecewise, exp, log

from eqmodels.library.rounding import near_zero
from eqmodels.library.sources import CHATTERJEE
from eqmodels.library.symbols import condition, constant, molar_c, valence
from eqmodels.symbolic.isotherm import Isotherm
from eqmodels.symbolic.symbols import Parameter, Variable, total

_capacity = Parameter(
    "exchange_capacity", "meq/g", typical=1, shared=True, latex="Q_x", description="fixed charge"
)
_selectivity = constant("selectivity", "", "K", "against the ion that is given 1, such as H", 1)
background = Parameter(
    "background_concentration",
    "mmol/L",
    domain="nonnegative",
    known=True,
    latex="c_b",
    description="always present beside c: 1e-4 mmol/L for H in a protonated bed, 0 for the rest",
)
_standard = condition(
    "standard_concentration", "mmol/L", "c_r", "what the selectivities refer to", default=1
)
unit_charge = condition("unit_charge", "meq/mmol", "e", "charge of a monovalent ion", default=1)
_potential = Variable(
    "potential", domain="real", shared=True, latex=r"\phi", description="Donnan potential over RT/F"
)

_fraction = Variable(
    "fraction", latex="y", description="share of the fixed charge that it balances"
)
_deficit = Variable("deficit", latex="y^-", description="zero unless c is negative")


def mass_action(strength: Expr, charge: Expr, scale: Expr) -> tuple[Expr, dict[str, Eq]]:
    """An ion's share of the sites, and the equations that make all shares add up to 1.

    The share is `strength exp(charge potential) c / scale`.
    """
    present = background + (Abs(molar_c) + molar_c) / 2
    attraction = strength * exp(charge * _potential) / scale
    # A solver's concentrations dip below zero near a front. The fraction then goes on smoothly, but
    # stays above -1/4, so that there is always exactly one potential.
    dip = attraction * (Abs(molar_c) - molar_c) / 2
    # The fraction over exp(potential), which does not underflow however bad the first guess is.
    weaker = strength * exp((charge - 1) * _potential) / scale
    reduced = weaker * present + weaker * near_zero(molar_c, scale / 10**12)
    net = _fraction - _deficit
    # Zero at the solution. The background ion takes it, so charge is exact at every iteration too.
    taker = Piecewise((background / total(background), background > 0), (0, True))
    equations = {
        "mass action": Eq(_fraction, attraction * present, evaluate=False),
        "below zero": Eq(_deficit, dip / (1 + 4 * dip), evaluate=False),
        "electroneutrality": Eq(
            log(total(reduced) / (1 + total(_deficit))), -_potential, evaluate=False
        ),
    }
    return net + taker * (1 - total(net)), equations


_share, _equations = mass_action(_selectivity, valence, _standard)
ion_exchange = Isotherm(
    _capacity * _share / (valence * unit_charge),
    _equations,
    concentration=molar_c,
    name="ion_exchange",
    description="ions of any valence, protons among them, displace each other charge for charge",
    assumptions=[
        "Every fixed charge is balanced by one of the components",
        "Activities are concentrations in the liquid, and fractions of the charge in the sorbent",
    ],
    validity="dilute solutions that hold at least one ion, if only as background",
    citation=f"{CHATTERJEE}, eqs. 4.1 and 4.2",
)
