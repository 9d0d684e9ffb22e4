"""When an outlet first reaches a threshold, with exact gradients."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import interpolate, optimize

from eqmodels.solvers.estimation.objective.predictor import Predictor
from eqmodels.symbolic.operation import Step
from eqmodels.symbolic.units import parse_quantity

_POINTS = 601
_ZOOM = 41


def search_times(horizon: float, unit: str, steps: Sequence[Step]) -> np.ndarray:
    """Times at which to look, closer together early on. Steps fix where they end."""
    if steps and not any(step.until for step in steps):
        durations = [parse_quantity(step.duration) for step in steps]
        horizon = sum(d.to(unit) if d.unit else d.value for d in durations) * (1 - 1e-12)
    return horizon * np.linspace(0, 1, _POINTS) ** 1.5


def crossings(
    predictor: Predictor,
    changes: Mapping[str, float],
    gradients: Sequence[str],
    thresholds: Mapping[str, np.ndarray],
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For each output and threshold, the time and its gradients.

    A threshold that is passed before the first time, or not by the last, gives a time outside
    that span, by as much as the curve falls short: an optimiser can follow that back.
    """
    samples = predictor.sample(changes, gradients)
    found = {}
    for output, levels in thresholds.items():
        each = [_crossing(predictor, changes, gradients, samples, output, x) for x in levels]
        found[output] = np.array([time for time, _ in each]), np.array([row for _, row in each])
    return found


def _crossing(
    predictor: Predictor,
    changes: Mapping[str, float],
    gradients: Sequence[str],
    samples: Mapping[str, tuple[np.ndarray, np.ndarray]],
    output: str,
    level: float,
) -> tuple[float, np.ndarray]:
    ((argument, (times, unit)),) = predictor.points.items()
    values, slopes = samples[output]
    reached = values >= level
    if reached[0] or not reached.any():
        end, reach = 0 if reached[0] else -1, times[-1] / level
        return times[end] + reach * (level - values[end]), -reach * slopes[end]
    after = int(reached.argmax())
    for _ in range(0 if predictor.is_dynamic else 2):
        times = np.linspace(times[after - 1], times[after], _ZOOM)
        values, slopes = predictor.at({argument: (times, unit)}).sample(changes, gradients)[output]
        after = max(int((values >= level).argmax()), 1)
    near = slice(max(after - 2, 0), after + 2)
    table = np.column_stack([values - level, slopes])[near]
    if not np.isfinite(table).all():
        return np.nan, slopes[after]
    curve = interpolate.CubicSpline(times[near], table)
    low, high = times[after - 1], times[after]
    brackets = curve(low)[0] < 0 < curve(high)[0]
    time = (
        optimize.brentq(lambda t: curve(t)[0], low, high, xtol=1e-15 * high) if brackets else high
    )
    return time, -curve(time)[1:] / curve(time, 1)[0]
