"""The search for a consistent state at the start of a run, from one guess after another."""

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import chain

import numpy as np

from eqmodels.solvers.discretisation.layout import Layout
from eqmodels.solvers.discretisation.program import Program
from eqmodels.solvers.discretisation.smoothing import scale_name
from eqmodels.solvers.integrators.interface import INCONSISTENT, Hold, IntegrationError
from eqmodels.solvers.marching.compiled import GriddedModel
from eqmodels.symbolic.positivity import is_logarithm, original_name
from eqmodels.symbolic.symbols import Declaration
from eqmodels.symbolic.units import parse_unit

# The guesses, as multiples of each unknown's usual size. Most beds start clean, but zero is a poor
# guess where slopes are infinite or vanish.
_MULTIPLES = (0.0, 1.0, 1e-3, 1e3, -1.0, 1e-7)
_MOST_NAMES = 6
_SLACK = 1e-3  # of its usual size, by which an unknown may seem to be outside its domain


def first_state(
    system: GriddedModel, values: Mapping[str, float], constants: np.ndarray, scales: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """As `Integrator.settle`, with the initial conditions.

    Of several roots of the algebraic equations, one inside the declared domains is taken.
    """
    layout = system.layout
    state = np.zeros((len(scales), constants.shape[1]))
    holds = Hold.START.for_all(layout.unknowns)

    def roots(known: np.ndarray | None) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for guess in _guesses(layout, values):
            state[: layout.unknowns, 0] = guess
            if known is not None:
                carried = layout.owners[layout.owners >= 0]
                state[carried, 0] = known[carried, 0]
            try:
                yield system.integrator.settle(constants, state, holds, scales)
            except IntegrationError as error:
                if str(error) != INCONSISTENT:
                    raise

    if (found := next(roots(None), None)) is None:
        raise IntegrationError(_inconsistency(layout))
    # Newton's method may have strayed while the other unknowns were not yet at their starts.
    has_guess = any(x is not None and x.typical is not None for x in _declarations(layout.program))
    if has_guess or not _is_within_domains(layout, found[0][:, 0], scales):
        others = chain(roots(found[0]), roots(None))
        inside = (x for x in others if _is_within_domains(layout, x[0][:, 0], scales))
        found = next(inside, found)
    settled, change = found
    if not np.isfinite(change).all():
        row = layout.program.equations.rows[layout.row_of[np.argmin(np.isfinite(change))]]
        raise IntegrationError(
            f"{row.label!r} has no finite value in the initial state. Look in it for a division "
            "by zero, or a function outside its domain"
        )
    return settled, change


def _inconsistency(layout: Layout) -> str:
    equations = layout.program.equations
    owners = {row.owner for row in equations.rows}
    labels = [repr(row.label) for row in equations.rows if row.stored is None]
    free = [x for field, x in equations.unknowns.items() if x is not None and field not in owners]
    if not labels:
        return "no values were found that satisfy the initial conditions"
    names = [original_name(x.declaration) for x in free]
    return (
        f"no values of {_listed(names)} were found that satisfy {_listed(labels)} and the "
        "conditions. If there is a root, say where it is with Variable(..., guess=)"
    )


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMES]) + (", ..." if len(names) > _MOST_NAMES else "")


@lru_cache(maxsize=32)
def _declarations(program: Program) -> list[Declaration | None]:
    return [x if x is None else x.declaration for x in program.equations.unknowns.values()]


def _in_si(declared: Declaration, value: float) -> float:
    unit = parse_unit(declared.unit)
    return value * unit.scale + unit.offset


def _guesses(layout: Layout, values: Mapping[str, float]) -> Iterator[np.ndarray]:
    for attempt, multiple in enumerate(_MULTIPLES):
        guess = np.zeros(len(layout.unknown_at))
        for number, declared in enumerate(_declarations(layout.program)):
            if declared is None:
                continue
            if declared.typical is not None and attempt < 2:
                guess[number] = _in_si(declared, declared.typical)
            else:
                guess[number] = _guess(declared, values[scale_name(number)], multiple)
        yield guess[layout.unknown_of]


def _guess(declared: Declaration, size: float, multiple: float) -> float:
    """That multiple of the size, or else a point that is as far inside the domain."""
    distance = size * (abs(multiple) or 1)
    if is_logarithm(declared):
        return math.log(distance)
    if multiple == 0 and 0 in declared.domain:
        return 0.0
    lower, upper = (_in_si(declared, end) for end in (declared.domain.lower, declared.domain.upper))
    if lower < multiple * size < upper:
        return multiple * size
    if math.isfinite(upper - lower):
        return lower + (upper - lower) * distance / (distance + size)
    return lower + distance if math.isfinite(lower) else upper - distance


@lru_cache(maxsize=32)
def _bounds(program: Program) -> list[tuple[int, float, float]]:
    """The number and domain in SI of each unknown that may have a choice of roots."""
    equations, bounds = program.equations, []
    # A balance leaves its unknown no choice, unless it stores a smoothed function of it: what
    # continues `x*log(x)` below zero has roots of its own.
    fixed = set()
    for row, stored in zip(equations.rows, program.stored, strict=True):
        if stored == row.owner or row.owner not in equations.smoother.guarded:
            fixed.add(row.owner)
    for number, (field, variable) in enumerate(equations.unknowns.items()):
        if variable is not None and field not in fixed:
            declared = variable.declaration
            lower, upper = declared.domain.lower, declared.domain.upper
            bounds.append((number, _in_si(declared, lower), _in_si(declared, upper)))
    return bounds


def _is_within_domains(layout: Layout, state: np.ndarray, scales: np.ndarray) -> bool:
    for number, lower, upper in _bounds(layout.program):
        at = layout.unknown_at[number]
        # The middle one, as single nodes may overshoot where the start has a jump.
        value, slack = np.sort(state[at])[len(at) // 2], _SLACK * scales[at[0]]
        if not lower - slack <= value <= upper + slack:
            return False
    return True
