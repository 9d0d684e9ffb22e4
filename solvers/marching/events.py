"""Watching a step that may end at an event, at times of its own.

The output times may be too few to show a passing peak, and a grid that is verified on those alone
could flatten it below the threshold. So the outputs are also checked all through such a step, and
the error estimate covers these checks.
"""

import numpy as np

from eqmodels.solvers.integrators.interface import Trigger

# As shares of the step's longest duration, of which the event may take any small part.
CHECKS = np.geomspace(1e-6, 1, 700)


class Watch:
    """The checks of one step. Those after its end keep the values with which it ended."""

    def __init__(self, start: float, duration: float, outputs: int) -> None:
        self.times = start + duration * CHECKS
        self.samples = np.zeros((len(CHECKS), outputs))
        self._count = 0

    def due(self, end: float) -> np.ndarray:
        """The times of the checks that are still to be made before `end`."""
        return self.times[self._count : np.searchsorted(self.times, end)]

    def record(self, samples: np.ndarray) -> None:
        """The next checks."""
        self.samples[self._count :][: len(samples)] = samples
        self._count += len(samples)

    def finish(self, end: float, last: np.ndarray) -> None:
        """The step has ended, with these values."""
        self.times[self._count :], self.samples[self._count :] = end, last


def overlooked(trigger: Trigger, times: np.ndarray, samples: np.ndarray) -> float | None:
    """The first time at which a peak reaches the threshold, though the integrator went past it."""
    gaps = trigger.sign * (samples[:, trigger.index] - trigger.threshold)
    before, own, after = gaps[:-2], gaps[1:-1], gaps[2:]
    for i in np.flatnonzero((own > before) & (own >= after)):
        # The top of the parabola through three checks.
        shift = (after[i] - before[i]) / (2 * (2 * own[i] - before[i] - after[i]))
        if own[i] + (after[i] - before[i]) * shift / 4 >= 0:
            return float(np.interp(i + 1 + shift, np.arange(len(times)), times))
    return None
