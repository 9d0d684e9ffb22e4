"""From equations as people write them to balances that a solver can integrate."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy
from sympy.core.function import AppliedUndef

from eqmodels.symbolic.balances import Balance, SolvableForm, rates_in, variables_in
from eqmodels.symbolic.conditions import assign_conditions
from eqmodels.symbolic.equation_set import EquationSet
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.structure import free_positions, residual
from eqmodels.symbolic.symbols import (
    Variable,
    declared_in,
    kind_of,
    substitute,
    with_explicit_points,
)


@lru_cache(maxsize=64)
def solvable_form(model: EquationSet) -> SolvableForm:
    """The model as balances `d(stored)/dt = change`, algebraic equations and definitions.

    What is stored stays a function of the unknowns, such as `eps*c + rho*f(c)`. The integrator
    then conserves it exactly, and an isotherm under a time derivative raises no index.
    """
    reduction = _Reduction(model)
    reduction.define_variables()
    reduction.insert_rates()
    reduction.eliminate_multipliers()
    reduction.define_variables()
    reduction.name_remaining_rates()
    return assign_conditions(reduction.finished())


def linear_parts(expression: sympy.Expr, atom: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr] | None:
    """`(a, b)` such that the expression is `a*atom + b`, or None if it is not linear."""
    dummy = sympy.Dummy(real=True)
    marked = expression.xreplace({atom: dummy})
    coefficient = marked.diff(dummy)
    if coefficient == 0 or coefficient.has(dummy) or _switches_on(marked, dummy):
        return None
    return coefficient, marked.xreplace({dummy: sympy.S.Zero})


def _switches_on(expression: sympy.Expr, dummy: sympy.Dummy) -> bool:
    return any(c.has(dummy) for p in expression.atoms(sympy.Piecewise) for _, c in p.args)


def _ratio(above: sympy.Expr, below: sympy.Expr) -> sympy.Expr:
    return sympy.cancel(above / below) if (above / below).has(AppliedUndef) else above / below


def _carried_out(expression: sympy.Expr) -> sympy.Expr:
    return with_explicit_points(residual(sympy.Eq(expression, 0, evaluate=False)))


def _has_slopes(expression: sympy.Expr, t: sympy.Symbol) -> bool:
    return any(set(d.variables) != {t} for d in expression.atoms(sympy.Derivative))


@dataclass(frozen=True)
class _Row:
    label: str
    residual: sympy.Expr
    preferred: sympy.Expr | None = None  # a variable that stands alone on one side


class _Reduction:
    def __init__(self, model: EquationSet) -> None:
        self.model = model
        self.t = model.time
        self.unknowns = list(model.unknowns)
        self.rows = [
            _Row(label, _carried_out(e.lhs - e.rhs), next(filter(kind_of, e.args), None))
            for label, e in zip(model.labels, model.equations, strict=True)
        ]
        self.conditions = [_carried_out(c.equation.lhs - c.equation.rhs) for c in model.conditions]
        self.outputs = {name: _carried_out(value) for name, value in model.outputs.items()}
        self.definitions: dict[sympy.Expr, sympy.Expr] = {}
        for row in self.rows:
            if any(rate.derivative_count > 1 for rate in rates_in(row.residual, self.t)):
                raise ModelError(
                    f"{row.label!r} has a second or mixed derivative in time. Introduce a variable "
                    "for the first derivative."
                )

    def _depends_on(self, expressions: Iterable[sympy.Expr]) -> list[sympy.Expr]:
        return variables_in(expressions, self.definitions)

    def _is_constant(self, coefficient: sympy.Expr) -> bool:
        return not coefficient.has(AppliedUndef, self.t)

    def _rewrite(self, change: "Mapping[sympy.Expr, sympy.Expr]", atoms: bool = False) -> None:
        def changed(expression: sympy.Expr) -> sympy.Expr:
            new = expression.xreplace(change) if atoms else substitute(expression, dict(change))
            return new if new == expression else _carried_out(new)

        self.rows = [replace(row, residual=changed(row.residual)) for row in self.rows]
        self.conditions = [changed(condition) for condition in self.conditions]
        self.outputs = {name: changed(value) for name, value in self.outputs.items()}
        self.definitions = {x: changed(value) for x, value in self.definitions.items()}

    def _solved_for(self, row: _Row, x: sympy.Expr) -> sympy.Expr | None:
        """The row's formula for `x`, if it gives one without dividing by what may be zero."""
        if free_positions(x) != free_positions(row.residual):
            return None
        if any(part.has(x) for part in row.residual.atoms(sympy.Derivative, sympy.Integral)):
            return None
        parts = linear_parts(row.residual, x)
        if parts is None or not self._is_constant(parts[0]) or not parts[0].is_nonzero:
            return None
        return None if x in self._depends_on([parts[1]]) else -parts[1] / parts[0]

    def define_variables(self) -> None:
        """Remove each algebraic equation that can be solved for one of its variables."""
        for label in [row.label for row in self.rows]:
            row = next(row for row in self.rows if row.label == label)
            if rates_in(row.residual, self.t):
                continue
            own = [x for x in declared_in([row.residual]) if x in self.unknowns]
            own = [x for x in own if x == row.preferred or not self._is_started(x)]
            for x in sorted(own, key=lambda x: x != row.preferred):
                value = self._solved_for(row, x)
                if value is not None and not self._closes_a_loop(x, value):
                    self._define(row, x, value)
                    break

    def _is_started(self, x: sympy.Expr) -> bool:
        return any(c.coordinate == self.t and c.equation.has(x) for c in self.model.conditions)

    def _closes_a_loop(self, x: sympy.Expr, value: sympy.Expr) -> bool:
        """A value at a boundary comes from the conditions there, so those must not need `x`."""
        at_points = {
            coordinate
            for atom in value.atoms(AppliedUndef)
            for coordinate, point in zip(atom.declaration.over, atom.args, strict=True)
            if coordinate != point
        } | {coordinate for at in value.atoms(sympy.Subs) for coordinate in at.variables}
        pairs = zip(self.model.conditions, self.conditions, strict=True)
        return x in self._depends_on(e for c, e in pairs if c.coordinate in at_points)

    def _define(self, row: _Row, x: sympy.Expr, value: sympy.Expr) -> None:
        self.rows.remove(row)
        self.unknowns.remove(x)
        slopes = [d for row in self.rows for d in row.residual.atoms(sympy.Derivative)]
        if value.has(sympy.Derivative) or x not in declared_in(slopes):
            self._rewrite({x: value})
        self.definitions[x] = value

    def insert_rates(self) -> None:
        """Where a local equation gives one rate, use that in all other places."""
        for label in [row.label for row in self.rows]:
            row = next(row for row in self.rows if row.label == label)
            rates = rates_in(row.residual, self.t)
            if len(rates) != 1 or _has_slopes(row.residual, self.t):
                continue
            parts = linear_parts(row.residual, rates[0])
            is_local = free_positions(rates[0]) == free_positions(row.residual)
            if parts and is_local and rates[0].expr in self.model.unknowns:
                self._rewrite({rates[0]: -parts[1] / parts[0]}, atoms=True)
                self.rows = [row if other.label == label else other for other in self.rows]

    def eliminate_multipliers(self) -> None:
        """Remove each variable, such as an exchange rate, that only balances determine."""
        for x in list(self.unknowns):
            rates = [rate for row in self.rows for rate in rates_in(row.residual, self.t)]
            algebraic = [row.residual for row in self.rows if not rates_in(row.residual, self.t)]
            if x in self._depends_on([*rates, *algebraic]):
                continue
            for row in sorted(self.rows, key=lambda row: _has_slopes(row.residual, self.t)):
                if (value := self._solved_for(row, x)) is not None:
                    self._define(row, x, value)
                    break

    def name_remaining_rates(self) -> None:
        """Rates that share an equation and have varying coefficients become unknowns."""
        for label in [row.label for row in self.rows]:
            row = next(row for row in self.rows if row.label == label)
            rates = rates_in(row.residual, self.t)
            coefficients = [p[0] for rate in rates if (p := linear_parts(row.residual, rate))]
            is_linear = len(coefficients) == len(rates) and not sympy.Tuple(*coefficients).has(
                *rates
            )
            if is_linear and all(
                self._is_constant(_ratio(k, coefficients[0])) for k in coefficients
            ):
                continue
            for _ in self.definitions:
                defined = [r for r in rates if r.expr in self.definitions]
                self._rewrite({r: self.definitions[r.expr].diff(self.t) for r in defined}, True)
                row = next(row for row in self.rows if row.label == label)
                rates = rates_in(row.residual, self.t)
            if len(rates) > 1 or not linear_parts(row.residual, rates[0]):
                for rate in rates:
                    self._name_rate(rate)

    def _name_rate(self, rate: sympy.Derivative) -> None:
        declared = rate.expr.declaration
        name = declared.name.replace(declared.base_name, f"rate_of_{declared.base_name}", 1)
        named = Variable(
            name, f"({declared.unit})/s" if declared.unit else "1/s", declared.over, domain="real"
        )
        self._rewrite({rate: named}, atoms=True)
        self.unknowns.append(named)
        self.rows.append(_Row(name, rate - named))

    def _balance(self, row: _Row) -> Balance:
        rates = rates_in(row.residual, self.t)
        positions = free_positions(row.residual)
        change = -row.residual.xreplace(dict.fromkeys(rates, sympy.S.Zero))
        change = change.replace(
            lambda e: isinstance(e, sympy.Integral) and e.function == 0, lambda _: sympy.S.Zero
        )
        if not rates:
            return Balance(row.label, None, change, sympy.S.One, frozenset(positions))
        marker = sympy.Dummy(real=True)
        stored = row.residual.xreplace({rate: marker * rate.expr for rate in rates}).diff(marker)
        local = {r: linear_parts(row.residual, r) for r in rates if free_positions(r) == positions}
        coefficients = {rate: parts[0] for rate, parts in local.items() if parts}
        first = next(iter(coefficients.values()), sympy.S.One)
        if len(coefficients) == len(rates) and (len(rates) == 1 or not self._is_constant(first)):
            divisor = first
            stored = sympy.Add(*(_ratio(k, first) * rate.expr for rate, k in coefficients.items()))
        else:
            divisor = next((k for k in coefficients.values() if k.is_nonzero), sympy.S.One)
            stored = sympy.Add(*(term / divisor for term in sympy.Add.make_args(stored)))
        return Balance(row.label, stored, change, divisor, frozenset(positions))

    def finished(self) -> SolvableForm:
        for name, value in self.outputs.items():
            if rates_in(value, self.t):
                raise ModelError(
                    f"The output {name!r} holds a time derivative that no equation gives on its "
                    "own. Write it through the fluxes that cause it."
                )
        pairs = zip(self.model.conditions, self.conditions, strict=True)
        return SolvableForm(
            time=self.t,
            unknowns=tuple(self.unknowns),
            definitions={x: v for x, v in self.definitions.items() if not rates_in(v, self.t)},
            balances=tuple(self._balance(row) for row in self.rows),
            conditions=tuple(pairs),
            outputs=self.outputs,
        )
