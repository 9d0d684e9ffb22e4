"""The outcome of one solve, with all that it was made from."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from eqmodels.solvers.marching.compiled import GriddedModel
from eqmodels.solvers.marching.trajectory import Trajectory


@dataclass(frozen=True)
class Solved:
    """One solve."""

    times: np.ndarray  # of all the trajectory's samples
    trajectory: Trajectory
    system: GriddedModel
    sizes: np.ndarray  # that each observed field could have, given the unknowns' scales
    shares: tuple[np.ndarray, ...]  # where the nodes lie along each position, from 0 to 1
    values: Mapping[str, float]  # the model's, and those of the resolution and the breaks
    scales: np.ndarray  # as in `Control`

    @property
    def output_times(self) -> np.ndarray:
        """The times that were asked for."""
        return self.times[len(self.trajectory.check_times) :]

    def observed(self, name: str) -> np.ndarray:
        """Output time by node by column."""
        index = list(self.system.compiled.program.observed).index(name)
        first, last = np.searchsorted(self.system.layout.observed_of, [index, index + 1])
        return self.trajectory.samples[len(self.trajectory.check_times) :, first:last]
