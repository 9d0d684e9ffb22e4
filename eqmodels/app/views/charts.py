"""Small charts, laid out here and drawn as SVG. Matplotlib is too slow to follow a slider."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eqmodels.analysis.wording import quantity_name, unit_text

_LEFT, _RIGHT, _TOP, _BOTTOM = 66, 540, 12, 252  # of the axes, in a drawing of 560 by 300
_MOST_POINTS = 600


@dataclass(frozen=True)
class Trace:
    """`style` is `line`, `points`, or `limits` for readings below detection."""

    label: str
    x: np.ndarray
    y: np.ndarray
    style: str = "line"
    colour: str = "c0"  # a class of the style sheet


@dataclass(frozen=True)
class Chart:
    """All in the drawing's own coordinates."""

    title: str
    x_label: str
    y_label: str
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    paths: list[tuple[Trace, str]]


def axis_label(name: str, unit: str) -> str:
    """Like `outlet (µg/L)`."""
    return quantity_name(name) + (f" ({unit_text(unit)})" if unit else "")


def chart(title: str, x_label: str, y_label: str, traces: Sequence[Trace]) -> Chart:
    """Axes that hold all the traces, and the origin."""
    x_ticks = _ticks(np.concatenate([trace.x for trace in traces]))
    y_ticks = _ticks(np.concatenate([trace.y for trace in traces]))

    def across(x: np.ndarray) -> np.ndarray:
        return _LEFT + (_RIGHT - _LEFT) * (x - x_ticks[0]) / np.ptp(x_ticks)

    def down(y: np.ndarray) -> np.ndarray:
        return _BOTTOM - (_BOTTOM - _TOP) * (y - y_ticks[0]) / np.ptp(y_ticks)

    paths = []
    for trace in traces:
        rows = np.flatnonzero(np.isfinite(trace.x) & np.isfinite(trace.y))
        if len(rows):
            rows = rows[:: math.ceil(len(rows) / _MOST_POINTS)]
            paths.append((trace, _path(across(trace.x[rows]), down(trace.y[rows]), trace.style)))
    x_marks = [(round(at, 1), f"{x:g}") for at, x in zip(across(x_ticks), x_ticks, strict=True)]
    y_marks = [(round(at, 1), f"{y:g}") for at, y in zip(down(y_ticks), y_ticks, strict=True)]
    return Chart(title, x_label, y_label, x_marks, y_marks, paths)


def _ticks(values: np.ndarray) -> np.ndarray:
    """Round numbers around the values. Noise about zero does not add a step below it."""
    finite = np.append(values[np.isfinite(values)], 0.0)
    low, high = float(finite.min()), float(finite.max())
    span = high - low
    if not 1e-300 < span < 1e300:
        return np.array([0.0, 1.0])
    power = 10.0 ** math.floor(math.log10(span / 6))
    step = next(power * size for size in (1, 2, 5, 10, 20) if span / (power * size) <= 6)
    slack = 0.03 * span
    first, last = math.floor((low + slack) / step), math.ceil((high - slack) / step)
    return np.arange(first, last + 1) * step


def _path(x: np.ndarray, y: np.ndarray, style: str) -> str:
    places = [f"{a:.1f},{b:.1f}" for a, b in zip(x, y, strict=True)]
    if style == "line":
        return "M" + "L".join(places)
    mark = "m-4,-3h8l-4,7z" if style == "limits" else "h0"  # a round cap makes a dot
    return "".join(f"M{place}{mark}" for place in places)
