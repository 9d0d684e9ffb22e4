"""Profile likelihood: how far a parameter can move while the others make up for it."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eqmodels.solvers.estimation.fitted.solving import independent_covariance
from eqmodels.solvers.estimation.fitted.state import Fitted
from eqmodels.solvers.estimation.fitted.tables import shown
from eqmodels.solvers.estimation.jobs.quiet import held_warnings
from eqmodels.solvers.estimation.jobs.running import Workers
from eqmodels.solvers.estimation.objective.problem import Problem
from eqmodels.solvers.estimation.search.descent import Descent, Tally
from eqmodels.solvers.estimation.search.directions import lengths, sizes_of
from eqmodels.solvers.estimation.search.optimum import descend
from eqmodels.solvers.estimation.search.starts import Guesses
from eqmodels.symbolic.errors import ComputationError, ModelWarning, ParameterError, suggestion
from eqmodels.symbolic.symbols import split_name

_FARTHEST = np.log(1e6)  # a parameter that can change by this factor is taken to be unlimited
_STEPS = 40


@dataclass(frozen=True, eq=False, repr=False)
class Profiles:
    """`intervals` has a row for each parameter, and `curves` the points that were fitted.

    `deviance` in `curves` is the rise of the objective, and the intervals end where it equals
    `threshold`. An end that the data do not limit is the parameter's bound, or infinite.
    """

    intervals: pd.DataFrame
    curves: pd.DataFrame
    threshold: float
    level: float

    def __repr__(self) -> str:
        return f"{100 * self.level:g} % profile-likelihood intervals\n{shown(self.intervals)}"


def require_scatter(fit: Fitted, purpose: str) -> None:
    """Refuse a fit whose neighbourhood means nothing."""
    if not fit.converged:
        raise ComputationError(f"{purpose} needs a fit that converged.")
    if fit.covariance.freedom <= 0:
        raise ComputationError(f"{purpose} needs more measurements than parameters.")


def profile(fit: Fitted, names: Sequence[str] | None, level: float, workers: Workers) -> Profiles:
    """See `Fit.profile`."""
    places, quantile = _places(fit, names), fit.covariance.quantile(level)
    require_scatter(fit, "A profile")
    widening = _widening(fit, level)
    items = [[place, sign, quantile * widening[place]] for place in places for sign in (-1, 1)]
    sides = workers.map(_side, (fit, _finely(fit)), items, "profiles", fit.identity)
    rows, points = [], []
    for place, lower, upper in zip(places, sides[::2], sides[1::2], strict=True):
        name, (value, unit) = list(fit.values.items())[place]
        notes = [
            f"{k} end {side['note']}"
            for k, side in (("lower", lower), ("upper", upper))
            if side["note"]
        ]
        rows.append([name, value, unit, lower["end"], upper["end"], "; ".join(notes)])
        for at, rise in sorted([*lower["points"], [value, 0.0], *upper["points"]]):
            points.append([name, at, rise / widening[place] ** 2])
    curves = pd.DataFrame(points, columns=["parameter", "value", "deviance"])
    if curves["deviance"].min() < -0.1:
        name, value, _ = curves.loc[curves["deviance"].idxmin()]
        message = f"The profile found a better optimum at {name} = {value:.6g}. Fit from there."
        warnings.warn(message, ModelWarning, stacklevel=3)
    table = pd.DataFrame(rows, columns=["parameter", "value", "unit", "lower", "upper", "note"])
    return Profiles(table.set_index("parameter"), curves, quantile**2, level)


def _widening(fit: Fitted, level: float) -> list[float]:
    """By how much the errors' model widens each interval.

    The objective is that of independent errors, so its rise is scaled to match.
    """
    if not fit.findings:
        return [1.0] * len(fit.x)
    plain = independent_covariance(fit.solvable, fit.point)
    # Of what is determined, so that a parameter with an open direction gets a factor too.
    ratios = lengths(fit.covariance.root, 1) / np.maximum(lengths(plain.root, 1), 1e-300)
    factors = ratios * fit.covariance.quantiles(level) / fit.covariance.quantile(level)
    return np.where(factors > 0, factors, 1.0).tolist()


def _finely(fit: Fitted) -> Problem:
    """A profile compares objectives, away from the optimum at which the grids were verified."""
    finer = fit.problem.setup.settings.accuracy / 10
    with (
        suppress(ComputationError),
        held_warnings(),
    ):
        if fit.accuracy > finer:
            return fit.solvable.refined(fit.x, finer)
    return fit.solvable


def _places(fit: Fitted, names: Sequence[str] | None) -> list[int]:
    unknowns, places = fit.problem.unknowns, []
    for name in [names] if isinstance(names, str) else names or fit.problem.names:
        own = [
            i for i, u in enumerate(unknowns) if name in (u.label, u.name, split_name(u.name)[0])
        ]
        if not own:
            raise ParameterError(f"{name} was not estimated. {suggestion(name, fit.values)}")
        places += own
    return list(dict.fromkeys(places))


class _Walk:
    """Moves one parameter away from its estimate, by a distance that is relative or logarithmic."""

    def __init__(self, fit: Fitted, problem: Problem, place: int, sign: int) -> None:
        self.problem, self._place, self._sign = problem, place, sign
        unknown, self._origin = self.problem.unknowns[place], float(fit.x[place])
        stderr = float(fit.covariance.stderr[place])
        self._log = unknown.log and self._origin > 0 and (sign < 0 or stderr < 10 * self._origin)
        usual = float(Guesses.of(self.problem).scales[place])
        self._size = self._origin if self._log else max(abs(self._origin), usual)
        self.bound = unknown.lower if sign < 0 else unknown.upper
        # An estimate that ran far off must be able to come all the way back.
        self._farthest = _FARTHEST + max(-sign * np.log(self._size / usual), 0.0)
        self.first = min(stderr / self._size, 0.5) or 1e-3
        self._scales = sizes_of(fit.x)
        descent = Descent(problem, self._scales, Tally())
        point = descent.first(fit.x)
        is_regridded = problem.accuracy != fit.accuracy and not problem.constraints
        self._lowest = point.cost - (descent.step(point)[1] if is_regridded else 0.0)
        self._known = {0.0: fit.x}
        self.points: list[list[float]] = []

    @property
    def limit(self) -> float:
        """The distance of the bound, or beyond which none matters."""
        with np.errstate(divide="ignore"):
            change = np.log(self.bound / self._size) if self._log else self.bound - self._origin
        return min(
            abs(change) if self._log else float(np.arcsinh(abs(change) / self._size)),
            self._farthest,
        )

    def value(self, distance: float) -> float:
        """Of the parameter."""
        if self._log:
            return self._origin * float(np.exp(self._sign * distance))
        return self._origin + self._sign * self._size * float(np.sinh(distance))

    def height(self, distance: float) -> float:
        """The root of the rise of the objective, once the other parameters are refitted."""
        x = self._guess(distance)
        x[self._place] = self.value(distance)
        x = np.clip(x, *self.problem.bounds)
        descent = Descent(self.problem, self._scales, Tally(), np.arange(len(x)) != self._place)
        point, converged = descend(descent, x, finishing=False)
        if not converged:
            point, converged = descend(descent, point.x)
        if not converged:
            raise ComputationError("the refit did not converge.")
        self._known[distance] = point.x
        self.points.append([float(x[self._place]), point.cost - self._lowest])
        return float(np.sqrt(max(point.cost - self._lowest, 0.0)))

    def _guess(self, distance: float) -> np.ndarray:
        """Along the line through the two nearest refits, in logarithms."""
        near = sorted(self._known, key=lambda known: abs(known - distance))[:2]
        if len(near) < 2:
            return self._known[near[0]].copy()
        a, b = (self._known[known] for known in near)
        with np.errstate(all="ignore"):
            guess = a * (b / a) ** np.clip((distance - near[0]) / (near[1] - near[0]), -3, 3)
        return np.where(
            np.isfinite(guess) & (np.abs(np.log(np.abs(guess / a) + 1e-300)) < 8), guess, a
        )


def _side(shared: tuple[Fitted, Problem], item: list[Any]) -> dict[str, Any]:
    """One end of one interval, as a job: outwards past the threshold, then by false position."""
    (fit, problem), (place, sign, quantile) = shared, item
    walk = _Walk(fit, problem, place, sign)
    tolerance = 5e-3 if fit.accuracy else 1e-4
    inner, outer, failures = (0.0, 0.0), None, 0
    distance = min(walk.first, walk.limit)
    for step in range(_STEPS if walk.limit > 1e-9 else 0):
        try:
            with np.errstate(all="ignore"):
                height = walk.height(distance)
        except ComputationError:
            failures += 1
            if failures > 5:
                break
            distance = (distance + inner[0]) / 2
            continue
        if abs(height - quantile) < tolerance * quantile:
            return {"end": walk.value(distance), "note": "", "points": walk.points}
        inner, outer = (
            ((distance, height), outer) if height < quantile else (inner, (distance, height))
        )
        if outer is not None:
            share = (quantile - inner[1]) / (outer[1] - inner[1])
            distance = inner[0] + (outer[0] - inner[0]) * (0.5 if step % 4 == 3 else share)
        elif distance >= walk.limit:
            break
        else:
            distance = min(distance * min(1.05 * quantile / max(height, 1e-9), 2.0), walk.limit)
    if inner[0] >= walk.limit or walk.limit <= 1e-9:
        return {"end": walk.bound, "note": "is not limited by the data", "points": walk.points}
    note = f"was not found: refits failed beyond {walk.value(inner[0]):.6g}"
    return {"end": np.nan, "note": note, "points": walk.points}
