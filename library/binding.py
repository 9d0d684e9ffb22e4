"""Binding: how fast the loading approaches the isotherm at one place in the sorbent."""

from dataclasses import dataclass
from typing import Any

import sympy

from eqmodels.library import catalogue, symbols
from eqmodels.library.options import check_option
from eqmodels.library.symbols import (
    adsorption_rate,
    affinity,
    c,
    condition,
    constant,
    q,
    q_max,
    rate_constant,
)
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import (
    Parameter,
    Variable,
    declared_in,
    kind_of,
    redeclare,
    substitute,
    total,
)

BINDINGS = ("equilibrium", "first_order", "second_order", "langmuir_kinetics", "irreversible")
BINDINGS_WITH_SALT = ("salt_modulator",)
# What a rate law may depend on, apart from parameters.
RATE_VARIABLES = ("c", "q", "q_star")
_is_salt = Parameter("is_salt", domain="nonnegative")


@dataclass(frozen=True)
class Binding:
    """A rate law in the variables `c`, `q` and `q_star`, the loading that the isotherm gives."""

    name: str
    rate: sympy.Expr | None  # None at equilibrium
    assumption: str

    @property
    def variables(self) -> dict[str, sympy.Expr]:
        """The variables that the law uses, by name."""
        atoms = declared_in([] if self.rate is None else [self.rate])
        return {x.declaration.name: x for x in atoms if kind_of(x) == "variable"}

    @property
    def needs_isotherm(self) -> bool:
        """Whether the law leaves the state of rest to an isotherm."""
        return self.rate is None or "q_star" in self.variables

    def rate_at(self, c: sympy.Expr, q: sympy.Expr, q_star: sympy.Expr) -> sympy.Expr:
        """The rate in a model's own variables."""
        own = dict(zip(RATE_VARIABLES, (c, q, q_star), strict=True))
        return substitute(self.rate, {x: own[name] for name, x in self.variables.items()})


def choose_binding(binding: Any, isotherm: Model | None, is_mixture: bool) -> Binding:
    """The law that a name or a user's expression stands for."""
    if isinstance(binding, sympy.Expr):
        return _own_law(binding)
    check_option("binding", binding, (*BINDINGS, *BINDINGS_WITH_SALT))
    if binding == "equilibrium":
        return Binding(binding, None, "Binding is at equilibrium with the liquid next to it")
    if binding in ("first_order", "second_order"):
        return _driving_force(binding, isotherm)
    if binding == "salt_modulator":
        return _salt_modulator(isotherm, is_mixture)
    free = q_max * (1 - total(q / q_max)) if is_mixture else q_max - q
    if binding == "irreversible":
        _require_isotherm(binding, isotherm, ("rectangular",))
        return Binding(binding, adsorption_rate * c * free, "Solute binds to free sites for good")
    _require_isotherm(binding, isotherm, ("langmuir", "competitive_langmuir"))
    rate = adsorption_rate * (c * free - q / affinity)
    return Binding(binding, rate, "Solute binds to free sites and leaves them again")


def _driving_force(name: str, isotherm: Model | None) -> Binding:
    unit = "mg/g" if isotherm is None else loading_unit(isotherm)
    gap = Variable("q_star", unit) - Variable("q", unit)
    if name == "first_order":
        return Binding(name, rate_constant * gap, "The rate is linear in the distance from rest")
    constant = symbols.second_order_rate
    if unit != "mg/g":
        constant = redeclare(constant, unit=f"1/(({unit})*min)", typical=0.1)
    # The plain square would go on loading a sorbent that is above its equilibrium.
    rate = constant * gap * sympy.Abs(gap)
    return Binding(name, rate, "The rate is quadratic in the distance from rest")


def _salt_modulator(isotherm: Model | None, is_mixture: bool) -> Binding:
    """Langmuir kinetics whose rates follow a salt; see `with_salt_first`.

    It is the mobile phase modulator of Melander et al. (1989), as CADET's documentation states it.
    """
    if isotherm is not None or not is_mixture:
        raise ModelError(
            "binding = 'salt_modulator' takes no isotherm, and needs two components or more. "
            "List the salt first."
        )
    c, q = symbols.molar_c, Variable("q", "mmol/g")
    capacity = redeclare(q_max, unit="mmol/g", typical=0.01)
    adsorption = redeclare(adsorption_rate, unit="L/(mmol*min)", typical=1)
    desorption = constant(
        "desorption_rate", "1/min", "k_d", "at the reference salt", 1, "nonnegative"
    )
    salting_out = constant("hydrophobicity", "L/mmol", r"\gamma", "of salting out", 1e-3, "real")
    exponent = constant("salt_exponent", "", r"\beta", "of ion exchange", 2, "nonnegative")
    reference = condition("reference_salt", "mmol/L", "c_r", "what k_d refers to", default=1)
    salt, free = total(_is_salt * c), capacity * (1 - total((1 - _is_salt) * q / capacity))
    binds = adsorption * sympy.exp(salting_out * salt) * c * free
    leaves = desorption * (salt / reference) ** exponent * q
    assumption = "The first component is a salt, which does not bind but sets the rates"
    return Binding("salt_modulator", (1 - _is_salt) * (binds - leaves), assumption)


def with_salt_first(model: Model) -> Model:
    """The model with its first component as the salt, if its rate law has one."""
    if _is_salt.name not in model:
        return model
    first = model.components[0]
    marks = model.named(_is_salt.name)
    return model.substitute({x: int(x.declaration.component == first) for x in marks})


def loading_unit(isotherm: Model) -> str:
    """The unit in which an isotherm declares its loading."""
    return next(iter(isotherm.outputs.values())).declaration.unit


def _require_isotherm(binding: str, isotherm: Model | None, implied: tuple[str, ...]) -> None:
    if isotherm is not None and isotherm not in [catalogue.lookup(name) for name in implied]:
        raise ModelError(
            f"binding = {binding!r} comes to rest on the {implied[0]} isotherm, so it cannot "
            f"follow {isotherm.name}. Leave the isotherm out, or use binding = 'first_order'."
        )


def _own_law(rate: sympy.Expr) -> Binding:
    law = Binding("own rate law", rate, "Binding follows the given rate law")
    for name, variable in law.variables.items():
        if name not in RATE_VARIABLES or not variable.is_Symbol:
            raise ModelError(
                f"The rate law depends on {variable}. Write it in variables without coordinates "
                "called c, q and q_star (the loading that the isotherm gives), and in parameters."
            )
    if not law.variables.keys() & {"c", "q_star"}:
        raise ModelError("The rate law ignores the liquid. Use the variable c or q_star in it.")
    return law
