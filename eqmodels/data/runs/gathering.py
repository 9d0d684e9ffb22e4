"""Arrays as a user gives them, gathered into one table."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from eqmodels.data.runs.column import Column
from eqmodels.symbolic.errors import DataError, InputError
from eqmodels.symbolic.symbols import join_name, split_name
from eqmodels.symbolic.values import flatten

# What a curve may be measured against, in order of preference.
AXES = ("time", "volume", "bed_volumes", "pore_volumes")


def gather(given: Any) -> dict[str, Column]:
    """Columns of one length, in order of time."""
    if hasattr(given, "columns") and hasattr(given, "to_numpy"):
        if any("(" in str(name) for name in given.columns):
            raise DataError("Use eq.read for a DataFrame with units in its headers.")
        given = {str(name): given[name] for name in given.columns}
    if not isinstance(given, Mapping) or not given:
        raise DataError("Give a run's columns by name, like {'time': (t, 'min'), 'outlet': ...}.")
    columns = _attach_companions({n: _column(n, x) for n, x in flatten(given).items()})
    for axis in AXES:
        columns = _share_axis(columns, axis)
    lengths = {name: len(column) for name, column in columns.items()}
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise DataError(f"A run's columns must be of one length, but {listed}.")
    if not any(lengths.values()):
        raise DataError("A run needs at least one row.")
    for axis in AXES:
        if axis in columns:
            order = np.argsort(columns[axis].values, kind="stable")
            return {name: column.take(order) for name, column in columns.items()}
    return columns


def _column(name: str, given: Any) -> Column:
    if isinstance(given, Column):
        return given
    try:
        if hasattr(given, "magnitude") and hasattr(given, "units"):
            return Column(np.atleast_1d(given.magnitude), format(given.units, "~C"))
        if isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], str):
            return Column(*given)
        return Column(given)
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None


def _attach_companions(columns: dict[str, Column]) -> dict[str, Column]:
    """Make `outlet_sd` and `outlet_censored` part of `outlet`."""
    for name in list(columns):
        base, component = split_name(name)
        stem, _, suffix = base.rpartition("_")
        owner = join_name(stem, component)
        if suffix not in ("sd", "censored") or not stem:
            continue
        if owner not in columns:
            raise DataError(f"{name} belongs to {owner}, which is not among the columns.")
        extra, main = columns.pop(name), columns[owner]
        if suffix == "sd":
            columns[owner] = replace(main, deviations=_deviations(extra, main))
        else:
            columns[owner] = replace(main, censored=extra.values > 0)
    return columns


def _deviations(scatter: Column, main: Column) -> Any:
    if scatter.unit == "%" and main.unit not in ("", "%") and len(scatter) == len(main):
        return scatter.to("") * abs(main.values)  # a relative standard deviation
    zero, one = Column([0, 1], scatter.unit or main.unit).to(main.unit)
    return scatter.values * (one - zero)


def _share_axis(columns: dict[str, Column], axis: str) -> dict[str, Column]:
    """Merge each component's own times into one column, leaving gaps in the others."""
    own = {split_name(n)[1]: c for n, c in columns.items() if split_name(n)[0] == axis}
    if not own.keys() - {None}:
        return columns
    unit = next(iter(own.values())).unit
    keys = {component: _numbered(column.to(unit)) for component, column in own.items()}
    union = np.unique(np.concatenate(list(keys.values())))
    union = union[~np.isnan(union)]
    merged = {axis: Column(union.real, unit)}
    for name, column in columns.items():
        base, component = split_name(name)
        if base == axis:
            continue
        key = keys.get(component, keys.get(None))
        if key is None or len(key) != len(column):
            raise DataError(f"{name} needs one {join_name(axis, component)} for each value.")
        present = ~np.isnan(key)
        if not np.isnan(column.values[~present]).all():
            raise DataError(f"{name} has a value with no {axis}. Fill in or remove that row.")
        merged[name] = column.take(present).spread(np.searchsorted(union, key[present]), len(union))
    return merged


def _numbered(times: Any) -> Any:
    """Each time, with its replicate's number as the imaginary part: such pairs sort as tuples."""
    order = np.argsort(times, kind="stable")
    replicate = np.empty(len(times))
    replicate[order] = np.arange(len(times)) - np.searchsorted(times[order], times[order])
    return times + 1j * replicate
