"""The transfer function of a linear model, and what can be read from it."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import sympy

from eqmodels.algebra.linear.forms import ONE, Form, NoTransferFunction, plain, substituted
from eqmodels.algebra.linear.fractions import coefficients, lowest_terms
from eqmodels.algebra.linear.kernels import Kernel, S, elementary, vanishes
from eqmodels.algebra.linear.laplace import Transformed, transformed
from eqmodels.algebra.linear.series import Series, series_of
from eqmodels.algebra.linear.solution import Substitutions, resolved, solve
from eqmodels.symbolic.model import Model

__all__ = [
    "NoTransferFunction",
    "Response",
    "S",
    "Signature",
    "TransferFunction",
    "transfer_function",
]


class Signature(NamedTuple):
    """A response as a `shape` in `s` and `g0, g1, ...`, and the `combinations` that those are.

    Responses with equal shapes and equal combinations are equal. The converse need not hold: show
    a difference by a value, or by a coefficient of the series.
    """

    shape: sympy.Expr
    combinations: tuple[sympy.Expr, ...]


@dataclass(frozen=True)
class Response:
    """The transform of one output over that of one input, as a `fraction` of kernels."""

    fraction: sympy.Expr

    @cached_property
    def expression(self) -> sympy.Expr:
        """The function of `S`, in SymPy's own functions."""
        return elementary(self.fraction)

    @cached_property
    def series(self) -> Series:
        """The series around `s = 0`, with coefficients in terms of kernels."""
        return series_of(self.fraction)

    def coefficients(self, count: int) -> dict[int, sympy.Expr]:
        """The first `count` coefficients of the series around `s = 0`, by the power of `s`."""
        if self.fraction == 0:
            return {}
        first = self.series.lowest_power()
        return {n: elementary(self.series[n]) for n in range(first, first + count)}

    @cached_property
    def signature(self) -> Signature:
        """The finite set of parameter combinations that determines the response."""
        combinations: list[sympy.Expr] = []
        shape = _shape(self.fraction, combinations, {})
        return Signature(shape, tuple(map(elementary, combinations)))


@dataclass(frozen=True, eq=False)
class TransferFunction:
    """The solution of a linear model after Laplace's transform, inside its parameters' domains.

    The transform of an output is the sum of `response(output, input)` times the transform of each
    input, and of `response(output) / s` for the initial values and the constants.
    """

    model: Model
    equations: Transformed
    substitutions: Substitutions

    def response(self, output: str, source: sympy.Expr | None = None) -> Response:
        """An output's response to one of the model's inputs, or else to its start and constants."""
        return self.of(self.equations.outputs[output], source)

    def rate_of_change(self, output: str) -> Response:
        """The transform of an output's derivative in time, as the start and constants cause it."""
        first = self.equations.outputs[output]
        for variable, value in self.equations.start.items():
            first = substituted(first, variable, value)
        if set(first) - {ONE} or first.get(ONE, sympy.S.Zero).has(S):
            raise NoTransferFunction(f"the parameters alone do not give {output!r} at the start.")
        return Response(lowest_terms(self.response(output).fraction - first.get(ONE, 0)))

    def profile(self, variable: sympy.Expr, source: sympy.Expr | None = None) -> Response:
        """The same for a variable, as a function of its positions."""
        positions = [x for x in variable.declaration.over if x != self.model.time]
        return self.of({plain(variable, positions): sympy.S.One}, source)

    def of(self, form: Form, source: sympy.Expr | None) -> Response:
        """The same for any form."""
        term = ONE if source is None else plain(source, ())
        return Response(resolved(form, self.substitutions).get(term, sympy.S.Zero))

    def check(self) -> bool:
        """Whether the solution, put into each transformed equation and condition, leaves zero."""
        equations = transformed(self.model)
        residuals = (resolved(row, self.substitutions) for row in equations.rows)
        is_solved = all(vanishes(factor) for residual in residuals for factor in residual.values())
        return is_solved and equations == self.equations


@lru_cache(maxsize=32)
def transfer_function(model: Model) -> TransferFunction:
    """Solve a linear model. `NoTransferFunction` says what stands in the way."""
    model = model.written_out()
    if not model.is_dynamic or model.time is None:
        raise NoTransferFunction("it has no differential equations in time.")
    equations = transformed(model)
    return TransferFunction(model, equations, solve(equations.rows))


def _shape(
    fraction: sympy.Expr, combinations: list[sympy.Expr], shapes: dict[sympy.Expr, sympy.Expr]
) -> sympy.Expr:
    """The fraction multiplied out over a monic denominator, with a name for each coefficient."""
    kernels = sorted(_outermost(fraction), key=_order_without_names)
    for kernel in kernels:
        if kernel not in shapes:
            inner = _shape(kernel.args[-1], combinations, shapes)
            shapes[kernel] = kernel.func(*kernel.args[:-1], inner, evaluate=False)
    parts = [coefficients(part, [*kernels, S]) for part in lowest_terms(fraction).as_numer_denom()]
    lead = parts[1][max(parts[1])]
    variables = [*(shapes[kernel] for kernel in kernels), S]
    sums = []
    for terms in parts:
        total = sympy.S.Zero
        for powers in sorted(terms, reverse=True):
            name = sympy.S.One
            if terms is not parts[1] or powers != max(terms):
                name = sympy.Symbol(f"g{len(combinations)}", real=True)
                combinations.append(lowest_terms(terms[powers] / lead))
            total += name * sympy.Mul(*(x**n for x, n in zip(variables, powers, strict=True)))
        sums.append(total)
    return sums[0] / sums[1]


def _outermost(node: sympy.Expr) -> set[sympy.Expr]:
    """The kernels that depend on s, leaving out those inside others."""
    if isinstance(node, Kernel):
        return {node} if node.has(S) else set()
    return set().union(*map(_outermost, node.args))


@lru_cache(maxsize=256)
def _order_without_names(kernel: sympy.Expr) -> tuple[object, ...]:
    """By kind and shape, and then by the sign of a root in it. Names only settle what is left."""
    argument = kernel.args[-1]
    inner = sorted(_outermost(argument), key=_order_without_names)
    slope = argument.xreplace({inner[0]: -S}).diff(S) if len(inner) == 1 else sympy.S.Zero
    rises = bool(lowest_terms(slope).is_positive)
    shape = str(_shape(argument, [], {}))
    return type(kernel).__name__, kernel.args[:-1], shape, rises, sympy.default_sort_key(kernel)
