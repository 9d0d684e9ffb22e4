"""Isotherms that depend on temperature and on pH."""

import sympy

from eqmodels.library.sources import CHATTERJEE
from eqmodels.library.symbols import affinity, c, condition, gas_constant, pH, q_max, temperature
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.isotherm import Isotherm
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Parameter, join_name, substitute, total

_reference = condition("reference_temperature", "K", "T_r", "at which the constants are given")


def with_temperature(model: Model, parameter: str = "affinity") -> Model:
    """The model with a parameter that follows van 't Hoff's or Arrhenius's law.

    The parameter is multiplied by `exp(-energy / R (1/temperature - 1/reference_temperature))`.
    For `affinity` the energy is called `affinity_energy`. It is the enthalpy of sorption, negative
    where heat is given off; for a rate or a diffusivity it is the activation energy.

    Parameters
    ----------
    model : Model
        Any model or isotherm.
    parameter : str
        The constant, which keeps its meaning at the `reference_temperature`.

    Returns
    -------
    Model
        Of the same kind as the one given.

    Raises
    ------
    ModelError
        If the name is not that of a constant, or it depends on temperature already.

    Examples
    --------
    >>> "freundlich_k_energy" in lib.with_temperature(lib.freundlich, "freundlich_k")
    True
    """
    atoms = model.named(parameter)
    if any(x not in model.parameters or x.declaration.known for x in atoms):
        raise ModelError(f"{parameter} is not a constant of the sorbent. Name one like 'affinity'.")
    own = {x.name: x for x in model.parameters}
    T, T_r, R = (own.get(x.name, x) for x in (temperature, _reference, gas_constant))
    rule = {}
    for x in atoms:
        declared = x.declaration
        name = join_name(f"{declared.base_name}_energy", declared.component)
        if name in model:
            raise ModelError(f"{parameter} depends on temperature already.")
        energy = Parameter(
            name,
            "kJ/mol",
            domain="real",
            typical=-10,
            shared=declared.shared,
            description=f"how {declared.base_name} grows with temperature",
        )
        rule[x] = x * sympy.exp(-energy / R * (1 / T - 1 / T_r))
    return model.map(lambda expression: substitute(expression, rule))


van_t_hoff_langmuir = with_temperature(
    Isotherm(
        q_max * affinity * c / (1 + total(affinity * c)),
        name="van_t_hoff_langmuir",
        description="Langmuir's isotherm with an affinity that follows the temperature",
        assumptions=["Capacity and enthalpy of sorption do not depend on temperature"],
        validity="the measured range of temperature",
        citation="Langmuir's isotherm with van 't Hoff's equation (not checked against a source)",
    )
)

_pKa = Parameter(
    "pKa", domain="real", typical=4, shared=True, latex=r"\mathrm{p}K_a", description="of the sites"
)
ph_langmuir = Isotherm(
    q_max * affinity * c / (1 + 10 ** (_pKa - pH) + total(affinity * c)),
    name="ph_langmuir",
    description="Langmuir's isotherm on acidic sites, for which protons compete",
    assumptions=["A site holds one ion or one proton", "Sorption does not change the pH"],
    validity="buffered liquid, with no precipitation; otherwise use ion_exchange with H",
    citation=f"{CHATTERJEE}, eq. 4.11, with the proton as one of the competing ions",
)
