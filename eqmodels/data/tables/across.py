"""Tables that run across: a row for each quantity, and a column for each sample."""

import itertools
from dataclasses import replace

from eqmodels.data.formats.cells import EMPTY, NUMBER, TEXT, shown
from eqmodels.data.formats.grid import Grid
from eqmodels.data.tables.headers import describe

_MOST_QUANTITIES = 200
_ARGUMENTS = (
    *("time", "volume", "bed_volumes", "pore_volumes"),
    *("concentration", "initial", "pressure", "length"),
)


def upright(grid: Grid) -> Grid:
    """The grid, turned so that its quantities run down the columns if they ran across."""
    if len(grid.rows) > _MOST_QUANTITIES or not _runs_across(grid):
        return grid
    # A title or a note has too few cells to be a quantity.
    lines = [line for line, kinds in grid.kinds.items() if len(kinds.replace(EMPTY, "")) > 2]
    columns = itertools.zip_longest(*(grid.rows[line] for line in lines), fillvalue="")
    rows = {
        number: list(cells) for number, cells in enumerate(columns, 1) if any(map(shown, cells))
    }
    return replace(grid, rows=rows, comments={}, phrases={}, across=tuple(lines))


def _runs_across(grid: Grid) -> bool:
    """Whether every row of numbers is led by a label, one of which names a curve's argument."""
    labels = []
    for line, kinds in grid.kinds.items():
        if kinds.count(NUMBER) < 3:
            continue
        if not kinds.lstrip(EMPTY).startswith(TEXT):
            return False
        words = [shown(cell) for cell in grid.rows[line][: kinds.index(NUMBER)] if cell != ""]
        labels.append(describe(0, " ".join(words)))
    arguments = [label for label in labels if label.named or label.role == "pressure"]
    # Rows of one role, like "C1", "C2", are samples with names.
    roles = {label.role for label in labels}
    return len(roles) > 1 and any(label.role in _ARGUMENTS for label in arguments)
