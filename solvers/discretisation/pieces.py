"""A position that is cut into pieces at its breaks.

A grid runs from 0 to 1 and gives each piece an equal part of that. The equations themselves
stretch each part to the length of its piece. So the edges are constants like any other: they
change without a new grid, and gradients follow them exactly.
"""

from dataclasses import dataclass
from typing import Any

import sympy

from eqmodels.symbolic.special import SpecialFunction


@dataclass(frozen=True)
class Pieces:
    """So many along `x`. Each of the model's `points` lies on the edge of the given number."""

    x: sympy.Symbol
    count: int
    points: tuple[tuple[sympy.Expr, int], ...] = ()

    @property
    def edges(self) -> list[sympy.Expr]:
        """As shares of the extent, from 0 to 1."""
        inner = [sympy.Symbol(f"_edge{k}_{self.x}", positive=True) for k in range(1, self.count)]
        return [sympy.S.Zero, *inner, sympy.S.One]


@dataclass(frozen=True)
class Variant:
    """What the values and steps decide about the form of the discrete equations."""

    pieces: tuple[Pieces, ...] = ()
    ramped: frozenset[str] = frozenset()  # the parameters that follow a series
    is_reversible: bool = False


class Stretch(SpecialFunction):
    """`Stretch(node, *edges)` is the slope of `Share` at a place on the grid."""

    is_positive = True

    @classmethod
    def compute(cls, math: Any, *arguments: Any) -> Any:
        node, *edges = arguments
        count = len(edges) - 1
        widths = [count * (edges[k + 1] - edges[k]) for k in range(count)]
        return _of_piece(math, node, widths)


class Share(SpecialFunction):
    """`Share(node, *edges)` is the share of the extent at which a place on the grid lies."""

    is_nonnegative = True

    @classmethod
    def compute(cls, math: Any, *arguments: Any) -> Any:
        node, *edges = arguments
        count = len(edges) - 1
        lines = [edges[k] + (count * node - k) * (edges[k + 1] - edges[k]) for k in range(count)]
        return _of_piece(math, node, lines)


def _of_piece(math: Any, node: Any, values: list[Any]) -> Any:
    """The one of the values that belongs to the node's piece."""
    chosen = values[0]
    for k in range(1, len(values)):
        chosen = math.if_else(node > k / len(values), values[k], chosen)
    return chosen
