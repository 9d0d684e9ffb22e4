"""The columns that are no part of a run: conditions among them, and those that need a word."""

import re
from collections.abc import Mapping
from typing import Any

from eqmodels.data.formats import cells
from eqmodels.data.formats.grid import Remarks
from eqmodels.data.meaning.spreading import Assignment
from eqmodels.data.options import Options
from eqmodels.data.tables.headers import Header
from eqmodels.data.tables.layout import Table
from eqmodels.data.tables.selection import PASSED_OVER, key_of, reference_to
from eqmodels.data.toml_text import as_toml

_FEW = 6  # a column of up to this many values, repeated, holds a setting and not a measurement
_SETTINGS = ("", "group", "flow", "length", "sorbent_mass", "time", "concentration", "diameter")
_CONDITIONS = ("flow", "length", "diameter", "sorbent_mass", "dose")


def _unread(table: Table, assignment: Assignment) -> list[Header]:
    used = {header.index for headers in assignment.values() for header in headers}
    return [
        header
        for header in table.headers
        if header.index not in used
        and header.role not in (PASSED_OVER, "unit", "flag")
        and (header.text or header.index in table.numeric)
    ]


def _values(table: Table, header: Header, lines: list[int]) -> list[str]:
    distinct = dict.fromkeys(table.grid.cell(line, header.index) for line in lines)
    if len(distinct) > 4 * _FEW:
        return [cells.shown(cell) for cell in distinct]
    return list(dict.fromkeys(key_of(cell) for cell in distinct if cell != ""))


def steady_conditions(
    table: Table, lines: list[int], assignment: Assignment, stated: Mapping[str, Any]
) -> dict[str, str]:
    """Conditions such as the flow, from columns that hold one value throughout the run."""
    found = {}
    for header in _unread(table, assignment):
        name = _condition_name(header, assignment)
        if name is None or name in stated:
            continue
        values = _values(table, header, lines)
        # "1.250" may be a thousand, which only the reading of a whole column could settle.
        written = {cells.shown(table.grid.cell(line, header.index)) for line in lines}
        if len(values) == 1 and cells.PLAIN.fullmatch(values[0]) and not _may_be_grouped(written):
            found[name] = values[0] if name == "pH" else f"{values[0]} {header.unit}"
    return found


def _may_be_grouped(texts: set[str]) -> bool:
    return any(text[-4:-3] == "," and not text.startswith("0") for text in texts)


def _condition_name(header: Header, assignment: Assignment) -> str | None:
    is_batch = not any(name.startswith(("outlet", "relative_outlet")) for name in assignment)
    if re.search(r"(?<![a-z])p[ _]?h(?![a-z])", header.label, re.IGNORECASE):
        return "pH"
    if header.unit is None:
        return None
    if header.role in _CONDITIONS:
        return header.role
    if header.role == "group" and header.unit in ("K", "°C", "degC"):
        return "temperature"
    if is_batch and "time" in assignment and header.role in ("initial", "volume"):
        return "initial_concentration" if header.role == "initial" else "volume"
    return None


def remark_on_unread(
    table: Table, lines: list[int], assignment: Assignment, options: Options, remarks: Remarks
) -> None:
    """Name each column that is not read, with a caveat where it could change the meaning."""
    others = []
    for header in _unread(table, assignment):
        values = _values(table, header, lines)
        if caveat := _doubt(table, header, values, len(lines), assignment):
            reference = reference_to(table, header)
            remarks.caveats.append(f"{caveat} Else set ignore = {as_toml([reference])}.")
        elif len(values) > 1:
            others.append(str(header))
    if others and not options.columns:
        more = f" and {len(others) - 8} more" if len(others) > 8 else ""
        remarks.notes.append(f"Not read: {', '.join(others[:8])}{more}.")


def _doubt(
    table: Table, header: Header, values: list[str], rows: int, assignment: Assignment
) -> str:
    reference = reference_to(table, header)
    if header.role in ("dilution", "blank") and set(values) - {"0", "1"}:
        entry = as_toml({header.role: reference})[2:-2]
        return f"The {header.role} in {header} is not applied. To apply it, add {entry} to columns."
    is_flasks = not any(name.partition("[")[0] == "time" for name in assignment)
    if header.index not in table.numeric or header.role not in _SETTINGS:
        return ""
    if is_flasks and header.role == "sorbent_mass":  # the loading has taken account of it
        return ""
    if header.role == "concentration" and (header.named or "component" in assignment):
        return ""
    if not 1 < len(values) <= min(_FEW, rows / 2) or (header.role == "time" and not is_flasks):
        return ""
    return (
        f"The rows differ in {header}, which takes the values {', '.join(values)}, and are read "
        f"as one run. To take one value, set where = {as_toml({reference: values[0]})}."
    )
