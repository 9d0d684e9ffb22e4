"""What all plots share: styles that survive greyscale, and labels that stay plain text."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from eqmodels.analysis.wording import model_name, quantity_name, unit_text
from eqmodels.symbolic.errors import InputError

_COLOURS = ("#1b3a6b", "#c8551b", "#3d8b5f", "#111111", "#9a5fb0", "#8a7a1e", "#6f7b85")
_DASHES = ("-", "--", "-.", ":", (0, (7, 2, 1, 2, 1, 2)), (0, (10, 3)))
_MARKERS = ("o", "s", "^", "D", "P", "X", "<", ">")
_MANY_POINTS = 400
WIDTH = 7.5  # inches
_NARROW = 5.0
SIZED_BY_PLOT = "sized by its plot"  # the label of a figure whose size `panels` may choose
_LONGEST_LABEL = 60


def require(given: Any, kinds: Any, wanted: str) -> None:
    """Refuse what a plot cannot draw."""
    if not isinstance(given, kinds):
        raise InputError(f"This plot draws {wanted}, and not a {type(given).__name__}.")


def panels(figure: Any, rows: int = 1, columns: int = 1, height: float = 4.0, **grid: Any) -> Any:
    """A table of axes on `figure`, or on a new one of pyplot's; `grid` is as for `subplots`."""
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(WIDTH, height), layout="constrained")
    elif figure.get_label() == SIZED_BY_PLOT:
        width = figure.get_figwidth()  # a narrower figure is less tall, but its text needs room
        figure.set_size_inches(width, height * (width / WIDTH) ** 0.5)
    axes = figure.subplots(rows, columns, squeeze=False, **grid)
    for each in axes.flat:
        each.grid(color="0.92", linewidth=0.6)
        each.set_axisbelow(True)
    return axes


def is_narrow(figure: Any) -> bool:
    """Whether a figure is one journal column wide, and has no room for a legend beside it."""
    return figure is not None and figure.figure.get_figwidth() < _NARROW


def line(index: int) -> dict[str, Any]:
    """Curves differ in their dashes as well as their colour."""
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def points(index: int, count: int = 0) -> dict[str, Any]:
    """Measurements differ in their marker as well as their colour."""
    style = {"color": line(index)["color"], "marker": _MARKERS[index % len(_MARKERS)]}
    if count > _MANY_POINTS:
        return style | {"linestyle": "none", "markersize": 1.5, "alpha": 0.5, "rasterized": True}
    return style | {"linestyle": "none", "markersize": 4.5, "markerfacecolor": "white"}


def _plain(text: Any, words: str) -> None:
    words = "".join(mark if mark.isprintable() or mark == "\n" else " " for mark in words)
    text.set(text=words, parse_math=False, usetex=False)


def _short(words: str) -> str:
    return words if len(words) <= _LONGEST_LABEL else words[: _LONGEST_LABEL - 1] + "…"


def quantity(name: str, unit: str = "") -> str:
    """Like `outlet[Pb] (mg/L)`."""
    base, bracket, component = name.partition("[")
    words = "c/c₀" if base == "relative_outlet" else quantity_name(base)
    return words + bracket + component + (f" ({unit_text(unit)})" if unit else "")


def label(axes: Any, x: str = "", y: str = "", title: str = "") -> None:
    """Dollar signs and backslashes are shown as they are."""
    _plain(axes.set_xlabel(""), x)
    _plain(axes.set_ylabel(""), y)
    _plain(
        axes.set_title("", loc="left", fontsize="medium"),
        "\n".join(map(_short, model_name(title).split("\n"))),
    )


def legend(
    axes: Axes, entries: Sequence[tuple[Any, str]], title: str = "", is_inside: bool = False
) -> None:
    """Beside the axes or above them, where it can hide no data; inside them in a small panel."""
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}
    place["ncols"] = math.ceil(len(entries) / 16)
    if is_inside:
        place = {"loc": "best"}
    elif is_narrow(axes.figure):
        lift = 1.12 if axes.get_title(loc="left") else 1.02
        is_brief = max(len(words) for _, words in entries) < 20 if entries else True
        place |= {"loc": "lower left", "bbox_to_anchor": (0, lift), "ncols": 2 if is_brief else 1}
        extra = 0.15 * math.ceil(len(entries) / place["ncols"])
        axes.figure.figure.set_figheight(axes.figure.figure.get_figheight() + extra)
    shown = axes.legend(
        [handle for handle, _ in entries],
        ["-"] * len(entries),
        frameon=False,
        fontsize="small",
        handlelength=3,
        title="-" if title else None,
        title_fontsize="small",
        **place,
    )
    _plain(shown.get_title(), title)
    for text, (_, words) in zip(shown.get_texts(), entries, strict=True):
        words = model_name(words)
        _plain(text, _short(words).replace(" = ", "\n= ") if len(words) > 26 else words)


def band(axes: Axes, x: Any, lower: Any, upper: Any, colour: str) -> Any:
    """A shaded interval, or None if the data do not limit it."""
    if not np.isfinite(np.asarray(upper, float)).any():
        return None
    return axes.fill_between(x, lower, upper, color=colour, alpha=0.25, linewidth=0)
