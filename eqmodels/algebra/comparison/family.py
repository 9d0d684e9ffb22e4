"""A formula as a family of curves."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import sympy

from eqmodels.algebra import numbers
from eqmodels.algebra.factoring import factors_of
from eqmodels.algebra.normal_form import NormalForm, is_zero, numerator
from eqmodels.algebra.signs import bounds, exact, sign
from eqmodels.algebra.solving import may_lie_in_domain, roots, shortest
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Parameter, kind_of, redeclare, substitute

_MULTIPLIER = "a constant factor of an equation"


@dataclass(frozen=True)
class Family:
    """Outputs as expressions in arguments, free parameters and operating conditions."""

    name: str
    outputs: Mapping[str, sympy.Expr]
    arguments: tuple[sympy.Expr, ...]
    free: tuple[sympy.Expr, ...]
    known: tuple[sympy.Expr, ...]
    # The declared ends of each output that is a variable.
    ranges: Mapping[str, tuple[sympy.Expr, sympy.Expr]] = field(default_factory=dict)
    # An implicit formula has `unknowns` among its arguments, and `equations` among its outputs.
    unknowns: tuple[str, ...] = ()
    equations: tuple[str, ...] = ()

    @property
    def values(self) -> tuple[sympy.Expr, ...]:
        """The outputs without their names."""
        return tuple(self.outputs.values())

    @property
    def constants(self) -> tuple[sympy.Expr, ...]:
        """Every symbol but the arguments."""
        return (*self.free, *self.known)

    @property
    def size(self) -> int:
        """The number of operations in the outputs."""
        return sum(map(sympy.count_ops, self.values))

    def substituted(self, rule: Mapping[sympy.Expr, sympy.Expr]) -> "Family":
        """With symbols renamed, or replaced by values and so no longer its own."""

        def renamed(symbols: Sequence[sympy.Expr]) -> tuple[sympy.Expr, ...]:
            return tuple(new for s in symbols if (new := rule.get(s, s)).is_Symbol)

        outputs = {name: value.xreplace(rule) for name, value in self.outputs.items()}
        arguments, free, known = map(renamed, (self.arguments, self.free, self.known))
        return replace(self, outputs=outputs, arguments=arguments, free=free, known=known)


def dimensions(family: Family, varied: tuple[sympy.Expr, ...], most: float = math.inf) -> int:
    """A lower bound on the rank of the outputs' derivatives by these constants."""
    slopes = [[value.diff(p) for p in varied] for value in family.values]

    def rows(point: numbers.Point) -> numbers.Rows:
        return [[numbers.value(slope, point) for slope in row] for row in slopes]

    for seed in range(4):
        try:
            at = numbers.sample(family.constants, seed)
            count = int(min(len(varied), most)) or 1
            points = numbers.grid(family.values, family.arguments, at, count)
            if found := numbers.rank(rows, points, numbers.digits_for(family.values)):
                return found
        except numbers.Undefined:
            continue
    return 0


def family_of(model: Model) -> Family | None:
    """The model's outputs in closed form; None if its equations cannot be solved for them."""
    outputs = model.explicit()
    if outputs is None:
        solved = _solved(model, model.unknowns)
        if solved is None:
            return None
        outputs = {name: substitute(value, solved) for name, value in model.outputs.items()}
    ranges = {name: bounds(y) for name, y in model.outputs.items() if y in model.unknowns}
    return replace(_family(model, outputs, model.independent), ranges=ranges)


def inverse_family_of(model: Model) -> Family | None:
    """A single argument as a formula in the output, as for a constant pattern."""
    output = next(iter(model.outputs.values()))
    if len(model.independent) != 1 or output not in model.unknowns:
        return None
    (argument,) = model.independent
    solved = _solved(model, [argument, *(u for u in model.unknowns if u != output)])
    if not solved:
        return None
    family = _family(model, {argument.name: solved[argument]}, [output])
    return replace(family, ranges={argument.name: bounds(argument)}, unknowns=(output.name,))


