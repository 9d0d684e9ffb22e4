"""Constants whose meaning rests on a reference value, as Freundlich's K does on 1 mg/L.

A reference is read from the equations. It is a parameter with a default that scales a variable of
its own kind, such as a concentration. The constants that rest on it are the nearest factors.
"""

import math
import re
import warnings
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache

import sympy

from eqmodels.symbolic.equation_set import EquationSet
from eqmodels.symbolic.errors import ModelWarning, UnitError
from eqmodels.symbolic.special import SpecialFunction
from eqmodels.symbolic.symbols import Declaration, declared_in, join_name, kind_of
from eqmodels.symbolic.units import Quantity, parse_unit

Stated = Iterable[tuple[Declaration, str]]  # symbols, each with a unit in which it is given


@lru_cache(maxsize=64)
def references(model: EquationSet) -> dict[str, Declaration]:
    """For each constant that rests on a reference with a default, that reference."""
    kinds = [_dimension(x.declaration) for x in model.symbols if kind_of(x) == "variable"]
    candidates = {
        x
        for x in model.parameters
        if x.declaration.default and _dimension(x.declaration) in filter(None, kinds)
    }
    found: dict[str, Declaration] = {}

    def unclaimed(node: sympy.Basic) -> set[sympy.Symbol]:
        """The references in a node that have not yet met their constants."""
        inner = set().union(*map(unclaimed, node.args))
        if node.is_Mul:
            factors = {factor.as_base_exp()[0] for factor in node.args}
            inner |= {x for x in factors & candidates if _scales_a_variable(x, node)}
        if inner and node.is_Mul:
            constants = _constant_factors(node) - candidates
            for reference in sorted(inner, key=str):
                for x in constants:
                    if reference.declaration.component in (None, x.declaration.component):
                        found.setdefault(x.name, reference.declaration)
            if constants:
                return set()
        return set() if isinstance(node, SpecialFunction) else inner

    for equation in model.equations if candidates else ():
        unclaimed(equation)
    return dict(sorted(found.items()))


def _dimension(declared: Declaration) -> dict:
    return parse_unit(declared.unit).dimension


def _scales_a_variable(reference: sympy.Symbol, product: sympy.Mul) -> bool:
    variables = [x.declaration for x in declared_in([product]) if kind_of(x) == "variable"]
    return _dimension(reference.declaration) in map(_dimension, variables)


def _constant_factors(product: sympy.Mul) -> set[sympy.Symbol]:
    """The parameters that a fit may estimate, in the factors that have no variable."""
    constants = set()
    for factor in product.args:
        if kind_of(factor.as_base_exp()[0]) == "parameter":
            factor = factor.as_base_exp()[0]
        atoms = declared_in([factor])
        if all(kind_of(x) == "parameter" for x in atoms):
            constants |= {x for x in atoms if not x.declaration.known}
    return constants


def default_reference(declared: Declaration) -> Quantity:
    """The value that a reference has unless it is given."""
    return Quantity(declared.default or 0.0, declared.unit)


def implied_references(
    model: EquationSet, stated: Stated, given: Mapping[str, object]
) -> dict[str, Quantity]:
    """The references that units like `(ug/g)(L/ug)^(1/n)` state: here, 1 ug/L."""
    implied: dict[str, Quantity] = {}
    for declared, unit in stated:
        if not parse_unit(unit).reference:
            continue
        quantity = Quantity(1.0, parse_unit(unit).reference)
        name = _reference_of(model, declared, unit)
        other = implied.get(name, given.get(name, quantity))
        if not (isinstance(other, Quantity) and _same(other, quantity)):
            raise UnitError(
                f"{declared.name} is given in {unit!r}, which refers to {quantity}, but {name} is "
                f"{other}. Leave one of the two out."
            )
        implied[name] = quantity
    return implied


def _reference_of(model: EquationSet, declared: Declaration, unit: str) -> str:
    if declared.name in references(model):
        return references(model)[declared.name].name
    # In a mixture the reference has no default, and the equations no longer show the power law.
    name = join_name("reference_concentration", declared.component)
    if declared.base_name == "freundlich_k" and name in model:
        return name
    raise UnitError(
        f"{declared.name} refers to no reference concentration in {model.name}, so it cannot be "
        f"in {unit!r}. Give it in a unit like {declared.unit!r}."
    )


def _same(first: Quantity, second: Quantity) -> bool:
    one, other = parse_unit(first.unit), parse_unit(second.unit)
    is_as_large = math.isclose(first.value * one.scale, second.value * other.scale)
    return is_as_large and one.dimension == other.dimension


def warn_of_defaults(model: EquationSet, stated: Stated, given: Collection[str]) -> None:
    """Warn where a reference is left at its default, but the user works in other units."""
    resting: dict[tuple[str, str, Quantity], list[str]] = {}
    for name, reference in references(model).items():
        if reference.name not in given and (unit := _other_unit(name, reference, stated)):
            key = reference.base_name, unit, default_reference(reference)
            resting.setdefault(key, []).append(name.split("[")[0])
    for (base_name, unit, default), names in resting.items():
        listed = " and ".join(dict.fromkeys(names))
        warnings.warn(
            f"{listed}: the value refers to {base_name} = {default}, the default, although you "
            f"work in {unit}. Give {base_name} to say what it refers to.",
            ModelWarning,
            stacklevel=4,
        )


def _other_unit(constant: str, reference: Declaration, stated: Stated) -> str | None:
    """A unit that suggests another reference: that of the concentrations, or the constant's own."""
    alike = [
        unit
        for declared, unit in stated
        if unit and _dimension(declared) == _dimension(reference)
        if parse_unit(declared.unit).solute_power == parse_unit(reference.unit).solute_power
    ]
    if alike and not any(_same(Quantity(1, x), Quantity(1, reference.unit)) for x in alike):
        return alike[0]
    for declared, unit in stated:
        if declared.name == constant and _amount(unit) not in ("", _amount(reference.unit)):
            return unit if _amount(reference.unit) else None
    return None


def _amount(unit: str) -> str:
    """The amount of solute that a unit begins with, such as ug."""
    found = re.match(r"\(?([munp](?:g|mol|eq)|mol|eq)\b", re.sub("[µμ]", "u", unit))
    return found[1] if found else ""
