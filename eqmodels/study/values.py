"""Values in a study: quantities, series, correlations and expressions."""

import re
from collections.abc import Mapping
from typing import Any

import sympy

from eqmodels.library import catalogue
from eqmodels.study.hints import QUANTITY, Hint
from eqmodels.study.table import Table, located, shown
from eqmodels.symbolic.dimensions import dimension_of
from eqmodels.symbolic.errors import ParameterError, UnitError, suggestion
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Series
from eqmodels.symbolic.parser import Functions, parse_expression
from eqmodels.symbolic.symbols import (
    Parameter,
    declared_in,
    is_time,
    kind_of,
    redeclare,
    split_name,
)
from eqmodels.symbolic.units import describe, parse_quantity, parse_unit

_FIXED_IN_TIME = ("length", "diameter", "particle_radius", "bed_porosity", "particle_porosity")
_FIXED_IN_SPACE = ("flow", "feed", "dispersion", "active_fraction")


class Values:
    """The reader of values for one model."""

    def __init__(
        self, model: Model, hints: Mapping[str, Hint], curves: Functions | None = None
    ) -> None:
        self._curves = curves
        self._model = model
        self._hints = hints
        self.introduced: list[str] = []  # the parameters of the correlations and expressions read

    def read(self, table: Table) -> dict[str, Any]:
        """The table as `bind` takes it. Quantities stay as they were written."""
        values = {name: self._entry(table, name) for name in table.entries}
        if isinstance(values.get("flow"), str) and re.search(r"\bBV\b", values["flow"]):
            if "space_velocity" in values:
                raise table.refuse("A flow in BV per time is the space_velocity. Give only one.")
            values["space_velocity"] = values.pop("flow")
        return values

    def _entry(self, table: Table, key: str, parameter: str | None = None) -> Any:
        """`parameter` is given where the key is one of its components."""
        value = table.get(key, (float, str, dict))
        if not isinstance(value, dict):
            with located(f"{table.where} {key}"):
                return self._single(parameter or key, value)
        inner = table.table(key)
        if value.keys() & {"times", "values"}:
            return _series(inner)
        if parameter is not None or not value:
            raise inner.refuse('Give a value, or one for each component: { Pb = "5 mg/L" }.')
        return {component: self._entry(inner, component, key) for component in value}

    def _single(self, name: str, value: float | str) -> Any:
        if not isinstance(value, str) or QUANTITY.match(value):
            parse_quantity(value)
            return value
        if value in catalogue.names() and value not in self._model and value not in self._hints:
            formula = catalogue.lookup(value)
            self._check_dimension(name, next(iter(formula.outputs.values())), value)
            self.introduced += [x.declaration.base_name for x in formula.parameters]
            return formula
        if not any(self._is_known(word) for word in re.findall(r"[^\W\d]\w*", value)):
            try:
                parse_quantity(value)
                return value
            except UnitError:
                pass
        expression = parse_expression(value, self.symbol, self._curves)
        if expression.is_number:
            return float(expression)
        self._check_dimension(name, expression, value)
        self._check_coordinates(name, expression)
        atoms = [x for x in declared_in([expression]) if kind_of(x) != "coordinate"]
        self.introduced += [x.declaration.base_name for x in atoms]
        return expression

    def _is_known(self, name: str) -> bool:
        return name in self._model or name in self._hints

    def symbol(self, word: str) -> sympy.Expr:
        """The parameter, input or coordinate that a name in an expression stands for."""
        name, component = split_name(word)
        if name in self._model:
            atom = self._model.named(word)[0]
            if atom.declaration.kind == "variable":
                raise ParameterError(
                    f"A value cannot depend on the {atom.declaration.kind} {word}."
                )
            return redeclare(atom, component=component)
        for atom in declared_in(value for _, value in self._model.alternatives):
            if atom.declaration.name == word:
                return atom
        if name not in self._hints:
            choices = [*(x.declaration.base_name for x in self._model.parameters), *self._hints]
            raise ParameterError(
                f"{shown(word)} is no quantity, correlation or parameter. Write a quantity like "
                f"'20 cm', or give {word[:60]} a value. "
                + suggestion(word[:60], [*choices, *catalogue.names()])
            )
        hint = self._hints[name]
        return Parameter(word, hint.unit, domain=hint.domain, shared=not hint.by_component)

    def _check_coordinates(self, name: str, expression: sympy.Expr) -> None:
        """The balances hold for any binding constant, but take the bed itself to be uniform."""
        for x in expression.free_symbols:
            if kind_of(x) != "coordinate":
                continue
            fixed = _FIXED_IN_TIME if is_time(x) else (*_FIXED_IN_TIME, *_FIXED_IN_SPACE)
            if re.sub(r"_\d+$", "", split_name(name)[0]) in fixed or x.name.startswith("r"):
                hint = (
                    ""
                    if is_time(x)
                    else " For a bed that changes along its length, use [[layers]]."
                )
                raise ParameterError(f"{name} cannot depend on the coordinate {x}.{hint}")

    def _check_dimension(self, name: str, expression: sympy.Expr, text: str) -> None:
        found = dimension_of(expression, shown(text))
        if name in self._model:
            declared = self._model.named(name)[0].declaration
            if (wanted := parse_unit(declared.unit).dimension) != found:
                raise UnitError(
                    f"It must be {describe(wanted)}, but {shown(text)} is {describe(found)}."
                )


def _series(table: Table) -> Series:
    table.only(("times", "values", "time_unit", "unit"))
    with located(table.where):
        times, values = tuple(table.numbers("times")), tuple(table.numbers("values"))
        return Series(times, values, table.get("time_unit", str, ""), table.get("unit", str, ""))
