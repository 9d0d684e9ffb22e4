"""The usual size of each unknown: guessed from the values, then measured on a solution."""

from dataclasses import replace

import numpy as np

from eqmodels.solvers.discretisation.resolution import Resolution
from eqmodels.solvers.discretisation.smoothing import SMOOTHING, scale_name
from eqmodels.solvers.marching.compiled import compiled
from eqmodels.solvers.marching.scheduled import LEAST_PEAK, ScheduledModel, Values
from eqmodels.solvers.marching.solved import Solved
from eqmodels.symbolic.errors import SolveError
from eqmodels.symbolic.positivity import is_logarithm, logarithm_of
from eqmodels.symbolic.symbols import Declaration, declared_in
from eqmodels.symbolic.units import parse_unit
from eqmodels.symbolic.values import measure_alike

_LEAST_SCALE = 1e-11  # of the guess; below it there is only rounding
_BEYOND_THE_GUESS = 100
_DRIFT = 3  # the factor by which a scale may be off


def guessed_scales(problem: ScheduledModel, values: Values) -> tuple[float, ...]:
    """From the inputs and initial values of the same kind, or else from such parameters."""
    model = problem.model
    at_start = declared_in(c.equation for c in model.conditions)

    def guess(declared: Declaration) -> float:
        unit = parse_unit(declared.unit)
        if declared.typical:
            return abs(declared.typical * unit.scale + unit.offset) or unit.scale
        has_kind = unit.dimension or unit.solute_power
        for atoms in ([*model.inputs, *at_start], model.parameters if has_kind else ()):
            names = [x.declaration.name for x in atoms if measure_alike(x.declaration, declared)]
            if size := max((abs(values.get(name, 0.0)) for name in names), default=0):
                return size
        return unit.scale

    # The scale of a logarithm is that of its variable.
    originals = {logarithm_of(x): x for x in problem.form.definitions}
    return tuple(guess(originals.get(x, x).declaration) for x in problem.form.unknowns)


def extremes(solved: Solved) -> list[tuple[float, float]]:
    """The lowest and the highest value of each unknown."""
    trajectory = solved.trajectory
    places = solved.system.layout.unknown_at
    return [(trajectory.lowest[at].min(), trajectory.highest[at].max()) for at in places]


def _peaks(solved: Solved) -> np.ndarray:
    """The largest size of each unknown, or of the variable whose logarithm it is."""
    variables = solved.system.layout.program.equations.unknowns.values()
    peaks = []
    for x, (lowest, highest) in zip(variables, extremes(solved), strict=True):
        if x is not None and is_logarithm(x.declaration):
            peaks.append(np.exp(min(highest, 700)))
        else:
            peaks.append(max(-lowest, highest))
    return np.array(peaks)


def output_peaks(solved: Solved, sizes: np.ndarray | None = None) -> np.ndarray:
    """What each output's error is measured against. `sizes` stand in for those of the solve."""
    least = LEAST_PEAK * (solved.sizes if sizes is None else np.minimum(sizes, solved.sizes))
    return np.maximum(abs(solved.trajectory.samples[..., 0]).max(axis=0), least)


def largest_sizes(problem: ScheduledModel, values: Values) -> np.ndarray:
    """The size of each output that the given values can account for, with room to spare.

    The sizes of a solve follow from its unknowns, so one that has diverged would excuse any error.
    """
    model = compiled(problem.form)
    scales = [_BEYOND_THE_GUESS * guess for guess in guessed_scales(problem, values)]
    given = {scale_name(number): scale for number, scale in enumerate(scales)}
    sizes = problem.sizes.usual(model, {**values, **given, SMOOTHING.name: 1.0})
    return sizes[len(model.program.equations.rows) :]


def calibrated(resolution: Resolution, solved: Solved, guesses: tuple[float, ...]) -> Resolution:
    """The resolution with the scales that a solution shows; itself if those are close."""
    peaks = _peaks(solved)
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


def with_least_scales(tried: list[Resolution]) -> Resolution:
    """The last of these, with the smallest scales of any. Too small a scale only costs time."""
    scales = np.min([each.scales for each in tried], axis=0)
    peaks = np.min([each.peaks for each in tried if each.peaks], axis=0)
    return replace(tried[-1], scales=tuple(scales.tolist()), peaks=tuple(peaks.tolist()))


def refuse_negative(solved: Solved, resolution: Resolution) -> None:
    """Smoothing takes a variable's domain at its word, so one that leaves it would be wrong."""
    equations = solved.system.compiled.program.equations
    rows = zip(equations.unknowns.items(), extremes(solved), resolution.scales, strict=False)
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
                "the signs in its equation, or declare it with domain='real'. If an algebraic "
                "equation gives it, say where its root is with Variable(..., guess=)."
            )
