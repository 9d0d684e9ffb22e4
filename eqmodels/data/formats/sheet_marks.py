"""What a sheet holds besides its values: hidden rows, and formulas that were never worked out."""

import re
from typing import NamedTuple

_ROW = re.compile(rb"<(?:\w+:)?row\b([^>]*\bhidden=\"(?:1|true)\"[^>]*)>")
_FORMULA_ALONE = re.compile(rb"<c\b([^>]*)><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>")


class Marks(NamedTuple):
    """Rows by number, and cells by a name such as `B2`."""

    hidden_rows: frozenset[int] = frozenset()
    unsaved_cells: tuple[str, ...] = ()


def xlsx_marks(xml: bytes) -> Marks:
    """From a sheet's XML, since openpyxl tells neither when it reads a row at a time."""
    hidden = set()
    if b"hidden=" in xml:
        for attributes in _ROW.findall(xml):
            if number := re.search(rb'\br="(\d+)"', attributes):
                hidden.add(int(number[1]))
    unsaved = []
    if b"<f" in xml:
        for attributes in _FORMULA_ALONE.findall(xml):
            gave_empty_text = b't="str"' in attributes
            name = re.search(rb'\br="(\w+)"', attributes)
            if name and not gave_empty_text:
                unsaved.append(name[1].decode())
    return Marks(frozenset(hidden), tuple(unsaved))
