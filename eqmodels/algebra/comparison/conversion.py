"""Converting fitted constants between equivalent models, with units and covariance."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
import pandas as pd
import sympy

from eqmodels.algebra import numbers
from eqmodels.algebra.comparison.compare import compare
from eqmodels.algebra.comparison.quantities import basis_for, quantities
from eqmodels.algebra.comparison.result import Comparison
from eqmodels.symbolic import printing
from eqmodels.symbolic.basis import Basis, on_basis
from eqmodels.symbolic.dimensions import dimension_of
from eqmodels.symbolic.errors import ModelError, ParameterError, UnitError, suggestion
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Declaration
from eqmodels.symbolic.units import Quantity, describe, parse_unit
from eqmodels.symbolic.values import by_full_name, default_value, si_value


@dataclass(frozen=True, eq=False)
class Conversion:
    """The target's constants, as `eq.convert` returns them.

    Attributes
    ----------
    values : mapping of Quantity
    jacobian, covariance : DataFrame
        In the units of the values. The covariance is None unless one was given.
    comparison : Comparison
        The proof of the mapping.

    Examples
    --------
    >>> values = {"q_max": "50 mg/g", "affinity": "0.25 L/mg"}
    >>> found = eq.convert(lib.langmuir, lib.sips, values, covariance=[[4, 0], [0, 1e-4]])
    >>> round(found.stderr["q_max"], 6)
    2.0
    """

    values: Mapping[str, Quantity]
    jacobian: pd.DataFrame  # the target's constants by the source's
    covariance: pd.DataFrame | None
    comparison: Comparison

    @property
    def stderr(self) -> dict[str, float]:
        """The standard error of each value, to first order; empty without a covariance."""
        if self.covariance is None:
            return {}
        return {name: max(float(self.covariance.at[name, name]), 0) ** 0.5 for name in self.values}

    def __repr__(self) -> str:
        lines = [f"{self.comparison.b.name}, from {self.comparison.a.name}"]
        for name, (value, unit) in self.values.items():
            error = f" +- {self.stderr[name]:.3g}" if self.stderr else ""
            lines.append(f"  {name} = {value:.6g}{error} {unit}".rstrip())
        if conditions := self.comparison.operating_conditions:
            lines.append(f"For this run's {', '.join(conditions)} only.")
        return "\n".join(lines)


def convert(
    source: Model,
    target: Model,
    values: Mapping[Any, Any],
    *,
    covariance: Any = None,
    units: Mapping[str, str] | None = None,
) -> Conversion:
    """The constants with which `target` draws the curve that `source` draws with `values`.

    Parameters
    ----------
    source, target : Model
        The target must be equivalent to the source, or hold it as a special case.
    values : mapping
        The source's constants, and the operating conditions that the mapping needs.
    covariance : DataFrame or matrix, optional
        Labelled by name, or in the order of the source's constants in `values`, in their units.
    units : mapping, optional
        The units of the results.

    Returns
    -------
    Conversion

    Raises
    ------
    ModelError
        If no values of the target give the source's curve.
    ParameterError
        If a value is missing, or a result is outside its domain.

    Examples
    --------
    >>> values = {"q_max": "50 mg/g", "affinity": "0.25 L/mg"}
    >>> found = eq.convert(lib.langmuir, lib.sips, values)
    >>> found.values["sips_n"].value
    1.0
    """
    return convert_by(compare(source, target), values, covariance, units or {})


def exact_mapping(comparison: Comparison) -> Mapping[str, sympy.Expr]:
    """B's parameters in A's symbols; `ModelError` if no values of B give A's curve."""
    forward = comparison.verdict in ("equivalent", "a_within_b")
    mapping = comparison.mapping if forward else comparison.inverse
    if comparison.limit or not mapping:
        raise ModelError(
            f"The constants of {comparison.a.name} cannot be converted to {comparison.b.name}. "
            f"{comparison.headline} Fit each model to the data instead."
        )
    return mapping


