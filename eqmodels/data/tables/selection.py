"""Choosing a table's columns by name, and its rows by value."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from eqmodels.data.formats import cells
from eqmodels.data.formats.cells import Cell
from eqmodels.data.formats.grid import Remarks
from eqmodels.data.options import Options, is_count
from eqmodels.data.tables.headers import Header
from eqmodels.data.tables.layout import Table
from eqmodels.symbolic.errors import DataError, suggestion

PASSED_OVER = "passed_over"  # the role of a column that the option `ignore` names
ONLY_NOTE = "*"  # for `starts_after`, whatever the note says


def _matching(table: Table, name: str) -> list[Header]:
    name = cells.tidy(name)
    for fold in (str, str.casefold):
        for form in ("{0.text}", "{0.label}", "{0.group} {0.text}", "{0.group} {0.label}"):
            if found := [h for h in table.headers if fold(form.format(h)) == fold(name)]:
                return found
    return [header for header in table.headers if header.group.casefold() == name.casefold()]


def find_column(table: Table, reference: Any) -> Header:
    """A column by its header, with or without the unit, or by its position from 1."""
    source, count = table.grid.source, len(table.headers)
    found = _matching(table, reference) if isinstance(reference, str) and reference else []
    if is_count(reference) or (not found and re.fullmatch(r"[0-9]{1,9}", str(reference))):
        if not 1 <= int(reference) <= count:
            raise DataError(f"{source} has columns 1 to {count}, and no column {reference}.")
        return table.headers[int(reference) - 1]
    if len(found) > 1:
        positions = " or ".join(str(header.index + 1) for header in found)
        raise DataError(
            f"{source} has {len(found)} columns called {reference!r}. Give a position: {positions}."
        )
    if not found:
        labels = [header.label for header in table.headers if header.label]
        hint = suggestion(str(reference), labels) if labels else "It has no header: use positions."
        raise DataError(f"{source} has no column {reference!r}. {hint}")
    return found[0]


def reference_to(table: Table, header: Header) -> str | int:
    """The plainest way to name a column in `columns` or `where`."""
    for name in (header.label, header.text):
        if name and _matching(table, name) == [header]:
            return name
    return header.index + 1


def key_of(cell: Cell) -> str:
    """A label for comparing: 10, 10.0 and 10,0 are one."""
    text = cells.shown(cell)
    number = text.replace(",", ".")
    return cells.shown(float(number)) if cells.PLAIN.fullmatch(number) else text


def folded(label: str) -> str:
    """`Mg-BC`, `mg-bc` and `Mg-BC.` are one label, typed three ways."""
    return label.casefold().rstrip(".")


def labels_of(table: Table, header: Header) -> dict[int, str]:
    """Each row's label. One that is written once, at the top of its rows, applies to them all."""
    spellings: dict[str, str] = {}
    keys = ((line, key_of(table.grid.cell(line, header.index))) for line in table.lines)
    labels = {line: spellings.setdefault(folded(key), key) for line, key in keys}
    filled = [label for label in labels.values() if label]
    if labels[table.lines[0]] and len(set(filled)) == len(filled) <= len(labels) / 2:
        last = ""
        for line, label in labels.items():
            last = labels[line] = label or last
    return labels


def rows_where(table: Table, where: Mapping[str, Any], remarks: Remarks) -> list[int]:
    """The rows that have one of the wanted values in each named column."""
    lines = table.lines
    for reference, wanted in where.items():
        header = find_column(table, reference)
        labels = labels_of(table, header)
        present = dict.fromkeys(labels[line] for line in lines)
        keys = set()
        for value in wanted if isinstance(wanted, list | tuple) else [wanted]:
            key = key_of(cells.tidy(str(value)))
            if not (alike := [label for label in present if folded(label) == folded(key)]):
                hint = suggestion(key, list(present)[:50])
                raise DataError(f"{table.grid.source}: no row has {key!r} in {header}. {hint}")
            keys.update(alike)
        if blank := [line for line in lines if not labels[line] and "" not in keys]:
            remarks.caveats.append(
                f"Left out, with nothing in {header}: {table.grid.listed(blank)}."
            )
        lines = [line for line in lines if labels[line] in keys]
    if not lines:
        raise DataError(f"{table.grid.source}: where leaves no rows. Give it a value.")
    if len(lines) < len(table.lines):
        remarks.notes.append(f"where keeps {len(lines)} of {len(table.lines)} rows.")
    return lines


def ignoring(table: Table, references: Sequence[Any]) -> Table:
    """The table, with these columns robbed of their meaning."""
    indices = {find_column(table, reference).index for reference in references}
    headers = [replace(h, role=PASSED_OVER) if h.index in indices else h for h in table.headers]
    return replace(table, headers=headers)


def rows_after(
    table: Table, lines: list[int], options: Options, remarks: Remarks
) -> tuple[list[int], int]:
    """The rows below the note that marks the start, and that note's line."""
    grid, marker = table.grid, options.starts_after
    start, *others = _notes_called(table, str(marker))
    if others:
        choices = " or ".join(f'starts_after = "{grid.row_word} {n}"' for n in [start, *others][:6])
        question = (
            f"{len(others) + 1} notes could mark the start, on {grid.listed([start, *others])}. "
            f"Say which, with {choices}."
        )
        if not options.takes_first_note:
            raise DataError(f"{grid.source}: {question}")
        remarks.caveats.append(f"{question} The first is used.")
    if before := [line for line in lines if line < start]:
        remarks.notes.append(f"Before the start, and left out: {grid.listed(before)}.")
    if not (after := [line for line in lines if line > start]):
        raise DataError(f"{grid.source} has no data below {marker!r}, on {grid.listed([start])}.")
    return after, start


def _notes_called(table: Table, marker: str) -> list[int]:
    """The lines of the notes that `starts_after` may mean."""
    grid = table.grid

    def words(text: str) -> str:
        return " ".join(re.sub("[,;|]", " ", cells.tidy(text)).casefold().split())

    textual = [line for line, kinds in grid.kinds.items() if cells.TEXT in kinds]
    texts = {line: words(grid.text(line)) for line in sorted([*textual, *grid.comments])}
    wanted = words(marker)
    found = [line for line, text in texts.items() if text == wanted]
    if not found and (numbered := re.fullmatch(r"(?:line|row) (\d{1,8})", wanted)):
        return [int(numbered[1])]
    if not found and marker == ONLY_NOTE:
        found = [line for line in table.note_lines if line < table.lines[-1]]
    found = found or [line for line, text in texts.items() if wanted and wanted in text]
    if not found:
        hint = suggestion(marker, [grid.text(line)[:60] for line in table.note_lines[:20]])
        raise DataError(f"{grid.source} has no note {marker!r} for starts_after. {hint}")
    # A title may use the same word, so a note inside the table comes first.
    inside = [line for line in found if line in table.note_lines]
    return [line for line in inside if line < table.lines[-1]] or inside or found[-1:]
