"""What follows from a run's operating conditions: its feed, its bed, and time from volume."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from eqmodels.data.runs.column import Column
from eqmodels.data.runs.gathering import AXES
from eqmodels.symbolic.errors import ParameterError, UnitError
from eqmodels.symbolic.operation import Series
from eqmodels.symbolic.symbols import join_name, split_name
from eqmodels.symbolic.units import Quantity, parse_quantity

_NEEDED = {
    "volume": "flow",
    "bed_volumes": "flow, length and diameter",
    "pore_volumes": "flow, length, diameter and bed_porosity",
}
_USUAL_UNITS = {"flow": "mL/min", "length": "cm", "diameter": "cm", "volume": "mL"}


def overridden(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`values` with `changes`. A change for all components replaces each one's own value."""
    return {k: v for k, v in values.items() if split_name(k)[0] not in changes} | dict(changes)


def own_value(parameters: Mapping[str, Any], name: str, component: str | None) -> Any:
    """A component's own condition, or else the one for all components, or else None."""
    return parameters.get(join_name(name, component), parameters.get(name))


def number(parameters: Mapping[str, Any], name: str, unit: str) -> float | None:
    """A positive, constant condition in `unit`, or None if there is none."""
    given = parameters.get(name)
    if given is None or isinstance(given, Series) or hasattr(given, "free_symbols"):
        return None
    try:
        quantity = parse_quantity(given)
        if unit and not quantity.unit:
            example = _USUAL_UNITS.get(name, unit)
            raise UnitError(f"{quantity} has no unit. Write it like '{quantity} {example}'.")
        value = quantity.to(unit)
    except UnitError as error:
        raise UnitError(f"{name}: {error}") from None
    if value <= 0:
        raise ParameterError(f"{name} must be positive, not {given}.")
    return value


def bed_volume(parameters: Mapping[str, Any]) -> float | None:
    """The empty bed's volume in litres, if the conditions determine it."""
    length, diameter = (number(parameters, name, "dm") for name in ("length", "diameter"))
    if length and diameter:
        return math.pi / 4 * diameter**2 * length
    mass = number(parameters, "sorbent_mass", "g")
    density = number(parameters, "bulk_density", "g/L")
    return mass / density if mass and density else None


def sorbent_mass(parameters: Mapping[str, Any]) -> float | None:
    """The sorbent's mass in grams, as it is given or from the bed's size and density."""
    if mass := number(parameters, "sorbent_mass", "g"):
        return mass
    density = number(parameters, "bulk_density", "g/L")
    if not density and (particle := number(parameters, "particle_density", "g/L")):
        porosity = number(parameters, "bed_porosity", "")
        density = particle * (1 - porosity) if porosity else None
    bed = bed_volume(parameters)
    return density * bed if density and bed else None


def litres_per_unit(axis: str, parameters: Mapping[str, Any]) -> float | None:
    """The volume that one litre, bed volume or pore volume stands for."""
    if axis == "volume":
        return 1.0
    bed = bed_volume(parameters)
    share = number(parameters, "bed_porosity", "") if axis == "pore_volumes" else 1.0
    return bed * share if bed and share else None


def with_time(columns: dict[str, Column], parameters: Mapping[str, Any]) -> dict[str, Column]:
    """The columns, with time added where a throughput and the conditions give it."""
    axis = next((name for name in AXES if name in columns), "time")
    is_curve = any(split_name(name)[0].endswith("outlet") for name in columns)
    if axis == "time" or not is_curve:
        return columns
    flow, size = number(parameters, "flow", "L/min"), litres_per_unit(axis, parameters)
    if not flow or not size:
        return columns
    throughput = columns[axis].to("L" if axis == "volume" else "")
    return {"time": Column(throughput * size / flow, "min")} | columns


def missing_for_time(columns: Mapping[str, Column]) -> str:
    """A sentence on the conditions that would turn this run's throughput into time."""
    for axis, needed in _NEEDED.items():
        if axis in columns:
            return f"Give the {needed} among its parameters, to turn {axis} into time." + (
                ""
                if axis == "volume"
                else ' For a dimensionless model, set units = { time = "1" }.'
            )
    return ""


def split_feeds(columns: dict[str, Column]) -> tuple[dict[str, Column], dict[str, Any]]:
    """A feed that was sampled over time is a condition, linear between its samples."""
    if "time" not in columns:
        return columns, {}
    time = columns["time"]
    feeds: dict[str, Any] = {}
    for name, column in columns.items():
        if split_name(name)[0] != "feed":
            continue
        if np.isnan(column.values + time.values).all():
            raise ParameterError(f"The column for {name} holds no values. Leave it out.")
        feeds[name] = sampled_feed(time, column)
    return {name: column for name, column in columns.items() if name not in feeds}, feeds


def sampled_feed(time: Column | None, feed: Column) -> Quantity | Series:
    """The course of a feed through its samples, or their mean if they have no times."""
    moments = np.zeros(len(feed)) if time is None else time.values
    present = ~np.isnan(feed.values + moments)
    values = np.where(feed.censored, feed.values / 2, feed.values)[present]
    if values.min() == values.max():
        return Quantity(float(values[0]), feed.unit)
    times, group = np.unique(moments[present], return_inverse=True)
    means = np.bincount(group, values) / np.bincount(group)  # of replicates
    if time is None or len(times) == 1:
        return Quantity(float(means[0]), feed.unit)
    return Series(tuple(times.tolist()), tuple(means.tolist()), time.unit, feed.unit)
