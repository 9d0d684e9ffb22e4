"""From raw readings to concentrations: blanks, dilutions, baselines and each flask's dose."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from eqmodels.data.formats.grid import Remarks
from eqmodels.data.formats.unit_text import measures
from eqmodels.data.meaning.quantities import Extractor, in_unit
from eqmodels.data.meaning.signals import Line, is_reading
from eqmodels.data.options import Options
from eqmodels.data.runs.column import Column, Floats
from eqmodels.data.runs.conditions import number, own_value
from eqmodels.data.runs.gathering import AXES
from eqmodels.data.tables.headers import Header
from eqmodels.data.tables.selection import reference_to
from eqmodels.data.toml_text import as_toml
from eqmodels.symbolic.errors import DataError
from eqmodels.symbolic.symbols import join_name, split_name
from eqmodels.symbolic.units import parse_quantity

Columns = dict[str, Column]
CORRECTIONS = ("blank", "dilution")
LIQUIDS = ("outlet", "relative_outlet", "concentration")
FINAL = re.compile(r"correct|actual|undiluted|\btrue\b|\bnet\b", re.IGNORECASE)  # in a header
_FACTOR = re.compile(r"(?:1 ?(?:[:/+]|in) ?|[x×] ?)?(\d+(?:[.,]\d+)?) ?(?:[x×]|-?fold)?", re.I)


def corrected(
    extractor: Extractor, name: str, column: Column, corrections: Mapping[str, list[Header]]
) -> Column:
    """A column of readings, less each row's blank and then times its dilution factor."""
    if "blank" in corrections:
        (header, *_) = corrections["blank"]
        blank = extractor.column(name, header)[1].to(column.unit)
        if len(stated := np.unique(blank[~np.isnan(blank)])) == 1:
            blank = np.full(len(blank), stated[0])  # written once, for all rows
        column = replace(column, values=column.values - blank)
        _announce(extractor, f"The blank in {header} is subtracted.", header)
    if "dilution" in corrections:
        (header, *_) = corrections["dilution"]
        factors = dilution_factors(extractor, header)
        if (factors != 1).any():
            column = column.scaled(factors, column.unit)
            _announce(extractor, f"The readings are multiplied by the factors in {header}.", header)
    return column


def _announce(extractor: Extractor, text: str, header: Header) -> None:
    """A correction that was guessed is a caveat, since the values may hold it already."""
    if extractor.options.columns:
        extractor.remarks.notes.append(text)
        return
    reference = as_toml([reference_to(extractor.table, header)])
    extractor.remarks.caveats.append(f"{text} If that was done already, set ignore = {reference}.")


def dilution_factors(extractor: Extractor, header: Header) -> Floats:
    """Each row's factor, written like 10, 10x, 1:10 or 1+9. An empty cell is undiluted."""
    grid, factors = extractor.table.grid, []
    for line in extractor.lines:
        text = str(grid.cell(line, header.index))
        if text.casefold() in ("", "-", "none", "neat", "undiluted"):
            text = "1"
        match = _FACTOR.fullmatch(text)
        factor = float(match[1].replace(",", ".")) if match else 0.0
        factor += "+" in text and bool(match)  # 1+9 is one part in ten
        if factor < 1 or re.fullmatch(r"\d+,\d{3}", text):
            reference = as_toml([reference_to(extractor.table, header)])
            raise DataError(
                f"{grid.place(line, header.index)} is not a dilution factor of 1 or more, like 10 "
                f"or 1:10. Mend the cell, or set ignore = {reference}."
            )
        factors.append(factor)
    return np.array(factors)


def without_baseline(
    columns: Columns, options: Options, line: Line | None, remarks: Remarks
) -> Columns:
    """The columns, with the option `baseline` taken off. `line` is the detector's, if any."""
    if options.baseline is None:
        return columns
    signals = [name for name in columns if split_name(name)[0] in LIQUIDS[:2]]
    signals = signals or [name for name in columns if split_name(name)[0] == "concentration"]
    if not signals:
        raise DataError("baseline is taken off an outlet or a concentration, and there is none.")
    for name in signals:
        column, component = columns[name], split_name(name)[1]
        if options.baseline == "first":
            first = _in_order(columns, name)[0]
            if column.censored[first]:
                raise DataError(f"The first {name} is below detection, so it is no baseline.")
            offset = column.values[first]
        elif line and is_reading(options.baseline):
            offset = line.of(options.baseline)
        else:
            option = 'baseline is "first" or a reading'
            offset = in_unit(options.baseline, column.unit, option, options.conditions, component)
        remarks.notes.append(f"A baseline of {offset:.6g} {column.unit} is taken off {name}.")
        column = replace(column, values=column.values - offset)
        if line and not line.unit:  # the feed's reading holds the baseline too
            if offset == 1:
                raise DataError("The baseline equals the feed's reading. Check baseline and feed.")
            column = column.scaled(1 / (1 - offset), "")
        columns = columns | {name: column}
    return columns


