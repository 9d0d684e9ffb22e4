"""Linear forms: sums of variables, with their slopes, point values and integrals.

A form maps each `Term` to its factor. The factors may depend on positions, so a variable's profile
along a coordinate is a form too, and one routine substitutes it anywhere.
"""

from collections.abc import Iterable
from typing import NamedTuple

import sympy
from sympy.core.function import AppliedUndef

from eqmodels.algebra.linear.kernels import Growth, Kernel, Radial, lowered
from eqmodels.symbolic.errors import ComputationError
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.symbols import is_time, with_explicit_points


class NoTransferFunction(ComputationError):
    """The model is not linear, or its equations have no solution in known functions."""


class Span(NamedTuple):
    """The integral between two ends, weighted by a power of the coordinate."""

    power: int
    lower: sympy.Expr
    upper: sympy.Expr


class Operation(NamedTuple):
    """A derivative of some `order` along `x`, then taken at a point or over a span, if any."""

    x: sympy.Symbol
    order: int = 0
    where: sympy.Expr | Span | None = None


class Term(NamedTuple):
    """A variable, with one operation for each of its coordinates."""

    variable: sympy.Expr
    operations: tuple[Operation, ...] = ()

    def along(self, x: sympy.Symbol | None) -> Operation | None:
        """The operation along `x`, if the term still varies along it."""
        return next((o for o in self.operations if o.x == x and o.where is None), None)

    def changed(self, new: Operation) -> "Term":
        """The term with another operation along one coordinate."""
        return Term(self.variable, tuple(new if o.x == new.x else o for o in self.operations))

    @property
    def is_plain(self) -> bool:
        """Whether it is the variable itself."""
        return all(o == Operation(o.x) for o in self.operations)


Form = dict[Term, sympy.Expr]
ONE = Term(sympy.S.One)  # the term of all that holds no variable


def plain(variable: sympy.Expr, coordinates: Iterable[sympy.Symbol]) -> Term:
    """The term for a variable itself."""
    return Term(variable, tuple(map(Operation, coordinates)))


def summed(pairs: Iterable[tuple[Term, sympy.Expr]]) -> Form:
    """The form of these terms and factors, in lowest terms and without zeros."""
    parts: dict[Term, list[sympy.Expr]] = {}
    for term, factor in pairs:
        parts.setdefault(term, []).append(factor)
    totals = {term: lowered(sympy.Add(*factors)) for term, factors in parts.items()}
    return {term: factor for term, factor in totals.items() if factor != 0}


def form_of(expression: sympy.Expr) -> Form:
    """An expression as a form; `NoTransferFunction` if it is not linear."""
    return _read(with_explicit_points(expression))


def _read(node: sympy.Expr) -> Form:
    if not node.has(AppliedUndef):
        return summed([(ONE, node.doit())])
    if isinstance(node, AppliedUndef):
        over = node.declaration.over
        places = [None if x == point else point for x, point in zip(over, node.args, strict=True)]
        operations = [Operation(x, 0, place) for x, place in zip(over, places, strict=True)]
        return {Term(node.declaration.symbol(), tuple(operations)): sympy.S.One}
    if node.is_Add:
        return summed(pair for part in node.args for pair in _read(part).items())
    if node.is_Mul:
        factor, varying = node.as_independent(AppliedUndef, as_Add=False)
        if not varying.is_Mul:
            return summed((term, factor * weight) for term, weight in _read(varying).items())
    operations = _operations(node)
    form = _read(node.args[0])
    for operation in operations:
        form = applied(operation, form)
    return form


def _operations(node: sympy.Expr) -> list[Operation]:
    if isinstance(node, sympy.Derivative):
        return [Operation(x, int(order)) for x, order in node.variable_count]
    if isinstance(node, sympy.Subs):
        return [Operation(x, 0, at) for x, at in zip(node.variables, node.point, strict=True)]
    if isinstance(node, sympy.Integral):
        definite = all(len(limit) == 3 and not is_time(limit[0]) for limit in node.limits)
        if definite:
            return [Operation(x, 0, Span(0, lower, upper)) for x, lower, upper in node.limits]
    raise NoTransferFunction(f"{text(node)} is not linear in the variables.")


