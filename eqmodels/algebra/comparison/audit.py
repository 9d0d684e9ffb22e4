"""Checking that a table's constants for equivalent models describe the same curves."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import combinations
from typing import Any, NamedTuple

import pandas as pd

from eqmodels.algebra.comparison.compare import compare
from eqmodels.algebra.comparison.conversion import convert_by, exact_mapping
from eqmodels.algebra.comparison.quantities import quantities
from eqmodels.algebra.comparison.result import Comparison
from eqmodels.symbolic.errors import DataError, InputError, ModelError, ParameterError, UnitError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.units import Quantity, parse_quantity
from eqmodels.symbolic.values import flatten

_HEADER = re.compile(r"(?:(?P<model>[^.(]+)\.)?(?P<name>[^.(]+?)\s*(?:\((?P<unit>.*)\))?")


class Check(NamedTuple):
    """One reported constant, and what another model's constants in the same row imply for it."""

    row: Any
    model: str
    parameter: str
    reported: float
    implied: float
    unit: str
    implied_by: str
    deviation: float  # (implied - reported) / |reported|
    flagged: bool


@dataclass(frozen=True)
class Audit:
    """What `eq.audit` found.

    Attributes
    ----------
    checks : tuple of Check
        Each has the `reported` and the `implied` value of one constant in one row.
    notes : tuple of str
        What could not be checked.

    Examples
    --------
    >>> row = {"thomas_rate": "0.2 L/(mg*min)", "yoon_nelson_rate": "3 1/min", "feed": "10 mg/L"}
    >>> row |= {"thomas_capacity": "4 mg/g", "sorbent_mass": "5 g", "flow": "10 mL/min"}
    >>> found = eq.audit([lib.thomas, lib.yoon_nelson], {"run 1": row})
    >>> len(found.table)
    1
    """

    checks: tuple[Check, ...]
    notes: tuple[str, ...]

    @property
    def flagged(self) -> tuple[Check, ...]:
        """The checks that fail by more than the tolerance and the rounding allow."""
        return tuple(check for check in self.checks if check.flagged)

    @property
    def table(self) -> pd.DataFrame:
        """The checks, one to a row."""
        return pd.DataFrame(self.checks, columns=Check._fields)

    def __repr__(self) -> str:
        lines = [f"{len(self.flagged)} of {len(self.checks)} checks fail."]
        lines += [
            f"  {c.row}: {c.implied_by} implies {c.parameter} = {c.implied:.4g} {c.unit}, "
            f"but {c.model} reports {c.reported:g} ({100 * c.deviation:+.0f} %)."
            for c in self.flagged
        ]
        return "\n".join([*lines, *self.notes])


class _Cell(NamedTuple):
    quantity: Quantity
    rounding: float  # half a unit of the last digit, where the cell is text


def audit(
    models: Sequence[Model],
    table: pd.DataFrame | Mapping[Any, Mapping[str, Any]],
    *,
    parameters: Mapping[Any, Any] | None = None,
    tolerance: float = 0.05,
) -> Audit:
    """Convert each row's constants from model to model, and compare them with those reported.

    Parameters
    ----------
    models : list of Model
        Two or more.
    table : DataFrame or mapping of rows
        A row holds the constants that were fitted to one curve, and its operating conditions. A
        column is called `name`, `name (unit)`, or `model.name (unit)` where models share a name.
    parameters : mapping, optional
        The values that are common to all rows.
    tolerance : float
        A check is flagged beyond this fraction, plus what the rounding of constants given as text
        can explain.

    Returns
    -------
    Audit

    Raises
    ------
    DataError
        If a cell cannot be read, or nothing in the table can be checked.

    Examples
    --------
    >>> row = {"thomas_rate": "0.2 L/(mg*min)", "yoon_nelson_rate": "3 1/min", "feed": "10 mg/L"}
    >>> row |= {"thomas_capacity": "4 mg/g", "sorbent_mass": "5 g", "flow": "10 mL/min"}
    >>> found = eq.audit([lib.thomas, lib.yoon_nelson], {"run 1": row})
    >>> [(check.parameter, round(check.implied, 6)) for check in found.checks]
    [('yoon_nelson_rate', 2.0)]
    """
    if not tolerance >= 0:
        raise InputError(f"The tolerance is a fraction, such as 0.05, not {tolerance!r}.")
    comparisons, notes = _convertible(models)
    common = flatten(parameters or {})
    quantities(models, common)
    checks: list[Check] = []
    for label, row in _rows(table):
        cells, unused = _cells(models, common | row, label)
        notes += [f"The column {column!r} is not a constant of any model." for column in unused]
        for i, j, comparison in comparisons:
            try:
                checks += _checks(label, comparison, cells[i], cells[j], tolerance)
            except ParameterError as error:
                notes.append(f"{label}: {comparison.b.name} was not checked. {error}")
    if not checks:
        raise DataError(" ".join(["Nothing in the table can be checked.", *dict.fromkeys(notes)]))
    return Audit(tuple(checks), tuple(dict.fromkeys(notes)))