def _in_order(columns: Columns, name: str) -> np.ndarray:
    """The rows in which a column has a value, in order of time."""
    column, component = columns[name], split_name(name)[1]
    rows = np.arange(len(column))
    for other, axis in columns.items():
        if split_name(other)[0] in AXES and split_name(other)[1] in (component, None):
            rows = np.argsort(axis.values, kind="stable")
    return rows[~np.isnan(column.values[rows])]


def as_batch_concentrations(columns: Columns, options: Options, source: str) -> Columns:
    """A batch's C/C0 as concentrations, unless units says that it is meant as it stands."""
    for name, column in columns.items():
        base, component = split_name(name)
        if base != "concentration" or measures(column.unit) != "ratio" or base in options.units:
            continue
        initial = own_value(options.conditions, "initial_concentration", component)
        if initial is None:
            raise DataError(
                f"{source} looks like a batch's C/C0. Set initial_concentration in parameters; "
                "or, if it is a column's outlet, set columns like { time = 1, outlet = 2 }."
            )
        value, unit = parse_quantity(initial)
        scale = value * parse_quantity((1, column.unit)).to("")
        columns = columns | {name: column.scaled(scale, unit)}
        spread = join_name("concentration_sd", component)
        columns |= {spread: columns[spread].scaled(scale, unit)} if spread in columns else {}
    return columns


def with_doses(columns: Columns, conditions: Mapping[str, Any], source: str) -> Columns:
    """Flasks at equilibrium, each with its dose from its sorbent's mass and its liquid's volume."""
    names = {split_name(name)[0] for name in columns}
    if "time" in names or not names & {"concentration", "loading"}:
        return columns
    if {"concentration", "loading"} <= names or not names & {
        "sorbent_mass",
        "flask_volume",
        "dose",
    }:
        return columns
    columns, count = dict(columns), len(next(iter(columns.values())))
    if "dose" not in columns:
        mass = _each_flask(columns, "sorbent_mass", number(conditions, "sorbent_mass", "g"), "g")
        volume = _each_flask(columns, "flask_volume", number(conditions, "volume", "L"), "L")
        if mass is None or volume is None:
            needed = 'volume = "50 mL"' if volume is None else 'sorbent_mass = "0.1 g"'
            raise DataError(
                f"{source}: each flask's dose needs its sorbent's mass and its liquid's volume. "
                f"Set parameters = {{ {needed} }}, or whichever is right. If a column holds it, "
                "name that in columns as sorbent_mass or flask_volume, beside "
                "initial_concentration and concentration."
            )
        if np.any(volume <= 0):
            raise DataError(f"{source}: a flask's volume is not above zero. Mend it.")
        columns["dose"] = Column(np.broadcast_to(mass / volume, count), "g/L")
    if "initial_concentration" not in names and "initial_concentration" in conditions:
        value, unit = parse_quantity(conditions["initial_concentration"])
        columns["initial_concentration"] = Column(np.full(count, value), unit)
    return columns


def _each_flask(columns: Columns, name: str, stated: float | None, unit: str) -> Any:
    """A column's values, which are taken out of `columns`, or else the one stated for all."""
    return columns.pop(name).to(unit) if name in columns else stated


def has_feed_sample(extractor: Extractor, columns: Columns) -> bool:
    """Whether the first reading is at the feed's level and falls away at once, with a caveat.

    Laboratories often write the feed itself as the sample of time zero.
    """
    axis = next((columns[name] for name in AXES if name in columns), None)
    outlets = [name for name in columns if split_name(name)[0] in LIQUIDS[:2]]
    if axis is None or not outlets or len(axis) != len(extractor.lines) or len(axis) < 5:
        return False
    if axis.values[0] != 0 or not all(starts_with_feed(columns[n].values) for n in outlets):
        return False
    first = columns[outlets[0]]
    extractor.remarks.caveats.append(
        f"The reading at time zero, on {extractor.table.grid.listed(extractor.lines[:1])}, is "
        f"{f'{first.values[0]:.6g} {first.unit}'.strip()} and falls away at once. It is taken for "
        "a sample of the feed, and left out of the curve."
    )
    return True


def starts_with_feed(values: Floats) -> bool:
    """Whether the first value is near the top, the next near zero, and the curve then rises."""
    if len(values) < 5 or np.isnan(values[:2]).any() or np.isnan(values[2:]).all():
        return False
    first, second, later = values[0], values[1], np.nanmax(values[2:])
    return bool(first > 0.6 * later and second < 0.2 * first < later - second)
