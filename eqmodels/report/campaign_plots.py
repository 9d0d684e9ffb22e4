"""Plots of many runs: overlaid, a panel each, against their conditions, and along a line."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from eqmodels.analysis.campaign.lines import Line
from eqmodels.analysis.campaign.settings import varied
from eqmodels.analysis.mechanisms.trials import highest_feed
from eqmodels.analysis.wording import model_name
from eqmodels.data.runs.gathering import AXES
from eqmodels.data.runs.run import Run
from eqmodels.report.drawing import is_narrow, label, legend, line, panels, points, quantity
from eqmodels.report.run_table import RunTable
from eqmodels.solvers.estimation.result import Fit
from eqmodels.symbolic.errors import InputError
from eqmodels.symbolic.symbols import join_name, split_name

_WIDE_RANGE = 20  # values that differ by more than this factor get a logarithmic axis


def _series(run: Run, name: str) -> tuple[str, Any, str, Any]:
    """The names and columns of a measured quantity and its argument; an outlet as c/c0."""
    base, solute = split_name(name)
    wanted = [*AXES, join_name("concentration", solute), "concentration", *run.columns]
    argument = next(each for each in wanted if each in run and each != name)
    y = run[name]
    if base == "outlet" and any(split_name(key)[0] == "feed" for key in run.parameters):
        with suppress(InputError, ZeroDivisionError):  # the feed is on another basis, or zero
            y, base = y.scaled(1 / highest_feed(run, solute).to(y.unit), ""), "relative_outlet"
    return split_name(argument)[0], run[argument], base, y


def plot_overlay(runs: Sequence[Run], figure: Any) -> Any:
    """All runs on one pair of axes, in the units of the first. One in other terms is left out."""
    ((axes,),) = panels(figure)
    entries: list[tuple[Any, str]] = []
    ends = []
    x_name, x_first, y_name, y_first = _series(runs[0], runs[0].measured[0])
    for run, name in ((each, key) for each in runs for key in each.measured):
        argument, x, base, y = _series(run, name)
        try:
            along, values = x.to(x_first.unit), y.to(y_first.unit)
        except InputError:
            continue
        if (argument, base) == (x_name, y_name):
            order, index = np.argsort(along), len(entries)
            style = line(index) if len(run) > 60 else points(index) | line(index)
            (drawn,) = axes.plot(along[order], values[order], linewidth=1, **style)
            entries.append((drawn, " ".join(filter(None, [run.name, split_name(name)[1]]))))
            ends.append(np.nanmax(along))
    if min(ends) > 0 and max(ends) > _WIDE_RANGE * min(ends):
        axes.set_xscale("log", nonpositive="mask")
    label(axes, quantity(x_name, x_first.unit), quantity(y_name, y_first.unit))
    legend(axes, entries)
    return axes


def _grid(figure: Any, count: int) -> Any:
    columns = min(count, 2 if is_narrow(figure) or count == 4 else 3)
    rows = math.ceil(count / columns)
    grid = panels(figure, rows, columns, 0.4 + 2.2 * rows if count > 1 else 3.6).ravel()
    for spare in grid[count:]:
        spare.remove()
    return grid[:count]


def plot_panels(fits: Sequence[tuple[str, Fit]], figure: Any) -> Any:
    """A panel for each run of each fit. A fit's title replaces the name of its only run."""
    parts = []
    for title, fit in fits:
        residuals, curves = fit.residuals, fit.predict()
        for name, rows in residuals.groupby("run", sort=False):
            parts.append(
                (
                    title or str(name),
                    rows,
                    residuals.attrs["units"],
                    curves[curves["run"] == name],
                    curves.attrs["units"],
                )
            )
    grid = _grid(figure, len(parts))
    for axes, (title, rows, units, curves, curve_units) in zip(grid, parts, strict=True):
        _panel(axes, title, rows, units, curves if _agree(units, curve_units) else curves[:0])
    return grid


def _agree(units: dict[str, str], others: dict[str, str]) -> bool:
    return all(others.get(name, unit) == unit for name, unit in units.items())


def _panel(
    axes: Any, title: str, rows: pd.DataFrame, units: dict[str, str], curves: pd.DataFrame
) -> None:
    varying = [name for name in units if rows[name].nunique() > 1]
    argument, unit = (
        (varying[0], units[varying[0]]) if varying else ("predicted", rows["unit"].iloc[0])
    )
    entries = []
    for index, (output, own) in enumerate(rows.groupby("output", sort=False)):
        (marks,) = axes.plot(
            own[argument],
            own["measured"],
            **points(index, len(own)) | {"markersize": 1.5 if len(own) > 100 else 3.5},
        )
        entries.append((marks, split_name(str(output))[1] or str(output)))
        curve = curves[(curves["output"] == output) & (curves["unit"] == own["unit"].iloc[0])]
        if (
            len(varying) == 1
            and argument in curve
            and len(curve)
            and curve["conditions"].nunique() == 1
        ):
            x, y = curve[argument], curve["value"]
        else:  # the model at the measured points
            ordered = own.sort_values(argument)
            x, y = ordered[argument], ordered["predicted"]
        axes.plot(
            x,
            y,
            linewidth=1.2,
            zorder=3,
            **line(index + (rows["output"].nunique() == 1)) | {"linestyle": "-"},
        )
    name = split_name(rows["output"].iloc[0])[0]
    label(axes, quantity(argument, unit), quantity(name, rows["unit"].iloc[0]), title)
    axes.locator_params(nbins=4)
    if len(entries) > 1:
        legend(axes, entries, is_inside=True)


def best_fits(table: RunTable) -> list[tuple[str, Fit]]:
    """Each run's best formula, titled with both their names."""
    return [
        (f"{each.run.name} {key}".strip() + f"\n{model_name(fit.model.name)}", fit)
        for each in table.analyses
        for key, fit in each.best.items()
    ]


def plot_trends(table: RunTable, results: Sequence[str], figure: Any) -> Any:
    """Each result against each condition that varies."""
    pairs = [(result, name) for result in results for name in varied(table.settings)]
    grid = _grid(figure, len(pairs))
    for axes, (result, name) in zip(grid, pairs, strict=True):
        x, y = table.settings[name], table.determined[result]
        axes.errorbar(
            x, y, table.errors[result].where(y.notna()).fillna(0), elinewidth=0.8, **points(0)
        )
        if y.min() > 0 and y.max() > _WIDE_RANGE * y.min():
            axes.set_yscale("log")
        label(
            axes,
            quantity(name, table.settings.attrs["units"][name]),
            quantity(result, table.units[result]),
        )
    return grid


def plot_line(found: Line, figure: Any) -> Any:
    """The points and the least-squares line."""
    ((axes,),) = panels(figure, height=3.2)
    ends = np.array([found.x.min(), found.x.max()])
    axes.plot(ends, found.intercept + found.slope * ends, linewidth=1.2, **line(0))
    axes.plot(found.x, found.y, **points(0))
    label(axes, *found.labels)
    return axes