def _convertible(models: Sequence[Model]) -> tuple[list[tuple[int, int, Comparison]], list[str]]:
    if not isinstance(models, Sequence) or len(models) < 2:
        raise ModelError("Give two or more models first, such as [lib.thomas, lib.yoon_nelson].")
    found, notes = [], []
    for i, j in combinations(range(len(models)), 2):
        comparison = compare(models[i], models[j])
        # A model with more constants, fitted on its own, need not agree with its special case.
        if comparison.verdict == "equivalent" or (comparison.inverse and not comparison.limit):
            found.append((i, j, comparison))
        else:
            notes.append(f"Not checked against each other: {comparison.headline}")
    return found, notes


def _rows(table: Any) -> Iterator[tuple[Any, dict[str, Any]]]:
    if not isinstance(table, pd.DataFrame | Mapping):
        raise DataError("Give the table as a DataFrame, or as a mapping from a label to each row.")
    for label, row in table.iterrows() if isinstance(table, pd.DataFrame) else table.items():
        if not isinstance(row, Mapping | pd.Series):
            raise DataError(f"The row {label!r} must map each column's name to its value.")
        yield label, {str(column): cell for column, cell in row.items()}


def _cells(
    models: Sequence[Model], row: Mapping[str, Any], label: Any
) -> tuple[list[dict[str, _Cell]], list[str]]:
    """The row's values for each model, and the columns that belong to none."""
    cells: list[dict[str, _Cell]] = [{} for _ in models]
    unused = []
    for column, given in row.items():
        header = _HEADER.fullmatch(column.strip())
        name = header["name"] if header else ""
        owners = [
            own
            for model, own in zip(models, cells, strict=True)
            if header and header["model"] in (None, model.name)
            if name in model or name.split("[")[0] in ("molar_mass", "valence")
        ]
        if not owners or not header:
            unused.append(column)
        elif not _is_blank(given):
            try:
                cell = _cell(given, header["unit"] or "")
            except UnitError as error:
                raise DataError(f"Row {label!r}, column {column!r}: {error}") from None
            for own in owners:
                own[name] = cell
    return cells, unused


def _is_blank(given: Any) -> bool:
    return given.strip() in ("", "-", "–") if isinstance(given, str) else pd.isna(given) is True


def _cell(given: Any, unit: str) -> _Cell:
    quantity = parse_quantity(given)
    text = given.replace("−", "-") if isinstance(given, str) else ""
    digits = re.match(r"\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)", text)
    rounding = 0.5 * 10.0 ** int(Decimal(digits[1]).as_tuple().exponent) if digits else 0.0
    return _Cell(Quantity(quantity.value, quantity.unit or unit), rounding)


def _checks(
    label: Any,
    comparison: Comparison,
    source: dict[str, _Cell],
    target: dict[str, _Cell],
    tolerance: float,
) -> list[Check]:
    mapping = exact_mapping(comparison)
    reported = {name: cell for name, cell in target.items() if name in mapping}
    if not reported:
        raise ParameterError("The row has none of its constants.")
    values = {name: cell for name, cell in target.items() if name not in mapping} | source
    conversion = convert_by(
        comparison,
        {name: cell.quantity for name, cell in values.items()},
        None,
        {name: cell.quantity.unit for name, cell in reported.items()},
    )
    fitted = {p.name for p in comparison.a.parameters if not p.declaration.known} & source.keys()
    checks = []
    for name, ((value, unit), rounding) in reported.items():
        slopes, implied = conversion.jacobian.loc[name], conversion.values[name].value
        rounding += sum(abs(slopes[each]) * source[each].rounding for each in fitted)
        gap = implied - value
        deviation = gap / abs(value) if value else math.copysign(math.inf, gap) if gap else 0.0
        flagged = bool(abs(gap) > (tolerance + 1e-12) * abs(value) + rounding)
        a, b = comparison.a.name, comparison.b.name
        checks.append(Check(label, b, name, value, implied, unit, a, deviation, flagged))
    return checks
