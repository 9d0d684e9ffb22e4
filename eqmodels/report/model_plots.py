"""Plots of what a model implies: sensitivities, a binary isotherm's surface, and designs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from eqmodels.analysis.design_result import Design
from eqmodels.report import drawing
from eqmodels.report.drawing import label, legend, line, panels, quantity
from eqmodels.solvers.estimation.prediction.scenario import Scenario
from eqmodels.solvers.estimation.result import Fit
from eqmodels.symbolic.errors import ModelError, ParameterError, suggestion
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.units import Quantity
from eqmodels.symbolic.values import named_quantity

_MOST_CURVES = 6
_MESH = 25


def _scenario(
    source: Fit | Model, parameters: Mapping[Any, Any] | None, run: int | str
) -> Scenario:
    if isinstance(source, Fit):
        return source.scenario(parameters, run=run)
    drawing.require(source, Model, "a fit, or a model with its parameters")
    return Scenario(source, parameters or {})


def plot_sensitivities(
    source: Fit | Model,
    parameters: Mapping[Any, Any] | None = None,
    *,
    at: Any = None,
    names: Sequence[str] | None = None,
    run: int | str = 0,
    figure: Any = None,
) -> np.ndarray:
    """Where each parameter matters: the output's change for a relative change of it.

    Parameters
    ----------
    source : Fit or Model
        A model needs `parameters` and `at`.
    parameters : mapping, optional
        A model's values, or changes to those of a fit's run.
    at : optional
        The points to draw, like `(times, "h")`.
    names : sequence of str, optional
        The parameters; by default the six that matter most.
    run : int or str, optional
        Of a fit, by its position from 0 or by name.
    figure : matplotlib figure or subfigure, optional
        Where to draw; by default on a new pyplot figure.

    Returns
    -------
    array of Axes
        One for each output.

    Raises
    ------
    InputError
        If a value or the points are missing.

    Examples
    --------
    >>> fit = eq.fit(lib.langmuir, eq.read("examples/data/isotherm.csv"))
    >>> len(eq.plots.plot_sensitivities(fit))
    1
    """
    table = _scenario(source, parameters, run).elasticities(at, of_peak=True)
    units = table.attrs["units"]
    argument = max(units, key=lambda name: table[name].nunique())
    sizes = table.drop(columns=[*units, "output"]).abs().max().sort_values(ascending=False)
    if unknown := [name for name in names or () if name not in sizes]:
        raise ParameterError(f"There is no {unknown[0]!r}. {suggestion(unknown[0], sizes.index)}")
    shown, outputs = names or list(sizes.index[:_MOST_CURVES]), table.groupby("output", sort=False)
    grid = panels(figure, len(outputs), 1, 1.6 + 2.4 * len(outputs), sharex=True)[:, 0]
    for axes, (output, rows) in zip(grid, outputs, strict=True):
        rows = rows.sort_values(argument)
        axes.axhline(0, color="0.6", linewidth=0.8)
        entries = [
            (axes.plot(rows[argument], rows[name], **line(index))[0], name)
            for index, name in enumerate(shown)
        ]
        along = quantity(argument, units[argument]) * (axes is grid[-1])
        label(axes, along, "% of the peak,\nfor 1 % of the parameter", quantity(output))
    legend(grid[0], entries)
    return grid


def plot_surface(
    source: Fit | Model,
    parameters: Mapping[Any, Any] | None = None,
    *,
    up_to: Mapping[str, Any] | None = None,
    figure: Any = None,
) -> np.ndarray:
    """Each loading of a binary isotherm over both concentrations, with a fit's measurements.

    Parameters
    ----------
    source : Fit or Model
        Of two components.
    parameters : mapping, optional
        A model's values.
    up_to : mapping, optional
        The highest concentration of each component; by default those of a fit's data.
    figure : matplotlib figure or subfigure, optional
        Where to draw; by default on a new pyplot figure.

    Returns
    -------
    array of Axes
        A three-dimensional one for each component.

    Raises
    ------
    InputError
        If the model is no isotherm of two components.

    Examples
    --------
    >>> model = lib.competitive_langmuir.for_components(["Pb", "Cd"])
    >>> values = {"q_max": "50 mg/g", "affinity": "0.1 L/mg"}
    >>> len(eq.plots.plot_surface(model, values, up_to={"Pb": "80 mg/L", "Cd": "40 mg/L"}))
    2
    """
    scenario = _scenario(source, parameters, 0)
    components = scenario.model.components
    if scenario.model.is_dynamic or len(components) != 2:
        raise ModelError(
            f"A surface needs an isotherm of two components, not {scenario.model.name}."
        )
    names = [f"concentration[{each}]" for each in components]
    runs = [
        x for x in (source.runs if isinstance(source, Fit) else ()) if all(k in x for k in names)
    ]
    tops = [_highest(each, up_to or {}, runs) for each in components]
    mesh = np.meshgrid(*(top.value * np.linspace(1e-3, 1, _MESH) ** 2 for top in tops))
    at = {name: (x.ravel(), top.unit) for name, x, top in zip(names, mesh, tops, strict=True)}
    table = scenario.predict(at, "loading")
    grid = panels(figure, 1, 2, subplot_kw={"projection": "3d", "computed_zorder": False})[0]
    for index, (axes, (output, rows)) in enumerate(
        zip(grid, table.groupby("output", sort=False), strict=True)
    ):
        unit, heights = rows["unit"].iloc[0], rows["value"].to_numpy().reshape(_MESH, _MESH)
        axes.plot_surface(
            *mesh, heights, color="0.9", edgecolor="0.35", linewidth=0.3, shade=False, alpha=0.8
        )
        for run in (each for each in runs if output in each):
            place = [run[name].to(top.unit) for name, top in zip(names, tops, strict=True)]
            axes.plot(
                *place, run[output].to(unit), "o", color=line(0)["color"], markersize=3, zorder=5
            )
        # From the side on which the loading is lowest, so that none of the surface is hidden.
        axes.view_init(elev=24, azim=(125, -35)[index])
        axes.set_box_aspect(None, zoom=0.85)
        axes.tick_params(labelsize="small", pad=0)
        axes.locator_params(nbins=4)
        x, y = (f"{each} ({top.unit})" for each, top in zip(components, tops, strict=True))
        label(axes, x, y, quantity(output, unit))
    return grid


def _highest(component: str, stated: Mapping[str, Any], runs: Sequence[Any]) -> Quantity:
    if component in stated:
        return named_quantity("up_to", stated[component])
    if not runs:
        raise ParameterError(f"Say how far to draw, like up_to={{{component!r}: '50 mg/L', ...}}.")
    columns = [run[f"concentration[{component}]"] for run in runs]
    return Quantity(max(np.nanmax(x.to(columns[0].unit)) for x in columns), columns[0].unit)


def plot_design(design: Design, *, figure: Any = None) -> Axes:
    """A designed bed's outlet with its limit, a service time line, or the cost by cycle count.

    Parameters
    ----------
    design : Design
        Of `design`, `service_line` or `cycle_cost`.
    figure : matplotlib figure or subfigure, optional
        Where to draw; by default on a new pyplot figure.

    Returns
    -------
    Axes
        For further changes.

    Raises
    ------
    InputError
        If the design has no curve.

    Examples
    --------
    >>> bed = {"feed": "10 mg/L", "flow": "9 mL/min", "sorbent_mass": "5 g"}
    >>> fit = eq.fit(lib.thomas, eq.read("examples/data/breakthrough.csv", parameters=bed))
    >>> eq.plots.plot_design(eq.design(fit, limit="5 %")).has_data()
    True
    """
    drawing.require(design, Design, "the result of eq.design, eq.service_line or eq.cycle_cost")
    curve = design.curve
    if curve.empty:
        raise ParameterError("This model gives a service time, and no curve to plot.")
    ((axes,),), units, name = panels(figure, height=3.6), curve.attrs["units"], curve.columns[0]
    entries = [(axes.plot(curve[name], **line(0))[0], "predicted")]
    if "limit" in curve:
        shade = drawing.band(axes, curve.index, curve["lower"], curve["upper"], line(0)["color"])
        if shade and (curve["upper"] > curve["lower"]).any():
            entries.append((shade, "confidence"))
        limit = curve["limit"].iloc[0]
        entries.append((axes.axhline(limit, **line(1)), "limit"))
        entries.append((axes.axvline(design["service_time"].value, **line(3)), "service time"))
    elif curve.index.name in design and name in design:
        chosen = design[curve.index.name].value, design[name].value
        entries.append((axes.plot(*chosen, "o", color=line(1)["color"])[0], "chosen"))
    if 0 < 5 * curve[name].min() < curve[name].max() and name == "cost":
        axes.set_ylim(0, min(curve[name].max(), 4 * design[name].value) * 1.05)
    label(
        axes,
        quantity(curve.index.name, units[curve.index.name]),
        quantity(name, units[name]),
        design.title,
    )
    if len(entries) > 1:
        legend(axes, entries)
    return axes
