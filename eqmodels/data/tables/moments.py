"""Clock times and dates as minutes."""

import datetime
import re
from typing import Any

import numpy as np

from eqmodels.data.formats import cells
from eqmodels.data.formats.cells import CLOCK, DATE, Cell
from eqmodels.data.formats.grid import Grid, Remarks
from eqmodels.data.runs.column import Floats
from eqmodels.symbolic.errors import DataError
from eqmodels.symbolic.units import parse_unit

DAY = 1440.0
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_EPOCH = datetime.date(1899, 12, 30).toordinal()  # a spreadsheet's day zero


def is_serial_date(cell: Cell) -> bool:
    """Whether a number could be a spreadsheet's date, from 1954 to 2119."""
    text = cells.shown(cell).replace(",", ".")
    return bool(cells.PLAIN.fullmatch(text)) and 20_000 < float(text) < 80_000


def clock_minutes(text: str, unit: str | None = None) -> float:
    """`9:30` is hours and minutes, unless the unit says that it is minutes and seconds."""
    match = CLOCK.fullmatch(text)
    if not match:
        raise ValueError(text)
    if text.startswith("-"):
        return -clock_minutes(text[1:], unit)
    first, second, third, fraction, half = match.groups()
    hours = int(first) if not half else int(first) % 12 + 12 * (half.lower() == "p")
    if third:
        return hours * 60 + int(second) + float(third + (fraction or "")) / 60
    if not half and (fraction or (unit and parse_unit(unit).scale <= 60)):
        return int(first) + float(second + (fraction or "")) / 60
    return hours * 60.0 + int(second)


def date_minutes(cell: Cell, order: str) -> float:
    """Minutes since a spreadsheet's day zero."""
    if is_serial_date(cell):
        return float(cells.shown(cell).replace(",", ".")) * DAY
    match = DATE.fullmatch(cells.shown(cell))
    if not match:
        raise ValueError(cell)
    numbers = re.findall(r"\d+", match["date"])
    if name := re.search("[a-z]{3}", match["date"].lower()):
        day, month, year = numbers[0], str(_MONTHS.index(name[0]) + 1), numbers[1]
    elif len(numbers[0]) == 4:
        year, month, day = numbers
    elif order == "day_first":
        day, month, year = numbers
    else:
        month, day, year = numbers
    date = datetime.date(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    zone = re.fullmatch(r"([-+])(\d\d):?(\d\d)", match["zone"] or "")
    offset = int(zone[1] + "1") * (int(zone[2]) * 60 + int(zone[3])) if zone else 0
    return (date.toordinal() - _EPOCH) * DAY + clock_minutes(match["clock"] or "0:00") - offset


def _each(grid: Grid, index: int, lines: list[int], parse: Any) -> Floats:
    minutes = np.full(len(lines), np.nan)
    for position, line in enumerate(lines):
        cell = grid.cell(line, index)
        if re.search(r"\d", cells.shown(cell)) and cells.kind(cell) != cells.GAP:
            try:
                minutes[position] = parse(cell)
            except (ValueError, OverflowError):
                raise DataError(
                    f"{grid.place(line, index)} is not a date or time like the others in its "
                    "column. Mend the cell, or check date_order."
                ) from None
    return minutes


def read_dates(grid: Grid, index: int, lines: list[int], order: str | None) -> tuple[Floats, str]:
    """The dates, and the order of day and month that they were read in."""
    texts = [cells.shown(grid.cell(line, index)) for line in lines]
    if order is None and any(re.match(r"\d\d?\.\d\d?\.", text) for text in texts):
        order = "day_first"  # nobody writes the month first with points
    readings, failures = {}, []
    for each in [order] if order else ["day_first", "month_first"]:
        try:
            readings[each] = _each(grid, index, lines, lambda c, o=each: date_minutes(c, o))
        except DataError as error:
            failures.append(error)
    if not readings:
        raise failures[0]
    chosen, minutes = next(iter(readings.items()))
    shift = np.nan_to_num(minutes - readings.get("month_first", minutes))
    if shift.any() and np.ptp(shift[~np.isnan(minutes)]) > 1:
        raise DataError(
            f"{grid.place(lines[int(np.argmax(abs(shift) > 1))], index)} may have the day or the "
            'month first. Set date_order to "day_first" or "month_first".'
        )
    return minutes, chosen


def read_times_of_day(grid: Grid, index: int, lines: list[int]) -> Floats:
    """Clock times that go with a column of dates."""
    return _each(grid, index, lines, lambda cell: clock_minutes(cells.shown(cell)))


def read_clock(
    grid: Grid, index: int, lines: list[int], unit: str | None, label: str, remarks: Remarks
) -> tuple[Floats, bool]:
    """Times such as 9:30, and whether they are times of day and not times since the start."""
    minutes = _each(grid, index, lines, lambda cell: clock_minutes(cells.shown(cell), unit))
    known = np.flatnonzero(~np.isnan(minutes))
    if not known.size:
        return minutes, False
    earliest = lines[known[np.argmin(minutes[known])]]
    text = cells.shown(grid.cell(earliest, index))
    in_seconds = clock_minutes(text, unit) != clock_minutes(text)
    steps = np.diff(minutes[known])
    says_clock = text[-1].isalpha() or bool(re.search("clock|of day|uhr", label, re.I))
    says_elapsed = bool(re.search("elapsed|contact|run", label, re.I)) or in_seconds
    from_zero = minutes[known[0]] < 60 or np.nanmax(minutes) >= DAY
    if not says_clock and (says_elapsed or from_zero):
        if unit is None and re.fullmatch(r"\d+:\d\d", text):
            raise DataError(
                f"{grid.place(earliest, index)} may be hours:minutes or minutes:seconds. Set "
                'units = { time = "h" } or { time = "min" }.'
            )
        return minutes, False
    if (unclear := (steps < 0) & (steps > -DAY / 2)).any():
        raise DataError(
            f"{grid.place(lines[known[np.argmax(unclear) + 1]], index)} is earlier than the row "
            "above, so its day is unclear. Sort the rows, or add a column of dates and set "
            'columns = { time = ["date", "time"] }.'
        )
    if (steps < 0).any():
        passed = [lines[position] for position in known[1:][steps < 0]]
        remarks.notes.append(f"Midnight passes before {grid.listed(passed)}.")
        minutes[known[1:]] += DAY * np.cumsum(steps < 0)
    return minutes, True
