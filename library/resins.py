"""Exchangers as their data sheets give them. The first component is the one that they come with."""

from collections.abc import Sequence

import sympy

from eqmodels.library.exchange import background, mass_action, unit_charge
from eqmodels.library.sources import CADET, EPA
from eqmodels.library.symbols import (
    bed_porosity,
    condition,
    constant,
    molar_c,
    particle_density,
    valence,
)
from eqmodels.symbolic.components import check_components
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.isotherm import Isotherm
from eqmodels.symbolic.symbols import Parameter, redeclare, total

# A particle model with pores puts its own porosity in this one's place.
_pores = condition("particle_porosity", "", r"\varepsilon_p", "0 for a gel", "[0, 1)", default=0)
_BACKGROUND = 1e-4  # mmol/L of the first ion, so that the sites are never without a partner


def resin(components: Sequence[str]) -> Isotherm:
    """Ion exchange with the capacity per volume of bed, and selectivities against the first ion.

    With x and y an ion's equivalents per volume of liquid and of resin, and z its valence,
    `selectivity = (y / x) (x_1 / y_1)^z` against a monovalent first ion, such as chloride or
    sodium. `bed_capacity` is like "1.3 eq/L". The resin starts in the form of the first ion.

    Parameters
    ----------
    components : sequence of str
        The ions, two or more. A reactor passes its own for `isotherm="resin"`.

    Returns
    -------
    Isotherm
        Written out for those components.

    Raises
    ------
    ModelError
        If there are fewer than two.

    Examples
    --------
    >>> lib.resin(["chloride", "nitrate"]).description
    'a resin in the chloride form, by mass action'
    """
    first = _first("A resin", "the ion that it comes with", components)
    capacity = Parameter(
        "bed_capacity", "eq/L", typical=1, shared=True, latex="Q_f", description="per bed volume"
    )
    selectivity = constant("selectivity", "", "K", "against the first ion", 1)
    of_beads = capacity / ((1 - bed_porosity) * unit_charge)
    of_gel = of_beads / (1 - _pores)
    share, equations = mass_action(selectivity * valence, valence, of_gel)
    isotherm = Isotherm(
        of_beads * share / (valence * particle_density),
        equations,
        concentration=molar_c,
        name="resin",
        description=f"a resin in the {first} form, by mass action",
        assumptions=["Every fixed charge is balanced by one of the components"],
        validity="dilute solutions, and a first ion that is monovalent",
        citation=f"{EPA}, its ion exchange models",
    ).for_components(components)
    against_itself = isotherm[f"selectivity[{first}]"]
    fixed = {against_itself: redeclare(against_itself, default=1.0, known=True)}
    return isotherm.substitute(fixed | _backgrounds(isotherm, first))


def steric_mass_action(components: Sequence[str]) -> Isotherm:
    """Proteins that displace a salt from an exchanger and shield further sites.

    With q per volume of solid, `q = equilibrium_constant c (free / c_salt)^characteristic_charge`,
    where `free = ionic_capacity - total((characteristic_charge + steric_factor) q)`. Give the
    salt an `initial_concentration`, and in a porous particle an `initial_pore_concentration`.

    Parameters
    ----------
    components : sequence of str
        The salt, then the proteins. A reactor passes its own for `isotherm="steric_mass_action"`.

    Returns
    -------
    Isotherm
        Written out for those components.

    Raises
    ------
    ModelError
        If there are fewer than two.

    Examples
    --------
    >>> "steric_factor[lysozyme]" in lib.steric_mass_action(["salt", "lysozyme"])
    True
    """
    salt = _first("Steric mass action", "the salt", components)
    capacity = Parameter(
        "ionic_capacity",
        "mmol/L",
        typical=1000,
        shared=True,
        latex=r"\Lambda",
        description="sites per volume of solid",
    )
    strength = constant("equilibrium_constant", "", "K", "against the salt", 0.01)
    charge = constant("characteristic_charge", "", r"\nu", "sites that it binds", 4)
    shielded = constant("steric_factor", "", r"\sigma", "sites that it covers", 10, "nonnegative")
    is_salt = Parameter("is_salt", domain="nonnegative")
    share, equations = mass_action(strength * (charge + shielded), charge, capacity)
    bound = capacity * share / (charge + shielded)
    # The shielded sites keep their salt.
    isotherm = Isotherm(
        (bound + is_salt * total(shielded * bound)) * (1 - _pores) / particle_density,
        equations,
        concentration=molar_c,
        name="steric_mass_action",
        description=f"proteins that displace {salt} and shield further sites",
        assumptions=["The salt is monovalent", "Charges and steric factors are constant"],
        validity="constant pH",
        citation=f"Brooks and Cramer (1992), as in {CADET}",
    ).for_components(components)
    of_salt = {strength: 1, charge: 1, shielded: 0}
    fixed = {isotherm[f"{x.name}[{salt}]"]: value for x, value in of_salt.items()}
    fixed |= {x: int(x.declaration.component == salt) for x in isotherm.named("is_salt")}
    return isotherm.substitute(fixed | _backgrounds(isotherm, salt))


def _first(subject: str, role: str, components: Sequence[str]) -> str:
    names = check_components(components)
    if len(names) < 2:
        raise ModelError(f"{subject} needs two components or more. List first {role}.")
    return names[0]


def _backgrounds(isotherm: Isotherm, first: str) -> dict[sympy.Expr, sympy.Expr]:
    """Only the first ion is there in clean water."""
    rule = dict.fromkeys(isotherm.named(background.name), sympy.S.Zero)
    own = isotherm[f"{background.name}[{first}]"]
    positive = particle_density.declaration.domain
    return rule | {own: redeclare(own, default=_BACKGROUND, domain=positive)}


# The isotherms that must know the components, by the names that reactors take.
FOR_COMPONENTS = {"resin": resin, "steric_mass_action": steric_mass_action}
