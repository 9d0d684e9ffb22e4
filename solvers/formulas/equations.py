"""A formula's equations, with every explicit definition written into the rest."""

from functools import cached_property, lru_cache

import numpy as np
import sympy

from eqmodels.solvers.formulas.kernel import Kernel
from eqmodels.solvers.formulas.roots import RootFinder, solve_linear
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.model import Model


class FormulaEquations:
    """Computes a model's outputs and ranges from its arguments and parameters, the `given`."""

    def __init__(self, model: Model) -> None:
        if model.is_dynamic:
            raise ModelError(f"{model.name} has differential equations. Use eq.Simulator.")
        model.check()
        self.model = model = model.written_out()
        self.given = tuple(dict.fromkeys([*model.independent, *model.parameters, *model.inputs]))
        if unset := [x for x in model.coordinates if x not in self.given]:
            raise ModelError(f"List {unset[0]} among the independent variables of {model.name}.")
        self._definitions, self._residuals = _eliminate(model)
        self.unknowns = tuple(v for v in model.unknowns if v not in self._definitions)
        self._outputs = self._kernel(list(model.outputs.values()))
        if self.unknowns:
            self._roots = RootFinder(self._residuals, self.given, self.unknowns)
            self._constraints = self._kernel(self._residuals)

    def _kernel(self, expressions: list[sympy.Expr]) -> Kernel:
        written = [expression.xreplace(self._definitions) for expression in expressions]
        return Kernel(written, [*self.given, *self.unknowns])

    @cached_property
    def _ranges(self) -> Kernel:
        return self._kernel([valid.expression for valid in self.model.ranges])

    def complete(self, points: np.ndarray) -> np.ndarray:
        """The points with the implicit unknowns appended; NaN where there is no root."""
        return np.hstack([points, self._roots.solve(points)]) if self.unknowns else points

    def outputs(self, points: np.ndarray, along: tuple[int, ...]) -> np.ndarray:
        """By completed point and output: the value, then the total derivatives."""
        if not (self.unknowns and along):
            return self._outputs.with_limits(points, along)
        split = 1 + len(along)
        along += tuple(range(len(self.given), points.shape[1]))
        table = self._outputs.with_limits(points, along)
        constraints = self._constraints.with_limits(points, along)
        slopes = _bounded(constraints[..., split:])
        moves = solve_linear(slopes, -constraints[..., 1:split])
        table[..., 1:split] += _bounded(table[..., split:]) @ moves
        return table[..., :split]

    def ranges(self, points: np.ndarray) -> np.ndarray:
        """By completed point, the quantity that each range of validity bounds."""
        return self._ranges.plain(points)[..., 0]


def _bounded(slopes: np.ndarray) -> np.ndarray:
    """At a root on a branch point the slope is infinite, and the root does not move."""
    return np.nan_to_num(slopes, nan=np.nan, posinf=1e150, neginf=-1e150)


def _eliminate(model: Model) -> tuple[dict[sympy.Expr, sympy.Expr], list[sympy.Expr]]:
    """The unknowns that an equation gives outright, and the residuals of the other equations."""
    definitions: dict[sympy.Expr, sympy.Expr] = {}
    residuals = []
    for equation in model.equations:
        name, value = equation.lhs, equation.rhs.xreplace(definitions)
        if name in model.unknowns and name not in definitions and not value.has(name):
            definitions = {k: v.xreplace({name: value}) for k, v in definitions.items()}
            definitions[name] = value
        else:
            residuals.append(equation.lhs - equation.rhs)
    return definitions, [residual.xreplace(definitions) for residual in residuals]


system_of = lru_cache(maxsize=64)(FormulaEquations)
