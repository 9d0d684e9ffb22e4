"""The search for the condition with which a bed lasts a stated time."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from eqmodels.analysis.bed import Bed
from eqmodels.analysis.service import Service, service, threshold
from eqmodels.symbolic.errors import ComputationError, ParameterError
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import Quantity, parse_unit
from eqmodels.symbolic.values import named_quantity

_LONGEST_STEP = math.log(10)
_FARTHEST = math.log(1e12)
_ITERATIONS = 60
_TOLERANCE = {False: 1e-9, True: 3e-4}  # of the time; a dynamic model's changes with its grid


def positive_time(given: Any) -> Quantity:
    """A stated service time."""
    time = named_quantity("service_time", given)
    if time.value <= 0 or (time.unit and parse_unit(time.unit).dimension != {"time": 1}):
        raise ParameterError(f"service_time must be a positive time, like '30 day', not {time}.")
    return time


def usual_time(bed: Bed) -> Quantity:
    """Where to start looking for a breakthrough, in the unit of the data."""
    if bed.model.time is None and "service_time" in bed.model.outputs:
        return Quantity(1.0, bed.scenario.evidence.units.get("service_time", "min"))
    horizon = bed.scenario.evidence.horizon
    if horizon is not None:
        return Quantity(horizon[0] / 3, horizon[1])
    return Quantity(
        1.0, "h" if bed.model.time is not None and bed.model.time.declaration.unit else ""
    )


def stated_limit(limit: Any) -> str:
    """A limit in words."""
    if isinstance(limit, Mapping):
        return " or ".join(f"{stated_limit(x)} for {name}" for name, x in limit.items())
    level = threshold(limit)
    return str(level) if level.unit else f"{100 * level.value:g} % of the feed"


def require_service(served: Service, limit: Any) -> Service:
    """Refuse a bed that has no service time."""
    if served.time == 0:
        raise ComputationError(
            f"The outlet is above {stated_limit(limit)} from the start: the bed is shorter than "
            "its critical depth. Enlarge it, or lower the flow."
        )
    if not math.isfinite(served.time):
        raise ComputationError(
            f"The outlet never reaches {stated_limit(limit)}. Is the feed below it?"
        )
    return served


def solved(bed: Bed, limit: Any, find: str, wanted: Quantity) -> tuple[Bed, Service]:
    """Newton's method on the logarithm of the condition, kept within what is bracketed."""
    moving, tolerance = bed.moving(find), _TOLERANCE[bed.model.is_dynamic]
    lengthens = -1.0 if split_name(find)[0] in ("flow", "feed") else 1.0  # until a slope tells
    place, ends = 0.0, {}
    guess = wanted if bed.fit is None or bed.changed else _in_unit(usual_time(bed), wanted)
    for _ in range(_ITERATIONS):
        trial = bed.scaled(find, math.exp(place))
        served = service(trial, limit, moving, guess)
        gap = wanted.value - served.time
        if abs(gap) <= tolerance * wanted.value and served.slope:
            return trial, served
        ends[gap > 0] = place
        step = math.copysign(_LONGEST_STEP, gap * lengthens)
        if served.slope and math.isfinite(served.slope):
            # Times are close to linear in a size, and in the reciprocal of a flow or a feed.
            lengthens = math.copysign(1.0, served.slope)
            change = np.log(np.clip(1 + gap / abs(served.slope), 0.1, 1e3))
            step = lengthens * float(change)
        place, guess = place + step, wanted
        if len(ends) == 2 and not min(ends.values()) < place < max(ends.values()):
            place = sum(ends.values()) / 2
        if abs(place) > _FARTHEST or (len(ends) == 2 and abs(ends[True] - ends[False]) < 1e-13):
            break
    raise ComputationError(
        f"No {find} was found with which the outlet reaches {stated_limit(limit)} after {wanted}. "
        "Check that the feed is above the limit, or find another condition."
    )


def _in_unit(time: Quantity, like: Quantity) -> Quantity:
    return Quantity(time.to(like.unit), like.unit) if time.unit and like.unit else like
