"""The cyclic steady state: the state that a cycle of steps ends in when it begins there.

Repeating the cycle finds it too, but as slowly as the slowest part of the bed forgets its start.
Anderson's acceleration reads those slow parts off the last few cycles, and jumps ahead. The
derivatives by parameters obey a linear map of their own, and are found in the same way.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from eqmodels.solvers.discretisation.layout import Layout
from eqmodels.solvers.integrators.interface import Control, IntegrationError
from eqmodels.solvers.marching.march import March

NewCycle = Callable[[], March]

_MEMORY = 12  # cycles that an extrapolation draws on
_MOST_CYCLES = 150
_SLOWEST = 1e-5  # what settles by a smaller share in a cycle cannot be told from what never does


def periodic_state(
    plain: NewCycle, with_gradients: NewCycle, directions: int, layout: Layout, control: Control
) -> tuple[np.ndarray, float]:
    """The state at the end of a cycle, and the work spent on it."""
    work = 0.0

    def cycle(march: NewCycle, start: np.ndarray | None) -> np.ndarray:
        nonlocal work
        trajectory = march().run(np.empty(0), True, start)
        work += trajectory.work
        if work > control.work:
            raise IntegrationError("its cycles took too long to settle", math.nan, out_of_work=True)
        return trajectory.end_states[-1]

    # What the balances store decides all else. The ledgers of the mass balance never repeat.
    counts = ~np.array([row.is_ledger for row in layout.program.equations.rows])[layout.row_of]
    stored = slice(layout.unknowns, 2 * layout.unknowns)
    weights = np.zeros((len(control.scales), 1))
    weights[stored, 0] = counts / control.scales[stored] / math.sqrt(counts.sum())
    state = _fixed_point(partial(cycle, plain), cycle(plain, None), weights, control.tolerance)
    if not directions:
        return state, work

    def carried(slopes: np.ndarray) -> np.ndarray:
        return cycle(with_gradients, np.hstack([state, slopes]))[:, 1:]

    at_rest = np.zeros((len(state), directions))
    return np.hstack([state, _fixed_point(carried, at_rest, weights, control.tolerance)]), work


def _fixed_point(
    cycle: Callable[[np.ndarray], np.ndarray],
    state: np.ndarray,
    weights: np.ndarray,
    tolerance: float,
) -> np.ndarray:
    ends: list[np.ndarray] = []
    gaps: list[np.ndarray] = []
    for _ in range(_MOST_CYCLES):
        try:
            end = cycle(state)
        except IntegrationError as error:
            if error.out_of_work or len(ends) < 2:
                raise
            state, ends, gaps = ends[-1], [], []  # the jump left what the equations allow
            continue
        ends, gaps = [*ends[-_MEMORY:], end], [*gaps[-_MEMORY:], (end - state) * weights]
        state = _extrapolated(np.array(ends), np.array(gaps))
        # One cycle changes a slow part very little, so the jump ahead must be small too.
        change = np.maximum(_norm(gaps[-1]), _norm((state - end) * weights))
        is_small = (change <= tolerance * np.maximum(1, _norm(end * weights))).all()
        if is_small and (len(ends) > 1 or not gaps[-1].any()):
            return state
    raise IntegrationError(
        f"no cyclic steady state was found in {_MOST_CYCLES} cycles. There is none if something "
        "builds up from cycle to cycle, such as a total in the equations",
        math.nan,
    )


def _norm(columns: np.ndarray) -> np.ndarray:
    return np.linalg.norm(columns, axis=0)


def _extrapolated(ends: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """For each column, the mixture of the ends whose gap would be least."""
    state = ends[-1].copy()
    for column in range(state.shape[1] if len(ends) > 1 else 0):
        changes = np.diff(gaps[..., column], axis=0).T
        gap = gaps[-1, :, column]
        damping = _SLOWEST * np.linalg.norm(gap) * np.eye(len(ends) - 1)
        padded = np.append(gap, np.zeros(len(damping)))
        shares = np.linalg.lstsq(np.vstack([changes, damping]), padded)[0]
        state[:, column] -= shares @ np.diff(ends[..., column], axis=0)
    return state
