"""A run's readings as the points of a chart."""

import numpy as np

from eqmodels.app.views.charts import Chart, Trace, axis_label, chart
from eqmodels.data.runs.gathering import AXES
from eqmodels.data.runs.run import Run
from eqmodels.symbolic.symbols import join_name, split_name

_ARGUMENTS = (*AXES, "concentration", "initial_concentration", "length")


def colour(place: int) -> str:
    """The class of the style sheet for one of several solutes."""
    return f"c{place % 6}"


def responses(run: Run) -> list[str]:
    """The columns that are plotted: all of one quantity, so that they share an axis."""
    names = list(run.measured) or ["y" if "y" in run else list(run.columns)[-1]]
    return [name for name in names if split_name(name)[0] == split_name(names[0])[0]]


def argument_of(run: Run, response: str) -> str:
    """The column that a response is plotted against."""
    component = split_name(response)[1]
    others = [name for name in run.columns if name != response] or [response]
    for base_name in _ARGUMENTS:
        for name in (join_name(base_name, component), base_name):
            if name in others:
                return name
    return others[0]


def points(run: Run, label: str) -> list[Trace]:
    """The readings, in the units of the first response. `label` is for a solute without a name."""
    traces = []
    names = responses(run)
    x_unit, y_unit = run[argument_of(run, names[0])].unit, run[names[0]].unit
    for place, name in enumerate(names):
        x, y = run[argument_of(run, name)].to(x_unit), run[name].to(y_unit)
        below = run[name].censored
        words = split_name(name)[1] or label
        traces.append(Trace(words, x[~below], y[~below], "points", colour(place)))
        if np.any(below):
            traces.append(Trace("below detection", x[below], y[below], "limits", colour(place)))
    return traces


def run_chart(run: Run, title: str, curves: list[Trace] | None = None) -> Chart:
    """The readings, under any curves in the same units."""
    response = responses(run)[0]
    argument = argument_of(run, response)
    x_label = axis_label(split_name(argument)[0], run[argument].unit)
    y_label = axis_label(split_name(response)[0], run[response].unit)
    return chart(title, x_label, y_label, [*points(run, "measured"), *(curves or [])])
