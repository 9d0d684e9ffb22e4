"""Dividing each sum by one of its terms, which leaves dimensionless ratios as coefficients."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NamedTuple

import sympy
from sympy.core.relational import Relational

from eqmodels.algebra.signs import sign
from eqmodels.algebra.structure.jets import Across, Jet, jets_in, terms
from eqmodels.algebra.structure.system import Relation

_ONE = sympy.S.One


class Term(NamedTuple):
    """A constant coefficient, and the part that varies."""

    coefficient: sympy.Expr
    shape: sympy.Expr

    @property
    def derivative(self) -> Jet | None:
        """The highest derivative in the term."""
        found = [jet for jet in jets_in(self.shape) if any(jet.orders)]
        return max(found, key=lambda jet: (jet.time_order, sum(jet.orders)), default=None)

    @property
    def is_accumulation(self) -> bool:
        """Whether it is a change in time."""
        return self.derivative is not None and self.derivative.time_order > 0

    def space_order(self, x: sympy.Symbol | None = None) -> int:
        """Its order along a position, or along any, leaving out gradients at a boundary."""
        jet = self.derivative
        if jet is None or jet.time_order:
            return 0
        return sum(jet.order(y) for y in jet.free if x in (None, y))

    @property
    def is_advection(self) -> bool:
        """Whether it is a bare gradient; one over the radius belongs to a sphere's diffusion."""
        return isinstance(self.shape, Jet) and self.space_order() == 1


@dataclass(frozen=True)
class Ratio:
    """The coefficient of a term over that of the lead of its sum."""

    value: sympy.Expr
    term: Term
    lead: Term
    relation: Relation | None  # None inside a bracket or a function


def as_product(constant: sympy.Expr) -> sympy.Expr:
    """A product of powers in which all that can cancel has."""
    factored = sympy.factor(sympy.expand_power_base(constant), expand=constant.has(sympy.Add))
    factors = []
    for factor in sympy.Mul.make_args(sympy.powsimp(factored, combine="exp")):
        base, power = factor.as_base_exp()
        if base.is_Add and power.is_Integer and sign(base) == -1:
            factors += [(-1) ** power, (-base) ** power]  # 1 - porosity, the right way up
        else:
            factors.append(factor)
    return sympy.Mul(*factors)


