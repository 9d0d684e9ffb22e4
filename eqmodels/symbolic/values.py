"""Checking a user's values against a model, and turning them into SI numbers."""

import math
import warnings
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from eqmodels.symbolic import solutes
from eqmodels.symbolic.basis import ROOM_TEMPERATURE, SOLUTE_UNITS, Basis, basis_in, gas_power
from eqmodels.symbolic.dimensions import dimension_of, solute_power_of
from eqmodels.symbolic.domain import Domain
from eqmodels.symbolic.errors import ModelWarning, ParameterError, UnitError, suggestion
from eqmodels.symbolic.given_formulas import (
    chosen_alternatives,
    is_formula,
    refuse_changing_sizes,
    wanted,
    with_formulas,
)
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Series
from eqmodels.symbolic.quick_values import names_in, quick_value
from eqmodels.symbolic.references import (
    Stated,
    default_reference,
    implied_references,
    references,
    warn_of_defaults,
)
from eqmodels.symbolic.symbols import Declaration, declared_in, join_name, split_name
from eqmodels.symbolic.temperatures import check_temperatures, is_difference
from eqmodels.symbolic.units import (
    CURRENCIES,
    Quantity,
    as_difference,
    multiply,
    parse_quantity,
    parse_unit,
)

# Properties of a component that any model accepts, to convert between bases, and their SI units.
_PROPERTIES = {"molar_mass": "kg/mol", "valence": ""}
_SI_UNITS = {
    "mass": "kg",
    "length": "m",
    "time": "s",
    "substance": "mol",
    "temperature": "K",
    "equivalents": "eq",
    "current": "A",
    "radioactivity": "Bq",
    **{code: code for code in CURRENCIES},
}


@dataclass(frozen=True)
class Binding:
    """A model with checked values, by full name such as `q_max[Pb]`."""

    model: Model  # with the values that were expressions written into it
    si: Mapping[str, float]
    series: Mapping[str, Series]
    units: Mapping[str, str]  # as given, or else as declared
    basis: Basis

    def to_si(self, name: str, value: Any) -> float:
        """A further value for one symbol. A plain number is in the unit already given for it."""
        declared = self.model[name].declaration
        is_number = isinstance(value, float) and math.isfinite(value)  # and so needs no parsing
        quantity = Quantity(float(value), "") if is_number else named_quantity(name, value)
        if not quantity.unit and not isinstance(value, str):
            quantity = Quantity(quantity.value, self.units[declared.name])
        return si_value(quantity, declared, self.basis)

    def scale(self, name: str) -> float:
        """The SI value of one of the units in which a symbol was given."""
        declared = self.model[name].declaration
        return self.basis.scale(self.units[declared.name], declared)


def flatten(values: Mapping[Any, Any]) -> dict[str, Any]:
    """`{"q_max": {"Pb": x}}` as `{"q_max[Pb]": x}`; a symbol as a key becomes its name."""
    if not isinstance(values, Mapping):
        raise ParameterError(
            f"Give values by name, like {{'flow': '9 mL/min'}}, not as {type(values).__name__}."
        )
    flat: dict[str, Any] = {}
    for key, value in values.items():
        name = key.declaration.name if hasattr(key, "declaration") else str(key)
        if isinstance(value, Mapping):
            flat |= {join_name(name, component): each for component, each in value.items()}
        else:
            flat[name] = value
    return flat


def by_full_name(model: Model, values: Mapping[Any, Any]) -> dict[str, Any]:
    """One entry for each parameter or input. A component's own value overrides a common one."""
    found = {}
    for name, value in sorted(flatten(values).items(), key=lambda item: "[" in item[0]):
        if split_name(name)[0] in _PROPERTIES and name not in model:
            continue
        for atom in model.named(name):
            if atom.declaration.kind not in ("parameter", "input"):
                raise ParameterError(
                    f"{name} is a {atom.declaration.kind} of {model.name}, so it takes no value."
                )
            found[atom.declaration.name] = value
    return found


