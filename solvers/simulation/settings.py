"""Checking a simulator's settings: accuracy, output times, grids and the units of results."""

from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from eqmodels.solvers.discretisation.equations import Equations
from eqmodels.solvers.discretisation.grids import Grid
from eqmodels.solvers.marching.planning import seconds
from eqmodels.solvers.marching.schedule import SAME_MOMENT, Schedule
from eqmodels.symbolic import limits
from eqmodels.symbolic.basis import on_basis
from eqmodels.symbolic.errors import ModelError, ParameterError, suggestion
from eqmodels.symbolic.operation import Step
from eqmodels.symbolic.reduction import solvable_form
from eqmodels.symbolic.symbols import Declaration
from eqmodels.symbolic.units import parse_quantity
from eqmodels.symbolic.values import Binding, measure_alike, output_declaration

_ACCURACIES = (1e-11, 0.1)
_HIGHEST_DEGREE = 12
_MOST_PARTICLE_NODES = 128


class Graded(NamedTuple):
    """A bed's grid whose elements shrink towards the outlet. Otherwise it is a plain pair."""

    elements: int
    degree: int


def stated_grid(grid: Grid) -> Any:
    """As `fixed_grids` takes it."""
    if grid.grading:
        return Graded(grid.elements, grid.degree)
    return (grid.elements, grid.degree) if grid.curvature is None or grid.is_shells else grid.size


def checked_accuracy(accuracy: float) -> float:
    """The accuracy, if it is one that can be asked for."""
    if not (isinstance(accuracy, Real) and _ACCURACIES[0] <= accuracy <= _ACCURACIES[1]):
        low, high = _ACCURACIES
        raise ParameterError(
            f"The accuracy must be between {low:g} and {high:g}, not {accuracy!r}."
        )
    return float(accuracy)


def output_times(
    schedule: Schedule, steps: Sequence[Step], times: Any, points: int
) -> tuple[np.ndarray | None, str]:
    """The times in SI, or None if they follow from the steps; and the unit that the user gave."""
    if not (isinstance(points, Integral) and 2 <= points <= limits.OUTPUT_TIMES):
        raise ParameterError(f"points must be a whole number from 2 to {limits.OUTPUT_TIMES}.")
    if times is None:
        if not steps:
            raise ParameterError("Say how long to run: give steps, or times like ([0, 1, 2], 'h').")
        return None, parse_quantity(steps[0].duration).unit
    if hasattr(times, "magnitude"):
        times = times.magnitude, format(times.units, "~C")
    has_unit = isinstance(times, tuple) and len(times) == 2 and isinstance(times[1], str)
    numbers, unit = times if has_unit else (times, "")
    try:
        numbers = np.array(numbers, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    is_valid = numbers.ndim == 1 and 0 < len(numbers) <= limits.OUTPUT_TIMES
    if not (is_valid and np.isfinite(numbers).all() and (np.diff(numbers, prepend=0) >= 0).all()):
        raise ParameterError(
            f"times must be up to {limits.OUTPUT_TIMES} finite numbers that rise from 0 or later, "
            "with their unit, like ([0, 1, 2], 'h')."
        )
    moments = seconds(schedule.binding.model, numbers, unit, "times")
    if steps and moments[-1] > sum(stage.duration for stage in schedule.stages) * (1 + SAME_MOMENT):
        raise ParameterError(
            f"The steps end before the last output time, {numbers[-1]:g} {unit}. Lengthen a step."
        )
    return moments, unit


def steady_time(schedule: Schedule, times: Any) -> tuple[np.ndarray, str]:
    """As `output_times`, for the steady state: the one time is infinity."""
    model = schedule.binding.model
    if times is not None or schedule.stages:
        raise ParameterError("A steady state has no times or steps. Give the feed as a value.")
    if schedule.series:
        raise ParameterError(
            f"A steady state needs constant values, but {min(schedule.series)} is a Series."
        )
    form = solvable_form(model)
    named = [(f"The output {name!r}", value) for name, value in form.outputs.items()]
    named += [(x.declaration.name, value) for x, value in form.definitions.items()]
    for balance in form.balances:
        ends = [x for (along, _), x in balance.conditions.items() if along != form.time]
        terms = sympy.Tuple(balance.change, balance.divisor, balance.stored or 0, *ends)
        named.append((f"{balance.label!r}, or a condition of it,", terms))
    for name, terms in named:
        plain = {x: sympy.Dummy() for x in terms.atoms(AppliedUndef, sympy.Derivative)}
        if terms.xreplace(plain).has(form.time):
            raise ModelError(
                f"{name} changes with {form.time} itself, so there is no steady state. Write it "
                "with its final value."
            )
    return np.array([np.inf]), form.time.declaration.unit


def fixed_grids(equations: Equations, given: Mapping[Any, Any]) -> dict[int, Grid]:
    """The user's grids, by axis."""
    names = [x.name for x in equations.positions]
    grids = {}
    for key, size in given.items():
        if str(key) not in names:
            raise ParameterError(
                f"The model has no position {key!r}. {suggestion(str(key), names)}"
            )
        axis = names.index(str(key))
        curvature = equations.curvatures[axis]
        if curvature is not None and not (
            isinstance(size, tuple | list) and size[1:] in ((0,), [0])
        ):
            if not (isinstance(size, Integral) and 1 <= int(size) <= _MOST_PARTICLE_NODES):
                raise ParameterError(
                    f"The grid of {key} is a number of nodes up to {_MOST_PARTICLE_NODES}, "
                    "or (shells, 0)."
                )
            grids[axis] = Grid(1, int(size) - 1, curvature)
            continue
        is_pair = (
            isinstance(size, tuple | list) and [isinstance(n, Integral) for n in size] == [True] * 2
        )
        if not (is_pair and 1 <= size[0] <= limits.UNKNOWNS and 0 <= size[1] <= _HIGHEST_DEGREE):
            raise ParameterError(
                f"The grid of {key} is (elements, degree), like (8, 4), with a degree from 0 to "
                f"{_HIGHEST_DEGREE}."
            )
        grids[axis] = Grid(int(size[0]), int(size[1]), curvature, int(isinstance(size, Graded)))
    return grids


def result_units(binding: Binding, given: Mapping[str, str]) -> dict[str, str]:
    """The unit of time and of each output; by default, that of a value of the same kind."""
    model = binding.model
    seconds(model, 1.0, given["time"], "The time")
    units = {"time": given["time"]}
    for name in model.outputs:
        declared = output_declaration(model, name)
        unit = units.setdefault(
            declared.base_name, given.get(declared.base_name, usual_unit(binding, declared))
        )
        binding.basis.scale(unit, declared)
    for name in given:
        if name not in units:
            raise ParameterError(
                f"There is no output {name!r} to give a unit. {suggestion(name, units)}"
            )
    return units


def usual_unit(binding: Binding, declared: Declaration) -> str:
    """The unit in which the user would expect this quantity."""
    for atom in (*binding.model.inputs, *binding.model.parameters) if declared.unit else ():
        if measure_alike(atom.declaration, declared) and binding.units[atom.declaration.name]:
            return binding.units[atom.declaration.name]
    basis = binding.basis.common.get(declared.component)
    return on_basis(declared.unit, basis) if basis else declared.unit
