"""Relations that the estimates must satisfy, such as `q_max[Pb] >= q_max[Cd]`."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np
import sympy

from eqmodels.solvers.estimation.objective.arithmetic import (
    declare_expression,
    in_parameters,
    lowered,
)
from eqmodels.solvers.estimation.objective.experiment import Experiment
from eqmodels.symbolic.dimensions import dimension_of
from eqmodels.symbolic.errors import InputError, ParameterError, UnitError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import as_expression, declared_in
from eqmodels.symbolic.units import parse_quantity


@dataclass(frozen=True, eq=False)
class Constraint:
    """`smaller <= larger` in SI, or their equality, under one experiment's conditions."""

    text: str
    smaller: sympy.Expr
    larger: sympy.Expr
    is_equality: bool
    experiment: Experiment

    def sides(self, estimates: casadi.SX) -> tuple[casadi.SX, casadi.SX]:
        """Both, as functions of the estimates."""
        si = symbolic_values(self.experiment, estimates)
        return lowered(self.smaller, si), lowered(self.larger, si)


def symbolic_values(experiment: Experiment, estimates: casadi.SX) -> dict[str, Any]:
    """The SI value of each parameter, as a function of the estimates."""
    return experiment.predictor.si({name: estimates[i] for name, i in experiment.links.items()})


def read_constraints(
    given: Iterable[Any], experiments: Sequence[Experiment]
) -> tuple[Constraint, ...]:
    """Each constraint, for every experiment in which it says something new."""
    found: dict[Any, Constraint] = {}
    for each in given:
        read, failure = [], None
        for experiment in experiments:
            try:
                read.append(_read(each, experiment))
            except ParameterError as error:  # it may concern the model of another run
                failure = failure or error
        if failure and not read:
            raise failure
        for constraint in read:
            links, si = constraint.experiment.links, constraint.experiment.predictor.binding.si
            names = [
                x.declaration.name for x in declared_in([constraint.smaller, constraint.larger])
            ]
            if not any(name in links for name in names):
                raise ParameterError(f"The constraint {each} holds no estimated parameter.")
            key = constraint.text, *((links.get(name), si.get(name)) for name in names)
            found.setdefault(key, constraint)
    return tuple(found.values())


def _read(given: Any, experiment: Experiment) -> Constraint:
    if isinstance(given, sympy.Rel):
        parts = [given.lhs, given.rel_op, given.rhs]
    else:
        parts = re.split(r"([<>=!]=?)", given) if isinstance(given, str) else []
    if len(parts) != 3 or parts[1].startswith("!"):
        raise InputError(f"Write the constraint {given!r} with one <=, >= or =, like 'a <= 2*b'.")
    sides = [_quantity_or_expression(side, experiment.model) for side in (parts[0], parts[2])]
    expressions = [side for side in sides if isinstance(side, sympy.Expr)]
    if not expressions:
        raise ParameterError(f"The constraint {given} holds no estimated parameter.")
    if len(expressions) == 2:
        dimension_of(sympy.Eq(*sides, evaluate=False), f"the constraint {given}")
    else:
        declared = declare_expression(expressions[0])
        place = int(sides[0] is expressions[0])
        value, unit = sides[place]
        if value and declared.unit and not unit:
            raise UnitError(f"In the constraint {given}, {value:g} needs a unit: {declared.unit}.")
        basis = experiment.predictor.binding.basis
        sides[place] = as_expression(basis.to_si(value, unit, declared) if value or unit else 0)
    smaller, larger = sides[::-1] if parts[1].startswith(">") else sides
    return Constraint(str(given), smaller, larger, parts[1].startswith("="), experiment)


def _quantity_or_expression(side: Any, model: Model) -> Any:
    """`2*b` is arithmetic, though Pint would read it as two barns."""
    if isinstance(side, str) and re.fullmatch(
        r"\s*[-+]?[\d.]+([eE][-+]?\d+)?(\s+[\w%].*|\s*)", side
    ):
        return parse_quantity(side)
    expression = in_parameters(side, model)
    return parse_quantity(float(expression)) if expression.is_number else expression


def excess_function(constraints: Sequence[Constraint], estimates: np.ndarray) -> casadi.Function:
    """By how much each is exceeded, relative to its size at `estimates`, and the gradients."""
    x = casadi.SX.sym("x", len(estimates))
    smaller, larger = (
        casadi.vertcat(*s) for s in zip(*(c.sides(x) for c in constraints), strict=True)
    )
    reach = casadi.fabs(casadi.jacobian(smaller - larger, x)) @ casadi.fabs(x)
    sizes = casadi.Function("sizes", [x], [casadi.fabs(larger) + reach])(estimates).full()
    excess = (smaller - larger) / np.where(sizes > 0, sizes, 1.0)
    return casadi.Function("excess", [x], [excess, casadi.jacobian(excess, x)])
