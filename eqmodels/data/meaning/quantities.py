"""A table's column as a named quantity with a unit."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eqmodels.data.formats.grid import Remarks
from eqmodels.data.formats.unit_text import THROUGHPUTS, measures, signal_unit
from eqmodels.data.meaning.codes import apply_codes
from eqmodels.data.meaning.pressures import is_gauge, pressure_problem
from eqmodels.data.meaning.signals import Line, detector_line
from eqmodels.data.options import Options
from eqmodels.data.runs.column import Column
from eqmodels.data.runs.conditions import own_value
from eqmodels.data.tables.header_rows import same_unit
from eqmodels.data.tables.headers import Header
from eqmodels.data.tables.layout import Table
from eqmodels.data.tables.numbers import Numbers, read_numbers, restate
from eqmodels.symbolic.errors import DataError, UnitError
from eqmodels.symbolic.spelling import GAUGE_ADVICE
from eqmodels.symbolic.symbols import join_name, split_name
from eqmodels.symbolic.units import parse_quantity, parse_unit
from eqmodels.symbolic.values import flatten

# The quantities that need a unit: an example of one, and what it may measure.
_EXPECTED = {
    "time": ("min", ("time", "volume", "ratio", *THROUGHPUTS.values())),
    "volume": ("mL", ("volume", *THROUGHPUTS.values())),
    "outlet": ("mg/L", ("concentration", "ratio")),
    "relative_outlet": ("%", ("ratio",)),
    "concentration": ("mg/L", ("concentration", "ratio", "pressure", "other")),
    "initial_concentration": ("mg/L", ("concentration", "ratio", "other")),
    "feed": ("mg/L", ("concentration", "ratio")),
    "loading": ("mg/g", ("loading", "concentration", "ratio", "other")),
    "dose": ("g/L", ("concentration",)),
    "flask_volume": ("mL", ("volume",)),
    "breakthrough_time": ("min", ("time",)),
}
_SCALED = re.compile(r"10 ?\^|[x×*] ?10|10-\d|thousand|\b1,?000 ?(?:s\b|BV|\))", re.IGNORECASE)
_DETECTED = ("outlet", "relative_outlet", "concentration", "feed")


@dataclass(frozen=True)
class Extractor:
    """Reads columns from some rows of a table."""

    table: Table
    lines: list[int]
    options: Options
    remarks: Remarks
    detectors: list[Line] = field(default_factory=list)  # receives the line of each signal read

    def stated_unit(self, name: str) -> str | None:
        """The unit that the options give a quantity."""
        base, units = split_name(name)[0], self.options.units
        other = {"outlet": "relative_outlet", "relative_outlet": "outlet"}.get(base)
        return next((units[key] for key in (name, base, other) if key and key in units), None)

    def column(self, name: str, header: Header) -> tuple[str, Column]:
        """The column, and its name: `outlet` in % is `relative_outlet`, `time` in mL `volume`."""
        grid = self.table.grid
        found = read_numbers(self.table, header.index, self.lines, self.options.decimal)
        if split_name(name)[0] in (*_DETECTED, "loading"):
            apply_codes(found, self.table, header, self.lines)
        unit = self._calibrate(name, header, found)
        if unit is None:
            unit = self._unit(name, header, found)
            restate(found, unit, self.table, header.index, self.lines)
        name = self._renamed(name, header, unit)
        unit = "" if unit in ("1", "-", *THROUGHPUTS) else unit
        if found.unread:
            first = grid.place(found.unread[0], header.index).removeprefix(f"{grid.source}, ")
            where = grid.listed(found.unread)
            self.remarks.caveats.append(f"Not a value, and left as a gap: {where} ({first}).")
        if found.grouped:
            self.remarks.notes.append(
                f"Read as thousands in {header}: {grid.listed(found.grouped)}. Else set decimal."
            )
        self._censor(name, header, found, unit)
        if header.role == "removal" and split_name(name)[0] in _DETECTED:
            found.values = (1 / parse_unit(unit).scale) - found.values
            self.remarks.notes.append(f"The share that remains is taken from {header}.")
        spreads = None if np.isnan(found.spreads).all() else found.spreads
        return name, Column(found.values, unit, spreads, found.censored)

    def _calibrate(self, name: str, header: Header, found: Numbers) -> str | None:
        """Convert a detector's signal, and give its new unit; None for any other column."""
        base, component = split_name(name)
        unit = self.stated_unit(name) or header.unit or next(iter(found.units.values()), "")
        is_bare = not unit and (header.role == "signal" or bool(self.options.calibration))
        if base.removesuffix("_sd") not in _DETECTED or not (is_bare or signal_unit(unit)):
            return None
        line = detector_line(self.options, unit, component, f"{self.table.grid.source}, {header}")
        if base.endswith("_sd"):
            found.values = abs(line.slope) * found.values
            return line.unit
        found.values = line.intercept + line.slope * found.values
        found.spreads = abs(line.slope) * found.spreads
        self.detectors.append(line)
        self.remarks.notes.append(f"The signal in {header} is read {line}.")
        return line.unit

    def _unit(self, name: str, header: Header, found: Numbers) -> str:
        base, stated = split_name(name)[0], self.stated_unit(name)
        source = f"{self.table.grid.source}, {header}"
        unit = header.unit if stated is None else stated
        unit = next(iter(found.units.values()), None) if unit is None else unit
        example, allowed = _EXPECTED.get(base, ("", ()))
        fix = f'Set units = {{ {base} = "{example}" }}, or whichever is right.'
        if base == "concentration":
            self._check_pressure(header, stated)
        if stated is None and _SCALED.search(header.text):
            advice = "Multiply the column out, and take the factor out of its header."
            if example:  # a count, such as of bed volumes, has no unit to carry the factor
                advice += (
                    f' Or set units like {{ {base} = "{example}" }}, to the unit that the numbers '
                    "are in as they stand."
                )
            raise DataError(f"{source} is scaled by a power of ten, which is ambiguous. {advice}")
        if unit is None and (header.role in ("ratio", "removal") or base == "relative_outlet"):
            if (large := found.values > 5).any():
                place = self.table.grid.place(self.lines[int(np.argmax(large))], header.index)
                raise DataError(
                    f'{place} is large for a ratio. Set units = {{ {base} = "%" }} if it is a '
                    f'percentage, or {{ {base} = "1" }} if not.'
                )
            return ""
        if unit is None and allowed and header.role not in THROUGHPUTS.values():
            raise DataError(f"{source} states no unit. {fix}")
        try:
            fits = measures(unit or "") in allowed or not allowed
        except UnitError as error:
            raise UnitError(f"{source}: {error}") from None
        if not fits:
            raise DataError(f"{source} is in {unit!r}, which does not measure {base}. {fix}")
        if None not in (stated, header.unit) and not same_unit(stated, header.unit):
            self.remarks.caveats.append(
                f"units says that the numbers in {header} are in {stated!r}. They are taken so, "
                "and not converted."
            )
        return unit or ""

    def _check_pressure(self, header: Header, stated: str | None) -> None:
        # Beside an initial concentration, P/P0 is the phosphorus that is left in a flask.
        is_batch = any(x.startswith("initial_concentration") for x in self.options.conditions)
        if stated is None and not is_batch and (problem := pressure_problem(header)):
            raise DataError(f"{self.table.grid.source}, {problem}")
        if is_gauge(header):
            self.remarks.caveats.append(
                f"The gauge pressures in {header} are taken as absolute. {GAUGE_ADVICE}"
            )

    def _renamed(self, name: str, header: Header, unit: str) -> str:
        base, component = split_name(name)
        measure = measures(unit)
        if base in ("time", "volume") and measure not in ("time", "ratio"):
            base = measure
        elif base == "time" and header.role in THROUGHPUTS.values():
            base = header.role if self.stated_unit(name) is None else base
        elif base == "outlet" and measure == "ratio":
            base = "relative_outlet"
        return join_name(base, component)

    def _censor(self, name: str, header: Header, found: Numbers, unit: str) -> None:
        """Give each value below detection its limit."""
        grid = self.table.grid
        unstated = found.censored & np.isnan(found.values)
        limit = self._detection_limit(name, unit)
        if limit is not None:
            unstated |= (found.values < limit) & ~found.censored
        elif unstated.any():
            limits = found.values[found.censored & ~unstated]
            positive = found.values[found.values > 0]
            limit = limits.max() if limits.size else positive.min() if positive.size else 0.0
            lines = grid.listed([self.lines[position] for position in np.flatnonzero(unstated)])
            origin = "the limit stated in other rows" if limits.size else "its least value"
            self.remarks.caveats.append(
                f"Not detected in {header}, with no limit stated: {lines}. Taken as below "
                f"{f'{limit:g} {unit}'.strip()}, {origin}; set detection_limit to say better."
            )
        if limit is not None:
            found.values[unstated] = limit
            found.censored |= unstated

    def _detection_limit(self, name: str, unit: str) -> float | None:
        base, component = split_name(name)
        limits = flatten({"limit": self.options.detection_limit})
        given = limits.get(join_name("limit", component), limits.get("limit"))
        if given is None or base not in _DETECTED:
            return None
        return in_unit(given, unit, "detection_limit", self.options.conditions, component)


def in_unit(given: Any, unit: str, option: str, conditions: Any, component: str | None) -> float:
    """A concentration from the options, in a column's unit; for a ratio, over the feed."""
    try:
        quantity = parse_quantity(given)
        feed = own_value(conditions, "feed", component)
        if feed is not None and measures(unit) == "ratio" != measures(quantity.unit):
            return quantity.value / parse_quantity(feed).to(quantity.unit) / parse_unit(unit).scale
        return quantity.to(unit) if quantity.value else 0.0
    except (UnitError, ZeroDivisionError) as error:
        raise UnitError(f"{option}: {error}") from None
