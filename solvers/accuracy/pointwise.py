"""A model's expressions at one point, without transport, as CasADi expressions."""

import casadi
import sympy
from sympy.core.function import AppliedUndef

from eqmodels.solvers.expressions import Lowering
from eqmodels.symbolic.balances import SolvableForm
from eqmodels.symbolic.reduction import is_named_rate
from eqmodels.symbolic.symbols import kind_of


class Pointwise:
    """`lower` translates an expression into the `unknowns` and what is `given`."""

    def __init__(self, form: SolvableForm) -> None:
        self._form = form
        self.unknowns = casadi.SX.sym("y", len(form.unknowns))
        # The parameters, inputs and coordinates that have been used so far.
        self.given: dict[sympy.Expr, casadi.SX] = {}
        self.lower = Lowering(self._leaf)

    @property
    def arguments(self) -> list[casadi.SX]:
        """Those of a function of all that has been lowered: the unknowns, and what is given."""
        return [self.unknowns, casadi.vertcat(casadi.SX(0, 1), *self.given.values())]

    def _leaf(self, node: sympy.Basic) -> casadi.SX | float | None:
        if isinstance(node, sympy.Derivative | sympy.Subs | sympy.Integral | sympy.DiracDelta):
            return 0.0
        if kind_of(node) == "variable":
            variable = node.declaration.symbol()
            if variable in self._form.definitions:
                return self.lower(self._form.definitions[variable])
            if is_named_rate(variable.declaration):  # it is set by transport too
                return 0.0
            return self.unknowns[self._form.unknowns.index(variable)]
        if kind_of(node):
            atom = node.declaration.symbol() if isinstance(node, AppliedUndef) else node
            return self.given.setdefault(atom, casadi.SX.sym("given"))
        return None
