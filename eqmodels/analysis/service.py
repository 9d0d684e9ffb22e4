"""How long a bed keeps its outlet below a limit, with exact gradients."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import sympy

from eqmodels.analysis import packing
from eqmodels.analysis.bed import Bed
from eqmodels.solvers.estimation.jobs.quiet import held_warnings
from eqmodels.solvers.estimation.objective import adapting, naming
from eqmodels.solvers.estimation.objective.crossing import crossings, search_times
from eqmodels.solvers.estimation.objective.predictor import Predictor, highest_feed
from eqmodels.solvers.estimation.objective.settings import fraction
from eqmodels.symbolic.errors import (
    ComputationError,
    ModelError,
    ParameterError,
    suggestion,
)
from eqmodels.symbolic.symbols import Parameter, is_time, join_name, split_name
from eqmodels.symbolic.units import Quantity, parse_unit
from eqmodels.symbolic.values import named_quantity

_LONGER = 8.0
_TRIES = 9
_ROUGH = 1e-2
_WINDOW = np.geomspace(0.7, 1.4, 351)
_TIME_ERROR = 1e-3  # the solver's error may move the service time by this share
_FINEST = 1e-6
_SHARE = "breakthrough_fraction"


@dataclass(frozen=True, eq=False)
class Service:
    """`time` is 0 if the limit is passed from the start, and infinite if it is never reached.

    `slope` is by the logarithm of the condition that moves, and `gradient` by the estimates.
    """

    time: float
    slope: float = math.nan
    gradient: np.ndarray = field(default_factory=lambda: np.empty(0))
    output: str = ""
    level: float = math.nan
    predictors: tuple[Predictor, ...] = ()  # of the whole curve, and of the times near the end
    caveats: tuple[str, ...] = ()


def threshold(limit: Any) -> Quantity:
    """A share of the feed as a plain number, or a concentration."""
    given = named_quantity("limit", limit)
    if not parse_unit(given.unit).dimension:
        return Quantity(fraction("A limit without a unit", given.to(""), "'5 %'"))
    if given.value <= 0:
        raise ParameterError(f"The limit must be positive, not {given}.")
    return given


def service(bed: Bed, limit: Any, moving: Mapping[str, float], guess: Quantity) -> Service:
    """In the unit of `guess`. Caveats are kept, since a search passes through beds it rejects."""
    with held_warnings() as caught:
        work = _from_formula if "service_time" in bed.model.outputs else _from_curve
        found = work(bed, limit, moving, guess)
    return replace(found, caveats=tuple(caught))


def _numbers(bed: Bed) -> dict[str, Any]:
    return {k: v for k, v in bed.scenario.parameters.items() if not adapting.is_formula(v)}


def _targets(bed: Bed, limit: Any) -> dict[str, Quantity]:
    """The limit by output. A single limit holds for every component that is fed."""
    model = bed.model
    if not isinstance(limit, Mapping):
        fed = [c for c in model.components if highest_feed(f"x[{c}]", _numbers(bed), ()).value]
        limit = dict.fromkeys(fed or model.components, limit) or {None: limit}
    targets = {}
    for component, given in limit.items():
        if component is not None and component not in model.components:
            hint = suggestion(str(component), model.components)
            raise ParameterError(f"The limit names no component of {model.name}. {hint}")
        level = threshold(given)
        output = join_name("outlet" if level.unit else "relative_outlet", component)
        if naming.is_unitless(model) and naming.output_for(model, output) is None:
            output = next(iter(model.outputs))
        targets[naming.require_output(model, output)] = level
    if not targets:
        raise ParameterError("Give a limit for at least one component, like {'Pb': '10 ug/L'}.")
    return targets


def _from_curve(bed: Bed, limit: Any, moving: Mapping[str, float], guess: Quantity) -> Service:
    model, targets = bed.model, _targets(bed, limit)
    if len(model.independent) != 1:
        raise ModelError(f"{model.name} is not a function of time alone, so it has no service.")
    (argument,), units = model.independent, {name: x.unit for name, x in targets.items()}
    if not (is_time(argument) or naming.is_unitless(model)):
        raise ModelError(f"{model.name} is a function of {argument}, and not of time.")

    def sampled(times: np.ndarray) -> Predictor:
        points = {argument.declaration.name: (times, guess.unit)}
        rough = Predictor(model, _numbers(bed), points, units).refined({}, _ROUGH)
        peaks = {name: x.max() for name, (x, _) in rough.sample({}).items()}
        shares = [x.value / peaks[name] for name, x in targets.items() if peaks[name] > x.value]
        return _at_least(rough, min(shares, default=1) / 5)  # lest a ripple cross a low limit

    horizon = 1.5 * guess.value
    for _ in range(_TRIES):
        times = search_times(horizon, guess.unit, ())[:: 4 if model.is_dynamic else 1]
        with held_warnings():  # of other times
            overview = sampled(times)
        first = _first_time(overview, targets)
        if first == 0 or horizon / 20 < first < math.inf:
            break
        horizon = min(3 * first, _LONGER * horizon)
    if not 0 < first < math.inf:
        return Service(first)
    # The solver meets its accuracy at the times asked for, so ask only for those that matter.
    for _ in range(_TRIES):
        times = first * _WINDOW
        near = _sharpened(sampled(times), targets)
        first = _first_time(near, targets)
        if times[0] < first < math.inf:
            return replace(_crossing(bed, near, targets, moving), predictors=(overview, near))
        first = times[0] * 0.8 if first == times[0] else times[-1] * 1.25
    raise ComputationError(
        f"The outlet stays within the solver's error of the limit, {min(targets.values())}, so "
        "the service time is not determined."
    )


def _first_time(predictor: Predictor, targets: Mapping[str, Quantity]) -> float:
    """Of the sampled times, the first at which any limit is reached; or infinity."""
    ((times, _),), samples = predictor.points.values(), predictor.sample({})
    reached = np.any([samples[name][0] >= x.value for name, x in targets.items()], axis=0)
    return float(times[reached.argmax()]) if reached.any() else math.inf


def _sharpened(predictor: Predictor, targets: Mapping[str, Quantity]) -> Predictor:
    """At the accuracy that the crossing needs: little on a steep front, much at a curve's foot."""
    ((times, _),), needed = predictor.points.values(), predictor.accuracy
    for name, (outlet, _) in predictor.sample({}).items():
        if after := int((outlet >= targets[name].value).argmax()):
            rise = (outlet[after] - outlet[after - 1]) / (times[after] - times[after - 1])
            needed = min(needed, _TIME_ERROR * times[after] * rise / outlet.max())
    return _at_least(predictor, needed)


