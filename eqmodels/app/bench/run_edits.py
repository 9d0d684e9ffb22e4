"""Corrections of one run: its columns, units, conditions and the reader's options."""

import re
import tomllib
from contextlib import suppress
from typing import Any

from eqmodels.app.bench.reading import Reading, reading_of
from eqmodels.app.bench.state import Document, State
from eqmodels.app.bench.uploads import follow_data, take_in
from eqmodels.data.toml_text import as_toml
from eqmodels.symbolic.errors import InputError
from eqmodels.symbolic.symbols import split_name

SECTIONS = ("use", "option", "condition", "another", "role", "unit")
# The reader's options that have a field, each with its label and an example.
OPTIONS = {
    "name": ("Name of the run", ""),
    "sheet": ("Sheet", "Run 2"),
    "where": ("Only rows with", "sorbent = A"),
    "ignore": ("Columns to ignore", "pH, Notes"),
    "skip_rows": ("Rows to skip", "0"),
    "last_row": ("Last row", ""),
    "separator": ("Separator", "tab"),
    "decimal": ("Decimal mark", ","),
    "encoding": ("Encoding", "cp1252"),
    "date_order": ("Order of dates", "day_first"),
    "starts_at": ("Time zero", "09:00"),
    "starts_after": ("Starts after the note", "adding dye"),
    "baseline": ("Baseline", "0.3 mg/L"),
    "detection_limit": ("Detection limit", "0.2 mg/L"),
}
_COUNTS = ("sheet", "skip_rows", "last_row")


def put(table: dict[str, Any], key: str, value: Any) -> None:
    """An emptied field takes its key away."""
    if value in ("", [], {}):
        table.pop(key, None)
    else:
        table[key] = value


def number_or_text(text: str) -> float | str:
    """A plain number is written without quotes in a study."""
    is_number = re.fullmatch(r"-?(\d{1,30}\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", text, re.ASCII)
    return float(text) if is_number else text


def assignment_in(text: str) -> tuple[str, str]:
    """The two sides of `name = value`."""
    name, _, value = (part.strip() for part in text.partition("="))
    if not re.fullmatch(r"\w+(\[[^][]+\])?", name) or not value:
        raise InputError("Write a name and its value, like molar_mass = 207.2 g/mol.")
    return name, value


def edit(state: State, section: str, name: str, text: str) -> None:
    """`name` is the run's place, and then the key within it."""
    place, _, key = name.partition(":")
    if not place.isdecimal() or int(place) >= len(state.runs):
        raise InputError("That run has been removed.")
    run = state.runs[int(place)]
    if section == "use":
        run["left_out"] = not text
        follow_data(state)
    elif section == "option" and key in ("where", "ignore"):
        put(run, key, _selection(key, text))
    elif section == "option" and key in OPTIONS:
        is_count = key in _COUNTS and re.fullmatch("[0-9]{1,9}", text)
        put(run, key, int(text) if is_count else text)
    elif section == "condition":
        _put_within(run, "parameters", key, number_or_text(text))
    elif section == "another":
        key, value = assignment_in(text)
        if key in ("where", "ignore"):  # as the reader's warnings advise
            put(run, key, _selection(key, value))
        else:
            _put_within(run, "parameters", key, number_or_text(value))
    elif section == "unit":
        _put_within(run, "units", key, text)
    elif section == "role" and key.isdecimal():
        _assign(run, reading_of(state, run), int(key), text)
    take_in(state, run)


def _selection(key: str, text: str) -> Any:
    """The option `where` or `ignore`, from plain words or as a study writes it."""
    if text.startswith(("{", "[")):
        try:
            found = tomllib.loads(f"value = {text}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            found = None
        if isinstance(found, dict if key == "where" else list):
            return found
    elif key == "ignore":
        return [name.strip() for name in text.split(",") if name.strip()]
    elif not text:
        return {}
    else:
        column, _, value = (part.strip(' "') for part in text.partition("="))
        if column and value:
            return {column: value}
    raise InputError(f"Write it like {OPTIONS[key][1]}.")


def selection_text(value: Any) -> Any:
    """The text of a field that `_selection` reads back as this option. Others stay as they are."""
    if isinstance(value, list):
        key, plain = "ignore", ", ".join(map(str, value))
    elif isinstance(value, dict):
        key, plain = "where", ", ".join(f"{column} = {x}" for column, x in value.items())
    else:
        return value
    with suppress(InputError):
        if _selection(key, plain) == value:
            return plain
    return as_toml(value)


def _put_within(run: Document, table: str, key: str, value: Any) -> None:
    inner = run.get(table, {})
    put(inner, key, value)
    put(run, table, inner)


def roles_of(run: Document, reading: Reading) -> dict[int, str]:
    """The quantity that each column is read as, by its position from 1."""
    if len(reading.candidates) == 1:
        assignment = reading.candidates[0].assignment
        return {x.index + 1: name for name, headers in assignment.items() for x in headers}
    roles = {}
    for name, stated in run.get("columns", {}).items():
        for position in stated if isinstance(stated, list) else [stated]:
            if isinstance(position, int):
                roles[position] = name
    return roles


def _assign(run: Document, reading: Reading, position: int, quantity: str) -> None:
    """Read the column as `quantity`, in the place of any that was read so until now."""
    roles = {at: name for at, name in roles_of(run, reading).items() if name != quantity}
    roles[position] = quantity
    if reading.run is not None and "columns" not in run:
        # Once columns are named no others are read, so the conditions in those are written out.
        for name, value in reading.run.parameters.items():
            if isinstance(value, str) and name not in roles.values():
                _put_within(run, "parameters", name, value)
    columns: dict[str, list[int]] = {}
    for at, name in sorted(roles.items()):
        if name:
            columns.setdefault(name, []).append(at)
    put(run, "columns", {name: at if len(at) > 1 else at[0] for name, at in columns.items()})
    read = {*columns, *(split_name(name)[0] for name in columns)}
    put(run, "units", {name: x for name, x in run.get("units", {}).items() if name in read})
