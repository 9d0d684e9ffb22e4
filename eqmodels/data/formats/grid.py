"""The cells of a file or a sheet, before anything is known of their meaning."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from eqmodels.data.formats import cells
from eqmodels.data.formats.cells import Cell
from eqmodels.data.formats.sheet_marks import Marks


@dataclass(frozen=True)
class Grid:
    """Rows of cells by their line number. Blank rows are left out."""

    source: str
    rows: dict[int, list[Cell]]
    form: dict[str, Any]  # format, and as they apply: encoding, separator, sheet
    comments: dict[int, list[Cell]] = field(default_factory=dict)
    phrases: dict[int, list[str]] = field(default_factory=dict)  # of a table set out in spaces
    marks: Marks = field(default_factory=Marks)
    across: tuple[int, ...] = ()  # of a table that ran across: the line that each column was
    # Of a sheet that was chosen: reads every sheet of its workbook.
    read_book: Callable[[], list["Grid"]] | None = field(default=None, compare=False, repr=False)

    @cached_property
    def kinds(self) -> dict[int, str]:
        return {line: cells.kinds(row) for line, row in self.rows.items()}

    @property
    def row_word(self) -> str:
        if self.across:
            return "column"
        return "line" if self.form["format"] == "text" else "row"

    def cell(self, line: int, index: int) -> Cell:
        row = self.rows[line]
        return row[index] if index < len(row) else ""

    def text(self, line: int) -> str:
        """A row's words."""
        row = self.rows.get(line) or self.comments[line]
        return " ".join(cells.shown(cell) for cell in row if cell != "")

    def place(self, line: int, index: int) -> str:
        """Where a cell is, and what it holds."""
        content = repr(cells.shown(self.cell(line, index))[:60])
        if self.across:
            return f"{self.source}, row {self.across[index]}, column {line}: {content}"
        if "sheet" in self.form:
            from openpyxl.utils import get_column_letter

            return f"{self.source}, cell {get_column_letter(index + 1)}{line}: {content}"
        return f"{self.source}, {self.row_word} {line}, column {index + 1}: {content}"

    def unsaved(self) -> str:
        """A sentence on the formulas that have no saved value, if there are any."""
        names = self.marks.unsaved_cells
        if not names:
            return ""
        listed = ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
        return (
            f"Formulas have no saved value in {listed}. Open the workbook in a spreadsheet "
            "program, and save it again."
        )

    def listed(self, lines: list[int]) -> str:
        """Line numbers in a few words, such as `lines 1-4, 9`."""
        spans: list[list[int]] = []
        for line in sorted(lines):
            if spans and line <= spans[-1][1] + 1:
                spans[-1][1] = line
            else:
                spans.append([line, line])
        words = [str(a) if a == b else f"{a}-{b}" for a, b in spans[:8]]
        more = f", ... ({len(lines)} in all)" if len(spans) > 8 else ""
        return f"{self.row_word}{'s' * (len(lines) > 1)} {', '.join(words)}{more}"


@dataclass
class Remarks:
    """What the reader did with irregular rows. A caveat is also raised as a warning."""

    notes: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)

    def copy(self) -> "Remarks":
        return Remarks(list(self.notes), list(self.caveats))
