"""The constants of an expression, each filed under the term that it multiplies."""

from collections.abc import Collection, Hashable

import sympy
from sympy.core.relational import Relational
from sympy.polys.rings import PolyElement, ring

from eqmodels.algebra.signs import sign
from eqmodels.algebra.structure.jets import Across
from eqmodels.algebra.structure.reduction import SolvedForm

Table = dict[Hashable, sympy.Expr]
_Monomial = tuple[tuple[str, int], ...]


def coefficients(
    expression: sympy.Expr, constants: Collection[sympy.Symbol], up_to_a_factor: bool = False
) -> Table:
    """Expressions that differ only in their `constants` have tables with the same keys."""
    reader = _Reader(set(constants))
    above, below = reader.fraction(expression)
    if up_to_a_factor and above:
        lead = above[min(above)]
        return reader.inner | {("above", m): value / lead for m, value in above.items()}
    return reader.inner | _filed(above, below)


def tabulated(form: SolvedForm, constants: Collection[sympy.Symbol]) -> Table:
    """Every coefficient of a solved form."""
    parts = [(lead.name, value, False) for lead, value in form.rules.items()]
    parts += [(f"output {name}", value, False) for name, value in form.outputs.items()]
    parts += [(f"rest {index}", value, True) for index, value in enumerate(form.rest)]
    return {
        (label, key): value
        for label, expression, up_to_a_factor in parts
        for key, value in coefficients(expression, constants, up_to_a_factor).items()
    }


def _filed(above: dict[_Monomial, sympy.Expr], below: dict[_Monomial, sympy.Expr]) -> Table:
    sides = {"above": above, "below": below}
    return {(side, m): value for side, terms in sides.items() for m, value in terms.items()}