def residual_family_of(model: Model, tag: str) -> Family:
    """The equations themselves, as functions of every variable that is not merely defined.

    An equation may be multiplied by any constant, so each has a multiplier among the parameters.
    `tag` keeps the equations' names apart from another model's, so that they pair in any order.
    """
    equations = [exact(each.lhs - each.rhs) for each in model.equations]
    outputs, unknowns = list(model.outputs.values()), list(model.unknowns)
    for equation in model.equations:
        name, residual = equation.lhs, exact(equation.lhs - equation.rhs)
        is_helper = name in unknowns and name not in outputs and not equation.rhs.has(name)
        if is_helper and residual in equations and _has_no_range(name):
            rule = {name: exact(equation.rhs)}
            equations = [each.xreplace(rule) for each in equations if each != residual]
            outputs = [each.xreplace(rule) for each in outputs]
            unknowns.remove(name)
    multipliers = [
        Parameter(f"multiplier_{tag}{i}", domain="real", description=_MULTIPLIER)
        for i in range(1, len(equations) + 1)
    ]
    residuals = {
        f"equation {tag}{i}": multiplier * _cleared(equation)
        for i, (multiplier, equation) in enumerate(zip(multipliers, equations, strict=True), 1)
    }
    shown = {f"output {i}": value for i, value in enumerate(outputs, 1)}
    family = _family(model, residuals | shown, (*model.independent, *unknowns))
    return replace(
        family,
        free=(*family.free, *multipliers),
        unknowns=tuple(each.name for each in unknowns),
        equations=tuple(residuals),
    )


def is_multiplier(symbol: sympy.Expr) -> bool:
    """Whether this stands for the factor by which two ways of writing an equation differ."""
    return bool(kind_of(symbol)) and symbol.declaration.description.strip() == _MULTIPLIER


def _has_no_range(variable: sympy.Expr) -> bool:
    lower, upper = bounds(variable)
    return bool(lower <= 0 and upper.is_infinite)


def _cleared(residual: sympy.Expr) -> sympy.Expr:
    """With the same zeros, but without denominators or factors that cannot be zero."""
    form = NormalForm()
    above = numerator(form.of(residual))
    factors = [form.restore(factor) for factor in factors_of(above)]
    return sympy.Mul(*(factor for factor in factors if not sign(factor)))


def _family(
    model: Model, outputs: Mapping[str, sympy.Expr], arguments: Sequence[sympy.Expr]
) -> Family:
    # A variable over coordinates, such as y(t), is a plain symbol here.
    plain = {x: redeclare(x, over=()) for x in arguments if not x.is_Symbol}
    outputs = {name: exact(value.xreplace(plain)) for name, value in outputs.items()}
    constants = model.parameters
    return Family(
        model.name,
        outputs,
        tuple(plain.get(x, x) for x in arguments),
        tuple(p for p in constants if not p.declaration.known),
        tuple(p for p in constants if p.declaration.known),
    )


def _solved(model: Model, unknowns: Sequence[sympy.Expr]) -> dict | None:
    """Each unknown, where one equation after another has exactly one root in its domain."""
    pending, solved = [exact(e.lhs - e.rhs) for e in model.equations], {}
    for _ in unknowns:
        present = {e: [u for u in unknowns if e.has(u)] for e in pending}
        equation = next((e for e in pending if len(present[e]) == 1), None)
        if equation is None or not (unknown := present[equation][0]).is_Symbol:
            return None
        found = [r for r in roots(equation, unknown) or () if may_lie_in_domain(unknown, r)]
        if len(found) != 1:
            return None
        solved[unknown] = root = shortest(found[0])
        if not is_zero(equation.xreplace({unknown: root})):
            return None
        pending = [e.xreplace({unknown: root}) for e in pending if e != equation]
    return None if pending else solved
