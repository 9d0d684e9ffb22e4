"""What one solve found."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eqmodels.solvers.marching.schedule import Event


@dataclass(frozen=True)
class Stretch:
    """So many samples in a row, and what the steps had done to the state by then."""

    count: int
    jump: np.ndarray  # what replacing variables has added to the observed values
    is_reversed: bool


@dataclass(frozen=True)
class Trajectory:
    """Moments and samples have a value and then its derivatives."""

    samples: np.ndarray  # time by observed value by column: at `check_times`, then the output times
    step_ends: list[np.ndarray]
    missed: list[Event]  # the events that did not happen in time
    lowest: np.ndarray  # of each unknown's nodes
    highest: np.ndarray
    stretches: list[Stretch]
    work: float
    check_times: np.ndarray  # see `events`
    has_clash: bool  # whether two breaks fell on one moment, and a gradient parts them
    end_states: list[np.ndarray]  # the state at each of `step_ends`, with its total derivatives
    # Each event, and how far from its threshold its step began, as a share of the threshold.
    leads: Sequence[tuple[Event, float]] = ()

    def jumps(self, place: int) -> np.ndarray:
        """For each output time, what replacing variables has added to one observed value."""
        return np.repeat([x.jump[place] for x in self.stretches], [x.count for x in self.stretches])

    def reversed(self) -> np.ndarray:
        """For each output time, whether the bed lay on its grid end for end."""
        return np.repeat([x.is_reversed for x in self.stretches], [x.count for x in self.stretches])
