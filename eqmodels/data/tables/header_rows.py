"""The rows above the data: labels, and perhaps units and group names."""

from dataclasses import replace

from eqmodels.data.formats.cells import NUMBER, TEXT, kinds, shown
from eqmodels.data.formats.delimited import SPACE
from eqmodels.data.formats.grid import Grid
from eqmodels.data.formats.unit_text import THROUGHPUTS, bracketed_unit, common_unit, signal_unit
from eqmodels.data.tables.headers import Header, describe, split_unit
from eqmodels.symbolic.errors import DataError
from eqmodels.symbolic.units import parse_unit

_HEIGHT = 4  # rows of labels, units and groups


def read_headers(
    grid: Grid, above: list[int], first: int, numeric: list[int], width: int
) -> tuple[list[Header], list[int]]:
    """A header for each column, and the lines that they came from."""
    commented = [line for line in grid.comments if line < first][-1:]
    for candidates in (above[-50:], commented):
        rows = {line: row for line in candidates if (row := _labels(grid, line, width))}
        unit_rows = [line for line in rows if _holds_units(rows[line], numeric)]
        labelled = [line for line in rows if _holds_labels(rows[line], numeric)]
        labelled = [line for line in labelled if line not in unit_rows] or labelled
        if labelled:
            return _combine(grid, rows, _stack(rows, labelled, numeric), unit_rows)
    return [Header(index) for index in range(width)], []


def _labels(grid: Grid, line: int, width: int) -> list[str]:
    row = [shown(cell) for cell in grid.rows.get(line) or grid.comments[line]]
    if grid.form.get("separator") == SPACE and not grid.across:
        row = row[1:] if len(row) == width + 1 and row[0].endswith(":") else row
        # Labels of several words are set apart by wider gaps.
        return next((each for each in (row, grid.phrases.get(line, [])) if len(each) == width), [])
    return (row + [""] * width)[:width]


def _unit_in(text: str) -> str | None:
    if text[:1] + text[-1:] in ("()", "[]") or text in ("-", "1") or ":" in text:
        return bracketed_unit(text.strip("()[]"))
    return common_unit(text)


def _holds_units(row: list[str], numeric: list[int]) -> bool:
    filled = [row[index] for index in numeric if row[index]]
    units = sum(_unit_in(text) is not None for text in filled if text != "1")
    labels = [describe(0, text) for text in filled if _unit_in(text) is None]
    return units > 0 and 2 * units >= len(filled) and not any(label.named for label in labels)


def _score(row: list[str], numeric: list[int]) -> int:
    return sum(describe(0, row[index]).role not in ("", "group", "replicate") for index in numeric)


def _holds_labels(row: list[str], numeric: list[int]) -> bool:
    shape = kinds([row[index] for index in numeric])
    if shape.count(TEXT) > shape.count(NUMBER):
        return sum(map(bool, row)) >= min(2, len(row))
    # Runs may be headed by their conditions, as in "t (min), 10 cm, 20 cm".
    leader = describe(0, row[numeric[0]])
    is_sample = leader.role in ("blank", "feed") and not leader.unit  # above samples 1, 2, 3
    return shape[0] == TEXT and NUMBER in shape and bool(leader.role) and not is_sample


def _stack(rows: dict[int, list[str]], labelled: list[int], numeric: list[int]) -> list[int]:
    """The line of labels, and then the lines of group names that touch it."""
    lowest = labelled[-1]
    stack = [lowest]
    for line in reversed([line for line in labelled if lowest - _HEIGHT < line < lowest]):
        if any(between not in rows for between in range(line, lowest)):
            break
        stack.append(line)
    textual = [line for line in stack if line == lowest or NUMBER not in kinds(list(rows[line]))]
    main = max(textual, key=lambda line: _score(rows[line], numeric))
    return [main, *[line for line in stack if line != main][:1]]


def _combine(
    grid: Grid, rows: dict[int, list[str]], stack: list[int], unit_rows: list[int]
) -> tuple[list[Header], list[int]]:
    main, labels = stack[0], rows[stack[0]]
    unit_lines = [line for line in unit_rows if line > main][:1]
    units = [_unit_in(text) for text in rows[unit_lines[0]]] if unit_lines else [None] * len(labels)
    groups = rows[stack[1]] if stack[1:] else [""] * len(labels)
    is_below = max(stack) > main
    headers: list[Header] = []
    group = text = ""
    for index, label in enumerate(labels):
        # A merged cell holds its text in the first of its columns.
        group = groups[index] or ("" if is_below else group)
        text = label or (text if is_below and group else groups[index])
        unit = units[index]
        # "-" is also typed for "not stated", so it counts only where nothing else is known.
        header = describe(index, text, (unit != "1" and unit) or split_unit(group)[1], group)
        if unit == "1" and header.unit is None and not header.role:
            header = replace(header, unit="1")
        if unit not in (None, "1") and not same_unit(header.unit, unit):
            raise DataError(
                f"{grid.place(unit_lines[0], index)} contradicts the unit of {header}. Mend one, "
                "or set skip_rows past the header and give columns and units."
            )
        headers.append(header)
    return headers, sorted(stack + unit_lines)


def same_unit(first: str | None, second: str | None) -> bool:
    if first is None or second is None or {first, second} & THROUGHPUTS.keys():
        return first == second
    if signal_unit(first) or signal_unit(second):
        return signal_unit(first) == signal_unit(second)
    one, other = parse_unit(first), parse_unit(second)
    return one.dimension == other.dimension and abs(one.scale / other.scale - 1) < 1e-12
