"""Text as a grid of cells, whatever separates them."""

import csv
import itertools
import re
from collections.abc import Iterator

from eqmodels.data import limits
from eqmodels.data.formats import cells
from eqmodels.data.formats.cells import NUMBER, TEXT, Cell
from eqmodels.data.formats.decoding import decode
from eqmodels.data.formats.grid import Grid
from eqmodels.data.options import Options
from eqmodels.symbolic.errors import DataError

SPACE = " "
# In order of preference: a comma may be a decimal mark, and a space part of a label.
_SEPARATORS = ("\t", ";", "|", SPACE, ",")
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACE, "whitespace": SPACE}
# A spreadsheet error such as #N/A or #DIV/0! starts a row of data, not a comment.
_COMMENT = re.compile(r'\s*"?(?:#(?!N/?[AV]\b|[A-Z/0]+[!?]|#+[,;\t])|//|```|%\s)')
_TOKEN = re.compile(r'"([^"]*)"|((?:[<≤] +)?\S+(?: ± \S+)?)')
_UNIT_AFTER = re.compile(r"(?<=[^\W\d]|[0)])\s+([(\[][^\d()\[\]][^()\[\]]{0,40}[)\]])")


def text_grid(data: bytes, source: str, options: Options) -> Grid:
    """The cells of a CSV, TSV or whitespace table."""
    text, encoding = decode(data, source, options.encoding)
    if re.match(r"\s*(?:<(?:\?xml|!doctype|html|table)|%PDF|\{\s*\"|\[\s*\{)", text[:200], re.I):
        raise DataError(f"{source} is a document, not a table. Save its table as CSV or xlsx.")
    text = re.sub(r"\r{1,2}\n?|[\x85\u2028]", _line_ends, text).rstrip("\x1a")
    limits.check(source, text.count("\n"), limits.ROWS, "lines")
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?[ ]*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    lines = [""] * min(options.skip_rows, len(lines)) + lines[options.skip_rows : options.last_row]
    remarks = {n: line for n, line in enumerate(lines, 1) if _COMMENT.match(line)}
    for number in remarks:
        lines[number - 1] = ""
    separator = _stated(options.separator) or (declared[1] if declared else _guess(lines))
    limits.check(source, text.count(separator) * (separator != SPACE), limits.CELLS, "cells")
    rows, count = {}, 0
    for number, row in _records(lines, separator):
        count += len(row)
        limits.check(source, count, limits.CELLS, "cells")
        if any(row):
            rows[number] = row
    comments = {n: _split(_COMMENT.sub("", line, 1), separator) for n, line in remarks.items()}
    form = {"format": "text", "encoding": encoding, "separator": separator}
    top = itertools.islice(rows, 200 if separator == SPACE else 0)
    phrases = {n: [*map(cells.tidy, re.split(r"\s{2,}|\t", lines[n - 1].strip()))] for n in top}
    return Grid(source, rows, form, comments, phrases)


def _line_ends(match: re.Match[str]) -> str:
    return "\n\n" if match[0] == "\r\r" else "\n"


def _stated(separator: str | None) -> str | None:
    separator = _SEPARATOR_NAMES.get(separator or "", separator)
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise DataError(f'separator must be one character, "tab" or "space", not {separator!r}.')
    return separator


def _guess(lines: list[str]) -> str:
    """The separator that leaves the most rows of numbers, and the least text among them."""
    filled = [line for line in lines if any(map(str.isdigit, line))]
    sample = [line[:2000] for line in filled[:: max(1, len(filled) // 150)]]
    found = {mark: [cells.kinds(_split(line, mark)) for line in sample] for mark in _SEPARATORS}
    if 2 * sum(", " in line for line in sample) > len(sample) and not any(
        re.search(r"\d \d", line) for line in sample
    ):
        del found[SPACE]  # in "3, 4, 2.1" the commas separate, although "3," is a number too
    numeric = {mark: sum(row.count(NUMBER) > 1 for row in found[mark]) for mark in found}
    if not any(numeric.values()):
        numeric = {mark: sum(mark in line for line in sample) for mark in found}
    likely = [mark for mark in found if numeric[mark] >= 0.6 * max(numeric.values())]
    return min(likely, key=lambda mark: sum(row.count(TEXT) for row in found[mark]))


def _split(line: str, separator: str) -> list[Cell]:
    if separator == SPACE:
        line = _UNIT_AFTER.sub(lambda m: "\0" + m[1].replace(" ", "\0"), line.replace("\0", ""))
        tokens = [quoted or bare for quoted, bare in _TOKEN.findall(line)]
        return [cells.tidy(token.replace("\0", " ")) for token in tokens]
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        row = line.split(separator)
    return [cells.tidy(cell) for cell in row]


def _records(lines: list[str], separator: str) -> Iterator[tuple[int, list[Cell]]]:
    """Each row with its line number. A quoted cell may run over a few lines."""
    position = 0
    while position < len(lines):
        span = _span(lines, position, separator)
        yield position + 1, _split(" ".join(lines[position : position + span]), separator)
        position += span


def _span(lines: list[str], start: int, separator: str) -> int:
    """The lines that one record takes. A stray quote must not swallow the rows below it."""
    first = lines[start]
    if first.count('"') % 2 == 0 or separator == SPACE:
        return 1
    if not first[: first.rindex('"')].rstrip(" ").endswith(separator) and first.rindex('"'):
        return 1
    for span, line in enumerate(lines[start + 1 : start + 20], 2):
        if NUMBER in cells.kinds(_split(line.partition('"')[0], separator)):
            return 1
        if line.count('"') % 2:
            return span
    return 1