class _Reader:
    """Reads an expression as a fraction of polynomials in symbols and named functions of them."""

    def __init__(self, constants: set[sympy.Symbol]) -> None:
        self.inner: Table = {}  # the constants inside functions
        self._constants = constants
        self._done: dict[sympy.Expr, sympy.Expr] = {}
        self._meaning: dict[sympy.Symbol, sympy.Expr] = {}
        self._generators: dict[Hashable, sympy.Symbol] = {}

    def fraction(
        self, expression: sympy.Expr
    ) -> tuple[dict[_Monomial, sympy.Expr], dict[_Monomial, sympy.Expr]]:
        """The terms above and below the line, the first below having the coefficient 1."""
        rational = sympy.together(self._rational(expression))
        symbols = sorted(rational.free_symbols, key=str) or [sympy.Dummy()]
        polynomials = ring(symbols, sympy.QQ)[0]
        top, bottom = (polynomials.from_expr(side) for side in rational.as_numer_denom())
        above, below = (self._collected(side, symbols) for side in top.cancel(bottom))
        lead = below[min(below)]

        def divided(terms: dict) -> dict[_Monomial, sympy.Expr]:
            pairs = {monomial: value.cancel(lead) for monomial, value in sorted(terms.items())}
            return {
                monomial: sympy.factor(a.as_expr() / b.as_expr()).xreplace(self._meaning)
                for monomial, (a, b) in pairs.items()
            }

        return divided(above), divided(below)

    def _collected(self, polynomial: PolyElement, symbols: list[sympy.Symbol]) -> dict:
        fixed = [s in self._constants or s in self._meaning for s in symbols]
        found: dict = {}
        for powers, number in polynomial.terms():
            rows = list(zip(symbols, powers, fixed, strict=True))
            monomial = tuple((s.name, n) for s, n, is_fixed in rows if n and not is_fixed)
            term = polynomial.ring({tuple(n * is_fixed for _, n, is_fixed in rows): number})
            found[monomial] = found.get(monomial, 0) + term
        return found

    def _rational(self, node: sympy.Expr) -> sympy.Expr:
        if node not in self._done:
            self._done[node] = self._rewritten(node)
        return self._done[node]

    def _rewritten(self, node: sympy.Expr) -> sympy.Expr:
        if node.is_Rational or node.is_Symbol:
            return node
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            return node.func(*map(self._rational, node.args))
        if node.free_symbols <= self._constants:
            return self._constant(node)
        if node.is_Pow and node.exp.free_symbols <= self._constants:
            return self._homogeneous(node, node.base, node.exp)
        if node.is_Pow:
            return self._exponential(node.exp * sympy.log(node.base))
        if isinstance(node, sympy.exp):
            return self._exponential(node.args[0])
        if isinstance(node, sympy.log):
            size = self._size(node.args[0])
            return self._rational(sympy.log(size)) + self._function("log", [node.args[0] / size])
        if isinstance(node, sympy.Max | sympy.Min):
            one, other = node.args[0], node.func(*node.args[1:])
            side = 1 if isinstance(node, sympy.Max) else -1
            return self._rational((one + other + side * sympy.Abs(one - other, evaluate=False)) / 2)
        if isinstance(node, sympy.Abs | Across):
            return self._homogeneous(node, node.args[0], sympy.S.One)
        if isinstance(node, sympy.tanh | sympy.sinh | sympy.cosh):
            return self._rational(node.rewrite(type(node), sympy.exp, deep=False))
        if isinstance(node, sympy.Heaviside | sympy.sign):
            return self._function(type(node).__name__, [node.args[0] / self._size(node.args[0])])
        return self._function(type(node).__name__, self._arguments(node))

    def _arguments(self, node: sympy.Basic) -> list[sympy.Expr]:
        """The expressions in a function's arguments, be they in conditions or in limits."""
        if isinstance(node, Relational):
            gap = node.lhs - node.rhs
            gap = -gap if isinstance(node, sympy.Lt | sympy.Le) else gap
            return [gap / self._size(gap)]
        return [
            each
            for part in node.args
            for each in ([part] if isinstance(part, sympy.Expr) else self._arguments(part))
        ]

    def _constant(self, node: sympy.Expr) -> sympy.Expr:
        symbol = self._generators.setdefault(node, sympy.Dummy(f"k{len(self._generators)}"))
        self._meaning[symbol] = node
        return symbol

    def _exponential(self, exponent: sympy.Expr) -> sympy.Expr:
        """A constant term of the exponent moves outside."""
        above, below = self.fraction(exponent)
        constant = above.get((), sympy.S.Zero) if list(below) == [()] else sympy.S.Zero
        return self._rational(sympy.exp(constant)) * self._function("exp", [exponent - constant])

    def _size(self, expression: sympy.Expr) -> sympy.Expr:
        """The magnitude of the first coefficient, or 1 if its sign is not known."""
        above = self.fraction(expression)[0]
        lead = above[min(above)] if above else sympy.S.One
        side = sign(lead)
        return side * lead if side else sympy.S.One

    def _homogeneous(self, node: sympy.Expr, base: sympy.Expr, power: sympy.Expr) -> sympy.Expr:
        """A positive constant factor of the base moves outside."""
        outside = self._size(base)
        factor = self._rational(sympy.expand_power_base(outside**power))
        if isinstance(node, sympy.Abs):
            base *= sign(next(iter(self.fraction(base)[0].values()))) or 1
        return factor * self._function(type(node).__name__, [base / outside, power])

    def _function(self, name: str, arguments: list[sympy.Expr]) -> sympy.Symbol:
        """A symbol that is named after the function and the terms of its arguments."""
        tables = [_filed(*self.fraction(argument)) for argument in arguments]
        identity = name, *(tuple(table.items()) for table in tables)
        if identity not in self._generators:
            label = f"{name}{[list(table) for table in tables]}"
            while sympy.Symbol(label) in self._generators.values():
                label += "'"
            self._generators[identity] = sympy.Symbol(label)
            for index, table in enumerate(tables):
                self.inner |= {(label, index, key): value for key, value in table.items()}
        return self._generators[identity]
