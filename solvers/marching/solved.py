"""The outcome of one solve, with all that it was made from."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from eqmodels.solvers.marching.compiled import GriddedModel
from eqmodels.solvers.marching.partition import Partition
from eqmodels.solvers.marching.trajectory import Trajectory


@dataclass(frozen=True)
class Solved:
    """One solve."""

    times: np.ndarray  # of all the trajectory's samples
    trajectory: Trajectory
    system: GriddedModel
    sizes: np.ndarray  # that each observed field could have, given the unknowns' scales
    partition: Partition
    values: Mapping[str, float]  # the model's, and those of the resolution and the breaks
    scales: np.ndarray  # as in `Control`

    @property
    def output_times(self) -> np.ndarray:
        """The times that were asked for."""
        return self.times[len(self.trajectory.check_times) :]

    def shares(self, axis: int) -> np.ndarray:
        """Where the nodes lie along a position, from 0 to 1."""
        layout = self.system.layout
        x = layout.program.equations.positions[axis]
        return self.partition.shares(x, layout.grids[axis].nodes)

    def observed(self, name: str) -> np.ndarray:
        """Output time by node by column."""
        index = list(self.system.compiled.program.observed).index(name)
        first, last = self.system.layout.observed_of.searchsorted((index, index + 1))
        return self.trajectory.samples[len(self.trajectory.check_times) :, first:last]
