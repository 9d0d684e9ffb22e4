"""Checking a user's values and steps against a model, and making a schedule of them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from eqmodels.solvers.marching.schedule import Event, Schedule, Stage
from eqmodels.symbolic import limits
from eqmodels.symbolic.basis import Basis
from eqmodels.symbolic.errors import ParameterError, UnitError, suggestion
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Step
from eqmodels.symbolic.symbols import Declaration, declared_in, kind_of, split_name
from eqmodels.symbolic.units import Quantity, parse_quantity
from eqmodels.symbolic.values import (
    Binding,
    bind,
    by_full_name,
    flatten,
    measure_alike,
    named_quantity,
    output_declaration,
    si_value,
    with_given_formulas,
)


def seconds(model: Model, values: Any, unit: str, what: str) -> Any:
    """Times in SI, once their unit is known to fit the model's."""
    declared = replace(model.time.declaration, base_name=what)  # type: ignore[union-attr]
    if not unit and declared.unit:
        example = "'6 h'" if np.ndim(values) == 0 else "([0, 1, 2], 'h')"
        raise UnitError(f"{what} has no unit. Write it like {example}.")
    return Basis().to_si(values, unit, declared)


def schedule(
    model: Model,
    parameters: Mapping[Any, Any],
    steps: Sequence[Step],
    other_units: Iterable[tuple[Declaration, str]],
) -> Schedule:
    """Check the values and steps against the model."""
    if len(steps) > limits.STEPS:
        raise ParameterError(f"A process may have at most {limits.STEPS} steps.")
    if not all(isinstance(step, Step) for step in steps):
        raise ParameterError("Give the steps as a list, like [eq.Step('6 h', {'feed': '5 mg/L'})].")
    stepped = {name for step in steps for name in flatten(step.values)}
    solved = with_given_formulas(model, parameters, stepped)
    settings = [_settings(solved, step) for step in steps]
    units = [(solved[name].declaration, q.unit) for each in settings for name, q in each.items()]
    binding = bind(model, parameters, deferred=stepped, other_units=[*units, *other_units])
    model = binding.model
    values = [
        {name: si_value(q, model[name].declaration, binding.basis) for name, q in each.items()}
        for each in settings
    ]
    series = {
        name: (
            seconds(model, np.array(given.times), given.time_unit, f"The time of {name}"),
            binding.basis.to_si(np.array(given.values), given.unit, model[name].declaration),
        )
        for name, given in binding.series.items()
    }
    _refuse_moving_points(model, series)
    peaks = _peaks(binding, values, series)
    first_units = {name: q.unit for each in settings[::-1] for name, q in each.items() if q.unit}
    units_of = {
        n: first_units[n]
        for n in peaks
        if n in first_units and n not in binding.si and n not in series
    }
    base = binding.si
    binding = replace(binding, si={**base, **peaks}, units={**binding.units, **units_of})

    def share(name: str, value: Any) -> Any:
        return value / peaks[name] if peaks[name] else value + 1

    stages = []
    for step, own in zip(steps, values, strict=True):
        scaled = {
            name: {**base, **own}[name] for name in peaks if name in own or name not in series
        }
        duration = parse_quantity(step.duration)
        stages.append(
            Stage(
                seconds(model, duration.value, duration.unit, "The duration"),
                {name: value for name, value in own.items() if name not in peaks},
                {name: share(name, value) for name, value in scaled.items()},
                None if step.until is None else _event(binding, step.until),
                step.reverse,
                _replacements(model, step.replace),
            )
        )
    shapes = {name: (times, share(name, value)) for name, (times, value) in series.items()}
    return Schedule(binding, tuple(stages), shapes)


def _refuse_moving_points(model: Model, series: Mapping[str, Any]) -> None:
    """The ends of a position, and the points at which values are taken, stay where they are."""
    if not series:
        return
    conditions = [condition.equation for condition in model.conditions]
    written = sympy.Tuple(*model.equations, *conditions, *model.outputs.values())
    points = [end for x in model.coordinates for end in x.declaration.extent or ()]
    points += [point for each in written.atoms(AppliedUndef) for point in each.args[1:]]
    points += [each.point for each in written.atoms(sympy.Subs) if each.has(AppliedUndef)]
    points += [limits for each in written.atoms(sympy.Integral) for limits in each.limits]
    for atom in declared_in(points):
        if atom.declaration.name in series:
            raise ParameterError(
                f"{atom.declaration.name} gives a size or a point of the grid, so it takes no "
                "Series. Give it one value."
            )


def _settings(model: Model, step: Step) -> dict[str, Quantity]:
    return {name: named_quantity(name, v) for name, v in by_full_name(model, step.values).items()}


def _peaks(
    binding: Binding, values: list[dict[str, float]], series: Mapping[str, Any]
) -> dict[str, float]:
    """The largest value of each input, and of each parameter that only steps set."""
    peaks = {}
    for atom in (*binding.model.inputs, *binding.model.parameters):
        name = atom.declaration.name
        if kind_of(atom) == "parameter" and name in binding.si:
            continue
        taken = [*series[name][1]] if name in series else []
        for number, own in enumerate(values or [{}], 1):
            if name in own or name in binding.si:
                taken.append(own.get(name, binding.si.get(name)))
            elif name not in series:
                raise ParameterError(
                    f"Step {number} has no value for {name}. Set it there, or among the parameters."
                )
        peaks[name] = float(max(taken, key=abs))
    return peaks


def _event(binding: Binding, text: str) -> Event:
    model = binding.model
    match = re.fullmatch(r"\s*([^<>]+?)\s*([<>])=?(.+)", text)
    if not match:
        raise ParameterError(f"Cannot read until = {text!r}. Write it like 'outlet[Pb] >= 5 %'.")
    names = [name for name in model.outputs if match[1] in (name, split_name(name)[0])]
    if len(names) != 1:
        hint = suggestion(match[1], names or model.outputs)
        raise ParameterError(f"In until = {text!r}, {match[1]} must name one output. {hint}")
    declared, threshold = output_declaration(model, names[0]), named_quantity(text, match[3])
    sign = 1.0 if match[2] == ">" else -1.0
    if threshold.unit != "%" or not declared.unit:
        return Event(text, names[0], sign, si_value(threshold, declared, binding.basis), None)
    alike = [x.declaration.name for x in model.inputs if measure_alike(x.declaration, declared)]
    if len(alike) != 1:
        raise ParameterError(
            f"In until = {text!r}, no single input says what 100 % is. Give the threshold in "
            f"{declared.unit}."
        )
    return Event(text, names[0], sign, threshold.value / 100, alike[0])


def _replacements(model: Model, given: Mapping[str, str | None]) -> dict[str, str | None]:
    pairs: dict[str, str | None] = {}
    for name, source in flatten(given).items():
        for target in _variables(model, name):
            component = target.declaration.component
            origins = [] if source is None else _variables(model, source)
            origins = [
                x for x in origins if len(origins) == 1 or x.declaration.component == component
            ]
            if source is not None and not (origins and len(origins[0].args) == len(target.args)):
                raise ParameterError(
                    f"{name} cannot take the state of {source}, which is over other coordinates "
                    "or components."
                )
            pairs[target.declaration.name] = origins[0].declaration.name if origins else None
    return pairs


def _variables(model: Model, name: str) -> list[Any]:
    found = [x for x in (model.named(name) if name in model else ()) if x in model.unknowns]
    if not found:
        hint = suggestion(name, [x.declaration.name for x in model.unknowns])
        raise ParameterError(
            f"{name!r} is not a variable of {model.name}, so it has no state to replace. {hint}"
        )
    return found
