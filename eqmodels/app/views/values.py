"""A row for each value of the model: its field, its slider, and whether it is estimated."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from markupsafe import Markup

from eqmodels.analysis.wording import quantity_name
from eqmodels.app.bench.assembly import Assembly
from eqmodels.app.bench.state import State
from eqmodels.app.bench.suggestions import (
    example_of,
    is_condition,
    library_declaration,
    typed_constants,
)
from eqmodels.app.views.fields import Field, capitalised, check_condition, text_field
from eqmodels.data.runs.plain import describe
from eqmodels.report import mathml
from eqmodels.symbolic.errors import UnitError
from eqmodels.symbolic.symbols import Declaration, split_name
from eqmodels.symbolic.units import parse_quantity, stated_deviation

_REACH = 10.0  # a slider goes this many times lower and higher than the value last typed


@dataclass(frozen=True)
class Slider:
    """Logarithmic, from `low` at position 0 to `high` at 1."""

    low: float
    high: float
    position: float
    unit: str


@dataclass
class Row:
    """`group` is `constant`, `condition`, or `default` for what is seldom changed."""

    name: str
    field: Field
    group: str
    symbol: Markup | None = None
    note: str = ""
    slider: Slider | None = None
    is_estimated: bool | None = None  # None where it cannot be


def rows_of(state: State, assembly: Assembly) -> list[Row]:
    """The model's own values, then any others that the study holds."""
    entered = state.document["parameters"]
    names = sorted(assembly.declared)
    if not names:
        names = typed_constants(state.document["model"])
    covered = {*names, *assembly.unused}
    names += [name for name in entered if name not in covered]
    return [_row(state, assembly, name) for name in names]


def _row(state: State, assembly: Assembly, name: str) -> Row:
    declared, base_name = assembly.declared.get(name), split_name(name)[0]
    label = capitalised(quantity_name(name))
    if base_name in typed_constants(state.document["model"]):
        label = name  # as it stands in the law, where k and K are two constants
    if any(split_name(each)[0] == name != each for each in assembly.declared):
        label += ", unless given by solute"
    entered = state.document["parameters"]
    row = Row(name, text_field(state, f"value:{name}", label, entered.get(name)), "constant")
    if declared is not None:
        row.symbol = _symbol(declared)
        row.group = "condition" if is_condition(declared) else "constant"
    elif name not in typed_constants(state.document["model"]):
        usual = library_declaration(name)
        is_fitted = name in state.document["fit"].get("estimate", ())
        is_constant = not is_condition(usual) if usual else is_fitted
        row.group = "constant" if is_constant else "condition"
    if _is_stated_elsewhere(state, assembly, row):
        return row

    value = entered.get(name, entered.get(base_name, assembly.suggestions.get(name)))
    if name in assembly.missing and name not in entered:
        example = example_of(base_name) or (declared.unit if declared else "")
        row.field.placeholder = f"like {example}" if example_of(base_name) else example
        row.field.message = "Needed, since your data do not state it."
    elif value is None and declared is not None and declared.default is not None:
        row.field.placeholder = f"{declared.default:g} {declared.unit}".strip()
        row.group = "default"
    elif value is None:
        row.field.placeholder = "value and unit"
    elif name not in entered:
        row.field.placeholder = str(value)
    if name in state.assumed:
        row.note = "The analysis assumed this. Write yours."
    row.slider = _slider(value, state.centres.get(name), declared)
    if assembly.document["runs"] and (row.slider or row.group == "constant"):
        estimated = {*assembly.estimated, *state.document["fit"].get("estimate", ())}
        row.is_estimated = bool({name, base_name} & estimated)
    return row


def _is_stated_elsewhere(state: State, assembly: Assembly, row: Row) -> bool:
    """A run's own condition is corrected in the run. Files and steps are not edited here."""
    names = {row.name, split_name(row.name)[0]}
    if assembly.shown is not None:
        run = assembly.runs[assembly.shown]
        stated = state.runs[assembly.shown].get("parameters", {})
        for name in names & stated.keys():
            key = f"condition:{assembly.shown}:{name}"
            row.field = text_field(state, key, row.field.label, stated[name])
            check_condition(row.field, name)
            return True
        for name in names & {*run.parameters, *run.columns}:
            words = describe(run.parameters[name]) if name in run.parameters else "a column"
            row.field.text, row.field.is_locked = f"{words}, from the file", True
            return True
    if names & state.document["parameters"].keys():
        return False
    if names & assembly.in_steps:
        row.field.text, row.field.is_locked = "set by the steps", True
    elif row.name in assembly.stated and not assembly.problem:  # as by a layer
        row.field.text, row.field.is_locked = describe(assembly.stated[row.name]), True
    return row.field.is_locked


@lru_cache(maxsize=512)
def _symbol(declared: Declaration) -> Markup | None:
    return mathml.statement(declared.symbol()) if declared.latex else None


def _slider(value: Any, centre: Any, declared: Declaration | None) -> Slider | None:
    """None for zero, a formula, or a value whose `±` a slider would drop."""
    try:
        number, unit = parse_quantity(value)
        middle = number if centre is None else parse_quantity(centre).value
        if stated_deviation(value) or not number * middle > 0:
            return None
    except UnitError:
        return None
    low, high = middle / _REACH, middle * _REACH
    if declared is not None and unit == declared.unit and middle > 0:
        low = max(low, min(1.02 * declared.domain.lower, middle))
        high = min(high, max(0.98 * declared.domain.upper, middle))
    if not (low and math.isfinite(high)) or low == high:
        return None
    return Slider(low, high, math.log(number / low) / math.log(high / low), unit)
