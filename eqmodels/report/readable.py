"""Tables and remarks of results as people read them: the field's names, and supported digits.

Exports keep the program's names and every digit. This module makes the form that is shown.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import pandas as pd

from eqmodels.analysis import wording
from eqmodels.data.runs.run import Run
from eqmodels.library import catalogue
from eqmodels.report.blocks import Named, Table, is_number, shown
from eqmodels.symbolic.errors import UnitError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Series
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import convert, parse_quantity

_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_AMOUNT = re.compile(r"\b(?:mg|mmol|meq|kBq)\b")
_NAMES_OF_MODELS = ("model", "smaller", "larger", "best_model")
_NAMES_OF_QUANTITIES = ("parameter", "measure", "quantity", "name", "output", "result", "condition")
# These rest on a reference of 1 mg/L, beside which the data's own unit of loading would mislead.
REFERRED = ("freundlich_k",)
_HEADERS = {"f": "F", "delta_aic": "ΔAIC", "parameter": "constant", "aicc": "AICc"}


def typeset(text: str) -> str:
    """Powers of ten and of units as superscripts, for a page and not for a console."""

    def power_of_ten(match: re.Match[str]) -> str:
        return f"{match[1]} × 10{str(int(match[2])).translate(_RAISED)}"

    text = re.sub(r"((?<![\w.])\d(?:\.\d+)?|\d\))e([-+]?\d+)\b", power_of_ten, text)
    return re.sub(r"(?<=[A-Za-z])\^(-?\d)(?![\d.])", lambda m: m[1].translate(_RAISED), text)


@cache
def _library_names() -> frozenset[str]:
    return frozenset(catalogue.names())


def plain_words(text: str, models: Iterable[Model] = ()) -> str:
    """A remark, with the library's models and these models' constants spelled out."""
    constants = {x.declaration.base_name for model in models for x in model.parameters}

    def spelled(match: re.Match[str]) -> str:
        base = split_name(match[0])[0]
        if base in _library_names():
            return wording.model_name(match[0])
        is_known = base in constants or base in ("sorbent_mass", "bed_volumes", "pore_volumes")
        return wording.quantity_name(match[0]) if is_known or base.endswith("_uptake") else match[0]

    # A name beside an operator or in quotes is part of a formula, or is to be typed.
    return re.sub(
        r"(?<![\w*/^'\"`.=-])[a-z]\w+(?:\[\w+\])?(?![\w*/^'\"`=(]|\.\w| = [\d\"{])", spelled, text
    )


def spelled_out(text: str, models: Iterable[Model]) -> str:
    """A step of a proof in words, with the formulas in it too."""
    constants = {x.declaration.base_name for model in models for x in model.symbols}

    def spelled(match: re.Match[str]) -> str:
        if match[0] in _library_names():
            return wording.model_name(match[0])
        return wording.quantity_name(match[0]) if match[0] in constants else match[0]

    text = text.replace("**", "^").replace("*", " × ")
    return typeset(re.sub(r"\b[a-z]\w+", spelled, text))


def own_unit(unit: str, run: Run) -> str:
    """A constant's unit, in the run's own units of solute, loading and time."""
    units = {split_name(name)[0]: column.unit for name, column in run.columns.items()}
    for name, feed in run.parameters.items():
        if split_name(name)[0] == "feed" and isinstance(feed, str | tuple | Series):
            units.setdefault(
                "outlet", feed.unit if isinstance(feed, Series) else parse_quantity(feed).unit
            )
    own = unit
    if liquid := units.get("concentration") or units.get("outlet"):
        own = _AMOUNT.sub(wording.solute_unit(liquid), own)
    if units.get("loading") and re.fullmatch(rf"{_AMOUNT.pattern}/g", unit):
        own = units["loading"]
    if re.fullmatch(r"\w+", time := units.get("time") or units.get("breakthrough_time") or ""):
        own = re.sub(r"\bmin\b", time, own)
    try:
        convert(1.0, unit, own)
    except UnitError:
        return unit
    return own


def in_own_units(
    value: float, error: float, unit: str, run: Run | None
) -> tuple[float, float, str]:
    """A value, its standard error and their unit, as `own_unit` has it."""
    own = own_unit(unit, run) if run else unit
    factor = 1.0 if own == unit else float(convert(1.0, unit, own))
    return value * factor, error * factor, own


def symbols_of(models: Iterable[Model]) -> dict[str, str]:
    """The LaTeX of each constant. Where models differ in it, the first has its way."""
    found: dict[str, str] = {}
    for model in models:
        for symbol in model.parameters:
            if latex := symbol.declaration.latex:
                found.setdefault(symbol.declaration.base_name, latex)
    return found


def results_table(
    name: str,
    frame: pd.DataFrame,
    *,
    models: Sequence[Model] = (),
    run: Run | None = None,
    is_folded: bool = False,
) -> Table:
    """A table of the package's own, with the form to show it in; in `run`'s units if given."""
    symbols = symbols_of(models)
    records = Table(name, frame).flat.head(Table.MOST_SHOWN).to_dict("records")
    rows = [_row({str(k): x for k, x in each.items()}, symbols, run) for each in records]
    return Table(
        name, frame, is_folded, pd.DataFrame(rows, dtype=object).fillna("") if rows else None
    )


def _row(row: dict[str, Any], symbols: Mapping[str, str], run: Run | None) -> dict[str, Any]:
    cells: dict[str, Any] = {}
    merged = _estimate(row, run) if is_number(row.get("value")) and "unit" in row else {}
    for key, value in row.items():
        if key == "value" and merged:
            cells |= merged
        elif not (merged and key in ("unit", "stderr", "lower", "upper")):
            cells[header(key)] = _cell(key, value, symbols)
    return cells


def _estimate(row: Mapping[str, Any], run: Run | None) -> dict[str, str]:
    """A value with its error, its interval and its unit."""
    stated = row["unit"] if isinstance(row["unit"], str) else ""
    if row.get("parameter") in REFERRED:
        run = None
    value, error, unit = in_own_units(row["value"], row.get("stderr", math.nan), stated, run)
    factor = in_own_units(1.0, 1.0, stated, run)[0]
    key = "value ± standard error" if "stderr" in row else "value"
    cells = {key: estimate_text(value, error)}
    if "lower" in row and "upper" in row:
        lower, upper = row["lower"] * factor, row["upper"] * factor
        spread = error if math.isfinite(error) else (upper - lower) / 4
        ends = [wording.to_error(x, spread).replace("inf", "∞") for x in (lower, upper)]
        cells["interval"] = "" if math.isnan(lower + upper) else " to ".join(ends)
    return cells | {"unit": wording.unit_text(unit)}


def estimate_text(value: float, error: float) -> str:
    """A value that its error dwarfs has no digit worth showing."""
    if math.isnan(value):
        return ""
    if error > 3 * abs(value):
        return "not determined"
    return wording.with_error(value, error)


def header(key: str) -> str:
    """Like `R²` for `r_squared`, and `time (h)` as it is."""
    name, _, unit = key.partition(" (")
    words = _HEADERS.get(name) or wording.quantity_name(name)
    return f"{words} ({wording.unit_text(unit)}" if unit else words


def _cell(key: str, value: Any, symbols: Mapping[str, str]) -> Any:
    if isinstance(value, str):
        if key in _NAMES_OF_MODELS:
            return wording.model_name(value)
        if key in _NAMES_OF_QUANTITIES or not key:
            base = split_name(value.partition("@")[0])[0]
            return (
                Named(wording.quantity_name(value), symbols.get(base, ""))
                if base.isidentifier()
                else value
            )
        return wording.unit_text(value) if key == "unit" else value
    if not is_number(value) or not math.isfinite(value) or isinstance(value, int):
        return shown(value)
    if key in ("aicc", "bic", "delta_aic"):
        return f"{value:.1f}"
    if key in ("weight", "r_squared"):
        return f"{value:.2f}" if key == "weight" else f"{value:.4f}"
    return (
        wording.figures(value, 3)
        if key in ("rss", "rmse", "f", "p") or key.startswith("rmse")
        else f"{value:.4g}"
    )


def as_text(table: Table) -> str:
    """A table for the terminal, without its empty columns."""
    frame = table.flat.map(shown) if table.readable is None else table.readable.map(str)
    columns = [[str(name).replace("Δ", "d"), *cells] for name, cells in frame.items() if any(cells)]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))