def bind(
    model: Model,
    values: Mapping[Any, Any],
    *,
    deferred: Iterable[str] = (),
    other_units: Iterable[tuple[Declaration, str]] = (),
) -> Binding:
    """Check `values` against the model.

    A value is a quantity, a mapping by component, a `Series`, or an expression or formula in
    other parameters. `deferred` names what gets its value later, from a fit or a step, and
    `other_units` lists the units to be used then, which take part in choosing the basis.
    """
    deferred, other_units = list(deferred), list(other_units)
    model = with_given_formulas(model, values, deferred)
    flat = {name: value for name, value in flatten(values).items() if not is_formula(value)}
    temperature = flat.pop("temperature", None) if "temperature" not in model else None
    declared = {x.declaration.name: x.declaration for x in (*model.parameters, *model.inputs)}
    later = by_full_name(model, dict.fromkeys(deferred))
    given = _given(model, flat, later, other_units)
    missing = [d for n, d in declared.items() if n not in given | later and d.default is None]
    if missing:
        listed = ", ".join(wanted(model, d) for d in missing)
        raise ParameterError(f"{model.name} needs a value for: {listed}.")

    stated = [*((declared[name], value.unit) for name, value in given.items()), *other_units]
    check_temperatures(model, {d.name: unit for d, unit in stated[::-1]})
    defaults = [
        (d, d.unit) for name, d in declared.items() if d.default and name not in given | later
    ]
    molar_mass, valence = (_property(model, flat, name) for name in _PROPERTIES)
    kelvin = _gas_temperature(model, temperature or flat.get("temperature"), stated)
    basis = Basis.choose(model, [*stated, *defaults], molar_mass, valence, kelvin)

    si = {n: default_value(d) for n, d in declared.items() if d.default is not None}
    series = {}
    for name, value in given.items():
        if isinstance(value, Series):
            for number in (min(value.values), max(value.values)):
                si_value(Quantity(number, value.unit), declared[name], basis)
            series[name] = value
            si.pop(name, None)
        else:
            si[name] = si_value(value, declared[name], basis)
    warn_of_defaults(model, stated, given | later)
    unit_of = {name: given[name].unit if name in given else d.unit for name, d in declared.items()}
    for name, d in declared.items():
        if parse_unit(d.unit).is_difference:
            unit_of[name] = as_difference(unit_of[name])
    return Binding(model, si, series, unit_of, basis)


def _given(
    model: Model, flat: dict[str, Any], later: Collection[str], other_units: Stated
) -> dict[str, Any]:
    """The user's values by full name, with those that their units and the solutes' names imply."""
    given = {
        name: value if isinstance(value, Series) else named_quantity(name, value)
        for name, value in by_full_name(model, flat).items()
    }
    stated = [(model[name].declaration, value.unit) for name, value in given.items()]
    given |= implied_references(model, [*stated, *other_units], given)
    for declared in (x.declaration for x in model.parameters):
        listed = solutes.listed_value(declared.base_name, declared.component)
        if listed and declared.known and declared.default is None and declared.name not in later:
            given.setdefault(declared.name, Quantity(*listed))
    return given


def _gas_temperature(model: Model, given: Any, stated: Stated) -> float:
    """The temperature at which partial pressures count as concentrations."""
    if not any(gas_power(unit, declared) for declared, unit in stated):
        if given is not None:
            model.named("temperature")  # refuses a value that nothing uses
        return ROOM_TEMPERATURE
    if given is None:
        if model.is_dynamic or "flow" in model:  # in an isotherm it cancels
            message = "Pressures count as an ideal gas at 25 °C. Give the temperature."
            warnings.warn(message, ModelWarning, stacklevel=4)
        return ROOM_TEMPERATURE
    kelvin = named_quantity("temperature", given).to("K")
    if kelvin <= 0:
        raise ParameterError(f"temperature = {given} is not above absolute zero.")
    return kelvin


def reference_notes(model: Model, values: Mapping[Any, Any] | None = None) -> dict[str, str]:
    """For each constant that rests on a reference, a sentence to show beside its value.

    An example is "freundlich_k refers to reference_concentration = 1 mg/L, the default."
    `values` are the user's, with estimates as `(number, unit)`. Any others among them are ignored.
    """
    model, flat, notes = model.written_out(), flatten(values or {}), {}

    def value_of(declared: Declaration) -> Any:
        value = flat.get(declared.name, flat.get(declared.base_name))
        return None if value is None or is_formula(value) else value

    for name, reference in references(model).items():
        constant, value = value_of(model[name].declaration), value_of(reference)
        unit = (
            ""
            if constant is None or isinstance(constant, Series)
            else parse_quantity(constant).unit
        )
        if value is not None:
            shown = str(parse_quantity(value))
        elif parse_unit(unit).reference:
            shown = f"1 {parse_unit(unit).reference}"
        elif flat.keys() & {reference.name, reference.base_name}:
            continue  # a formula, which the equations show
        else:
            shown = f"{default_reference(reference)}, the default"
        notes[name] = f"{name} refers to {reference.name} = {shown}."
    return notes


