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


@lru_cache(maxsize=512)
def packed(grid: Grid, stencil: Stencil | None, lanes: int) -> Packed:
    """An operator of the grid. Without a stencil, the one that gives all nodes one value."""
    matrix = Matrix(np.ones((grid.size, 1))) if stencil is None else grid.operator(stencil)
    height, width = matrix.shape
    own = np.minimum(np.arange(-(-height // lanes) * lanes), height - 1)
    lengths = np.diff(matrix.indptr)[own]
    entries = ranges(matrix.indptr[own], lengths)
    tile, lane = np.divmod(np.repeat(np.arange(len(own)), lengths), lanes)
    keys, places = np.unique(tile * width + matrix.indices[entries], return_inverse=True)
    weights = np.zeros((len(keys), lanes))
    weights[places, lane] = matrix.data[entries]
    tiles, firsts, counts = np.unique(keys // width, return_index=True, return_counts=True)
    origins = keys[firsts] % width // lanes
    nodes = keys % width - np.repeat(origins * lanes, counts)
    seen: dict[bytes, int] = {}
    alike = [
        seen.setdefault(weights[a:b].tobytes() + nodes[a:b].tobytes(), number)
        for number, (a, b) in enumerate(zip(firsts, firsts + counts, strict=True))
    ]
    distinct, kind = np.unique(np.array(alike, int), return_inverse=True)
    kept = ranges(firsts[distinct], counts[distinct])
    starts = (np.cumsum(counts[distinct]) - counts[distinct])[kind]
    return Packed(matrix, tiles, origins, starts, counts, weights[kept], nodes[kept])
