"""A detector's signal as a concentration, or as a share of the feed."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from eqmodels.data.formats.unit_text import measures, signal_unit
from eqmodels.data.options import Options
from eqmodels.data.runs.conditions import own_value
from eqmodels.symbolic.errors import DataError
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import Quantity, parse_quantity

_READING = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")


@dataclass(frozen=True)
class Line:
    """`intercept + slope * signal`, from `signal_unit` to `unit`; "" is a share of the feed."""

    slope: float
    intercept: float
    unit: str
    signal_unit: str

    def of(self, given: Any) -> float:
        """What a reading such as `"12 mAU"` stands for."""
        return self.intercept + self.slope * _in_unit(given, self.signal_unit)

    def __str__(self) -> str:
        if not self.unit:
            return f"as a share of the feed's {1 / self.slope:.6g} {self.signal_unit}".strip()
        per = f" per {self.signal_unit}" if self.signal_unit else " per unit of signal"
        offset = f", plus {self.intercept:.4g} {self.unit}" if self.intercept else ""
        return f"as {self.slope:.4g} {self.unit}{per}{offset}"


def is_reading(given: Any) -> bool:
    """Whether a value is in a detector's unit, or in none."""
    if isinstance(given, Quantity):
        given = str(given)
    match = _READING.fullmatch(str(given))
    return match is not None and (not match[2] or signal_unit(match[2]) is not None)


def _in_unit(given: Any, unit: str) -> float:
    match = _READING.fullmatch(str(given))
    if match and not match[2] and not unit:
        return float(match[1])
    own, wanted = signal_unit(match[2]) if match else None, signal_unit(unit or "AU")
    # A column without a unit may be in AU, but nothing says that it is not in mAU.
    if not match or not own or not wanted or own[0] != wanted[0] or (not unit and own != wanted):
        raise DataError(
            f"{str(given)[:40]!r} is not a reading of this detector. Write it like "
            f"{f'600 {unit}'.strip()!r}."
        )
    return float(match[1]) * own[1] / wanted[1]


def detector_line(options: Options, unit: str, component: str | None, source: str) -> Line:
    """From the calibration if there is one, and else from the feed's own reading."""
    if options.calibration:
        return _calibrated(options.calibration, unit)
    feed = own_value(options.conditions, "feed", component)
    if feed is None or not is_reading(feed):
        reading = f"600 {unit}".strip()
        raise DataError(
            f"{source} is a detector's signal. Give the feed's reading, like feed = "
            f'"{reading}", or standards, like calibration = {{ "{reading}" = "10 mg/L" }}.'
        )
    level = _in_unit(feed, unit)
    if not level:
        raise DataError("The feed's reading must not be zero.")
    return Line(1 / level, 0.0, "", unit)


def _calibrated(standards: Mapping[str, Any], unit: str) -> Line:
    """One standard gives a line through zero, and several the least-squares line."""
    readings = np.array([_in_unit(reading, unit) for reading in standards])
    known = [parse_quantity(value) for value in standards.values()]
    target = next((each.unit for each in known if each.unit), "")
    if measures(target) != "concentration":
        raise DataError('calibration gives each reading a concentration, like "10 mg/L".')
    values = np.array([each.to(target) if each.value else 0.0 for each in known])
    if len(readings) == 1:
        readings, values = np.append(readings, 0.0), np.append(values, 0.0)
    if not np.ptp(readings) or not np.ptp(values):
        raise DataError("calibration needs standards that differ, or one that is not zero.")
    slope, intercept = np.polyfit(readings, values, 1)
    is_rounding = abs(intercept) < 1e-12 * np.abs(values).max()
    return Line(float(slope), 0.0 if is_rounding else float(intercept), target, unit)


def with_feed_read(conditions: Mapping[str, Any], line: Line) -> dict[str, Any]:
    """The conditions, with a feed that was given as a reading calibrated, or else used up."""
    found = {}
    for name, value in conditions.items():
        if split_name(name)[0] != "feed" or not is_reading(value):
            found[name] = value
        elif line.unit:
            found[name] = Quantity(line.of(value), line.unit)
    return found
