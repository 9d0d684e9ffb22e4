"""Crossings, areas and peaks of a sampled curve, which is linear between its points."""

import numpy as np
from scipy.optimize import isotonic_regression

from eqmodels.data.runs.column import Floats

_MEDIAN_OF_NORMAL = 0.6745


def despiked(y: Floats) -> Floats:
    """The median of each point and its neighbours. A monotone curve is unchanged."""
    if len(y) < 3:
        return y
    inner = np.median([y[:-2], y[1:-1], y[2:]], axis=0)
    return np.concatenate([[min(y[0], y[1])], inner, y[-1:]])


def first_rise(x: Floats, y: Floats, level: float) -> float | None:
    """Where the curve rises through `level`; its first point if it starts above; or None.

    Noise crosses a level many times, and first too early. So the interval is chosen on the
    closest curve that never falls on its way to the peak.
    """
    smooth = despiked(y)
    trend = isotonic_regression(smooth[: int(np.argmax(smooth)) + 1]).x
    if trend[-1] < level:
        return None
    after = int(np.argmax(trend >= level))
    if after == 0:
        return float(x[0])
    low, high = (y if y[after - 1] < level <= y[after] else trend)[after - 1 : after + 1]
    return float(x[after - 1] + (x[after] - x[after - 1]) * (level - low) / (high - low))


def running_area(x: Floats, y: Floats) -> Floats:
    """The integral up to each point, by the trapezoid rule."""
    return np.concatenate([[0.0], np.cumsum(np.diff(x) * (y[1:] + y[:-1]) / 2)])


def area(x: Floats, y: Floats, end: float) -> float:
    """The integral up to `end`, which lies among the points."""
    inside = x < end
    return float(np.trapezoid([*y[inside], np.interp(end, x, y)], [*x[inside], end]))


def scatter(y: Floats) -> float:
    """The standard deviation of the noise, from second differences, which a trend barely moves."""
    if len(y) < 8:
        return 0.0
    return float(np.median(abs(np.diff(y, 2)))) / _MEDIAN_OF_NORMAL / np.sqrt(6)


def final_level(x: Floats, y: Floats) -> float:
    """Where the curve ends: on a line through its last twentieth, so that noise averages out."""
    count = len(y) // 20
    if count < 3:
        return float(y[-1])
    return float(np.polynomial.Polynomial.fit(x[-count:], y[-count:], 1)(x[-1]))