def convert_by(
    comparison: Comparison, values: Mapping[Any, Any], covariance: Any, units: Mapping[str, str]
) -> Conversion:
    """See `convert`."""
    source, target, mapping = comparison.a, comparison.b, exact_mapping(comparison)
    given = quantities([source, target], values)
    basis = basis_for([source, target], given)
    own = [p.name for p in source.parameters if not p.declaration.known]
    if foreign := [name for name in given if name in mapping and name not in source]:
        raise ParameterError(f"{foreign[0]} is a result of the conversion. Leave its value out.")
    point = _point(mapping, given, basis)
    chosen = by_full_name(target, units)
    symbols = {symbol.name: symbol for symbol in point}
    columns = [name for name in given if name in own or name in symbols]
    results, rows = {}, []
    for name, expression in mapping.items():
        declared = target[name].declaration
        unit = chosen.get(name, _usual_unit(declared, basis))
        number = _evaluated(expression, declared, point, comparison)
        results[name] = Quantity(float(basis.from_si(number, unit, declared)), unit)
        slopes = {n: _slope(expression, s, point, given, basis) for n, s in symbols.items()}
        rows.append([slopes.get(n, 0.0) / basis.scale(unit, declared) for n in columns])
    jacobian = pd.DataFrame(rows, index=list(results), columns=columns)
    if covariance is not None:
        matrix = _covariance(covariance, [name for name in given if name in own], columns)
        used = jacobian[matrix.columns]
        covariance = used @ matrix @ used.T
    return Conversion(results, jacobian, covariance, comparison)


def _point(
    mapping: Mapping[str, sympy.Expr], given: Mapping[str, Quantity], basis: Basis
) -> numbers.Point:
    needed = list(sympy.ordered(sympy.Tuple(*mapping.values()).free_symbols))
    if missing := [p for p in needed if p.name not in given and p.declaration.default is None]:
        listed = ", ".join(f"{p} ({p.declaration.unit or '-'})" for p in missing)
        raise ParameterError(f"The conversion needs a value for: {listed}.")
    return {
        p: si_value(given[p.name], p.declaration, basis)
        if p.name in given
        else default_value(p.declaration)
        for p in needed
    }


def _usual_unit(declared: Declaration, basis: Basis) -> str:
    """The declared unit, with the solute counted as the values count it."""
    counted = basis.common.get(declared.component)
    return on_basis(declared.unit, counted) if counted else declared.unit


def _evaluated(
    expression: sympy.Expr, declared: Declaration, point: numbers.Point, comparison: Comparison
) -> float:
    stated = f"{declared.name} = {printing.text(expression)}"
    unit = parse_unit(declared.unit)
    if expression != 0 and (dimension := dimension_of(expression, stated)) != unit.dimension:
        raise UnitError(
            f"In {stated}, the left side is {describe(unit.dimension)} and the right side is "
            f"{describe(dimension)}. The models must declare units that fit each other, and the "
            "source must determine every constant of the target."
        )
    try:
        with mpmath.workdps(numbers.DIGITS):
            number = float(numbers.value(expression, point))
    except numbers.Undefined:
        number = float("nan")
    if (number - unit.offset) / unit.scale not in declared.domain:
        raise ParameterError(
            f"{comparison.b.name} cannot draw this curve: {stated} is {number:.4g} in SI units, "
            f"outside its domain ({declared.domain})."
        )
    return number


def _slope(
    expression: sympy.Expr,
    symbol: sympy.Expr,
    point: numbers.Point,
    given: Mapping[str, Quantity],
    basis: Basis,
) -> float:
    """In SI units for one of the units in which the symbol was given."""
    if symbol.name not in given:
        return 0.0
    unit = given[symbol.name].unit or symbol.declaration.unit
    try:
        with mpmath.workdps(numbers.DIGITS):
            slope = float(numbers.value(expression.diff(symbol), point))
    except numbers.Undefined:
        return float("nan")
    return slope * basis.scale(unit, symbol.declaration)


def _covariance(given: Any, order: list[str], allowed: list[str]) -> pd.DataFrame:
    labelled = isinstance(given, pd.DataFrame | Mapping)
    try:
        matrix = (pd.DataFrame(given) if labelled else pd.DataFrame(given, order, order)).astype(
            float
        )
        matrix = matrix.loc[list(matrix.columns)]
    except (ValueError, TypeError, KeyError):
        raise ParameterError(
            "The covariance must be a square matrix of numbers, labelled by name or in the order "
            f"{', '.join(order)}."
        ) from None
    for name in matrix.columns:
        if name not in allowed:
            hint = suggestion(str(name), allowed)
            raise ParameterError(f"The covariance names {name!r}, which has no value. {hint}")
    if not _is_covariance(matrix.to_numpy()):
        raise ParameterError("The covariance must be finite, symmetric and positive semidefinite.")
    return matrix


def _is_covariance(matrix: np.ndarray) -> bool:
    if not np.isfinite(matrix).all() or (np.diag(matrix) < 0).any():
        return False
    scale = np.sqrt(np.where(np.diag(matrix) > 0, np.diag(matrix), 1.0))
    correlation = matrix / np.outer(scale, scale)
    symmetric = np.allclose(correlation, correlation.T, atol=1e-6)
    return bool(symmetric and np.linalg.eigvalsh(correlation).min() > -1e-6)
