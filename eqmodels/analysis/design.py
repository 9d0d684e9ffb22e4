"""The bed size, flow or service time that meets an effluent limit."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eqmodels.analysis import packing
from eqmodels.analysis.bed import Bed, bed_of, nominal
from eqmodels.analysis.design_doubts import across, unresolved, with_spread_of_runs
from eqmodels.analysis.design_result import Design, curve_of, exact
from eqmodels.analysis.design_search import (
    positive_time,
    require_service,
    solved,
    stated_limit,
    usual_time,
)
from eqmodels.analysis.extrapolation import extrapolations
from eqmodels.analysis.service import Service, service
from eqmodels.data.runs.caveats import announced
from eqmodels.solvers.estimation.fitted.covariance import Interval
from eqmodels.solvers.estimation.objective.settings import fraction
from eqmodels.solvers.estimation.result import Fit
from eqmodels.solvers.estimation.selection.ranking import Ranking
from eqmodels.symbolic.errors import ComputationError, InputError, ParameterError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Series
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import Quantity, parse_unit, stated_deviation
from eqmodels.symbolic.values import flatten, named_quantity

_ABOUT_AS_WELL = 0.05  # of the best model's weight: an AICc within 6 of it
_WIDE = 0.5  # an interval beyond this share of its value is past what linearising can tell


def design(
    source: Fit | Ranking | Model,
    parameters: Mapping[Any, Any] | None = None,
    *,
    limit: Any = "5 %",
    find: str = "service_time",
    service_time: Any = None,
    run: int | str = 0,
    model: Model | None = None,
    level: float = 0.95,
) -> Design:
    """The service time of a bed, or the value of `find` that gives the stated `service_time`.

    Parameters
    ----------
    source : Fit, Ranking or Model
        With a ranking, the intervals span all its models that fit about as well as the best.
    parameters : mapping, optional
        After a fit, the conditions that differ from those of `run`. For a model, all its values.
        The deviation in a value like ``"50 ± 1.5 mg/L"`` enters the intervals.
    limit : quantity or mapping
        A share of the feed, a concentration, or a mapping of those by component. The first to be
        reached ends the service.
    find : str
        `service_time`, `length`, `sorbent_mass`, `diameter`, `flow` or another condition. The bed
        keeps its packing density.
    service_time : quantity, optional
        The time to reach, when something else is to be found.
    run : int or str
        The fit's run whose conditions are the starting point.
    model : Model, optional
        Another model to take the fit's estimates.
    level : float
        Of the intervals, which are for one new bed: they include the variation between beds.

    Returns
    -------
    Design
        Results by name, with notes and warnings.

    Raises
    ------
    ParameterError
        If the model does not depend on a condition that is changed or sought.
    ComputationError
        If the fit did not converge, or the limit is passed from the start or never reached.

    Examples
    --------
    >>> values = {"thomas_rate": "0.4 mL/(mg*min)", "thomas_capacity": "40 mg/g"}
    >>> bed = {"sorbent_mass": "5 g", "flow": "10 mL/min", "feed": "50 ± 1.5 mg/L"}
    >>> time = eq.design(lib.thomas, values | bed, limit="50 %")["service_time"]
    >>> round(time.to("min")), round(time.stderr / time.value, 2)
    (400, 0.03)
    """
    fraction("level", level)
    if (find == "service_time") != (service_time is None):
        raise ParameterError(
            "Give a service_time together with what to find for it, like find='length', or neither."
        )

    def designed(each: Fit | Model) -> Design:
        return _designed(each, parameters, limit, find, service_time, run, model, level)

    if isinstance(source, Ranking):
        return announced(_across_models(source, designed, find))
    return announced(designed(source))


def _across_models(ranking: Ranking, designed: Callable[[Fit], Design], find: str) -> Design:
    weights = ranking.table["weight"]
    if weights.isna().all():  # too few points to tell the models apart
        weights = ranking.table["converged"] * (ranking.table["note"] == "") * 1.0
    designs, failures = {}, {}
    for name in weights.index[weights >= _ABOUT_AS_WELL * weights.max()]:
        try:
            designs[name] = designed(ranking.fits[name])
        except (ComputationError, InputError) as error:
            failures[name] = error
    if not designs:
        raise next(iter(failures.values()))
    found = across(designs, weights.to_dict(), find)
    left_out = [f"{k} fits about as well, but gives no design: {x}" for k, x in failures.items()]
    return replace(found, warnings=(*found.warnings, *left_out))


def _designed(
    source: Fit | Model,
    parameters: Any,
    limit: Any,
    find: str,
    service_time: Any,
    run: int | str,
    model: Model | None,
    level: float,
) -> Design:
    stated = flatten(parameters) if isinstance(parameters, Mapping) else {}
    bed = bed_of(source, nominal(stated) if stated else parameters, find, run, model)
    bed, of_runs = with_spread_of_runs(bed, run)
    if service_time is None:
        time = usual_time(bed)
        served = require_service(service(bed, limit, {}, time), limit)
        moving, per_time = {"service_time": 1.0}, 1 / served.time
        time = Quantity(served.time, time.unit)
    else:
        time = positive_time(service_time)
        bed, served = solved(bed, limit, find, time)
        # The time is held, so its two changes cancel: by the estimates, and by what is found.
        moving, per_time = packing.powers(bed.conditions, find), -1 / served.slope
    # Each uncertain condition counts as one more estimate: its logarithm.
    shares = _relative_deviations(stated, find)
    slopes = [_slope_by(bed, name, limit, time) for name in shares]
    direct = [_results(bed, time, packing.powers(bed.conditions, name)) for name in shares]
    widened = _with_further_estimates(bed, np.array(list(shares.values())))
    gradient = np.append(served.gradient, slopes) * per_time
    results = {}
    for name, (value, power) in _results(bed, time, moving).items():
        own = np.append(np.zeros(len(served.gradient)), [each[name][1] for each in direct])
        if power or own.any():
            results[name] = uncertain(widened, value, value.value * (power * gradient + own), level)
        else:
            results[name] = exact(value)
    caveats = [*bed.caveats, *served.caveats, *extrapolations(bed, served, time.unit)]
    caveats += unresolved(bed, served)
    caveats += _doubts(find, next(x for k, x in results.items() if find in (k, split_name(k)[0])))
    title = f"Design with {bed.model.name}: {find.replace('_', ' ')}"
    notes = (*_notes(bed, served, limit), *of_runs)
    return Design(title, results, _outlet(bed, served, level), notes, tuple(caveats))


def _relative_deviations(stated: Mapping[str, Any], find: str) -> dict[str, float]:
    shares = {}
    for name, given in stated.items():
        if deviation := stated_deviation(given):
            value, unit = named_quantity(name, given)
            size = value + parse_unit(unit).offset / parse_unit(unit).scale  # from true zero
            if not size or name == find:
                raise ParameterError(f"{name} cannot have a deviation: it is 0, or to be found.")
            shares[name] = deviation / abs(size)
    return shares


def _slope_by(bed: Bed, name: str, limit: Any, time: Quantity) -> float:
    """Of the service time by the logarithm of a condition."""
    return service(bed, limit, bed.moving(name), time).slope


def _with_further_estimates(bed: Bed, deviations: np.ndarray) -> Bed:
    if not deviations.size:
        return bed
    evidence = bed.scenario.evidence
    evidence = replace(evidence, covariance=evidence.covariance.extended(deviations))
    return replace(bed, scenario=replace(bed.scenario, evidence=evidence))


def _results(
    bed: Bed, time: Quantity, moving: Mapping[str, float]
) -> dict[str, tuple[Quantity, float]]:
    """Each result, with the power of what was found that it varies as."""
    known = bed.conditions | {"service_time": time}
    shown = [*moving, "service_time", *packing.SIZES, "flow"]
    shown += [name for name in known if split_name(name)[0] == "feed"]
    results = {name: (known[name], moving.get(name, 0.0)) for name in shown if name in known}
    if not time.unit:
        return results
    length, diameter, mass, flow, duration = (
        moving.get(name, 0.0) for name in (*packing.SIZES, "flow", "service_time")
    )
    rate, size = packing.in_si(known, "flow"), length + 2 * diameter
    treated, empty = rate * time.to("s"), packing.volume(known)
    derived = {
        "bed_volume": (empty * 1e3, "L", size),
        "contact_time": (empty / rate / 60, "min", size - flow),
        "superficial_velocity": (rate / packing.area(known) * 3600, "m/h", flow - 2 * diameter),
        "treated_volume": (treated, "m^3", flow + duration),
        "bed_volumes": (treated / empty, "", flow + duration - size),
        "usage_rate": (
            packing.in_si(known, "sorbent_mass") / treated,
            "g/L",
            mass - flow - duration,
        ),
    }
    return results | {
        name: (Quantity(x, unit), power)
        for name, (x, unit, power) in derived.items()
        if not math.isnan(x)
    }


def uncertain(bed: Bed, value: Quantity, gradient: np.ndarray, level: float) -> Interval:
    """A result with this gradient by the estimates. Its interval does not cross zero."""
    if not gradient.size:
        return exact(value)
    found = bed.scenario.evidence.covariance.for_new_bed().interval(
        value.value, gradient, value.unit, level
    )
    return found._replace(lower=max(found.lower, 0.0)) if value.value > 0 else found


def _doubts(name: str, found: Interval) -> list[str]:
    if math.isinf(found.stderr):
        return [f"The data do not determine the {name}: other estimates fit as well and change it."]
    if found.upper > (1 + _WIDE) * found.value:
        return [f"The {name} is uncertain by more than {_WIDE:.0%}, so its interval is rough."]
    return []


def _notes(bed: Bed, served: Service, limit: Any) -> tuple[str, ...]:
    notes = [f"Service ends when the outlet first reaches {stated_limit(limit)}."]
    if any(isinstance(value, Series) for value in bed.scenario.parameters.values()):
        notes.append("The feed follows its series and then stays level; a share is of its peak.")
    if len(bed.model.components) > 1 and (component := split_name(served.output)[1]):
        notes.append(f"{component} reaches its limit first.")
    if bed.fit is not None:
        notes.append("Intervals carry the uncertainty of the estimates, and not the model's error.")
        if bed.scenario.evidence.covariance.of_new_bed is not None:
            notes.append("They are for one new bed, so they include the variation between beds.")
        notes += [f"Of the fit: {text}" for text in bed.fit.warnings]
    return tuple(notes)


def _outlet(bed: Bed, served: Service, level: float) -> pd.DataFrame:
    """The outlet that ends the service, with its band and its limit."""
    if not served.predictors:
        return pd.DataFrame()
    evidence, parts = bed.scenario.evidence, []
    for predictor in served.predictors:
        ((times, time_unit),) = predictor.points.values()
        parts.append(
            np.column_stack([times, *predictor.sample({}, [*evidence.links])[served.output]])
        )
    whole, near = parts
    rows = np.vstack([whole[whole[:, 0] < near[0, 0]], near, whole[whole[:, 0] > near[-1, 0]]])
    rows = rows[rows[:, 0] <= 3 * served.time]
    times, values, slopes = rows[:, 0], rows[:, 1], rows[:, 2:]
    half = evidence.covariance.for_new_bed().half_widths(level, evidence.spread(slopes))
    unit = predictor.units[served.output]
    units = {"time": time_unit} | dict.fromkeys((served.output, "lower", "upper", "limit"), unit)
    return curve_of(units, times, values, values - half, values + half, served.level)
