"""Readings that are not what they seem: clipped values, and deviations from few replicates."""

from dataclasses import replace

import numpy as np

from eqmodels.solvers.estimation.objective.noise import Noise
from eqmodels.solvers.estimation.objective.problem import Problem

_HIGHEST_LIMIT = 0.05  # of the peak: a reading of zero is taken to lie below this at least
_SMOOTH = 0.03  # the variance of the logarithm of deviations from about 17 replicates
_DUPLICATES = 0.8  # that variance is 1.23 for duplicates, and 0.41 for triplicates


def clipped(problem: Problem) -> np.ndarray:
    """Which readings were written as exactly zero or exactly the top, and so show no scatter."""
    found = np.zeros(len(problem.noise.observed), bool)
    for _, measured, rows in problem.series():
        values, is_read = measured.column.values, ~measured.column.censored
        if measured.raw is not None or measured.thresholds is not None:
            continue
        zeros, tops = is_read & (values == 0), is_read & (values == values.max())
        if zeros.sum() >= 2 and values.min() == 0:
            found[rows] |= zeros
        if tops.sum() >= max(3, len(values) / 10):
            found[rows] |= tops
    left = np.sum(~found & ~problem.noise.censored)
    return found & (left > len(problem.unknowns) + 2)


def with_zeros_as_limits(problem: Problem) -> Noise:
    """A clipped zero only says that the value was below the smallest that was written down."""
    noise = problem.noise
    observed, censored = noise.observed.copy(), noise.censored.copy()
    for _, measured, rows in problem.series():
        values = measured.column.values
        if noise.clipped is not None and (values > 0).any():
            zeros = rows.start + np.flatnonzero(noise.clipped[rows] & (values == 0))
            observed[zeros] = min(values[values > 0].min(), _HIGHEST_LIMIT * values.max())
            censored[zeros] = True
    return replace(noise, observed=observed, censored=censored)


def freedom_of_deviations(problem: Problem) -> float:
    """The degrees of freedom that the stated deviations seem to have; infinite if they are smooth.

    Deviations from a few replicates jump about from one point to the next.
    """
    jumps = [np.diff(np.log(problem.noise.shape[rows]), 2) for _, _, rows in problem.series()]
    bends = np.concatenate(jumps)
    roughness = np.mean(bends**2) / 6 if len(bends) > 2 else 0.0
    if roughness < _SMOOTH:
        return np.inf
    return 1.0 if roughness > _DUPLICATES else 2.0
