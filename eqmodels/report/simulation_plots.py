"""Plots of outlets, of profiles along a bed and within a particle, and of cycles."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from eqmodels.data.runs.gathering import AXES
from eqmodels.data.runs.run import Run
from eqmodels.report.drawing import label, legend, line, panels, points, quantity, require
from eqmodels.solvers.formulas.units import argument_array
from eqmodels.solvers.simulation.result import Result
from eqmodels.symbolic.errors import DataError, ParameterError, suggestion
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import convert
from eqmodels.symbolic.values import named_quantity

_FEW_NODES = 30  # fewer are marked, since the lines between them are only a guide
_SHARES = np.array([0.1, 0.2, 0.35, 0.5, 0.75, 1.0])
_SMALL_CHANGE = 0.1  # of a variable's range, between two profiles that may be interpolated
_SHADES = (
    ("white", ""),
    ("0.93", ""),
    ("0.8", ""),
    ("0.93", "///"),
    ("0.8", "..."),
    ("white", "xx"),
)


def principal(result: Result) -> str:
    """The name of the output that `result.outlet` holds."""
    return split_name(next(iter(result.model.outputs)))[0]


def plot_curve(source: Run | Result, output: str | None = None, *, figure: Any = None) -> Axes:
    """A run's measurements or a simulation's output, with a series for each component.

    Parameters
    ----------
    source : Run or simulation result
        What was measured or simulated.
    output : str, optional
        What to draw; by default the principal output.
    figure : matplotlib figure or subfigure, optional
        Where to draw; by default on a new pyplot figure.

    Returns
    -------
    Axes
        For further changes.

    Raises
    ------
    InputError
        If the source has no such output.

    Examples
    --------
    >>> eq.plots.plot_curve(eq.read("examples/data/isotherm.csv")).get_ylabel()
    'loading (mg/g)'
    """
    require(source, Run | Result, "a run, or the whole result of Simulator.solve")
    if isinstance(source, Run):
        return _plot_run(source, output, figure)
    name = output or principal(source)
    table = source.output(name)
    ((axes,),) = panels(figure)
    entries = [(axes.plot(table[k], **line(i))[0], str(k)) for i, k in enumerate(table)]
    label(
        axes,
        quantity("time", source.units["time"]),
        quantity(name, source.units[split_name(name)[0]]),
    )
    if source.model.components:
        legend(axes, entries)
    return axes


def _plot_run(run: Run, output: str | None, figure: Any) -> Axes:
    wanted = output or split_name([*run.measured, *reversed(list(run.columns))][0])[0]
    names = [name for name in run.columns if wanted in (name, split_name(name)[0])]
    others = [name for name in run.columns if name not in names]
    if not names or not others:
        raise DataError(f"The run has no {wanted} to plot. {suggestion(wanted, run.columns)}")
    ((axes,),), entries, unit = panels(figure), [], run[names[0]].unit
    for index, name in enumerate(names):
        component = split_name(name)[1]
        x = next(
            k
            for k in (*AXES, f"concentration[{component}]", "concentration", *others)
            if k in others
        )
        y, below, style = run[name].to(unit), run[name].censored, points(index, len(run))
        (marks,) = axes.plot(run[x].values[~below], y[~below], **style)
        axes.plot(run[x].values[below], y[below], **style | {"marker": "v"})
        entries.append((marks, component or name))
    label(axes, quantity(split_name(x)[0], run[x].unit), quantity(wanted, unit), run.name)
    if run.components:
        legend(axes, entries)
    return axes


def plot_profiles(
    result: Result,
    variable: str,
    along: str | None = None,
    *,
    times: Any = None,
    at: Mapping[str, Any] | None = None,
    figure: Any = None,
) -> Axes:
    """A variable along the bed or within a particle, at the nearest computed nodes.

    Parameters
    ----------
    result : simulation result
        Of `Simulator.solve`.
    variable : str
        Its name, like `"q"`.
    along : str, optional
        A coordinate; by default the variable's last.
    times : optional
        Like `([1, 2], "h")`. A profile is interpolated between the computed times on either
        side. Where those differ by over a tenth of the variable's range, the nearer is drawn.
    at : mapping, optional
        Where the other coordinates are held, like `{"z": "5 cm"}`; by default midway.
    figure : matplotlib figure or subfigure, optional
        Where to draw; by default on a new pyplot figure.

    Returns
    -------
    Axes
        Its labels state the times and places that are drawn.

    Raises
    ------
    InputError
        If the model has no such variable or coordinate.

    Examples
    --------
    >>> result = eq.load("examples/cases/plug_flow_thomas_ni.toml").compile().solve()
    >>> len(eq.plots.plot_profiles(result, "q", times=([1, 2], "h")).lines)
    2
    """
    require(result, Result, "the result of Simulator.solve")
    table = result.profile(variable)
    units = table.attrs["units"]
    positions = [name for name in table if name not in ("time", variable)]
    along = along or next(reversed(positions), None)
    if along is None or along not in positions:
        raise ParameterError(
            f"{variable} does not vary along {along or 'a coordinate'}. "
            + suggestion(along or "", positions)
        )
    others, held = [name for name in positions if name != along], []
    if unknown := [name for name in at or {} if name not in others]:
        raise ParameterError(f"{unknown[0]} cannot be held. {suggestion(unknown[0], others)}")
    for name in others:
        wanted = (table[name].min() + table[name].max()) / 2
        if at and name in at:
            wanted = named_quantity(name, at[name]).to(units[name])
        node = _nearest(table[name], wanted, name, units[name])
        table = table[table[name] == node]
        held.append(f"{name} = {node:.3g} {units[name]}".strip())
    if times is None:
        last = table["time"].max()
        moments = [_nearest(table["time"], x, "time", units["time"]) for x in _SHARES * last]
    else:
        moments = list(convert(*argument_array("times", times), units["time"]))
    profiles = dict(_profile_at(table, variable, x, units["time"]) for x in moments)
    ((axes,),), entries = panels(figure), []
    for index, (moment, rows) in enumerate(profiles.items()):
        style = line(index) | {"marker": "." if len(rows) < _FEW_NODES else ""}
        entries.append((axes.plot(rows[along], rows[variable], **style)[0], f"{moment:.4g}"))
    axes.set_xlim(left=0)
    label(axes, quantity(along, units[along]), quantity(variable, units[variable]), ", ".join(held))
    legend(axes, entries, quantity("time", units["time"]))
    return axes


def _profile_at(
    table: pd.DataFrame, variable: str, wanted: float, unit: str
) -> tuple[float, pd.DataFrame]:
    """The time that can be drawn, and its rows. Blending would smear a front that moves fast."""
    times = table["time"]
    nearest = _nearest(times, wanted, "time", unit)
    start, end = times[times <= wanted].max(), times[times >= wanted].min()
    before, after = table[times == start], table[times == end]
    if start < end and len(before) == len(after):
        change = after.to_numpy() - before.to_numpy()
        largest = np.abs(change[:, table.columns.get_loc(variable)]).max()
        if largest <= _SMALL_CHANGE * np.ptp(table[variable].to_numpy()):
            return wanted, before + change * (wanted - start) / (end - start)
    return nearest, table[times == nearest]


def _nearest(computed: pd.Series, wanted: float, name: str, unit: str) -> float:
    if not 0 <= wanted <= 1.1 * computed.max():
        raise ParameterError(
            f"The {name} was computed up to {computed.max():.4g} {unit}, not at {wanted:.4g}."
        )
    return float(computed.iloc[(computed - wanted).abs().argmin()])


def plot_cycles(result: Result, output: str | None = None, *, figure: Any = None) -> np.ndarray:
    """An output through all the steps, which are shaded by name.

    Parameters
    ----------
    result : simulation result
        Of `Simulator.solve`.
    output : str, optional
        What to draw; by default the principal output.
    figure : matplotlib figure or subfigure, optional
        Where to draw; by default on a new pyplot figure.

    Returns
    -------
    array of Axes
        One for each component.

    Raises
    ------
    InputError
        If the result has no such output.

    Examples
    --------
    >>> result = eq.load("examples/cases/plug_flow_thomas_ni.toml").compile().solve()
    >>> len(eq.plots.plot_cycles(result))
    1
    """
    require(result, Result, "the result of Simulator.solve")
    name = output or principal(result)
    table, ends = result.output(name), result.step_ends
    if not ends:
        raise ParameterError("This simulation has no steps. Use plot_curve.")
    axes = panels(figure, table.shape[1], 1, 1.8 + 1.4 * table.shape[1], sharex=True)[:, 0]
    kinds = [x.name.rstrip("0123456789 ") or _unnamed(result, x) for x in result.steps]
    styles: dict[str, Any] = {
        kind: dict(zip(("facecolor", "hatch"), _SHADES[i % len(_SHADES)], strict=True))
        for i, kind in enumerate(dict.fromkeys(kinds))
    }
    unit = result.units[split_name(name)[0]]
    for each, column in zip(axes, table, strict=True):
        for kind, start, end in zip(kinds, [0.0, *ends], ends, strict=False):
            each.axvspan(start, end, edgecolor="0.6", linewidth=0, **styles[kind])
        each.plot(table[column], linewidth=1.2, **line(0))
        each.grid(False)
        each.margins(x=0)
        label(each, y=quantity(name, unit), title=str(column) * bool(result.model.components))
    label(
        axes[-1],
        quantity("time", result.units["time"]),
        axes[-1].get_ylabel(),
        axes[-1].get_title("left"),
    )
    legend(axes[0], [(Patch(edgecolor="0.6", **style), kind) for kind, style in styles.items()])
    return axes


def _unnamed(result: Result, step: Any) -> str:
    """Steps that are alike share the number of the first of them."""

    def alike(other: Any) -> Any:
        return other.duration, {k: v for k, v in other.values.items() if k != "cycle"}

    return f"step {[alike(each) for each in result.steps].index(alike(step)) + 1}"
