"""Concentrations that are stated as another substance, like `mg/L as N` or `mg/L as CaCO3`."""

import re
from collections.abc import Mapping
from typing import Any

from eqmodels.data.formats.grid import Remarks
from eqmodels.data.formats.unit_text import stated_basis
from eqmodels.data.meaning.spreading import Assignment
from eqmodels.data.runs.column import Column
from eqmodels.symbolic.errors import DataError
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import Quantity, parse_quantity

# Formula: the element or charge that it counts, g/mol, and how many of those a mole holds.
_FORMULAS = {
    "N": ("N", 14.007, 1),
    "NO3": ("N", 62.004, 1),
    "NO2": ("N", 46.005, 1),
    "NH3": ("N", 17.031, 1),
    "NH4": ("N", 18.039, 1),
    "P": ("P", 30.974, 1),
    "PO4": ("P", 94.971, 1),
    "P2O5": ("P", 141.943, 2),
    "S": ("S", 32.06, 1),
    "SO4": ("S", 96.06, 1),
    "Si": ("Si", 28.085, 1),
    "SiO2": ("Si", 60.083, 1),
    "CaCO3": ("hardness", 100.086, 1),
    "Ca": ("hardness", 40.078, 1),
    "Mg": ("hardness", 24.305, 1),
}
_SUPPLIES = ("feed", "initial_concentration")


def on_one_basis(
    assignment: Assignment,
    columns: Mapping[str, Column],
    conditions: Mapping[str, Any],
    remarks: Remarks,
) -> dict[str, Any]:
    """The conditions, stated as the same substance as the measurements are.

    Where the feed is in moles or equivalents, the header's formula gives the molar mass.
    """
    headers = [header for each in assignment.values() for header in each]
    formulas = {stated_basis(header.text) for header in headers} - {None}
    conditions = dict(conditions)
    if len(formulas) > 1 and not any("[" in name for name in columns):
        listed = " and as ".join(sorted(map(str, formulas)))
        raise DataError(f"The columns are stated as {listed}. Restate them as one substance.")
    formula = formulas.pop() if len(formulas) == 1 else None
    if formula not in _FORMULAS:
        return conditions
    remarks.notes.append(f"Concentrations, and so loadings, are as {formula}.")
    for name, given in list(conditions.items()):
        if split_name(name)[0] not in _SUPPLIES or not isinstance(given, str | Quantity):
            continue
        given = f"{given.value!r} {given.unit}" if isinstance(given, Quantity) else given
        if other := stated_basis(given):
            value, unit = parse_quantity(re.sub(rf" as {other}|[ -]{other} ?(?=/)", "", given))
            conditions[name] = Quantity(value * _factor(other, str(formula), name), unit)
        elif re.search("mol|eq|M$", given) and "molar_mass" not in conditions:
            conditions["molar_mass"] = f"{_FORMULAS[str(formula)][1]} g/mol"
            if _FORMULAS[str(formula)][0] == "hardness":
                conditions.setdefault("valence", 2)
    return conditions


def _factor(source: str, target: str, name: str) -> float:
    """The mass as `target` of a unit mass as `source`."""
    counted, mass, count = _FORMULAS[target]
    if source not in _FORMULAS or _FORMULAS[source][0] != counted:
        raise DataError(f"{name} is as {source}, and the data as {target}. State it as {target}.")
    _, source_mass, source_count = _FORMULAS[source]
    return (mass / count) / (source_mass / source_count)