def applied(operation: Operation, form: Form) -> Form:
    """The form after an operation."""
    x, order, where = operation
    for _ in range(order):
        pairs = [(term, factor.diff(x)) for term, factor in form.items() if factor.has(x)]
        for term, factor in form.items():
            if own := term.along(x):
                pairs.append((term.changed(own._replace(order=own.order + 1)), factor))
        form = summed(pairs)
    if where is None:
        return form
    pairs = []
    for term, factor in form.items():
        own = term.along(x)
        if not isinstance(where, Span):
            there = term.changed(own._replace(where=where)) if own else term
            pairs.append((there, _value_at(factor, x, where)))
            continue
        for weight, power, shape in _pieces(factor * x**where.power, x):
            span = where._replace(power=power)
            if own and shape == 1:
                pairs.append((term.changed(own._replace(where=span)), weight))
            elif own:
                raise NoTransferFunction(f"an integral along {x} has the weight {text(shape)}.")
            else:
                pairs.append((term, weight * _integral(shape, x, span)))
    return summed(pairs)


def substituted(form: Form, variable: sympy.Expr, value: Form) -> Form:
    """The form with `value` in place of a variable."""
    if all(term.variable != variable for term in form):
        return form
    pairs = []
    for term, factor in form.items():
        inner = {term: sympy.S.One}
        if term.variable == variable:
            inner = value
            for operation in term.operations:
                inner = applied(operation, inner)
        pairs += [(each, factor * weight) for each, weight in inner.items()]
    return summed(pairs)


def _value_at(factor: sympy.Expr, x: sympy.Symbol, point: sympy.Expr) -> sympy.Expr:
    if point == sympy.oo:  # only modes that die away are kept on a half line
        factor = factor.xreplace({f: sympy.S.Zero for f in factor.atoms(Growth) if f.has(x)})
    value = factor.xreplace({x: point})
    if value.has(sympy.nan, sympy.zoo) and point == 0 and factor.has(Radial):
        value = _at_centre(factor, x)
    if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
        raise NoTransferFunction(f"a term has no finite value at {x} = {point}.")
    return value


def _at_centre(factor: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """A slope in a particle is 0/0 at the centre. Two terms of each series settle it."""
    rule = {}
    for kernel in factor.atoms(Radial):
        if kernel.has(x):
            b, y = kernel.args
            rule[kernel] = 1 + y / (4 * b) + y**2 / (32 * b * (b + 1))
    return lowered(factor.xreplace(rule)).xreplace({x: sympy.S.Zero})


def _pieces(factor: sympy.Expr, x: sympy.Symbol) -> list[tuple[sympy.Expr, int, sympy.Expr]]:
    """The factor as a sum of `weight * x**power * shape`."""
    constant, varying = factor.as_independent(x, as_Add=False)
    hidden = {f: sympy.Dummy() for f in varying.atoms(Kernel)}
    shown = {new: old for old, new in hidden.items()}
    moving = [new for old, new in hidden.items() if old.has(x)]
    pieces = []
    for part in sympy.Add.make_args(sympy.expand(varying.xreplace(hidden))):
        weight, rest = part.as_independent(x, *moving, as_Add=False)
        shape, power = rest.as_coeff_exponent(x)
        if not power.is_Integer or power < 0 or shape.has(x):
            raise NoTransferFunction(f"an integral along {x} has no closed form.")
        pieces.append((constant * weight.xreplace(shown), int(power), shape.xreplace(shown)))
    return pieces


def _integral(shape: sympy.Expr, x: sympy.Symbol, span: Span) -> sympy.Expr:
    primitive = _primitive(shape, x, span.power)
    return _value_at(primitive, x, span.upper) - _value_at(primitive, x, span.lower)


def _primitive(shape: sympy.Expr, x: sympy.Symbol, power: int) -> sympy.Expr:
    """An antiderivative of `x**power * shape`."""
    if shape == 1:
        return x ** (power + 1) / (power + 1)
    if isinstance(shape, Growth):
        rest = power * _primitive(shape, x, power - 1) if power else 0
        return (x**power * shape - rest) / lowered(shape.args[0].diff(x))
    if isinstance(shape, Radial) and not lowered(shape.args[1] / x**2).has(x):
        b, y = shape.args
        if power == 2 * b - 1:
            return x ** (2 * b) * Radial(b + 1, y) / (2 * b)
        if power == 1 and b > 1:
            return 2 * (b - 1) * Radial(b - 1, y) / lowered(y / x**2)
    raise NoTransferFunction(f"an integral along {x} has no closed form.")
