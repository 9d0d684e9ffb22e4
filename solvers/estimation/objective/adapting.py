"""A model, rewritten to predict what a run measured."""

from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from eqmodels.solvers.estimation.objective.arithmetic import declare_expression, evaluate_at
from eqmodels.symbolic.domain import Domain
from eqmodels.symbolic.errors import DataError
from eqmodels.symbolic.given_formulas import chosen_alternatives, with_formulas
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import (
    Variable,
    declared_in,
    join_name,
    kind_of,
    redeclare,
    split_name,
)


def is_formula(value: Any) -> bool:
    """Whether a parameter's value is given in terms of others."""
    return isinstance(value, Model) or (isinstance(value, sympy.Expr) and not value.is_number)


def with_values(
    model: Model, values: Mapping[str, Any], other_names: Iterable[str] = ()
) -> tuple[Model, list[str]]:
    """The model with each formula among `values` that concerns it written in, and their names.

    `other_names` get their values elsewhere, and may choose among the model's alternatives.
    """
    formulas = {name: value for name, value in values.items() if is_formula(value)}
    formulas |= chosen_alternatives(model, [*values, *other_names], formulas.values())
    return _written_in(model, model.name, tuple(formulas.items()))


@lru_cache(maxsize=64)
def _written_in(model: Model, _: str, formulas: tuple[Any, ...]) -> tuple[Model, list[str]]:
    """The name is part of the key, since equal models may be named differently."""
    used: dict[str, Any] = {}
    changed = model = model.written_out()
    while more := {k: v for k, v in formulas if k in changed and k not in used}:
        used |= more
        changed = with_formulas(model, used)
    changed.check()
    return changed.replace(alternatives=()), list(used)


def through_mass_balance(model: Model, given: Collection[str]) -> Model:
    """An isotherm as a batch test sees it, if the initial concentration and the dose are `given`.

    The final concentration carries the error of measurement, so it must not be the argument.
    """
    loadings = {split_name(k)[1]: q for k, q in model.outputs.items() if k.startswith("loading")}
    names = {split_name(name)[0] for name in given}
    concentrations = {c.declaration.component: c for c in model.independent}
    if (
        model.is_dynamic
        or not {"initial_concentration", "dose"} <= names
        or model.time is not None
        or loadings.keys() != concentrations.keys()
        or any(name in model for name in ("initial_concentration", "dose"))
    ):
        return model
    unit = "g/L" if model.independent[0].declaration.unit else ""
    dose = Variable("dose", unit, domain="positive", shared=True, description="sorbent per volume")
    equations, outputs = dict(zip(model.labels, model.equations, strict=True)), model.outputs
    initial = {
        k: redeclare(c, base_name="initial_concentration") for k, c in concentrations.items()
    }
    for component, c in concentrations.items():
        balance = sympy.Eq(c + dose * loadings[component], initial[component], evaluate=False)
        equations[join_name("mass balance", component)] = balance
        outputs[join_name("concentration", component)] = c
    return model.replace(
        equations=tuple(equations.values()),
        labels=tuple(equations),
        outputs=tuple(outputs.items()),
        independent=(*initial.values(), dose),
    )


def transformation_of(model: Model) -> sympy.Expr | None:
    """The left side of a formula such as `log(y) = ...`, in which the residuals are then taken."""
    if model.is_dynamic or len(model.equations) != 1 or len(model.unknowns) != 1:
        return None
    (equation,), (y,) = model.equations, model.unknowns
    is_transformed = declared_in([equation.lhs]) == [y] and kind_of(equation.lhs) is None
    if is_transformed and not equation.rhs.has(y) and list(model.outputs.values()) == [y]:
        return equation.lhs
    return None


def transformed(model: Model) -> Model:
    """The formula whose output is the left side of `model`."""
    unit = declare_expression(model.equations[0].lhs).unit
    y = redeclare(model.unknowns[0], unit=unit, domain=Domain.parse("real"))
    equation = sympy.Eq(y, model.equations[0].rhs, evaluate=False)
    outputs = tuple((name, y) for name in model.outputs)
    return model.replace(equations=(equation,), outputs=outputs, independent=model.independent)


def transform(side: sympy.Expr, si: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The left side at these values of its variable, and its slope."""
    values, slopes = evaluate_at(side, si)
    if not np.isfinite(values + slopes).all():
        bad = si[~np.isfinite(values + slopes)][0]
        raise DataError(f"{side} cannot be taken of the value {bad:g}. Remove that row.")
    return values, slopes
