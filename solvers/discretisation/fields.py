"""Symbolic fields on a grid that is not yet chosen: nodal values, and linear operators on them."""

from dataclasses import dataclass, field

import sympy

from eqmodels.symbolic.traversal import free_symbols_in

Domain = tuple[int, ...]  # the axes along which a field varies, outermost first
Stencil = tuple[tuple[str, float], ...]

REDUCING = ("value", "slope", "volume", "integral")
SPREADING = ("flux", "jump")

elapsed = sympy.Symbol("_elapsed", real=True)  # the time since the present segment began


@dataclass(frozen=True)
class Applied:
    """A linear operator along one axis, applied to a field."""

    stencil: Stencil
    axis: int
    operand: sympy.Expr


@dataclass
class Fields:
    """Names each field by a symbol. All other symbols in an expression are constants."""

    domains: dict[sympy.Symbol, Domain] = field(default_factory=lambda: {elapsed: ()})
    applied: dict[sympy.Symbol, Applied] = field(default_factory=dict)
    _symbols: dict[Applied, sympy.Symbol] = field(default_factory=dict)

    def new(self, domain: Domain) -> sympy.Symbol:
        """A symbol for a further field."""
        symbol = sympy.Symbol(f"_f{len(self.domains):05}", real=True)
        self.domains[symbol] = domain
        return symbol

    def within(self, expression: sympy.Basic) -> list[sympy.Symbol]:
        """The fields that an expression uses directly."""
        return sorted(self.domains.keys() & free_symbols_in(expression), key=lambda x: x.name)

    def sources(self, expression: sympy.Basic) -> set[sympy.Symbol]:
        """The fields that an expression uses, with each operator traced back to its operand."""
        found = set()
        for x in self.within(expression):
            found |= self.sources(self.applied[x].operand) if x in self.applied else {x}
        return found

    def domain(self, expression: sympy.Expr) -> Domain:
        """The axes along which an expression varies."""
        return tuple(sorted({a for x in self.within(expression) for a in self.domains[x]}))

    def apply(self, name: str, argument: float, axis: int, operand: sympy.Expr) -> sympy.Expr:
        """An operator of `grids` applied to an expression.

        Operators that follow one another along an axis merge into one matrix.
        """
        terms = sympy.Add.make_args(operand)
        if not self._merges(operand, axis):
            terms = (operand,)
        return sympy.Add(*(self._apply(((name, argument),), axis, term) for term in terms))

    def _split(self, term: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        """The constant factor of a term, and the rest."""
        factors = sympy.Mul.make_args(term)
        constants = [factor for factor in factors if not self.within(factor)]
        return sympy.Mul(*constants), sympy.Mul(*(x for x in factors if x not in constants))

    def _merges(self, expression: sympy.Expr, axis: int) -> bool:
        """Whether some term is a constant times an operator along the axis."""
        if expression.is_Add:
            return any(self._merges(term, axis) for term in expression.args)
        rest = self._split(expression)[1]
        if rest.is_Add:
            return self._merges(rest, axis)
        return rest in self.applied and self.applied[rest].axis == axis

    def _apply(self, stencil: Stencil, axis: int, term: sympy.Expr) -> sympy.Expr:
        if term == 0:
            return term
        factor, operand = self._split(term) if self.within(term) else (term, sympy.S.One)
        if operand.is_Add and self._merges(operand, axis):
            return factor * self.apply(*stencil[0], axis, operand)
        inner = self.applied.get(operand)
        # Spreading what was reduced would merge into a matrix of rank one, but a dense one.
        if inner and inner.axis == axis and stencil[0][0] not in SPREADING:
            stencil, operand = (*stencil, *inner.stencil), inner.operand
        applied = Applied(stencil, axis, operand)
        if applied not in self._symbols:
            axes = set(self.domain(operand)) - {axis}
            domain = axes if stencil[0][0] in REDUCING else axes | {axis}
            self._symbols[applied] = self.new(tuple(sorted(domain)))
            self.applied[self._symbols[applied]] = applied
        return factor * self._symbols[applied]
