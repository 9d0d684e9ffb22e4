"""The two short methods of scale-up: the bed depth service time line, and the unused bed."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from eqmodels.analysis import packing
from eqmodels.analysis.bed import Bed, bed_of
from eqmodels.analysis.curve import measures
from eqmodels.analysis.curve_measures import Measures
from eqmodels.analysis.curve_trace import traces
from eqmodels.analysis.design import uncertain
from eqmodels.analysis.design_result import Design, curve_of, exact
from eqmodels.analysis.design_search import positive_time, require_service, usual_time
from eqmodels.analysis.extrapolation import extrapolations
from eqmodels.analysis.service import Service, service
from eqmodels.data.runs.caveats import announced
from eqmodels.library.sources import CHATTERJEE, SOETAREDJO
from eqmodels.solvers.estimation.objective.settings import fraction
from eqmodels.solvers.estimation.result import Fit
from eqmodels.symbolic.errors import ComputationError, ModelWarning, ParameterError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import join_name
from eqmodels.symbolic.units import Quantity
from eqmodels.symbolic.values import named_quantity

_DEPTHS = np.array([1.0, 1.5, 2.0])  # of the shortest bed on the line
_DOUBLINGS = 30
_BENT = 0.02


def service_line(
    source: Fit | Model,
    parameters: Mapping[Any, Any] | None = None,
    *,
    limit: Any = "5 %",
    run: int | str = 0,
    model: Model | None = None,
    level: float = 0.95,
) -> Design:
    """The line of service time against bed length, through beds of one to two times the length.

    Parameters
    ----------
    source : Fit or Model
        What predicts the service time.
    parameters : mapping, optional
        A model's values, or changes to a fit's. A new flow or feed acts through the model.
    limit, run, model, level : optional
        As for `design`.

    Returns
    -------
    Design
        The `slope`, `intercept` and `critical_depth`.

    Raises
    ------
    InputError
        If the model does not depend on the bed's size.

    Examples
    --------
    >>> times = {"length": ([10, 20, 30], "cm"), "breakthrough_time": ([99, 262, 419], "min")}
    >>> bed = {"feed": "10 mg/L", "flow": "9 mL/min", "diameter": "1.3 cm"}
    >>> line = eq.service_line(eq.fit(lib.bdst, eq.Run(times, bed)))
    >>> print(round(line["slope"].to("min/cm"), 1))
    16.0
    """
    fraction("level", level)
    bed = bed_of(source, parameters, "length", run, model)
    bed.moving("length")
    bed, first, unit = _serving(bed, limit)
    others = [
        service(bed.scaled("length", x), limit, {}, Quantity(first.time * x, unit))
        for x in _DEPTHS[1:]
    ]
    served = [require_service(each, limit) for each in (first, *others)]
    length, times = bed.conditions["length"], np.array([each.time for each in served])
    table = np.column_stack([times, [each.gradient for each in served]])
    slope, intercept = np.polyfit(length.value * _DEPTHS, table, 1)
    depth = -intercept[0] / slope[0]
    found = {
        "slope": (slope[0], f"{unit}/{length.unit}" if length.unit else unit, slope[1:]),
        "intercept": (intercept[0], unit, intercept[1:]),
        "critical_depth": (depth, length.unit, -(intercept[1:] + depth * slope[1:]) / slope[0]),
    }
    results = {k: uncertain(bed, Quantity(x, own), g, level) for k, (x, own, g) in found.items()}
    caveats = [*bed.caveats, *first.caveats, *extrapolations(bed, first, unit)]
    if abs(times[0] - 2 * times[1] + times[2]) / 2 > _BENT * times[1]:
        caveats.append("The service time is not linear in the length here. Use eq.design instead.")
    ends = np.array([max(depth, 0.0), length.value * _DEPTHS[-1]])
    curve = curve_of({"length": length.unit, "service_time": unit}, ends, slope[0] * (ends - depth))
    note = f"service time = slope × length + intercept, from beds of {length} and up to twice that."
    title = f"Bed depth service time line of {bed.model.name}"
    citation = f"{SOETAREDJO}, eqs. 8, 9 and 19 to 21"
    return announced(Design(title, results, curve, (note,), tuple(caveats), citation))


def _serving(bed: Bed, limit: Any) -> tuple[Bed, Service, str]:
    """The bed, lengthened if it is below its critical depth."""
    guess = usual_time(bed)
    for _ in range(_DOUBLINGS):
        if (served := service(bed, limit, {}, guess)).time:
            break
        bed = bed.scaled("length", 2.0)
    return bed, require_service(served, limit), guess.unit


def unused_bed(
    curve: Any,
    parameters: Mapping[str, Any] | None = None,
    *,
    service_time: Any,
    flow: Any = None,
    limit: Any = "5 %",
    step: int | None = None,
) -> Design:
    """A bed for a service time, from one measured or simulated curve and no model.

    Its length is what a vertical front would pass in that time, plus the tested bed's unused
    length. The feed and the velocity stay as tested.

    Parameters
    ----------
    curve, parameters, step
        The tested curve, as for `measures`.
    service_time : quantity
        How long the new bed must last.
    flow : quantity, optional
        The new flow, which sets the diameter.
    limit : quantity, optional
        The effluent limit: a share of the feed, or a concentration.

    Returns
    -------
    Design
        The new bed's sizes, with no interval.

    Raises
    ------
    InputError
        If the curve is unfinished, or a condition is missing.

    Examples
    --------
    >>> bed = {"feed": "10 mg/L", "flow": "9 mL/min", "sorbent_mass": "5 g", "length": "15 cm"}
    >>> run = eq.Run({"time": ([0, 10, 20], "h"), "relative_outlet": [0, 0, 1]}, bed)
    >>> print(round(eq.unused_bed(run, service_time="100 h")["length"].to("cm"), 1))
    104.5
    """
    time = positive_time(service_time)
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        found = measures(curve, parameters, breakthrough=limit, step=step)
    fed = [t for t in traces(curve, parameters or {}, None, step) if t.feed is None or t.feed.any()]
    lines = [_line(found, trace.component, time.unit) for trace in fed]
    lengths = [time.value * speed + unused.value for speed, unused in lines]
    index = int(np.argmax(lengths))
    trace, (speed, unused) = fed[index], lines[index]
    stated = {k: v for k, v in trace.parameters.items() if k in (*packing.SIZES, "flow")}
    tested = packing.quantities(stated)
    flows = {"flow": named_quantity("flow", flow)} if flow is not None else {}
    wider = packing.in_si(flows, "flow") / packing.in_si(tested, "flow") if flows else 1.0
    if math.isnan(wider):
        raise ParameterError("A new flow needs the tested one. Give it like {'flow': '9 mL/min'}.")
    longer = lengths[index] / tested["length"].to(unused.unit)
    factors = {"length": longer, "diameter": wider**0.5, "sorbent_mass": longer * wider}
    sized = {
        k: Quantity(tested[k].value * x, tested[k].unit) for k, x in factors.items() if k in tested
    }
    sized |= {"unused_bed_length": unused, "service_time": time}
    sized |= flows or {k: x for k, x in tested.items() if k == "flow"}
    notes = ["The front keeps its shape (a constant pattern), at the tested feed and velocity."]
    notes += [f"{trace.component} needs the longest bed."] * (len(fed) > 1)
    caveats = list(found.warnings)
    if longer < 1:
        caveats.append("The bed is shorter than the tested one, so its front may not be developed.")
    if trace.feed is not None and np.ptp(trace.feed) > 0.1 * trace.feed.max():
        caveats.append("The tested feed was not steady, which the unused-bed method assumes.")
    ends = np.array([0.0, 1.25 * time.value])
    line = curve_of(
        {"length": unused.unit, "service_time": time.unit}, ends * speed + unused.value, ends
    )
    results = {name: exact(value) for name, value in sized.items()}
    title, citation = "Design by the length of unused bed", f"{CHATTERJEE}, eq. 1.29"
    return announced(Design(title, results, line, tuple(notes), tuple(caveats), citation))


def required(found: Measures, name: str, component: str | None, purpose: str) -> Quantity:
    """A measure that a method cannot do without."""
    full = found.full_name(join_name(name, component))
    if full is None:
        raise ParameterError(f"{purpose} needs the {name} of one solute's loading curve.")
    if (value := found[full]) is None:
        reason = found.missing[full]
        error = ParameterError if reason.startswith("needs") else ComputationError
        raise error(f"{purpose} needs the {full}, which is missing: {reason}.")
    return value


def _line(found: Measures, component: str | None, time_unit: str) -> tuple[float, Quantity]:
    """The speed of a vertical front, and the unused length."""
    unused, ideal, actual = (
        required(found, name, component, "The unused-bed method")
        for name in ("unused_bed_length", "stoichiometric_time", "breakthrough_time")
    )
    if unused.value <= 0:
        raise ComputationError(
            "The curve breaks through after its stoichiometric time, as a displaced solute's may, "
            "so it has no unused length. Fit a model and use eq.design."
        )
    return unused.value / (ideal.to(time_unit) - actual.to(time_unit)), unused
