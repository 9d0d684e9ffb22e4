"""A run's time: numbers, clock times or dates, counted from its start."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from eqmodels.data.formats import cells
from eqmodels.data.formats.unit_text import measures
from eqmodels.data.formats.workbook import as_cell
from eqmodels.data.meaning.guessing import is_sample_volume, time_form
from eqmodels.data.meaning.quantities import Extractor
from eqmodels.data.options import Options
from eqmodels.data.runs.column import Column
from eqmodels.data.tables import moments
from eqmodels.data.tables.headers import Header
from eqmodels.symbolic.errors import DataError
from eqmodels.symbolic.units import parse_quantity


@dataclass(frozen=True)
class Timing:
    """A column of times. `form` is elapsed, or one whose zero is arbitrary: clock or date."""

    name: str
    column: Column
    form: str = "elapsed"
    date_order: str = "day_first"


def read_time(extractor: Extractor, name: str, headers: list[Header]) -> Timing:
    """One column of times, or a column of dates with one of clock times."""
    table, lines, grid = extractor.table, extractor.lines, extractor.table.grid
    by_form = {time_form(table, header): header for header in headers}
    if len(headers) > 1 and (len(headers) > 2 or by_form.keys() != {"date", "clock"}):
        raise DataError(f"{grid.source}: {name} takes one column, or a date and a clock time.")
    if "date" in by_form:
        index = by_form["date"].index
        minutes, order = moments.read_dates(grid, index, lines, extractor.options.date_order)
        if "clock" in by_form:  # the date is often written only when it changes
            last = np.maximum.accumulate(np.where(np.isnan(minutes), 0, np.arange(len(lines))))
            minutes = minutes[last] // moments.DAY * moments.DAY
            minutes += moments.read_times_of_day(grid, by_form["clock"].index, lines)
        return Timing(name, Column(minutes, "min"), "date", order)
    header = headers[0]
    if "clock" in by_form:
        unit = extractor.stated_unit(name) or header.unit
        unit = unit if unit and measures(unit) == "time" else None
        minutes, of_day = moments.read_clock(
            grid, header.index, lines, unit, header.label, extractor.remarks
        )
        return Timing(name, Column(minutes, "min"), "clock" if of_day else "elapsed")
    if not extractor.options.columns and is_sample_volume(table, header, lines):
        raise DataError(
            f"{grid.source}, {header} seems to hold the size of each sample, and not the volume "
            "that has passed. Add a column with the running total; or, if this is it, set columns "
            f"like {{ volume = {header.index + 1}, outlet = {header.index + 2} }}."
        )
    name, column = extractor.column(name, header)
    if column.censored.any():
        place = grid.place(lines[int(np.argmax(column.censored))], header.index)
        raise DataError(f"{place} is not a time. Mend or empty the cell.")
    of_day = bool(re.search("day fraction|since midnight", header.text, re.IGNORECASE))
    if of_day and column.unit:  # in minutes, as every other clock time is
        column = Column(column.to("min"), "min")
    return Timing(name, column, "clock" if of_day else "elapsed")


def counts_from_first_row(timing: Timing, options: Options) -> bool:
    if options.starts_at is not None:
        return False
    return options.starts_after is not None or timing.form != "elapsed"


def time_zero(timings: list[Timing], options: Options, source: str) -> Column:
    """The one value of time at which the run began."""
    first = timings[0]
    unit = first.column.unit
    known = [t.column.to(unit)[~np.isnan(t.column.values)] for t in timings]
    if counts_from_first_row(first, options):
        return Column([min((times.min() for times in known if times.size), default=0)], unit)
    if options.starts_at is None:
        return Column([0.0], unit)
    try:
        return Column([_stated_start(as_cell(options.starts_at), first)], unit)
    except ValueError:
        examples = {"date": "2026-03-01 09:00", "clock": "09:00", "elapsed": f"5 {unit}"}
        raise DataError(
            f"starts_at = {str(options.starts_at)!r} is not like the times in {source}. Write it "
            f"like {examples[first.form]!r}."
        ) from None


def _stated_start(start: Any, timing: Timing) -> float:
    unit = timing.column.unit
    if timing.form == "date":
        return moments.date_minutes(start, timing.date_order)
    if cells.is_moment(start):
        return parse_quantity((moments.clock_minutes(start), "min")).to(unit)
    return parse_quantity(start).to(unit)
