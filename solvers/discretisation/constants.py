"""The parts of the equations that depend on parameters alone, with their derivatives."""

import threading
from collections.abc import Mapping, Sequence

import casadi
import numpy as np
import sympy

from eqmodels.solvers.expressions import Lowering
from eqmodels.symbolic.errors import SolveError
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.symbols import kind_of

# A parameter of zero that would be divided by is taken as this, in SI, which gives the limit.
_VANISHING = 1e-24


class Constants:
    """Evaluates expressions for values given by name."""

    def __init__(self, expressions: Sequence[sympy.Expr]) -> None:
        self._expressions = list(expressions)
        symbols = sorted(sympy.Tuple(*expressions).free_symbols, key=str)
        self.names = [symbol.name for symbol in symbols]
        self._is_parameter = np.array([kind_of(x) == "parameter" for x in symbols], dtype=bool)
        p = casadi.SX.sym("p", len(symbols))
        lower = Lowering({x: p[i] for i, x in enumerate(symbols)}.get)
        values = casadi.densify(casadi.vertcat(casadi.SX(0, 1), *map(lower, expressions)))
        self._values = _Buffered(casadi.Function("constants", [p], [values]))
        jacobian = casadi.densify(casadi.jacobian(values, p))
        self._jacobian = _Buffered(casadi.Function("jacobian", [p], [jacobian]))

    def values(self, given: Mapping[str, float]) -> np.ndarray:
        """The values, finite or not."""
        return self._values(self._vector(given))[0]

    def symbolic(self, given: Mapping[str, float], symbols: Mapping[str, casadi.SX]) -> casadi.SX:
        """The values as expressions, with some names given as `symbols`."""
        p = self._vector(given)
        if not np.isfinite(self._values(p)).all():
            p = self._with_vanishing(p)
        entries = [symbols.get(name, number) for name, number in zip(self.names, p, strict=True)]
        return self._values.function(casadi.vertcat(casadi.SX(0, 1), *entries))

    def _with_vanishing(self, p: np.ndarray) -> np.ndarray:
        return np.where((p == 0) & self._is_parameter, _VANISHING, p)

    def _vector(self, given: Mapping[str, float]) -> np.ndarray:
        return np.fromiter(map(given.__getitem__, self.names), float, len(self.names))

    def evaluate(
        self, given: Mapping[str, float], seeds: Mapping[str, np.ndarray], directions: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The values, and their derivatives in the directions that `seeds` give by name."""
        p = self._vector(given)
        for _ in range(2):
            values = self._values(p)[0]
            slopes = np.zeros((len(values), directions))
            if seeds:
                jacobian = self._jacobian(p)
                moved = [i for i, name in enumerate(self.names) if name in seeds]
                if moved:
                    with np.errstate(invalid="ignore"):
                        slopes = jacobian[moved].T @ np.array([seeds[self.names[i]] for i in moved])
            finite = np.isfinite(values)
            if seeds:
                finite &= np.isfinite(slopes).all(axis=1)
            if np.count_nonzero(finite) == len(finite):  # `all` takes thrice as long
                return values, slopes
            p = self._with_vanishing(p)
        culprit = text(self._expressions[int(np.argmin(finite))])
        raise SolveError(f"With these values, {culprit} is not finite. Check its parameters.")


class _Buffered:
    """A function of one vector. A buffer is many times quicker than a call through Python."""

    def __init__(self, function: casadi.Function) -> None:
        self.function, self._lock = function, threading.Lock()
        self._argument = np.empty(function.nnz_in(0))
        self._result = np.empty(function.size_out(0)[::-1])
        self._buffer, self._run = function.buffer()
        self._buffer.set_arg(0, self._argument.data)
        self._buffer.set_res(0, self._result.reshape(-1).data)

    def __call__(self, argument: np.ndarray) -> np.ndarray:
        """The transposed result."""
        with self._lock:
            self._argument[:] = argument
            self._run()
            return self._result.copy()

    def __reduce__(self) -> tuple[type, tuple[casadi.Function]]:
        return _Buffered, (self.function,)
