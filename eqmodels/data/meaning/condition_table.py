"""A table with a row for each run of a campaign: what names the run, and its conditions."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eqmodels.data.formats import cells
from eqmodels.data.formats.grid import Grid, Remarks
from eqmodels.data.formats.source import grids
from eqmodels.data.formats.unit_text import bracketed_unit, measures
from eqmodels.data.options import Options
from eqmodels.data.tables.headers import Header, describe
from eqmodels.data.tables.layout import Table
from eqmodels.data.tables.numbers import read_numbers
from eqmodels.data.tables.selection import folded, key_of
from eqmodels.symbolic.errors import DataError
from eqmodels.symbolic.symbols import join_name

# Columns that hold an option of the reader, and not a condition.
_OPTIONS = ("starts_after", "starts_at", "baseline", "detection_limit")
_SYNONYMS = {"porosity": "bed_porosity", "voidage": "bed_porosity", "void_fraction": "bed_porosity"}
_SYNONYMS |= {"ph": "pH", "particle_size": "particle_diameter", "grain_size": "particle_diameter"}
_SYNONYMS |= {"dp": "particle_diameter", "d_p": "particle_diameter"}
_PLAIN_NUMBERS = ("pH", "bed_porosity", "particle_porosity", "valence")
_ROLES = ("flow", "length", "diameter", "sorbent_mass", "dose", "feed", "initial")
_BY_MEASURE = {"flow": "flow", "mass": "sorbent_mass", "temperature": "temperature"}


@dataclass(frozen=True)
class Row:
    """`labels` are the row's words by header. Some name its run, and others describe it."""

    place: str
    labels: Mapping[str, str]
    parameters: Mapping[str, str]
    options: Mapping[str, str]

    def applied(self, options: Options, is_batch: bool = False) -> Options:
        """The options with this row's, which take precedence."""
        own = dict(self.parameters)
        if is_batch:  # C0 is a column's feed, and a flask's initial concentration
            own = {re.sub("^feed", "initial_concentration", k): x for k, x in own.items()}
        changes: dict[str, Any] = dict(self.options)
        if any(name.startswith("feed") for name in own):
            return replace(options, parameters=options.conditions | own, feed=None, **changes)
        return replace(options, parameters={**options.parameters, **own}, **changes)


def read_rows(source: Any) -> list[Row]:
    """The rows of a file, or of a DataFrame."""
    grid = next((each for each in grids(source, Options()) if each.rows), None)
    lines = (
        [n for n, kinds in grid.kinds.items() if len(kinds.replace(cells.EMPTY, "")) > 1]
        if grid
        else []
    )
    if grid is None or len(lines) < 2:
        raise DataError(
            "The table of conditions needs a header and a row for each run, like "
            "'file, flow (mL/min), mass (g)' above 'a.csv, 9, 5'."
        )
    top, *body = lines
    units: list[str | None] = [None] * len(grid.rows[top])
    if cells.NUMBER not in grid.kinds[body[0]] and any(found := _units(grid, body[0], len(units))):
        units, body = found, body[1:]
    headers = [describe(i, cells.shown(text), units[i]) for i, text in enumerate(grid.rows[top])]
    sides = [describe(0, cells.shown(grid.cell(line, 0))) for line in body]
    down = [each.text for each in sides if _names_a_condition(each)]
    if down and not any(each.unit or _names_a_condition(each) for each in headers):
        raise DataError(
            f"{grid.source} has a row for each condition, such as {down[0]!r}. Transpose it: the "
            "table of conditions needs a row for each run, like 'file, flow (mL/min), mass (g)' "
            "above 'a.csv, 9, 5'."
        )
    numeric = [h.index for h in headers if _is_numeric(grid, h, body)]
    table = Table(grid, headers, body, numeric, [], Remarks())
    columns = [(header, *_column(table, header)) for header in headers if header.text]
    if any(name == "length" and "bed" in h.label.casefold() for h, _, name, _ in columns):
        # Beside the bed's own length, the column's is that of the tube.
        columns = [x for x in columns if x[2] != "length" or "column" not in x[0].label.casefold()]
    names = [name for _, kind, name, _ in columns if kind == "parameters"]
    if twice := [name for name in names if names.count(name) > 1]:
        raise DataError(f"{grid.source} has two columns for {twice[0]}. Rename or remove one.")
    rows = []
    for position, line in enumerate(body):
        parts: dict[str, dict[str, str]] = {"labels": {}, "parameters": {}, "options": {}}
        for _, kind, name, values in columns:
            if values[position]:
                parts[kind][name] = values[position]
        rows.append(Row(f"{grid.source}, {grid.listed([line])}", **parts))
    return rows


