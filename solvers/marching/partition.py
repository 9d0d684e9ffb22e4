"""Cutting each position into pieces, at the places where it breaks in any step."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

import numpy as np
import sympy

from eqmodels.solvers.discretisation.breaks import Breaks
from eqmodels.solvers.discretisation.constants import Constants
from eqmodels.solvers.discretisation.curves import SAME_PLACE
from eqmodels.solvers.discretisation.locating import MOST_PIECES, Along, Break
from eqmodels.solvers.discretisation.pieces import Pieces
from eqmodels.symbolic.errors import ParameterError
from eqmodels.symbolic.printing import text

Given = tuple[Mapping[str, float], Mapping[str, np.ndarray]]  # values and seeds, by name

_SAME_RATE = 1e-7  # places whose derivatives differ by less move together
NUDGE = 3e-5  # of a parameter's size: enough to part two breaks, too little to change a gradient


@dataclass
class Partition:
    """The pieces, with the values and seeds of their edges."""

    pieces: list[Pieces] = field(default_factory=list)
    values: dict[str, float] = field(default_factory=dict)
    seeds: dict[str, np.ndarray] = field(default_factory=dict)
    has_clash: bool = False  # whether two breaks all but meet, and a gradient parts them

    def count(self, x: sympy.Symbol) -> int:
        """The number of pieces along a position."""
        return next((each.count for each in self.pieces if each.x == x), 1)

    def shares(self, x: sympy.Symbol, places: np.ndarray) -> np.ndarray:
        """The shares of a position's extent at which these places on its grid lie."""
        for pieces in self.pieces:
            if pieces.x == x:
                edges = [0, *(self.values[edge.name] for edge in pieces.edges[1:-1]), 1]
                return np.interp(places, np.linspace(0, 1, len(edges)), edges)
        return places


def partition(
    breaks: Breaks, positions: list[sympy.Symbol], steps: list[Given], directions: int
) -> Partition:
    """For the values of all `steps`. A place is an array: its value, and then its derivatives."""
    result = Partition()
    for x in positions:
        if x in breaks.along:
            _cut(result, breaks.along[x], steps, directions)
    return result


def with_derivatives(found: Break, seeds: Mapping[str, np.ndarray], directions: int) -> np.ndarray:
    """The place of a break, and then its derivative in each direction."""
    rates = np.zeros(directions)
    for name in found.movement.keys() & seeds.keys():
        rates += found.movement[name] * seeds[name]
    return np.append(found.place, rates)


def move_apart(first: np.ndarray, second: np.ndarray, scale: float) -> bool:
    """Whether the derivatives of two places differ."""
    return bool((abs(first[1:] - second[1:]) > _SAME_RATE * scale).any())


def _cut(result: Partition, along: Along, steps: list[Given], directions: int) -> None:
    breaks: list[np.ndarray] = []
    points_by_step = []
    for values, seeds in steps:
        geometry = _geometry(along).evaluate(values, seeds, directions)
        start, end, *points = np.column_stack(geometry)
        points_by_step.append([_share(point, start, end) for point in points])
        for found in along.locate(start[0], end[0], values):
            share = _share(with_derivatives(found, seeds, directions), start, end)
            share[1:] *= not found.is_cut  # a cut may stay where it is on the grid
            breaks.append(share)
    points = _checked_points(along, points_by_step)
    ends = [np.append(end, np.zeros(directions)) for end in (0.0, 1.0)]
    edges, has_clash = _merged(ends, breaks)
    result.has_clash |= has_clash
    if len(edges) == 2 and not along.has_limits and _has_fixed_points(along):
        return  # one piece can be read at any fixed share
    edges, has_clash = _merged(edges, points)
    result.has_clash |= has_clash
    for before, after in pairwise(edges):  # rounding would swamp the gradient of such a sliver
        width = after - before
        result.has_clash |= bool(width[0] < NUDGE / 10 * abs(width[1:]).max(initial=0))
    if len(edges) > MOST_PIECES + 1:
        raise ParameterError(
            f"The equations break at {len(edges) - 2} places along {along.x}, but at most "
            f"{MOST_PIECES} can be followed. Check the values, or use a smooth function."
        )
    places = np.array([edge[0] for edge in edges])
    numbers = [int(abs(places - point[0]).argmin()) for point in points]
    pieces = Pieces(along.x, len(edges) - 1, tuple(zip(along.points, numbers, strict=True)))
    result.pieces.append(pieces)
    for symbol, edge in zip(pieces.edges[1:-1], edges[1:-1], strict=True):
        result.values[symbol.name] = edge[0]
        if edge[1:].any():
            result.seeds[symbol.name] = edge[1:]


@lru_cache(maxsize=64)
def _geometry(along: Along) -> Constants:
    return Constants([*along.x.declaration.extent, *along.points])


@lru_cache(maxsize=64)
def _has_fixed_points(along: Along) -> bool:
    start, end = along.x.declaration.extent
    return all(sympy.cancel((point - start) / (end - start)).is_number for point in along.points)


def _share(place: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    length = end - start
    share = (place[0] - start[0]) / length[0]
    return np.append(share, (place[1:] - start[1:] - share * length[1:]) / length[0])


def _checked_points(along: Along, by_step: list[list[np.ndarray]]) -> list[np.ndarray]:
    start, end = along.x.declaration.extent
    for number, point in enumerate(along.points):
        shares = [points[number][0] for points in by_step]
        if np.ptp(shares) > SAME_PLACE:
            raise ParameterError(
                f"The point {along.x} = {text(point)} differs from step to step. Give each step's "
                "point a parameter of its own."
            )
        if not -SAME_PLACE <= shares[0] <= 1 + SAME_PLACE:
            raise ParameterError(
                f"The point {along.x} = {text(point)} must lie between {text(start)} and "
                f"{text(end)}, but is at {shares[0]:.4g} times that distance. Check its value."
            )
    return by_step[0]


def _merged(edges: list[np.ndarray], further: list[np.ndarray]) -> tuple[list[np.ndarray], bool]:
    """The edges with those further places that are new, and whether any of the others clash."""
    edges, has_clash = list(edges), False
    for place in further:
        twin = next((edge for edge in edges if abs(edge[0] - place[0]) <= 2 * SAME_PLACE), None)
        if twin is None:
            edges.append(place)
        else:
            has_clash |= move_apart(twin, place, 1.0)
    return sorted(edges, key=lambda edge: edge[0]), has_clash


def nudged(values: Mapping[str, float], seeds: Mapping[str, np.ndarray], share: float) -> dict:
    """The values moved a little in all directions at once, by a different amount in each."""
    moved = dict(values)
    for name in seeds.keys() & values.keys():
        seed = seeds[name]
        moved[name] += share * float(seed @ np.sqrt(np.arange(1, len(seed) + 1)))
    return moved
