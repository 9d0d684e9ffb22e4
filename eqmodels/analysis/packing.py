"""A bed's length, diameter and sorbent mass, which its packing density ties together."""

import math
from collections.abc import Mapping
from typing import Any

from eqmodels.solvers.estimation.objective.adapting import is_formula
from eqmodels.symbolic.errors import ParameterError, UnitError
from eqmodels.symbolic.operation import Series
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import Quantity, parse_unit
from eqmodels.symbolic.values import named_quantity

SIZES = ("length", "diameter", "sorbent_mass")
_UNITS = {"length": "m", "diameter": "m", "sorbent_mass": "kg", "flow": "m^3/s"}
_REPACKED = 0.05  # a density that differs by this share is another packing

Conditions = dict[str, Quantity]


def quantities(values: Mapping[str, Any]) -> Conditions:
    """The values that are single numbers."""
    return {
        name: named_quantity(name, value)
        for name, value in values.items()
        if not (is_formula(value) or isinstance(value, Series))
    }


def in_si(conditions: Conditions, name: str) -> float:
    """A size or the flow; NaN, which spreads to all that needs it, if it is not known."""
    if name not in conditions:
        return math.nan
    value, unit = conditions[name]
    try:
        number = conditions[name].to(_UNITS[name]) if unit else value
    except UnitError as error:
        raise UnitError(f"{name}: {error}") from None
    if number <= 0:
        raise ParameterError(f"{name} must be positive, not {conditions[name]}.")
    return number


def area(conditions: Conditions) -> float:
    """The cross-section in SI, or NaN."""
    return math.pi / 4 * in_si(conditions, "diameter") ** 2


def volume(conditions: Conditions) -> float:
    """The empty bed's in SI, or NaN."""
    return area(conditions) * in_si(conditions, "length")


def with_mass(conditions: Conditions) -> Conditions:
    """The conditions with the sorbent's mass, where a density gives it."""
    density = math.nan
    if "bulk_density" in conditions:
        density = _density(conditions["bulk_density"])
    elif {"particle_density", "bed_porosity"} <= conditions.keys():
        solid = 1 - conditions["bed_porosity"].to("")
        density = _density(conditions["particle_density"]) * solid
    mass = density * volume(conditions)
    return conditions if math.isnan(mass) else {"sorbent_mass": Quantity(mass, "kg")} | conditions


def _density(given: Quantity) -> float:
    return given.value * parse_unit(given.unit).scale


def repacked(tested: Conditions, changes: Conditions) -> tuple[Conditions, list[str]]:
    """The sizes after `changes`, at the tested density, and a caveat if they state another.

    A size that follows from the changes but cannot be worked out is left out.
    """
    stated = {name: changes[name] for name in SIZES if name in changes}
    sizes = {name: tested[name] for name in SIZES if name in tested} | stated
    length, width, mass = (
        in_si(stated, name) / in_si(tested, name) if name in stated else 1.0 for name in SIZES
    )
    denser = mass / (length * width**2)
    if {"length", "sorbent_mass"} <= stated.keys():
        caveat = f"The bed is packed {denser:.3g} times as densely as the one that was tested."
        return sizes, [caveat] * (abs(denser - 1) > _REPACKED)
    follower, factor = ("length", denser) if "sorbent_mass" in stated else (SIZES[2], 1 / denser)
    if (old := sizes.pop(follower, None)) and not math.isnan(factor):
        sizes[follower] = Quantity(old.value * factor, old.unit)
    return sizes, []


def powers(conditions: Conditions, name: str) -> dict[str, float]:
    """What changes with a condition at constant packing: each as that power of it."""
    tied = {
        "length": {"length": 1.0, "sorbent_mass": 1.0},
        "sorbent_mass": {"length": 1.0, "sorbent_mass": 1.0},
        "diameter": {"diameter": 1.0, "sorbent_mass": 2.0},
    }
    found = tied.get(name) or {k: 1.0 for k in conditions if name in (k, split_name(k)[0])}
    return {each: power for each, power in found.items() if each in conditions}
