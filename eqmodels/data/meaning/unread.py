"""The columns that are no part of a run: conditions among them, and those that need a word."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from eqmodels.data.formats import cells
from eqmodels.data.formats.grid import Remarks
from eqmodels.data.meaning.corrections import FINAL
from eqmodels.data.meaning.spreading import Assignment
from eqmodels.data.options import Options
from eqmodels.data.tables.headers import Header
from eqmodels.data.tables.layout import Table
from eqmodels.data.tables.selection import PASSED_OVER, key_of, labels_of, reference_to
from eqmodels.data.toml_text import as_toml

_FEW = 6  # a column of up to this many values, repeated, holds a setting and not a measurement
_SETTINGS = ("", "group", "flow", "length", "sorbent_mass", "time", "concentration", "diameter")
_CONDITIONS = ("flow", "length", "diameter", "sorbent_mass", "dose")
_STEADY = 0.15  # the range of a measured flow, as a share of its highest, that counts as steady
_DILUTED = re.compile(r"\bdilut(?:ed|ion)\b|\bdil\b", re.IGNORECASE)
_DOUBTED = re.compile(r"\b(?:reject|invalid|outlier|exclude|discard|suspect)", re.IGNORECASE)
_UNLOADING = re.compile(r"\b(?:elut|desor[bp]|regenerat|rins|(?:back)?wash|strip|flush)", re.I)
_CONTROL = re.compile(r"\bcontrols?\b|\b(?:no|without) (?:ad)?sorbent", re.IGNORECASE)
_MOISTURE = re.compile(r"moisture|water content|dry matter", re.IGNORECASE)
_MADE_UP = re.compile(r"aliquot|made up|diluent|diluted to", re.IGNORECASE)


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
    remarks.caveats += _telling_words(table, lines, assignment)
    remarks.caveats += _unloading(table, lines, assignment, options)
    for header in _unread(table, assignment):
        values = _values(table, header, lines)
        if caveat := _doubt(table, header, values, len(lines), assignment):
            reference = reference_to(table, header)
            remarks.caveats.append(f"{caveat} Else set ignore = {as_toml([reference])}.")
        elif len(values) > 1 or _is_sparse(table, header, lines):
            others.append(str(header))
    if others and not options.columns:
        more = f" and {len(others) - 8} more" if len(others) > 8 else ""
        remarks.notes.append(f"Not read: {', '.join(others[:8])}{more}.")


def _is_sparse(table: Table, header: Header, lines: list[int]) -> bool:
    """Whether it has text in only some rows, as a column of remarks does."""
    filled = {table.grid.cell(line, header.index) != "" for line in lines}
    return header.index not in table.numeric and len(filled) > 1


def _telling_words(table: Table, lines: list[int], assignment: Assignment) -> Iterator[str]:
    """Titles and remarks that say a reading is diluted, or not to be trusted."""
    grid = table.grid
    is_undone = any(name.startswith("dilution") for name in assignment)
    if not is_undone and not _is_final(assignment):
        for header in (header for each in assignment.values() for header in each):
            if _DILUTED.search(header.text):
                yield (
                    f"A dilution is mentioned in {header}, and is not applied. If the readings "
                    "need it, add a column called dilution."
                )
        titles = [line for line in table.title_lines if _DILUTED.search(grid.text(line))]
        if titles:
            yield (
                f"A dilution is mentioned on {grid.listed(titles)}, and is not applied. If the "
                "readings need it, add a column called dilution."
            )
    flags = [header for header in table.headers if header.role == "flag"]
    for header in (*_unread(table, assignment), *flags):
        if header.index in table.numeric or header.role == "dilution":
            continue
        texts = {line: cells.shown(grid.cell(line, header.index)) for line in lines}
        telling = [
            line
            for line, text in texts.items()
            if _DOUBTED.search(text)
            or (header.role == "flag" and text == "R")
            or (_DILUTED.search(text) and not is_undone)
        ]
        if telling:
            yield (
                f"A remark in {header}, {as_toml(texts[telling[0]][:60])}, is not acted on: "
                f"{grid.listed(telling)}. Correct or delete those readings. Else set ignore = "
                f"{as_toml([reference_to(table, header)])}."
            )


def _unloading(
    table: Table, lines: list[int], assignment: Assignment, options: Options
) -> Iterator[str]:
    """Rows of elution or desorption, which would be fitted as if the sorbent were still loading."""
    grid = table.grid
    for header in _unread(table, assignment):
        if header.index in table.numeric or options.steps:
            continue
        labels = labels_of(table, header)
        rows = [line for line in lines if _UNLOADING.search(labels[line])]
        if rows and rows[0] != lines[0]:
            yield (
                f"{as_toml(labels[rows[0]][:60])} in {header} marks another step, which is read "
                f"as part of the same curve. To stop before it, set last_row = {rows[0] - 1}. "
                f"Else set ignore = {as_toml([reference_to(table, header)])}."
            )
    for header in assignment.get("concentration", [])[:1]:
        keys = [key_of(grid.cell(line, header.index)) for line in lines]
        if header.role != "pressure" or not all(map(cells.PLAIN.fullmatch, keys)):
            continue
        pressures = [float(key) for key in keys]
        top = pressures.index(max(pressures))
        up, down = pressures[: top + 1], pressures[top:]
        if min(len(up), len(down)) > 2 and up == sorted(up) and down == sorted(set(down))[::-1]:
            yield (
                "The pressure rises and then falls, and both branches are read as one isotherm. "
                f"For adsorption alone, set last_row = {lines[top]}."
            )


def _is_final(assignment: Assignment) -> bool:
    """Whether a header says that the values read are corrected already."""
    return any(FINAL.search(header.text) for each in assignment.values() for header in each)


def _drifting_flow(header: Header, values: list[str]) -> str:
    """Volumes and uptakes rest on one flow, so a measured one that wanders needs a word."""
    numbers = [text.replace(",", ".") for text in values]
    flows = [float(text) for text in numbers if cells.PLAIN.fullmatch(text)]
    if not flows or min(flows) >= (1 - _STEADY) * max(flows):
        return ""
    return (
        f"The flow in {header} varies from {min(flows):g} to {max(flows):g}, and is not read. "
        "Volumes and uptakes hold for a steady flow; a study can give its course as a series."
    )


def _doubt(
    table: Table, header: Header, values: list[str], rows: int, assignment: Assignment
) -> str:
    reference = reference_to(table, header)
    if header.role in ("dilution", "blank") and set(values) - {"0", "1"}:
        is_anothers = header.qualifier and any(n.startswith("dilution[") for n in assignment)
        if _is_final(assignment) or is_anothers:
            return ""
        entry = as_toml({header.role: reference})[2:-2]
        return f"The {header.role} in {header} is not applied. To apply it, add {entry} to columns."
    if _MADE_UP.search(header.label) and header.role == "volume" and len(values) > 1:
        return (
            f"The volumes in {header} suggest a dilution, which is not applied. If the readings "
            "need it, add a column called dilution."
        )
    if _CONTROL.search(header.label) and "initial_concentration" in assignment:
        entry = as_toml({"initial_concentration": reference})[2:-2]
        return (
            f"The control in {header} is not used, so any loss without sorbent counts as uptake. "
            f"To reckon from the control, set columns, with {entry}."
        )
    if _MOISTURE.search(header.label) and "sorbent_mass" in assignment:
        return f"The masses are not corrected for {header}. If they are wet, give the dry ones."
    is_flasks = not any(name.partition("[")[0] == "time" for name in assignment)
    if header.index not in table.numeric or header.role not in _SETTINGS:
        return ""
    if is_flasks and header.role == "sorbent_mass":  # the loading has taken account of it
        return ""
    if header.role == "concentration" and (header.named or "component" in assignment):
        return ""
    if not 1 < len(values) <= min(_FEW, rows / 2) or (header.role == "time" and not is_flasks):
        return _drifting_flow(header, values) if header.role == "flow" else ""
    return (
        f"The rows differ in {header}, which takes the values {', '.join(values)}, and are read "
        f"as one run. To take one value, set where = {as_toml({reference: values[0]})}."
    )
