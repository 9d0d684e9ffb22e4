"""The units of a formula's arguments and results."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from eqmodels.symbolic.basis import Basis, on_basis
from eqmodels.symbolic.errors import ParameterError, UnitError, suggestion
from eqmodels.symbolic.symbols import Declaration, split_name
from eqmodels.symbolic.units import Quantity, convert, parse_quantity, parse_unit
from eqmodels.symbolic.values import Binding, output_declaration, si_value


def argument_array(name: str, given: Any) -> tuple[np.ndarray, str]:
    """Numbers and their unit, from `(numbers, unit)`, plain numbers, or quantities."""
    unit = ""
    if hasattr(given, "magnitude"):
        given, unit = given.magnitude, format(given.units, "~C")
    elif isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], str):
        given, unit = (given, "") if isinstance(given[0], str) else given
    try:
        if not unit and np.size(given) and np.asarray(given).dtype.kind == "U":
            quantities = [parse_quantity(str(text)) for text in np.ravel(given)]
            unit = quantities[0].unit
            given = [convert(each.value, each.unit, unit) for each in quantities]
        parse_unit(unit)
        numbers = np.atleast_1d(np.asarray(given, dtype=float))
    except UnitError as error:
        raise UnitError(f"{name}: {error}") from None
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if numbers.ndim != 1 or not np.isfinite(numbers).all():
        raise ParameterError(f"Give {name} as one row of finite numbers, like ([0, 1, 2], 'h').")
    return numbers, unit


def si_array(
    label: str, numbers: np.ndarray, unit: str, declared: Declaration, basis: Basis
) -> np.ndarray:
    """The numbers in SI, once their unit and their range are checked."""
    wanted = parse_unit(declared.unit)
    if not unit and numbers.any() and (wanted.dimension or wanted.solute_power):
        raise UnitError(f"{label} has no unit. Give it like ([1, 2], {declared.unit!r}).")
    if declared.kind == "coordinate":  # positive for SymPy's sake, yet it starts at zero
        declared = replace(declared, domain=replace(declared.domain, includes_lower=True))
    for extreme in (numbers.min(), numbers.max()) if numbers.size else ():
        si_value(Quantity(float(extreme), unit), declared, basis)
    return basis.to_si(numbers, unit, declared) if unit else numbers


def output_units(
    binding: Binding, given: Mapping[str, str], wanted: Mapping[str, str]
) -> dict[str, str]:
    """The unit of each output: as `wanted`, else as its like was `given`, else as declared."""
    model = binding.model
    names = [*model.outputs, *(split_name(name)[0] for name in model.outputs)]
    for name in wanted:
        if name not in names:
            raise ParameterError(f"{model.name} has no output {name!r}. {suggestion(name, names)}")

    def default(output: Declaration) -> str:
        for name, unit in given.items():
            like = model[name].declaration
            is_alike = like.unit == output.unit and like.component in (None, output.component)
            if is_alike and output.unit and unit and like.default is None:
                return unit
        common = binding.basis.common.get(output.component)
        if common is None:
            return output.unit
        return on_basis(output.unit, common)

    return {
        name: wanted.get(name)
        or wanted.get(split_name(name)[0])
        or default(output_declaration(model, name))
        for name in model.outputs
    }
