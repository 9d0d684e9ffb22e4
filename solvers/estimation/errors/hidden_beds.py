"""Replicate beds of which only the mean and the standard deviation were written down.

The mean curve's residuals cannot show how the beds differed. The deviations can: they bulge where
the curve responds to the parameter that differed.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from eqmodels.solvers.estimation.errors.readings import freedom_of_deviations
from eqmodels.solvers.estimation.search.optimum import Optimum

_USUAL_COUNT = 3
_CLEAR, _LIKELY = 9.0, 2.0  # the gain in deviance needed: unasked, and with replicates stated


@dataclass(frozen=True)
class HiddenBeds:
    """The estimate at `place` had this standard deviation among `count` beds."""

    place: int
    deviation: float
    count: int


def hidden_beds(optimum: Optimum) -> HiddenBeds | None:
    """For one breakthrough run that was weighted by its deviations."""
    problem, (predicted, jacobian) = optimum.problem, optimum.point.prediction
    settings, runs = problem.setup.settings, problem.setup.runs
    count = settings.chosen("replicates")
    if not problem.noise.is_stated or len(runs) > 1 or runs[0].kind != "breakthrough":
        return None
    freedom = count - 1 if count else freedom_of_deviations(problem)
    if count is False or settings.chosen("between_runs") is False or np.isinf(freedom):
        return None
    variances, within = problem.noise.shape**2, [np.ones(len(predicted)), predicted**2]
    before = _explained(variances, within)[0]
    best, needed = None, _LIKELY if count else _CLEAR
    for place, unknown in enumerate(problem.unknowns):
        if not unknown.is_condition and jacobian[:, place].any():
            deviance, parts = _explained(variances, [*within, jacobian[:, place] ** 2])
            if (gain := freedom * (before - deviance)) > needed:
                best = HiddenBeds(place, float(np.sqrt(parts[-1])), count or _USUAL_COUNT)
                needed = gain
    return best


def _explained(variances: np.ndarray, shapes: list[np.ndarray]) -> tuple[float, np.ndarray]:
    """The deviance of sample variances about the likeliest sum of these shapes, and its parts."""
    peaks = np.array([each.max() or 1.0 for each in shapes])
    matrix, expected = np.column_stack(shapes) / peaks, np.full(len(variances), variances.mean())
    for _ in range(12):  # a sample variance scatters in proportion to its expected value
        parts = optimize.nnls(matrix / expected[:, None], variances / expected)[0]
        expected = (expected + matrix @ parts) / 2
    return float(np.sum(np.log(expected) + variances / expected)), parts / peaks
