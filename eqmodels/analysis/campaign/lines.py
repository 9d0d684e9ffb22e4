"""The two straight lines that papers draw through a campaign: BDST, and van 't Hoff's."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eqmodels.analysis.wording import solute_unit
from eqmodels.data.runs import conditions
from eqmodels.data.runs.column import Floats
from eqmodels.symbolic.errors import UnitError
from eqmodels.symbolic.units import Quantity, convert, parse_quantity

_GAS_CONSTANT = 8.314462618  # J/(mol K)
Constant = tuple[str, float, float, str]  # name, value, standard error, unit


@dataclass(frozen=True, eq=False)
class Line:
    """Points, the least-squares line through them, and the constants that follow."""

    title: str
    runs: tuple[str, ...]
    x: Floats
    y: Floats
    labels: tuple[str, str]
    slope: float
    intercept: float
    constants: tuple[Constant, ...]
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        constants = {
            name: {"value": value, "stderr": error if math.isfinite(error) else None, "unit": unit}
            for name, value, error, unit in self.constants
        }
        points = {"x": self.x.tolist(), "y": self.y.tolist(), "labels": list(self.labels)}
        line = {"slope": self.slope, "intercept": self.intercept, "constants": constants}
        return {
            "title": self.title,
            "runs": list(self.runs),
            **points,
            **line,
            "notes": list(self.notes),
        }


def _regression(x: Floats, y: Floats) -> tuple[float, float, Floats]:
    """The slope, the intercept and their covariance, which two points leave unknown."""
    design = np.column_stack([x, np.ones(len(x))])
    slope, intercept = np.linalg.lstsq(design, y)[0]
    variance = np.sum((y - slope * x - intercept) ** 2) / (len(x) - 2) if len(x) > 2 else math.nan
    return float(slope), float(intercept), variance * np.linalg.inv(design.T @ design)


def service_line(
    title: str,
    times: Mapping[str, Quantity],
    size: str,
    sizes: Sequence[Quantity],
    shared: Mapping[str, Any],
    fraction: float | None,
) -> Line:
    """Breakthrough `times` by run against the bed's `size`, which is its length or sorbent mass.

    This is `lib.bdst`: t = N0 Z/(c0 u) - ln(1/fraction - 1)/(k c0). `shared` are the conditions
    of all the runs.
    """
    time_unit, size_unit = next(iter(times.values())).unit, sizes[0].unit
    x = np.array([each.to(size_unit) for each in sizes])
    y = np.array([each.to(time_unit) for each in times.values()])
    slope, intercept, covariance = _regression(x, y)
    slope_error, intercept_error = np.sqrt(np.diag(covariance))
    words = "depth" if size == "length" else "mass"
    constants = [("slope", slope, slope_error, f"{time_unit}/{size_unit}")]
    constants.append(("intercept", intercept, intercept_error, time_unit))
    notes = ["It rests on two runs, so it has no errors."] if len(x) == 2 else []
    if slope <= 0:
        notes.append(f"The breakthrough time does not rise with the {words}, so nothing follows.")
    elif intercept < 0:
        gradient = np.array([intercept / slope**2, -1 / slope])
        error = math.sqrt(gradient @ covariance @ gradient)
        constants.append((f"critical_{words}", -intercept / slope, error, size_unit))
    else:
        notes.append(
            f"The line does not cross zero at a positive {words}, so it gives no rate constant."
        )
    if slope > 0 and "feed" in shared:
        feed = parse_quantity(shared["feed"])
        solute = solute_unit(feed.unit)
        strength = feed.to(f"{solute}/L")
        if capacity := _capacity(size, size_unit, time_unit, strength, shared):
            factor, per = capacity
            constants.append(("capacity", slope * factor, slope_error * factor, f"{solute}/{per}"))
        if intercept < 0 and fraction and fraction < 0.5:
            rate = -math.log(1 / fraction - 1) / (strength * intercept)
            error = -rate * intercept_error / intercept
            constants.append(("rate_constant", rate, error, f"L/({solute}*{time_unit})"))
    labels = (
        f"{'bed depth' if size == 'length' else 'sorbent mass'} ({size_unit})",
        f"breakthrough time ({time_unit})",
    )
    return Line(title, tuple(times), x, y, labels, slope, intercept, tuple(constants), tuple(notes))


def _capacity(
    size: str, size_unit: str, time_unit: str, feed: float, shared: Mapping[str, Any]
) -> tuple[float, str] | None:
    """What turns the slope into solute per gram, or per litre of bed; and which of those."""
    flow = conditions.number(shared, "flow", f"L/({time_unit})")
    diameter = conditions.number(shared, "diameter", "dm")
    if flow and size == "sorbent_mass":
        return feed * flow / convert(1.0, size_unit, "g"), "g"
    if flow and diameter:
        return feed * flow / (math.pi / 4 * diameter**2 * convert(1.0, size_unit, "dm")), "L"
    return None


def van_t_hoff(
    title: str,
    affinities: Mapping[str, Quantity],
    kelvins: Sequence[float],
    molar_mass: float | None,
) -> Line:
    """ln K against 1/T, with K the Langmuir affinity times the standard 1 mol/L, or 1 bar.

    The enthalpy is the same whatever the affinity's unit, but the entropy and the free energy hold
    only for that dimensionless constant. `molar_mass` is in g/mol.
    """
    unit = next(iter(affinities.values())).unit
    standard = _standard_state(unit, molar_mass)
    factor, state = standard or (1.0, "")
    x = 1 / np.array(kelvins)
    y = np.log([each.to(unit) * factor for each in affinities.values()])
    slope, intercept, covariance = _regression(x, y)
    slope_error, intercept_error = np.sqrt(np.diag(covariance))
    kilo = _GAS_CONSTANT / 1000
    constants = [("enthalpy", -slope * kilo, slope_error * kilo, "kJ/mol")]
    if standard is None:
        note = (
            "The entropy and the free energy need a dimensionless constant, and so the solute's "
            "molar mass. Give it like --parameters 'molar_mass=207.2 g/mol'."
        )
    else:
        note = f"K is the Langmuir affinity times {state}, with activity coefficients of 1."
        constants.append(
            ("entropy", intercept * _GAS_CONSTANT, intercept_error * _GAS_CONSTANT, "J/(mol*K)")
        )
        for kelvin in sorted(set(kelvins)):
            gradient = np.array([1.0, kelvin])
            error = kilo * math.sqrt(gradient @ covariance @ gradient)
            constants.append(
                (f"free_energy@{kelvin:g} K", -kilo * (slope + intercept * kelvin), error, "kJ/mol")
            )
    labels = ("1000/T (1/K)", "ln K" if standard else f"ln (affinity in {unit})")
    return Line(
        title,
        tuple(affinities),
        1000 * x,
        y,
        labels,
        slope / 1000,
        intercept,
        tuple(constants),
        (note,),
    )


def _standard_state(unit: str, molar_mass: float | None) -> tuple[float, str] | None:
    """The factor that makes an affinity in `unit` dimensionless, and the state referred to."""
    for target, size, state in (
        ("L/mol", 1.0, "1 mol/L"),
        ("1/bar", 1.0, "1 bar"),
        ("L/g", molar_mass, "1 mol/L"),
    ):
        try:
            if size:
                return float(convert(1.0, unit, target)) * size, state
        except UnitError:
            continue
    return None
