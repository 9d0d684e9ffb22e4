"""From the bytes of a study file to its top-level table."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from eqmodels.study.table import Table, shown
from eqmodels.symbolic.errors import StudyError

FORMAT = 1
MAX_BYTES = 5_000_000
MAX_DEPTH = 10
_LARGEST_INTEGER = 2**63  # as TOML has it
_DATA_SUFFIXES = (".csv", ".tsv", ".xls", ".xlsx", ".ods")
_KEYS = (
    *("format", "title", "components", "model", "process", "parameters", "steps", "output"),
    *("runs", "fit", "optimize", "layers", "tables", "solutes"),
)


def read_document(path: Path) -> Table:
    """The file's tables, once its size, encoding, syntax and format are in order."""
    if path.suffix.lower() in _DATA_SUFFIXES:
        raise StudyError(
            "This is a data file, and not a study. `eqmodels analyze` takes it as it is, "
            "`eqmodels init` writes a study for it, and eq.read reads it."
        )
    try:
        entries = tomllib.loads(read_text(path))
    except StudyError:
        raise
    except (ValueError, RecursionError) as error:
        raise StudyError(
            f"This is not valid TOML: {error}. A value with a unit goes in quotes, like "
            'length = "20 cm", and a path is written with / between folders.'
        ) from None
    _check_size(entries, 0)
    document = Table(entries, "the top level")
    _check_format(document)
    document.only(_KEYS)
    return document


def read_text(path: Path) -> str:
    """The text of a file that is small enough, in UTF-8 or UTF-16."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise StudyError(f"Cannot read it: {getattr(error, 'strerror', error)}.") from None
    if len(data) > MAX_BYTES:
        raise StudyError(f"A study may have at most {MAX_BYTES:,} bytes. Put data under [[runs]].")
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise StudyError(f"Line {line} is not UTF-8 text. Save the file as UTF-8.") from None


def _check_size(value: Any, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise StudyError(f"Tables and lists may be nested at most {MAX_DEPTH} deep.")
    if isinstance(value, int) and abs(value) > _LARGEST_INTEGER:
        raise StudyError("A whole number is too large. Write it with an exponent, like 1e20.")
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            _check_size(inner, depth + 1)


def _check_format(document: Table) -> None:
    if "format" not in document:
        raise StudyError(f"A study begins with the line 'format = {FORMAT}'. Add it.")
    stated = document.get("format", int)
    if stated > FORMAT:
        raise StudyError(
            f"It has format {stated}, but this version reads up to {FORMAT}. Upgrade eqmodels."
        )
    if stated < 1:
        raise StudyError(f"There is no format {shown(stated)}. Write 'format = {FORMAT}'.")
