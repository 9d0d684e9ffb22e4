"""Expressions in a model's parameters, as numbers with exact gradients."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import casadi
import numpy as np
import sympy

from eqmodels.solvers.expressions import Lowering
from eqmodels.symbolic.errors import ParameterError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.parser import parse_expression
from eqmodels.symbolic.symbols import Declaration, declared_in, kind_of, substitute
from eqmodels.symbolic.values import output_declaration


def in_parameters(given: Any, model: Model) -> sympy.Expr:
    """Text or a SymPy expression, in the model's own parameters."""
    if isinstance(given, str):
        expression = parse_expression(given, model.__getitem__)
    elif isinstance(given, sympy.Expr):
        expression = substitute(given, {x: model[x.declaration.name] for x in declared_in([given])})
    else:
        raise ParameterError(f"Give an expression in parameters, like 'a*b', not {given!r}.")
    for atom in declared_in([expression]):
        if kind_of(atom) != "parameter":
            raise ParameterError(f"{given} may hold parameters only, and {atom} is not one.")
    return expression


def lowered(expression: sympy.Expr, si: Mapping[str, Any]) -> casadi.SX:
    """The expression of these SI values, which may be CasADi's symbols."""
    return Lowering(lambda node: si[node.declaration.name] if kind_of(node) else None)(expression)


def evaluate_at(expression: sympy.Expr, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An expression in one symbol at each of the numbers, and its slope."""
    x = casadi.SX.sym("x")
    value = lowered(expression, {declared_in([expression])[0].declaration.name: x})
    found = casadi.Function("side", [x], [value, casadi.jacobian(value, x)])(numbers[None])
    return found[0].full().ravel(), found[1].full().ravel()


def declare_expression(expression: sympy.Expr) -> Declaration:
    """A declaration by which an expression converts between units."""
    declared = output_declaration(Model([], outputs={"value": expression}), "value")
    return replace(declared, base_name=str(expression))
