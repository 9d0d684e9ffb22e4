"""Which column of a run stands for which argument or output of a model."""

from collections.abc import Collection
from dataclasses import replace

import sympy

from eqmodels.symbolic.domain import Domain
from eqmodels.symbolic.errors import DataError, ParameterError, UnitError, suggestion
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Declaration, is_time, join_name, split_name
from eqmodels.symbolic.units import parse_unit
from eqmodels.symbolic.values import output_declaration

PROPERTIES = ("molar_mass", "valence")
# What lies between the output and its reading.
INSTRUMENT = ("delay", "dead_volume", "fraction_duration", "baseline", "drift")
# Conditions of an experiment that a fit uses even where the model does not.
_CONDITIONS = ("feed", "dose", "initial_concentration", "threshold", *PROPERTIES)
# An output that a model lacks is another, times this power of the feed.
_THROUGH_FEED = {"outlet": ("relative_outlet", 1), "relative_outlet": ("outlet", -1)}
OUTLETS = tuple(_THROUGH_FEED)
_THROUGHPUTS = ("time", "pore_volumes", "bed_volumes", "volume")


def is_unitless(model: Model) -> bool:
    """Whether no symbol has a unit. Such a model takes the data's numbers as they stand."""
    return not any(atom.declaration.unit for atom in model.symbols)


def takes(model: Model, name: str) -> bool:
    """Whether a value of this name means something to the model."""
    base_name, component = split_name(name)
    if base_name in PROPERTIES and name not in model:
        return component is None or component in model.components
    return name in model and model.named(name)[0].declaration.kind in ("parameter", "input")


def uses(model: Model, name: str) -> bool:
    """Whether a fit of this model can do anything with a value of this name."""
    is_argument = any(name == x.declaration.name for x in model.independent)
    return is_argument or takes(model, name) or split_name(name)[0] in _CONDITIONS + INSTRUMENT


def output_for(model: Model, column: str) -> str | None:
    """The output that predicts a column of this name, if there is one."""
    base_name, component = split_name(column)
    only = model.components[0] if len(model.components) == 1 else None
    for name in (column, join_name(base_name, component or only)):
        if name in model.outputs or source_of(model, name)[0] in model.outputs:
            return name
    return None


def require_output(model: Model, name: str) -> str:
    """As `output_for`, but an error if there is none."""
    found = output_for(model, name)
    if found is None:
        raise ParameterError(
            f"{model.name} has no output {name!r}. {suggestion(name, model.outputs)}"
        )
    return found


def source_of(model: Model, output: str) -> tuple[str, int]:
    """The model's own output from which this one follows, and the power of the feed between."""
    base_name, component = split_name(output)
    if output in model.outputs or base_name not in _THROUGH_FEED:
        return output, 0
    source, power = _THROUGH_FEED[base_name]
    return join_name(source, component), power


def declare_feed(model: Model, name: str) -> Declaration:
    """The model's own feed, or one for a model that needs none."""
    if name in model:
        return model[name].declaration
    unit = "" if is_unitless(model) else "mg/L"
    return Declaration("parameter", "feed", unit, Domain.parse("positive"), split_name(name)[1])


def declare_output(model: Model, output: str) -> Declaration:
    """A declaration by which the output converts between units."""
    (base_name, component), power = split_name(output), source_of(model, output)[1]
    if not power:
        return output_declaration(model, output)
    feed = declare_feed(model, join_name("feed", component))
    return replace(feed, base_name=base_name, unit=feed.unit if power > 0 else "")


def require_unit(declared: Declaration, unit: str) -> None:
    """Refuse plain numbers for a quantity that has a unit."""
    wanted = parse_unit(declared.unit)
    if not unit and (wanted.dimension or wanted.solute_power):
        raise UnitError(
            f"The values of {declared.name} have no unit. State one, like {declared.unit!r}."
        )


def _names_of(model: Model, argument: sympy.Expr) -> list[str]:
    """Its own name, then the one that it has in data whatever the model calls it."""
    declared = argument.declaration
    if is_time(argument):
        return [declared.name, "time"]
    is_isotherm = any(split_name(name)[0] == "loading" for name in model.outputs)
    is_first = declared.base_name == model.independent[0].declaration.base_name
    if is_isotherm and is_first and declared.base_name not in _CONDITIONS:
        return [declared.name, join_name("concentration", declared.component)]
    return [declared.name]


def usual_name(model: Model, argument: sympy.Expr) -> str:
    """What tables call one of the model's arguments."""
    return _names_of(model, argument)[-1]


def column_for(
    model: Model, argument: sympy.Expr, available: Collection[str], otherwise: str | None = None
) -> str:
    """The name among `available` that gives one of the model's arguments."""
    names = _names_of(model, argument)
    is_common = argument.declaration.base_name in (*_CONDITIONS, *_THROUGHPUTS)
    if len(model.components) == 1 or is_common:
        names += [split_name(name)[0] for name in names]
    kinds = {x.declaration.base_name for x in model.independent}
    if len(kinds) == 1 and not argument.declaration.unit:
        names += [*_THROUGHPUTS, join_name("concentration", argument.declaration.component)]
    found = next((name for name in names if name in available), otherwise)
    if found is None:
        wanted = usual_name(model, argument)
        raise DataError(
            f"{model.name} needs values of {wanted}, but there are only {', '.join(available)}. "
            f"Name that column {wanted}."
        )
    return found
