"""Which sources of error to refine next, and by how many rungs."""

import math

import numpy as np

from eqmodels.solvers.accuracy.error_estimate import Axis
from eqmodels.solvers.discretisation.resolution import Resolution

_ROOM = 0.9  # of the accuracy, for the errors that a round does not refine
_NEAR, GROSS = 4, 40  # errors of so many times the accuracy
_MOST_SMOOTHING_RUNGS = 6
_DENSE_DEGREE = 8
# What a gain is worth beside its cost. Shorter steps cost least, and a dense particle most.
_WORTH_OF_TIME, _WORTH_IF_DENSE = 2, 0.4
# A poor grid inflates the other errors, so to go along they must be this share of the worst.
_SHARES_OF_THE_WORST: dict[Axis, float] = {"time": 1, "smoothing": 0.5}
_SHARE_FOR_A_GRID = 0.1


def next_rungs(
    resolution: Resolution, sources: dict[Axis, np.ndarray], accuracy: float, has_steps: bool
) -> tuple[Resolution, Axis]:
    """The resolution to try next, and the source whose refinement promises most.

    `sources` has the error from each at each output time; `has_steps` is for switches.
    """
    errors = {axis: error.max() for axis, error in sources.items()}
    gains = {axis: error * _worth(resolution, axis) for axis, error in errors.items()}
    worst = max(gains, key=lambda axis: gains[axis])
    chosen = {worst}
    for axis, error in errors.items():
        if error > max(accuracy, gains[worst] * _SHARES_OF_THE_WORST.get(axis, _SHARE_FOR_A_GRID)):
            chosen.add(axis)
    # Near the end, what is left must leave room for what is refined.
    left = [axis for axis in errors if axis not in chosen]
    rest = np.sum([sources[axis] for axis in left], axis=0).max()
    if gains[worst] < _NEAR * accuracy and rest > _ROOM * accuracy:
        chosen.add(max(left, key=lambda axis: gains[axis]))
    for axis in chosen:
        excess = errors[axis] / accuracy
        rungs = 1 if excess < _NEAR else 2 if excess < GROSS else 3
        if axis == "smoothing" and excess > GROSS and not has_steps:
            # Two rungs are a decade, and the error falls about as the width does. A switch is
            # narrowed with more care, since it then needs a finer grid.
            rungs = math.ceil(min(_MOST_SMOOTHING_RUNGS, 2 * math.log10(5 * excess)))
        resolution = resolution.refined(axis, rungs)
    return resolution, worst


def _worth(resolution: Resolution, axis: Axis) -> float:
    if not isinstance(axis, int):
        return _WORTH_OF_TIME if axis == "time" else 1
    grid = resolution.grids[axis]
    return _WORTH_IF_DENSE if grid.curvature is not None and grid.degree > _DENSE_DEGREE else 1
