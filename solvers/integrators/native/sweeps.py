"""The coupling matrix's factors laid out so that a substitution takes a pack of rows at a time."""

import numpy as np

from eqmodels.solvers.integrators.native.fill import FactorPattern
from eqmodels.solvers.integrators.native.structures import CSweeps


def sweeps(pattern: FactorPattern, lanes: int) -> CSweeps:
    """`Sweeps` in system.h explains the result."""
    rows, columns = pattern.rows_and_columns()
    bands = -(-len(pattern.group_of) // lanes)
    width = max(1, bands * lanes)
    band, lane = np.divmod(rows, lanes)
    stage = np.where(columns < rows, band, 2 * bands - 1 - band)

    # A pack is one column in one stage. The band's own columns sort first, and are always there.
    is_own = columns // lanes == band
    keys = stage * 2 * width + np.where(is_own, 0, width) + columns
    stage_bands = np.concatenate([np.arange(bands), np.arange(bands)[::-1]])
    own_keys = (np.arange(2 * bands) * 2 * width + stage_bands * lanes)[:, None] + np.arange(lanes)
    packs = np.union1d(own_keys, keys[~is_own])

    targets = packs.searchsorted(keys) * lanes + lane
    targets[rows == columns] = len(packs) * lanes
    return CSweeps(
        starts=packs.searchsorted(np.arange(2 * bands + 1) * 2 * width),
        columns=packs % width,
        targets=targets,
        bands=bands,
    )
