"""Plots of fits: curves with bands and residuals, rankings, and profile likelihoods."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.interpolate import PchipInterpolator

from eqmodels.report import drawing
from eqmodels.report.drawing import label, legend, line, panels, points, quantity
from eqmodels.solvers.estimation.result import Fit
from eqmodels.solvers.estimation.selection.ranking import Ranking
from eqmodels.solvers.estimation.uncertainty.posterior import Posterior
from eqmodels.solvers.estimation.uncertainty.profiles import Profiles
from eqmodels.symbolic.errors import UnitError
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import convert

Entries = list[tuple[Any, str]]
_SERIES = ["run", "conditions", "output"]
_MOST_CURVES = 6
_MOST_DRAWS = 2000


def plot_fit(fit: Fit, *, level: float = 0.95, figure: Any = None) -> np.ndarray:
    """Data and curves with their confidence and prediction bands, above the residuals.

    Where several arguments vary at once, as in a mixture's isotherm, the measured values stand
    against the predicted.

    Parameters
    ----------
    fit : Fit
        The result of `eq.fit`.
    level : float
        Of the bands.
    figure : Figure, optional
        To draw in; by default a new one.

    Returns
    -------
    ndarray of Axes
        Two rows, with a column for each measured quantity.

    Raises
    ------
    InputError
        If the first argument is not a fit.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> run = eq.read("examples/data/isotherm.csv")
    >>> eq.plots.plot_fit(eq.fit(lib.langmuir, run), figure=Figure()).shape
    (2, 1)
    """
    drawing.require(fit, Fit, "the result of eq.fit")
    residuals, curves = fit.residuals, fit.predict(level=level)
    kinds = residuals.groupby([residuals["output"].map(_base), "unit"], sort=False)
    axes = panels(figure, 2, len(kinds), 5.0, sharex="col", height_ratios=[3, 1])
    for (above, below), ((name, unit), table) in zip(axes.T, kinds, strict=True):
        argument, entries = _argument(table, residuals.attrs["units"]), []
        groups = list(table.groupby(_SERIES, sort=False))
        for index, (key, rows) in enumerate(groups):
            x = rows[argument or "predicted"]
            handles = [_measured(above, x, rows, index)]
            below.plot(x, rows["residual"], **points(index, len(rows)))
            curve = _curve(curves, key, argument, residuals.attrs["units"], unit)
            fitted = _fitted(above, curve, index, level, alone=len(groups) == 1)
            if len(groups) == 1:
                entries += [(handles[0], "data"), *fitted]
            else:
                entries.append(((*handles, *(h for h, _ in fitted[:1])), _name(key, table)))
        if table["censored"].any():
            (marker,) = above.plot([], [], "v", color="0.3", markersize=4)
            entries.append((marker, "below detection"))
        if argument is None:
            start = (table["predicted"].min(),) * 2
            entries.append((above.axline(start, slope=1, color="0.4", linewidth=0.8), "agreement"))
        along = residuals.attrs["units"][argument] if argument else unit
        below.axhline(0, color="0.4", linewidth=0.8)
        names = " and ".join(dict.fromkeys(model.name for model in fit.models))
        label(
            above, y=quantity(name, unit), title=names + " (did not converge)" * (not fit.converged)
        )
        label(below, quantity(argument or f"predicted {name}", along), quantity("residual", unit))
        legend(above, entries)
    return axes


def _base(name: str) -> str:
    return split_name(name)[0]


def _argument(table: pd.DataFrame, units: dict[str, str]) -> str | None:
    """The one argument that varies within the series, if there is just one."""
    spread = table.groupby(_SERIES)[list(units)].nunique().max()
    varying = [name for name in units if spread[name] > 1]
    return varying[0] if len(varying) == 1 and table[varying[0]].notna().all() else None


def _name(key: tuple[str, ...], table: pd.DataFrame) -> str:
    """Only what tells a series from the others."""
    parts = dict(zip(_SERIES, key, strict=True))
    parts["output"] = split_name(parts["output"])[1] or parts["output"]
    return ", ".join(text for k, text in parts.items() if text and table[k].nunique() > 1)


def _measured(axes: Axes, x: pd.Series, rows: pd.DataFrame, index: int) -> Any:
    below, style = rows["censored"], points(index, len(rows))
    limits = {"marker": "v", "markerfacecolor": style["color"]}
    axes.plot(x[below], rows["measured"][below], **style | limits)
    return axes.plot(x[~below], rows["measured"][~below], zorder=2.5, **style)[0]


def _curve(
    curves: pd.DataFrame, key: tuple[str, ...], argument: str | None, units: Any, unit: str
) -> pd.DataFrame | None:
    """The prediction of one series, indexed by its argument, if that is what was measured."""
    if argument not in curves:
        return None
    own = curves[(curves["run"] == key[0]) & (curves["conditions"] == key[1])]
    outputs = own["output"].unique()
    rows = own[own["output"] == key[2]]
    if rows.empty and len(outputs) == 1 and "threshold" not in units:
        rows = own
    if rows.empty or rows[argument].isna().any():
        return None
    columns = ["value", "lower", "upper", "prediction_lower", "prediction_upper"]
    try:
        along = convert(rows[argument].to_numpy(), curves.attrs["units"][argument], units[argument])
        return convert(rows[columns], rows["unit"].iloc[0], unit).set_axis(along).sort_index()
    except UnitError:  # a transformation of the output was fitted
        return None


def _fitted(axes: Axes, curve: Any, index: int, level: float, alone: bool) -> Entries:
    if curve is None:
        return []
    style, percent = line(index), f"{100 * level:g} %"
    entries = [(axes.plot(curve["value"], linewidth=1.4, **style)[0], "fitted")]
    if shade := drawing.band(axes, curve.index, curve["lower"], curve["upper"], style["color"]):
        entries.append((shade, f"{percent} confidence"))
    wide = curve[["prediction_lower", "prediction_upper"]]
    if alone and np.isfinite(wide.to_numpy()).any():
        edges = axes.plot(wide, color="0.35", linestyle=":", linewidth=0.9)
        entries.append((edges[0], f"{percent} prediction"))
    return entries


def plot_ranking(ranking: Ranking, *, figure: Any = None) -> Axes:
    """The curves of the best six models, in order, through the first series of the data.

    Parameters
    ----------
    ranking : Ranking
        The result of `eq.rank`.
    figure : Figure, optional
        To draw in; by default a new one.

    Returns
    -------
    Axes

    Raises
    ------
    InputError
        If the first argument is not a ranking.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> run = eq.read("examples/data/isotherm.csv")
    >>> axes = eq.plots.plot_ranking(eq.rank([lib.langmuir], run), figure=Figure())
    """
    drawing.require(ranking, Ranking, "the result of eq.rank")
    ((axes,),) = panels(figure)
    fits = {name: ranking.fits[name] for name in ranking.table.index[:_MOST_CURVES]}
    residuals = next(iter(fits.values())).residuals
    key, rows = next(iter(residuals.groupby(_SERIES, sort=False)))
    units, unit = residuals.attrs["units"], rows["unit"].iloc[0]
    argument, entries = _argument(rows, units), []
    if argument is not None:
        entries.append((_measured(axes, rows[argument], rows, 3), "data"))
        axes.autoscale_view()
        axes.set_ylim(axes.get_ylim())  # a poor model must not squeeze the data
    for index, (name, fit) in enumerate(fits.items()):
        curve = _curve(fit.predict(), key, argument, units, unit) if argument else None
        if curve is not None:
            entries.append((axes.plot(curve["value"], linewidth=1.3, **line(index))[0], name))
        elif argument is None:
            own = fit.residuals.iloc[rows.index]
            entries.append((axes.plot(own["predicted"], own["measured"], **points(index))[0], name))
    along = quantity(argument, units[argument]) if argument else quantity("predicted", unit)
    label(axes, along, quantity(key[2], unit))
    legend(axes, entries)
    return axes


def plot_likelihoods(profiles: Profiles, *, figure: Any = None) -> np.ndarray:
    """The profiles of `Fit.profile`, one axes each. An interval ends at the dashed level.

    Parameters
    ----------
    profiles : Profiles
        The result of `Fit.profile`.
    figure : Figure, optional
        To draw in; by default a new one.

    Returns
    -------
    ndarray of Axes
        One for each parameter.

    Raises
    ------
    InputError
        If the first argument is not a set of profiles.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> run = eq.read("examples/data/isotherm.csv")
    >>> len(eq.plots.plot_likelihoods(eq.fit(lib.langmuir, run).profile(), figure=Figure()))
    2
    """
    drawing.require(profiles, Profiles, "the result of fit.profile()")
    count = len(profiles.intervals)
    columns = count if count < 4 else 3 - (count == 4)
    rows = math.ceil(count / columns)
    grid = panels(figure, rows, columns, 0.4 + 2.6 * rows, sharey=True).ravel()
    for spare in grid[count:]:
        spare.remove()
    for index, (name, found) in enumerate(profiles.intervals.iterrows()):
        axes, curve = grid[index], profiles.curves[profiles.curves["parameter"] == name]
        _profile(axes, curve.drop_duplicates("value"), found["value"])
        axes.axhline(profiles.threshold, color="0.3", linestyle="--", linewidth=1)
        for end in (found["lower"], found["upper"]):
            if curve["value"].min() <= end <= curve["value"].max():
                axes.axvline(end, color="0.5", linestyle=":", linewidth=1)
        if 0 < 100 * curve["value"].min() < curve["value"].max():
            axes.set_xscale("log")
        else:
            axes.locator_params(axis="x", nbins=4)
        axes.set_ylim(
            min(curve["deviance"].min(), -0.05 * profiles.threshold), 1.6 * profiles.threshold
        )
        rise = f"rise in deviance (dashed: {100 * profiles.level:g} %)" * (index % columns == 0)
        label(axes, str(name) + f" ({found['unit']})" * bool(found["unit"]), rise)
    return grid[:count]


def _profile(axes: Axes, curve: pd.DataFrame, estimate: float) -> None:
    """The signed root of the deviance is nearly straight, so it is what is interpolated."""
    curve = curve[np.isfinite(curve["deviance"])]
    x, deviance = curve["value"].to_numpy(), curve["deviance"].to_numpy()
    if len(x) > 2:
        roots = PchipInterpolator(x, np.sign(x - estimate) * np.sqrt(np.maximum(deviance, 0)))
        fine = np.interp(np.linspace(0, len(x) - 1, 20 * len(x)), np.arange(len(x)), x)
        axes.plot(fine, roots(fine) ** 2, **line(0))
    axes.plot(x, deviance, **points(0))


def plot_pairs(posterior: Posterior, *, figure: Any = None) -> np.ndarray:
    """Each parameter's histogram on the diagonal, and below it the draws of each pair."""
    samples, units = posterior.samples, posterior.intervals()["unit"]
    thinned = samples.sample(min(len(samples), _MOST_DRAWS), random_state=0)
    count, colour = len(units), line(0)["color"]
    titles = [f"{name} ({unit})" if unit else str(name) for name, unit in units.items()]
    grid = panels(figure, count, count, 0.6 + 2.2 * count, sharex="col")
    for (row, column), axes in np.ndenumerate(grid):
        if column > row:
            axes.remove()
            continue
        if column == row:
            axes.hist(samples.iloc[:, row], bins=40, color=colour)
            axes.set_yticks([])
        else:
            axes.plot(*thinned.iloc[:, [column, row]].T.to_numpy(), ".", color=colour, alpha=0.2)
        axes.locator_params(axis="x", nbins=4)
        side = titles[row] if column == 0 < row else ""
        label(axes, titles[column] if row == count - 1 else "", side)
    return grid
