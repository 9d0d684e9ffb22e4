"""The geometry of one position: where its nodes lie, and how long the coordinate is around them."""

from dataclasses import dataclass

import sympy

from eqmodels.solvers.discretisation.pieces import Pieces, Share, Stretch
from eqmodels.solvers.discretisation.reversal import REVERSED
from eqmodels.symbolic.errors import ModelError


@dataclass(frozen=True)
class Axis:
    """A *place* is on the grid, from 0 to 1. A *share* is of the coordinate's extent.

    They differ where the position has `pieces`, and while the flow is reversed: the grid always
    runs with the flow, so the bed then lies on it end for end.
    """

    x: sympy.Symbol
    nodes: sympy.Symbol  # the field of the nodes' places
    curvature: int | None
    pieces: Pieces | None
    is_reversible: bool

    @property
    def extent(self) -> sympy.Expr:
        """The length of the coordinate."""
        start, end = self.x.declaration.extent
        return end - start

    @property
    def count(self) -> int:
        """The number of pieces."""
        return self.pieces.count if self.pieces else 1

    @property
    def is_one_particle(self) -> bool:
        """Whether the grid itself is curved. A particle in pieces has the grid of a bed."""
        return self.curvature is not None and self.count == 1

    def turned(self, place: sympy.Expr) -> sympy.Expr:
        """Counted from the other end while the flow is reversed."""
        return place + REVERSED * (1 - 2 * place) if self.is_reversible else place

    def share(self, place: sympy.Expr) -> sympy.Expr:
        """The share of the extent at a place."""
        place = self.turned(place)
        if self.pieces is None or self.count == 1 or place in (0, 1):
            return place
        return Share(place, *self.pieces.edges)

    def coordinate(self, place: sympy.Expr) -> sympy.Expr:
        """The value of the coordinate at a place."""
        return self.x.declaration.extent[0] + self.extent * self.share(place)

    @property
    def stretch(self) -> sympy.Expr:
        """At the nodes, the derivative of the share by the place."""
        if self.pieces is None or self.count == 1:
            return sympy.S.One
        return Stretch(self.turned(self.nodes), *self.pieces.edges)

    @property
    def area(self) -> sympy.Expr:
        """At the nodes, the cross-section against that at the end, unless the grid has it."""
        if self.is_one_particle or not self.curvature:
            return sympy.S.One
        return self.share(self.nodes) ** self.curvature

    def inside(self, end: sympy.Expr) -> sympy.Expr:
        """The middle of the piece at an end of the grid."""
        return abs(end - sympy.Rational(1, 2 * self.count))

    def place(self, point: sympy.Expr) -> sympy.Expr:
        """Of a value at `x = point`. The ends go with the flow, and other points with the bed."""
        if point in self.x.declaration.extent:
            return sympy.Integer(self.x.declaration.extent.index(point))
        return self.turned(self.place_in_bed(point))

    def place_in_bed(self, point: sympy.Expr) -> sympy.Expr:
        """The place of `x = point` while the flow is not reversed."""
        if self.pieces and point in dict(self.pieces.points):
            return sympy.Rational(dict(self.pieces.points)[point], self.count)
        share = sympy.cancel((point - self.x.declaration.extent[0]) / self.extent)
        if not share.is_number:  # any place serves until the values are known
            return sympy.S.Half
        if not 0 <= share <= 1:
            raise ModelError(f"{self.x} = {point} lies outside the extent of {self.x}.")
        return sympy.Rational(share)
