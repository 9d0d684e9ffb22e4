"""From a run's readings back to the bed's outlet, by what the run states of its sampling.

A fit adds the delay, the fractions and the baseline to its model. Without a model they are taken
off the readings, so that the measures and the fit describe the same outlet.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from eqmodels.data.runs.column import Column
from eqmodels.data.runs.conditions import number
from eqmodels.symbolic.errors import ParameterError, UnitError
from eqmodels.symbolic.operation import Series
from eqmodels.symbolic.units import parse_quantity

_SHIFTS = ("delay", "dead_volume", "fraction_duration")


def at_outlet(
    axis: str, along: Column, readings: Column, values: Mapping[str, Any]
) -> tuple[Column, Column, list[str]]:
    """When each sample left the bed, what it held, and notes on what was allowed for."""
    offsets = np.full(len(readings), _stated(values, "baseline", readings.unit))
    if axis != "time":
        notes = [
            f"The {name} is not allowed for, since the curve has no times."
            for name in (*_SHIFTS, "drift")
            if name in values
        ]
    else:
        drift = _stated(values, "drift", f"({readings.unit or 1})/({along.unit or 1})")
        offsets = offsets + drift * along.values
        along, notes = _left_at(along, values)
    if offsets.any():
        readings = replace(readings, values=readings.values - offsets)
        notes.append("The stated baseline is taken off the readings.")
    return along, readings, notes


def _left_at(time: Column, values: Mapping[str, Any]) -> tuple[Column, list[str]]:
    times, notes = time.values, []
    if longest := _stated(values, "fraction_duration", time.unit):
        ends, places = np.unique(times, return_inverse=True)
        times = times - np.clip(np.diff(ends, prepend=0.0), 0, longest)[places] / 2
        notes.append("Each fraction counts at the middle of its collection.")
    delay = _stated(values, "delay", time.unit)
    if litres := _stated(values, "dead_volume", "L"):
        flow = number(values, "flow", f"L/({time.unit})")
        if flow is None:
            raise ParameterError("A dead_volume needs one steady flow. Give that, or a delay.")
        delay += litres / flow
    if delay:
        notes.append(f"A delay of {delay:.4g} {time.unit} is taken off the times.")
    return replace(time, values=times - delay), notes


def _stated(values: Mapping[str, Any], name: str, unit: str) -> float:
    """A setting in `unit`, or 0 if there is none."""
    if isinstance(values.get(name), Series):
        raise ParameterError(f"{name} must be one value for the whole run.")
    try:
        given = parse_quantity(values.get(name, 0))
        value = given.to(unit.replace("(1)", "1").removesuffix("/1")) if given.value else 0.0
    except UnitError as error:
        raise UnitError(f"{name}: {error}") from None
    if value < 0 and name in _SHIFTS:
        raise ParameterError(f"{name} must not be negative, as {given} is.")
    return value
