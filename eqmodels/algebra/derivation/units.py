"""Units for the symbols that a derivation brings in."""

import sympy

from eqmodels.symbolic.dimensions import dimension_of, solute_power_of
from eqmodels.symbolic.symbols import declared_in, kind_of
from eqmodels.symbolic.units import parse_unit

_BASE_UNITS = {
    "mass": "kg",
    "length": "m",
    "time": "s",
    "substance": "mol",
    "equivalents": "eq",
    "temperature": "K",
    "current": "A",
}


def unit_of(expression: sympy.Expr) -> str:
    """A unit for the expression: that of a variable in it if one fits, or else SI's."""
    dimension = dimension_of(expression)
    atoms = sorted(declared_in([expression]), key=lambda atom: kind_of(atom) != "variable")
    units = [atom.declaration.unit for atom in atoms] + [""]
    fitting = [unit for unit in units if parse_unit(unit).dimension == dimension]
    if len(fitting) > 1:  # a loading and a plain number have the same dimension
        power = solute_power_of(expression)
        fitting.sort(key=lambda unit: parse_unit(unit).solute_power != power)
    if fitting:
        return fitting[0]
    return "*".join(f"{_BASE_UNITS[name]}^({power})" for name, power in dimension.items())


def quotient(above: str, below: str) -> str:
    """The unit of a ratio."""
    return f"({above or 1})/({below})".replace("(1)", "1") if below else above


def squared(unit: str) -> str:
    """The unit of a square."""
    return f"({unit})^2" if unit else ""


def is_rate(symbol: sympy.Expr) -> bool:
    """Whether time is in a symbol's unit, as for a rate constant, a diffusivity or a flow."""
    return "time" in parse_unit(symbol.declaration.unit).dimension
