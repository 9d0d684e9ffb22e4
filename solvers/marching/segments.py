"""Cutting a step into segments of time, in each of which nothing breaks.

A moment is an array: a time, and then its derivative in each direction.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from eqmodels.solvers.discretisation.clock import SEGMENT_START
from eqmodels.solvers.discretisation.locating import Along
from eqmodels.solvers.integrators.portable.functions import BUILDING
from eqmodels.solvers.marching.partition import Given, move_apart, with_derivatives
from eqmodels.solvers.marching.schedule import SAME_MOMENT


@dataclass(frozen=True)
class Stop:
    """A moment at which the integrator stops and starts afresh."""

    moment: np.ndarray
    switch: float | None = None  # the exact time, if the equations switch here
    is_cut: bool = False  # whether it parts a narrow pulse
    has_clash: bool = False  # whether two breaks meet here that a gradient parts


def stops(
    start: np.ndarray,
    end: np.ndarray,
    knots: list[float],
    along: Along | None,
    given: Callable[[float, float], Given],
) -> list[Stop]:
    """From `start` to `end`, both included: at the `knots` of series, and where formulas break.

    `given(start, middle)` has the values in a segment.
    """
    directions = len(start) - 1
    inner = sorted(knot for knot in set(knots) if start[0] < knot < end[0])
    found = [Stop(np.append(knot, np.zeros(directions))) for knot in inner]
    if along and end[0] > start[0]:
        follows_series = SEGMENT_START.name in along.names
        for early, late in pairwise([start[0], *(inner if follows_series else ()), end[0]]):
            values, seeds = given(early, (early + late) / 2)
            with BUILDING:
                breaks = along.locate(early, late, values)
            for each in breaks:
                moment = with_derivatives(each, seeds, directions)
                moment[0] = np.clip(moment[0], early, late)
                found.append(Stop(moment, None if each.is_cut else each.place, each.is_cut))
    merged = [Stop(start)]
    for stop in sorted(found, key=lambda stop: stop.moment[0]):
        if _coincide(merged[-1], stop):
            merged[-1] = _joined(merged[-1], stop)
        else:
            merged.append(stop)
    if len(merged) > 1 and _coincide(merged[-1], Stop(end)):
        return [*merged[:-1], _joined(Stop(end), merged[-1])]
    return [*merged, Stop(end)]


def _coincide(earlier: Stop, later: Stop) -> bool:
    return bool(later.moment[0] - earlier.moment[0] <= SAME_MOMENT * later.moment[0])


def _joined(kept: Stop, other: Stop) -> Stop:
    return replace(
        kept,
        switch=other.switch if kept.switch is None else kept.switch,
        is_cut=kept.is_cut or other.is_cut,
        has_clash=kept.has_clash or move_apart(kept.moment, other.moment, kept.moment[0] + 1e-6),
    )