def _names_a_condition(header: Header) -> bool:
    """Not a name that a run may have, such as `C0`, `m` or `flow 2`."""
    if header.label.casefold() in ("ph", "temperature", "porosity", "bed porosity"):
        return True
    if header.unit and measures(header.unit) in (*_BY_MEASURE, "length"):
        return not re.search(r"\d", header.label)
    is_plain = header.named and not header.qualifier and (header.unit or len(header.label) > 3)
    return bool(is_plain) and header.role in _ROLES


def _units(grid: Grid, line: int, width: int) -> list[str | None]:
    texts = [cells.shown(grid.cell(line, index)).strip("()[]") for index in range(width)]
    return [bracketed_unit(text) if text else None for text in texts] if not texts[0] else []


def _is_numeric(grid: Grid, header: Header, lines: list[int]) -> bool:
    return any(grid.kinds[line][header.index : header.index + 1] == cells.NUMBER for line in lines)


def _column(table: Table, header: Header) -> tuple[str, str, list[str]]:
    """Whether a column holds labels, options or parameters; its name; and each row's entry."""
    grid, word = table.grid, "_".join(re.findall(r"[^\W_]+", header.label.casefold()))
    texts = [cells.shown(grid.cell(line, header.index)) for line in table.lines]
    if word in _OPTIONS:
        unit = f" {header.unit}" if header.unit else ""
        return "options", word, [x + unit if cells.PLAIN.fullmatch(x) else x for x in texts]
    has_unit = header.unit or any((parts := cells.written(x)) and parts.unit for x in texts)
    word = _SYNONYMS.get(word, word)
    is_condition = has_unit or word in _PLAIN_NUMBERS
    if header.index not in table.numeric or not is_condition:
        if header.index in table.numeric and header.role not in ("", "group", "replicate"):
            raise DataError(
                f"{grid.source}, {header} states no unit. Add it, like 'flow (mL/min)'."
            )
        return (
            "labels",
            header.label,
            [key_of(grid.cell(line, header.index)) for line in table.lines],
        )
    found = read_numbers(table, header.index, table.lines, None)
    if found.unread and not all(
        cells.kind(grid.cell(n, header.index)) == cells.GAP for n in found.unread
    ):
        raise DataError(f"{grid.place(found.unread[0], header.index)} is not a number. Mend it.")
    units = [found.units.get(position, header.unit or "") for position in range(len(texts))]
    pairs = zip(found.values, units, strict=True)
    entries = ["" if np.isnan(value) else f"{value:.15g} {unit}".strip() for value, unit in pairs]
    return (
        "parameters",
        _condition_name(describe(header.index, header.label, max(units) or None), word),
        entries,
    )


def _condition_name(header: Header, word: str) -> str:
    measure = measures(header.unit or "")
    if header.role in ("feed", "initial") or (header.role == "concentration" and header.named):
        is_solute = re.fullmatch(r"[A-Z]\w{0,7}", header.qualifier)
        return join_name("feed", header.qualifier if is_solute else None)
    if word == "particle_diameter" and measure != "length":  # dP is also a pressure drop
        return "dp"
    if header.role in ("length", "diameter", "dose"):
        return header.role
    if measure == "length" and word in ("d", "id", "diameter"):
        return "diameter"
    return _BY_MEASURE.get(measure, word)


def naming_columns(rows: list[Row], names: Collection[str]) -> list[str]:
    """The columns that hold some of these names of files, sheets or groups."""
    known = {folded(name) for name in names}
    headers = dict.fromkeys(header for row in rows for header in row.labels)
    return [h for h in headers if any(folded(row.labels.get(h, "")) in known for row in rows)]


def matching(rows: list[Row], columns: list[str], names: Collection[str]) -> list[Row]:
    """The rows whose entries in the naming `columns` are all among one run's `names`."""
    known = {folded(name) for name in names}
    found = []
    for row in rows:
        keys = {folded(row.labels[column]) for column in columns if column in row.labels}
        if keys and keys <= known:
            found.append(row)
    return found
