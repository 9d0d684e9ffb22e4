"""Finding the table in a grid: its rows of data, among titles, notes and totals."""

import re
from collections import Counter
from dataclasses import dataclass, field

from eqmodels.data import limits
from eqmodels.data.formats.cells import EMPTY, NUMBER, TEXT, shown
from eqmodels.data.formats.delimited import SPACE
from eqmodels.data.formats.grid import Grid, Remarks
from eqmodels.data.tables.across import upright
from eqmodels.data.tables.header_rows import read_headers
from eqmodels.data.tables.headers import Header, describe
from eqmodels.symbolic.errors import DataError

_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totals?|sum(?:me)?|mean|average|avg|median|min|max|(?:min|max)imum|count|"
    r"sd|std|std?\.? ?dev|mittelwert|gesamt)\b[.:]?",
    re.IGNORECASE,
)


class NoTableError(DataError):
    """A file or a sheet holds no rows of numbers."""


@dataclass(frozen=True)
class Table:
    """The rows of data in a grid, and their headers."""

    grid: Grid
    headers: list[Header]
    lines: list[int]
    numeric: list[int]  # the columns that hold numbers
    note_lines: list[int]  # rows of text among and below the data
    remarks: Remarks
    influent: dict[int, int] = field(default_factory=dict)  # its rows, and their label's column
    check_lines: list[int] = field(default_factory=list)  # blanks and standards
    title_lines: list[int] = field(default_factory=list)  # text above the header


def find_table(grid: Grid) -> Table:
    """The one table of a grid."""
    grid = upright(grid)
    width = max(map(len, grid.rows.values()), default=0)
    limits.check(grid.source, width if _in_cells(grid) else 0, limits.COLUMNS, "columns")
    numeric, width = _numeric_columns(grid, width)
    limits.check(grid.source, width, limits.COLUMNS, "columns")
    remarks = Remarks()
    shapes = _shapes(grid, numeric)
    block = _only_block(grid, shapes, numeric, remarks)
    first = next(line for line in block if _is_clean(shapes[line]))
    above = [line for line in grid.rows if line < first]
    headers, header_lines = read_headers(grid, above, first, numeric, width)
    top = max(header_lines, default=_first_of_headless(shapes, above, first) - 1)
    body = [line for line in grid.rows if top < line <= block[-1]]
    lines = _without_summary(grid, [line for line in body if _is_data(shapes[line])], remarks)
    _check_widths(grid, lines, header_lines, width)
    if titles := [line for line in above if line <= top and line not in header_lines]:
        has_numbers = any(_is_clean(shapes[line]) for line in titles)
        remarks.notes.append(f"Above the table, and not data: {grid.listed(titles)}.")
        remarks.caveats.extend([remarks.notes.pop()] if has_numbers else [])
    if comments := [line for line in grid.comments if line not in header_lines]:
        remarks.notes.append(f"Comments: {grid.listed(comments)}.")
    if grid.across:
        remarks.notes.append("The table runs across, with a row for each quantity.")
    elif hidden := [line for line in lines if line in grid.marks.hidden_rows]:
        remarks.caveats.append(
            f"Hidden in the workbook, and read all the same: {grid.listed(hidden)}. To leave them "
            "out, delete them."
        )
    if unsaved := grid.unsaved():
        remarks.caveats.append(unsaved)
    notes = [line for line in body if not _is_data(shapes[line])]
    return Table(grid, headers, lines, numeric, notes, remarks, title_lines=titles)


def _in_cells(grid: Grid) -> bool:
    return grid.form.get("separator") != SPACE or bool(grid.across)


def _numeric_columns(grid: Grid, width: int) -> tuple[list[int], int]:
    """The columns with more numbers than text, and the table's width."""
    patterns = Counter(kinds for kinds in grid.kinds.values() if NUMBER in kinds)
    patterns = Counter({k: n for k, n in patterns.items() if k.count(NUMBER) > 1}) or patterns
    if patterns and not _in_cells(grid):
        width = Counter(len(kinds) for kinds in patterns.elements()).most_common(1)[0][0]
    balance: Counter[int] = Counter()
    for kinds, count in patterns.items():
        for index, kind in enumerate(kinds[:width]):
            balance[index] += count * ((kind == NUMBER) * 2 - (kind == TEXT))
    numeric = sorted(index for index, excess in balance.items() if excess > 0)
    if not numeric:
        raise NoTableError(
            f"{grid.source} holds no rows of numbers. If it does, check separator and skip_rows."
        )
    return numeric, width


