"""Finding, at given values, the places of the breaks along one coordinate."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

import numpy as np
import sympy

from eqmodels.solvers.discretisation.curves import SAME_PLACE, Curve, TooIntricate
from eqmodels.symbolic.errors import SolveError
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.symbols import is_time

MOST_PIECES = 200  # along a position
_MOST_RESTARTS = 20_000  # for the narrow features of one formula in time


@dataclass(frozen=True)
class Break:
    """A place along a coordinate, in SI, and its derivative by each value that moves it."""

    place: float
    movement: Mapping[str, float]
    is_cut: bool = False  # whether it only parts a narrow smooth feature


@dataclass(frozen=True)
class Shape:
    """A smooth function that may be narrow. It is so near a zero or turn of one of its `parts`."""

    curve: Curve
    parts: list[Curve]

    @classmethod
    def of(cls, node: sympy.Expr, x: sympy.Symbol) -> "Shape":
        """For a function along `x`."""
        parts = {argument for each in node.atoms(sympy.Function) for argument in each.args}
        parts |= {power.base for power in node.atoms(sympy.Pow)}
        usable = [part for part in parts if isinstance(part, sympy.Expr) and part.has(x)]
        return cls(Curve(node, x), [Curve(part, x) for part in sorted(usable, key=str)])

    def cuts(self, edges: list[float], values: Mapping[str, float], most: int) -> list[float]:
        """Further edges, between those at which it may break."""
        found = [part.landmarks(edges[0], edges[-1], edges, values) for part in self.parts]
        centres = np.concatenate([np.empty(0), *(places for pair in found for places in pair)])
        cuts = []
        for start, end in pairwise(edges):
            if end - start > 1e3 * SAME_PLACE * (edges[-1] - edges[0]):
                cuts += self.curve.cuts(start, end, centres, values, most)
        return cuts


@dataclass(eq=False)
class Along:
    """What was read along one coordinate. Inner switches come before those that contain them."""

    x: sympy.Symbol
    switches: dict[sympy.Expr, Curve] = field(default_factory=dict)  # each is zero at a break
    shapes: dict[sympy.Expr, Shape] = field(default_factory=dict)
    points: list[sympy.Expr] = field(default_factory=list)  # of values, and limits of integrals
    has_limits: bool = False  # whether an integral covers a part only

    @property
    def names(self) -> list[str]:
        """Of the values that decide where the breaks are."""
        curves = [*self.switches.values(), *(shape.curve for shape in self.shapes.values())]
        return sorted({name for curve in curves for name in curve.names})

    def locate(self, start: float, end: float, values: Mapping[str, float]) -> list[Break]:
        """The breaks from `start` to `end`, both included, in order."""
        return _locate(self, start, end, tuple((name, values[name]) for name in self.names))


@lru_cache(maxsize=512)  # a refinement solves many times with the same values
def _locate(
    along: Along, start: float, end: float, pairs: tuple[tuple[str, float], ...]
) -> list[Break]:
    values, found = dict(pairs), list[Break]()
    most = _MOST_RESTARTS if is_time(along.x) else MOST_PIECES
    culprit = None
    try:
        for culprit, curve in along.switches.items():  # noqa: B007
            zeros, _ = curve.landmarks(start, end, (each.place for each in found), values)
            found += [Break(float(zero), curve.movement(zero, values)) for zero in zeros]
        for culprit, shape in along.shapes.items():  # noqa: B007
            edges = sorted({start, end, *(each.place for each in found)})
            found += [Break(cut, {}, is_cut=True) for cut in shape.cuts(edges, values, most)]
    except TooIntricate:
        raise SolveError(
            f"{text(culprit)} changes too often along {along.x} to be followed. Check its values "
            "and their units, or replace it by its mean."
        ) from None
    return sorted(found, key=lambda each: each.place)
