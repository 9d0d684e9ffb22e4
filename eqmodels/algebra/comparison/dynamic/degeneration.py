"""The simpler systems that a system becomes at special values and in limits of its constants."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import sympy

from eqmodels.algebra.proof import ProofStep
from eqmodels.algebra.signs import bounds
from eqmodels.algebra.structure.jets import Jet
from eqmodels.algebra.structure.reduction import functions_in, is_shown_nonzero, vanishes
from eqmodels.algebra.structure.system import JetSystem, Relation
from eqmodels.symbolic.printing import text

_SMALL = sympy.Dummy("epsilon", positive=True)
_ZERO = sympy.S.Zero
Weights = Mapping[sympy.Symbol, int]


@dataclass(frozen=True)
class Degeneration:
    """A `system` reached at `values`, or as each of `weights` goes as that power of a small number.

    In a limit the first of them drives the others, whose symbols then stand for what stays finite.
    """

    system: JetSystem
    values: Mapping[sympy.Symbol, sympy.Expr] = field(default_factory=dict)
    weights: Weights = field(default_factory=dict)
    steps: tuple[ProofStep, ...] = ()


def special_cases(system: JetSystem, constants: Sequence[sympy.Symbol]) -> Iterator[Degeneration]:
    """With a constant at zero, or an exponent at one: there terms or variables go away."""
    exponents = sympy.Tuple(*(power.exp for power in system.everything.atoms(sympy.Pow)))
    for family in _families(constants):
        for value in (sympy.S.One, _ZERO):
            if value in family[0].declaration.domain and (value == 0 or exponents.has(*family)):
                values = dict.fromkeys(family, value)
                special = system.replaced(values)
                if not special.everything.has(sympy.zoo, sympy.nan):
                    yield Degeneration(special, values)


def limits(system: JetSystem, constants: Sequence[sympy.Symbol]) -> Iterator[Degeneration]:
    """With one constant, or two together, tending to zero or infinity; each outcome once."""
    ends = [
        dict.fromkeys(family, weight)
        for family in _families(constants)
        for weight, end in zip((1, -1), (_ZERO, sympy.oo), strict=True)
        if end in bounds(family[0])
    ]
    pairs = [one | other for one, other in combinations(ends, 2) if one.keys() != other.keys()]
    survivors = _Survivors(system, constants)
    seen = {survivors.under({}), None}
    for weights in ends + pairs:
        if (outcome := survivors.under(weights)) not in seen and (found := _limit(system, weights)):
            seen.add(outcome)
            yield found


def _families(constants: Sequence[sympy.Symbol]) -> list[list[sympy.Symbol]]:
    found: dict[str, list[sympy.Symbol]] = {}
    for constant in constants:
        found.setdefault(constant.declaration.base_name, []).append(constant)
    return list(found.values())


class _Survivors:
    """Which terms outlast a limit, read from their exponents: far quicker than taking it."""

    def __init__(self, system: JetSystem, constants: Sequence[sympy.Symbol]) -> None:
        held = {part: sympy.Dummy() for part in functions_in(system.everything)}
        self._inside = set().union(*(part.free_symbols for part in held))
        self._count = len(system.relations)
        self._sides = [
            [self._terms(side, constants) for side in sympy.together(e).as_numer_denom()]
            for e in system.everything.xreplace(held)
        ]

    @staticmethod
    def _terms(side: sympy.Expr, constants: Sequence[sympy.Symbol]) -> list[tuple[dict, frozenset]]:
        powers = [term.as_powers_dict() for term in sympy.Add.make_args(side.expand())]
        return [
            (
                {p: each[p] for p in constants if p in each},
                frozenset((s, n) for s, n in each.items() if isinstance(s, Jet | sympy.Dummy)),
            )
            for each in powers
        ]

    def under(self, weights: Weights) -> Hashable:
        """What is left of each relation; None if an output vanishes or grows without bound."""
        outcome: list[Hashable] = [tuple((p, w) for p, w in weights.items() if p in self._inside)]
        for index, sides in enumerate(self._sides):
            lowest = []
            for side in sides:
                orders = [sum(n * weights.get(p, 0) for p, n in each.items()) for each, _ in side]
                lowest.append(min(orders))
                pairs = zip(side, orders, strict=True)
                outcome.append(frozenset(shape for (_, shape), n in pairs if n == lowest[-1]))
            if index >= self._count and lowest[0] != lowest[1]:
                return None
        return tuple(outcome)


def _limit(system: JetSystem, weights: Weights) -> Degeneration | None:
    driver = next(iter(weights))
    path = {p: (1 if p == driver else p) * _SMALL**weight for p, weight in weights.items()}
    moved = system.replaced(path)
    relations: list[Relation] = []
    earlier: list[tuple[sympy.Expr, sympy.Expr]] = []
    steps = []
    along = ", ".join(f"{p} = {text(value)}" for p, value in path.items()).replace(
        "_epsilon", "eps"
    )
    for relation in sorted(moved.relations, key=lambda relation: relation.place is None):
        if (found := _independent_limit(relation.residual, earlier)) is None:
            return None
        earlier.append(found)
        relations.append(Relation(relation.label, found[1], _ZERO, relation.place))
        if relation.residual.has(_SMALL):
            reason = f"Put {along} in {relation.label}, and keep the leading order as eps -> 0"
            steps.append(ProofStep(sympy.Eq(found[1], 0), reason, verifier=_Tends(*found)))
    outputs = {name: _leading(value) for name, value in moved.outputs.items()}
    if any(found is None or found[0] != 0 for found in outputs.values()):
        return None
    finite = {name: found[1] for name, found in outputs.items() if found}
    return Degeneration(JetSystem(tuple(relations), finite), weights=weights, steps=tuple(steps))


@dataclass(frozen=True)
class _Tends:
    """The claim that an expression has a limit, checked apart from how that was found."""

    expression: sympy.Expr
    limit: sympy.Expr

    def __call__(self) -> bool:
        held = {part: sympy.Dummy() for part in functions_in(self.expression)}
        at_zero = {symbol: part.xreplace({_SMALL: _ZERO}) for part, symbol in held.items()}
        value = sympy.cancel(self.expression.xreplace(held)).xreplace({_SMALL: _ZERO})
        return vanishes(value.xreplace(at_zero) - self.limit)


def _independent_limit(
    residual: sympy.Expr, earlier: Sequence[tuple[sympy.Expr, sympy.Expr]]
) -> tuple[sympy.Expr, sympy.Expr] | None:
    """The residual scaled to be finite, and its limit.

    A fast exchange dominates every balance that it enters, so where it repeats an earlier limit
    that relation is subtracted, leaving the slow terms.
    """
    for _ in range(len(earlier) + 1):
        if (found := _leading(residual)) is None:
            return None
        order, limit = found
        finite = residual / _SMALL**order
        for other, other_limit in earlier:
            if limit.atoms(Jet) == other_limit.atoms(Jet) and order < 0:
                ratio = sympy.cancel(limit / other_limit)
                if not ratio.has(Jet):
                    residual = (finite - ratio * other) * _SMALL**order
                    break
        else:
            return finite, limit
    return None


def _leading(expression: sympy.Expr) -> tuple[int, sympy.Expr] | None:
    """The lowest order in the small number and its coefficient, if the limit is uniform."""
    if not expression.has(_SMALL):
        return 0, expression
    held = {part: sympy.Dummy() for part in functions_in(expression) if part.has(_SMALL)}
    try:
        at_zero = {symbol: part.xreplace({_SMALL: _ZERO}) for part, symbol in held.items()}
    except (TypeError, ValueError):  # Min, Max and conditions refuse what has no finite value
        return None
    jumps = any(part.has(sympy.Piecewise, sympy.Heaviside, sympy.sign) for part in held)
    if jumps or sympy.Tuple(*at_zero.values()).has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
        return None
    sides = sympy.together(expression.xreplace(held)).as_numer_denom()
    ((high,), above), ((low,), below) = (sympy.Poly(side, _SMALL).terms()[-1] for side in sides)
    empty = dict.fromkeys(sides[1].atoms(Jet), _ZERO)
    if below.xreplace(empty) == 0 and sides[1].xreplace(empty) != 0:
        return None  # as for b c / (1 + b c), whose limit jumps at c = 0
    above, below = above.xreplace(at_zero), below.xreplace(at_zero)
    if not (is_shown_nonzero(above) and is_shown_nonzero(below)):
        return None
    return high - low, sympy.factor_terms(above) / sympy.factor_terms(below)
