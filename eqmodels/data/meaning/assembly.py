"""The chosen rows and columns of a table, put together as a run."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from eqmodels.data.formats.cells import shown
from eqmodels.data.formats.grid import Remarks
from eqmodels.data.meaning import corrections
from eqmodels.data.meaning.influent import influent_conditions
from eqmodels.data.meaning.quantities import Extractor
from eqmodels.data.meaning.signals import with_feed_read
from eqmodels.data.meaning.spreading import Assignment
from eqmodels.data.meaning.timing import Timing, counts_from_first_row, read_time, time_zero
from eqmodels.data.options import Options
from eqmodels.data.runs.column import Column
from eqmodels.data.runs.conditions import own_value
from eqmodels.data.runs.gathering import AXES
from eqmodels.data.tables.headers import Header
from eqmodels.data.tables.layout import Table
from eqmodels.data.tables.numbers import read_numbers
from eqmodels.data.tables.selection import folded, labels_of, rows_after
from eqmodels.data.tables.special_rows import influent_of
from eqmodels.data.toml_text import as_toml
from eqmodels.symbolic.components import check_components
from eqmodels.symbolic.errors import DataError, suggestion
from eqmodels.symbolic.symbols import join_name, split_name

RESPONSES = ("outlet", "relative_outlet", "loading", "concentration", "breakthrough_time")
Columns = dict[str, Column]


def assemble(
    table: Table, lines: list[int], assignment: Assignment, options: Options, remarks: Remarks
) -> tuple[Columns, dict[str, Any]]:
    """The columns of one run, by name, and its conditions."""
    start, source = None, table.grid.source
    if options.starts_after is not None:
        lines, start = rows_after(table, lines, options, remarks)
    _remark_on_notes(table, start, remarks)
    assignment = dict(assignment)
    divider = assignment.pop("component", [None])[0]
    reader = Extractor(table, lines, options, remarks)
    parts = _by_component(table, lines, divider, options, remarks)
    read = {c: _read(replace(reader, lines=rows), assignment, c) for c, rows in parts}
    timings = [timing for _, found in read.values() for timing in found]
    columns = _joined({c: _named(each, c, options) for c, (each, _) in read.items()}, table)
    zero = time_zero(timings, options, source) if timings else None
    if zero is not None:
        columns = {n: _since(c, zero) if _is_axis(n) else c for n, c in columns.items()}
        if options.starts_after is None and counts_from_first_row(timings[0], options):
            remarks.notes.append("The first row is time zero. Else set starts_at.")
    line = reader.detectors[0] if reader.detectors else None
    conditions = with_feed_read(options.conditions, line) if line else options.conditions
    influent = influent_of(table, options.where, lines)
    for component, _ in parts:
        if rows := [row for row in influent if _names(table, row, divider, component)]:
            found = influent_conditions(replace(reader, lines=rows), assignment, component, zero)
            conditions = conditions | found
    _remark_on_checks(reader, assignment)
    columns = corrections.without_baseline(columns, options, line, remarks)
    columns = corrections.as_batch_concentrations(columns, options, source)
    return corrections.with_doses(columns, conditions, source), conditions


def _names(table: Table, line: int, divider: Header | None, component: str | None) -> bool:
    """Whether a row is of this component."""
    if divider is None or component is None:
        return True
    return folded(shown(table.grid.cell(line, divider.index))) == folded(component)


def _remark_on_checks(reader: Extractor, assignment: Assignment) -> None:
    """Blanks and standards are no samples. What a blank means, only the user knows."""
    table = reader.table
    if not table.check_lines:
        return
    text = f"Left out as blanks or standards: {table.grid.listed(table.check_lines)}."
    measured = [
        h[0] for name, h in assignment.items() if split_name(name)[0] in corrections.LIQUIDS
    ]
    blanks = [n for n in table.check_lines if re.search("bla?n?k", table.grid.text(n), re.I)]
    if reader.options.baseline is not None or not measured or not blanks:
        reader.remarks.notes.append(text)
        return
    values = read_numbers(table, measured[0].index, blanks, reader.options.decimal).values
    samples = read_numbers(table, measured[0].index, reader.lines, reader.options.decimal).values
    if np.nan_to_num(values).max() > 0.5 * np.nan_to_num(samples).max():
        text += " The blank reads as high as the samples, as a control without sorbent does."
    elif np.nan_to_num(values).any():
        reading = f"{np.nanmean(values):.6g} {measured[0].unit or ''}".strip()
        text += f" To subtract the blank, set baseline = {as_toml(reading)}."
    reader.remarks.caveats.append(text)


def _is_axis(name: str) -> bool:
    return split_name(name)[0] in AXES


def _remark_on_notes(table: Table, start: int | None, remarks: Remarks) -> None:
    grid = table.grid
    notes = [line for line in table.note_lines if line != start]
    inside = [line for line in notes if max(table.lines[0], start or 0) < line < table.lines[-1]]
    if outside := sorted(set(notes) - set(inside)):
        remarks.notes.append(f"Notes, and not data: {grid.listed(outside)}.")
    if inside:
        text = as_toml(grid.text(inside[0])[:60])
        hint = "" if start else f" If it marks the start, set starts_after = {text}."
        remarks.caveats.append(f"A note among the data, {text}: {grid.listed(inside)}.{hint}")


def _by_component(
    table: Table, lines: list[int], divider: Header | None, options: Options, remarks: Remarks
) -> list[tuple[str | None, list[int]]]:
    """The rows of each component, in a table that has a column for their names."""
    if divider is None:
        return [(None, lines)]
    labels = labels_of(table, divider)
    listed = {folded(name): name for name in options.components}
    found: dict[str, list[int]] = {}
    for line in lines:
        if not labels[line]:
            raise DataError(f"{table.grid.place(line, divider.index)} names no component.")
        found.setdefault(listed.get(folded(labels[line]), labels[line]), []).append(line)
    wanted = check_components([name for name in options.components or found if name in found])
    if not wanted:
        hint = suggestion(options.components[0], list(found)[:50])
        raise DataError(f"{table.grid.source}: {divider} names none of the components. {hint}")
    if others := [name for name in found if name not in wanted]:
        remarks.notes.append(f"Not among the components, and left out: {', '.join(others[:20])}.")
    return [(name, found[name]) for name in wanted]


def _read(
    extractor: Extractor, assignment: Assignment, component: str | None
) -> tuple[Columns, list[Timing]]:
    """The columns of some rows. Replicates that stand side by side go one below another."""
    read: dict[str, list[Column]] = {}
    timings, renamed = [], {}
    for name, headers in sorted(assignment.items(), key=lambda item: "_sd" in item[0]):
        base, own = split_name(name)
        if base in corrections.CORRECTIONS:
            continue
        if base in AXES:
            timings.append(read_time(extractor, name, headers))
            read[timings[-1].name] = [timings[-1].column]
            continue
        found = [extractor.column(join_name(base, own or component), each) for each in headers]
        if base.removesuffix("_sd") in corrections.LIQUIDS:
            kinds = ("dilution",) if base.endswith("_sd") else corrections.CORRECTIONS
            wanted = {k: x for k in kinds if (x := own_value(assignment, k, own or component))}
            found = [(k, corrections.corrected(extractor, name, x, wanted)) for k, x in found]
        renamed[base] = split_name(found[0][0])[0]
        if base.endswith("_sd") and base[:-3] in renamed:
            renamed[base] = f"{renamed[base[:-3]]}_sd"
        read[join_name(renamed[base], own)] = _numbered(
            extractor, base, [column for _, column in found]
        )
    columns = _stacked(read, extractor.table.grid.source)
    keep = _complete_rows(extractor, columns)
    if corrections.has_feed_sample(extractor, columns):
        keep[0] = False
    return {name: column.take(keep) for name, column in columns.items()}, timings


def _numbered(extractor: Extractor, name: str, columns: list[Column]) -> list[Column]:
    """Measured columns, marked with the replicate that each value belongs to."""
    if name not in RESPONSES:
        return columns
    if len(columns) > 1:
        return [replace(x, replicates=np.full(len(x), n)) for n, x in enumerate(columns, 1)]
    for header in extractor.table.headers:
        if header.role == "replicate":
            labels = labels_of(extractor.table, header)
            _, numbers = np.unique([labels[line] for line in extractor.lines], return_inverse=True)
            return [replace(columns[0], replicates=numbers + 1)] if numbers.any() else columns
    return columns


def _stacked(read: dict[str, list[Column]], source: str) -> Columns:
    count = max(map(len, read.values()))
    if any(len(columns) not in (1, count) for columns in read.values()):
        raise DataError(f"{source}: list the same number of replicates for each quantity.")
    stacked = {}
    for name, columns in read.items():
        first = columns[0]
        if len(columns) < count and name.startswith(("outlet", "relative_outlet", "loading")):
            stacked[name] = first.spread(slice(len(first)), count * len(first))
        else:
            stacked[name] = Column.concatenate(columns * (count // len(columns)))
    return stacked


def _complete_rows(extractor: Extractor, columns: Columns) -> np.ndarray:
    """The rows that have a value and all that it was measured against."""
    grid = extractor.table.grid
    present = {n: ~np.isnan(c.values) for n, c in columns.items() if "_sd" not in n}
    base = {name: split_name(name)[0] for name in present}
    if empty := [name for name, there in present.items() if not there.any()]:
        raise DataError(f"{grid.source} has no values of {empty[0]}. Check columns and where.")
    timed = any(map(_is_axis, present))
    bases = set(base.values())
    kinds = RESPONSES if timed else [n for n in RESPONSES if n in bases][:1]
    responses = [n for n in present if base[n] in kinds]
    sampled = responses + [n for n in present if timed and n not in responses and not _is_axis(n)]
    needed = [present[n] for n in present if n not in sampled and not (timed and "[" in n)]
    complete = np.logical_and.reduce([np.ones_like(present[next(iter(present))]), *needed])
    measured = np.logical_or.reduce([present[n] for n in responses or sampled or present])
    touched = np.logical_or.reduce(list(present.values()))
    lines = np.resize(extractor.lines, len(complete))
    # One of several replicates may be missing without the row being lost.
    lost = set(lines[touched].tolist()) - set(lines[complete & measured].tolist())
    if lost:
        extractor.remarks.caveats.append(
            f"A value or its {'time' if timed else 'argument'} is missing, so there is no "
            f"measurement on {grid.listed(sorted(lost))}."
        )
    if unused := sorted(set(extractor.lines) - set(lines[touched].tolist())):
        extractor.remarks.notes.append(f"Nothing in these columns: {grid.listed(unused)}.")
    if not (complete & measured).any():
        raise DataError(f"{grid.source} has no complete row in these columns. Check columns.")
    return complete & np.logical_or.reduce([present[n] for n in sampled or present])


def _named(columns: Columns, component: str | None, options: Options) -> Columns:
    """The columns, marked with the component that they belong to."""
    if component is not None:
        return {join_name(split_name(name)[0], component): each for name, each in columns.items()}
    if len(options.components) != 1:
        return columns
    own = {*RESPONSES, "initial_concentration"}
    return {
        join_name(name, options.components[0]) if name.removesuffix("_sd") in own else name: each
        for name, each in columns.items()
    }


def _joined(parts: dict[str | None, Columns], table: Table) -> Columns:
    """Components with times are aligned on them by the run; others row by row."""
    columns = {name: column for part in parts.values() for name, column in part.items()}
    if not any(map(_is_axis, columns)) and len({len(each) for each in columns.values()}) > 1:
        raise DataError(
            f"{table.grid.source}: the components have unequal numbers of rows, so they are not "
            "one mixture. Choose one with where."
        )
    return columns


def _since(time: Column, zero: Column) -> Column:
    return Column(time.values - zero.to(time.unit)[0], time.unit)
