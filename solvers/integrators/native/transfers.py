"""Operators along a bed. They move values between lanes, tiles and families."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from eqmodels.solvers.discretisation.fields import Stencil
from eqmodels.solvers.discretisation.grids import Grid, Matrix
from eqmodels.solvers.integrators.native.chain import ranges
from eqmodels.solvers.integrators.native.family import Family


@dataclass(frozen=True, eq=False)
class Packed:
    """A matrix whose rows are taken a pack at a time. Like packs share their weights.

    The pack of rows `tiles[i]` is a sum of `counts[i]` weights, from `starts[i]` on, each times one
    node. That node is counted from the start of the tile `origins[i]`.
    """

    matrix: Matrix
    tiles: np.ndarray
    origins: np.ndarray
    starts: np.ndarray
    counts: np.ndarray
    weights: np.ndarray
    nodes: np.ndarray


@dataclass(frozen=True)
class Transfer:
    """One matrix, applied from each of some slots of a family to a slot of the same or another."""

    packed: Packed
    source: Family
    source_slots: np.ndarray
    target: Family
    target_slots: np.ndarray


def in_whole_packs(count: int, lanes: int) -> np.ndarray:
    """The numbers from 0 to `count - 1`, with the last repeated until they fill whole packs."""
    packs = (count + lanes - 1) // lanes
    return np.minimum(np.arange(packs * lanes), count - 1)


@lru_cache(maxsize=512)
def packed(grid: Grid, stencil: Stencil | None, lanes: int) -> Packed:
    """An operator of the grid. Without a stencil, the one that gives all nodes one value."""
    matrix = Matrix(np.ones((grid.size, 1))) if stencil is None else grid.operator(stencil)
    height, width = matrix.shape

    # The entries of all rows, each with the tile and the lane of its row.
    rows = in_whole_packs(height, lanes)
    lengths = np.diff(matrix.indptr)[rows]
    entries = ranges(matrix.indptr[rows], lengths)
    tile, lane = np.divmod(np.repeat(np.arange(len(rows)), lengths), lanes)

    # One pack of weights for each node that any row of a tile reads.
    keys, places = np.unique(tile * width + matrix.indices[entries], return_inverse=True)
    weights = np.zeros((len(keys), lanes))
    weights[places, lane] = matrix.data[entries]
    reading_tile, nodes = np.divmod(keys, width)
    tiles, firsts, counts = np.unique(reading_tile, return_index=True, return_counts=True)
    origins = nodes[firsts] // lanes
    nodes -= np.repeat(origins * lanes, counts)

    # On an even grid few tiles differ, and sharing their weights keeps those in the cache.
    seen: dict[bytes, int] = {}
    first_alike = np.empty(len(tiles), int)
    for number, (first, count) in enumerate(zip(firsts, counts, strict=True)):
        own = slice(first, first + count)
        first_alike[number] = seen.setdefault(weights[own].tobytes() + nodes[own].tobytes(), number)
    distinct, kind = np.unique(first_alike, return_inverse=True)
    kept = ranges(firsts[distinct], counts[distinct])
    starts = np.cumsum(counts[distinct]) - counts[distinct]
    return Packed(matrix, tiles, origins, starts[kind], counts, weights[kept], nodes[kept])
