"""The sheets of a workbook as grids: xlsx, xls and ods."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

from eqmodels.data import limits
from eqmodels.data.formats import cells
from eqmodels.data.formats.cells import Cell
from eqmodels.data.formats.grid import Grid
from eqmodels.data.formats.opendocument import ods_sheets
from eqmodels.data.formats.sheet_marks import Marks, xlsx_marks
from eqmodels.data.options import Options, is_count
from eqmodels.symbolic.errors import DataError, suggestion

Sheets = dict[str, tuple[Iterable[Iterable[Any]], Marks]]
_LONGEST_DURATION = 10_000  # days; a larger number that is shown as a clock time is a date
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND))


def workbook_grids(data: bytes, source: str, options: Options) -> list[Grid]:
    """The chosen sheet, or else every sheet."""
    whole = partial(workbook_grids, data, source, replace(options, sheet=None))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles, which are not read
            form, sheets = _open(data, source)
            grids = []
            for name in _chosen(list(sheets), options.sheet, source):
                label = f"{source}, sheet {name!r}"
                values, marks = sheets[name]
                rows = numbered_rows(values, label, options)
                grids.append(Grid(label, rows, {"format": form, "sheet": name}, marks=marks))
            return grids if options.sheet is None else [replace(grids[0], read_book=whole)]
    except DataError:
        raise
    except Exception as error:  # a damaged file fails in any of zip, zlib, XML and the readers
        raise DataError(
            f"{source} is damaged, locked by a password, or not a workbook "
            f"({str(error)[:100]}). Save it again as xlsx or CSV."
        ) from None


def _chosen(names: list[str], sheet: Any, source: str) -> list[str]:
    if sheet is None:
        return names
    if str(sheet) in names and not is_count(sheet):
        return [str(sheet)]
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return [names[int(sheet) - 1]]
    raise DataError(f"{source} has no sheet {sheet!r}. {suggestion(str(sheet), names)}")


def _open(data: bytes, source: str) -> tuple[str, Sheets]:
    if data.startswith(_COMPOUND):
        import xlrd

        old = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), formatting_info=True)
        return "xls", {each.name: (_xls_rows(each, old), _xls_marks(each)) for each in old.sheets()}
    archive = zipfile.ZipFile(io.BytesIO(data))
    # zipfile never yields more than a member's stated size, so the stated sizes can be trusted.
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.check(source, unpacked, limits.UNPACKED_BYTES, "bytes once unpacked")
    if "content.xml" in archive.namelist():
        found = ods_sheets(archive.read("content.xml"), source)
        return "ods", {name: (rows, marks) for name, rows, marks in found}
    from openpyxl.reader.excel import ExcelReader

    reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True)
    reader.read()
    members = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
    sheets: Sheets = {}
    for sheet in reader.wb.worksheets:
        marks = xlsx_marks(archive.read(members[sheet.title]))
        sheets[sheet.title] = _xlsx_rows(sheet, reader.wb.epoch), marks
    return "xlsx", sheets


def _codes(number_format: str | None) -> str:
    """A number format without its literal text, and without the spaces that `_%` leaves."""
    return re.sub(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]', "", (number_format or "").lower())


def _is_duration(days: float, number_format: str | None) -> bool:
    """Whether a cell shows no date, so that 26 hours are not 2 o'clock on a day of 1900."""
    return days < _LONGEST_DURATION and not re.search("[dy]", _codes(number_format))


def _formatted(value: Any, number_format: str | None) -> Any:
    """A cell shown as 45 % holds 0.45. Its unit must go with it, whatever the header says."""
    scaled = "%" in (number_format or "") and "%" in _codes(number_format)
    return f"{value * 100:.14e}%" if scaled and isinstance(value, int | float) else value


def _xlsx_rows(sheet: Any, epoch: datetime.datetime) -> Iterator[list[Any]]:
    from openpyxl.utils.datetime import to_excel

    def value(cell: Any) -> Any:
        if isinstance(cell.value, datetime.datetime):
            days = to_excel(cell.value, epoch)
            if _is_duration(days, cell.number_format):
                return datetime.timedelta(days=days)
        return _formatted(cell.value, cell.number_format)

    sheet.reset_dimensions()  # some programs state them wrongly
    for row in sheet.iter_rows():
        yield [value(cell) for cell in row]


def _xls_marks(sheet: Any) -> Marks:
    return Marks(frozenset(row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden))


def _xls_rows(sheet: Any, book: Any) -> Iterator[list[Any]]:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#N/A")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        number_format = (style and style.format_str) or ""
        if cell.ctype != xlrd.XL_CELL_DATE:
            return _formatted(cell.value, number_format)
        if cell.value < 1 or _is_duration(cell.value, number_format):
            return datetime.timedelta(days=cell.value)
        return xlrd.xldate_as_datetime(cell.value, book.datemode)

    for row in sheet.get_rows():
        yield [value(cell) for cell in row]


def numbered_rows(
    rows: Iterable[Iterable[Any]], source: str, options: Options
) -> dict[int, list[Cell]]:
    """Rows of Python values as cells, by row number."""
    found, count = {}, 0
    for number, values in enumerate(rows, 1):
        if options.last_row is not None and number > options.last_row:
            break
        row = [as_cell(value) for value in values]
        count += len(row)
        limits.check(source, number, limits.ROWS, "rows")
        limits.check(source, count, limits.CELLS, "cells")
        if number > options.skip_rows and any(cell != "" for cell in row):
            found[number] = row
    return found


def as_cell(value: Any) -> Cell:
    """A Python value as a number or as text."""
    if value is None:
        return ""
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value) if value == value else ""
    if isinstance(value, datetime.timedelta):
        total = round(value.total_seconds(), 3)
        minutes, seconds = divmod(abs(total), 60)
        return (
            f"{'-' if total < 0 else ''}{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:06.3f}"
        )
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return cells.tidy(str(value))