def _at_least(predictor: Predictor, needed: float) -> Predictor:
    """Refined to about that accuracy, unless it is close already."""
    if needed > predictor.accuracy / 2:
        return predictor
    return predictor.refined({}, max(float(f"{needed:.0e}"), _FINEST))


def _crossing(
    bed: Bed, predictor: Predictor, targets: Mapping[str, Quantity], moving: Mapping[str, float]
) -> Service:
    evidence, powers = bed.scenario.evidence, _by_full_name(predictor, moving)
    levels = {name: np.array([x.value]) for name, x in targets.items()}
    found = crossings(predictor, {}, [*evidence.links, *powers], levels)
    output = min(found, key=lambda name: found[name][0][0])
    predictor.warn_outside_ranges({})
    served = _served(bed, predictor, powers, *found[output])
    return replace(served, output=output, level=targets[output].value)


def _by_full_name(predictor: Predictor, moving: Mapping[str, float]) -> dict[str, float]:
    named = predictor.model.named
    return {x.declaration.name: power for name, power in moving.items() for x in named(name)}


def _served(
    bed: Bed, predictor: Predictor, powers: Mapping[str, float], times: Any, slopes: np.ndarray
) -> Service:
    """From slopes by the estimates and then by what moves."""
    evidence, sizes = bed.scenario.evidence, predictor.sizes()
    count = len(evidence.links)
    slope = slopes[0, count:] @ np.array([power * sizes[k] for k, power in powers.items()])
    return Service(float(times[0]), float(slope), evidence.spread(slopes[:, :count])[0])


def _from_formula(bed: Bed, limit: Any, moving: Mapping[str, float], guess: Quantity) -> Service:
    """A model that gives the service time itself, with the limit as `breakthrough_fraction`."""
    arguments = [x.declaration for x in bed.model.independent]
    held: dict[str, sympy.Expr] = {d.name: Parameter(d.name, d.unit) for d in arguments}
    model, values = bed.model.substitute(held).replace(independent=()), _numbers(bed)
    if _SHARE not in model or isinstance(limit, Mapping):
        raise ModelError(f"{model.name} needs a parameter {_SHARE}, and a single limit.")
    level, moving = threshold(limit), dict(moving)
    values[_SHARE] = share_of_feed(level, packing.quantities(values))
    if level.unit and "feed" in moving:
        moving[_SHARE] = -moving["feed"]
    predictor = Predictor(model, values, {}, {"service_time": guess.unit})
    powers = _by_full_name(predictor, moving)
    samples = predictor.sample({}, [*bed.scenario.evidence.links, *powers])
    served = _served(bed, predictor, powers, *samples["service_time"])
    return served if served.time > 0 else Service(0.0)


def share_of_feed(level: Quantity, conditions: packing.Conditions) -> float:
    """A threshold as a share of the only feed."""
    feeds = [x for name, x in conditions.items() if split_name(name)[0] == "feed"]
    if level.unit and (len(feeds) != 1 or feeds[0].value <= 0):
        raise ParameterError("A limit with a unit needs one steady feed, like '10 mg/L'.")
    share = level.to(feeds[0].unit) / feeds[0].value if level.unit else level.value
    if share >= 1:
        raise ParameterError(f"The feed is within the limit of {level} already.")
    return share
