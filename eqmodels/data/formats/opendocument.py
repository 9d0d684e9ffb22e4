"""The cell values of an OpenDocument spreadsheet, as LibreOffice saves it."""

import datetime
import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from eqmodels.data import limits
from eqmodels.data.formats.sheet_marks import Marks

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"


def ods_sheets(content: bytes, source: str) -> Iterator[tuple[str, Iterator[list[Any]], Marks]]:
    """Each sheet's name, rows and marks."""
    for table in ElementTree.fromstring(content).iter(f"{_TABLE}table"):
        yield table.get(f"{_TABLE}name", ""), _rows(table, source), _marks(table)


def _marks(table: ElementTree.Element) -> Marks:
    hidden: set[int] = set()
    unsaved, number = [], 1
    for element in table.iter(f"{_TABLE}table-row"):
        repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
        if element.get(f"{_TABLE}visibility") in ("collapse", "filter"):
            hidden.update(range(number, min(number + repeats, limits.ROWS)))
        for cell in element:
            if (
                cell.get(f"{_TABLE}formula")
                and not cell.get(f"{_OFFICE}value-type")
                and not len(cell)
            ):
                unsaved.append(f"row {number}")
        number += repeats
    return Marks(frozenset(hidden), tuple(dict.fromkeys(unsaved)))


def _rows(table: ElementTree.Element, source: str) -> Iterator[list[Any]]:
    blank = 0  # sheets end in a million repeated blank rows, which count only if data follow
    for element in table.iter(f"{_TABLE}table-row"):
        row = _row(element, source)
        repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
        if not row:
            blank += repeats
            continue
        limits.check(source, blank + repeats, limits.ROWS, "rows")
        yield from [[]] * blank + [row] * repeats
        blank = 0


def _row(element: ElementTree.Element, source: str) -> list[Any]:
    row: list[Any] = []
    blank = 0
    for cell in element:
        value, repeats = _value(cell), int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if value == "":
            blank += repeats
            continue
        limits.check(source, len(row) + blank + repeats, limits.COLUMNS, "columns")
        row += [""] * blank + [value] * repeats
        blank = 0
    return row


def _duration(text: str) -> datetime.timedelta:
    """From a form such as `-PT01H30M00S` or `P1DT2H`."""
    seconds = {"D": 86400, "H": 3600, "M": 60, "S": 1}
    total = sum(
        float(count) * seconds[mark] for count, mark in re.findall(r"([\d.]+)([DHMS])", text)
    )
    return datetime.timedelta(seconds=-total if "-" in text else total)


def _value(cell: ElementTree.Element) -> Any:
    kind = cell.get(f"{_OFFICE}value-type")
    text = " ".join("".join(line.itertext()) for line in cell.findall(f"{_TEXT}p"))
    if kind in ("float", "percentage") and not text.startswith(("#", "Err:")):
        number = float(cell.attrib[f"{_OFFICE}value"])
        return number if kind == "float" else f"{number * 100:.14e}%"
    if kind == "time":
        return _duration(cell.attrib[f"{_OFFICE}time-value"])
    return cell.attrib[f"{_OFFICE}date-value"] if kind == "date" else text
