"""The measures of a breakthrough curve (Chatterjee 2012, eqs. 1.12 to 1.29)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from eqmodels.analysis import curve_shape as shape
from eqmodels.analysis.curve_trace import Trace
from eqmodels.data.runs import conditions
from eqmodels.data.runs.column import Floats
from eqmodels.symbolic.errors import ParameterError
from eqmodels.symbolic.units import Quantity, parse_quantity, parse_unit

Found = dict[str, Quantity | str]
Known = float | str  # a number, or the reason why there is none
_FINISHED = 0.1  # a curve that ends this near its feed has shown the bed's whole capacity
_OVERSHOOT = (0.02, 0.2)  # bounds on the margin by which a peak must clear the feed
_SPARSE = 30  # samples above half the feed


def measure(unit: str, formula: Callable[..., float], *arguments: Known) -> Quantity | str:
    """A formula's value, or the reason why one of its arguments is missing."""
    if reason := next((x for x in arguments if isinstance(x, str)), None):
        return reason
    try:
        return Quantity(formula(*map(float, arguments)), unit)
    except ZeroDivisionError:
        return "it would divide by zero"


def known(value: float | None, needed: str) -> Known:
    return f"needs {needed}" if value is None else value


def litres_of(trace: Trace) -> Known:
    """The volume in one unit of the curve's axis."""
    needed = {"time": "flow", "bed_volumes": "length and diameter"}
    return known(trace.litres(), needed.get(trace.axis, "length, diameter and bed_porosity"))


def positions(trace: Trace, event: str, x: Known) -> Found:
    """When an event occurs, as time, as volume and as bed volumes."""
    litres, bed = litres_of(trace), conditions.bed_volume(trace.parameters)
    found: Found = {
        f"{event}_time": x if isinstance(x, str) else "needs flow and the bed's size",
        f"{event}_volume": measure("L", lambda x, v: x * v, x, litres),
        f"{event}_bed_volumes": measure(
            "", lambda x, v, bed: x * v / bed, x, litres, known(bed, "length and diameter")
        ),
    }
    if trace.axis != "volume":
        found[f"{event}_{trace.axis}"] = measure(trace.x_unit, float, x)
    return found


def loading_measures(
    trace: Trace, thresholds: dict[str, Any], notes: list[str], caveats: list[str]
) -> Found:
    """All that the curve and its conditions determine."""
    feed = trace.feed
    if feed is None or (feed <= 0).any():
        raise ParameterError(
            f"{trace.subject} is measured against its feed, which must be known and above zero "
            "throughout. Give it like {'feed': '10 mg/L'}, or --feed '10 mg/L' on the command "
            "line. For an elution, give eq.measures the loading's measures as after."
        )
    ratio, deficit = trace.c / feed, feed - trace.c
    levels = {name: _levels(trace, feed, name, given) for name, given in thresholds.items()}
    if (levels["breakthrough"] >= levels["saturation"]).all():
        raise ParameterError("The breakthrough threshold must be below the saturation threshold.")
    early, late = (_crossing(trace, name, levels[name], caveats) for name in levels)
    if np.ptp(feed):
        notes.append("The feed varies: thresholds and areas use its value at each time.")
    else:
        caveats += _falling_back(trace, ratio)
    stoichiometric = _stoichiometric(trace, feed, ratio, notes)
    held = {
        name: x if isinstance(x, str) else shape.area(trace.x, deficit, x)
        for name, x in {"breakthrough": early, "saturation": late, "final": trace.x[-1]}.items()
    }
    fed = late if isinstance(late, str) else shape.area(trace.x, feed, late)
    litres = litres_of(trace)
    solute = litres if trace.unit else "needs feed"
    mass = known(conditions.sorbent_mass(trace.parameters), "sorbent_mass")
    length = known(conditions.number(trace.parameters, "length", "cm"), "length")
    found = positions(trace, "breakthrough", early) | positions(trace, "saturation", late)
    found |= positions(trace, "stoichiometric", stoichiometric)
    per_gram = f"{trace.amount}/g"
    for name, amount in held.items():
        found[f"{name}_uptake"] = measure(per_gram, lambda a, v, m: a * v / m, amount, solute, mass)
    at_early, at_late = held["breakthrough"], held["saturation"]
    return found | {
        "retained_mass": measure(trace.amount, lambda a, v: a * v, held["final"], solute),
        "saturation_mass": measure(trace.amount, lambda a, v: a * v, at_late, solute),
        "removal": measure("%", lambda a, b: 100 * a / b, at_late, fed),
        "sorbent_use": measure("%", lambda a, b: 100 * a / b, at_early, at_late),
        "usage_rate": measure("g/L", lambda x, v, m: m / (x * v), early, litres, mass),
        "mass_transfer_zone": measure("cm", lambda b, s, z: z * (1 - b / s), early, late, length),
        "unused_bed_length": _unused_bed(early, stoichiometric, length),
        "contact_time": _contact_time(trace),
        "mean_feed": measure(
            trace.unit, lambda a, x: a / x, fed if trace.unit else "needs feed", late
        ),
        **_overshoot(trace, ratio, deficit, solute, caveats),
    }


