"""A column of cells as numbers: decimal marks, detection limits, and units typed beside them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from eqmodels.data.formats import cells
from eqmodels.data.formats.cells import Written
from eqmodels.data.runs.column import Floats
from eqmodels.data.tables.layout import Table
from eqmodels.symbolic.errors import DataError, UnitError
from eqmodels.symbolic.units import convert

_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is about one or about a thousand
_OVERFLOW = 1e150  # infinite, or so large that its square would be


@dataclass
class Numbers:
    """The cells of one column. Where a limit was not stated, a censored value is NaN."""

    values: Floats
    spreads: Floats
    censored: np.ndarray
    units: dict[int, str] = field(default_factory=dict)  # typed in cells, by position
    unread: list[int] = field(default_factory=list)  # lines with an error or a word
    grouped: list[int] = field(default_factory=list)  # lines where 1,234 was taken as 1234


def read_numbers(table: Table, index: int, lines: list[int], decimal: str | None) -> Numbers:
    """The numbers of one column. A cell that holds digits must be understood whole."""
    grid, count = table.grid, len(lines)
    found = Numbers(np.full(count, np.nan), np.full(count, np.nan), np.zeros(count, bool))
    marks = _Marks(table, index, decimal)
    for position, line in enumerate(lines):
        cell = grid.cell(line, index)
        if cell == "":
            continue
        if not isinstance(cell, str):
            found.values[position] = cell
        elif decimal != "," and cells.PLAIN.fullmatch(cell) and not _EITHER.search(cell):
            found.values[position] = float(cell)
        elif parts := cells.written(cell):
            _store(found, position, parts, marks, line)
        elif cells.UNDETECTED.fullmatch(cell):
            found.censored[position] = True
        elif cells.kind(cell) == cells.GAP or not re.search(r"\d", cell):
            found.unread.append(line)
        else:
            raise DataError(
                f"{grid.place(line, index)} is not a number. Mend or empty the cell, or set "
                "columns to read another."
            )
        if abs(found.values[position]) > _OVERFLOW:
            found.values[position] = np.nan
            found.unread.append(line)
    return found


def _store(found: Numbers, position: int, parts: Written, marks: "_Marks", line: int) -> None:
    digits = marks.plain(parts.digits, line, has_exponent=bool(parts.power))
    found.values[position] = float(f"{'-' * parts.negative}{digits}e{parts.power}")
    found.censored[position] = parts.below
    if parts.spread:
        found.spreads[position] = float(marks.plain(parts.spread, line))
    if parts.unit:
        found.units[position] = parts.unit
    if "." not in digits and _EITHER.fullmatch(parts.digits):
        found.grouped.append(line)


def restate(found: Numbers, unit: str, table: Table, index: int, lines: list[int]) -> None:
    """Convert the cells that have a unit of their own to the column's."""
    for position, own in found.units.items():
        try:
            zero = 0.0 if own == unit else convert(0.0, own, unit)
            scale = 1.0 if own == unit else convert(1.0, own, unit) - zero
        except UnitError as error:
            raise DataError(f"{table.grid.place(lines[position], index)}. {error}") from None
        found.values[position] = found.values[position] * scale + zero
        found.spreads[position] *= scale


def _decimal_mark(digits: str) -> str | None:
    """The decimal mark that these digits prove, if any."""
    marks = re.findall("[.,]", digits)
    if not marks or _EITHER.fullmatch(digits):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "." if marks[0] == "," else ","
    return marks[-1]


class _Marks:
    """Settles 1,234 by the other numbers of its column, or else of its table."""

    def __init__(self, table: Table, index: int, stated: str | None) -> None:
        self.table, self.index, self.stated = table, index, stated
        self.settled: dict[str, str | None] = {}

    def plain(self, digits: str, line: int, has_exponent: bool = False) -> str:
        """The digits with a point for decimals, and nothing between the thousands."""
        mark = _decimal_mark(digits)
        if _EITHER.fullmatch(digits):
            own = digits[-4]
            if own not in self.settled:
                self.settled[own] = self.stated or self._infer(own)
            mark = own if has_exponent else self.settled[own]
            if mark is None:
                raise DataError(
                    f"{self.table.grid.place(line, self.index)} may be {digits.replace(',', '.')} "
                    f'or {digits.replace(own, "")}. Set decimal to "," or ".", whichever marks '
                    "the decimals."
                )
        mark = mark or self.stated or "."
        whole, _, fraction = digits.partition(mark)
        is_grouped = re.fullmatch(r"\d*|[1-9]\d{0,2}(?:[., ']\d{3})+", whole)
        if self.stated not in (None, mark) or not is_grouped or re.search(r"\D", fraction):
            raise DataError(
                f"{self.table.grid.place(line, self.index)} is not a number with decimal = "
                f'"{self.stated or mark}". Mend the cell or the option.'
            )
        return re.sub(r"\D", "", whole) + (f".{fraction}" if fraction else "")

    def _digits(self, columns: Iterable[int]) -> list[str]:
        grid = self.table.grid
        texts = (grid.cell(line, index) for index in columns for line in self.table.lines)
        parts = (cells.written(text) for text in texts if isinstance(text, str))
        return [each.digits for each in parts if each]

    def _infer(self, own: str) -> str | None:
        column = self._digits([self.index])
        proved = set(map(_decimal_mark, column)) - {None}
        proved = proved or set(map(_decimal_mark, self._digits(self.table.numeric))) - {None}
        if not proved:  # a point marks decimals, except where semicolons hint at Europe
            return "." if own == "." and self.table.grid.form.get("separator") != ";" else None
        if proved == {own}:
            return own
        # A column that writes 1500 in one row does not write 1,234 for a thousand in another.
        ungrouped = any(re.match(r"\d{4}", digits) for digits in column)
        # And among values such as 0.8 and 1.6, a lone 1,234 is more likely a slip.
        sizes = [len(re.split("[.,]", d)[0]) for d in column if not _EITHER.fullmatch(d)]
        return None if len(proved) > 1 or ungrouped or max(sizes, default=0) < 2 else proved.pop()
