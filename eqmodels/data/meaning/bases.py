"""Concentrations that are stated as another substance, like `mg/L as N` or `mg/L as CaCO3`."""

import re
from collections.abc import Mapping
from typing import Any

from eqmodels.data.formats.grid import Remarks
from eqmodels.data.formats.unit_text import stated_basis
from eqmodels.data.meaning.spreading import Assignment
from eqmodels.data.runs.column import Column
from eqmodels.symbolic.basis import basis_of
from eqmodels.symbolic.errors import DataError
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import Quantity, parse_quantity, stated_deviation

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
) -> tuple[dict[str, Column], dict[str, Any]]:
    """The columns and the conditions, with the feed as the same substance as the measurements.

    Where the feed is in moles or equivalents, the header's formula gives the molar mass.
    """
    columns, conditions = dict(columns), dict(conditions)
    stated = {name: {stated_basis(h.text) for h in each} for name, each in assignment.items()}
    for name in [name for name in columns if split_name(name)[0] in _SUPPLIES]:
        own, wanted = stated.get(name, set()) - {None}, _of_samples(stated, split_name(name)[1])
        if len(own) == len(wanted) == 1 and own != wanted and wanted <= _FORMULAS.keys():
            source, target = str(*own), str(*wanted)
            is_mass = basis_of(columns[name].unit) == basis_of("mg/L")
            factor = _factor(source, target, name) if is_mass else 1.0
            columns[name], stated[name] = columns[name].scaled(factor, columns[name].unit), {target}
            remarks.notes.append(f"{name} is converted from {source} to {target}.")
    formulas = {formula for each in stated.values() for formula in each if formula}
    solutes = {split_name(name)[1] for name in assignment} - {None}
    if len(formulas) > 1 and not any("[" in name for name in columns):
        listed = " and as ".join(sorted(formulas))
        raise DataError(f"The columns are stated as {listed}. Restate them as one substance.")
    formula = formulas.pop() if len(formulas) == 1 else None
    # One solute's formula says nothing of the others.
    if formula not in _FORMULAS or not all(_of_samples(stated, each) for each in solutes):
        return columns, conditions
    remarks.notes.append(f"Concentrations, and so loadings, are as {formula}.")
    for name, given in list(conditions.items()):
        if split_name(name)[0] not in _SUPPLIES or not isinstance(given, str | Quantity):
            continue
        given = f"{given.value!r} {given.unit}" if isinstance(given, Quantity) else given
        if other := stated_basis(given):
            plain = re.sub(rf" as {other}|[ -]{other} ?(?=/)", "", given)
            (value, unit), factor = parse_quantity(plain), _factor(other, str(formula), name)
            conditions[name] = Quantity(value * factor, unit)
            if deviation := stated_deviation(plain):
                conditions[name] = f"{value * factor:.6g} ± {deviation * factor:.3g} {unit}"
        elif re.search("mol|eq|M$", given) and "molar_mass" not in conditions:
            conditions["molar_mass"] = f"{_FORMULAS[str(formula)][1]} g/mol"
            if _FORMULAS[str(formula)][0] == "hardness":
                conditions.setdefault("valence", 2)
    return columns, conditions


def _of_samples(stated: Mapping[str, set[str | None]], component: str | None) -> set[str]:
    """The formulas that one solute's measured columns state."""
    return {
        formula
        for name, formulas in stated.items()
        if split_name(name)[0] not in _SUPPLIES and split_name(name)[1] == component
        for formula in formulas
        if formula
    }


def _factor(source: str, target: str, name: str) -> float:
    """The mass as `target` of a unit mass as `source`."""
    counted, mass, count = _FORMULAS[target]
    if source not in _FORMULAS or _FORMULAS[source][0] != counted:
        raise DataError(f"{name} is as {source}, and the data as {target}. State it as {target}.")
    _, source_mass, source_count = _FORMULAS[source]
    return (mass / count) / (source_mass / source_count)