def _shapes(grid: Grid, numeric: list[int]) -> dict[int, str]:
    """Each row's kinds, in the numeric columns alone."""
    shape = {
        kinds: "".join(kinds[index] for index in numeric if index < len(kinds)).ljust(len(numeric))
        for kinds in set(grid.kinds.values())
    }
    return {line: shape[kinds] for line, kinds in grid.kinds.items()}


def _is_clean(shape: str) -> bool:
    return shape.count(NUMBER) >= min(2, len(shape)) and (
        TEXT not in shape or shape.count(NUMBER) > 3 * shape.count(TEXT) * (shape[0] != TEXT) > 0
    )


def _is_data(shape: str) -> bool:
    return NUMBER in shape and shape.count(NUMBER) >= shape.count(TEXT)


def _first_of_headless(shapes: dict[int, str], above: list[int], first: int) -> int:
    for line in reversed(above):
        if not _is_data(shapes[line]) or shapes[line][0] == TEXT:
            break
        first = line
    return first


def _starts_table(grid: Grid, line: int, shape: str, numeric: list[int]) -> bool:
    """Whether a row is a header, and not a note that happens to hold the separator."""
    if shape.count(TEXT) < 2 or NUMBER in shape:
        return False
    if not _in_cells(grid) and len(grid.rows[line]) > numeric[-1] + 2:
        return False
    labels = [describe(0, shown(grid.cell(line, index))) for index in numeric]
    return sum(bool(label.role) for label in labels) > 1


def _only_block(
    grid: Grid, shapes: dict[int, str], numeric: list[int], remarks: Remarks
) -> list[int]:
    """The rows of the table. A small one beside it holds conditions or results."""
    blocks: list[list[int]] = [[]]
    for line, shape in shapes.items():
        if _starts_table(grid, line, shape, numeric):
            blocks.append([])
        blocks[-1].append(line)
    sized = [(sum(_is_clean(shapes[line]) for line in block), block) for block in blocks]
    sized = [(size, block) for size, block in sized if size]
    if not sized:
        raise NoTableError(
            f"{grid.source} holds no row with two numbers. If it does, check separator."
        )
    main = max(sized, key=lambda entry: entry[0])[1]
    rivals = [b for size, b in sized if size > 2 or grid.rows[b[0]] == grid.rows[main[0]]]
    if len(rivals) > 1:
        choices = [f"skip_rows = {b[0] - 1}, last_row = {b[-1]}" for b in rivals[:6]]
        raise DataError(
            f"{grid.source} holds {len(rivals)} tables, one below another. Choose one with: "
            f"{'; or '.join(choices)}."
        )
    if below := [line for line in shapes if line > main[-1]]:
        remarks.caveats.append(f"Below the table, and not read: {grid.listed(below)}.")
    return main


def _without_summary(grid: Grid, lines: list[int], remarks: Remarks) -> list[int]:
    def is_summary(line: int) -> bool:
        kinds = grid.kinds[line]
        return TEXT in kinds and bool(_SUMMARY.fullmatch(shown(grid.rows[line][kinds.index(TEXT)])))

    end = len(lines)
    while end and is_summary(lines[end - 1]):
        end -= 1
    # A label that the data use too, such as a species called "Total", is not a summary.
    if end in (0, len(lines)) or len(lines) - end > 8 or any(map(is_summary, lines[:end])):
        return lines
    remarks.caveats.append(f"Left out as totals or statistics: {grid.listed(lines[end:])}.")
    return lines[:end]


def _check_widths(grid: Grid, lines: list[int], header_lines: list[int], width: int) -> None:
    """Refuse rows whose cells may have slipped into the wrong columns."""
    if grid.form["format"] != "text":
        return
    lengths = [len(grid.rows.get(line) or grid.comments[line]) for line in header_lines]
    for line in lines:
        kinds = grid.kinds[line].rstrip(EMPTY)
        if not _in_cells(grid):
            if (kinds.count(NUMBER) > 1 and len(kinds) < width) or NUMBER in kinds[
                width : width + 1
            ]:
                raise DataError(
                    f"{grid.source}, line {line} has {len(kinds)} values where the others have "
                    f"{width}, so their columns are unclear. Write NA in a gap, or set separator."
                )
        elif lengths and NUMBER in kinds[max(lengths) : max(lengths) + 1]:
            raise DataError(
                f"{grid.place(line, max(lengths))} lies beyond the header's {max(lengths)} "
                "columns. If a decimal comma split a number, save the file with semicolons; "
                "else name the column, or set skip_rows past the header."
            )
