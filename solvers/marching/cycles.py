"""The cyclic steady state: the state that a cycle of steps ends in when it begins there.

Repeating the cycle finds it too, but as slowly as the slowest part of the bed forgets its start.
Anderson's acceleration reads those slow parts off the last few cycles, and jumps ahead. The
derivatives by parameters obey a linear map of their own, and are found in the same way.
"""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial

import numpy as np

from eqmodels.solvers.discretisation.layout import Layout
from eqmodels.solvers.integrators.interface import Control, IntegrationError
from eqmodels.solvers.marching.march import March

NewCycle = Callable[[], March]
Secant = tuple[np.ndarray, np.ndarray]  # a change of a cycle's start, and the change of its end

_MEMORY = 8  # secants that a jump draws on; older ones mislead more than they help
_MOST_CYCLES = 150
_SLOWEST = 1e-5  # what settles by a smaller share in a cycle cannot be told from what never does


@dataclass(frozen=True)
class _Found:
    layout: Layout
    state: np.ndarray
    secants: list[Secant]


class CyclicStates:
    """Finds them, and remembers those of the latest values.

    An error estimate solves the same values on several grids. Each begins with the state of the
    one before, and so needs only a few cycles.
    """

    def __init__(self) -> None:
        self._values: object = None
        self._found: dict[Hashable, _Found] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return CyclicStates, ()

    def state(
        self,
        plain: NewCycle,
        with_gradients: NewCycle,
        directions: int,
        layout: Layout,
        control: Control,
        values: object,
    ) -> tuple[np.ndarray, float]:
        """The state at the end of a cycle, and the work spent on it."""
        work = 0.0

        def cycle(march: NewCycle, start: np.ndarray | None) -> np.ndarray:
            nonlocal work
            trajectory = march().run(np.empty(0), True, start)
            work += trajectory.work
            if work > control.work:
                raise IntegrationError("its cycles settle too slowly", math.nan, out_of_work=True)
            return trajectory.end_states[-1]

        known = self._found if values == self._values else {}
        self._values, self._found = values, known
        weights, key = (
            _weights(layout, control),
            (layout, control.tolerance, control.scales.tobytes()),
        )
        earlier = [x for x in known.values() if x.layout.program is layout.program]
        if earlier:
            state, secants = _on_grids_of(layout, known.get(key, earlier[-1]), len(weights))
        else:
            state, secants = cycle(plain, None), []
        state, secants = _fixed_point(
            partial(cycle, plain), state, secants, weights, control.tolerance
        )
        known.setdefault(key, _Found(layout, state, secants))
        if not directions:
            return state, work

        def carried(slopes: np.ndarray) -> np.ndarray:
            return cycle(with_gradients, np.hstack([state, slopes]))[:, 1:]

        at_rest = np.zeros((len(state), directions))
        slopes, _ = _fixed_point(carried, at_rest, [], weights, control.tolerance)
        return np.hstack([state, slopes]), work


def _weights(layout: Layout, control: Control) -> np.ndarray:
    """What the balances store decides all else. The ledgers of the mass balance never repeat."""
    counts = ~np.array([row.is_ledger for row in layout.program.equations.rows])[layout.row_of]
    stored = slice(layout.unknowns, 2 * layout.unknowns)
    weights = np.zeros((len(control.scales), 1))
    weights[stored, 0] = counts / control.scales[stored] / math.sqrt(counts.sum())
    return weights


def _on_grids_of(layout: Layout, found: _Found, rows: int) -> tuple[np.ndarray, list[Secant]]:
    """A state, interpolated field by field. Its secants hold only on their own grids."""
    old = found.layout
    if old is layout:
        return found.state, found.secants
    from scipy.interpolate import make_interp_spline  # slow to import, and seldom needed

    equations, moved = layout.program.equations, np.zeros((rows, 1))
    domains = [layout.program.fields.domains[field] for field in equations.unknowns]
    domains += [row.domain for row in equations.rows]
    sources, targets = (
        [*x.unknown_at, *(x.unknowns + at for at in x.row_at)] for x in (old, layout)
    )
    for domain, source, target in zip(domains, sources, targets, strict=True):
        field = found.state[source].reshape(*old.shape(domain), -1)
        for place, axis in enumerate(domain):
            nodes = old.grids[axis].nodes
            spline = make_interp_spline(nodes, field, k=min(3, len(nodes) - 1), axis=place)
            field = spline(layout.grids[axis].nodes)
        moved[target] = field.reshape(len(target), -1)
    return moved, []


def _fixed_point(
    cycle: Callable[[np.ndarray], np.ndarray],
    start: np.ndarray,
    secants: list[Secant],
    weights: np.ndarray,
    tolerance: float,
) -> tuple[np.ndarray, list[Secant]]:
    last: tuple[np.ndarray, np.ndarray] | None = None  # the start and end of the cycle before
    for _ in range(_MOST_CYCLES):
        try:
            end = cycle(start)
        except IntegrationError as error:
            if error.out_of_work or last is None or not secants:
                raise
            start, secants, last = last[1], [], None  # the jump left what the equations allow
            continue
        if last is not None:
            secants = [*secants[-_MEMORY:], (start - last[0], end - last[1])]
        last, gap = (start, end), (end - start) * weights
        start = _jumped(end, gap, secants, weights)
        # One cycle changes a slow part very little, so the jump ahead must be small too.
        change = np.maximum(_norm(gap), _norm((start - end) * weights))
        is_small = (change <= tolerance * np.maximum(1, _norm(end * weights))).all()
        if is_small and (secants or not gap.any()):
            return start, secants
    raise IntegrationError(
        f"no cyclic steady state was found in {_MOST_CYCLES} cycles. There is none if something "
        "builds up from cycle to cycle, such as a total in the equations",
        math.nan,
    )


def _norm(columns: np.ndarray) -> np.ndarray:
    return np.linalg.norm(columns, axis=0)


def _jumped(
    end: np.ndarray, gap: np.ndarray, secants: list[Secant], weights: np.ndarray
) -> np.ndarray:
    """For each column, the end after that change of the start which leaves the least gap."""
    state = end.copy()
    for column in range(end.shape[1] if secants else 0):
        starts, ends = (np.array([x[i][:, column] for x in secants]).T for i in (0, 1))
        damping = _SLOWEST * np.linalg.norm(gap[:, column]) * np.eye(len(secants))
        matrix = np.vstack([(ends - starts) * weights, damping])
        shares = np.linalg.lstsq(matrix, np.append(gap[:, column], np.zeros(len(secants))))[0]
        state[:, column] -= ends @ shares
    return state
