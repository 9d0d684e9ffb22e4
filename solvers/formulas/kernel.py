"""A list of expressions, compiled for many points at once."""

from collections.abc import Sequence
from functools import lru_cache

import casadi
import numpy as np
import sympy

from eqmodels.solvers.formulas.arithmetic import WideLowering
from eqmodels.solvers.formulas.limits import limit


class Kernel:
    """Values and exact derivatives of `expressions` as functions of `symbols`."""

    def __init__(self, expressions: Sequence[sympy.Expr], symbols: Sequence[sympy.Expr]) -> None:
        self._expressions, self._symbols = tuple(expressions), tuple(symbols)
        self._x = casadi.SX.sym("x", len(symbols))
        lower = WideLowering({s: self._x[i] for i, s in enumerate(symbols)}.get)
        self._values = casadi.vertcat(*map(lower, expressions))
        self._at_branch_point = lower.at_branch_point
        self._function = lru_cache(maxsize=16)(self._differentiate)
        self._mapped = lru_cache(maxsize=64)(lambda along, n: self._function(along).map(n))

    def _differentiate(self, along: tuple[int, ...]) -> casadi.Function:
        # Only forward mode keeps a NaN in a branch that is not taken out of the result.
        columns = [
            casadi.jacobian(self._values, self._x[i], {"allow_reverse": False}) for i in along
        ]
        stacked = casadi.densify(casadi.vertcat(self._at_branch_point, self._values, *columns))
        return casadi.Function("formula", [self._x], [stacked], {"cse": True})

    def _run(self, points: np.ndarray, along: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        n, m = len(points), len(self._expressions)
        result = np.empty((n, 1 + m * (1 + len(along))))
        if n:
            buffer, run = self._mapped(along, n).buffer()
            points = np.ascontiguousarray(points, dtype=float)
            if points.size:
                buffer.set_arg(0, points.data)
            buffer.set_res(0, result.data)
            run()
        return result[:, 1:].reshape(n, 1 + len(along), m).transpose(0, 2, 1), result[:, 0] != 0

    def plain(self, points: np.ndarray, along: tuple[int, ...] = ()) -> np.ndarray:
        """By point and expression: the value, then the derivative along each listed symbol."""
        return self._run(points, along)[0]

    def with_limits(self, points: np.ndarray, along: tuple[int, ...] = ()) -> np.ndarray:
        """As `plain`, with limits for what is undefined, up to the first that has none."""
        table, at_branch_point = self._run(points, along)
        if at_branch_point.any():
            rows, columns = np.nonzero(at_branch_point[:, None] & (points[:, along] == 0))
            table[rows, :, columns + 1] = np.nan
        for row, index, column in np.argwhere(~np.isfinite(table)):
            direction = along[column - 1] if column else None
            found = limit(self._expressions[index], self._symbols, points[row].tolist(), direction)
            table[row, index, column] = found
            if np.isnan(found) or (np.isinf(found) and not column):
                break
        return table
