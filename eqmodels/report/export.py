"""The tables of results as CSV, a workbook, LaTeX or Word. Text never becomes a formula."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eqmodels.report.blocks import Table, is_number, shown
from eqmodels.report.saving import write_together
from eqmodels.report.sections import sections_of
from eqmodels.report.word import word_document
from eqmodels.symbolic.errors import InputError

FORMATS = (".csv", ".xlsx", ".tex", ".docx")
_SHEET_NAME = 28  # 31 are allowed, and a number may follow
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LATEX = {mark: "\\" + mark for mark in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a row, these would be options of the line break before it.
    "[": "{[}",
    "*": "{*}",
    "µ": r"$\mu$",
    "μ": r"$\mu$",
    "−": "$-$",
    "∞": r"$\infty$",
}


def write_tables(path: str | Path, *results: Any) -> list[Path]:
    """Write the tables that `write_report` would show, and the warnings.

    Parameters
    ----------
    path : path
        Ends in `.xlsx`, `.csv`, `.tex` or `.docx`. A CSV file holds one table, so several go to
        files named like `results-ranking.csv`. Word gets the report's own words and digits.
    *results
        As for `write_report`.

    Returns
    -------
    list of Path
        The files written.

    Raises
    ------
    InputError
        If there is no table, or a file cannot be written. No file is replaced then.

    Examples
    --------
    >>> import tempfile
    >>> run = eq.read("examples/data/isotherm.csv")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     [path.name for path in eq.write_tables(f"{folder}/data.docx", run)]
    ['data.docx']
    """
    if not isinstance(path, str | PathLike):
        raise InputError("Give a path and then results, like eq.write_tables('fit.xlsx', fit).")
    files = table_files(Path(path), results)
    write_together(files)
    return list(files)


def table_files(path: Path, results: Sequence[Any]) -> dict[Path, bytes]:
    """The content of each file, before any is written."""
    suffix = path.suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"{path.name} must end in one of {', '.join(FORMATS)}.")
    found = sections_of(results)
    tables = [block for each in found for block in each.blocks if isinstance(block, Table)]
    if not tables:
        raise InputError("These results have no tables to write.")
    if caveats := [(each.title, text) for each in found for text in each.warnings]:
        tables.append(Table("Warnings", pd.DataFrame(caveats, columns=["section", "warning"])))
    if suffix == ".docx":
        return {path: word_document([table for table in tables if not table.is_folded] or tables)}
    if suffix == ".tex":
        return {path: "\n".join(map(_latex, tables)).encode(errors="replace")}
    named = dict(zip(_names(tables), tables, strict=True))
    if suffix == ".xlsx":
        try:
            return {path: _workbook(named)}
        except OSError as error:  # each sheet goes through a temporary file
            raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None
    if len(tables) == 1:
        return {path: _csv(tables[0])}
    return {path.with_stem(f"{path.stem}-{name}"): _csv(table) for name, table in named.items()}


def _names(tables: Sequence[Table]) -> list[str]:
    """Distinct, and valid for both a file and a sheet."""
    names: list[str] = []
    for table in tables:
        words = re.findall(r"\w+", table.name.partition(", with")[0].lower())
        name = base = "_".join(words)[:_SHEET_NAME] or "table"
        count = 1
        while name in names:
            count += 1
            name = f"{base[: _SHEET_NAME + 2 - len(str(count))]}_{count}"
        names.append(name)
    return names


def _rows(table: Table) -> Iterator[list[Any]]:
    """The header and the rows, as finite numbers, truth values, text, or None for a gap."""

    def cell(value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, bool) or (is_number(value) and math.isfinite(value)):
            return value
        return _CONTROL.sub(" ", shown(value)) or None

    frame = table.flat
    yield [cell(name) for name in frame]
    yield from ([cell(value) for value in row] for row in frame.itertuples(index=False))


def _csv(table: Table) -> bytes:
    def inert(value: Any) -> Any:
        is_formula = isinstance(value, str) and re.match(r"\s*[=+@-](?!∞$).", value, re.DOTALL)
        return f"'{value}" if is_formula else value

    text = io.StringIO()
    csv.writer(text).writerows([inert(value) for value in row] for row in _rows(table))
    return text.getvalue().encode("utf-8-sig")  # without the mark, spreadsheets garble µ


def _workbook(tables: dict[str, Table]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        made = WriteOnlyCell(sheet, value)
        made.data_type, made.quotePrefix = "s", value[0] in "=+-@"
        return made

    book, buffer = Workbook(write_only=True), io.BytesIO()
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for number, (header, values) in enumerate(table.flat.head(50).items(), 1):
            longest = max(len(shown(value)) for value in (header, *values))
            sheet.column_dimensions[get_column_letter(number)].width = min(max(longest + 2, 12), 70)
        for row in _rows(table):
            sheet.append([cell(sheet, value) for value in row])
    book.save(buffer)
    return buffer.getvalue()


def _latex_text(text: str) -> str:
    return "".join(_LATEX.get(mark, mark) for mark in " ".join(_CONTROL.sub(" ", text).split()))


def _latex_cell(value: Any) -> str:
    if not is_number(value):
        return _latex_text(shown(value))
    digits, _, power = shown(value).partition("e")
    return rf"${digits} \times 10^{{{int(power)}}}$" if power else f"${digits}$"


def _latex(table: Table) -> str:
    """Needs no package."""
    header, *rows = _rows(table)
    columns = "".join(
        "r" if any(is_number(row[i]) for row in rows) else "l" for i in range(len(header))
    )
    first, *others = (" & ".join(map(_latex_cell, row)) + r" \\" for row in (header, *rows))
    lines = [r"\begin{table}", r"\centering", rf"\caption{{{_latex_text(table.name)}}}"]
    lines += [rf"\begin{{tabular}}{{{columns}}}", r"\hline", first, r"\hline", *others, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", r"\end{table}", ""])
