"""A model's equations while they are reduced, and the removal of variables that they define."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cmp_to_key
from graphlib import TopologicalSorter

import sympy
from sympy.core.function import AppliedUndef

from eqmodels.symbolic.balances import rates_in, variables_in
from eqmodels.symbolic.clauses import Condition
from eqmodels.symbolic.equation_set import EquationSet
from eqmodels.symbolic.structure import free_positions, linear_parts, residual
from eqmodels.symbolic.symbols import declared_in, kind_of, substitute, with_explicit_points
from eqmodels.symbolic.traversal import atoms_in, replaced


@dataclass(frozen=True)
class Row:
    """One equation, as an expression that is zero."""

    label: str
    residual: sympy.Expr
    preferred: sympy.Expr | None = None  # a variable that stands alone on one side


def has_slopes(expression: sympy.Expr, t: sympy.Symbol) -> bool:
    """Whether the expression holds a derivative along a position."""
    return any(set(d.variables) != {t} for d in atoms_in(expression, sympy.Derivative))


def _carried_out(expression: sympy.Expr) -> sympy.Expr:
    return with_explicit_points(residual(sympy.Eq(expression, 0, evaluate=False)))


def _is_enclosed(x: sympy.Expr, node: sympy.Basic) -> bool:
    """Whether `x` stands inside anything but sums, products and cases."""
    if node.is_Add or node.is_Mul:
        return any(_is_enclosed(x, argument) for argument in node.args)
    if isinstance(node, sympy.Piecewise):
        return any(_is_enclosed(x, value) for value, _ in node.args)
    return node != x and node.has(x)


def _name(x: sympy.Expr) -> str:
    return x.declaration.name


def _by_content(expression: sympy.Expr) -> tuple:
    """A sort key that owes nothing to the order in which a model was written."""
    names = sorted({_name(x) for x in atoms_in(expression, AppliedUndef)})
    return names, cmp_to_key(sympy.Basic.compare)(expression)


class Elimination:
    """The rows, conditions and outputs of a model, in the unknowns that are still left.

    All are sorted by their content first, so that the order of writing changes nothing.
    """

    def __init__(self, model: EquationSet) -> None:
        self.model = model
        self.t = model.time
        self.unknowns = sorted(model.unknowns, key=_name)
        rows = [
            Row(label, _carried_out(e.lhs - e.rhs), next(filter(kind_of, e.args), None))
            for label, e in zip(model.labels, model.equations, strict=True)
        ]
        self.rows = sorted(rows, key=lambda row: _by_content(row.residual))
        conditions = [(c, _carried_out(c.equation.lhs - c.equation.rhs)) for c in model.conditions]
        # Each as it was written, and as it is now.
        self.conditions: list[tuple[Condition, sympy.Expr]] = sorted(
            conditions, key=lambda pair: (_by_content(pair[1]), str(pair[0].point))
        )
        self.outputs = {name: _carried_out(value) for name, value in model.outputs.items()}
        self.definitions: dict[sympy.Expr, sympy.Expr] = {}

    def each_row(self) -> Iterator[Row]:
        """The rows in turn, each as it is by the time that it is reached."""
        for label in [row.label for row in self.rows]:
            yield self.row(label)

    def row(self, label: str) -> Row:
        """The row of that label, as it is now."""
        return next(row for row in self.rows if row.label == label)

    def algebraic_rows(self) -> list[Row]:
        """The rows without a time derivative."""
        return [row for row in self.rows if not rates_in(row.residual, self.t)]

    def _depends_on(self, expressions: Iterable[sympy.Expr]) -> list[sympy.Expr]:
        return variables_in(expressions, self.definitions)

    def is_constant(self, coefficient: sympy.Expr) -> bool:
        """Whether it is the same at all times."""
        return not coefficient.has(AppliedUndef, self.t)

    def rewrite(self, change: Mapping[sympy.Expr, sympy.Expr], atoms: bool = False) -> None:
        """Replace variables at every point; or with `atoms`, just these expressions."""

        def changed(expression: sympy.Expr) -> sympy.Expr:
            new = replaced(expression, change) if atoms else substitute(expression, dict(change))
            return new if new == expression else _carried_out(new)

        self.rows = [replace(row, residual=changed(row.residual)) for row in self.rows]
        self.conditions = [(written, changed(now)) for written, now in self.conditions]
        self.outputs = {name: changed(value) for name, value in self.outputs.items()}
        self.definitions = {x: changed(value) for x, value in self.definitions.items()}

    def linear_in(self, row: Row, x: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr] | None:
        """`(a, b)` if the row is `a*x + b` at each point, and `b` does not lead back to `x`."""
        if free_positions(x) != free_positions(row.residual):
            return None
        if _is_enclosed(x, row.residual):
            return None
        parts = linear_parts(row.residual, x)
        return None if parts is None or x in self._depends_on(parts) else parts

    def _solved_for(self, row: Row, x: sympy.Expr) -> sympy.Expr | None:
        """The row's formula for `x`, if it gives one without dividing by what may be zero."""
        parts = self.linear_in(row, x)
        if parts is None or not self.is_constant(parts[0]) or not parts[0].is_nonzero:
            return None
        return -parts[1] / parts[0]

    def define_variables(self) -> None:
        """Remove each algebraic equation that can be solved for one of its variables."""
        # Equations like `x = ...` go first, before another is turned round to give their `x`.
        written = [row for row in self.algebraic_rows() if row.preferred in self.unknowns]
        self.write_in([row.preferred for row in written if self._try(row, row.preferred)])
        for row in self.each_row():
            if rates_in(row.residual, self.t):
                continue
            unknowns = set(self.unknowns)
            own = [x for x in declared_in([row.residual]) if x in unknowns]
            own = [x for x in own if x == row.preferred or not self.is_started(x)]
            # A variable with a guess stays an unknown, so that the guess can choose the root.
            own.sort(key=lambda x: (x != row.preferred, x.declaration.typical is not None))
            for x in own:
                if self._try(row, x):
                    self.write_in([x])
                    break

    def _try(self, row: Row, x: sympy.Expr) -> bool:
        """Make the row the definition of `x`, if it can be."""
        value = self._solved_for(row, x) if x in self.unknowns else None
        if value is None or self.closes_a_loop(x, value):
            return False
        self.define(row, x, value)
        return True

    def is_started(self, x: sympy.Expr) -> bool:
        """Whether an initial condition names the variable."""
        return any(c.coordinate == self.t and c.equation.has(x) for c in self.model.conditions)

    def closes_a_loop(self, x: sympy.Expr, value: sympy.Expr) -> bool:
        """A value at a boundary comes from the conditions there, so those must not need `x`."""
        at_points = {
            coordinate
            for atom in atoms_in(value, AppliedUndef)
            for coordinate, point in zip(atom.declaration.over, atom.args, strict=True)
            if coordinate != point
        } | {coordinate for at in atoms_in(value, sympy.Subs) for coordinate in at.variables}
        there = [now for written, now in self.conditions if written.coordinate in at_points]
        return x in self._depends_on(there)

    def define(self, row: Row, x: sympy.Expr, value: sympy.Expr) -> None:
        """Exchange a row and an unknown for a definition; `write_in` must follow."""
        self.rows.remove(row)
        self.unknowns.remove(x)
        self.definitions[x] = value

    def write_in(self, defined: list[sympy.Expr]) -> None:
        """Replace these variables by their definitions, all at once since that is slow work.

        One that is differentiated stays, so that no chain rule is needed.
        """
        users = [*(row.residual for row in self.rows), *(self.definitions[x] for x in defined)]
        differentiated = declared_in(atoms_in(sympy.Tuple(*users), sympy.Derivative))
        uses = {x: set(declared_in([self.definitions[x]])) & set(defined) for x in defined}
        values: dict[sympy.Expr, sympy.Expr] = {}
        resolved = {}
        for x in TopologicalSorter(uses).static_order():
            value = self.definitions.pop(x)
            if known := {y: values[y] for y in uses[x] if y in values}:
                value = _carried_out(substitute(value, known))
            if x not in differentiated or value.has(sympy.Derivative):
                values[x] = value
            resolved[x] = value
        if values:
            self.rewrite(values)
        self.definitions |= resolved

    def eliminate_multipliers(self) -> None:
        """Remove each variable, such as an exchange rate, that only balances determine."""
        rates = [rate for row in self.rows for rate in rates_in(row.residual, self.t)]
        algebraic = [row.residual for row in self.algebraic_rows()]
        determined = set(self._depends_on([*rates, *algebraic]))
        for x in [x for x in self.unknowns if x not in determined]:
            for row in sorted(self.rows, key=lambda row: has_slopes(row.residual, self.t)):
                if (value := self._solved_for(row, x)) is not None:
                    self.define(row, x, value)
                    self.write_in([x])
                    break
