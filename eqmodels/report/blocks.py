"""The parts of a report, before they are written in any format."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Named:
    """A quantity in words, and its symbol as LaTeX if it has one."""

    words: str
    latex: str

    def __str__(self) -> str:
        return self.words


@dataclass(frozen=True, eq=False)
class Table:
    """`name` becomes the caption, a sheet's name or a file's.

    `frame` is exported. `readable` holds the same as text, for a page or a terminal.
    """

    MOST_SHOWN: ClassVar[int] = 500

    name: str
    frame: pd.DataFrame
    is_folded: bool = False  # long, and of use to few readers
    readable: pd.DataFrame | None = None

    @property
    def flat(self) -> pd.DataFrame:
        """With the index among the columns, and the units that the frame knows in the headers."""
        frame, units = self.frame, self.frame.attrs.get("units", {})
        if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
            names = [name or "" for name in frame.index.names]
            frame = frame.reset_index(allow_duplicates=True).set_axis([*names, *frame], axis=1)
        return frame.set_axis(
            [f"{k} ({units[k]})" if units.get(k) else str(k) for k in frame], axis=1
        )


@dataclass(frozen=True)
class Picture:
    """`draw` is given an empty figure, or returns a figure or axes of its own."""

    caption: str
    draw: Callable[[Any], Any]


@dataclass(frozen=True)
class Listing:
    """Statements, each SymPy or text, after the words that introduce it."""

    title: str
    rows: Sequence[tuple[str, Any]]
    is_proof: bool = False


@dataclass(frozen=True)
class Section:
    """`conclusions` and `warnings` go to the top of the report, `methods` and `citations` last."""

    title: str
    blocks: Sequence[Table | Picture | Listing | str]
    warnings: Sequence[str] = ()
    methods: Sequence[str] = ()
    citations: Sequence[str] = ()
    conclusions: Sequence[str] = ()
    is_minor: bool = False  # one of many alike, whose warnings are folded away


def is_number(value: Any) -> bool:
    """A truth value is not one."""
    return isinstance(value, Real) and not isinstance(value, bool)


def shown(value: Any) -> str:
    """A cell for people to read."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if not is_number(value):
        return str(value)
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.5g}"
