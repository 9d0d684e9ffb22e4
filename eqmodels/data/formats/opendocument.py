"""The cell values of an OpenDocument spreadsheet, as LibreOffice saves it."""

import datetime
import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from eqmodels.data import limits

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"


def ods_sheets(content: bytes, source: str) -> Iterator[tuple[str, Iterator[list[Any]]]]:
    """Each sheet's name and rows."""
    for table in ElementTree.fromstring(content).iter(f"{_TABLE}table"):
        yield table.get(f"{_TABLE}name", ""), _rows(table, source)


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


def _value(cell: ElementTree.Element) -> Any:
    kind = cell.get(f"{_OFFICE}value-type")
    text = " ".join("".join(line.itertext()) for line in cell.findall(f"{_TEXT}p"))
    if kind in ("float", "percentage") and not text.startswith(("#", "Err:")):
        number = float(cell.attrib[f"{_OFFICE}value"])
        return number if kind == "float" else f"{number * 100:.14e}%"
    if kind == "time":
        hours, minutes, seconds = re.findall(r"[\d.]+", cell.attrib[f"{_OFFICE}time-value"])
        return datetime.timedelta(hours=int(hours), minutes=int(minutes), seconds=float(seconds))
    return cell.attrib[f"{_OFFICE}date-value"] if kind == "date" else text