class Balancer:
    """Rewrites expressions in ratios; `write` says what stands for each ratio."""

    def __init__(
        self,
        constants: Collection[sympy.Symbol],
        plain: Collection[sympy.Symbol],
        write: Callable[[Ratio], sympy.Expr],
    ) -> None:
        self._constants, self._plain, self._write = set(constants), set(plain), write

    def relation(self, relation: Relation) -> tuple[sympy.Expr, Relation]:
        """A divisor, and the relation divided by it."""
        left, right = self._terms(relation.left), self._terms(relation.right)
        lead = self._lead_of(relation, left + right)
        left, right = (
            sympy.Add(*(self._over(term, lead, relation) for term in side))
            for side in (left, right)
        )
        return lead.coefficient, Relation(relation.label, left, right, relation.place)

    def weigh_values(self, condition: Relation) -> None:
        """Write the ratios among the terms of a condition that are not gradients."""
        found = self._terms(condition.residual, opens=lambda _: True)
        values = [term for term in found if not term.derivative]
        for term in values[1:]:
            self._over(term, values[0], condition)

    def split(self, node: sympy.Expr) -> Term:
        """The expression as a constant times a dimensionless expression."""
        if node.free_symbols <= self._constants:
            return Term(node, _ONE)
        if node.is_Symbol:
            return Term(_ONE, node)
        if node.is_Mul:
            coefficients, factors = zip(*map(self.split, node.args), strict=True)
            return Term(sympy.Mul(*coefficients), sympy.Mul(*factors))
        if node.is_Pow and node.exp.free_symbols <= self._constants:
            base = self.split(node.base)
            if node.exp.is_Integer or sign(base.coefficient) == 1:
                return Term(base.coefficient**node.exp, base.shape ** self.unscaled(node.exp))
        if node.is_Add:
            lead, (shape,) = self._alike([node])
            return Term(lead, shape)
        if isinstance(node, sympy.Max | sympy.Min | sympy.Abs | sympy.sign | sympy.Heaviside):
            count = 1 if isinstance(node, sympy.Heaviside) else len(node.args)
            lead, shapes = self._alike(node.args[:count])
            is_switch = isinstance(node, sympy.sign | sympy.Heaviside)
            return Term(_ONE if is_switch else lead, node.func(*shapes, *node.args[count:]))
        if isinstance(node, sympy.Piecewise):
            lead, shapes = self._alike([value for value, _ in node.args])
            conditions = [self.unscaled(condition) for _, condition in node.args]
            return Term(lead, sympy.Piecewise(*zip(shapes, conditions, strict=True)))
        if isinstance(node, Across):
            kernel = self.split(node.args[0])
            return Term(kernel.coefficient, Across(kernel.shape, node.args[1]))
        return Term(_ONE, node.func(*map(self.unscaled, node.args)))

    def measured(self, node: sympy.Expr) -> Term:
        """The expression as a scale times what is dimensionless."""
        coefficient, shape = self.split(node)
        if coefficient.has(sympy.pi):  # its number belongs to an area, not to a mean
            return Term(coefficient, shape)
        number, scale = as_product(coefficient).as_coeff_Mul()
        return Term(scale, number * shape)

    def unscaled(self, node: sympy.Basic) -> sympy.Basic:
        """What is dimensionless already, such as the argument of a function."""
        if isinstance(node, Relational):
            return node.func(*self._alike(node.args)[1])
        if not isinstance(node, sympy.Expr):
            return node.func(*map(self.unscaled, node.args)) if node.args else node
        if node.is_number:
            return node
        found = self._terms(node, opens=lambda _: True)
        return sympy.Add(*(self._over(term, Term(_ONE, _ONE), None) for term in found))

    def _alike(self, sums: Collection[sympy.Expr]) -> tuple[sympy.Expr, list[sympy.Expr]]:
        """One positive divisor for several sums, and each divided by it."""
        rows = [self._terms(each) for each in sums]
        lead = _positive(min((term for row in rows for term in row), key=_unfitness))
        return lead.coefficient, [sympy.Add(*(self._over(t, lead, None) for t in r)) for r in rows]

    def _over(self, term: Term, lead: Term, relation: Relation | None) -> sympy.Expr:
        value = as_product(term.coefficient / lead.coefficient)
        return self._write(Ratio(value, term, lead, relation)) * term.shape

    def _terms(
        self, node: sympy.Expr, opens: Callable[[sympy.Expr], bool] | None = None
    ) -> list[Term]:
        collected: dict[sympy.Expr, sympy.Expr] = {}
        for coefficient, shape in map(self.split, terms(node, opens or _has_derivative)):
            collected[shape] = collected.get(shape, 0) + coefficient
        return [Term(as_product(value), shape) for shape, value in collected.items() if value != 0]

    def _lead_of(self, relation: Relation, found: list[Term]) -> Term:
        """Flow, else accumulation, else the gradient at a boundary, else the first term."""
        spread = {
            term.derivative.variable for term in found if term.derivative and term.space_order()
        }
        stores = [term for term in found if term.is_accumulation]
        flows = [term for term in found if term.is_advection]
        slopes = [term for term in found if term.derivative]
        if relation.place is None and flows:
            return _positive(flows[0])
        if stores:
            lead = min(stores, key=lambda t: (not t.shape.has(*_jets_of(t, spread)), _unfitness(t)))
            return self._keeping_fractions(lead) if spread and stores[1:] else _positive(lead)
        valued = {
            jet.variable for term in found if not term.derivative for jet in jets_in(term.shape)
        }
        ranked = sorted(slopes, key=lambda term: not _jets_of(term, valued))
        return _positive((ranked or found)[0])

    def _keeping_fractions(self, lead: Term) -> Term:
        """Where phases share an equation, each keeps its volume fraction, as is customary."""
        factors = sympy.Mul.make_args(_positive(lead).coefficient)
        others = [f for f in factors if f.is_number or not f.free_symbols <= self._plain]
        return Term(sympy.Mul(*others), lead.shape)


def _jets_of(term: Term, variables: Collection[object]) -> list[Jet]:
    return [jet for jet in jets_in(term.shape) if jet.variable in variables]


def _has_derivative(expression: sympy.Expr) -> bool:
    return any(any(jet.orders) for jet in expression.atoms(Jet))


def _unfitness(term: Term) -> tuple[bool, bool, int, str]:
    """The best term to divide by has a known sign, is constant, and has the fewest parameters."""
    unsigned = sign(term.coefficient) is None
    return unsigned, term.shape != 1, len(term.coefficient.free_symbols), str(term.shape)


def _positive(term: Term) -> Term:
    """The term without its sign."""
    factors = sympy.Mul.make_args(term.coefficient)
    return Term(sympy.Mul(*((sign(factor) or 1) * factor for factor in factors)), term.shape)
