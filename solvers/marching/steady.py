"""The steady state, by pseudo-transient continuation.

Implicit steps grow without limit once little changes, and are then Newton's method for the steady
equations. Unlike Newton's method alone, they end in the state that the initial one leads to, and
they keep the totals of a closed vessel, whose steady equations do not determine those.
"""

import math
from collections.abc import Mapping

import numpy as np

from eqmodels.solvers.integrators.interface import Control, Hold, IntegrationError
from eqmodels.solvers.marching.compiled import GriddedModel
from eqmodels.solvers.marching.first_state import first_state
from eqmodels.solvers.marching.trajectory import Stretch, Trajectory
from eqmodels.symbolic.positivity import original_name

_DECADES = 45  # of time, from that of the first change
_FIRST_MOVE = 1e-2  # of the usual size, in the first of them
# The move over one decade, in tolerances, that is as good as none: if rounding explains it, and
# if it is the third in a row that shrinks. A slow process shows as small moves that grow.
_ROUNDED, _FADED = 1e-1, 1e-3
_STEEPEST_POWER = 0.005  # the least ratio of two moves that is not taken for exponential decay
_NUDGE, _ROUNDING = 1e-6, 1e-15
_LEAST_MOVE = 1e-13
_WORK, _WORK_PER_UNKNOWN = 2e8, 2e7  # far more than a front takes to pass


def steady_trajectory(
    system: GriddedModel,
    values: Mapping[str, float],
    seeds: Mapping[str, np.ndarray],
    directions: int,
    control: Control,
) -> Trajectory:
    """A trajectory whose one sample is the steady state, or `IntegrationError`."""
    layout, n = system.layout, system.layout.unknowns
    constants = np.zeros((1 + len(layout.program.constants), 1 + directions))
    constants[1:, 0], constants[1:, 1:] = system.compiled.constants.evaluate(
        values, seeds, directions
    )
    allowed = min(control.work, _WORK + _WORK_PER_UNKNOWN * n * constants.shape[1])
    state, change = first_state(system, values, constants, control.scales)
    rows = _balance_rows(system)
    speed = abs(change[rows] / _sizes(system, state, control)[:, 0]).max(initial=0)
    duration = _FIRST_MOVE / speed if speed > 0 else 1.0
    lowest, highest = state[:n, 0], state[:n, 0]
    elapsed = work = 0.0
    history: list[float] = []  # of the largest move in each decade
    moves = np.zeros((len(rows), 1))
    calm = 0
    for _ in range(_DECADES):
        own = control._replace(work=allowed - work, all_observed=True)
        try:
            progress = system.integrator.advance(constants, state, duration, np.empty(0), None, own)
        except IntegrationError as error:
            if error.out_of_work and allowed < control.work:
                raise _unsteady(system, moves, "keeps changing, as in an oscillation") from None
            error.elapsed += elapsed
            raise
        moves = abs(progress.state - state)[n + rows] / _sizes(system, progress.state, control)
        state, work, elapsed = progress.state, work + progress.work, elapsed + duration
        lowest, highest = np.minimum(lowest, progress.lowest), np.maximum(highest, progress.highest)
        history.append(move := moves.max(initial=0))
        is_small = move < _ROUNDED * control.tolerance or move < _LEAST_MOVE
        is_rounding = is_small and move <= _rounding(system, constants, state, control, duration)
        calm = calm + 1 if is_rounding else 0
        if calm == 2 or _has_faded(history, control.tolerance):
            break
        duration = 9 * elapsed
    else:
        raise _unsteady(system, moves, "keeps growing or falling")
    state, _ = system.integrator.settle(constants, state, Hold.STORED.for_all(n), control.scales)
    watched = len(layout.observed_of) if control.all_observed else layout.program.principal
    return Trajectory(
        samples=state[None, 2 * n :][:, :watched],
        step_ends=[],
        missed=[],
        lowest=lowest,
        highest=highest,
        stretches=[Stretch(1, np.zeros(len(layout.observed_of)), False)],
        work=work,
        check_times=np.empty(0),
        has_clash=False,
        end_states=[],
    )


def _balance_rows(system: GriddedModel) -> np.ndarray:
    """The rows that store something, apart from ledgers."""
    rows = system.layout.program.equations.rows
    counts = np.array([row.stored is not None and not row.is_ledger for row in rows])
    return np.flatnonzero(counts[system.layout.row_of])


def _sizes(system: GriddedModel, state: np.ndarray, control: Control) -> np.ndarray:
    """What the moves of the stored amounts, and of their derivatives, are measured against."""
    places = system.layout.unknowns + _balance_rows(system)
    values = np.maximum(control.scales[places], abs(state[places, 0]))
    return np.maximum(values[:, None], abs(state[places]))


def _has_faded(history: list[float], tolerance: float) -> bool:
    if len(history) < 3:
        return False
    first, second, third = history[-3:]
    if not first > second > third > 0:
        return False
    # Kinetics of second order end like a power of time, and cannot be followed below the tolerance
    # without overshooting. Their moves shrink by a constant ratio, which tells what is left.
    ratio = third / second
    is_power_law = _STEEPEST_POWER < ratio < 0.7 and 0.7 < ratio / (second / first) < 1.4
    left = third * ratio / (1 - ratio)
    return first < _FADED * tolerance or (is_power_law and left < 3 * tolerance)


def _rounding(
    system: GriddedModel, constants: np.ndarray, state: np.ndarray, control: Control, time: float
) -> float:
    """The most by which rounding can move the state in that time."""
    n, rows = system.layout.unknowns, _balance_rows(system)
    nudged = state[:, :1].copy()
    nudged[n + rows, 0] *= 1 + _NUDGE * np.random.default_rng(0).uniform(-1, 1, len(rows))
    holds = Hold.STORED.for_all(n)
    try:
        _, change = system.integrator.settle(constants[:, :1], nudged, holds, control.scales)
    except IntegrationError:
        return _LEAST_MOVE
    fastest = abs(change[rows] / _sizes(system, state, control)[:, 0]).max(initial=0) / _NUDGE
    return max(_LEAST_MOVE, _ROUNDING * fastest * time)


def _unsteady(system: GriddedModel, moves: np.ndarray, behaviour: str) -> IntegrationError:
    layout = system.layout
    is_gradient = moves[:, 0].max() < _NUDGE * moves.max()
    place = _balance_rows(system)[(moves.max(axis=1) if is_gradient else moves[:, 0]).argmax()]
    equations = layout.program.equations
    variable = equations.unknowns[equations.rows[layout.row_of[place]].owner]
    name = "a state" if variable is None else original_name(variable.declaration)
    subject = f"the gradient of {name}" if is_gradient else name
    return IntegrationError(f"no steady state was found, as {subject} {behaviour}", math.nan)
