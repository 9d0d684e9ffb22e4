"""Collecting what a solve finds on its way."""

import numpy as np

from eqmodels.solvers.integrators.interface import Progress
from eqmodels.solvers.marching.events import Watch
from eqmodels.solvers.marching.schedule import SAME_MOMENT, Event
from eqmodels.solvers.marching.trajectory import Stretch, Trajectory


class Recorder:
    """Keeps the first `watched` of so many `observed` values at each of the output `times`."""

    def __init__(
        self, times: np.ndarray, watched: int, observed: int, unknowns: int, columns: int
    ) -> None:
        self.jump = np.zeros(observed)  # what replacing variables has added to each
        self.is_reversed = self.has_clash = False
        self.work = 0.0
        self.leads: list[tuple[Event, float]] = []  # see `Trajectory`
        self._times, self._watched = times, watched
        self._samples, self._count = np.zeros((len(times), watched, columns)), 0
        self._lowest, self._highest = np.empty(unknowns), np.empty(unknowns)
        self._lowest[:], self._highest[:] = np.inf, -np.inf
        self._stretches: list[Stretch] = []
        self._watches: list[Watch] = []
        self._ends: list[np.ndarray] = []
        self._end_states: list[np.ndarray] = []
        self._missed: list[Event] = []

    def due(self, end: float) -> np.ndarray:
        """The output times up to `end` that have no sample yet."""
        last = self._times.searchsorted(end * (1 + SAME_MOMENT), "right")
        return self._times[self._count : last]

    def skip_to(self, time: float) -> None:
        """Leave the samples before this time at zero."""
        self.record(self._samples[: self._times.searchsorted(time)])

    def record(self, samples: np.ndarray) -> None:
        """The next samples."""
        first, self._count = self._count, self._count + len(samples)
        self._samples[first : self._count] = samples[:, : self._watched]
        self._stretches.append(Stretch(len(samples), self.jump, self.is_reversed))

    def record_progress(self, progress: Progress) -> None:
        """A segment's samples and extremes."""
        self.record(progress.samples)
        np.minimum(self._lowest, progress.lowest, out=self._lowest)
        np.maximum(self._highest, progress.highest, out=self._highest)

    def values_since(self, time: float) -> np.ndarray:
        """A view of the values that were recorded from this time on, which may be corrected."""
        first = self._times.searchsorted(time * (1 - SAME_MOMENT))
        return self._samples[first : self._count, :, 0]

    def start_watch(self, start: float, duration: float) -> Watch:
        """The checks of a step that may end at an event."""
        self._watches.append(Watch(start, duration, self._watched))
        return self._watches[-1]

    def end_step(self, moment: np.ndarray, state: np.ndarray, missed: Event | None) -> None:
        """A step has ended, perhaps without its event."""
        self._ends.append(moment)
        self._end_states.append(state.copy())
        if missed:
            self._missed.append(missed)

    def trajectory(self) -> Trajectory:
        """All that was recorded."""
        samples, check_times = self._samples[: self._count], np.empty(0)
        if self._watches:
            check_times = np.concatenate([watch.times for watch in self._watches])
            checks = np.zeros((len(check_times), *samples.shape[1:]))
            checks[..., 0] = np.concatenate([watch.samples for watch in self._watches])
            samples = np.concatenate([checks, samples])
        return Trajectory(
            samples,
            self._ends,
            self._missed,
            self._lowest,
            self._highest,
            self._stretches,
            self.work,
            check_times,
            self.has_clash,
            self._end_states,
            self.leads,
        )
