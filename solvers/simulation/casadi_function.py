"""A simulator as a CasADi function, whose values and derivatives are verified solves."""

from collections.abc import Callable
from typing import Any

import casadi
import numpy as np

# From numbers for the named parameters to a table, and if asked, its derivative by each of them.
Solve = Callable[[np.ndarray, bool], tuple[np.ndarray, list[np.ndarray]]]

# CasADi's graphs do not keep a Python function alive, and crash the process once it is gone.
_ALIVE: list[casadi.Function] = []


class SolveFunction(casadi.Callback):
    """`p`, a vector of `count` numbers, gives `y`, a table of the given `shape`."""

    def __init__(self, solve: Solve, count: int, shape: tuple[int, int]) -> None:
        super().__init__()
        self._solve, self._count, self._shape = solve, count, shape
        self.construct("simulation", {})
        _ALIVE.append(self)

    def get_name_in(self, _: int) -> str:
        return "p"

    def get_name_out(self, _: int) -> str:
        return "y"

    def get_sparsity_in(self, _: int) -> casadi.Sparsity:
        return casadi.Sparsity.dense(self._count)

    def get_sparsity_out(self, _: int) -> casadi.Sparsity:
        return casadi.Sparsity.dense(*self._shape)

    def eval(self, arguments: list[casadi.DM]) -> list[np.ndarray]:
        return [self._solve(arguments[0].full().ravel(), False)[0]]

    def has_jacobian(self) -> bool:
        return True

    def get_jacobian(self, name: str, _in: Any, _out: Any, options: Any) -> casadi.Function:
        return _Jacobian(name, self._solve, self._count, self._shape, options)


class _Jacobian(casadi.Callback):
    """As CasADi wants it: of `p` and `y`, with the entries of `y` column after column."""

    def __init__(
        self, name: str, solve: Solve, count: int, shape: tuple[int, int], options: Any
    ) -> None:
        super().__init__()
        self._solve, self._count, self._shape = solve, count, shape
        self.construct(name, options)
        _ALIVE.append(self)

    def get_n_in(self) -> int:
        return 2

    def get_name_in(self, index: int) -> str:
        return ("p", "out_y")[index]

    def get_name_out(self, _: int) -> str:
        return "jac_y_p"

    def get_sparsity_in(self, index: int) -> casadi.Sparsity:
        # The table is not needed, and an empty pattern spares CasADi the solve for it.
        return casadi.Sparsity(*self._shape) if index else casadi.Sparsity.dense(self._count)

    def get_sparsity_out(self, _: int) -> casadi.Sparsity:
        return casadi.Sparsity.dense(self._shape[0] * self._shape[1], self._count)

    def eval(self, arguments: list[casadi.DM]) -> list[np.ndarray]:
        gradients = self._solve(arguments[0].full().ravel(), True)[1]
        return [np.column_stack([gradient.ravel(order="F") for gradient in gradients])]
