"""Estimates of the integrator's work, in the units of `Control.work`.

Work is counted and not timed, so that a solve gives up at the same point on every computer. The
weights are rough nanoseconds, and need only be right within a factor of about three.
"""

from eqmodels.solvers.integrators.native.jacobians import Levels
from eqmodels.solvers.integrators.native.tiling import Tiling

_PER_PASS = 500.0  # the step control around it
_PER_COUPLED_UNKNOWN = 30  # in a substitution, each waits for the one before
_LANES_AT_ONCE = 4


def pass_cost(tiling: Tiling, levels: Levels) -> float:
    """One evaluation of the system, and one solve with its factors."""
    cost = _PER_PASS + _PER_COUPLED_UNKNOWN * len(levels.coupled)
    cost += 2 * levels.coupling.pattern.entries
    for transfer in tiling.transfers:
        cost += len(transfer.target_slots) * int(transfer.packed.counts.sum())
    for family, tile in zip(tiling.families, levels.tiles, strict=True):
        per_pack = 4 * family.slots + 1.5 * tile.pattern.entries + family.cost / 4
        cost += family.tiles * tiling.lanes / _LANES_AT_ONCE * per_pack
    return cost


def factoring_cost(tiling: Tiling, levels: Levels) -> float:
    """Assembling and factoring Newton's matrix once."""
    coupling = levels.coupling
    cost = coupling.pattern.multiplications + 8.0 * coupling.pattern.entries
    cost += 2 * sum(len(part.rows) for part in coupling.parts)
    for family, tile in zip(tiling.families, levels.tiles, strict=True):
        terms = sum(len(part.rows) for part in tile.parts)
        per_pack = tile.pattern.multiplications / 2 + 3 * terms + family.cost / 4
        cost += family.tiles * tiling.lanes / _LANES_AT_ONCE * per_pack
    return cost
