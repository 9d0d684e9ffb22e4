"""The usual size of each unknown: guessed from the values, then measured on a solution."""

from dataclasses import replace

import numpy as np

from eqmodels.solvers.discretisation.resolution import Resolution
from eqmodels.solvers.marching.scheduled import LEAST_PEAK, ScheduledModel, Solved, Values
from eqmodels.symbolic.errors import SolveError
from eqmodels.symbolic.symbols import Declaration, declared_in
from eqmodels.symbolic.units import parse_unit
from eqmodels.symbolic.values import measure_alike

_LEAST_SCALE = 1e-11  # of the guess; below it there is only rounding
_DRIFT = 3  # the factor by which a scale may be off


def guessed_scales(problem: ScheduledModel, values: Values) -> tuple[float, ...]:
    """From the inputs and initial values of the same kind, or else from such parameters."""
    model = problem.model
    at_start = declared_in(c.equation for c in model.conditions)

    def guess(declared: Declaration) -> float:
        unit = parse_unit(declared.unit)
        has_kind = unit.dimension or unit.solute_power
        for atoms in ([*model.inputs, *at_start], model.parameters if has_kind else ()):
            names = [x.declaration.name for x in atoms if measure_alike(x.declaration, declared)]
            if size := max((abs(values.get(name, 0.0)) for name in names), default=0):
                return size
        return unit.scale

    return tuple(guess(x.declaration) for x in problem.form.unknowns)


def _extremes(solved: Solved) -> list[tuple[float, float]]:
    trajectory = solved.trajectory
    places = solved.system.layout.unknown_at
    return [(trajectory.lowest[at].min(), trajectory.highest[at].max()) for at in places]


def output_peaks(solved: Solved) -> np.ndarray:
    """What each output's error is measured against."""
    return np.maximum(abs(solved.trajectory.samples[..., 0]).max(axis=0), LEAST_PEAK * solved.sizes)


def calibrated(resolution: Resolution, solved: Solved, guesses: tuple[float, ...]) -> Resolution:
    """The resolution with the scales that a solution shows; itself if those are close."""
    peaks = np.array([max(-lowest, highest) for lowest, highest in _extremes(solved)])
    scales = np.where(
        np.isfinite(peaks) & (peaks > 0),
        np.maximum(peaks, _LEAST_SCALE * np.array(guesses)),
        guesses,
    )
    # An outlet that stays low needs tight steps everywhere, which the tolerance sees to.
    outputs = np.maximum(output_peaks(solved), 0.1 * solved.sizes)
    if resolution.peaks:
        ratios = np.append(scales / resolution.scales, outputs / resolution.peaks)
        if np.all(abs(np.log(ratios)) < np.log(_DRIFT)):
            return resolution
    return replace(resolution, scales=tuple(scales.tolist()), peaks=tuple(outputs.tolist()))


def refuse_negative(solved: Solved, resolution: Resolution) -> None:
    """Smoothing takes a variable's domain at its word, so one that leaves it would be wrong."""
    equations = solved.system.compiled.program.equations
    rows = zip(equations.unknowns.items(), _extremes(solved), resolution.scales, strict=False)
    for (field, variable), (lowest, highest), scale in rows:
        # Near a front, single nodes undershoot without harm.
        allowed = (
            max(highest, 0.1 * scale)
            if equations.fields.domains[field]
            else 10 * resolution.tolerance * scale
        )
        is_guarded = field in equations.smoother.guarded
        if (
            variable is not None
            and is_guarded
            and variable.declaration.domain.lower >= 0 > lowest + allowed
        ):
            raise SolveError(
                f"{variable.declaration.name} falls below zero, where it is declared not to. Check "
                "the signs in its equation, or declare it with domain='real'."
            )
