"""What laboratory exports say about a value outside its digits: flags, units and placeholders."""

import numpy as np

from eqmodels.data.formats import cells
from eqmodels.data.formats.unit_text import bracketed_unit
from eqmodels.data.tables.headers import Header
from eqmodels.data.tables.layout import Table
from eqmodels.data.tables.numbers import Numbers
from eqmodels.symbolic.errors import DataError

_PLACEHOLDERS = (-999, -9999, -99999)


def apply_codes(found: Numbers, table: Table, header: Header, lines: list[int]) -> None:
    """Take in the flags and units that stand beside a column of measurements."""
    grid = table.grid
    for position in np.flatnonzero(np.isin(found.values, _PLACEHOLDERS)).tolist():
        found.values[position] = np.nan
        found.unread.append(lines[position])
    for other in _companions(table, header):
        for position, line in enumerate(lines):
            text = cells.shown(grid.cell(line, other.index))
            if other.role == "unit" and text:
                if (unit := bracketed_unit(text)) is None:
                    raise DataError(f"{grid.place(line, other.index)} is not a unit. Mend it.")
                found.units.setdefault(position, unit)
            elif text == "<" or (other.role == "flag" and _says_undetected(text)):
                found.censored[position] = True


def _says_undetected(flag: str) -> bool:
    return flag == "U" or bool(cells.UNDETECTED.fullmatch(flag))


def _companions(table: Table, header: Header) -> list[Header]:
    """The text just before the column, and the units and flags that come before the next."""
    before = table.headers[max(header.index - 1, 0)]
    found = [before] if before.index not in table.numeric and before.role != "unit" else []
    if before.role == "flag" and before.index - 1 in table.numeric:
        owner = table.headers[before.index - 1]
        found = [] if owner.role == header.role else found  # it follows its own value
    for other in table.headers[header.index + 1 :]:
        if other.index in table.numeric:
            break
        found += [other] if other.role in ("unit", "flag") else []
    return found