def with_given_formulas(model: Model, values: Mapping[Any, Any], deferred: Iterable[str]) -> Model:
    """The model with the values that are formulas, and the alternatives chosen, written in."""
    flat, deferred = flatten(values), list(deferred)
    formulas = {name: value for name, value in flat.items() if is_formula(value)}
    alternatives = chosen_alternatives(model, [*flat, *deferred], formulas.values())
    series = [name for name, value in flat.items() if isinstance(value, Series)]
    refuse_changing_sizes(model, alternatives, [*deferred, *series])
    return with_formulas(model.written_out(), formulas | alternatives)


def named_quantity(name: str, value: Any) -> Quantity:
    """`parse_quantity`, with the name in its errors."""
    try:
        return parse_quantity(value)
    except UnitError as error:
        raise UnitError(f"{name}: {error}") from None


def _property(model: Model, flat: dict[str, Any], base_name: str) -> dict[str | None, float]:
    table = {}
    for name, value in flat.items():
        base, component = split_name(name)
        if base == base_name:
            if component is not None and component not in model.components:
                hint = suggestion(component, model.components)
                raise ParameterError(f"{name} names no component of {model.name}. {hint}")
            try:
                table[component] = abs(parse_quantity(value).to(_PROPERTIES[base]))
            except UnitError as error:
                raise UnitError(f"{name}: {error}") from None
    return table


def default_value(declared: Declaration) -> float:
    """The SI value of a symbol's default."""
    return float(Basis().to_si(declared.default, declared.unit, declared))


def si_value(quantity: Quantity, declared: Declaration, basis: Basis) -> float:
    """One value in SI, once its unit and its range are checked."""
    unit = parse_unit(declared.unit)
    if not quantity.unit and (unit.dimension or unit.solute_power):
        if quantity.value != 0:
            raise UnitError(
                f"{declared.name} = {quantity} has no unit. Write it like "
                f"'{quantity} {declared.unit}'."
            )
        value = 0.0
    else:
        value = float(basis.to_si(quantity.value, quantity.unit, declared))
    if (value - unit.offset) / unit.scale not in declared.domain:
        allowed = str(declared.domain)
        raise ParameterError(
            f"{declared.name} = {quantity} is out of range: it must be "
            + (allowed if allowed.isalpha() else f"in {allowed} {declared.unit}".strip())
            + "."
        )
    return value


def output_declaration(model: Model, name: str) -> Declaration:
    """A declaration for an output, so that it converts as a symbol does."""
    expression = model.outputs[name]
    base_name, component = split_name(name)
    dimension = dimension_of(expression)
    power = solute_power_of(expression)
    atoms = [atom.declaration for atom in declared_in([expression])]
    for declared in sorted(atoms, key=lambda d: d.kind != "variable"):
        unit = parse_unit(declared.unit)
        if unit.dimension == dimension and unit.solute_power == power:
            text, component = declared.unit, component or declared.component
            break
    else:
        basis = basis_in(dimension)
        solute = {basis: power} if power else {}
        counted = SOLUTE_UNITS[basis]
        factors = {_SI_UNITS[b]: n for b, n in multiply(dimension, solute, Fraction(-1)).items()}
        factors = ({counted: solute[basis]} if solute else {}) | factors
        text = "*".join(u if n == 1 else f"{u}^{float(n):g}" for u, n in factors.items())
    if is_difference(expression):
        text = "delta_degC"
    return Declaration("variable", base_name, text, Domain.parse("real"), component)


def measure_alike(first: Declaration, second: Declaration) -> bool:
    """Whether two symbols are the same kind of quantity, of the same component."""
    one, other = parse_unit(first.unit), parse_unit(second.unit)
    same_kind = one.dimension == other.dimension and one.solute_power == other.solute_power
    return same_kind and first.component == second.component


def warn_outside_ranges(model: Model, si: Mapping[str, float]) -> None:
    """Warn of each range of validity that these values leave."""
    for valid in model.ranges:
        if names_in(valid.expression) <= si.keys():
            value = quick_value(valid.expression, si)
            if value < valid.lower or value > valid.upper:
                warnings.warn(
                    f"{valid.label} is {value:.3g}, outside the range of validity "
                    f"({valid.lower:g} to {valid.upper:g}).",
                    ModelWarning,
                    stacklevel=3,
                )
