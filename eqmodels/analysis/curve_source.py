"""A run, a simulation or a table, as one step of a process with its conditions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eqmodels.data.formats.unit_text import THROUGHPUTS
from eqmodels.data.read import read
from eqmodels.data.runs.conditions import litres_per_unit, number, overridden
from eqmodels.data.runs.run import Run
from eqmodels.symbolic.errors import DataError, InputError
from eqmodels.symbolic.operation import Step
from eqmodels.symbolic.symbols import join_name
from eqmodels.symbolic.units import Quantity, parse_quantity
from eqmodels.symbolic.values import flatten

Window = tuple[float, float]


def one_step(
    curve: Any, parameters: Mapping[str, Any], units: Mapping[str, str] | None, step: int | None
) -> tuple[Run, dict[str, Any], Window]:
    """The curve, the conditions in the chosen step, and that step's start and end."""
    is_simulated = is_simulation(curve)
    if units and (is_simulated or isinstance(curve, Run)):
        raise InputError("This curve has its units already. Leave out units.")
    run = _simulated(curve) if is_simulated else _measured(curve, units)
    if run.kind != "breakthrough":
        raise DataError(f"Curve analysis needs an outlet, and not {', '.join(run.columns)}.")
    index = _step_number(len(run.steps), step)
    if not isinstance(parameters, Mapping):
        raise InputError("Give the parameters by name, like {'flow': '9 mL/min'}.")
    values = overridden(run.parameters, flatten(run.steps[index].values if run.steps else {}))
    values = overridden(values, flatten(parameters))
    if "time" not in run:
        run = run.with_parameters({k: v for k, v in values.items() if not k.startswith("feed")})
    if len(run.steps) < 2:
        return run, values, (0.0, np.inf)
    edges = [0.0, *(curve.step_ends if is_simulated else _step_ends(run))]
    if index >= len(edges):
        raise DataError(f"The curve ends before step {index + 1} begins.")
    return run, values, (edges[index], [*edges, np.inf][index + 1])


def is_simulation(curve: Any) -> bool:
    """Whether a curve is a solver's result, and not measured."""
    return hasattr(curve, "step_ends")


def _step_number(count: int, step: int | None) -> int:
    if step is None and count > 1:
        raise InputError(f"The curve spans {count} steps. Choose one with step=1 to step={count}.")
    if step is not None and step not in range(1, max(count, 1) + 1):
        raise InputError(f"step counts from 1, and the curve has {max(count, 1)}; not {step!r}.")
    return int(step or 1) - 1


def _step_ends(run: Run) -> Any:
    if any(step.until for step in run.steps):
        raise InputError("A measured run needs each step's true duration, and no until.")
    return np.cumsum([_duration(step, run).to(run["time"].unit) for step in run.steps])


def _duration(step: Step, run: Run) -> Quantity:
    """A step's duration as a time, also where it is given in bed or pore volumes."""
    duration = parse_quantity(step.duration)
    if duration.unit not in THROUGHPUTS:
        return duration
    values = overridden(run.parameters, flatten(step.values))
    flow = number(values, "flow", "L/min")
    litres = litres_per_unit(THROUGHPUTS[duration.unit], values)
    if not flow or not litres:
        raise InputError(
            f"A step of {duration} needs the flow, length and diameter, and in PV the porosity."
        )
    return Quantity(duration.value * litres / flow, "min")


def _measured(curve: Any, units: Mapping[str, str] | None) -> Run:
    if isinstance(curve, Run):
        return curve
    stated = getattr(curve, "attrs", {}).get("units", {})  # as a formula's table keeps them
    if stated and not units:
        curve = curve.reset_index() if any(curve.index.names) else curve
        curve = curve.rename(columns={name: f"{name} ({x or 1})" for name, x in stated.items()})
    return read(curve, units=units)


def _simulated(result: Any) -> Run:
    name = next((each for each in ("outlet", "relative_outlet") if each in result.units), None)
    if name is None:
        raise DataError(f"Curve analysis needs an outlet, which {result.model.name} does not have.")
    table = result.output(name)
    columns = {"time": (table.index, result.units["time"])}
    for label in table:
        columns[join_name(name, None if label == name else label)] = (
            table[label],
            result.units[name],
        )
    return Run(columns, result.parameters, steps=result.steps)
