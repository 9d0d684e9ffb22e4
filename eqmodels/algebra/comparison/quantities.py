"""Values for the constants of two models at once, as SI numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from eqmodels.symbolic.basis import Basis
from eqmodels.symbolic.errors import ParameterError, UnitError, suggestion
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Declaration
from eqmodels.symbolic.units import Quantity, parse_quantity
from eqmodels.symbolic.values import by_full_name, flatten

_PROPERTIES = {"molar_mass": "kg/mol", "valence": ""}


def quantities(models: Sequence[Model], values: Mapping[Any, Any]) -> dict[str, Quantity]:
    """Each value by its full name, once it is known to belong to one of the models."""
    found: dict[str, Quantity] = {}
    for name, value in sorted(flatten(values).items(), key=lambda item: "[" in item[0]):
        owners = [model for model in models if name in model]
        if not owners and name.split("[")[0] not in _PROPERTIES:
            choices = [p.name for model in models for p in model.parameters]
            listed = " or ".join(model.name for model in models)
            raise ParameterError(f"{name!r} is not in {listed}. {suggestion(name, choices)}")
        try:
            quantity = parse_quantity(value)
        except UnitError as error:
            raise UnitError(f"{name}: {error}") from None
        found |= by_full_name(owners[0], {name: quantity}) if owners else {name: quantity}
    return found


def basis_for(models: Sequence[Model], given: Mapping[str, Quantity]) -> Basis:
    """How to count solute: on the one basis of the values, if every model allows that."""
    tables: dict[str, dict[str | None, float]] = {name: {} for name in _PROPERTIES}
    for name, quantity in given.items():
        base, _, component = name.rstrip("]").partition("[")
        if base in tables:
            tables[base][component or None] = abs(quantity.to(_PROPERTIES[base]))
    units: list[tuple[Declaration, str]] = [
        (p.declaration, given[p.name].unit) for m in models for p in m.parameters if p.name in given
    ]
    bases = [
        Basis.choose(model, units, tables["molar_mass"], tables["valence"]) for model in models
    ]
    return bases[0] if all(basis == bases[0] for basis in bases) else replace(bases[0], common={})
