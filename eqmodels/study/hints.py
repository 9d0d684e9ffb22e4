"""What the values in a study tell of the symbols in its text equations."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from eqmodels.study.table import Table, located
from eqmodels.symbolic.errors import InputError, UnitError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.parser import parse_expression
from eqmodels.symbolic.symbols import Parameter, split_name
from eqmodels.symbolic.units import Quantity, parse_quantity
from eqmodels.symbolic.values import output_declaration

# Text that begins as a quantity does, and so is no expression.
QUANTITY = re.compile(r"\s*[-+−]?[\d.,]+(?:[eE][-+]?\d+)?\s*(?:$|[^\W\d]|[%°±€$£]|\+/-|1\s*/)")


@dataclass(frozen=True)
class Hint:
    """A symbol's unit, as first given, and the kind of values that it has."""

    unit: str
    lowest: float
    by_component: bool

    @property
    def domain(self) -> str:
        """The narrowest usual domain that holds the values."""
        return "positive" if self.lowest > 0 else "nonnegative" if self.lowest == 0 else "real"


def hints_in(document: Table) -> dict[str, Hint]:
    """A hint for each name that has a value, a starting value or a unit anywhere in the study."""
    hints: dict[str, Hint] = {}
    for name, value in _named_values(document):
        base_name, component = split_name(name)
        by_component = component is not None or isinstance(value, Mapping)
        if isinstance(value, Mapping) and "times" in value:  # a series, and so no components
            numbers, unit = value.get("values"), value.get("unit", "")
            value = dict(enumerate((x, unit) for x in numbers)) if isinstance(numbers, list) else {}
            by_component = component is not None
        for each in value.values() if isinstance(value, Mapping) else [value]:
            if quantity := _quantity(each):
                old = hints.get(base_name, Hint(quantity.unit, quantity.value, by_component))
                hints[base_name] = Hint(
                    old.unit or quantity.unit,
                    min(old.lowest, quantity.value),
                    old.by_component or by_component,
                )
    texts = {k: v for k, v in document.table("parameters").entries.items() if isinstance(v, str)}
    for name, text in texts.items():
        if QUANTITY.match(text):
            with located(f"[parameters] {name}"):  # lest a mistyped unit pass for none
                parse_quantity(text)
    while found := {
        name: hint
        for name, text in texts.items()
        if name not in hints and (hint := _of_expression(text, hints))
    }:
        hints |= found
    return hints


def _of_expression(text: str, hints: Mapping[str, Hint]) -> Hint | None:
    """None until all the names in it have hints."""
    used: list[Hint] = []

    def lookup(word: str) -> sympy.Expr:
        used.append(hints[split_name(word)[0]])
        return Parameter(word, used[-1].unit, domain=used[-1].domain)

    try:
        expression = parse_expression(text, lookup)
        unit = output_declaration(Model([], outputs={"value": expression}), "value").unit
    except (KeyError, InputError):
        return None
    return Hint(unit, 1 if expression.is_positive else -1, any(x.by_component for x in used))


def _named_values(document: Table) -> Iterator[tuple[str, Any]]:
    yield from document.table("parameters").entries.items()
    estimate = document.table("fit").get("estimate", (dict, list), {})
    for name, setting in estimate.items() if isinstance(estimate, dict) else ():
        if isinstance(setting, str):
            yield name, setting
        elif isinstance(setting, Mapping):
            yield name, (1, setting.get("unit", ""))
            yield from ((name, setting.get(key)) for key in ("start", "lower", "upper"))
    for layer in document.tables("layers"):
        yield from layer.table("parameters").entries.items()
    for run in document.tables("runs"):
        yield from run.table("parameters").entries.items()
        yield from ((name, (1, unit)) for name, unit in run.table("units").entries.items())
    for step in document.tables("steps"):
        for each in (step, *step.tables("steps")):
            yield from each.entries.items()


def _quantity(value: Any) -> Quantity | None:
    """None for what is no quantity; whoever reads that value judges it."""
    try:
        return parse_quantity(value)
    except UnitError:
        return None
