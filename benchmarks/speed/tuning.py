"""Finding a peer's cheapest setting that reaches the target, and fitting with it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from benchmarks.speed.case import TARGET, Case, Trial, Values

Setting = dict[str, Any]
Solver = Callable[[Values, Setting], Trial | None]  # None if the solve fails

FIT_START = np.array([2.0, 0.6, 1.5])  # times the true values
_NOTICEABLE = 0.95


@dataclass(frozen=True)
class Tuned:
    """The best setting, and the time and error of all that were tried."""

    setting: Setting
    seconds: float
    error: float
    tried: list[tuple[float, float]]


def neighbours(choices: Mapping[str, Sequence[Any]], setting: Setting) -> list[Setting]:
    """The settings that differ by one step in one option."""
    places = {name: list(options).index(setting[name]) for name, options in choices.items()}
    return [
        setting | {name: choices[name][place + move]}
        for name, place in places.items()
        for move in (-1, 1)
        if 0 <= place + move < len(choices[name])
    ]


def tune(case: Case, solver: Solver, choices: Mapping[str, Sequence[Any]], start: Setting) -> Tuned:
    """Descend along one option at a time, and pairs of them, from a start that meets the target."""
    tried: dict[tuple[Any, ...], tuple[float, float]] = {}

    def measure(setting: Setting) -> tuple[float, float]:
        key = tuple(setting.values())
        if key not in tried:
            trial = solver(case.values, setting)
            tried[key] = (
                (np.inf, np.inf) if trial is None else (trial.seconds, case.error(trial.outlet))
            )
        return tried[key]

    def cost(setting: Setting) -> float:
        seconds, error = measure(setting)
        return seconds if error <= TARGET else np.inf

    best = start
    while True:
        found = min(neighbours(choices, best), key=cost)
        if not cost(found) < _NOTICEABLE * cost(best):
            cheaper = [
                each
                for each in neighbours(choices, best)
                if measure(each)[0] < _NOTICEABLE * measure(best)[0]
            ]
            found = min(
                (far for near in cheaper for far in neighbours(choices, near)),
                key=cost,
                default=best,
            )
        if not cost(found) < _NOTICEABLE * cost(best):
            break
        best = found
    if cost(best) == np.inf:
        raise RuntimeError(f"No setting near {start} reaches the target for {case.name}.")
    repeats = [solver(case.values, best) for _ in range(3 if cost(best) > 0.2 else 10)]
    seconds = min(trial.seconds for trial in repeats if trial)
    return Tuned(best, seconds, measure(best)[1], [x for x in tried.values() if np.isfinite(x[0])])


def fit(case: Case, solver: Solver, setting: Setting, rung: int) -> tuple[float, float]:
    """The seconds in the solver for a fit on finite differences, and its worst relative error.

    The higher the setting's `rung`, the more closely the search is carried out.
    """
    names, spent = case.fit_names(), []

    def residuals(shifted_logs: np.ndarray) -> np.ndarray:
        trial = solver(case.scaled(names, np.exp(shifted_logs - 2)), setting)
        if trial is None:
            return np.ones(case.reference.size)
        spent.append(trial.seconds)
        return (trial.outlet - case.reference).ravel()

    # SciPy's steps are relative, so the logarithms are shifted away from zero. The step is large
    # enough to stand clear of the integrator's error.
    closer = 3.0**-rung
    limits = {"diff_step": 5e-3 * closer, "xtol": 3e-4 * closer, "ftol": 1e-3 * closer}
    found = least_squares(residuals, np.log(FIT_START) + 2, **limits)
    return sum(spent), float(abs(np.exp(found.x - 2) - 1).max())
