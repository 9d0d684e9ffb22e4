"""A model as algebra: each variable and each derivative is a plain symbol."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

import sympy

from eqmodels.algebra.derivation.elimination import Solved, eliminate
from eqmodels.algebra.derivation.fields import Occurrence, is_finite, replace_fields, value_at
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.simplification import factor
from eqmodels.algebra.derivation.worksheet import Worksheet, equal
from eqmodels.algebra.normal_form import is_zero
from eqmodels.algebra.signs import exact
from eqmodels.symbolic.clauses import Condition
from eqmodels.symbolic.domain import Domain
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.symbols import is_time, redeclare, substitute


def held_constant(source: sympy.Expr) -> sympy.Symbol:
    """The parameter that stands for an input which does not change."""
    declared = source.declaration
    domain = Domain.parse("positive") if str(declared.domain) == "nonnegative" else declared.domain
    return replace(declared, kind="parameter", over=(), domain=domain).symbol()


def with_constant_inputs(model: Model) -> Model:
    """The model with parameters in place of its inputs."""
    constants = {each: held_constant(each) for each in model.inputs}
    return model.map(lambda each: substitute(each, constants)) if constants else model


def state_model(sheet: Worksheet, model: Model, reason: str, assuming: Iterable[str] = ()) -> None:
    """Write the equations and conditions on the sheet."""
    conditions = [condition_statement(each) for each in model.conditions]
    sheet.state(reason, sympy.Tuple(*model.equations, *conditions), assuming)


def condition_statement(condition: Condition) -> sympy.Eq:
    """The condition as an equation between values at its point."""
    place = ((condition.coordinate, condition.point),)

    def located(o: Occurrence) -> sympy.Expr:
        if not o.along or condition.coordinate not in o.variable.args:
            return o._replace(points=o.points + place).of(o.variable)
        return sympy.Subs(o._replace(points=()).of(o.variable), *place[0])

    return equal(*(replace_fields(side, located) for side in condition.equation.args))


class FlatSystem:
    """A model's residuals with constant inputs, in which variables and derivatives are symbols."""

    def __init__(self, model: Model) -> None:
        self.model = with_constant_inputs(model.written_out().map(exact))
        self.input_names = {each.declaration.name for each in model.inputs}
        self.meaning: dict[sympy.Expr, Occurrence] = {}
        self._symbols: dict[Occurrence, sympy.Expr] = {}
        self.t: sympy.Symbol = self.model.time
        self.positions = [x for x in self.model.coordinates if not is_time(x)]
        self.residuals = [self.flat(e.lhs - e.rhs) for e in self.model.equations]
        self.variables = [self.flat(v) for v in self.model.unknowns]
        self._used = set().union(*(each.free_symbols for each in self.residuals))

    def symbol(self, occurrence: Occurrence) -> sympy.Expr:
        """The symbol for an occurrence. A plain variable keeps its name, unit and domain."""
        if occurrence not in self._symbols:
            plain = not occurrence.along and not occurrence.points
            new = redeclare(occurrence.variable, over=()) if plain else sympy.Dummy(real=True)
            self._symbols[occurrence], self.meaning[new] = new, occurrence
        return self._symbols[occurrence]

    def flat(self, expression: sympy.Expr) -> sympy.Expr:
        """The expression in plain symbols."""
        return replace_fields(expression, self.symbol)

    def restored(self, expression: sympy.Basic) -> sympy.Basic:
        """The reverse of `flat`."""
        used = expression.free_symbols & self.meaning.keys()
        return expression.xreplace({s: self.meaning[s].of(self.field(s)) for s in used})

    def field(self, symbol: sympy.Expr) -> sympy.Expr:
        """The variable, over its coordinates, that a symbol belongs to."""
        return self.meaning[symbol].variable

    def d(self, variable: sympy.Expr, *along: sympy.Symbol) -> sympy.Expr:
        """The symbol for a derivative."""
        return self.symbol(Occurrence(self.field(variable), along))

    def differentiated(self, *along: sympy.Symbol) -> list[sympy.Expr]:
        """The variables that the equations differentiate in this way."""
        return [v for v in self.variables if self.d(v, *along) in self._used]

    def derivatives(self, expression: sympy.Expr) -> list[sympy.Expr]:
        """The derivatives in an expression."""
        return [s for s, o in self.meaning.items() if o.along and expression.has(s)]

    def is_constant(self, expression: sympy.Expr) -> bool:
        """Whether the expression is made of parameters alone."""
        return not expression.free_symbols & {*self.meaning, *self.model.coordinates}

    @cached_property
    def bed(self) -> Any:
        """The position along which something flows, if any: not the r of `u_rr + 2/r u_r`."""
        for x, residual in product(self.positions, self.residuals):
            for v in self.differentiated(x):
                slope, curvature = (residual.diff(self.d(v, *[x] * n)) for n in (1, 2))
                if slope != 0 and (curvature == 0 or self.is_constant(factor(slope / curvature))):
                    return x
        return None

    @property
    def particles(self) -> list[sympy.Symbol]:
        """The other positions."""
        return [x for x in self.positions if x != self.bed]

    def flat_condition(self, condition: Condition) -> sympy.Expr:
        """The residual of a condition, in the symbols of the variables at its point."""

        def there(o: Occurrence) -> sympy.Expr:
            others = tuple(p for p in o.points if p != (condition.coordinate, condition.point))
            return self.symbol(o._replace(points=others))

        residual = replace_fields(condition.equation.lhs - condition.equation.rhs, there)
        return residual.subs(condition.coordinate, condition.point)

    def conditions(self, x: sympy.Symbol) -> list[Condition]:
        """The conditions on a coordinate."""
        return [each for each in self.model.conditions if each.coordinate == x]

    def start(self, variables: Iterable[sympy.Expr]) -> Solved:
        """The initial values of these variables, which must be the same everywhere."""
        wanted = list(variables)
        given = [self.flat_condition(each) for each in self.conditions(self.t)]
        known, _ = eliminate(given, self.variables)
        # A liquid whose hold-up is neglected has no initial condition. It starts at rest.
        idle = {symbol: sympy.S.Zero for symbol, o in self.meaning.items() if o.along}
        ties = [r for r in self.residuals if not self.derivatives(r)]
        for residuals in (ties, [r.xreplace(idle) for r in self.residuals]):
            if all(self.is_constant(known.get(v, v)) for v in wanted):
                break
            for variable, value in known.items():
                residuals = [value_at(each, variable, value) for each in residuals]
            more, _ = eliminate(residuals, [v for v in self.variables if v not in known], True)
            known = {v: value.xreplace(more) for v, value in known.items()} | more
        # An implicit isotherm may have no explicit root, and yet be met by a clean sorbent.
        clean = {v: sympy.S.Zero for v in self.variables if v not in known}
        if ties and all(is_zero(each.xreplace(known).xreplace(clean)) for each in ties):
            known |= {v: zero for v, zero in clean.items() if any(each.has(v) for each in ties)}
        values = {v: known.get(v, v) for v in wanted}
        for variable, value in values.items():
            if not self.is_constant(value) or not is_finite(value):
                raise NotDerivable(f"{text(variable)} has no finite, uniform initial value.")
        return values

    def ties(self) -> list[sympy.Expr]:
        """The algebraic equations between variables that all have time derivatives."""
        loose = set(self.meaning) - set(self.differentiated(self.t))
        return [r for r in self.residuals if not r.free_symbols & loose]

    def is_integrated_balance(self, residual: sympy.Expr) -> bool:
        """Whether it is like `c = c0 - dose*q`: algebraic, linear, and with a constant term."""
        if self.derivatives(residual) or residual.has(sympy.Piecewise):
            return False
        is_linear = all(self.is_constant(residual.diff(v)) for v in self.variables)
        return is_linear and residual.xreplace(dict.fromkeys(self.variables, sympy.S.Zero)) != 0

    def rate_of(self, expression: sympy.Expr) -> sympy.Expr:
        """The time derivative of an expression in the variables."""
        chain = (expression.diff(v) * self.d(v, self.t) for v in self.variables)
        return sympy.Add(expression.diff(self.t), *chain)

    def slope_of(self, expression: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
        """The derivative along a position, of an expression in the variables and their slopes."""
        chain = []
        for symbol in expression.free_symbols & self.meaning.keys():
            chain.append(expression.diff(symbol) * self.d(symbol, *self.meaning[symbol].along, x))
        return sympy.Add(expression.diff(x), *chain)

    def rate_form(self, fluid: Sequence[sympy.Expr] = ()) -> tuple[list[sympy.Expr], Solved]:
        """The states besides the `fluid`, and all else in terms of states and fluid.

        That is each state's time derivative, the fluid's slope along the bed, and the variables
        that algebraic equations determine.
        """
        timed = [v for v in self.differentiated(self.t) if v not in fluid]
        tied, _ = eliminate(self.ties(), timed)
        states = [v for v in timed if v not in tied]
        algebraic = [v for v in self.variables if v not in (*states, *fluid)]
        rates = [*(self.d(v, self.bed) for v in fluid), *(self.d(v, self.t) for v in timed)]
        residuals = [*self.residuals, *map(self.rate_of, self.ties())]
        solved, left = eliminate(residuals, [*algebraic, *rates], roots=True)
        if left or any(each not in solved for each in (*algebraic, *rates)):
            raise NotDerivable("the equations cannot be solved explicitly for the rates.")
        return states, solved

    def cancelling(self, expressions: Sequence[sympy.Expr]) -> list[list[sympy.Expr]]:
        """Each way to weight the expressions by constants so that only derivatives are left."""
        columns = [self._sources(each) for each in expressions]
        terms = list({term: None for column in columns for term in column})
        entries = [column.get(term, 0) for term in terms for column in columns]
        matrix = sympy.Matrix(len(terms), len(columns), entries)
        return [list(map(sympy.factor, v)) for v in matrix.nullspace(simplify=sympy.cancel)]

    def _sources(self, expression: sympy.Expr) -> Solved:
        """The constant factor of each distinct term that holds no derivative."""
        pieces: Solved = {}

        def hide(node: sympy.Expr) -> sympy.Expr:
            if node.is_Atom or self.is_constant(node):
                return node
            if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer and node.exp > 0):
                return node.func(*map(hide, node.args))
            return pieces.setdefault(node, sympy.Symbol(sympy.srepr(node)))

        still = expression.xreplace(dict.fromkeys(self.derivatives(expression), sympy.S.Zero))
        expanded = hide(factor(still))
        varying = [
            s for s in expanded.free_symbols if s in pieces.values() or not self.is_constant(s)
        ]
        if not varying:
            return {sympy.S.One: expanded}
        varying.sort(key=sympy.default_sort_key)
        return {
            sympy.Mul(*(s**n for s, n in zip(varying, powers, strict=True))): coefficient
            for powers, coefficient in sympy.Poly(expanded, *varying).terms()
        }
