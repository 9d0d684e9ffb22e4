"""How finely a model is solved, and the ladders on which that is refined."""

from dataclasses import dataclass, field, replace
from itertools import chain, count

from eqmodels.solvers.discretisation.grids import Grid

_PARTICLE_NODES = (2, 3, 4, 6, 8, 10, 13, 16, 20, 25, 32, 40, 50, 64, 80, 100, 128, 160, 200)
# The compiled integrator takes four or eight nodes of a bed at once.
_FIRST_BED_GRIDS = ((1, 2), (1, 3), (1, 4), (1, 7), (2, 5), (2, 7), (3, 7), (4, 7))
_GROWTH = 1.32  # of the number of elements from one grid to the next


@dataclass(frozen=True)
class Resolution:
    """Everything that a solve needs beside the values. Equal ones give equal results."""

    grids: tuple[Grid, ...]  # one for each position
    tolerance: float  # of a time step
    smoothing: float
    scales: tuple[float, ...]  # the usual size of each unknown
    peaks: tuple[float, ...] = ()  # and of each output
    is_delayed: bool = False  # whether it is for plug flow on the travelling clock
    # The balances whose error is measured against their present state, down to `depth` of its peak.
    traces: frozenset[int] = frozenset()
    depth: float = 1.0
    error: float = field(default=float("nan"), compare=False)
    # Whether the error would be much the same with the output times a little earlier or later.
    is_steady: bool = field(default=True, compare=False)
    # Whether the principal output alone meets the accuracy, and `error` is only its error.
    is_partial: bool = field(default=False, compare=False)

    def refined(self, axis: int | str, rungs: int) -> "Resolution":
        """So many rungs finer along a position, in `"time"` or in `"smoothing"`."""
        if axis == "time":
            return replace(self, tolerance=self.tolerance / 10 ** (rungs / 2))
        if axis == "smoothing":
            return replace(self, smoothing=self.smoothing / 10 ** (rungs / 2))
        grid = self.grids[int(axis)]
        for _ in range(rungs):
            grid = _next(grid)
        return self.with_grid(int(axis), grid)

    def with_grid(self, axis: int, grid: Grid) -> "Resolution":
        """With one grid exchanged."""
        return replace(self, grids=(*self.grids[:axis], grid, *self.grids[axis + 1 :]))


def first_grid(curvature: int | None, is_sharp: bool) -> Grid:
    """Where refinement starts: at high order, or on finite volumes if fronts are sharp."""
    if is_sharp:
        return Grid(32 if curvature is None else 8, 0, curvature)
    return Grid(1, 4) if curvature is None else Grid(1, 3, curvature)


def is_too_fine(grid: Grid) -> bool:
    """Whether a particle has more nodes than one dense element can bear."""
    return grid.degree >= _PARTICLE_NODES[-1]


def _next(grid: Grid) -> Grid:
    if grid.curvature is not None and not grid.is_shells:
        nodes = next((n for n in _PARTICLE_NODES if n > grid.size), round(grid.size * _GROWTH))
        return replace(grid, degree=nodes - 1)
    if grid.degree == 0:
        return replace(grid, elements=round(grid.elements * 2**0.5) + (grid.elements == 1))
    later = ((round(6 * _GROWTH**rung), 5) for rung in count(1))
    grids = (Grid(*pair, grading=grid.grading) for pair in chain(_FIRST_BED_GRIDS, later))
    return next(finer for finer in grids if finer.size > grid.size)