def _levels(trace: Trace, feed: Floats, name: str, given: Any) -> Floats:
    """A threshold as a concentration at each point."""
    threshold = parse_quantity(given)
    if parse_unit(threshold.unit).dimension:
        if not trace.unit:
            raise ParameterError(f"{name} = {threshold} needs the feed, as the curve is a ratio.")
        if threshold.value > 0:
            return np.full(len(feed), trace.concentration(threshold))
    elif 0 < threshold.to("") < 1:
        return threshold.to("") * feed
    raise ParameterError(
        f"{name} must be a share of the feed between 0 and 1, like 0.05 or '5 %', or a "
        f"concentration above zero; not {threshold}."
    )


def _crossing(trace: Trace, name: str, level: Floats, caveats: list[str]) -> Known:
    x, y = trace.x[trace.first_sample :], (trace.c / level)[trace.first_sample :]
    crossing = shape.first_rise(x, y, 1.0)
    if trace.detection_limit > level.max() and (crossing is None or name == "breakthrough"):
        reason = f"the {name} threshold is below the detection limit"
    elif crossing is None:
        lone = ", but for scatter" if y.max() >= 1 else ""
        reason = f"{name} was not reached by {trace.at(x[-1])}{lone}"
    elif crossing == x[0]:
        reason = f"{name} came before the first reading, at {trace.at(x[0])}"
    else:
        first = x[np.argmax(y >= 1)]
        if first < 0.9 * crossing:
            caveats.append(
                f"{trace.subject} is above the {name} threshold as early as {trace.at(first)}, "
                f"and falls back. Its trend crosses at {trace.at(crossing)}, which is used."
            )
        return crossing
    caveats.append(f"{trace.subject}: {reason}. Nothing is extrapolated.")
    return reason


def _falling_back(trace: Trace, ratio: Floats) -> list[str]:
    peak, end = shape.despiked(ratio).max(), shape.final_level(trace.x, ratio)
    if peak < 0.5 or end > min(peak, 1) / 3:
        return []
    return [
        f"{trace.subject} rises to {peak:.0%} of the feed and falls back to {end:.0%}, as after a "
        "pulse or a rinse. The measures and the breakthrough formulas assume a steady feed: keep "
        "only the loading's rows, or fit a column model with the feed's course."
    ]


def _stoichiometric(trace: Trace, feed: Floats, ratio: Floats, notes: list[str]) -> Known:
    """When a vertical front would have arrived, holding all that the bed took up."""
    end = shape.final_level(trace.x, ratio)
    if abs(end - 1) > _FINISHED:
        return f"the curve ends at {end:.0%} of the feed"
    if abs(end - 1) > 0.01:
        notes.append(
            f"{trace.subject} ends at {end:.0%} of the feed; the stoichiometric time counts "
            "the area up to there."
        )
    held = shape.area(trace.x, feed - trace.c, trace.x[-1])
    if held <= 0:
        return "the bed released as much as it took up"
    return float(np.interp(held, shape.running_area(trace.x, feed), trace.x))


def _unused_bed(early: Known, stoichiometric: Known, length: Known) -> Quantity | str:
    found = measure("cm", lambda b, s, z: z * (1 - b / s), early, stoichiometric, length)
    if isinstance(found, Quantity) and found.value < 0:
        return "the bed held more at breakthrough than at the end"
    return found


def _contact_time(trace: Trace) -> Quantity | str:
    bed = known(conditions.bed_volume(trace.parameters), "length and diameter")
    flow = known(conditions.number(trace.parameters, "flow", "L/min"), "flow")
    return measure("min", lambda bed, flow: bed / flow, bed, flow)


def _peak(ratio: Floats) -> int | None:
    """The highest point of an overshoot that clears the scatter, if there is one."""
    upper = ratio[np.argmax(ratio >= 0.5) :]
    margin = np.clip(4 * shape.scatter(upper), *_OVERSHOOT)
    smooth = shape.despiked(ratio)
    if smooth[:-1].max() > 1 + margin:
        top = int(np.argmax(smooth))
        return max(range(max(top - 1, 0), min(top + 3, len(ratio))), key=lambda at: ratio[at])
    # Among few samples a true peak is one point wide. Its neighbours tell it from a spike.
    top = int(np.argmax(ratio))
    if len(upper) < _SPARSE and 0 < top < len(ratio) - 1 and ratio[top] > 1 + margin:
        return top if min(ratio[top - 1], ratio[top + 1]) > 1 + _OVERSHOOT[0] else None
    return None


def _overshoot(
    trace: Trace, ratio: Floats, deficit: Floats, litres: Known, caveats: list[str]
) -> Found:
    """The peak above the feed, and the solute that the bed gave back."""
    peak = _peak(ratio)
    if peak is None:
        reason, top = "no overshoot", int(np.argmax(ratio))
        if ratio[top] > 1 + _OVERSHOOT[1]:
            reason += f", but for a reading of {ratio[top]:.3g} at {trace.at(trace.x[top])}"
        return dict.fromkeys(("overshoot", "overshoot_time", "displaced_mass"), reason)
    # The bed holds most where the outlet passes its feed, between two samples.
    passing = shape.first_rise(trace.x, ratio, 1.0) or 0.0
    displaced = shape.area(trace.x, deficit, passing) - shape.area(trace.x, deficit, trace.x[-1])
    caveats.append(
        f"{trace.subject} overshoots to {ratio[peak]:.3g} times the feed. saturation_uptake is "
        "what the bed held before that, and final_uptake what it kept."
    )
    return {
        "overshoot": Quantity(ratio[peak], ""),
        "overshoot_time": positions(trace, "at", trace.x[peak])["at_time"],
        "displaced_mass": measure(trace.amount, lambda v: max(displaced, 0) * v, litres),
    }
